"""The Rust samplers against a plain-Python transcription of the paper that shares no code."""

import math
import random
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pytest
from scipy import stats

import cars_rs
from benches import plain_cars

MIN_P_VALUE = 1e-4
METHODS = ["cars", "cars-eager", "ars", "rs"]
# Many short runs from poor nodes: the rule of adaptation shows most at the start.
RUNS, DRAWS_A_RUN = 300, 100


class Problem(NamedTuple):
    target: Any
    logpdf: Callable[[float], float]
    dlogpdf: Callable[[float], float]
    cdf: Callable[..., Any]
    domain: tuple[float, float]
    nodes: tuple[float, ...]


PROBLEMS = {
    "gaussian": Problem(
        cars_rs.Normal(0, math.sqrt(0.5)),
        lambda x: -x * x,
        lambda x: -2 * x,
        stats.norm(0, math.sqrt(0.5)).cdf,
        (-math.inf, math.inf),
        (-1.5, -1.0, 1.8),
    ),
    "gamma": Problem(
        cars_rs.Gamma(2, 2),
        lambda x: math.log(x) - x / 2,
        lambda x: 1 / x - 0.5,
        stats.gamma(2, scale=2).cdf,
        (0.0, math.inf),
        (0.01, 0.3, 0.9, 3.5, 4.0),
    ),
}

each_problem = pytest.mark.parametrize("name", PROBLEMS)
each_method = pytest.mark.parametrize("method", METHODS)


def plain_run(name, method, count, rng, nodes=None):
    p = PROBLEMS[name]
    nodes = p.nodes if nodes is None else nodes
    return plain_cars.sample(p.logpdf, p.dlogpdf, nodes, count, rng, method=method, domain=p.domain)


def rust_sampler(name, method, rng, sequential=True):
    p = PROBLEMS[name]
    return cars_rs.Sampler(p.target, method=method, nodes=p.nodes, sequential=sequential, rng=rng)


def log_area(name, sampler):
    """log c_t, with the constant in the built-in's logpdf taken out."""
    p = PROBLEMS[name]
    return sampler.log_normalizer_bounds[1] - p.target.logpdf(1.0) + p.logpdf(1.0)


@cache
def long_plain_draws(name, method):
    count = 5_000 if method == "cars-eager" else 20_000
    return plain_run(name, method, count, random.Random(1)).draws


@cache
def plain_summaries(name, method):
    rng = random.Random(2)
    runs = [plain_run(name, method, DRAWS_A_RUN, rng) for _ in range(RUNS)]
    return {
        "acceptance rate": [DRAWS_A_RUN / run.proposals for run in runs],
        "swaps": [run.swaps for run in runs],
        "nodes": [len(run.envelope.tangents) for run in runs],
        "log area": [math.log(run.envelope.area) for run in runs],
    }


@cache
def rust_summaries(name, method):
    rng = np.random.default_rng(3)
    samplers = [rust_sampler(name, method, rng) for _ in range(RUNS)]
    for sampler in samplers:
        sampler.sample(DRAWS_A_RUN)
    return {
        "acceptance rate": [s.stats.acceptance_rate for s in samplers],
        "swaps": [s.stats.swaps for s in samplers],
        "nodes": [len(s.nodes) for s in samplers],
        "log area": [log_area(name, s) for s in samplers],
    }


def disagreements(plain, rust):
    """The summaries whose distribution over the runs differs, with their p-values."""
    # Rounding keeps the last digits of a constant, such as a fixed hull's area, from counting.
    p_values = {
        key: stats.mannwhitneyu(np.round(plain[key], 9), np.round(rust[key], 9)).pvalue
        for key in plain
    }
    return {key: p for key, p in p_values.items() if not p > MIN_P_VALUE}


def test_plain_envelope_has_the_known_area_at_the_optimal_nodes():
    # Flat at 1 on [-1/2, 1/2], with a tail of area 1/2 on each side.
    run = plain_run("gaussian", "rs", 0, random.Random(0), nodes=[-1, 0, 1])
    assert run.envelope.area == pytest.approx(2, rel=1e-14)


def test_plain_refuses_nodes_on_one_side_of_the_mode():
    with pytest.raises(ValueError, match="infinite area"):
        plain_run("gaussian", "cars", 1, random.Random(0), nodes=[0.5, 1, 2])


@each_problem
@each_method
def test_plain_draws_fit_the_closed_form(name, method):
    assert stats.kstest(long_plain_draws(name, method), PROBLEMS[name].cdf).pvalue > MIN_P_VALUE


@each_problem
@each_method
@pytest.mark.parametrize("sequential", [True, False])
def test_draws_have_the_same_distribution(name, method, sequential):
    draws = rust_sampler(name, method, 4, sequential).sample(100_000)
    assert stats.ks_2samp(draws, long_plain_draws(name, method)).pvalue > MIN_P_VALUE


@each_problem
@each_method
@pytest.mark.parametrize("sequential", [True, False])
def test_the_adapted_envelope_is_the_papers_envelope_of_its_nodes(name, method, sequential):
    sampler = rust_sampler(name, method, 5, sequential)
    x = sampler.sample(20_000)[:200]
    plain = plain_run(name, "rs", 0, random.Random(0), nodes=sampler.nodes.tolist()).envelope
    p = PROBLEMS[name]

    expected_gap = [min(t.at(point) for t in plain.tangents) - p.logpdf(point) for point in x]
    gap = sampler.log_envelope(x) - p.target.logpdf(x)
    np.testing.assert_allclose(gap, expected_gap, atol=1e-9)
    assert log_area(name, sampler) == pytest.approx(math.log(plain.area), abs=1e-9)


@each_problem
@each_method
def test_acceptance_rates_swaps_and_node_counts_agree(name, method):
    assert disagreements(plain_summaries(name, method), rust_summaries(name, method)) == {}


@each_problem
@pytest.mark.parametrize("other", ["cars-eager", "ars", "rs"])
def test_that_comparison_tells_the_methods_apart(name, other):
    assert disagreements(plain_summaries(name, "cars"), rust_summaries(name, other))
