"""Densities that are not log-concave, and a table."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import integrate, special
from scipy.stats.sampling import NumericalInversePolynomial

import cars_rs
from benches.cases.families import BULK
from benches.cases.many import each_own
from benches.densities import count_points
from benches.model import Array, Case, Cdf, EvaluationBudget, Speedup, Target, in_process, ours
from benches.peers import python
from benches.peers.python import PINV

INTERP = "NumPy interp"
DENSITIES = 1000
# For the loop of PINV.
FEWER = 50


@dataclass(frozen=True)
class Shape:
    """A pdf in plain Python, which both samplers get. Only PINV is told a `center`."""

    title: str
    pdf: Callable[[float], float]
    domain: tuple[float, float]
    center: float
    cdf: Cdf


def _two_normals(x: float, gap: float = 5.0) -> float:
    return 0.3 * math.exp(-x * x / 2) + 0.7 * math.exp(-(x - gap) * (x - gap) / 2)


def _two_normals_cdf(x: Array, gap: Any = 5.0) -> Array:
    return 0.3 * special.ndtr(x) + 0.7 * special.ndtr(x - gap)


MIXTURE = Shape("Two normals", _two_normals, (-math.inf, math.inf), 5.0, _two_normals_cdf)
HEAVY_TAIL = Shape(
    "Student's t(3)",
    lambda x: (1 + x * x / 3) ** -2,
    (-math.inf, math.inf),
    0.0,
    partial(special.stdtr, 3),
)
POWER_LAW = Shape(
    "A power law over five decades",
    lambda x: x**-1.5,
    (1.0, 1e5),
    2.0,
    lambda x: (1 - x**-0.5) / (1 - 1e5**-0.5),
)


def one_density(shape: Shape, count: int) -> Case:
    rng, fastest = np.random.default_rng(1), python.fastest_generator()

    def build(pdf: Callable[[float], float] = shape.pdf) -> Callable[[int], Any]:
        return cars_rs.Sampler(cars_rs.Density.from_pdf(pdf, domain=shape.domain), rng=rng).sample

    def build_pinv(pdf: Callable[[float], float] = shape.pdf) -> Callable[[int], Any]:
        return NumericalInversePolynomial(
            SimpleNamespace(pdf=pdf), center=shape.center, domain=shape.domain, random_state=fastest
        ).rvs

    def parts(build: Callable[..., Callable[[int], Any]]) -> dict[str, Any]:
        evaluations = partial(count_points, shape.pdf, lambda pdf: build(pdf)(count))
        return {"call": lambda: build()(count), "build": build, "evaluations": evaluations}

    targets: list[Target] = [Speedup(1.5, (PINV,))]
    if count == BULK:
        targets = [Speedup(6, (PINV,)), EvaluationBudget(20_000)]
    return Case(
        f"{shape.title}, as a Python pdf, {'10⁷' if count == BULK else f'{count:,}'} draws",
        shape.cdf,
        [ours(count, **parts(build)), in_process(PINV, count, **parts(build_pinv))],
        targets,
    )


def quantiles(shape: Shape, count: int, *, is_built: bool) -> Case:
    """The check of fit sees uniforms through the quantile function."""
    shares = np.random.default_rng(1).random(count)

    def build() -> Callable[[Array], Any]:
        return cars_rs.Sampler(cars_rs.Density.from_pdf(shape.pdf, domain=shape.domain)).ppf

    def build_pinv() -> Callable[[Array], Any]:
        pdf = SimpleNamespace(pdf=shape.pdf)
        return NumericalInversePolynomial(pdf, center=shape.center, domain=shape.domain).ppf

    def call(build: Callable[[], Callable[[Array], Any]]) -> Callable[[], Any]:
        return partial(build(), shares) if is_built else lambda: build()(shares)

    work = "10⁷ quantiles, once built" if is_built else "set-up and 10⁶ quantiles"
    return Case(
        f"{shape.title}, as a Python pdf, {work}",
        shape.cdf,
        [ours(count, call(build)), in_process(PINV, count, call(build_pinv))],
        [Speedup(2 if is_built else 1.5, (PINV,))],
    )


def table() -> Case:
    rng, fastest = np.random.default_rng(1), python.fastest_generator()
    x = np.linspace(-4, 9, 1000)
    pdf = np.array([_two_normals(each) for each in x])

    def cumulative() -> Array:
        sums = integrate.cumulative_trapezoid(pdf, x, initial=0)
        return sums / sums[-1]

    return Case(
        "A table of 1,000 rows, 10⁷ draws",
        lambda draws: np.interp(draws, x, cumulative()),
        [
            ours(BULK, lambda: cars_rs.sample(cars_rs.Density.from_table(x, pdf), BULK, rng=rng)),
            in_process(INTERP, BULK, lambda: np.interp(fastest.random(BULK), cumulative(), x)),
        ],
        [Speedup(12, (INTERP,))],
    )


def many_mixtures() -> Case:
    rng, fastest = np.random.default_rng(1), python.fastest_generator()
    gaps = rng.uniform(2, 6, DENSITIES)

    def vectorised(x: Array, gap: Array) -> Array:
        return 0.3 * np.exp(-x * x / 2) + 0.7 * np.exp(-((x - gap) ** 2) / 2)

    def draw(pdf: Callable[..., Any] = vectorised) -> Any:
        density = cars_rs.Density.from_pdf(pdf, params=(gaps,), vectorized=True)
        return cars_rs.sample(density, rng=rng)

    def loop(pdf: Callable[..., float] = _two_normals) -> Any:
        return [
            NumericalInversePolynomial(
                SimpleNamespace(pdf=lambda x, gap=gap: pdf(x, gap)),
                center=gap,
                random_state=fastest,
            ).rvs()
            for gap in gaps[:FEWER].tolist()
        ]

    return Case(
        "1,000 vectorised mixtures of two normals, one draw each",
        each_own(_two_normals_cdf, gaps),
        [
            ours(DENSITIES, draw, evaluations=partial(count_points, vectorised, draw)),
            in_process(PINV, FEWER, loop, evaluations=partial(count_points, _two_normals, loop)),
        ],
        [Speedup(3, (PINV,))],
    )
