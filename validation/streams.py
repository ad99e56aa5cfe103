"""The samplers of the long run, each streamed through the battery."""

import math
import threading
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special, stats

from cars_rs import Density, Gamma, Normal, Sampler
from tests.oracle.shapes import invert, table_primitive
from validation.battery import Battery, Check, Reference

# A call spans many chunks, as a user's does. The battery takes it in slices that stay in cache.
_CALL = 2**22
_SLICE = 2**17


@dataclass(frozen=True)
class Stream:
    name: str
    target: Any
    nodes: int | None
    reference: Reference


@dataclass(frozen=True)
class StreamResult:
    name: str
    draws: int
    nodes: int
    acceptance_rate: float
    checks: list[Check]

    @property
    def failures(self) -> list[str]:
        return [f"{self.name}: {check}" for check in self.checks if check.failed]


def _log_gumbel(x: float) -> float:
    return -x - math.exp(-x)


@dataclass(frozen=True)
class _Inverted:
    """A reference from the masses below and above a point, each accurate in its own tail."""

    below: Callable[[Any], Any]
    above: Callable[[Any], Any]
    domain: tuple[float, float] = (-math.inf, math.inf)

    def support(self) -> tuple[float, float]:
        return self.domain

    def ppf(self, p: Any) -> Any:
        return invert(self.below, np.asarray(p), self.domain)

    def isf(self, p: Any) -> Any:
        return invert(lambda x: -self.above(x), -np.asarray(p), self.domain)


def _mixture() -> Stream:
    parts = (0.6, 0.0, 1.0), (0.3, 8.0, 2.0), (0.1, 0.7, 0.01)  # weight, mean, deviation

    def pdf(x: float) -> float:
        return sum(w / sd * math.exp(-(((x - mean) / sd) ** 2) / 2) for w, mean, sd in parts)

    def tail(sign: int) -> Callable[[Any], Any]:
        return lambda x: sum(w * special.ndtr(sign * (x - mean) / sd) for w, mean, sd in parts)

    return Stream("Three normals", Density.from_pdf(pdf), None, _Inverted(tail(1), tail(-1)))


def _table() -> Stream:
    x = np.linspace(0, 10, 1000)
    pdf = np.maximum(np.sin(x) + np.random.default_rng(1).normal(0.7, 0.1, x.size), 0)
    below, mirrored = table_primitive(x, pdf), table_primitive(-x[::-1], pdf[::-1])
    area = below(x[-1])
    reference = _Inverted(lambda at: below(at) / area, lambda at: mirrored(-at) / area, (0, 10))
    return Stream("Table with gaps", Density.from_table(x, pdf), None, reference)


def _log_chi_squared(x: float) -> float:
    return -(math.log(x) + x) / 2


_POLE = Density(_log_chi_squared, domain=(0, math.inf), log_concave=False)
_GAMMA = stats.gamma(2, scale=2)

# The slowest comes first, so that the run does not end waiting for it.
STREAMS = [
    Stream("Gamma, M = 3", Gamma(2, 2), 3, _GAMMA),
    Stream("Gamma, M = 10", Gamma(2, 2), 10, _GAMMA),
    Stream("Gamma, automatic", Gamma(2, 2), None, _GAMMA),
    Stream("Normal", Normal(), None, stats.norm()),
    Stream("Python Gumbel", Density(_log_gumbel), None, stats.gumbel_r()),
    _mixture(),
    Stream("Cauchy", Density.from_pdf(lambda x: 1 / (1 + x * x)), None, stats.cauchy()),
    Stream("Chi-squared(1)", _POLE, None, stats.chi2(1)),
    _table(),
]


def run_stream(stream: Stream, draws: int, stop: threading.Event) -> StreamResult:
    """Test so many draws of one sampler, or as many as are made before ``stop`` is set."""
    sampler = Sampler(stream.target, nodes=stream.nodes, rng=zlib.crc32(stream.name.encode()))
    battery = Battery(stream.reference, draws)
    buffer = np.empty(_CALL)
    for done in range(0, draws, _CALL):
        values = sampler.sample(out=buffer[: draws - done])
        for start in range(0, values.size, _SLICE):
            battery.feed(values[start : start + _SLICE])
        if stop.is_set():
            break
    counts = sampler.stats
    return StreamResult(
        stream.name, counts.samples, sampler.nodes.size, counts.acceptance_rate, battery.checks()
    )
