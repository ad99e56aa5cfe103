"""ARS and CARS in plain Python, step by step as Martino and Louzada give them.

It shares nothing with the library, so it serves both as a peer and as a check on the Rust.
"""

import math
import random
from bisect import bisect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple


class Tangent(NamedTuple):
    node: float
    value: float
    slope: float

    def at(self, x: float) -> float:
        return self.value + self.slope * (x - self.node)

    def meets(self, other: "Tangent") -> float:
        return self.node + (other.at(self.node) - self.value) / (self.slope - other.slope)

    def area(self, left: float, right: float) -> float:
        """The integral of exp(tangent), infinite where it diverges or overflows."""
        if self.slope == 0:
            return math.exp(self.value) * (right - left)
        top = self.at(right if self.slope > 0 else left)
        if top > 700:
            return math.inf
        rate = abs(self.slope)
        return math.exp(top) * -math.expm1(-rate * (right - left)) / rate

    def invert(self, left: float, right: float, u: float) -> float:
        """The point with a share `u` of the area between it and the higher end."""
        if self.slope == 0:
            return left + u * (right - left)
        fall = math.log1p(u * math.expm1(-abs(self.slope) * (right - left)))
        return (right if self.slope > 0 else left) + fall / self.slope


class Envelope:
    """The paper's proposal q_t for a strictly concave log-density; `area` is its c_t."""

    def __init__(self, tangents: Iterable[Tangent], domain: tuple[float, float]) -> None:
        self.tangents = sorted(tangents)
        edges = [domain[0], *(a.meets(b) for a, b in pairwise(self.tangents)), domain[1]]
        self.pieces = list(zip(self.tangents, edges[:-1], edges[1:], strict=True))
        self.cumulative = list(accumulate(t.area(left, right) for t, left, right in self.pieces))
        self.area = self.cumulative[-1]

    def propose(self, rng: random.Random) -> tuple[float, float]:
        """A draw from the envelope, and the envelope's logarithm there."""
        tangent, left, right = self.pieces[bisect(self.cumulative, rng.random() * self.area)]
        x = tangent.invert(left, right, rng.random())
        return x, tangent.at(x)


@dataclass
class Run:
    draws: list[float]
    envelope: Envelope
    proposals: int = 0
    swaps: int = 0


def sample(
    logpdf: Callable[[float], float],
    dlogpdf: Callable[[float], float],
    nodes: Iterable[float],
    count: int,
    rng: random.Random,
    *,
    method: str = "cars",
    domain: tuple[float, float] = (-math.inf, math.inf),
) -> Run:
    """Make `count` draws by "cars", "cars-eager", "ars" or "rs" from the starting `nodes`."""
    run = Run([], Envelope((Tangent(s, logpdf(s), dlogpdf(s)) for s in nodes), domain))
    if math.isinf(run.envelope.area):
        raise ValueError("the starting nodes give an envelope of infinite area")

    while len(run.draws) < count:
        x, log_envelope = run.envelope.propose(rng)
        value = logpdf(x)
        run.proposals += 1
        rejected = rng.random() > math.exp(value - log_envelope)
        if not rejected:
            run.draws.append(x)

        tangents = run.envelope.tangents
        if method == "ars" and rejected:
            run.envelope = Envelope([*tangents, Tangent(x, value, dlogpdf(x))], domain)
        elif method == "cars-eager" or (method == "cars" and rejected):
            _, nearest = min((abs(t.node - x), t) for t in tangents)
            kept = [t for t in tangents if t is not nearest]
            candidate = Envelope([*kept, Tangent(x, value, dlogpdf(x))], domain)
            if candidate.area < run.envelope.area:
                run.envelope = candidate
                run.swaps += 1
    return run
