"""A table of ten million rows is drawn from rightly, in time and memory that follow its length."""

import resource
import sys
import time

import numpy as np

import cars_rs
from tests.oracle.fit import assert_fits
from tests.oracle.shapes import bins_from, table_primitive

ROWS = 10**6, 10**7
DRAWS = 10**6
# The longer table leaves the caches, so a row may cost somewhat more.
MOST_SLOWING = 3
MOST_BYTES_A_ROW = 200


def _peak_bytes() -> int:
    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _cost_of_a_row(rows: int) -> tuple[float, float]:
    """Its seconds and bytes. The draws are tested too."""
    x = np.linspace(0, 10, rows)
    pdf = (1.1 + np.sin(x)) * np.random.default_rng(1).random(rows)
    before, started = _peak_bytes(), time.process_time()
    draws = cars_rs.sample(cars_rs.Density.from_table(x, pdf), DRAWS, rng=1)
    seconds, memory = time.process_time() - started, _peak_bytes() - before
    print(f"{rows:,} rows and {DRAWS:,} draws: {seconds:.2f} s, {memory / 1e6:.0f} MB")
    assert_fits(draws, bins_from(table_primitive(x, pdf), (0, 10)))
    return seconds / rows, memory / rows


def main() -> int:
    """Return 1 if the longer table costs out of proportion."""
    (short_seconds, _), (seconds, memory) = map(_cost_of_a_row, ROWS)
    return int(seconds > MOST_SLOWING * short_seconds or memory > MOST_BYTES_A_ROW)


if __name__ == "__main__":
    sys.exit(main())
