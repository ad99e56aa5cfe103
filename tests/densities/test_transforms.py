"""Densities that are log-concave only after a change of variable, given and returned in x."""

import math
from math import inf, log

import numpy as np
import pytest
from scipy import stats

import cars_rs
from cars_rs import Density, NotLogConcaveError, Sampler
from tests.oracle.fit import assert_fits, bins_of


def gamma(shape, start=0):
    return (
        "log",
        lambda x: (shape - 1) * log(x - start) - (x - start),
        lambda x: (shape - 1) / (x - start) - 1,
        stats.gamma(shape, start),
    )


def beta(a, b, lower=0, upper=1):
    return (
        "logit",
        lambda x: (a - 1) * log(x - lower) + (b - 1) * log(upper - x),
        lambda x: (a - 1) / (x - lower) - (b - 1) / (upper - x),
        stats.beta(a, b, lower, upper - lower),
    )


def student(df):
    return (
        "asinh",
        lambda x: -(df + 1) * log(math.hypot(math.sqrt(df), x)),
        lambda x: -(df + 1) * x / (df + x * x),
        stats.t(df),
    )


def log_normal(mean, sigma):
    return (
        "log",
        lambda x: -log(x) - ((log(x) - mean) / sigma) ** 2 / 2,
        lambda x: -(1 + (log(x) - mean) / sigma**2) / x,
        stats.lognorm(sigma, scale=math.exp(mean)),
    )


# name: (transform, logpdf, dlogpdf, distribution), and optionally a domain that truncates it
CASES = {
    "cauchy": student(1),
    "cauchy tail": (*student(1), (50, inf)),
    "student 1.5": student(1.5),
    "log-normal": log_normal(0, 1),
    "wide log-normal": log_normal(5, 20),
    "narrow log-normal": log_normal(-40, 1e-3),
    "log-normal slice": (*log_normal(0, 1), (2, 9)),
    "gamma 0.5": gamma(0.5),
    "gamma 0.02": gamma(0.02),
    "gamma 50": gamma(50),
    "gamma 0.5 from -3": gamma(0.5, -3),
    "pareto": ("log", lambda x: -1.5 * log(x), lambda x: -1.5 / x, stats.pareto(0.5)),
    "log-uniform": ("log", lambda x: -log(x), lambda x: -1 / x, stats.loguniform(1e-30, 1e30)),
    "levy": (
        "log",
        lambda x: -1.5 * log(x) - 0.5 / x,
        lambda x: (0.5 / x - 1.5) / x,
        stats.levy(),
    ),
    "beta 0.5, 0.5": beta(0.5, 0.5),
    "beta 0.1, 0.1": beta(0.1, 0.1),
    "beta 0.05, 30": beta(0.05, 30),
    "beta 30, 0.2": beta(30, 0.2),
    "beta 1, 1": beta(1, 1),
    "beta slice": (*beta(0.5, 0.5), (0.2, 0.9)),
    "beta on (-2, 5)": beta(0.5, 0.3, -2, 5),
}

every_case = pytest.mark.parametrize("name", CASES)
both_envelopes = pytest.mark.parametrize("tangents", [True, False], ids=["tangents", "secants"])


def density_and_bins(name, tangents, params=()):
    transform, logpdf, dlogpdf, distribution, *truncation = CASES[name]
    lower, upper = domain = truncation[0] if truncation else distribution.support()

    def inside_only(function):
        def checked(x, *_):
            assert lower < x < upper, f"called at {x}, which is not inside {domain}"
            return function(x)

        return checked

    density = Density(
        inside_only(logpdf),
        inside_only(dlogpdf) if tangents else None,
        domain=domain,
        transform=transform,
        params=params,
    )
    return density, bins_of(distribution, domain)


@every_case
@both_envelopes
def test_bulk_draws(name, tangents):
    density, bins = density_and_bins(name, tangents)
    assert_fits(cars_rs.sample(density, 400_000, rng=1), bins)


@every_case
@both_envelopes
@pytest.mark.parametrize("method", ["cars", "ars"])
def test_draw_by_draw(name, method, tangents):
    density, bins = density_and_bins(name, tangents)
    assert_fits(Sampler(density, method=method, sequential=True, rng=2).sample(20_000), bins)


@every_case
@both_envelopes
def test_one_draw_from_each_of_many_fresh_hulls(name, tangents):
    density, bins = density_and_bins(name, tangents, params=(np.arange(3000),))
    assert_fits(cars_rs.sample(density, rng=3), bins)


@both_envelopes
@pytest.mark.parametrize(
    ("name", "nodes", "integral"),
    [
        ("cauchy", [-4, 0.5, 3, 20], math.pi),
        ("log-normal", [0.1, 1.2, 3, 9], math.sqrt(2 * math.pi)),
        ("beta 0.5, 0.5", [0.01, 0.4, 0.7, 0.99], math.pi),
        ("beta on (-2, 5)", [-1.9, 1, 4, 4.99], 7**-0.2 * 4.554443088),
    ],
)
def test_nodes_envelope_and_normalizer_are_in_x(name, nodes, integral, tangents):
    density, bins = density_and_bins(name, tangents)
    sampler = Sampler(density, nodes=nodes, rng=4)
    np.testing.assert_allclose(sampler.nodes, nodes, rtol=1e-12)
    inner = np.array(nodes[1:-1])
    np.testing.assert_allclose(sampler.log_squeeze(inner), density.logpdf(inner), atol=1e-9)

    x = bins.edges[8:-8]
    assert np.all(sampler.log_squeeze(x) <= density.logpdf(x) + 1e-6)
    assert np.all(sampler.log_envelope(x) >= density.logpdf(x) - 1e-6)

    lower, upper = Sampler(density, nodes=200, rng=5).log_normalizer_bounds
    assert log(integral) - 0.01 < lower <= log(integral) <= upper < log(integral) + 0.01


@pytest.mark.parametrize(
    ("transform", "logpdf", "distribution"),
    [
        ("log", lambda x: -0.5 * np.log(x) - x, stats.gamma(0.5)),
        ("logit", lambda x: -0.5 * np.log(x * (1 - x)), stats.beta(0.5, 0.5)),
    ],
)
def test_a_transform_implies_its_domain(transform, logpdf, distribution):
    density = Density(logpdf, transform=transform, vectorized=True)
    assert_fits(cars_rs.sample(density, 100_000, rng=6), bins_of(distribution))


@pytest.mark.parametrize(
    ("distribution", "transform"),
    [
        (stats.cauchy(), "asinh"),
        (stats.lognorm(2), "log"),
        (stats.f(3, 5), "log"),
        (stats.invgamma(0.7), "log"),
        (stats.arcsine(), "logit"),
    ],
)
def test_from_scipy_with_a_transform(distribution, transform):
    density = Density.from_scipy(distribution, transform=transform)
    assert_fits(cars_rs.sample(density, 100_000, rng=7), bins_of(distribution))


def test_a_hint_is_in_x():
    density = Density(lambda x: -log(x) if 1e40 < x < 1.1e40 else -inf, x0=1.05e40, transform="log")
    assert_fits(cars_rs.sample(density, 50_000, rng=8), bins_of(stats.loguniform(1e40, 1.1e40)))


def test_a_transform_that_does_not_cure_the_density_is_refused():
    log_cauchy = Density(lambda x: -log(x) - math.log1p(log(x) ** 2), transform="log")
    with pytest.raises(NotLogConcaveError):
        cars_rs.sample(log_cauchy, 1000, rng=9)


@pytest.mark.parametrize(
    ("logpdf", "transform"),
    [
        (lambda x: -log(x) - x, "log"),
        (lambda x: -math.log1p(x), "log"),
        (lambda x: -1.5 * log(x), "logit"),
        (lambda x: -log(1 - x), "logit"),
    ],
)
def test_the_range_of_doubles_does_not_hide_an_infinite_integral(logpdf, transform):
    with pytest.raises(cars_rs.DensityError):
        cars_rs.sample(Density(logpdf, transform=transform), 1000, rng=10)
