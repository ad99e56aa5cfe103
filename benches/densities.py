"""The densities that the benchmarks hand to samplers, and references to check the draws with."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from benches.model import Array


@dataclass(frozen=True)
class ScalarDensity:
    """One density in plain Python, in the form that each sampler wants, so that none converts."""

    logpdf: Callable[[float], float]
    dlogpdf: Callable[[float], float]
    pdf: Callable[[float], float]
    dpdf: Callable[[float], float]
    domain: tuple[float, float]


# Shape 2, scale 2.
GAMMA = ScalarDensity(
    logpdf=lambda x: math.log(x) - x / 2,
    dlogpdf=lambda x: 1 / x - 0.5,
    pdf=lambda x: x * math.exp(-x / 2),
    dpdf=lambda x: (1 - x / 2) * math.exp(-x / 2),
    domain=(0.0, math.inf),
)
NORMAL = ScalarDensity(
    logpdf=lambda x: -x * x / 2,
    dlogpdf=lambda x: -x,
    pdf=lambda x: math.exp(-x * x / 2),
    dpdf=lambda x: -x * math.exp(-x * x / 2),
    domain=(-math.inf, math.inf),
)


def poisson_lognormal(x: Any, y: Any, m: Any) -> Any:
    """The log-density of a Poisson log-rate x, given a count y and a Normal(m, 1) prior."""
    return y * x - np.exp(x) - (x - m) ** 2 / 2


def poisson_lognormal_slope(x: Any, y: Any, m: Any) -> Any:
    return y - np.exp(x) - (x - m)


class PoissonLognormalPdf:
    """The same density as SciPy's samplers take it."""

    def __init__(self, y: float, m: float) -> None:
        self.y, self.m = y, m

    def pdf(self, x: float) -> float:
        return math.exp(self.y * x - math.exp(x) - (x - self.m) ** 2 / 2) if x < 700 else 0.0

    def dpdf(self, x: float) -> float:
        return self.pdf(x) * (self.y - math.exp(x) - (x - self.m)) if x < 700 else 0.0


def count_points(
    density: Callable[..., Any], use: Callable[[Callable[..., Any]], Any], calls: int = 1
) -> float:
    """The average number of points at which `use` evaluates `density`, counted from outside."""
    points = 0

    def counted(x: Any, *parameters: Any) -> Any:
        nonlocal points
        points += np.size(x)
        return density(x, *parameters)

    for _ in range(calls):
        use(counted)
    return points / calls


def quadrature_cdf(logpdf: Callable[[Array], Array], x: Array, lower: float, upper: float) -> Array:
    """Each x through the distribution function of its own density, by Gauss-Legendre quadrature."""
    below, above = np.zeros_like(x), np.zeros_like(x)
    for node, weight in zip(*np.polynomial.legendre.leggauss(100), strict=True):
        share = (node + 1) / 2
        below += weight * (x - lower) * np.exp(logpdf(lower + share * (x - lower)))
        above += weight * (upper - x) * np.exp(logpdf(x + share * (upper - x)))
    return below / (below + above)
