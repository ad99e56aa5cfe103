"""The time a draw against the size of the work, where a change of path would show as a cliff."""

import itertools
import statistics
import timeit
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import cars_rs
from benches.cases.conditionals import POISSON
from benches.measure import interleave
from benches.peers import python

ROUNDS = 5
# The draws of a call on many densities.
WORK = 200_000

Calls = dict[str, Callable[[], Any]]


@dataclass(frozen=True)
class Curves:
    title: str
    label: str
    sizes: list[int]
    nanoseconds: dict[str, list[float]]


def _measure(
    title: str, label: str, sizes: Iterable[int], calls: Callable[[int], tuple[int, Calls]]
) -> Curves:
    curves = Curves(title, label, sorted(set(sizes)), {})
    for size in curves.sizes:
        draws, named = calls(size)
        timers = {name: timeit.Timer(call).timeit for name, call in named.items()}
        seconds = interleave(list(timers.values()), ROUNDS if draws < 10**7 else 1)
        for name, timer in timers.items():
            time = statistics.median(seconds[timer]) / draws
            curves.nanoseconds.setdefault(name, []).append(time * 1e9)
    return curves


def _sizes(decades: int, per_decade: int) -> list[int]:
    return [round(size) for size in np.logspace(0, decades, decades * per_decade + 1)]


def one_density() -> Curves:
    rng = np.random.default_rng(1)
    shapes = itertools.cycle(rng.uniform(1.5, 9, 1000).tolist())
    peers = python.gamma_functions()

    def calls(size: int) -> tuple[int, Calls]:
        functions = {
            "cars_rs": lambda shape, size: cars_rs.sample_gamma(shape, 2.0, size, rng=rng),
            "cars_rs, M = 3": lambda shape, size: cars_rs.sample_gamma(
                shape, 2.0, size, 3, rng=rng
            ),
            **peers,
        }
        return size, {name: lambda f=f: f(next(shapes), size) for name, f in functions.items()}

    sizes = [*_sizes(6, 4), 10**7, 10**8]
    return _measure("One gamma, with a new shape in each call", "draws in the call", sizes, calls)


def many_densities() -> Curves:
    import numba

    rng = np.random.default_rng(1)
    data, shapes = POISSON.simulate(rng), rng.uniform(1.5, 20, WORK)
    functions = POISSON.logpdf, POISSON.dlogpdf
    compiled = [numba.cfunc("float64(float64, float64, float64)")(f) for f in functions]

    def calls(repeats: int) -> tuple[int, Calls]:
        count = min(WORK // repeats, data[0].size)
        params, size = [values[:count] for values in data], (repeats, count)
        targets = {
            "gammas": cars_rs.Gamma(shapes[:count]),
            "vectorised": cars_rs.Density(*functions, params=params, vectorized=True),
            "no derivative": cars_rs.Density(functions[0], params=params, vectorized=True),
            "compiled": cars_rs.Density(*compiled, params=params),
        }
        named: Calls = {
            f"cars_rs, {name}": partial(cars_rs.sample, target, size, rng=rng)
            for name, target in targets.items()
        }
        named["NumPy, gammas"] = partial(rng.gamma, shapes[:count], size=size)
        return repeats * count, named

    return _measure(
        "Many gammas, or Poisson-lognormals", "draws from each density", _sizes(4, 4), calls
    )


def save(caption: str, path: Path) -> None:
    figure = Figure(figsize=(13, 4.6), layout="constrained")
    for ax, curves in zip(figure.subplots(1, 2), (one_density(), many_densities()), strict=True):
        for name, times in curves.nanoseconds.items():
            ax.loglog(curves.sizes, times, ".-" if name.startswith("cars_rs") else ":", label=name)
        ax.set_title(curves.title, loc="left", fontsize=10, fontweight="bold")
        ax.set(xlabel=curves.label, ylabel="ns a draw")
        ax.grid(color="#eee")
        ax.legend(fontsize=8, frameon=False)
        ax.spines[["top", "right"]].set_visible(False)
    figure.supxlabel(f"Whole calls with set-up; medians. {caption}", fontsize=8, color="#555")
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=110)
