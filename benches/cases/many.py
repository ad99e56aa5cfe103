"""Draws from each of many built-in densities, as in a Gibbs sweep.

A peer that is given fewer densities gets the first of the same ones.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

import cars_rs
from benches.densities import quadrature_cdf
from benches.model import Array, Case, Cdf, Contender, Skipped, Speedup, in_process, ours
from benches.peers import python
from benches.peers.external import UNURAN, external
from benches.peers.python import NUMPY

DENSITIES = 10**5
# For the peers that loop over the densities in Python.
FEWER = 500

UNURAN_SETTINGS = {
    "default": "UNU.RAN ARS, default nodes",
    "chosen": "UNU.RAN ARS, chosen nodes",
    "percentiles": "UNU.RAN ARS, from percentiles",
}
INVERSION = "Inversion by ndtri"


def each_own(cdf: Callable[..., Array], *parameters: Array) -> Cdf:
    return lambda x: cdf(x, *(values[: x.size] for values in parameters))


def unuran_ars(family: str, *parameters: Array) -> list[Contender | Skipped]:
    rows = np.column_stack(parameters)
    return [
        external(UNURAN, f"{family}-{setting}", DENSITIES, name=name, parameters=rows)
        for setting, name in UNURAN_SETTINGS.items()
    ]


def truncated_normals(least: float, most: float, targets: bool = False) -> Case:
    rng = np.random.default_rng(1)
    means = rng.uniform(least, most, DENSITIES)

    def draw() -> Any:
        return cars_rs.sample(cars_rs.Normal(means, domain=(0, np.inf)), rng=rng)

    def invert() -> Any:
        return means - special.ndtri(rng.random(DENSITIES) * special.ndtr(means))

    def cdf(x: Array, mean: Array) -> Array:
        return -np.expm1(special.log_ndtr(mean - x) - special.log_ndtr(mean))

    truncnorm = partial(stats.truncnorm.rvs, -means, np.inf, loc=means, random_state=rng)
    return Case(
        f"10⁵ normals on [0, ∞) with means from {least:g} to {most:g}, one draw each",
        each_own(cdf, means),
        [
            ours(DENSITIES, draw),
            in_process("SciPy truncnorm", DENSITIES, truncnorm),
            in_process(INVERSION, DENSITIES, invert),
        ],
        [Speedup(3, ("SciPy truncnorm",)), Speedup(2, (INVERSION,))] if targets else [],
    )


def generalized_inverse_gaussians() -> Case:
    rng = np.random.default_rng(1)
    p, b = rng.uniform(-1, 3, DENSITIES), rng.uniform(0.5, 4, DENSITIES)

    def draw() -> Any:
        return cars_rs.sample(cars_rs.GeneralizedInverseGaussian(p, b, b), rng=rng)

    def cdf(x: Array, p: Array, b: Array) -> Array:
        return quadrature_cdf(lambda log_x: p * log_x - b * np.cosh(log_x), np.log(x), -7, 7)

    geninvgauss = partial(stats.geninvgauss.rvs, p[:FEWER], b[:FEWER], random_state=rng)
    return Case(
        "10⁵ generalised inverse Gaussians, one draw each",
        each_own(cdf, p, b),
        [ours(DENSITIES, draw), in_process("SciPy geninvgauss", FEWER, geninvgauss)],
        [Speedup(300, ("SciPy geninvgauss",))],
    )


def gammas(
    count: int, repeats: int, times_numpy: float | None, shapes: tuple[float, float] = (1.5, 20)
) -> Case:
    rng = np.random.default_rng(1)
    is_wide = shapes[1] > 100 * shapes[0]
    shape = np.exp(rng.uniform(*np.log(shapes), count)) if is_wide else rng.uniform(*shapes, count)
    scale = rng.uniform(0.5, 2, count)
    size, total = (repeats, count) if repeats > 1 else None, count * repeats

    def cdf(x: Array) -> Array:
        step = -(-total // x.size)  # The check takes evenly spaced draws.
        shapes, scales = (np.tile(values, repeats)[::step] for values in (shape, scale))
        return special.gammainc(shapes, x / scales)

    contenders: list[Contender | Skipped] = [
        ours(total, lambda: cars_rs.sample(cars_rs.Gamma(shape, scale), size, rng=rng)),
        *python.numpy_generators(total, "gamma", shape, scale, size),
    ]
    targets = [Speedup(times_numpy, (NUMPY,))] if times_numpy else []
    if (count, repeats, shapes) == (DENSITIES, 1, (1.5, 20)):
        contenders += unuran_ars("gammas", shape, scale)
        targets.append(Speedup(2, tuple(UNURAN_SETTINGS.values())))
    each = "one draw" if repeats == 1 else f"{repeats} draws"
    title = f"{count:,} gammas with shapes from {shapes[0]:g} to {shapes[1]:,g}, {each} each"
    return Case(title, cdf, contenders, targets)


def betas() -> Case:
    rng = np.random.default_rng(1)
    a, b = rng.uniform(1.5, 20, (2, DENSITIES))
    return Case(
        "10⁵ betas, one draw each",
        each_own(lambda x, a, b: special.betainc(a, b, x), a, b),
        [
            ours(DENSITIES, lambda: cars_rs.sample(cars_rs.Beta(a, b), rng=rng)),
            *python.numpy_generators(DENSITIES, "beta", a, b),
        ],
        [Speedup(1.5, (NUMPY,))],
    )


def normals() -> Case:
    rng = np.random.default_rng(1)
    loc, scale = rng.uniform(-3, 3, DENSITIES), rng.uniform(0.5, 2, DENSITIES)
    return Case(
        "10⁵ normals, one draw each",
        each_own(lambda x, loc, scale: special.ndtr((x - loc) / scale), loc, scale),
        [
            ours(DENSITIES, lambda: cars_rs.sample(cars_rs.Normal(loc, scale), rng=rng)),
            *python.numpy_generators(DENSITIES, "normal", loc, scale),
        ],
        [Speedup(3, (NUMPY,))],
    )
