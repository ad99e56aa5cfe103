"""Densities whose far reaches mislead a probe: it must neither believe nonsense nor miss mass."""

import math

import numpy as np
import pytest
from scipy import special, stats

import cars_rs


@pytest.mark.parametrize(("log_weight", "distance"), [(40, 15), (40, 100), (400, 100)])
def test_a_spot_check_refuses_a_far_mode_that_holds_all_the_mass(log_weight, distance):
    def logpdf(x, _):
        return np.logaddexp(-x * x / 2, log_weight - (x - distance) ** 2 / 2)

    density = cars_rs.Density(logpdf, params=(np.zeros(5000),), vectorized=True)
    with pytest.raises(cars_rs.NotLogConcaveError, match="second mode"):
        cars_rs.sample(density, rng=1)


@pytest.mark.parametrize("variance", [25, 100, math.inf])
@pytest.mark.parametrize(("exp", "lgamma"), [(math.exp, math.lgamma), (np.exp, special.gammaln)])
def test_a_formula_that_loses_all_its_digits_far_out_is_served(variance, exp, lgamma):
    """The logarithm of a Dirichlet process's concentration, given 10 clusters among 100 points."""

    def logpdf(y):
        return 10 * y + lgamma(exp(y)) - lgamma(exp(y) + 100) - y * y / variance / 2

    y = np.linspace(-4, 5, 9001)
    pdf = np.exp(10 * y + special.betaln(np.exp(y), 100) - y * y / variance / 2)
    cdf = (np.cumsum(pdf) - pdf / 2) / pdf.sum()
    draws = cars_rs.sample(logpdf, 5000, rng=1)
    assert stats.kstest(np.interp(draws, y, cdf), "uniform").pvalue > 1e-4


@pytest.mark.parametrize("method", ["cars", "ars"])
def test_a_proposal_that_meets_lost_digits_is_no_draw(method):
    def logpdf(y):
        return 6 * y + math.lgamma(math.exp(y)) - math.lgamma(math.exp(y) + 510) - y * y / 70

    mode = max(np.linspace(-2, 2, 4001), key=logpdf)
    for seed in range(100):
        nodes = [mode - 1, mode - 0.01, mode + 0.012]
        assert cars_rs.sample(logpdf, 5, nodes=nodes, method=method, rng=seed).max() < 6


def test_a_proposal_that_meets_a_towering_mode_has_it_refused():
    rng, meetings = np.random.default_rng(19), 0
    for _ in range(200):
        far, height, seen = rng.uniform(60, 200), 10 ** rng.uniform(2, 4), []

        def logpdf(x, far=far, height=height, seen=seen):
            seen.append(np.logaddexp(-x * x / 2, height * (1 - ((x - far) / 40) ** 2)))
            return seen[-1]

        try:
            cars_rs.sample(logpdf, 5, nodes=[-1, -0.01, 0.03], rng=rng)
        except cars_rs.NotLogConcaveError:
            meetings += 1
        else:
            assert max(seen) < 1
    assert meetings > 50


@pytest.mark.parametrize("vectorized", [False, True])
def test_draws_from_a_floor_are_not_returned_once_its_peak_is_met(vectorized):
    rng, refusals = np.random.default_rng(20), 0
    for _ in range(100):
        mode, width, seen = rng.uniform(0, 60), 10 ** rng.uniform(-0.5, 0.3), []

        def logpdf(x, mode=mode, width=width, seen=seen):
            values = np.log(np.exp(-(((x - mode) / width) ** 2) / 2) + 1e-30)
            seen.append(np.max(values))
            return values

        density = cars_rs.Density(logpdf, domain=(-100, 100), x0=-80, vectorized=vectorized)
        try:
            draws = cars_rs.sample(density, 20, rng=rng)
        except cars_rs.DensityError as error:
            refusals += "Pass x0" in str(error)
        else:
            assert max(seen) < -68 or np.abs(draws - mode).max() < 6 * width
    assert refusals > 0


@pytest.mark.parametrize("seed", range(20))
def test_noise_is_refused_after_bounded_work(seed):
    noise = iter(np.random.default_rng(seed).normal(scale=1, size=50_000))
    with pytest.raises(cars_rs.NotLogConcaveError):
        cars_rs.sample(lambda x: next(noise) - x * x / 2, 1000, rng=seed)


@pytest.mark.parametrize("distance", [100, 200])
def test_a_second_mode_is_seen_beyond_a_domain_error(distance):
    def logpdf(x):
        return math.log(math.exp(-x * x / 2) + math.exp(-((x - distance) ** 2) / 2))

    with pytest.raises(cars_rs.NotLogConcaveError, match="second mode"):
        cars_rs.sample(logpdf, 1000, rng=1)


@pytest.mark.parametrize(
    ("depth", "nodes"),
    [(46, [-12.3, -11, 0, 11, 12.3]), (144, [-17.3, -17.1, -1.1, -0.56, 21.5, 22.36])],
)
@pytest.mark.parametrize("method", ["cars", "ars"])
def test_given_nodes_may_stand_on_a_floor(depth, nodes, method):
    x = np.linspace(-6, 6, 601)
    for seed in range(20):
        sampler = cars_rs.Sampler(
            lambda x: np.logaddexp(-x * x / 2, -depth), nodes=nodes, method=method, rng=seed
        )
        sampler.sample(300)
        assert (sampler.log_envelope(x) >= -x * x / 2).all()
