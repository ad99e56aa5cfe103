"""SciPy's distributions: users' subclasses, pickles, and transforms that cut the support."""

import copy
import math
import pickle
import subprocess
import sys
from math import inf

import cloudpickle
import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import cars_rs
from cars_rs import Density, Sampler, sample
from tests.oracle.fit import assert_fits, assert_uniform, bins_of


def pickled(value):
    return pickle.loads(cloudpickle.dumps(value))


class Shifted(stats.rv_continuous):
    def __init__(self, mean=0.0, **options):
        super().__init__(**options)
        self.mean_ = mean

    def _logpdf(self, x):
        return stats.norm.logpdf(x - self.mean_)

    def _cdf(self, x):
        return stats.norm.cdf(x - self.mean_)


class NeedsItsArgument(Shifted):
    def __init__(self, mean):
        super().__init__(mean)


@pytest.mark.parametrize("kind", [Shifted, NeedsItsArgument])
@pytest.mark.parametrize("mean", [-40.0, 5.0])
def test_an_unfrozen_subclass_keeps_its_attributes(kind, mean):
    density = Density.from_scipy(kind(mean))
    for target in kind(mean), density, pickled(density):
        assert_fits(sample(target, 20_000, rng=1), bins_of(stats.norm(mean)))


class WithMath(stats.rv_continuous):
    def _pdf(self, x):
        return math.exp(-x * x / 2) / math.sqrt(2 * math.pi)


class WithIf(stats.rv_continuous):
    def _pdf(self, x):
        return x if x < 1 else 2 - x


class WithShape(stats.rv_continuous):
    def _logpdf(self, x, k):
        return (k - 1) * math.log(x) - x - math.lgamma(k)


class WithSum(stats.rv_continuous):
    def _logpdf(self, x):
        return -np.sum([(x - 1) ** 2, (x + 1) ** 2]) / 4


class Constant(stats.rv_continuous):
    def _pdf(self, x):
        return 0.5


class Overflowing(stats.rv_continuous):
    """SciPy's quadrature for its median overflows."""

    def _pdf(self, x):
        return math.exp(-x) / (1 + math.exp(-x)) ** 2


class WithoutMedian(stats.rv_continuous):
    def _pdf(self, x):
        return np.exp(-x * x / 2)

    def _ppf(self, q):
        raise NotImplementedError


SUBCLASSES = {
    "math": (WithMath(), stats.norm()),
    "math, frozen": (WithMath()(-7, 0.01), stats.norm(-7, 0.01)),
    "if": (WithIf(a=0, b=2), stats.triang(0.5, 0, 2)),
    "shape": (WithShape(a=0, shapes="k")(3.5, scale=2), stats.gamma(3.5, scale=2)),
    "sum": (WithSum(), stats.norm()),
    "constant": (Constant(a=1, b=3), stats.uniform(1, 2)),
    "overflow": (Overflowing(), stats.logistic()),
    "no median": (WithoutMedian(), stats.norm()),
    "no median, far": (WithoutMedian()(12345.678, 0.01), stats.norm(12345.678, 0.01)),
    "no median, named": (WithoutMedian()(loc=-5432.1), stats.norm(-5432.1)),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SUBCLASSES)
def test_a_subclass_needs_neither_arrays_nor_a_median(name):
    dist, reference = SUBCLASSES[name]
    density = Density.from_scipy(dist)
    draws = sample(density, 50_000, rng=2)
    assert_fits(draws, bins_of(reference))
    assert_array_equal(sample(pickled(density), 50_000, rng=2), draws)
    assert "_logpdf" not in vars(getattr(dist, "dist", dist)), "the user's object was changed"


def test_a_scalar_subclass_takes_arrays_of_parameters():
    shapes = np.random.default_rng(3).uniform(1.5, 30, 2000)
    assert_uniform(stats.gamma.cdf(sample(WithShape(a=0, shapes="k")(shapes), rng=3), shapes))


def test_the_error_of_a_subclass_reaches_the_caller():
    class Broken(stats.rv_continuous):
        def _pdf(self, x):
            return math.exp(x) + "text"

    with pytest.raises(TypeError, match="unsupported operand"):
        sample(Broken(), 10, rng=4)


NORMAL = stats.Normal(mu=-3, sigma=2)
VARIABLES = {
    "normal": (NORMAL, stats.norm(-3, 2)),
    "standard": (stats.Normal(), stats.norm()),
    "shifted": (3 * NORMAL + 1, stats.norm(-8, 6)),
    "truncated": (stats.truncate(NORMAL, -1, 3), stats.truncnorm(1, 3, -3, 2)),
    "mixture": (stats.Mixture([NORMAL, stats.Normal(mu=-3, sigma=2)]), stats.norm(-3, 2)),
    "folded": (stats.abs(stats.Normal(mu=0, sigma=2)), stats.halfnorm(0, 2)),
    "exp and log": (stats.log(stats.exp(NORMAL)), stats.norm(-3, 2)),
    "order": (stats.order_statistic(NORMAL, r=2, n=2), stats.skewnorm(1, -3, 2)),
    "uniform": (stats.Uniform(a=1, b=4), stats.uniform(1, 3)),
}


@pytest.mark.parametrize("duplicate", [pickled, copy.deepcopy, copy.copy])
@pytest.mark.parametrize("name", VARIABLES)
def test_a_copy_of_a_random_variable_is_the_same_density(name, duplicate):
    variable, reference = VARIABLES[name]
    x = reference.ppf([0.01, 0.3, 0.9])
    for density in Density.from_scipy(variable), Density(variable.logpdf):
        assert_allclose(duplicate(density).logpdf(x), reference.logpdf(x))
    assert_fits(duplicate(Sampler(variable, rng=5)).sample(20_000), bins_of(reference))


def test_a_random_variable_is_the_same_in_another_process():
    densities = [Density.from_scipy(variable) for variable, _ in VARIABLES.values()]
    script = """
import pickle, sys, cars_rs
densities = pickle.load(sys.stdin.buffer)
pickle.dump([(repr(d), cars_rs.sample(d, 1000, rng=6)) for d in densities], sys.stdout.buffer)
"""
    output = subprocess.check_output(
        [sys.executable, "-c", script], input=cloudpickle.dumps(densities)
    )
    for density, (text, draws) in zip(densities, pickle.loads(output), strict=True):
        assert ".logpdf" in text
        assert_array_equal(draws, sample(density, 1000, rng=6))


@pytest.mark.parametrize("lower", [-inf, np.full(4, -inf)], ids=["one density", "many"])
def test_a_random_variable_is_the_same_on_dask(lower):
    density = Density.from_scipy(NORMAL, domain=(lower, inf))
    lazy = cars_rs.dask.sample(density, (5000, 4), chunks=(2500, 4), rng=7)
    assert_fits(pickled(lazy).compute(), bins_of(stats.norm(-3, 2)))


@pytest.mark.parametrize(
    ("dist", "domain", "transform", "message"),
    [
        (stats.cauchy(), None, "log", r"cuts off 0.5 of the mass .* domain=\(0, inf\)"),
        (stats.cauchy(), (-inf, 1), "log", "cuts off 0.67"),
        (stats.norm(0.9, 0.1), None, "logit", r"cuts off 0.16 .* domain=\(0, 1\)"),
        (stats.Normal(mu=0.9, sigma=0.1), None, "logit", "cuts off 0.16"),
        (stats.weibull_max(2, loc=1), None, "log", "cuts off 0.37"),
        (stats.norm(100, 1), (-inf, 0.01), "log", "cuts off 0.37"),
        (stats.norm([100, 1]), None, "log", r"cuts off 0.16 .* at index \[1\]"),
        (stats.cauchy(), ([0, -1, -inf], inf), "log", r"at index \[2\]"),
        (Overflowing(), None, "log", "cannot tell"),
    ],
)
def test_a_transform_may_not_cut_off_mass_unasked(dist, domain, transform, message):
    with pytest.raises(ValueError, match=message):
        Density.from_scipy(dist, domain=domain, transform=transform)


def test_a_cut_is_refused_just_when_it_holds_more_than_the_limit():
    rng = np.random.default_rng(8)
    for depth, scale in zip(rng.uniform(6, 8, 60), 10 ** rng.uniform(-6, 6, 60), strict=True):
        dist = stats.norm(depth * scale, scale)
        if math.erfc(depth / math.sqrt(2)) / 2 > 1e-12:
            with pytest.raises(ValueError, match="cuts off"):
                Density.from_scipy(dist, transform="log")
        else:
            assert Density.from_scipy(dist, transform="log").domain == (0, inf)


@pytest.mark.parametrize(
    ("dist", "domain", "transform", "reference"),
    [
        (stats.cauchy(), (0, inf), "log", stats.halfcauchy()),
        (stats.lognorm(1, -5), None, "log", stats.lognorm(1, -5)),
        (stats.beta(0.5, 0.5, -1, 3), None, "logit", stats.beta(0.5, 0.5, -1, 3)),
        (stats.norm(100, 1), None, "log", stats.norm(100, 1)),
        (stats.cauchy(), None, "asinh", stats.cauchy()),
    ],
)
def test_a_cut_that_was_asked_for_or_loses_nothing_is_made(dist, domain, transform, reference):
    density = Density.from_scipy(dist, domain=domain, transform=transform)
    assert_fits(sample(density, 20_000, rng=9), bins_of(reference))


def test_a_plain_density_is_cut_by_its_transform():
    density = Density(stats.cauchy().logpdf, vectorized=True, transform="log")
    assert_fits(sample(density, 20_000, rng=10), bins_of(stats.halfcauchy()))


@pytest.mark.parametrize("draw", [sample, lambda t: cars_rs.dask.sample(t, None).compute()])
def test_a_lazy_domain_is_checked_when_it_is_computed(draw):
    def density(*lower):
        domain = da.from_array(np.array(lower)), inf
        return Density.from_scipy(stats.cauchy(), domain=domain, transform="log")

    assert np.all(draw(density(0.0, 3.0)) > [0, 3])
    unasked = density(0.0, -inf)
    with pytest.raises(ValueError, match="cuts off"):
        draw(unasked)
