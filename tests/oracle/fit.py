"""Tests of fit made of exact binomial tests, so that their false-alarm rate is known."""

from dataclasses import dataclass

import numpy as np
from scipy import special

# The chance that one call rejects a correct sampler. The suite makes under 5,000 calls.
FALSE_ALARM = 1e-7
LARGEST = np.finfo(float).max

_TAIL_LEVELS = 10.0 ** np.r_[-11, np.arange(-8, -1.9, 0.5)]
LEVELS = np.concatenate([_TAIL_LEVELS, np.arange(1, 40) / 40, 1 - _TAIL_LEVELS[::-1]])


@dataclass
class Bins:
    """A distribution as increasing `edges` and the `masses` before, between and after them."""

    edges: np.ndarray
    masses: np.ndarray
    domain: tuple
    # How many units in the last place rounding may carry a draw across an edge.
    ulps: np.ndarray | float = 4.0


def bins_of(distribution, domain=None):
    """The bins of a frozen SciPy distribution, truncated to a `domain` in its body."""
    lower, upper = domain or distribution.support()
    start, end = distribution.cdf([lower, upper])
    edges = distribution.ppf(start + (end - start) * LEVELS)
    edges = np.unique(edges[(edges > lower) & (edges < upper)])
    masses = np.maximum(np.diff([start, *distribution.cdf(edges), end]), 0) / (end - start)
    return Bins(edges, masses, (lower, upper))


def assert_inside(draws, domain):
    """Every draw is finite and strictly inside the domain."""
    draws = np.asarray(draws)
    inside = (draws > domain[0]) & (draws < domain[1])
    assert inside.all(), f"{draws[~inside][:5]} lie outside {domain}"


def assert_fits(draws, bins):
    """Every bin, and every run of bins out to either end, holds a plausible count."""
    assert_inside(draws, bins.domain)
    ordered = np.sort(draws, axis=None)
    n, k = ordered.size, bins.edges.size
    with np.errstate(over="ignore"):
        slack = bins.ulps * np.maximum(np.abs(bins.edges) * 2.0**-52, 5e-324)
        surely_below = np.r_[0, np.searchsorted(ordered, bins.edges - slack, "left"), n]
        maybe_below = np.r_[0, np.searchsorted(ordered, bins.edges + slack, "right"), n]

    inner = np.arange(1, k + 1)
    first = np.r_[np.arange(k + 1), np.zeros(k, int), inner]
    last = np.r_[np.arange(1, k + 2), inner, np.full(k, k + 1)]
    mass = np.r_[bins.masses, np.cumsum(bins.masses)[:-1], np.cumsum(bins.masses[::-1])[-2::-1]]
    fewest = np.maximum(surely_below[last] - maybe_below[first], 0)
    most = maybe_below[last] - surely_below[first]

    # The margins stand for the reference's own error.
    too_many = special.bdtrc(fewest - 1, n, np.minimum(mass * (1 + 1e-4) + 1e-12, 1))
    too_few = special.bdtr(most, n, np.clip(mass * (1 - 1e-4), 0, 1))
    p = np.minimum(too_many, too_few)
    worst = np.argmin(p)
    ends = [bins.domain[0], *bins.edges, bins.domain[1]]
    assert p[worst] > FALSE_ALARM / (2 * p.size), (
        f"({ends[first[worst]]!r}, {ends[last[worst]]!r}) holds {fewest[worst]} to {most[worst]} "
        f"of {n} draws where {n * mass[worst]:.6g} were expected: p = {p[worst]:.3g}"
    )


def assert_uniform(values):
    """The values are uniform on [0, 1]."""
    assert_fits(values, Bins(LEVELS, np.diff([0, *LEVELS, 1]), (-1e-9, 1 + 1e-9)))


def assert_independent(uniforms, other):
    """The uniforms stay uniform within each quarter of the range of `other`."""
    order = np.argsort(other, axis=None, kind="stable")
    for quarter in np.array_split(np.ravel(uniforms)[order], 4):
        assert_uniform(quarter)


def assert_varied(draws):
    """The draws are not a handful of repeated values."""
    assert np.unique(draws).size > 0.98 * np.size(draws)
