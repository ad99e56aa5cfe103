"""`dtype=float32` on every path: right draws, strictly inside the domain, or a clear error."""

import pickle
from math import inf

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import special, stats

import cars_rs
import cars_rs.dask
from cars_rs import Beta, Density, Gamma, Normal, Sampler, sample
from tests.oracle.fit import assert_inside, assert_uniform
from validation.battery import failures
from validation.billions import unrounded

F4 = np.float32
CAUCHY = Density.from_pdf(lambda x: 1 / (1 + x * x))

# name: (target, options, reference)
PATHS = {
    "table": (Gamma(2, 2), {}, stats.gamma(2, scale=2)),
    "three nodes": (Normal(1, 3), {"nodes": 3}, stats.norm(1, 3)),
    "change of variable": (Gamma(0.5), {}, stats.gamma(0.5)),
    "few floats wide": (Normal(1000, 0.05), {}, stats.norm(1000, 0.05)),
    "paper's loop": (Normal(), {"method": "ars"}, stats.norm()),
    "function": (Density(lambda x: -abs(x)), {}, stats.laplace()),
    "any shape": (CAUCHY, {}, stats.cauchy()),
    "tabulated": (Density.from_table([0, 1, 4], [0, 1, 0]), {}, stats.triang(0.25, 0, 4)),
}


@pytest.mark.parametrize("name", PATHS)
def test_every_path_passes_the_battery(name):
    target, options, reference = PATHS[name]
    draws = sample(target, 2**20 + 5, rng=1, dtype=F4, **options)
    assert draws.dtype == F4
    assert not failures(unrounded(draws, np.random.default_rng(2)), reference)
    assert_array_equal(sample(target, draws.size, rng=1, dtype=F4, workers=2, **options), draws)


@pytest.mark.parametrize("dtype", [F4, "f4", "float32", "single", np.dtype("<f4")])
def test_any_spelling_and_out_give_the_same_draws(dtype):
    draws = cars_rs.sample_gamma(2, 2, (50, 300), rng=3, dtype=dtype)
    for order in "CF":
        out = np.empty((50, 300), F4, order)
        assert cars_rs.sample_gamma(2, 2, None, rng=3, out=out) is out
        assert_array_equal(out, draws, strict=True)


@pytest.mark.parametrize("size", [None, 7, 10_000])
@pytest.mark.parametrize("dtype", [float, "d", np.float64])
def test_float64_may_be_named(dtype, size):
    assert_array_equal(
        cars_rs.sample_gaussian(0, 1, size, rng=4, dtype=dtype),
        cars_rs.sample_gaussian(0, 1, size, rng=4),
    )


@pytest.mark.parametrize("dtype", [int, np.float16, complex, ">f4", "nonsense", 3])
@pytest.mark.parametrize("size", [None, 5])
def test_other_types_are_refused(dtype, size):
    for draw in Sampler(Normal()).sample, lambda *a, **k: sample(Normal([0] * 5), *a, **k):
        with pytest.raises(TypeError, match="dtype"):
            draw(size, dtype=dtype)


def test_dtype_and_out_must_agree():
    out = np.zeros(5)
    with pytest.raises(TypeError, match="dtype"):
        sample(Normal(), out=out, dtype=F4)
    assert not out.any()


def test_one_draw_is_a_float_that_a_single_holds():
    for draw in sample(Normal(), rng=5, dtype=F4), Sampler(CAUCHY, rng=5).sample(dtype=F4):
        assert type(draw) is float and float(F4(draw)) == draw


@pytest.mark.parametrize("size", [100, 20_000])
@pytest.mark.parametrize("count", [None, 40])
def test_draws_are_strictly_inside_random_narrow_domains(size, count):
    rng = np.random.default_rng(6)
    for _ in range(30):
        lower = rng.choice([-1, 1], count) * 10 ** rng.uniform(-44, 37, count)
        lower = np.where(rng.random(count) < 0.5, F4(lower).astype(float), lower)[()]
        upper = lower + rng.uniform(2.1, 20, count) * np.abs(np.spacing(F4(lower)).astype(float))
        flat = Density.from_table([-1e38, 1e38], [1, 1], domain=(lower, upper))
        for target in Normal(lower, upper - lower, domain=(lower, upper)), flat:
            shape = size if count is None else (size // 20, count)
            draws = sample(target, shape, rng=rng, dtype=F4).astype(float)
            assert np.all((lower < draws) & (draws < upper))


@pytest.mark.parametrize("shape", [0.01, np.full(3, 0.01)])
@pytest.mark.parametrize("size", [30, 30_000])
def test_draws_never_round_to_an_end_of_the_support(shape, size):
    gammas, betas = (
        sample(t, (size, 3), rng=7, dtype=F4) for t in (Gamma(shape), Beta(shape, shape))
    )
    assert gammas.min() == np.nextafter(F4(0), F4(1)) and betas.max() == np.nextafter(F4(1), F4(0))
    assert_inside(betas, (0, 1))


@pytest.mark.parametrize("size", [None, 50, 50_000])
@pytest.mark.parametrize(
    "domain", [(1 + 1e-9, 1 + 2e-9), (1, 1 + 2.0**-23), (1e39, inf), (0, 1e-46)]
)
def test_a_domain_with_no_single_is_refused(domain, size):
    with pytest.raises(ValueError, match=r"domain.*float32"):
        sample(Normal(0, 1e39, domain=domain), size, dtype=F4)
    lower, upper = np.zeros(9), np.ones(9)
    lower[5], upper[5] = domain
    with pytest.raises(ValueError, match=r"domain.*float32.*\[5\]"):
        sample(Normal(0, 1e39, domain=(lower, upper)), size and (size, 9), dtype=F4)


@pytest.mark.parametrize("size", [1000, 100_000])
@pytest.mark.parametrize(
    "target",
    [
        Normal(0, 2e38),
        Normal(1e39),
        Normal([0, 0], [1, 2e38]),
        cars_rs.StudentT(0.05),
        Density.from_pdf(lambda x: x**-1.05, domain=(1, inf)),
    ],
    ids=repr,
)
def test_a_draw_beyond_the_singles_is_refused(target, size):
    with pytest.raises(ValueError, match="range of float32"):
        sample(target, (size, 2), rng=8, dtype=F4)


@pytest.mark.parametrize("repeats", [1, 5000])
def test_arrays_of_densities(repeats):
    shapes = np.linspace(0.5, 9, 50_000 // repeats)
    function = Density(
        lambda x, k: (k - 1) * np.log(x) - x, params=(shapes,), transform="log", vectorized=True
    )
    for target in Gamma(shapes), function:
        draws = sample(target, (repeats, shapes.size), rng=9, dtype=F4)
        assert draws.dtype == F4
        assert_uniform(special.gammainc(shapes, draws))


def test_a_sampler_mixes_types_and_continues_after_pickling():
    sampler = Sampler(Gamma(2), rng=10)
    sampler.sample(5000, dtype=F4)
    copy = pickle.loads(pickle.dumps(sampler))
    for dtype in None, F4:
        assert_array_equal(copy.sample(9000, dtype=dtype), sampler.sample(9000, dtype=dtype))


@pytest.mark.parametrize("loc", [0.0, np.zeros(30_000)])
def test_dask(loc):
    lazy = cars_rs.dask.sample(Normal(loc), 30_000, chunks=10_000, rng=11, dtype="f4")
    draws = lazy.compute(scheduler="synchronous")
    assert lazy.dtype == draws.dtype == F4
    assert_uniform(special.ndtr(draws.astype(float)))
