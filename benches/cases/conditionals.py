"""One draw from each of many of a user's densities, beside a step of Metropolis."""

import ctypes
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import special
from scipy.stats.sampling import TransformedDensityRejection

import cars_rs
from benches.cases.callbacks import LEAN_SETUP, LEAN_TDR
from benches.cases.many import DENSITIES, FEWER, UNURAN_SETTINGS, each_own, unuran_ars
from benches.densities import (
    PoissonLognormalPdf,
    count_points,
    poisson_lognormal,
    poisson_lognormal_slope,
    quadrature_cdf,
)
from benches.model import Array, Case, Contender, Role, Skipped, Speedup, in_process, ours
from benches.peers.python import PIP_INSTALL, TDR

METROPOLIS = "One Metropolis step"
VECTORISED, NO_DERIVATIVE, COMPILED = (
    f"cars_rs, {kind}" for kind in ("vectorised", "no derivative", "compiled")
)
TRIALS = 20


@dataclass(frozen=True)
class Model:
    title: str
    key: str
    logpdf: Callable[..., Any]
    dlogpdf: Callable[..., Any]
    simulate: Callable[[np.random.Generator], tuple[Array, Array]]
    # An interval that holds all the mass.
    body: tuple[float, float]
    domain: tuple[float, float] = (-np.inf, np.inf)


def poisson_data(rng: np.random.Generator) -> tuple[Array, Array]:
    """Counts and prior means, the counts simulated from the model itself."""
    means = rng.normal(0.5, 0.5, DENSITIES)
    counts = rng.poisson(np.exp(rng.normal(means)))
    # SciPy's TDR takes the density itself, which overflows for the rare count above 100 or so.
    return np.minimum(counts, 50).astype(np.float64), means


def logistic_data(rng: np.random.Generator) -> tuple[Array, Array]:
    means = rng.normal(0.5, 0.5, DENSITIES)
    return rng.binomial(TRIALS, special.expit(rng.normal(means))).astype(np.float64), means


POISSON = Model(
    "Poisson-lognormals",
    "poissons",
    poisson_lognormal,
    poisson_lognormal_slope,
    poisson_data,
    (-12, 6),
)
LOGISTIC = Model(
    "logistic-normals",
    "logistics",
    lambda x, y, m: y * x - TRIALS * np.log1p(np.exp(x)) - (x - m) ** 2 / 2,
    lambda x, y, m: y - TRIALS / (1 + np.exp(-x)) - (x - m),
    logistic_data,
    (-9, 10),
)
POWER = Model(
    "powers times a half-normal",
    "powers",
    lambda x, k, rate: k * np.log(x) - rate * x - x * x / 2,
    lambda x, k, rate: k / x - rate - x,
    lambda rng: (rng.uniform(1, 20, DENSITIES), rng.uniform(0, 5, DENSITIES)),
    (0, 12),
    (0, np.inf),
)


def metropolis(model: Model, params: tuple[Array, Array], state: Array) -> Contender:
    rng = np.random.default_rng(1)

    def step() -> Array:
        proposal = state + rng.standard_normal(state.size)
        with np.errstate(invalid="ignore"):
            log_ratio = model.logpdf(proposal, *params) - model.logpdf(state, *params)
        return np.where(np.log(rng.random(state.size)) < log_ratio, proposal, state)

    return in_process(METROPOLIS, DENSITIES, step, role=Role.YARDSTICK)


def compiled(model: Model, draw: Callable[..., Any]) -> Contender | Skipped:
    try:
        import numba
    except ImportError:
        return Skipped(COMPILED, PIP_INSTALL)
    to_native = numba.cfunc("float64(float64, float64, float64)")
    slope = to_native(model.dlogpdf)
    # Through ctypes the counting wrapper takes the same native path as the function that is timed.
    prototype = ctypes.CFUNCTYPE(*[ctypes.c_double] * 4)
    return ours(
        DENSITIES,
        partial(draw, to_native(model.logpdf), slope),
        COMPILED,
        evaluations=partial(count_points, model.logpdf, lambda f: draw(prototype(f), slope)),
        version=("numba", numba.__version__),
    )


def tdr_loops(params: tuple[Array, Array]) -> list[Contender]:
    rng = np.random.default_rng(1)
    first_rows = np.column_stack(params)[:FEWER].tolist()

    def tdr_loop(name: str, **options: Any) -> Contender:
        def draw_from(dist: Any) -> Any:
            return TransformedDensityRejection(dist, random_state=rng, **options).rvs()

        def points(dist: PoissonLognormalPdf) -> float:
            return count_points(
                dist.pdf, lambda pdf: draw_from(SimpleNamespace(pdf=pdf, dpdf=dist.dpdf))
            )

        return in_process(
            name,
            FEWER,
            lambda: [draw_from(PoissonLognormalPdf(*row)) for row in first_rows],
            evaluations=lambda: sum(points(PoissonLognormalPdf(*row)) for row in first_rows),
        )

    return [tdr_loop(TDR), tdr_loop(LEAN_TDR, **LEAN_SETUP)]


def one_draw_each(model: Model) -> Case:
    rng = np.random.default_rng(1)
    params = model.simulate(rng)

    def draw(logpdf: Any, dlogpdf: Any, vectorized: bool = False) -> Any:
        options = {"params": params, "domain": model.domain, "vectorized": vectorized}
        return cars_rs.sample(cars_rs.Density(logpdf, dlogpdf, **options), rng=rng)

    def vectorised(name: str, dlogpdf: Any) -> Contender:
        use = partial(draw, dlogpdf=dlogpdf, vectorized=True)
        evaluations = partial(count_points, model.logpdf, use)
        return ours(DENSITIES, partial(use, model.logpdf), name, evaluations=evaluations)

    def cdf(x: Array, *own: Array) -> Array:
        return quadrature_cdf(lambda t: model.logpdf(t, *own), x, *model.body)

    contenders = [
        vectorised(VECTORISED, model.dlogpdf),
        vectorised(NO_DERIVATIVE, None),
        compiled(model, draw),
        metropolis(model, params, draw(model.logpdf, None, True)),
        *unuran_ars(model.key, *params),
    ]
    targets = [
        Speedup(1 / 6, (METROPOLIS,), VECTORISED),
        Speedup(1 / 12, (METROPOLIS,), NO_DERIVATIVE),
        Speedup(1 / 6, (METROPOLIS,), COMPILED),
        Speedup(6, tuple(UNURAN_SETTINGS.values()), COMPILED),
    ]
    if model is POISSON:
        contenders += tdr_loops(params)
        targets.append(Speedup(50, (TDR,), VECTORISED))
    return Case(f"10⁵ {model.title}, one draw each", each_own(cdf, *params), contenders, targets)
