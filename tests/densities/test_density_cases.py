"""A user's log-concave density gives right draws, with no hint, on every path."""

import math

import numpy as np
import pytest
from scipy import stats

import cars_rs
from cars_rs import Density, Sampler
from tests.oracle.densities import CASES, REPORTED
from tests.oracle.fit import assert_fits, assert_varied, bins_of

both_envelopes = pytest.mark.parametrize("tangents", [True, False], ids=["tangents", "secants"])
every_case = pytest.mark.parametrize("name", CASES)


def density_of(name, tangents, **options):
    case = CASES[name]
    return Density(case.logpdf, case.dlogpdf if tangents else None, domain=case.domain, **options)


@both_envelopes
@every_case
def test_bulk_draws(name, tangents):
    draws = cars_rs.sample(density_of(name, tangents), 400_000, rng=1)
    assert_fits(draws, CASES[name].bins)
    assert_varied(draws[:10_000])


@both_envelopes
@every_case
def test_one_draw_from_each_of_many_fresh_hulls(name, tangents):
    case = CASES[name]
    density = Density(
        lambda x, _: case.logpdf(x),
        (lambda x, _: case.dlogpdf(x)) if tangents else None,
        domain=case.domain,
        params=(np.arange(1500),),
    )
    assert_fits(cars_rs.sample(density, rng=2), case.bins)


@both_envelopes
@pytest.mark.parametrize("method", ["cars", "cars-eager", "ars", "rs"])
@pytest.mark.parametrize("name", REPORTED)
def test_every_method_draw_by_draw(name, method, tangents):
    sampler = Sampler(density_of(name, tangents), method=method, sequential=True, rng=3)
    assert_fits(sampler.sample(10_000), CASES[name].bins)


@both_envelopes
@every_case
def test_fewest_nodes(name, tangents):
    count = 2 if tangents else 3
    if tangents and name.startswith("flat top"):  # No two tangents cover a plateau.
        with pytest.raises(ValueError, match=r"nodes must be .* such as 3"):
            Sampler(density_of(name, tangents), nodes=2)
        count = 3
    sampler = Sampler(density_of(name, tangents), nodes=count, rng=4)
    assert_fits(sampler.sample(10_000), CASES[name].bins)
    assert sampler.nodes.size == count


@both_envelopes
@every_case
def test_squeeze_and_envelope_enclose_the_density(name, tangents):
    case = CASES[name]
    sampler = Sampler(density_of(name, tangents), nodes=8, rng=5)
    sampler.sample(2000)
    x = case.bins.edges
    x = x[(x > case.domain[0]) & (x < case.domain[1])]
    h = np.array([case.logpdf(float(point)) for point in x])
    rounding = 1e-9 + 1e-13 * np.abs(h[np.isfinite(h)]).max()
    assert np.all(sampler.log_squeeze(x) <= h + rounding)
    assert np.all(sampler.log_envelope(x) >= h - rounding)


@both_envelopes
def test_one_draw_from_each_of_20000_fresh_calls(tangents):
    density = Density(lambda x: -x * x / 2, (lambda x: -x) if tangents else None)
    rng = np.random.default_rng(6)
    draws = [cars_rs.sample(density, rng=rng) for _ in range(20_000)]
    assert_fits(draws, bins_of(stats.norm()))


SHAPES = {
    "normal": (lambda z: -z * z / 2, lambda z: -z, stats.norm),
    "laplace": (lambda z: -abs(z), lambda z: -math.copysign(1, z), stats.laplace),
    "logistic": (
        lambda z: -abs(z) - 2 * math.log1p(math.exp(-abs(z))),
        lambda z: -math.tanh(z / 2),
        stats.logistic,
    ),
    "quartic": (lambda z: -(z**4), lambda z: -4 * z**3, lambda *at: stats.gennorm(4, *at)),
}


@both_envelopes
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("mode", [0, 1e-9, -0.37, 1234.5, -1e6, 1e9, -1e9])
def test_search_finds_any_mode_and_scale(mode, shape, tangents):
    h, dh, distribution = SHAPES[shape]
    # Doubles must be able to resolve the density.
    for scale in [s for s in 10.0 ** np.arange(-9, 10, 3) if s > 1e-13 * abs(mode)]:
        density = Density(
            lambda x, s: h((x - mode) / s),
            (lambda x, s: dh((x - mode) / s) / s) if tangents else None,
            params=(scale,),
        )
        assert_fits(cars_rs.sample(density, 30_000, rng=7), bins_of(distribution(mode, scale)))


@both_envelopes
@pytest.mark.parametrize("x0", [0.0, 1e-300, -3.0, 1e4, -1e9])
def test_a_poor_hint_does_no_harm(x0, tangents):
    draws = cars_rs.sample(density_of("far mode", tangents, x0=x0), 50_000, rng=8)
    assert_fits(draws, CASES["far mode"].bins)


@pytest.mark.parametrize("x0", [123456.0001, 123456.0005, 123456.00099])
def test_a_hint_finds_a_support_that_no_search_could(x0):
    density = Density(lambda x: 0.0 if 123456 < x < 123456.001 else -math.inf, x0=x0)
    assert_fits(cars_rs.sample(density, 50_000, rng=9), bins_of(stats.uniform(123456, 0.001)))


@both_envelopes
@pytest.mark.parametrize(
    "summation", [np.sum, lambda t: np.cumsum(t)[-1]], ids=["pairwise", "naive"]
)
@pytest.mark.parametrize(("centre", "sd"), [(3.0, 1.0), (-1e4, 50.0)])
def test_noise_in_a_long_sum_is_not_non_concavity(centre, sd, summation, tangents):
    data = np.random.default_rng(10).normal(centre, sd, 100_000)
    density = Density(
        lambda x: summation(-0.5 * ((data - x) / sd) ** 2 - 0.9189385),
        (lambda x: summation((data - x) / sd**2)) if tangents else None,
    )
    posterior = stats.norm(data.mean(), sd / math.sqrt(data.size))
    assert_fits(cars_rs.sample(density, 100_000, rng=11), bins_of(posterior))


@both_envelopes
@pytest.mark.parametrize("centred", [False, True], ids=["raw", "maximum subtracted"])
def test_noise_on_a_straight_log_likelihood_is_not_non_concavity(centred, tangents):
    # A line has no curvature for its noise to hide under.
    weights = np.random.default_rng(12).uniform(0, 2e-5, 100_000)
    constant = 1e5 if centred else 0.0
    density = Density(
        lambda x: np.cumsum(-1 - weights * x)[-1] + constant,
        (lambda x: -weights.sum()) if tangents else None,
        domain=(0, math.inf),
    )
    draws = cars_rs.sample(density, 100_000, rng=13)
    assert_fits(draws, bins_of(stats.expon(scale=1 / weights.sum())))


class Counted:
    def __init__(self, function):
        self.function, self.calls = function, 0

    def __call__(self, x):
        self.calls += 1
        return self.function(x)


@both_envelopes
def test_ten_million_draws_evaluate_at_most_5000_points(tangents):
    logpdf = Counted(lambda x: math.log(x) - x / 2)
    density = Density(logpdf, (lambda x: 1 / x - 0.5) if tangents else None, domain=(0, math.inf))
    draws = cars_rs.sample(density, 10**7, rng=14)
    assert logpdf.calls <= 5000
    assert_fits(draws, bins_of(stats.gamma(2, scale=2)))


def test_one_fresh_draw_evaluates_at_most_8_points_on_average():
    logpdf, rng = Counted(lambda x: -x * x / 2), np.random.default_rng(15)
    for _ in range(1000):
        cars_rs.sample(Density(logpdf, lambda x: -x), rng=rng)
    assert logpdf.calls <= 8 * 1000


@both_envelopes
def test_stats_count_every_evaluation(tangents):
    logpdf = Counted(lambda x: -(x**4))
    sampler = Sampler(Density(logpdf, (lambda x: -4 * x**3) if tangents else None), rng=16)
    for size in (None, 50, 100_000):
        sampler.sample(size)
        assert sampler.stats.evaluations == logpdf.calls
