"""An unfit density gets a clear error and no draws; a user's exception passes through."""

import math
import re
import traceback
from math import inf, nan

import numpy as np
import pytest
from scipy import stats

import cars_rs
from cars_rs import Density, DensityError, NotLogConcaveError, Sampler
from tests.oracle.fit import assert_fits, bins_of

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
both_envelopes = pytest.mark.parametrize("tangents", [True, False], ids=["tangents", "secants"])
REAL = (-inf, inf)


def mixture(left, right, weight=0.5):
    def terms(x):
        return math.log(1 - weight) - (x - left) ** 2 / 2, math.log(weight) - (x - right) ** 2 / 2

    def logpdf(x):
        return np.logaddexp(*terms(x))

    def dlogpdf(x):
        return left - x + (right - left) * math.exp(terms(x)[1] - logpdf(x))

    return logpdf, dlogpdf, REAL


def student(df):
    return (
        lambda x: -(df + 1) / 2 * math.log1p(x * x / df),
        lambda x: -(df + 1) * x / (df + x * x),
        REAL,
    )


NOT_LOG_CONCAVE = {
    "cauchy": student(1),
    "student 5": student(5),
    "student 30": student(30),
    "mixture at -2 and 2": mixture(-2, 2),
    "mixture at -1.3 and 1.3": mixture(-1.3, 1.3),
    "mixture at 0 and 8": mixture(0, 8),
    "light second mode": mixture(0, -6, 0.001),
    "gamma 0.5": (lambda x: -0.5 * math.log(x) - x, lambda x: -0.5 / x - 1, (0, inf)),
    "gamma 0.95": (lambda x: -0.05 * math.log(x) - x, lambda x: -0.05 / x - 1, (0, inf)),
    "log-normal": (
        lambda x: -math.log(x) - math.log(x) ** 2 / 2,
        lambda x: -(1 + math.log(x)) / x,
        (0, inf),
    ),
    "pareto": (lambda x: -4 * math.log(x), lambda x: -4 / x, (1, inf)),
    "stretched exponential": (lambda x: -(x**0.9), lambda x: -0.9 * x**-0.1, (0, inf)),
    "convex on an interval": (lambda x: x * x, lambda x: 2 * x, (-1, 1)),
    "arcsine": (
        lambda x: -0.5 * math.log(x * (1 - x)),
        lambda x: (x - 0.5) / (x * (1 - x)),
        (0, 1),
    ),
    "ripples": (lambda x: math.sin(5 * x) - x * x / 2, lambda x: 5 * math.cos(5 * x) - x, REAL),
    "step": (lambda x: (x > 0.7) - x * x / 2, lambda x: -x, REAL),
    "hole in the support": (lambda x: -inf if 0.3 < x < 0.9 else -x * x / 2, lambda x: -x, REAL),
    "one heavy tail": (
        lambda x: -x * x / 2 if x < 4 else -8 - 16 * math.log(x / 4),
        lambda x: -x if x < 4 else -16 / x,
        REAL,
    ),
}

NO_FINITE_INTEGRAL = {
    "rising line": (lambda x: x, lambda x: 1.0, (0, inf)),
    "line on the real line": (lambda x: -x, lambda x: -1.0, REAL),
    "constant": (lambda x: 0.0, lambda x: 0.0, REAL),
    "constant on a half line": (lambda x: 3.0, lambda x: 0.0, (-inf, 2)),
    "logarithm": (math.log, lambda x: 1 / x, (0, inf)),
    "levels off": (lambda x: -np.logaddexp(0, -x), lambda x: 1 / (1 + np.exp(x)), REAL),
}


def density_of(row, tangents):
    logpdf, dlogpdf, domain = row
    return Density(logpdf, dlogpdf if tangents else None, domain=domain)


def test_the_errors_are_value_errors():
    assert issubclass(NotLogConcaveError, DensityError)
    assert issubclass(DensityError, ValueError)


@both_envelopes
@pytest.mark.parametrize("name", NOT_LOG_CONCAVE)
@pytest.mark.parametrize("size", [1000, 10**6])
def test_non_concavity_is_refused_in_one_call(name, size, tangents):
    for seed in range(5):
        with pytest.raises(NotLogConcaveError, match=r"\d"):
            cars_rs.sample(density_of(NOT_LOG_CONCAVE[name], tangents), size, rng=seed)


@both_envelopes
@pytest.mark.parametrize("name", NOT_LOG_CONCAVE)
@pytest.mark.parametrize("method", ["cars", "cars-eager", "ars", "rs"])
def test_non_concavity_is_refused_before_the_thousandth_single_draw(name, method, tangents):
    with pytest.raises(NotLogConcaveError):
        sampler = Sampler(density_of(NOT_LOG_CONCAVE[name], tangents), method=method, rng=1)
        for _ in range(1000):
            sampler.sample()


@both_envelopes
@pytest.mark.parametrize("name", ["cauchy", "student 30", "mixture at 0 and 8"])
@pytest.mark.parametrize("nodes", [3, 200, [-1.0, 0.1, 1.0]])
def test_non_concavity_is_refused_whatever_the_nodes(name, nodes, tangents):
    with pytest.raises(NotLogConcaveError):
        cars_rs.sample(density_of(NOT_LOG_CONCAVE[name], tangents), 1000, nodes=nodes, rng=2)


@both_envelopes
@pytest.mark.parametrize("name", ["cauchy", "student 5", "pareto"])
def test_heavy_tails_suggest_a_transform(name, tangents):
    with pytest.raises(NotLogConcaveError, match="transform"):
        cars_rs.sample(density_of(NOT_LOG_CONCAVE[name], tangents), 1000, rng=3)


@both_envelopes
@pytest.mark.parametrize("size", [None, 10**5])
@pytest.mark.parametrize("name", NO_FINITE_INTEGRAL)
def test_no_finite_integral(name, size, tangents):
    with pytest.raises(DensityError, match="integra"):
        cars_rs.sample(density_of(NO_FINITE_INTEGRAL[name], tangents), size, rng=4)


@both_envelopes
@pytest.mark.parametrize("size", [None, 10**5])
@pytest.mark.parametrize("factor", [50, 1e-6])
def test_wrong_sign(factor, size, tangents):
    row = (lambda x: factor * x * x, lambda x: 2 * factor * x, REAL)
    with pytest.raises(DensityError):
        cars_rs.sample(density_of(row, tangents), size, rng=5)


@pytest.mark.parametrize(
    "dlogpdf",
    [
        pytest.param(lambda x: -x, id="half"),
        pytest.param(lambda x: -4 * x, id="double"),
        pytest.param(lambda x: -2.2 * x, id="a tenth too much"),
        pytest.param(lambda x: 2 * x, id="wrong sign"),
        pytest.param(lambda x: 0.5 - 2 * x, id="shifted"),
        pytest.param(lambda x: 0.0, id="zero"),
        pytest.param(lambda x: -2 * x * math.exp(-x * x), id="of the density"),
    ],
)
@pytest.mark.parametrize("size", [1000, 10**6])
def test_wrong_derivative(dlogpdf, size):
    with pytest.raises(NotLogConcaveError, match="derivative"):
        cars_rs.sample(Density(lambda x: -x * x, dlogpdf), size, rng=6)


def test_nan_derivative():
    with pytest.raises(DensityError, match=r"derivative|dlogpdf"):
        cars_rs.sample(Density(lambda x: -x * x, lambda x: nan), 1000, rng=7)


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("dlogpdf", [None, lambda x: np.reciprocal(x) - 1])
def test_nan_suggests_a_domain(dlogpdf, vectorized):
    density = Density(lambda x: np.log(x) - x, dlogpdf, vectorized=vectorized)
    with pytest.raises(DensityError, match="domain"):
        cars_rs.sample(density, 1000, rng=8)


@pytest.mark.parametrize("value", [nan, inf])
def test_a_bad_value_is_reported_with_its_point(value):
    met = []

    def logpdf(x):
        if x > 2.5:
            met.append(x)
            return value
        return -x * x / 2

    with pytest.raises(DensityError, match=f"(?i){value}") as caught:
        cars_rs.sample(logpdf, 1000, rng=9)
    numbers = map(float, re.findall(r"\d+\.?\d*(?:e[-+]?\d+)?", str(caught.value)))
    assert any(math.isclose(number, x, rel_tol=1e-4) for number in numbers for x in met)


@pytest.mark.parametrize("domain", [REAL, (0, inf), (0, 1)])
def test_zero_everywhere_suggests_a_hint(domain):
    with pytest.raises(DensityError, match="x0"):
        cars_rs.sample(Density(lambda x: -inf, domain=domain), rng=10)


@pytest.mark.parametrize(
    "density",
    [
        Density(lambda x: math.exp(-x * x)),
        Density(lambda x: math.exp(-x * x), lambda x: -2 * x * math.exp(-x * x)),
        Density(stats.norm(3, 2).pdf, vectorized=True),
        Density(lambda x: x * math.exp(-x), domain=(0, inf)),
        Density(lambda x: math.exp(-x), domain=(0, inf)),
    ],
)
@pytest.mark.parametrize("size", [1000, 10**6])
def test_the_density_in_place_of_its_logarithm(density, size):
    with pytest.raises(DensityError, match="logarithm"):
        cars_rs.sample(density, size, rng=11)


def test_a_sampler_that_has_refused_keeps_refusing():
    broken = False
    sampler = Sampler(lambda x: nan if broken else -x * x / 2, nodes=3, rng=12)
    broken = True
    with pytest.raises(DensityError) as first:
        sampler.sample(10_000)
    broken = False
    for size in (None, 1, 10**5):
        with pytest.raises(DensityError) as again:
            sampler.sample(size)
        assert str(again.value) == str(first.value)


def test_spawning_does_not_escape_the_check_of_the_tails():
    density = density_of(NOT_LOG_CONCAVE["one heavy tail"], True)
    parent = Sampler(density, nodes=[-1, 0, 1], rng=13)
    with pytest.raises(NotLogConcaveError):
        parent.spawn(1)[0].sample(1000)


def test_a_refused_sampler_spawns_none_that_draws():
    density = density_of(NOT_LOG_CONCAVE["one heavy tail"], True)
    parent = Sampler(density, nodes=[-1, 0, 1], rng=14)
    with pytest.raises(NotLogConcaveError):
        parent.sample(1000)
    with pytest.raises(NotLogConcaveError):
        parent.spawn(1)[0].sample()


class Trouble(Exception):
    pass


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("culprit", ["logpdf", "dlogpdf"])
def test_a_users_exception_keeps_its_type_and_traceback_and_gains_a_note(culprit, vectorized):
    def troubled(x):
        raise Trouble("mine")

    functions = {"logpdf": lambda x: -x * x, "dlogpdf": lambda x: -2 * x, culprit: troubled}
    with pytest.raises(Trouble) as caught:
        cars_rs.sample(Density(**functions, x0=1.625, vectorized=vectorized), 10, rng=15)
    assert caught.value.args == ("mine",)
    assert traceback.extract_tb(caught.tb)[-1].name == "troubled"
    assert "1.625" in " ".join(caught.value.__notes__)


@pytest.mark.parametrize("error", [Trouble, KeyboardInterrupt, StopIteration, ValueError])
@pytest.mark.parametrize("options", [{}, {"nodes": 4}, {"method": "ars"}, {"method": "cars-eager"}])
def test_a_sampler_is_usable_after_an_exception_at_any_stage(options, error):
    fuse = inf

    def logpdf(x):
        nonlocal fuse
        fuse -= 1
        if fuse == 0:
            raise error
        return -x * x / 2

    draws = []
    for calls_until_trouble in (1, 2, 5, 13, 30):
        fuse = inf
        sampler = Sampler(logpdf, rng=calls_until_trouble, **options)
        fuse = calls_until_trouble
        with pytest.raises(error) as caught:
            sampler.sample(200_000)
        assert caught.type is error
        draws.append(sampler.sample(5000))
    assert_fits(np.concatenate(draws), bins_of(stats.norm()))


def test_an_exception_while_probing_the_tails_does_not_cancel_the_probe():
    logpdf, dlogpdf, _ = NOT_LOG_CONCAVE["one heavy tail"]
    armed = True

    def troubled(x):
        if armed and x > 3:
            raise Trouble
        return logpdf(x)

    sampler = Sampler(Density(troubled, dlogpdf), nodes=[-1, 0, 1], rng=16)
    with pytest.raises(Trouble):
        sampler.sample(1000)
    armed = False
    with pytest.raises(NotLogConcaveError):
        sampler.sample(1000)
