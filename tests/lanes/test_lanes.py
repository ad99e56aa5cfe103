"""Lanes: awkward shapes side by side, every number of repeats, stragglers, and the checks."""

import os
from math import inf, nan

import numba
import numpy as np
import pytest
from scipy import special

import cars_rs
from cars_rs import Density, DensityError, Gamma, Normal, NotLogConcaveError, sample
from tests.oracle.fit import assert_independent, assert_uniform
from validation import billions, shapes

both_envelopes = pytest.mark.parametrize("tangents", [True, False], ids=["tangents", "secants"])


@pytest.mark.parametrize("name", billions.KINDS)
def test_lanes_short_calls_and_singles_pass_the_battery(name):
    _, checks = billions.run_kind(name, 10**6)
    assert len(checks) > 20
    assert not [str(check) for check in checks if check.failed]


def _plateau_cdf(z, k):
    return (1 + np.sign(z) * special.gammainc(1 / k, np.abs(z) ** k)) / 2


# name: (logpdf, dlogpdf, cdf, the range of k, domain), in z and with a parameter k.
SHAPES = {
    "kink": (
        lambda z, k: np.minimum(k * z, -z),
        lambda z, k: np.where(z < 0, k, -1.0),
        lambda z, k: np.where(z < 0, np.exp(k * z), 1 - k * np.expm1(-z)) / (1 + k),
        (0.1, 10),
        (-inf, inf),
    ),
    "plateau": (
        lambda z, k: -(np.abs(z) ** k),
        lambda z, k: -k * np.sign(z) * np.abs(z) ** (k - 1),
        _plateau_cdf,
        (2, 30),
        (-inf, inf),
    ),
    "cliff": (
        lambda z, k: k * z - np.exp(z),
        lambda z, k: k - np.exp(z),
        lambda z, k: special.gammainc(k, np.exp(z)),
        (0.1, 1000),
        (-inf, inf),
    ),
    "hidden walls": (
        lambda z, k: np.where(np.abs(z) < 2, k * z, -inf),
        lambda z, k: k,
        lambda z, k: np.expm1(k * (z + 2)) / np.expm1(4 * k),
        (1e-3, 5),
        (-inf, inf),
    ),
    "far tail": (
        lambda z, k: -((z + k) ** 2) / 2,
        lambda z, k: -(z + k),
        lambda z, k: -np.expm1(special.log_ndtr(-z - k) - special.log_ndtr(-k)),
        (0.01, 1000),
        (0, inf),
    ),
    "beside a wall": (
        lambda z, k: k * np.log(z) - z,
        lambda z, k: k / z - 1,
        lambda z, k: special.gammainc(k + 1, z),
        (1e-3, 3),
        (0, inf),
    ),
}


@both_envelopes
@pytest.mark.parametrize("name", SHAPES)
def test_awkward_shapes_at_any_scale_stay_in_lanes(name, tangents):
    logpdf, dlogpdf, cdf, span, domain = SHAPES[name]
    rng, calls = np.random.default_rng(1), []
    k, scale = np.exp(rng.uniform(*np.log(span), 20_000)), 10 ** rng.uniform(-3, 3, 20_000)

    def scaled(x, k, scale):
        calls.append(x.size)
        assert np.all((domain[0] < x) & (x < domain[1]))
        return logpdf(x / scale, k)

    slope = (lambda x, k, scale: dlogpdf(x / scale, k) / scale) if tangents else None
    density = Density(scaled, slope, params=(k, scale), domain=domain, vectorized=True)
    draws = sample(density, (3, k.size), rng=2)
    with np.errstate(over="ignore"):
        uniforms = cdf(draws / scale, k)
    assert_uniform(uniforms)
    assert_independent(uniforms[0], uniforms[1])
    # A straggler takes some twenty calls of its own.
    assert len(calls) < 4000


@pytest.mark.parametrize("repeats", [2, 5, 63, 65, 199, 200, 900, 3000, 9000])
@pytest.mark.parametrize("kind", ["family", "moved", "scalar", "vectorized", "compiled"])
def test_every_number_of_repeats(kind, repeats):
    count = max(3, (20_000 if kind == "scalar" else 60_000) // repeats)
    shape, scale = np.random.default_rng(3).uniform(1.1, 9, (2, count))
    if kind == "moved":
        shape = 4.0

    def logpdf(x, shape, scale):
        return (shape - 1) * np.log(x) - x / scale

    if kind in ("family", "moved"):
        target = Gamma(shape, scale)
    else:
        if kind == "compiled":
            logpdf = numba.cfunc("float64(float64, float64, float64)")(logpdf)
        options = {"domain": (0, inf), "vectorized": kind == "vectorized"}
        target = Density(logpdf, params=(shape, scale), **options)
    draws = sample(target, (repeats, count), rng=4)
    uniforms = special.gammainc(shape, draws / scale)
    assert np.unique(draws).size == draws.size
    assert_uniform(uniforms)
    assert_independent(uniforms[1:].ravel(), uniforms[:-1].ravel())


@pytest.mark.parametrize("domain", [(-inf, inf), (0, inf)], ids=["moved", "in lanes"])
def test_members_near_the_limits_of_doubles_are_drawn_beside_ordinary_ones(domain):
    scale = 10 ** np.random.default_rng(5).uniform(-303, 303, 30_000)
    z = sample(Normal(0, scale, domain=domain), (2, scale.size), rng=6) / scale
    uniforms = special.ndtr(z) if domain[0] < 0 else 2 * special.ndtr(z) - 1
    assert_uniform(uniforms)
    assert_uniform(uniforms[:, np.abs(np.log10(scale)) > 280])


@pytest.mark.parametrize("bad", [nan, inf, 0.0, -1.0, 1e308])
@pytest.mark.parametrize(
    "make", [lambda s: Normal(0, s), lambda s: Gamma(3, s), lambda s: Gamma(s, 2)]
)
def test_a_bad_member_is_named_on_every_path(make, bad):
    values = np.full(20_000, 2.0)
    values[[12_345, 19_000]] = bad
    with pytest.raises(ValueError, match=r"index \[12345\]"):
        sample(make(values))


def test_a_pole_is_not_moved_from_a_table():
    """At scale 1, half of these would round to the least double."""
    draws = sample(Gamma(0.001, np.full(50_000, 1e250)), rng=7)

    def cdf(x):
        log_z = np.log(x) - np.log(1e250)
        return special.gammainc(0.001, np.exp(np.maximum(log_z, -40))) * np.exp(
            0.001 * np.minimum(log_z + 40, 0)
        )

    cut = cdf(1e-300)
    assert_uniform((cdf(draws[draws > 1e-300]) - cut) / (1 - cut))


def _normals(logpdf, dlogpdf=None, count=2000, **options):
    means = np.random.default_rng(8).normal(size=count)
    return Density(logpdf, dlogpdf, params=(means,), vectorized=True, **options), means


@pytest.mark.parametrize(
    ("logpdf", "dlogpdf"),
    [
        pytest.param(lambda x, m: -15 * np.log1p((x - m) ** 2 / 30), None, id="heavy tails"),
        pytest.param(lambda x, m: -((x - m) ** 2) / 2, lambda x, m: 1.03 * (m - x), id="slope"),
        pytest.param(
            lambda x, m: np.logaddexp(-((x - m) ** 2) / 2, -((x - m - 50) ** 2) * 32),
            None,
            id="narrow far mode",
        ),
    ],
)
@pytest.mark.parametrize("count", [2, 40])
def test_from_200_draws_on_every_density_is_probed(logpdf, dlogpdf, count):
    for seed in range(10):
        with pytest.raises(NotLogConcaveError):
            sample(_normals(logpdf, dlogpdf, count)[0], (200, count), rng=seed)


def test_one_faulty_density_among_many_is_found_by_its_probe_or_its_points():
    weights = np.full(300, -inf)
    weights[123] = 0

    def logpdf(x, log_weight):
        return np.logaddexp(-x * x / 2, log_weight - (x - 1000) ** 2 / 2)

    for size, points in ((200, 300), ()), (None, [1000]):
        density = Density(logpdf, params=(weights,), vectorized=True, points=points)
        with pytest.raises(NotLogConcaveError, match="123"):
            sample(density, size, rng=9)


@both_envelopes
@pytest.mark.parametrize("repeats", [1, 300])
def test_noise_and_floors_give_right_draws(tangents, repeats):
    def logpdf(x, m):
        return np.log(np.exp(-((x - m) ** 2) / 2) + 1e-20).astype(np.float32)

    slope = (lambda x, m: m - x) if tangents else None
    density, means = _normals(logpdf, slope, 20_000 // repeats)
    assert_uniform(special.ndtr(sample(density, (repeats, means.size), rng=10) - means))


@both_envelopes
def test_nan_is_stepped_back_from_only_where_the_density_has_vanished(tangents):
    def logpdf(x, m, edge):
        return np.where(x - m < edge, -(((x - m) / 0.01) ** 2) / 2, nan)

    slope = (lambda x, m, edge: (m - x) / 1e-4) if tangents else None
    means = np.random.default_rng(11).uniform(0, 1, 5000)
    draws = sample(Density(logpdf, slope, params=(means, 0.2), vectorized=True), rng=12)
    assert_uniform(special.ndtr((draws - means) / 0.01))
    with pytest.raises(DensityError, match="NaN"):
        sample(Density(logpdf, slope, params=(means, 0.01), vectorized=True), rng=12)


def test_a_bad_start_is_named():
    starts = np.ones(500)
    starts[77] = -1
    density = Density(lambda x: -x, domain=(0, inf), x0=starts, vectorized=True)
    with pytest.raises(ValueError, match=r"x0.*\[77\]"):
        cars_rs.sample(density)


@both_envelopes
@pytest.mark.parametrize("log_weight", [100, 1000])
def test_a_far_mode_that_dwarfs_the_first_is_never_passed(log_weight, tangents):
    def logpdf(x, m, far):
        return np.logaddexp(-((x - m) ** 2) / 2, log_weight - (x - far) ** 2 / 2)

    def slope(x, m, far):
        share = np.exp(-((x - m) ** 2) / 2 - logpdf(x, m, far))
        return share * (m - x) + (1 - share) * (far - x)

    rng = np.random.default_rng(13)
    for _ in range(20):
        params = rng.normal(0, 0.3, 3), rng.choice([-1, 1]) * 10 ** rng.uniform(2, 4)
        density = Density(logpdf, slope if tangents else None, params=params, vectorized=True)
        try:
            draws = sample(density, (500, 3), rng=rng)
        except NotLogConcaveError:
            continue
        assert_uniform(special.ndtr(draws - params[1]))


@both_envelopes
@pytest.mark.parametrize("draws_each", [1, 7, 150])
def test_spot_checks_answer_for_the_densities_that_they_stand_for(draws_each, tangents):
    def logpdf(x, m, near, far, wide, weight):
        return np.logaddexp(-(((x - m) / near) ** 2) / 2, weight - ((x - far) / wide) ** 2 / 2)

    def slope(x, m, near, far, wide, weight):
        share = np.exp(-(((x - m) / near) ** 2) / 2 - logpdf(x, m, near, far, wide, weight))
        return share * (m - x) / near**2 + (1 - share) * (far - x) / wide**2

    rng, refusals = np.random.default_rng(17), 0
    for _ in range(int(os.environ.get("CARS_RS_FUZZ_EXAMPLES", 40))):
        near, weight = 10 ** rng.uniform(-3, 3), 10 ** rng.uniform(1.5, 3)
        wide = near * 10 ** rng.uniform(0, 1)
        far = rng.choice([-1, 1]) * wide * np.sqrt(weight) * 10 ** rng.uniform(0.5, 3)
        means = rng.normal(0, 0.3 * near, 6000 // draws_each + 200)
        params = means, near, far, wide, weight
        density = Density(logpdf, slope if tangents else None, params=params, vectorized=True)
        try:
            draws = sample(density, (draws_each, means.size), rng=rng)
        except NotLogConcaveError:
            refusals += 1
        else:
            assert np.abs(draws - far).max() < 7 * wide
    assert refusals > 0


@both_envelopes
@pytest.mark.parametrize("size", [(1, 3000), (20, 300), (300, 8), (3000, 2)])
def test_lost_digits_far_out_are_no_higher_mode(size, tangents):
    """The logarithm of a Dirichlet process's concentration. From about 40 on, the gammas cancel."""

    def logpdf(y, k, n, v):
        return k * y + special.gammaln(np.exp(y)) - special.gammaln(np.exp(y) + n) - y * y / v / 2

    def slope(y, k, n, v):
        return k + np.exp(y) * (special.digamma(np.exp(y)) - special.digamma(np.exp(y) + n)) - y / v

    rng, y, uniforms = np.random.default_rng(18), np.linspace(-30, 12, 42_001), []
    counts = np.round(10 ** rng.uniform(1.5, 3, int(os.environ.get("CARS_RS_FUZZ_EXAMPLES", 10))))
    models = [(rng.integers(3, n // 3), n, 10 ** rng.uniform(0, 3)) for n in counts]
    # Proposals reach the lost digits; their noise is sparse; they rise to 25 below the top.
    for k, n, v in [(6, 510, 35.15), (215, 701, 40.04), (3, 41, 5.994), *models]:
        params = np.full(size[1], k), n, v
        density = Density(logpdf, slope if tangents else None, params=params, vectorized=True)
        sound = k * y + special.betaln(np.exp(y), n) - y * y / v / 2
        pdf = np.exp(sound - sound.max())
        draws = sample(density, size, rng=rng)
        assert draws.max() < y[-1]
        uniforms.append(np.interp(draws, y, (np.cumsum(pdf) - pdf / 2) / pdf.sum()))
    assert_uniform(np.concatenate(uniforms))


@both_envelopes
@pytest.mark.parametrize("size", [(1, 600), (20, 50), (199, 10), (500, 10)])
@pytest.mark.parametrize("floor", ["added", "penalty"])
def test_a_search_that_starts_on_a_floor_finds_the_peak(floor, size, tangents):
    def logpdf(x, m):
        if floor == "penalty":
            return np.where(np.abs(x - m) < 2.5, -8 * (x - m) ** 2, -1e10)
        return np.log(np.exp(-8 * (x - m) ** 2) + 1e-20)

    def slope(x, m):
        share = (
            np.abs(x - m) < 2.5 if floor == "penalty" else np.exp(-8 * (x - m) ** 2 - logpdf(x, m))
        )
        return -16 * (x - m) * share

    rng = np.random.default_rng(14)
    means = rng.choice([-1, 1], size[1]) * rng.uniform(3, 8, size[1])
    options = {"params": (means,), "domain": (-10, 10), "vectorized": True}
    draws = sample(Density(logpdf, slope if tangents else None, **options), size, rng=15)
    assert_uniform(special.ndtr(4 * (draws - means)))


@pytest.mark.parametrize("kind", ["scalar", "vectorized", "compiled"])
def test_a_wall_of_overflow_through_the_mass_is_refused(kind):
    def logpdf(x, m):
        return x - np.log(1 + np.exp(x)) - (x - m) ** 2 / 2

    if kind == "compiled":
        logpdf = numba.cfunc("float64(float64, float64)")(logpdf)
    for seed in range(10):
        means = np.random.default_rng(seed).uniform(708.5, 709.5, 50)
        density = Density(logpdf, params=(means,), x0=708.0, vectorized=kind == "vectorized")
        with pytest.raises(DensityError, match="overflow"):
            sample(density, rng=seed)


def test_many_draws_step_back_from_an_exception_far_out():
    def logpdf(x, k):
        with np.errstate(over="raise"):
            return x - np.exp(k * x)

    k = np.array([1200.0, 1600, 1800])
    draws = sample(Density(logpdf, params=(k,), vectorized=True), (500, 3), rng=16)
    log_z = k * draws
    tail = np.exp(np.minimum(log_z + 40, 0) / k)
    assert_uniform(special.gammainc(1 / k, np.exp(np.maximum(log_z, -40))) * tail)


def _is_refused(shape, has_derivative, count, seed):
    density = Density(
        lambda x, _: shape.logpdf(x),
        (lambda x, _: shape.dlogpdf(x)) if has_derivative else None,
        params=(np.zeros(count)[()],),
        domain=shape.domain,
        x0=np.clip(shape.modes[0][0], *shape.domain) if shape.needs_start else None,
        vectorized=True,
    )
    try:
        sample(density, (300, 2), rng=seed)
    except DensityError:
        return True
    return False


@pytest.mark.parametrize("name", [name for name in shapes.KINDS if "Any shape" not in name])
def test_the_screen_refuses_what_a_samplers_probe_does(name):
    for seed in range(int(os.environ.get("CARS_RS_FUZZ_EXAMPLES", 12))):
        shape = shapes.KINDS[name](np.random.default_rng(seed))
        has_derivative = shape.needs_derivative or seed % 2 == 0
        alone, in_lanes = (_is_refused(shape, has_derivative, count, seed) for count in ((), 2))
        assert in_lanes == alone or in_lanes != shape.is_valid, seed
