"""A distribution object needs no flag: every one of SciPy's, and any with a pdf or a logpdf."""

import copy
import math
import pickle
import statistics
from math import inf
from types import SimpleNamespace

import cloudpickle
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import special, stats

from cars_rs import Density, NotLogConcaveError, Sampler, sample
from tests.oracle.fit import assert_fits, assert_uniform, bins_of
from tests.oracle.shapes import bins_from, normal_mixture
from validation import distributions

QUICK = [each for each in distributions.EXAMPLES if each[0] not in distributions.SLOW]


@pytest.mark.parametrize(("name", "shapes"), QUICK, ids=[name for name, _ in QUICK])
def test_scipys_examples(name, shapes):
    """``make validate`` has the slow ones, more places and a million draws."""
    distributions.check(name, shapes, seed=0, draws=30_000)


def test_a_circular_distribution_needs_a_domain():
    with pytest.raises(ValueError, match=r"no finite integral|rough"):
        sample(stats.vonmises(4), 10, rng=1)
    density = Density.from_scipy(stats.vonmises(4), domain=(-math.pi, math.pi))
    assert_fits(sample(density, 20_000, rng=1), bins_of(stats.vonmises_line(4)))


class Arcsine:
    def pdf(self, x):
        assert type(x) is float
        return 1 / math.sqrt(x * (1 - x))

    def support(self):
        return 0, 1


class Cauchy:
    def logpdf(self, x):
        return -math.log1p(x * x)

    def pdf(self, x):
        raise AssertionError("the logarithm reaches further, so it is preferred")


class Parabola:
    def pdf(self, x):
        return 1 - x * x if abs(x) < 1 else 0


_DATA = np.r_[np.linspace(1000, 1003, 20), np.linspace(1020, 1021, 10)]
_KDE = stats.gaussian_kde(_DATA, bw_method=0.1)
_HISTOGRAM = stats.rv_histogram(([3, 0, 1, 8, 2], np.arange(6.0)))
OBJECTS = {
    "pdf and support": (Arcsine(), bins_of(stats.arcsine())),
    "logpdf": (Cauchy(), bins_of(stats.cauchy())),
    "no support": (Parabola(), bins_of(stats.beta(2, 2, -1, 2))),
    "support as a pair": (SimpleNamespace(pdf=abs, support=(0, 1)), bins_of(stats.beta(2, 1))),
    "standard library": (statistics.NormalDist(30, 2), bins_of(stats.norm(30, 2))),
    "histogram": (_HISTOGRAM, bins_from(_HISTOGRAM.cdf, (0, 5), [1, 2])),
    "kernel estimate": (
        _KDE,
        normal_mixture([(1, x, math.sqrt(_KDE.covariance.item())) for x in _DATA], True).bins(),
    ),
    "mixture": (
        stats.Mixture([stats.Normal(), stats.Normal(mu=40, sigma=2)], weights=[0.3, 0.7]),
        normal_mixture([(0.3, 0, 1), (0.7, 40, 2)], True).bins(),
    ),
}


@pytest.mark.parametrize(("dist", "bins"), OBJECTS.values(), ids=OBJECTS)
def test_an_object_is_a_target_and_can_be_stored(dist, bins):
    draws = sample(dist, 50_000, rng=2)
    assert_fits(draws, bins)
    density = copy.deepcopy(pickle.loads(cloudpickle.dumps(Density.from_scipy(dist))))
    assert_array_equal(sample(density, 50_000, rng=2), draws)


def test_an_object_can_be_truncated():
    density = Density.from_scipy(Arcsine(), domain=(0.25, 7))
    assert repr(density) == "Density.from_pdf(Arcsine.pdf, domain=(0.25, 7.0))"
    assert density.domain == (0.25, 1)
    assert_fits(sample(density, 20_000, rng=3), bins_of(stats.arcsine(), (0.25, 1)))


def test_an_object_takes_a_transform_that_loses_nothing():
    draws = sample(Density.from_scipy(Arcsine(), transform="logit"), 20_000, rng=4)
    assert_fits(draws, bins_of(stats.arcsine()))
    with pytest.raises(ValueError, match="cuts the support"):
        Density.from_scipy(Cauchy(), transform="log")


def test_a_callable_object_stays_a_log_density():
    class Both(Cauchy):
        def __call__(self, x):
            return -x * x / 2

    assert_fits(sample(Both(), 20_000, rng=5), bins_of(stats.norm()))
    assert_fits(sample(Density.from_scipy(Both()), 20_000, rng=5), bins_of(stats.cauchy()))


@pytest.mark.parametrize(
    "draw",
    [
        lambda: sample(stats.cauchy(), 1000, nodes=10),
        lambda: sample(Cauchy(), 1000, method="ars"),
        lambda: Sampler(stats.cauchy(), sequential=True).sample(1000),
        lambda: sample(stats.cauchy([0, 1]), (1000, 2)),
        lambda: sample(Density.from_scipy(stats.cauchy(), domain=([0, 1], inf)), (1000, 2)),
        lambda: sample(Density.from_scipy(stats.dweibull(2), transform="asinh"), 1000),
        lambda: sample(Density.from_scipy(stats.cauchy(), log_concave=True), 1000),
    ],
    ids=["nodes", "method", "sequential", "parameters", "domains", "transform", "claim"],
)
def test_what_keeps_an_object_on_the_log_concave_path(draw):
    with pytest.raises(NotLogConcaveError):
        draw()


def test_arrays_of_parameters_may_have_any_shape_on_request():
    freedom = np.linspace(1, 5, 30)
    density = Density.from_scipy(stats.t(freedom), log_concave=False)
    assert_uniform(special.stdtr(freedom, sample(density, (300, 30), rng=6)))


def test_points_reach_the_survey():
    parts = [stats.Normal(), stats.Normal(mu=0.7312, sigma=1e-9)]
    density = Density.from_scipy(stats.Mixture(parts, weights=[0.9, 0.1]), points=[0.7312])
    bins = normal_mixture([(0.9, 0, 1), (0.1, 0.7312, 1e-9)], True).bins()
    assert_fits(sample(density, 20_000, rng=7), bins)


@pytest.mark.parametrize(
    ("dist", "kind", "message"),
    [
        (Arcsine, TypeError, "an instance"),
        (SimpleNamespace(cdf=abs), TypeError, "logpdf or pdf method"),
        (SimpleNamespace(pdf=[1, 2]), TypeError, "logpdf or pdf method"),
        (SimpleNamespace(pdf=abs, support=lambda: (1, 0)), ValueError, r"support.*got \(1, 0\)"),
        (SimpleNamespace(pdf=abs, support=lambda: (0, [1, 2])), ValueError, "support"),
        (SimpleNamespace(pdf=abs, support="positive"), TypeError, "support"),
        (stats.multivariate_normal([0, 0]), TypeError, "one variable"),
        (stats.gaussian_kde([[0, 1, 3], [1, 0, 5]]), TypeError, "one variable"),
        (stats.poisson(3), TypeError, "continuous"),
    ],
)
def test_what_is_no_distribution_is_refused(dist, kind, message):
    for use in sample, Density.from_scipy:
        with pytest.raises(kind, match=message):
            use(dist)
