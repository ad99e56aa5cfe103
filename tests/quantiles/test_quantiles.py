"""`cdf`, `ppf` and `log_normalizer`, against closed forms and mpmath, for every kind of target."""

import copy
import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from math import inf, nan

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import integrate, special, stats

import cars_rs
from cars_rs import Density, Gamma, Normal, NotLogConcaveError, Sampler, SurveyWarning
from tests.families.test_families import HARD
from tests.families.test_family_sweep import random_domain, random_parameters
from tests.oracle.families import PARAMETERS, law_of
from tests.oracle.quadrature import IDENTITY, quadrature_cdf
from tests.oracle.shapes import CASES, TABLES, table_primitive

ACCURACY = 1e-10
_TAIL = np.geomspace(1e-9, 0.01, 200)
LEVELS = np.concatenate([_TAIL, np.linspace(0.01, 0.99, 5001), 1 - _TAIL[::-1]])


def assert_monotone(sampler):
    """On a dense grid, and through runs of neighbouring doubles."""
    starts = np.random.default_rng(0).random((300, 1))
    u = np.sort(
        np.r_[np.linspace(0, 1, 50_001), LEVELS, (starts + 2.0**-53 * np.arange(50)).ravel()]
    )
    x = sampler.ppf(u)
    assert np.all(x[1:] >= x[:-1])
    x = x[1:-1]
    x = np.sort(np.r_[x, np.nextafter(x, inf), np.nextafter(x, -inf)])
    assert np.all(np.diff(sampler.cdf(x)) >= 0)


def assert_accurate(sampler, cdf, log_normalizer=None, accuracy=ACCURACY, ulps=2):
    """The true CDF is allowed the rounding of x, by some units in the last place."""
    x = sampler.ppf(LEVELS)
    lower, upper = sampler.target.domain
    assert np.all((lower < x) & (x < upper))
    with np.errstate(all="ignore"):
        rounding = ulps * np.spacing(np.abs(x))
        below, above = (cdf(np.clip(x + side * rounding, lower, upper)) for side in (-1, 1))
    for ours in LEVELS, sampler.cdf(x):
        assert np.maximum(below - ours, ours - above).max() <= accuracy
    if log_normalizer is not None:
        assert abs(sampler.log_normalizer - log_normalizer) <= 10 * accuracy
    assert_monotone(sampler)


@pytest.mark.parametrize(
    ("target", "reference"),
    [
        (Normal(3, 2), stats.norm(3, 2)),
        (Normal(1e9), stats.norm(1e9)),
        (Normal(domain=(30, inf)), stats.truncnorm(30, inf)),
        (Gamma(2, 1e-200), stats.gamma(2, scale=1e-200)),
        (Gamma(1.001), stats.gamma(1.001)),
        (Gamma(0.05), stats.gamma(0.05)),
        (cars_rs.Beta(0.5, 0.2), stats.beta(0.5, 0.2)),
        (cars_rs.Laplace(1, 2), stats.laplace(1, 2)),
        (cars_rs.StudentT(0.3), stats.t(0.3)),
        (cars_rs.GeneralizedNormal(1.3), stats.gennorm(1.3)),
        (cars_rs.GeneralizedNormal(20), stats.gennorm(20)),
        (cars_rs.LogNormal(0, 30), stats.lognorm(30)),
    ],
    ids=lambda each: each.dist.name if hasattr(each, "dist") else repr(each),
)
def test_families_against_closed_forms(target, reference):
    median = reference.median()
    assert_accurate(
        Sampler(target), reference.cdf, target.logpdf(median) - reference.logpdf(median)
    )


def assert_agrees_with_mpmath(name, parameters, domain, digits):
    sampler = Sampler(getattr(cars_rs, name)(*parameters, domain=domain))
    levels = np.array([1e-9, 1e-5, 0.02, 0.4, 0.8, 1 - 1e-4, 1 - 1e-9])
    x = sampler.ppf(levels)
    with mp.workdps(digits):
        law = law_of(name, parameters)
    # x = exp(y) magnifies the rounding of y.
    ulps = 4 if law.variable is IDENTITY else 4 + np.abs(np.log(np.abs(x)))
    around = np.r_[x - ulps * np.spacing(np.abs(x)), x + ulps * np.spacing(np.abs(x))]
    if name == "GeneralizedNormal":
        # Knots for the quadrature, which would step over the cliffs of a plateau.
        cliffs = np.outer([-1, 1], [1 - 1e-4, 1 - 1e-10, 1, 1 + 1e-10, 1 + 1e-4])
        around = np.r_[around, parameters[1] + parameters[2] * cliffs.ravel()]
    exact = quadrature_cdf(
        around, law.log_density, law.mode, sampler.target.domain, law.variable, digits
    )
    for ours in levels, sampler.cdf(x):
        error = np.maximum(exact[: x.size] - ours, ours - exact[x.size : 2 * x.size])
        assert error.max() <= ACCURACY, (parameters, domain)
    assert_monotone(sampler)


@pytest.mark.parametrize(("name", "parameters", "domain"), HARD, ids=str)
def test_hard_families_against_mpmath(name, parameters, domain):
    assert_agrees_with_mpmath(name, parameters, domain, 250 if domain[1] == 1e-200 else 60)


@pytest.mark.parametrize("name", PARAMETERS)
def test_random_truncated_families_against_mpmath(name):
    rng = np.random.default_rng(1)
    for _ in range(4):
        parameters = random_parameters(name, rng, 1)
        assert_agrees_with_mpmath(name, parameters, random_domain(name, parameters, rng, 60), 60)


# name: (logpdf of z, options, reference)
CONCAVE = {
    "normal": (lambda z: -z * z / 2, {}, stats.norm()),
    "kink": (lambda z: -abs(z), {}, stats.laplace()),
    "cliff": (lambda z: z - math.exp(z), {}, stats.gumbel_l()),
    "at a wall": (lambda z: -z, {"domain": (0, inf)}, stats.expon()),
    "vanishing at a wall": (
        lambda z: 0.3 * math.log(z) - z,
        {"domain": (0, inf)},
        stats.gamma(1.3),
    ),
    "hidden walls": (lambda z: 0.0 if abs(z) < 1 else -inf, {}, stats.uniform(-1, 2)),
    "pole": (lambda z: -0.7 * math.log(z) - z, {"transform": "log"}, stats.gamma(0.3)),
    "heavy tails": (lambda z: -math.log1p(z * z), {"transform": "asinh"}, stats.cauchy()),
}


@pytest.mark.parametrize("name", CONCAVE)
def test_log_concave_functions_at_random_scales(name):
    logpdf, options, reference = CONCAVE[name]
    rng, median = np.random.default_rng(2), reference.median()
    for sampling in {}, {"nodes": 3}, {"method": "ars"}, {"nodes": 500}:
        scale = 1.0 if name == "heavy tails" else 10 ** rng.uniform(-6, 6)
        density = Density(lambda x, scale=scale: logpdf(x / scale), x0=scale / 3, **options)
        constant = logpdf(median) - reference.logpdf(median) + math.log(scale)
        assert_accurate(
            Sampler(density, **sampling), lambda x, s=scale: reference.cdf(x / s), constant
        )


# These two have no primitive as accurate as the quantiles.
@pytest.mark.parametrize(
    "name", [name for name in CASES if name not in ("two modes", "nonsense far out")]
)
def test_any_shape_at_random_scales(name):
    case, rng = CASES[name], np.random.default_rng(3)
    with np.errstate(all="ignore"):
        first, last = case.primitive(np.clip(np.array(case.domain, float), -1e100, 1e100))
    # A power of two keeps the function's own rounding of x out of it.
    for scale in 1.0, *2.0 ** rng.integers(-30, 30, 2):
        sampler = Sampler(case.density(scale=scale, vectorized=True))
        assert_accurate(
            sampler, lambda x, s=scale: (case.primitive(x / s) - first) / (last - first)
        )


def test_two_modes_against_mpmath():
    sampler = Sampler(Density(lambda x: 4 * x**2 - x**4 + x, log_concave=False))

    def mass_below(x):
        return mp.quad(lambda t: mp.exp(4 * t**2 - t**4 + t), np.linspace(-6, x, 13).tolist())

    total = mass_below(6)
    assert abs(sampler.log_normalizer - mp.log(total)) < 1e-10
    for u in 1e-9, 1e-4, 0.03, 0.06, 0.5, 1 - 1e-4, 1 - 1e-9:
        assert abs(mass_below(sampler.ppf(u)) / total - u) < ACCURACY


@pytest.mark.parametrize(
    "reference",
    [
        stats.cauchy(),
        stats.pareto(0.2),
        stats.arcsine(),
        stats.dweibull(0.5),
        stats.triang(0.3),
        stats.levy(),
    ],
    ids=lambda each: each.dist.name,
)
def test_scipy_distributions_have_a_unit_integral(reference):
    assert_accurate(Sampler(reference), reference.cdf, 0.0)


@pytest.mark.parametrize("kind", ["linear", "step"])
@pytest.mark.parametrize("name", TABLES)
def test_tables_whole_and_truncated(name, kind):
    x, pdf = (np.asarray(column, float) for column in TABLES[name])
    pdf = pdf if kind == "linear" else pdf[1:] + pdf[:-1]
    primitive, span = table_primitive(x, pdf, kind), x[-1] - x[0]
    for domain in (x[0], x[-1]), (x[0] + 0.21 * span, x[0] + 0.9 * span):
        first, last = primitive(np.array(domain))
        sampler = Sampler(Density.from_table(x, pdf, kind=kind, domain=domain))
        assert_accurate(
            sampler,
            lambda at, a=first, b=last: (primitive(at) - a) / (b - a),
            math.log(last - first),
        )


@pytest.mark.parametrize(
    ("target", "support"),
    [
        (Gamma(2), (0, inf)),
        (Normal(domain=(-1, 2)), (-1, 2)),
        (lambda x: -x * x, (-inf, inf)),
        (Density.from_pdf(lambda x: math.exp(-x * x)), (-inf, inf)),
        (Density.from_pdf(lambda x: max(1 - x * x, 0)), (-1, 1)),
        (Density(lambda x: -x if x > 2 else -inf), (2, inf)),
        (Density.from_table([0, 1, 2, 3, 4], [0, 0, 1, 0, 0]), (1, 3)),
    ],
)
def test_the_ends_and_what_lies_outside(target, support):
    sampler = Sampler(target)
    assert_array_equal(sampler.ppf([0, 1, -1e-9, 1.5, nan]), [*support, nan, nan, nan])
    assert_array_equal(sampler.cdf([-inf, *support, inf, nan]), [0, 0, 1, 1, nan])


def test_shapes_and_types_follow_the_argument():
    sampler = Sampler(Normal())
    assert isinstance(sampler.ppf(0.5), float) and isinstance(sampler.cdf(0), float)
    u = np.full((2, 3), 0.5, np.float32).T
    assert sampler.ppf(u).shape == (3, 2) and np.all(u == 0.5)
    assert sampler.cdf([]).shape == (0,)
    with pytest.raises(TypeError, match="u must be"):
        sampler.ppf("half")


def cauchy_pdf(x):
    return 1 / (1 + x * x)


def normal_logpdf(x):
    return -x * x / 2


@pytest.mark.parametrize("earlier", [0, 5, 5000])
@pytest.mark.parametrize(
    "target",
    [Gamma(2), Density(normal_logpdf), Density.from_pdf(cauchy_pdf)],
    ids=["family", "log", "pdf"],
)
def test_they_change_nothing_and_survive_copies(target, earlier):
    sampler = Sampler(target, rng=4)
    sampler.sample(earlier)
    untouched = copy.deepcopy(sampler)
    x = sampler.ppf(LEVELS)
    assert sampler.stats == untouched.stats
    assert_array_equal(sampler.nodes, untouched.nodes)
    assert_array_equal(pickle.loads(pickle.dumps(sampler)).ppf(LEVELS), x)
    assert_array_equal(sampler.sample(3000), untouched.sample(3000))
    for child in *sampler.spawn(1), *untouched.spawn(1):
        assert np.abs(child.cdf(x) - LEVELS).max() < ACCURACY


def test_threads_share_one_build():
    points = []
    sampler = Sampler(lambda x: points.append(x) or -x * x / 2)
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(sampler.ppf, [LEVELS] * 8))
    built = len(points)
    assert np.abs(special.ndtr(results) - LEVELS).max() < ACCURACY
    sampler.cdf(0)
    assert len(points) == built < 4000


def test_a_density_that_is_not_log_concave_is_refused_for_good():
    sampler = Sampler(lambda x: np.logaddexp(-x * x / 2, -((x - 40) ** 2) / 2))
    for call in lambda: sampler.ppf(0.5), sampler.sample:
        with pytest.raises(NotLogConcaveError):
            call()


def test_a_spike_that_the_integration_meets_is_surveyed():
    asked = []

    def pdf(x, place):
        asked.append(x)
        return math.exp(-x * x / 2) + 1e6 * math.exp(-(((x - place) / 1e-7) ** 2) / 2)

    plain = Sampler(Density.from_pdf(pdf, params=(1e3,), domain=(-9, 9)), rng=5)
    plain.sample(100)
    surveyed = len(asked)
    plain.ppf(0.5)
    place = next(
        x for x in asked[surveyed:] if 0.2 < x < 1 and np.abs(plain.nodes - x).min() > 1e-5
    )
    sampler = Sampler(Density.from_pdf(pdf, params=(place,), domain=(-9, 9)), rng=5)
    sampler.sample(100)
    with pytest.warns(SurveyWarning):
        assert sampler.log_normalizer == pytest.approx(
            math.log(1.1 * math.sqrt(math.tau)), abs=1e-9
        )


@pytest.mark.parametrize("log_concave", [True, False])
@pytest.mark.parametrize(
    ("logpdf", "accuracy"),
    [(lambda x: float(np.float32(-x * x / 2)), 1e-7), (lambda x: 1e9 - x * x / 2, 1e-6)],
    ids=["float32", "large constant"],
)
def test_noise_limits_the_accuracy_and_costs_little(logpdf, accuracy, log_concave):
    points = []
    sampler = Sampler(Density(lambda x: points.append(x) or logpdf(x), log_concave=log_concave))
    assert_accurate(sampler, special.ndtr, accuracy=accuracy)
    assert len(points) < 100_000


def test_too_much_detail_is_warned_of_with_a_true_figure():
    x = np.linspace(0, 1, 200_001)
    pdf = 1 + 3e-5 * np.random.default_rng(6).normal(size=x.size)
    sampler = Sampler(
        Density.from_pdf(lambda at: np.interp(at, x, pdf), domain=(0, 1), vectorized=True)
    )
    with pytest.warns(RuntimeWarning, match=r"about \de-\d") as caught:
        found = sampler.cdf(x)
    exact = integrate.cumulative_trapezoid(pdf, x, initial=0)
    figure = float(str(caught[0].message).split("about ")[1].split(":")[0])
    assert np.abs(found - exact / exact[-1]).max() < figure
