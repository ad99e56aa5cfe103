"""Every path and method passes the battery against SciPy's closed-form distributions."""

import itertools
import math
import zlib

import numpy as np
import pytest
from scipy import stats

import cars_rs
from cars_rs import Density, Gamma, Normal, Sampler
from cars_rs._core import BLOCK, LANES
from validation.battery import failures

# Enough that an empty tail of probability 1e-5 fails; test_power holds these sizes to that.
BULK_DRAWS = 2**21
# For paths that call Python for most draws.
SLOW_DRAWS = 2**18
FRESH_DRAWS = 2**17

METHODS = ["cars", "cars-eager", "ars", "rs"]
NORMAL, GAMMA = stats.norm(), stats.gamma(2, scale=2)
POSITIVE = (0, math.inf)


def gamma_logpdf(x):
    return math.log(x) - x / 2


def gamma_slope(x):
    return 1 / x - 0.5


def gamma_logpdf_of_array(x):
    return np.log(x) - x / 2


def normal_logpdf(x):
    return -x * x / 2


TARGETS = {
    "normal": (Normal(1, 3), stats.norm(1, 3)),
    "gamma": (Gamma(2, 2), GAMMA),
    "gamma in logs": (Gamma(0.5, 2), stats.gamma(0.5, scale=2)),
    "truncated": (Normal(domain=(0.5, 3)), stats.truncnorm(0.5, 3)),
    "tangents": (Density(gamma_logpdf, gamma_slope, domain=POSITIVE), GAMMA),
    "secants": (Density(gamma_logpdf, domain=POSITIVE), GAMMA),
    "normal tangents": (Density(normal_logpdf, lambda x: -x), NORMAL),
    "normal secants": (Density(normal_logpdf), NORMAL),
    "vectorized tangents": (
        Density(gamma_logpdf_of_array, gamma_slope, domain=POSITIVE, vectorized=True),
        GAMMA,
    ),
    "vectorized secants": (Density(normal_logpdf, vectorized=True), NORMAL),
}


@pytest.fixture
def rng(request):
    """A stream of its own for each test, fixed by the test's name."""
    return np.random.default_rng(zlib.crc32(request.node.name.encode()))


@pytest.mark.parametrize("nodes", [2, 3, 10, None])
@pytest.mark.parametrize("method", ["cars", "rs"])
@pytest.mark.parametrize("name", ["normal", "gamma", "gamma in logs", "truncated"])
def test_table_of_a_built_in(name, method, nodes, rng):
    target, reference = TARGETS[name]
    draws = cars_rs.sample(target, BULK_DRAWS, method=method, nodes=nodes, rng=rng)
    assert failures(draws, reference) == []


@pytest.mark.parametrize("method", ["cars", "rs"])
@pytest.mark.parametrize(
    ("name", "nodes"),
    [
        *itertools.product(["tangents", "secants", "normal secants"], [10, None]),
        *itertools.product(["vectorized tangents"], [2, 3, None]),
        *itertools.product(["vectorized secants"], [3, None]),
    ],
)
def test_table_of_a_python_density(name, nodes, method, rng):
    target, reference = TARGETS[name]
    draws = cars_rs.sample(target, BULK_DRAWS, method=method, nodes=nodes, rng=rng)
    assert failures(draws, reference) == []


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("name", "nodes"), [("normal", 2), ("gamma", 3), ("normal", 10), ("gamma", None)]
)
def test_sequential_built_in(name, nodes, method, rng):
    target, reference = TARGETS[name]
    sampler = Sampler(target, method=method, nodes=nodes, sequential=True, rng=rng)
    assert failures(sampler.sample(BULK_DRAWS), reference) == []


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("name", "nodes"), [("tangents", 3), ("normal secants", 3), ("secants", None)]
)
def test_sequential_python_density(name, nodes, method, rng):
    target, reference = TARGETS[name]
    sampler = Sampler(target, method=method, nodes=nodes, sequential=True, rng=rng)
    assert failures(sampler.sample(SLOW_DRAWS), reference) == []


@pytest.mark.parametrize("nodes", [3, 10, None])
def test_sample_gamma_on_two_threads(nodes, rng):
    draws = cars_rs.sample_gamma(2, 2, 4 * BULK_DRAWS, nodes, rng=rng, workers=2)
    assert failures(draws, GAMMA) == []


def test_sample_gaussian_on_two_threads(rng):
    draws = cars_rs.sample_gaussian(-2, 0.5, 4 * BULK_DRAWS, rng=rng, workers=2)
    assert failures(draws, stats.norm(-2, 0.5)) == []


@pytest.mark.parametrize("nodes", [3, 10, None])
def test_warm_sampler(nodes, rng):
    sampler = Sampler(Gamma(2, 2), nodes=nodes, rng=rng)
    sampler.sample(10**7)
    assert failures(sampler.sample(BULK_DRAWS), GAMMA) == []


@pytest.mark.parametrize("method", ["cars", "rs"])
def test_poor_starting_nodes(method, rng):
    draws = cars_rs.sample(Normal(), BULK_DRAWS, method=method, nodes=[-3, -2.5, 0.4], rng=rng)
    assert failures(draws, NORMAL) == []


@pytest.mark.parametrize(("name", "nodes"), [("gamma", 3), ("gamma", None), ("secants", None)])
def test_many_small_calls_on_one_sampler(name, nodes, rng):
    target, reference = TARGETS[name]
    sampler = Sampler(target, nodes=nodes, rng=rng)
    sizes = [1, 2, LANES - 1, LANES + 1, 100, BLOCK - 1, BLOCK, BLOCK + 1, 3000]
    calls = sizes * (BULK_DRAWS // sum(sizes) + 1)
    assert failures(np.concatenate([sampler.sample(size) for size in calls]), reference) == []


@pytest.mark.parametrize(("name", "nodes"), [("normal", 3), ("gamma", None), ("secants", None)])
def test_scalar_calls_on_one_sampler(name, nodes, rng):
    target, reference = TARGETS[name]
    sampler = Sampler(target, nodes=nodes, rng=rng)
    assert failures([sampler.sample() for _ in range(BULK_DRAWS)], reference) == []


# Each size gets its own hull and table. The sizes line up with the battery's positions, so a
# fault in the first draws of a call shows as one of position.
@pytest.mark.parametrize("size", [LANES, BLOCK, 8 * BLOCK, 64 * BLOCK])
@pytest.mark.parametrize("nodes", [3, None])
def test_many_fresh_calls(size, nodes, rng):
    calls = min(BULK_DRAWS // size, FRESH_DRAWS)
    draws = [cars_rs.sample_gamma(2, 2, size, nodes, rng=rng) for _ in range(calls)]
    assert failures(draws, GAMMA) == []


@pytest.mark.parametrize("name", ["normal", "gamma", "normal tangents", "secants"])
def test_one_draw_from_each_fresh_hull(name, rng):
    target, reference = TARGETS[name]
    draws = [cars_rs.sample(target, rng=rng) for _ in range(FRESH_DRAWS)]
    assert failures(draws, reference) == []


@pytest.mark.parametrize("method", METHODS)
def test_one_draw_from_each_fresh_hull_of_poor_nodes(method, rng):
    target, nodes = Normal(), [-3, -2.5, 0.4]
    draws = [
        cars_rs.sample(target, method=method, nodes=nodes, rng=rng) for _ in range(FRESH_DRAWS)
    ]
    assert failures(draws, NORMAL) == []


def test_consecutive_seeds_give_independent_streams():
    draws = [cars_rs.sample_gaussian(0, 1, BLOCK, rng=seed) for seed in range(SLOW_DRAWS // BLOCK)]
    assert failures(draws, NORMAL) == []


def test_one_draw_from_each_of_many_built_ins(rng):
    means = rng.uniform(-1, 1, BULK_DRAWS)
    assert failures(cars_rs.sample(Normal(means), rng=rng, workers=2) - means, NORMAL) == []


@pytest.mark.parametrize("slope", [lambda x, mean: mean - x, None], ids=["tangents", "secants"])
def test_one_draw_from_each_of_many_vectorized_densities(slope, rng):
    means = rng.uniform(-1, 1, SLOW_DRAWS)
    target = Density(lambda x, m: normal_logpdf(x - m), slope, params=(means,), vectorized=True)
    assert failures(cars_rs.sample(target, rng=rng) - means, NORMAL) == []


def test_many_draws_from_each_of_a_few_densities(rng):
    # Equal parameters, so that a stream shared between columns shows as repeats.
    draws = cars_rs.sample(Gamma([2, 2, 2], 2), (BULK_DRAWS // 2, 3), rng=rng)
    assert failures(draws, GAMMA) == []
