"""The search finds any shape at any place and scale, and is not misled by rounding."""

import math
from math import inf

import numpy as np
import pytest
from scipy import special, stats

from cars_rs import Density, NotLogConcaveError, Sampler, sample
from tests.oracle.fit import assert_fits, bins_of

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
both_envelopes = pytest.mark.parametrize("tangents", [True, False], ids=["tangents", "secants"])

# name: (logpdf, dlogpdf, distribution), all of the standardised variable
SHAPES = {
    "normal": (lambda z: -z * z / 2, lambda z: -z, stats.norm()),
    "laplace": (lambda z: -abs(z), lambda z: -np.sign(z), stats.laplace()),
    "gumbel": (lambda z: z - np.exp(z), lambda z: 1 - np.exp(z), stats.gumbel_l()),
    "twentieth power": (lambda z: -(z**20), lambda z: -20 * z**19, stats.gennorm(20)),
    "hidden half line": (lambda z: np.where(z > 0, -z, -inf), lambda z: 0 * z - 1, stats.expon()),
}


@both_envelopes
@pytest.mark.parametrize("name", SHAPES)
def test_every_mode_and_scale(name, tangents):
    logpdf, dlogpdf, reference = SHAPES[name]
    rng = np.random.default_rng(1)
    scale = 10 ** rng.uniform(-9, 9, 3000)
    mode = np.minimum(scale * 10 ** rng.uniform(0, 9, 3000), 1e9) * rng.choice([-1, 1], 3000)
    density = Density(
        lambda x, m, s: logpdf((x - m) / s),
        (lambda x, m, s: dlogpdf((x - m) / s) / s) if tangents else None,
        params=(mode, scale),
        vectorized=True,
    )
    assert_fits((sample(density, rng=rng) - mode) / scale, bins_of(reference))


@pytest.mark.parametrize("shape", [3e9, 1e10, 1e12])
def test_cancellation_noise_does_not_cut_off_one_side(shape):
    """SciPy's normalised value is a small difference of terms near 1e11."""
    for scale in np.geomspace(1e3, 1e7, 8):
        reference = stats.gamma(shape, scale=scale)
        assert 0.3 < np.mean(sample(reference, 199, rng=2) > reference.median()) < 0.7


@both_envelopes
@pytest.mark.parametrize("count", [5, 8, 10])
def test_a_staircase_far_down_a_tail_is_not_refused(count, tangents):
    density = Density(
        lambda x: count * (np.log(special.expit(x)) + np.log(1 - special.expit(x))),
        (lambda x: count * (1 - 2 * special.expit(x))) if tangents else None,
    )
    assert_fits(special.expit(sample(density, 20_000, rng=3)), bins_of(stats.beta(count, count)))


@pytest.mark.parametrize(("lower", "width"), [(0, 10), (2, 3), (-1, 2), (-1, 1)])
def test_a_pole_at_the_end_of_a_scaled_interval(lower, width):
    reference = stats.beta(0.5, 0.5, lower, width)
    draws = sample(Density.from_scipy(reference, transform="logit"), 100_000, rng=4)
    assert_fits(draws, bins_of(reference))


@pytest.mark.parametrize(("place", "width"), [(6, 0.1), (20, 0.1), (-55, 1)])
def test_a_narrow_or_far_second_mode_is_refused(place, width):
    def logpdf(x):
        return np.logaddexp(-x * x / 2, -(((x - place) / width) ** 2) / 2 - math.log(width))

    with pytest.raises(NotLogConcaveError):
        sample(logpdf, 1000, rng=5)


@pytest.mark.parametrize("sequential", [False, True])
def test_a_loose_envelope_may_reach_where_the_function_overflows(sequential):
    sampler = Sampler(lambda x: 1e-3 * x - math.exp(x), nodes=3, sequential=sequential, rng=6)
    assert_fits(sampler.sample(20_000), bins_of(stats.loggamma(1e-3)))


def naive_logistic(x, a, b, k):
    p = 1 / (1 + np.exp(-(a * x + b)))
    return np.log(p) + k * np.log(1 - p)


@both_envelopes
@pytest.mark.parametrize("copies", [(), 20_000], ids=["bulk", "one each"])
@pytest.mark.parametrize(("a", "b", "k"), [(38.3, -2, 5), (34.3, 2, 1), (35.7, 0, 1)])
def test_a_node_on_a_staircase_is_not_trusted(a, b, k, copies, tangents):
    """The search's second point, x = 1, is where 1 - p has only a bit or two left."""
    density = Density(
        naive_logistic,
        (lambda x, a, b, k: a * (1 - (1 + k) * special.expit(a * x + b))) if tangents else None,
        params=(np.full(copies, a), b, k),
        vectorized=True,
    )
    draws = sample(density, 20_000, rng=7)
    assert_fits(special.expit(a * draws + b), bins_of(stats.beta(1, k)))


def test_a_node_among_subnormal_densities_is_not_trusted():
    reference = stats.laplace(0, 1 / 743.5)
    assert_fits(sample(reference, 20_000, rng=8), bins_of(reference))


def test_a_floor_under_the_density_is_refused_or_harmless():
    """With log(pdf + 1e-20), two nodes on the floor make a flat secant under the real density."""
    rng = np.random.default_rng(9)
    for mean, sd in zip(rng.normal(0, 0.1, 300), rng.uniform(0.07, 0.1, 300), strict=True):
        density = Density(
            lambda x, m, s: math.log(math.exp(-(((x - m) / s) ** 2) / 2) + 1e-20), params=(mean, sd)
        )
        try:
            draws = sample(density, 190, rng=rng)
        except NotLogConcaveError:
            continue
        assert stats.kstest((draws - mean) / sd, "norm").pvalue > 1e-8
