"""Reduce ten billion draws, 80 GB of them, while holding only a few chunks in memory.

The density is exp(-x**4), whose second moment is known in closed form. To use a cluster, create
a `dask.distributed.Client` first: the draws stay the same.

    python examples/dask_reduction.py [DRAWS]
"""

import math
import sys
import time

import cars_rs

EXACT_SECOND_MOMENT = math.gamma(3 / 4) / math.gamma(1 / 4)
EXACT_FOURTH_MOMENT = 1 / 4


def second_moment(size: int) -> float:
    """Estimate E[x**2] from so many draws."""
    draws = cars_rs.dask.sample(lambda x: -(x**4), size, chunks=4_000_000, rng=1)
    return float((draws**2).mean().compute())


def main() -> None:
    """Compare the estimate with the exact value."""
    size = int(float(sys.argv[1])) if len(sys.argv) > 1 else 10**10
    started = time.perf_counter()
    estimate = second_moment(size)
    error = math.sqrt((EXACT_FOURTH_MOMENT - EXACT_SECOND_MOMENT**2) / size)
    print(f"{size:,} draws in {time.perf_counter() - started:.1f} s")
    print(f"estimate {estimate:.7f} +/- {error:.7f}")
    print(f"exact    {EXACT_SECOND_MOMENT:.7f}")


if __name__ == "__main__":
    main()
