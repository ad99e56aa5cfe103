"""Run the paper's experiments."""

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate
from tqdm import tqdm

import cars_rs
from benches.model import Array
from benches.paper import published

ARS, CARS, TABLE_PATH = "ARS", "CARS", "CARS, table path"
SCHEMES: dict[str, dict[str, Any]] = {
    ARS: {"method": "ars", "sequential": True},
    CARS: {"method": "cars", "sequential": True},
    TABLE_PATH: {"method": "cars", "sequential": False},
}

GAUSSIAN_SIZES = sorted({1_000, 2_000, 20_000, 100_000, *published.SIZES})
GAMMA_SIZES = [5, 30, 100, 300, 1_000, 3_000, 10_000, 30_000, 100_000]
GAMMA_NODE_COUNTS = [3, 10]
SWEEP_SIZE = 100_000
SWEEP_NODE_COUNTS = [3, 4, 5, 6, 7, 8, 10, 15, 20, 50]


@dataclass
class Problem:
    name: str
    target: Any
    starting_nodes: Callable[[int, np.random.Generator], Array]

    @cached_property
    def log_integral(self) -> float:
        """The paper's log c_pi, by quadrature, with whatever constant the target's logpdf has."""
        area, _ = integrate.quad(lambda x: np.exp(self.target.logpdf(x)), *self.target.domain)
        return math.log(area)

    def area_ratio(self, sampler: cars_rs.Sampler) -> float:
        """c_pi / c_t: the chance that the sampler's next proposal is accepted."""
        return math.exp(self.log_integral - sampler.log_normalizer_bounds[1])


def gaussian_nodes(count: int, rng: np.random.Generator) -> Array:
    """Uniform on [-2, 2], discarding the sets that lie on one side of the mode."""
    while True:
        nodes = rng.uniform(-2, 2, count)
        if nodes.min() < 0 < nodes.max():
            return nodes


def gamma_nodes(count: int, rng: np.random.Generator) -> Array:
    return np.array([0.01, *rng.uniform(0, 4, count - 2), 4])


GAUSSIAN = Problem("Gaussian", cars_rs.Normal(0, math.sqrt(0.5)), gaussian_nodes)
GAMMA = Problem("gamma", cars_rs.Gamma(2, 2), gamma_nodes)


class Outcome(NamedTuple):
    seconds: float
    accepted_share: float  # accepted / proposed, over the whole run
    area_ratio: float  # c_pi / c_T, at its end
    nodes: float


# By scheme, number of draws and number of starting nodes.
Grid = dict[tuple[str, int, int], Outcome]


def run_once(
    problem: Problem, scheme: str, size: int, nodes: Array, rng: np.random.Generator
) -> Outcome:
    start = time.perf_counter()
    sampler = cars_rs.Sampler(problem.target, nodes=nodes, rng=rng, **SCHEMES[scheme])
    sampler.sample(size)
    seconds = time.perf_counter() - start
    return Outcome(
        seconds, sampler.stats.acceptance_rate, problem.area_ratio(sampler), len(sampler.nodes)
    )


def summarise(outcomes: list[Outcome]) -> Outcome:
    """Means, as in the paper, except for the time, where the median ignores interruptions."""
    seconds, *others = np.transpose(outcomes)
    return Outcome(float(np.median(seconds)), *(float(values.mean()) for values in others))


def run_grid(problem: Problem, sizes: Iterable[int], counts: Iterable[int], runs: int) -> Grid:
    """Each run visits every cell, and gives all schemes the same starting nodes."""
    rng = np.random.default_rng(1)
    cells = list(product(sizes, counts))
    outcomes: dict[tuple[str, int, int], list[Outcome]] = {
        (scheme, *cell): [] for scheme in SCHEMES for cell in cells
    }
    for _ in tqdm(range(runs), desc=problem.name, unit="run", leave=False, disable=None):
        for size, count in cells:
            nodes = problem.starting_nodes(count, rng)
            for scheme in rng.permutation(list(SCHEMES)).tolist():
                outcomes[scheme, size, count].append(run_once(problem, scheme, size, nodes, rng))
    return {key: summarise(values) for key, values in outcomes.items()}


class Snapshot(NamedTuple):
    draws: int
    nodes: list[float]
    area_ratio: float


def node_path() -> list[Snapshot]:
    """One sequential CARS run from the paper's three nodes: its start, each move, and its end."""
    sampler = cars_rs.Sampler(GAUSSIAN.target, nodes=published.PATH_START, sequential=True, rng=1)

    def snapshot(draws: int) -> Snapshot:
        return Snapshot(draws, sampler.nodes.tolist(), GAUSSIAN.area_ratio(sampler))

    path = [snapshot(0)]
    for draws in range(1, published.PATH_DRAWS + 1):
        sampler.sample()
        if sampler.nodes.tolist() != path[-1].nodes or draws == published.PATH_DRAWS:
            path.append(snapshot(draws))
    return path


@dataclass(frozen=True)
class Results:
    runs: int
    gaussian: Grid
    gamma: Grid
    gamma_sweep: Grid
    path: list[Snapshot]


def run_all(runs: int) -> Results:
    return Results(
        runs,
        gaussian=run_grid(GAUSSIAN, GAUSSIAN_SIZES, published.NODE_COUNTS, runs),
        gamma=run_grid(GAMMA, GAMMA_SIZES, GAMMA_NODE_COUNTS, runs),
        gamma_sweep=run_grid(GAMMA, [SWEEP_SIZE], SWEEP_NODE_COUNTS, runs),
        path=node_path(),
    )
