"""Each of SciPy's example distributions, moved and scaled, passed straight to the library."""

import argparse
import sys
import time
import zlib
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from scipy import stats
from scipy.stats._distr_params import distcont

import cars_rs
from tests.oracle.fit import LEVELS, Bins, assert_fits

# Why each of these is no density on its own support.
EXCEPTIONS = {"vonmises": "it repeats along the whole line"}
# Their pdf or cdf is slow, so they are tried once.
SLOW = {"kstwo", "ksone", "levy_stable", "studentized_range"}
# The least tail probability at which the cdf is a reference: further out it drops to zero.
_TRUSTED_FROM = {"levy_stable": 1e-4}
EXAMPLES = [(name, tuple(shapes)) for name, shapes in distcont if name not in EXCEPTIONS]
# The seed that leaves the location at zero, where the doubles beside a pole go on far longer.
_UNMOVED = 1


def check(name: str, shapes: tuple[float, ...], seed: int, draws: int) -> None:
    """Raise an error unless calls for five draws and for many agree with SciPy's ``cdf``."""
    rng = np.random.default_rng([zlib.crc32(f"{name}{shapes}".encode()), seed])
    scale = 10 ** rng.uniform(-9, 9)
    loc = scale * rng.uniform(-100, 100)
    if seed == _UNMOVED:
        loc = 0.0
    dist = getattr(stats, name)(*shapes, loc=loc, scale=scale)
    try:
        short = cars_rs.Sampler(dist, rng=rng)
        few = [short.sample(5) for _ in range(100)]
        pilot, many = cars_rs.sample(dist, (2, draws), rng=rng)
        levels = LEVELS[np.minimum(LEVELS, 1 - LEVELS) >= _TRUSTED_FROM.get(name, 0)]
        # Any edges will do that do not depend on the draws tested, and SciPy's ppf can be slow.
        edges = np.unique(np.quantile(pilot, levels, method="nearest"))
        with np.errstate(all="ignore"):
            masses = np.maximum(np.diff([0, *dist.cdf(edges), 1]), 0)
        bins = Bins(edges, masses, dist.support())
        assert_fits(few, bins)
        assert_fits(many, bins)
    except Exception as error:
        error.add_note(f"stats.{name}(*{shapes}, {loc=}, {scale=})")
        raise


def _failures(example: tuple[str, tuple[float, ...]], places: int, draws: int) -> list[str]:
    found = []
    for seed in range(1 if example[0] in SLOW else places):
        try:
            check(*example, seed, draws)
        except Exception as error:
            found.append(f"{error.__notes__[-1]}: {type(error).__name__}: {error}")
            print(found[-1], file=sys.stderr)
    return found


def main(argv: Sequence[str]) -> int:
    """Print the count of failures, and return 1 if there is any."""
    parser = argparse.ArgumentParser(prog="python -m validation.distributions", description=__doc__)
    add = parser.add_argument
    add("--each", type=int, default=5, help="places and scales of each (default: 5)")
    add("--draws", type=int, default=10**6, help="draws in the long call (default: 1000000)")
    add("--jobs", type=int, default=2, help="distributions tried at once (default: 2)")
    options = parser.parse_args(argv)
    started = time.monotonic()
    with ProcessPoolExecutor(options.jobs) as pool:
        found = pool.map(partial(_failures, places=options.each, draws=options.draws), EXAMPLES)
        failed = sum(map(bool, found))
    print(
        f"{failed} of {len(EXAMPLES)} distributions failed, in {time.monotonic() - started:.0f} s"
    )
    for name, reason in EXCEPTIONS.items():
        print(f"{name} was left out: {reason}")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
