"""Draws from one density that is written as a plain Python function."""

from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import stats
from scipy.stats.sampling import TransformedDensityRejection

import cars_rs
from benches.cases.families import BULK, GAMMA_CDF
from benches.densities import GAMMA, NORMAL, count_points
from benches.model import OURS, Case, Contender, EvaluationBudget, Speedup, Target, in_process, ours
from benches.peers import python
from benches.peers.python import PINV, TDR

Function = Callable[[float], float]

NO_DERIVATIVE = "cars_rs, no derivative"
# TDR with few starting points and no refinement: the set-up that suits a single draw.
LEAN_TDR = "SciPy TDR, lean set-up"
LEAN_SETUP = {"construction_points": 4, "use_dars": False}


def python_gammas(count: int) -> list[Contender]:
    rng = np.random.default_rng(1)

    def contender(name: str, dlogpdf: Function | None) -> Contender:
        def density(logpdf: Function = GAMMA.logpdf) -> cars_rs.Density:
            return cars_rs.Density(logpdf, dlogpdf, domain=GAMMA.domain)

        def draw(logpdf: Function = GAMMA.logpdf) -> Any:
            return cars_rs.sample(density(logpdf), count, rng=rng)

        return ours(
            count,
            draw,
            name,
            build=lambda: cars_rs.Sampler(density(), rng=rng).sample,
            evaluations=partial(count_points, GAMMA.logpdf, draw, calls=5),
        )

    return [
        contender(OURS, GAMMA.dlogpdf),
        contender(NO_DERIVATIVE, None),
        *python.scipy_samplers(count, GAMMA, mode=2.0),
    ]


def bulk() -> Case:
    targets: list[Target] = []
    for name in OURS, NO_DERIVATIVE:
        targets += [Speedup(8, (TDR, PINV), name), EvaluationBudget(5000, name)]
    return Case(
        "Gamma(2, 2) as a Python function, 10⁷ draws",
        GAMMA_CDF,
        [*python_gammas(BULK), python.fresh_fill(BULK)],
        targets,
    )


def short() -> Case:
    """A size at which the set-up, our table's included, is much of every sampler's time."""
    return Case("Gamma(2, 2) as a Python function, 10,000 draws", GAMMA_CDF, python_gammas(10**4))


def fresh() -> Case:
    rng = np.random.default_rng(1)

    def draw(logpdf: Function = NORMAL.logpdf) -> Any:
        return cars_rs.sample(cars_rs.Density(logpdf, NORMAL.dlogpdf), rng=rng)

    def tdr(name: str, **options: Any) -> Contender:
        def draw(pdf: Function = NORMAL.pdf) -> Any:
            dist = SimpleNamespace(pdf=pdf, dpdf=NORMAL.dpdf)
            return TransformedDensityRejection(dist, random_state=rng, **options).rvs()

        return in_process(name, 1, draw, evaluations=partial(count_points, NORMAL.pdf, draw, 100))

    return Case(
        "One draw from a fresh normal, as a Python function",
        stats.norm.cdf,
        [
            ours(1, draw, evaluations=partial(count_points, NORMAL.logpdf, draw, calls=2000)),
            tdr(TDR),
            tdr(LEAN_TDR, **LEAN_SETUP),
        ],
        [Speedup(5, (TDR,)), EvaluationBudget(8)],
    )
