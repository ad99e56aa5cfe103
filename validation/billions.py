"""A billion draws through the battery for each kind of lane, for short calls and for float32."""

import argparse
import itertools
import sys
import zlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from benches.markdown import DOCS, rewrite_sections, table
from cars_rs import Density, Gamma, Logistic, Normal, Sampler, sample, sample_gamma
from validation.battery import Battery, Check, Reference
from validation.kernels import Floats

DENSITIES = 2**15
# The draws from each density in a round of calls. Every call has new randomness.
REPEATS = (1, 1, 1, 1, 3, 25)
# New parameters are made after this many rounds.
ROUNDS = 8

# A target of unlike densities, and each one's CDF.
Crowd = tuple[Any, Callable[[Floats], Floats]]


def _gammas(rng: np.random.Generator) -> Crowd:
    """Shapes on both sides of 1, half of them cut off above the mode."""
    shape, scale = 10 ** rng.uniform(-0.7, 1.5, DENSITIES), 10 ** rng.uniform(-3, 3, DENSITIES)
    cut = np.where(rng.random(DENSITIES) < 0.5, 0, shape * rng.uniform(0, 4, DENSITIES))
    mass = special.gammaincc(shape, cut)
    target = Gamma(shape, scale, domain=(cut * scale, np.inf))
    return target, lambda x: 1 - special.gammaincc(shape, x / scale) / mass


def _moved(rng: np.random.Generator) -> Crowd:
    loc, scale = rng.uniform(-3, 3, DENSITIES), 10 ** rng.uniform(0, 3, DENSITIES)
    return Logistic(loc, scale), lambda x: special.expit((x - loc) / scale)


def _skewed_logpdf(x: Floats, loc: Floats, rate: Floats, power: Floats) -> Floats:
    z = (x - loc) * rate
    return power * np.minimum(z, 0) - np.maximum(z, 0) - (power + 1) * np.log1p(np.exp(-np.abs(z)))


def _skewed_slope(x: Floats, loc: Floats, rate: Floats, power: Floats) -> Floats:
    return rate * (power - (power + 1) * special.expit((x - loc) * rate))


def _functions(dlogpdf: Any, rng: np.random.Generator) -> Crowd:
    """Powers of the logistic CDF, which lean either way, from nearly kinked to nearly Gumbel."""
    loc, power = rng.uniform(-2, 2, DENSITIES), 10 ** rng.uniform(-1, 1, DENSITIES)
    rate = 10 ** rng.uniform(0, 0.7, DENSITIES)
    target = Density(_skewed_logpdf, dlogpdf, params=(loc, rate, power), vectorized=True)
    return target, lambda x: np.exp(power * special.log_expit((x - loc) * rate))


def _in_lanes(
    make: Callable[[np.random.Generator], Crowd], rng: np.random.Generator
) -> Iterator[Floats]:
    """Each draw through its own density's CDF."""
    while True:
        target, cdf = make(rng)
        for repeats in REPEATS * ROUNDS:
            yield cdf(sample(target, (repeats, DENSITIES), rng=rng))


def _short_calls(rng: np.random.Generator) -> Iterator[Floats]:
    calls = [(size, None) for size in (1, 10, 100, 1000, 3999, 10_000)]
    calls += [(5000, nodes) for nodes in (3, 5, 10)]
    while True:
        yield np.concatenate([sample_gamma(2, 2, *call, rng=rng) for call in calls * 4])


def unrounded(singles: Any, rng: np.random.Generator) -> Floats:
    """Each float32 moved to a uniform place among the numbers that round to it."""
    below, above = (
        np.nextafter(singles, np.float32(end)).astype(float) for end in (-np.inf, np.inf)
    )
    return (singles + below) / 2 + rng.random(singles.shape) * (above - below) / 2


def _singles(target: Any, rng: np.random.Generator) -> Iterator[Floats]:
    sampler = Sampler(target, rng=rng)
    for size in itertools.cycle([2**20, 2**20 - 3]):
        yield unrounded(sampler.sample(size, dtype=np.float32), rng)


UNIFORM, GAMMA = stats.uniform(), stats.gamma(2, scale=2)

# The slowest comes first, so that the run does not end waiting for it.
KINDS: dict[str, tuple[Callable[[np.random.Generator], Iterator[Floats]], Reference]] = {
    "Lanes: a function with no derivative": (
        partial(_in_lanes, partial(_functions, None)),
        UNIFORM,
    ),
    "Lanes: a function with its derivative": (
        partial(_in_lanes, partial(_functions, _skewed_slope)),
        UNIFORM,
    ),
    "Lanes: gammas, whole and truncated": (partial(_in_lanes, _gammas), UNIFORM),
    "Logistics, moved from a table": (partial(_in_lanes, _moved), UNIFORM),
    "Gamma, in calls for 1 to 10,000 draws": (_short_calls, GAMMA),
    "Gamma, float32": (partial(_singles, Gamma(2, 2)), GAMMA),
    "Normal, float32": (partial(_singles, Normal()), stats.norm()),
}


def run_kind(name: str, draws: int) -> tuple[int, list[Check]]:
    """Test at least so many draws, and return their number too."""
    stream, reference = KINDS[name]
    battery, done = Battery(reference, draws), 0
    for part in stream(np.random.default_rng(zlib.crc32(name.encode()))):
        battery.feed(part)
        if (done := done + part.size) >= draws:
            break
    return done, battery.checks()


def main(argv: Sequence[str]) -> int:
    """Print the results, and return 1 if a check fails."""
    parser = argparse.ArgumentParser(prog="python -m validation.billions", description=__doc__)
    add = parser.add_argument
    add("--draws", type=float, default=1e9, help="of each kind (default: 1e9)")
    add("--jobs", type=int, default=2, help="kinds tested at once (default: 2)")
    add("--publish", action="store_true", help="rewrite the results in docs/validation.md")
    options = parser.parse_args(argv)
    with ProcessPoolExecutor(options.jobs) as pool:
        results = pool.map(partial(run_kind, draws=int(options.draws)), KINDS)
        rows, failures = [], []
        for name, (draws, checks) in zip(KINDS, results, strict=True):
            failed = [f"{name}: {check}" for check in checks if check.failed]
            least = min(check.p_value for check in checks)
            rows.append([name, f"{draws:,}", str(len(checks)), f"{least:.2g}", str(len(failed))])
            failures += failed
    report = table(["Stream", "Draws", "Checks", "Smallest p", "Failures"], rows)
    print(report, *failures, sep="\n")
    if options.publish:
        rewrite_sections(DOCS / "validation.md", {"billions": report})
    return int(bool(failures))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
