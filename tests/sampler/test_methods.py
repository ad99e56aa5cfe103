"""What each method promises about its nodes, envelope, squeeze and counts."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special

from cars_rs import Density, Gamma, Normal, Sampler
from validation import pvalues
from validation.battery import THRESHOLD

METHODS = ["cars", "cars-eager", "ars", "rs"]
PATHS = pytest.mark.parametrize("sequential", [False, True], ids=["table", "sequential"])
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=100)

# The paper's example: exp(-x**2), whose integral is sqrt(pi).
PAPER_NODES = [-1.5, -1, 1.8]
PAPER_DENSITY = Density(lambda x: -x * x, lambda x: -2 * x)
PAPER_NORMAL = Normal(0, math.sqrt(0.5))
BEST_RATE = 0.88623


def log_area(sampler):
    return sampler.log_normalizer_bounds[1]


def paper_rate(sampler, target):
    """The paper's c_pi / c_t, whatever constant the target's log-density carries."""
    return math.sqrt(math.pi) * math.exp(target.logpdf(0.0) - log_area(sampler))


@dataclass
class Concave:
    """A power of the distance from a centre, a kink and a soft step, in units of ``scale``."""

    centre: float
    scale: float
    power: float
    kink: float
    step: float
    offset: float

    def __call__(self, x):
        z = (x - self.centre) / self.scale
        bend = self.kink * np.abs(z - 0.5) + self.step * np.logaddexp(0, z)
        return self.offset - np.abs(z) ** self.power - bend

    def slope(self, x):
        z = (x - self.centre) / self.scale
        bend = self.kink * np.sign(z - 0.5) + self.step * special.expit(z)
        return (-self.power * np.sign(z) * np.abs(z) ** (self.power - 1) - bend) / self.scale

    def at(self, z):
        return self.centre + self.scale * np.asarray(z, float)


@st.composite
def concave_targets(draw):
    """A concave function, and a `Density` of it, truncated or not, with a derivative or not."""
    function = Concave(
        centre=draw(st.floats(-100, 100)),
        scale=10 ** draw(st.floats(-2, 2)),
        power=draw(st.floats(1, 4)),
        kink=draw(st.floats(0, 3)),
        step=draw(st.floats(0, 3)),
        offset=draw(st.floats(-1000, 1000)),
    )
    lower = draw(st.just(-math.inf) | st.floats(-4, 1))
    upper = draw(st.just(math.inf) | st.floats(1.5, 4))
    slope = draw(st.sampled_from([function.slope, None]))
    domain = tuple(function.at([lower, upper]))
    return function, Density(function, slope, domain=domain, vectorized=True)


def assert_sandwiched(sampler, x, exact):
    slack = 1e-9 * (1 + np.abs(exact))
    assert np.all(sampler.log_squeeze(x) <= exact + slack)
    assert np.all(exact <= sampler.log_envelope(x) + slack)


@seeded
@given(
    concave_targets(),
    st.sampled_from(METHODS),
    st.none() | st.integers(3, 40),
    st.sampled_from([0, 1, 30, 1000]),
)
def test_squeeze_and_envelope_bound_any_concave_function(pair, method, nodes, draws):
    function, target = pair
    sampler = Sampler(target, method=method, nodes=nodes, rng=1)
    sampler.sample(draws)
    lower, upper = np.clip(target.domain, *function.at([-60, 60]))
    x = np.concatenate([function.at(np.linspace(-8, 8, 2001)), np.linspace(lower, upper, 501)])
    x = np.concatenate([x[(lower < x) & (x < upper)], sampler.nodes])
    assert_sandwiched(sampler, x, function(x))

    peak = function(x).max()
    kinks = [point for point in function.at([-4, 0, 0.5, 4]) if lower < point < upper]
    area, _ = integrate.quad(lambda x: math.exp(function(x) - peak), lower, upper, points=kinks)
    least, most = sampler.log_normalizer_bounds
    assert least - 1e-6 <= peak + math.log(area) <= most + 1e-6


@seeded
@given(st.floats(-1, 4), st.floats(-3, 3), st.none() | st.integers(2, 200), st.integers(0, 5))
def test_squeeze_and_envelope_bound_any_gamma(log_shape, log_scale, nodes, log_draws):
    shape, scale = 10**log_shape, 10**log_scale
    target = Gamma(shape, scale)
    sampler = Sampler(target, nodes=nodes, rng=2)
    sampler.sample(10**log_draws)
    x = scale * special.gammaincinv(shape, special.expit(np.linspace(-20, 20, 1001)))
    constant = target.logpdf(shape * scale) - (shape - 1) * math.log(shape * scale) + shape
    assert_sandwiched(sampler, x, constant + (shape - 1) * np.log(x) - x / scale)
    least, most = sampler.log_normalizer_bounds
    assert least - 1e-8 <= constant + math.lgamma(shape) + shape * math.log(scale) <= most + 1e-8


@seeded
@given(
    concave_targets(),
    st.sampled_from([("cars", False), ("cars", True), ("cars-eager", True)]),
    st.integers(3, 20),
)
def test_cars_keeps_its_count_and_never_raises_its_area(pair, path, nodes):
    method, sequential = path
    sampler = Sampler(pair[1], method=method, nodes=nodes, sequential=sequential, rng=3)
    areas = [log_area(sampler)]
    for size in [1] * 20 + [100] + ([] if sequential else [3000, 30_000]):
        sampler.sample(size)
        assert sampler.nodes.size == nodes
        assert np.all(np.diff(sampler.nodes) > 0)
        areas.append(log_area(sampler))
    assert np.diff(areas).max() <= 1e-12 * (1 + abs(areas[0]))


def test_envelope_is_the_lowest_tangent_and_squeeze_is_the_chords():
    sampler = Sampler(PAPER_DENSITY, nodes=[1.8, -1.5, -1])
    nodes, x = np.array(PAPER_NODES), np.linspace(-5, 5, 1000)

    def envelope(x):
        return np.min([node * (node - 2 * x) for node in nodes], axis=0)

    def squeeze(x):
        return np.interp(x, nodes, -(nodes**2), -np.inf, -np.inf)

    np.testing.assert_array_equal(sampler.nodes, nodes)
    np.testing.assert_allclose(sampler.log_envelope(x), envelope(x), atol=1e-12)
    np.testing.assert_allclose(sampler.log_squeeze(x), squeeze(x), atol=1e-12)
    least, _ = integrate.quad(lambda x: np.exp(squeeze(x)), -1.5, 1.8, points=[-1])
    most, _ = integrate.quad(lambda x: np.exp(envelope(x)), -30, 30, points=[-1.25, 0.4])
    np.testing.assert_allclose(sampler.log_normalizer_bounds, np.log([least, most]), rtol=1e-9)


@PATHS
@pytest.mark.parametrize("target", [PAPER_DENSITY, PAPER_NORMAL], ids=["python", "built-in"])
def test_cars_reaches_the_best_three_nodes(target, sequential):
    sampler = Sampler(target, nodes=PAPER_NODES, sequential=sequential, rng=4)
    sampler.sample(10**6)
    assert 0.997 * BEST_RATE <= paper_rate(sampler, target) <= BEST_RATE + 1e-5
    np.testing.assert_allclose(sampler.nodes, [-1, 0, 1], atol=0.15)
    # The starting nodes waste thousands of proposals, so the count begins once they have moved.
    # The tolerance is the 0.3% above, and six standard errors.
    before = sampler.stats.proposals
    sampler.sample(10**6)
    assert 10**6 / (sampler.stats.proposals - before) == pytest.approx(BEST_RATE, rel=0.005)


@PATHS
def test_rs_never_moves_and_accepts_at_the_ratio_of_the_areas(sequential):
    sampler = Sampler(PAPER_NORMAL, method="rs", nodes=PAPER_NODES, sequential=sequential, rng=5)
    nodes, rate = sampler.nodes.copy(), paper_rate(sampler, PAPER_NORMAL)
    sampler.sample(10**6)
    np.testing.assert_array_equal(sampler.nodes, nodes)
    assert sampler.stats.swaps == 0
    assert pvalues.binomial(sampler.stats.samples, sampler.stats.proposals, rate) >= THRESHOLD


def test_ars_gains_a_node_for_each_rejection_and_loses_none():
    sampler = Sampler(PAPER_DENSITY, method="ars", nodes=PAPER_NODES, rng=6)
    for size in 1, 10, 100, 5000:
        nodes, area = sampler.nodes.copy(), log_area(sampler)
        sampler.sample(size)
        assert sampler.nodes.size == 3 + sampler.stats.proposals - sampler.stats.samples
        assert set(nodes) <= set(sampler.nodes)
        assert log_area(sampler) <= area + 1e-12
    assert sampler.stats.swaps == 0
    assert paper_rate(sampler, PAPER_DENSITY) > 0.99


def single_steps(method):
    """(nodes before, nodes after, the draw, proposals, swaps) for single draws of fresh runs."""
    for seed in range(20):
        sampler = Sampler(
            PAPER_DENSITY, method=method, nodes=PAPER_NODES, sequential=True, rng=seed
        )
        for _ in range(100):
            nodes = sampler.nodes.copy()
            proposals, swaps = sampler.stats.proposals, sampler.stats.swaps
            draw, stats = sampler.sample(), sampler.stats
            yield nodes, sampler.nodes, draw, stats.proposals - proposals, stats.swaps - swaps


def test_cars_swaps_only_rejected_points_and_only_for_the_nearest_node():
    single_swaps = 0
    for before, after, draw, proposals, swaps in single_steps("cars"):
        assert swaps <= proposals - 1
        assert draw not in after
        assert (swaps == 0) == np.array_equal(before, after)
        if swaps == 1:
            (new,), (old,) = set(after) - set(before), set(before) - set(after)
            assert old == before[np.abs(before - new).argmin()]
            single_swaps += 1
    assert single_swaps > 20


def test_eager_cars_swaps_an_accepted_point_exactly_when_the_area_falls():
    def area(nodes):
        if not nodes[0] < 0 < nodes[-1]:
            return math.inf
        ends = [-math.inf, *(nodes[1:] + nodes[:-1]) / 2, math.inf]
        heights = np.exp(nodes * (nodes - 2 * np.array([ends[:-1], ends[1:]])))
        return ((heights[0] - heights[1]) / (2 * nodes)).sum()

    outcomes = set()
    for before, after, draw, proposals, swaps in single_steps("cars-eager"):
        if proposals == 1:
            candidate = before.copy()
            candidate[np.abs(before - draw).argmin()] = draw
            better = area(candidate) < area(before)
            np.testing.assert_array_equal(after, candidate if better else before)
            outcomes.add(swaps)
    assert outcomes == {0, 1}


@PATHS
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("vectorized", [False, True])
def test_stats_count_draws_and_evaluations(method, sequential, vectorized):
    points = []

    def logpdf(x):
        points.append(np.size(x))
        return -x * x

    target = Density(logpdf, vectorized=vectorized)
    sampler = Sampler(target, method=method, nodes=8, sequential=sequential, rng=7)
    sampler.sample()
    sampler.sample((100, 200))
    sampler.sample(0)
    stats = sampler.stats
    assert stats.samples == 20_001
    assert stats.proposals > stats.samples
    assert stats.acceptance_rate == stats.samples / stats.proposals
    assert stats.evaluations == sum(points)
