"""P-values from counts."""

import numpy as np
from scipy import special, stats

from validation.kernels import Counts

# The chi-squared law is trusted out to 1e-8, which needs far fuller cells than the usual five.
LEAST_EXPECTED = 50


def equal_cells(counts: Counts) -> float:
    """Pearson's test that the cells are equally likely."""
    expected = counts.mean()
    statistic = ((counts - expected) ** 2).sum() / expected
    return float(special.chdtrc(counts.size - 1, statistic))


def largest_gap(counts: Counts) -> float:
    """Kolmogorov's test at the edges of equally likely cells, by Massart's bound."""
    total = counts.sum()
    gap = np.abs(counts.cumsum() / total - np.arange(1, counts.size + 1) / counts.size).max()
    return min(1.0, 2 * float(np.exp(-2 * total * gap**2)))


def binomial(count: int, trials: int, probability: float) -> float:
    """The exact two-sided test of a count."""
    too_few = stats.binom.cdf(count, trials, probability)
    too_many = stats.binom.sf(count - 1, trials, probability)
    return min(1.0, 2 * float(min(too_few, too_many)))


def at_most_poisson(count: int, mean: float) -> float:
    """The chance of ``count`` or more rare events."""
    return float(stats.poisson.sf(count - 1, mean))


def independence(table: Counts) -> float | None:
    """Pearson's test that rows and columns are independent, or None if there is too little data.

    Neighbouring rows or columns are merged until every cell is full enough. That looks only at
    the margins, on which the test is conditional. For the overlapping pairs of one sequence the
    statistic has the same limit as for separate pairs.
    """
    while min(table.shape) >= 2 and table.any():
        rows, columns = table.sum(axis=1), table.sum(axis=0)
        expected = np.outer(rows / rows.sum(), columns)
        if expected.min() >= LEAST_EXPECTED:
            statistic = ((table - expected) ** 2 / expected).sum()
            return float(special.chdtrc((rows.size - 1) * (columns.size - 1), statistic))
        # Four columns still tell the tails from the middle; two do not.
        uneven_columns = columns.size > 4 and columns.min() * columns.size <= rows.min() * rows.size
        table = merge(table, 2, axis=int(uneven_columns or columns.size > rows.size))
    return None


def merge(table: Counts, width: int, axis: int = 0) -> Counts:
    """Add up each ``width`` neighbours along an axis."""
    return np.add.reduceat(table, np.arange(0, table.shape[axis], width), axis=axis)
