"""What a benchmark is: contenders that do the same work, and the targets set between them."""

import timeit
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
# Takes a number of repeats, and returns the seconds that they took.
Timer = Callable[[int], float]
# Takes the draws of one call, in order, and maps each through its own distribution function.
Cdf = Callable[[Array], Array]

OURS = "cars_rs"


class Role(StrEnum):
    OURS = "ours"
    PEER = "peer"
    # The last two only give a scale: they do not draw from the case's distribution.
    YARDSTICK = "yardstick"
    LIMIT = "limit"


@dataclass(frozen=True)
class Contender:
    """One way to do a case's work. `count` is the draws in a call: slow peers are given fewer."""

    name: str
    role: Role
    count: int
    whole: Timer
    draws: Callable[[], Any]
    setup: Timer | None = None
    warm: Timer | None = None
    evaluations: Callable[[], float] | None = None
    version: tuple[str, str] | None = None


@dataclass(frozen=True)
class Skipped:
    name: str
    install: str


@dataclass(frozen=True)
class Speedup:
    """`ours` should be at least `factor` times as fast, per draw, as the fastest of `against`."""

    factor: float
    against: tuple[str, ...]
    ours: str = OURS


@dataclass(frozen=True)
class EvaluationBudget:
    """`ours` should evaluate the density at no more than `points` in an average call."""

    points: float
    ours: str = OURS


@dataclass(frozen=True)
class MemoryBudget:
    """The call that `work` describes should need at most `megabytes` beyond inputs and output."""

    megabytes: float
    work: str
    # Gives the megabytes needed, or None where they cannot be measured.
    measure: Callable[[], float | None]


Target = Speedup | EvaluationBudget | MemoryBudget


@dataclass(frozen=True)
class Case:
    title: str
    cdf: Cdf | None  # None where there are no contenders
    contenders: Sequence[Contender | Skipped]
    targets: Sequence[Target] = ()


def in_process(
    name: str,
    count: int,
    call: Callable[[], Any],
    *,
    role: Role = Role.PEER,
    build: Callable[[], Callable[[int], Any]] | None = None,
    evaluations: Callable[[], float] | None = None,
    version: tuple[str, str] | None = None,
) -> Contender:
    """A contender that is a Python call.

    `build`, for samplers that have a set-up, makes one and returns its method that draws.
    """
    return Contender(
        name,
        role,
        count,
        whole=timeit.Timer(call).timeit,
        draws=call,
        setup=timeit.Timer(lambda: build()(1)).timeit if build else None,
        warm=timeit.Timer(partial(build(), count)).timeit if build else None,
        evaluations=evaluations,
        version=version,
    )


def ours(count: int, call: Callable[[], Any], name: str = OURS, **options: Any) -> Contender:
    return in_process(name, count, call, role=Role.OURS, **options)
