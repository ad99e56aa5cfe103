"""The samplers of the long run, each streamed through the battery."""

import math
import threading
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from cars_rs import Density, Gamma, Normal, Sampler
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


_GAMMA = stats.gamma(2, scale=2)

# The slowest comes first, so that the run does not end waiting for it.
STREAMS = [
    Stream("Gamma, M = 3", Gamma(2, 2), 3, _GAMMA),
    Stream("Gamma, M = 10", Gamma(2, 2), 10, _GAMMA),
    Stream("Gamma, automatic", Gamma(2, 2), None, _GAMMA),
    Stream("Normal", Normal(), None, stats.norm()),
    Stream("Python Gumbel", Density(_log_gumbel), None, stats.gumbel_r()),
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
