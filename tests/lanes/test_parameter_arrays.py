"""One density per element: broadcasting, dtypes, shared calls, errors and exactness."""

import math
from math import inf, nan

import numba
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import special, stats

import cars_rs
from cars_rs import Density, DensityError, Gamma, Normal, NotLogConcaveError, Sampler, sample
from tests.oracle.families import PARAMETERS
from tests.oracle.fit import assert_fits, assert_independent, assert_inside, assert_uniform, bins_of
from tests.oracle.scipy_families import SCIPY_FAMILIES


def assert_uniform_and_unrelated(uniforms, *parameters):
    """Draws pushed through their own CDFs ignore their parameters and their neighbours."""
    assert_uniform(uniforms)
    for other in (*parameters, np.roll(uniforms, 1)):
        assert_independent(uniforms, other)


def cdf_on_grid(log_density, lower, upper, draws):
    """Each draw's own CDF by Simpson's rule; `log_density` takes one column per draw."""
    steps = np.linspace(0, 1, 201)[:, None]
    weights = np.r_[1, np.tile([4, 2], 100)[:-1], 1]
    top = log_density(draws)
    below, above = (
        np.abs(end - draws) * (weights @ np.exp(log_density(draws + (end - draws) * steps) - top))
        for end in (lower, upper)
    )
    return below / (below + above)


def random_columns(name, rng, size):
    """Parameters on both sides of 1, so that neighbours differ in their change of variable."""
    columns = {
        parameter: np.exp(rng.uniform(-1, 2, size))
        if kind == "positive"
        else rng.normal(0, 2, size)
        for parameter, kind in PARAMETERS[name].items()
    }
    if name == "GeneralizedNormal":
        columns["beta"] += 1
    if name == "ModifiedHalfNormal":
        columns["alpha"] += columns["gamma"] > 0
    return list(columns.values())


@pytest.mark.parametrize("name", [name for name in SCIPY_FAMILIES if "Gaussian" not in name])
@pytest.mark.parametrize("truncated", [False, True], ids=["whole", "truncated"])
def test_each_draw_follows_its_own_family_member(name, truncated):
    rng = np.random.default_rng(1)
    columns = random_columns(name, rng, 40_000)
    distribution = SCIPY_FAMILIES[name](*columns)
    levels = np.sort(rng.uniform(size=(2, 40_000)), axis=0) if truncated else [[0], [1]]
    lower, upper = distribution.ppf(levels)
    draws = sample(getattr(cars_rs, name)(*columns, domain=(lower, upper)), rng=2)
    assert_inside(draws, (lower, upper))
    uniforms = (distribution.cdf(draws) - levels[0]) / np.subtract(levels[1], levels[0])
    assert_uniform_and_unrelated(np.clip(uniforms, 0, 1), *columns)


def test_each_draw_follows_its_own_generalized_inverse_gaussian():
    p, a, b = random_columns("GeneralizedInverseGaussian", np.random.default_rng(3), 20_000)
    draws = sample(cars_rs.GeneralizedInverseGaussian(p, a, b), rng=4)
    uniforms = cdf_on_grid(
        lambda y: p * y - (a * np.exp(y) + b * np.exp(-y)) / 2, -8, 8, np.log(draws)
    )
    assert_uniform_and_unrelated(uniforms, p, a, b)


def test_each_draw_follows_its_own_modified_half_normal():
    alpha, beta, gamma = random_columns("ModifiedHalfNormal", np.random.default_rng(5), 20_000)
    y = np.log(sample(cars_rs.ModifiedHalfNormal(alpha, beta, gamma), rng=6))
    uniforms = cdf_on_grid(
        lambda y: alpha * y - beta * np.exp(2 * y) + gamma * np.exp(y), y - 1 - 14 / alpha, 4, y
    )
    assert_uniform_and_unrelated(uniforms, alpha, beta, gamma)


@pytest.mark.parametrize("count", [900, 200_000])
def test_normals_on_the_positive_half_line(count):
    means = np.linspace(-4.25, 1.75, count)
    draws = sample(Normal(means, domain=(0, inf)), rng=7)
    assert_inside(draws, (0, inf))
    assert np.unique(draws).size == count
    assert_uniform_and_unrelated(special.ndtr(means - draws) / special.ndtr(means), means)


def conditional(x, y, m):
    return y * x - np.exp(x) - (x - m) ** 2 / 2


def conditional_slope(x, y, m):
    return y - np.exp(x) - (x - m)


def compiled(function):
    return numba.cfunc("float64(float64, float64, float64)")(function)


def counts_and_means(size):
    rng = np.random.default_rng(8)
    means = rng.normal(1, 1.5, size)
    return rng.poisson(np.exp(means + rng.normal(size=size))), means


@pytest.mark.parametrize("tangents", [True, False], ids=["tangents", "secants"])
@pytest.mark.parametrize("kind", ["scalar", "vectorized", "native"])
def test_each_draw_follows_its_own_conditional(kind, tangents):
    y, m = counts_and_means(5000 if kind == "scalar" else 30_000)
    functions = [conditional, conditional_slope][: 1 + tangents]
    if kind == "native":
        functions = map(compiled, functions)
    draws = sample(Density(*functions, params=(y, m), vectorized=kind == "vectorized"), rng=9)
    reach = 12 / np.sqrt(1 + y / 3)
    uniforms = cdf_on_grid(lambda x: conditional(x, y, m), draws - reach, draws + reach, draws)
    assert_uniform_and_unrelated(uniforms, y, m)


@pytest.mark.parametrize("dlogpdf", [conditional_slope, None], ids=["tangents", "secants"])
def test_vectorized_densities_advance_in_lockstep(dlogpdf):
    sizes = []

    def logpdf(x, y, m):
        assert x.shape == y.shape == m.shape
        sizes.append(x.size)
        return conditional(x, y, m)

    sample(Density(logpdf, dlogpdf, params=counts_and_means(2000), vectorized=True), rng=10)
    assert len(sizes) <= 60
    assert sum(sizes) <= 25 * 2000


@pytest.mark.parametrize("vectorized", [False, True])
def test_an_index_array_selects_each_densitys_data(vectorized):
    means = np.random.default_rng(11).normal(0, 100, 3000)

    def logpdf(x, index, flag, narrow):
        dtypes = [np.asarray(value).dtype for value in (index, flag, narrow)]
        assert [dtype.kind for dtype in dtypes] == ["i", "b", "f"]
        assert not vectorized or dtypes == [np.int16, bool, np.float32]
        return -((x - means[index]) ** 2) / 2

    params = (np.arange(3000, dtype=np.int16), np.ones(3000, bool), np.ones(3000, np.float32))
    draws = sample(Density(logpdf, params=params, vectorized=vectorized), rng=12)
    assert_uniform(special.ndtr(draws - means))


@pytest.mark.parametrize("vectorized", [False, True])
def test_domains_and_hints_may_be_arrays(vectorized):
    lower = np.random.default_rng(13).uniform(-1e4, 1e4, 3000)

    def logpdf(x, start):
        assert np.all((x > start) & (x < start + 1e4))
        return np.where(np.abs(x - start - 777) < 0.5, 0.0, -inf)

    density = Density(
        logpdf,
        params=(lower,),
        domain=(lower, lower + 1e4),
        x0=lower + 777.2,
        vectorized=vectorized,
    )
    assert_uniform(sample(density, rng=14) - lower - 776.5)


@pytest.mark.parametrize("vectorized", [False, True])
def test_arrays_of_parameters_under_a_transform(vectorized):
    shapes = np.random.default_rng(15).uniform(0.05, 3, 5000)
    density = Density(
        lambda x, k: (k - 1) * np.log(x) - x,
        params=(shapes,),
        transform="log",
        vectorized=vectorized,
    )
    assert_uniform_and_unrelated(special.gammainc(shapes, sample(density, rng=16)), shapes)


def test_a_scipy_distribution_with_arrays_of_parameters():
    means = np.linspace(-50, 50, 3000)
    assert_uniform(special.ndtr(sample(stats.norm(means), rng=17) - means))


def narrow_normal(loc, scale, **options):
    return Density(
        lambda x, m, s: -(((x - m) / s) ** 2) / 2, params=(loc, scale), vectorized=True, **options
    )


@pytest.mark.parametrize("make", [Normal, narrow_normal], ids=["family", "density"])
class TestBroadcasting:
    @pytest.mark.parametrize(
        ("loc_shape", "scale_shape", "size"),
        [
            ((5,), (), None),
            ((1,), (), None),
            ((1,), (), 7),
            ((4, 1), (3,), None),
            ((4, 1), (3,), (2, 4, 3)),
            ((4, 1), (), (4, 3000)),
            ((3,), (), (3000, 3)),
            ((2, 1, 3), (), (2, 3000, 3)),
            ((3, 1), (), (50, 3, 60)),
            ((0,), (), None),
            ((3,), (), (0, 3)),
        ],
    )
    @pytest.mark.parametrize("order", [None, "C", "F"])
    def test_each_draw_lands_in_its_own_place(self, make, loc_shape, scale_shape, size, order):
        loc = np.arange(math.prod(loc_shape), dtype=float).reshape(loc_shape)
        scale = np.full(scale_shape, 0.01)
        expected = np.random.default_rng(0).normal(loc, 0 * scale, size)
        out = order and np.full(expected.shape, nan, order=order)
        draws = sample(make(loc, scale), size, rng=18, out=out)
        assert_array_equal(np.round(draws), expected, strict=True)
        assert np.unique(draws).size == draws.size

    def test_ends_of_the_domain_broadcast(self, make):
        lower, upper = np.arange(3.0), np.array([[3.5], [inf]])
        draws = sample(make(0.0, 5.0, domain=(lower, upper)), (500, 2, 3), rng=19)
        assert_uniform(stats.truncnorm(lower / 5, upper / 5, scale=5).cdf(draws))

    @pytest.mark.parametrize("size", [2, (3, 2), (), 1])
    def test_a_size_that_does_not_hold_the_parameters(self, make, size):
        with pytest.raises(ValueError, match="size"):
            sample(make(np.zeros(3), 1.0), size)

    def test_parameters_that_do_not_broadcast(self, make):
        with pytest.raises(ValueError, match="broadcast"):
            sample(make(np.zeros(3), np.ones(2)))

    def test_a_sampler_holds_one_density(self, make):
        with pytest.raises((ValueError, TypeError), match="one density"):
            Sampler(make(np.zeros(3), 1.0))

    @pytest.mark.parametrize(
        "convert",
        [
            pytest.param(lambda a: a.astype(np.float32), id="float32"),
            pytest.param(lambda a: a.astype(np.int8), id="int8"),
            pytest.param(lambda a: a.astype(">f8"), id="big-endian"),
            pytest.param(lambda a: a.tolist(), id="list"),
            pytest.param(lambda a: np.repeat(a, 3)[::3], id="strided"),
            pytest.param(lambda a: a[::-1].copy()[::-1], id="reversed"),
            pytest.param(lambda a: np.frombuffer(a.tobytes()), id="read-only"),
            pytest.param(lambda a: np.frombuffer(b"." + a.tobytes(), offset=1), id="misaligned"),
        ],
    )
    def test_parameters_of_any_type_and_layout(self, make, convert):
        loc, scale = np.arange(-50.0, 50), np.arange(1.0, 101)
        draws = sample(make(convert(loc), convert(scale)), rng=20)
        assert_array_equal(draws, sample(make(loc, scale), rng=20))

    def test_out_may_be_the_array_of_parameters(self, make):
        state = np.linspace(-1000, 1000, 100_000)
        expected = sample(make(state.copy(), 1.0), rng=21)
        assert_array_equal(sample(make(state, 1.0), out=state, rng=21), expected)

    @pytest.mark.parametrize("method", ["cars", "cars-eager", "ars", "rs"])
    @pytest.mark.parametrize("nodes", [None, 3, 40])
    def test_every_method_and_node_count(self, make, method, nodes):
        means = np.linspace(-5, 5, 3000)
        draws = sample(make(means, 1.0), method=method, nodes=nodes, rng=22)
        assert_uniform(special.ndtr(draws - means))


def test_float32_scalars_give_the_draws_of_their_values():
    assert_array_equal(
        sample(Gamma(np.float32(2.5), np.int8(3)), 100, rng=23), sample(Gamma(2.5, 3), 100, rng=23)
    )


def test_the_shorthands_take_arrays():
    shapes = np.array([0.5, 1, 40])
    draws = cars_rs.sample_gamma(shapes, 2, (5000, 3), rng=24)
    assert_uniform(special.gammainc(shapes, draws / 2))


@pytest.mark.parametrize("size", [None, (3, 50_000)])
def test_workers_never_change_the_values(size):
    y, m = counts_and_means(50_000)
    for target in (Gamma(y + 0.5), Density(compiled(conditional), params=(y, m))):
        assert_array_equal(sample(target, size, rng=25, workers=3), sample(target, size, rng=25))


def test_many_draws_from_a_few_densities():
    shapes = [0.5, 2, 2]
    draws = sample(Gamma(shapes), (10**6, 3), rng=26)
    for column, shape in zip(draws.T, shapes, strict=True):
        assert_fits(column, bins_of(stats.gamma(shape)))
    assert_independent(special.gammainc(2, draws[:200_000, 1]), draws[:200_000, 2])
    assert_array_equal(sample(Gamma(shapes), (10**6, 3), rng=26, workers=2), draws)


def test_a_few_densities_reuse_their_hulls():
    points = []

    def logpdf(x, mean):
        points.append(x)
        return -((x - mean) ** 2) / 2

    means = np.array([-10.0, 0, 10])
    draws = sample(Density(logpdf, params=(means,)), (10**6, 3), rng=27)
    assert_fits(draws - means, bins_of(stats.norm()))
    assert len(points) < 3 * 5000


def test_a_few_densities_have_their_tails_probed():
    density = Density(lambda x, df: -(df + 1) / 2 * math.log1p(x * x / df), params=([30, 30],))
    with pytest.raises(NotLogConcaveError):
        sample(density, (1000, 2), rng=28)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_bad_element_is_named_with_its_parameters(workers):
    shapes = np.full(100_000, 2.0)
    shapes[[54_321, 99_000]] = -7.25
    with pytest.raises(ValueError, match="54321") as caught:
        sample(Gamma(shapes), workers=workers)
    assert "shape" in str(caught.value) and "-7.25" in str(caught.value)


@pytest.mark.parametrize("size", [None, (2000, 3, 4)])
def test_a_bad_element_is_named_by_its_index_in_every_dimension(size):
    lower = np.zeros((3, 4))
    lower[2, 1] = 9.5
    with pytest.raises(ValueError, match=r"2, 1[)\]]") as caught:
        sample(Normal(domain=(lower, 5)), size)
    assert "9.5" in str(caught.value)


def signed_square(x, sign, tag):
    return sign * x * x


@pytest.mark.parametrize("kind", ["scalar", "vectorized", "native"])
@pytest.mark.parametrize("bad", [1.0, nan])
def test_an_unfit_density_is_named_with_its_parameters(kind, bad):
    signs, tags = np.full(5000, -1.0), np.arange(5000) / 4
    signs[4321] = bad
    logpdf = compiled(signed_square) if kind == "native" else signed_square
    density = Density(logpdf, params=(signs, tags), vectorized=kind == "vectorized")
    with pytest.raises(DensityError, match="4321") as caught:
        sample(density, rng=29, workers=2)
    assert "1080.25" in str(caught.value)


def test_a_users_exception_is_noted_with_its_element():
    divisors = np.ones(500, int)
    divisors[321] = 0
    with pytest.raises(ZeroDivisionError) as caught:
        sample(Density(lambda x, k: -x * x / int(k), params=(divisors,)), rng=30)
    assert "321" in " ".join(caught.value.__notes__)
