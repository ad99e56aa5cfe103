"""Bins and the CDF of any unimodal density, by adaptive quadrature of its values in mpmath."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import mpmath as mp
import numpy as np
from scipy.integrate import quad

from tests.oracle.fit import LARGEST, Bins

# The integral stops where the log-density has fallen this far.
_DEPTH = 45


class Unresolvable(Exception):
    """The working precision cannot resolve this density."""


@dataclass(frozen=True)
class Variable:
    """The variable of integration y, as an increasing function of x and its inverse."""

    from_x: Callable
    to_x: Callable


def exp(y):
    """mp.exp, held far beyond the range of doubles, where it would take without end."""
    return mp.exp(max(min(y, 10**5), -(10**5)))


def softplus(y):
    return max(y, 0) + mp.log(1 + exp(-abs(y)))


IDENTITY = Variable(lambda x: x, lambda y: y)
LOG = Variable(mp.log, exp)
LOGIT = Variable(lambda x: mp.log(x) - mp.log(1 - x), lambda y: 1 / (1 + exp(-y)))


def asinh_about(loc, scale):
    return Variable(
        lambda x: mp.asinh((x - loc) / scale), lambda y: loc + scale * (exp(y) - exp(-y)) / 2
    )


def reach(log_density, mode, end, fall):
    """The distance from `mode` towards `end`, within a factor of 2, to fall by `fall`."""
    room, sign, floor = abs(end - mode), mp.sign(end - mode), log_density(mode) - fall
    near, far = -5000, 2500
    while far - near > 1:
        middle = (near + far) // 2
        step = mp.ldexp(1, middle)
        if step >= room or log_density(mode + sign * step) < floor:
            far = middle
        else:
            near = middle
    return min(mp.ldexp(1, far), room)


def _standardised(log_density, mode, domain, variable, digits):
    """The density of t = (y - mode) / width with its top at 1, its ends, y of t, and t of y."""
    lower, upper = (variable.from_x(mp.mpf(end)) for end in domain)
    mode = min(max(mp.mpf(mode), lower), upper)
    top = log_density(mode)
    left, right = (reach(log_density, mode, end, _DEPTH) for end in (lower, upper))
    width = left + right
    if max(abs(top), abs(mode) / width) > mp.mpf(10) ** (digits - 15):
        raise Unresolvable

    def y_at(t):
        return min(max(mode + width * t, lower), upper)

    def height(t):
        return math.exp(max(log_density(y_at(t)) - top, -700))

    ends = -float(left / width), float(right / width)
    return height, ends, y_at, lambda y: float((y - mode) / width)


def quadrature_cdf(x, log_density, mode, domain, variable=IDENTITY, digits=50):
    """The CDF at a few points, to about 1e-13."""
    with mp.workdps(digits):
        height, ends, _, t_at = _standardised(log_density, mode, domain, variable, digits)
        t = np.clip([t_at(variable.from_x(mp.mpf(each))) for each in np.clip(x, *domain)], *ends)
        knots = np.unique([*ends, 0.0, *t])
        options = {"epsabs": 0, "epsrel": 1e-13, "limit": 60, "full_output": True}
        sums = np.cumsum([0, *(quad(height, a, b, **options)[0] for a, b in pairwise(knots))])
    return sums[np.searchsorted(knots, t)] / sums[-1]


def quadrature_bins(log_density, mode, domain, variable=IDENTITY, digits=50):
    """Bins in x, from the log-density of y (Jacobian included) and a point near its mode."""
    with mp.workdps(digits):
        height, ends, y_at, _ = _standardised(log_density, mode, domain, variable, digits)
        cells = _integrate(height, sorted({*ends, 0.0}))
        ys = [y_at(start) for start, _ in cells[1:]]
        edges = np.clip([float(variable.to_x(y)) for y in ys], -LARGEST, LARGEST)
        # x = exp(y) magnifies the rounding of y.
        ulps = (
            4.0 if variable is IDENTITY else np.array([4.0 + min(abs(y), 750) for y in ys], float)
        )
    masses = np.array([mass for _, mass in cells])
    return Bins(edges, masses / masses.sum(), domain, ulps)


def _integrate(height, knots):
    """(start, mass) of cells that are each a small share, with an accurate Simpson's rule."""
    cells = [(a, b, height(a), height((a + b) / 2), height(b)) for a, b in pairwise(knots)]
    while True:
        total = sum(map(_simpson, cells))
        finer = []
        for cell in cells:
            a, b, left, middle, right = cell
            mass, high = _simpson(cell), max(cell[2:])
            bent = abs(mass - (b - a) * (left + right) / 2) > 1e-5 * total
            steep = high > 2.5 * min(cell[2:]) and (b - a) * high > 1e-12 * total
            if mass > total / 30 or bent or steep:
                c = (a + b) / 2
                finer.append((a, c, left, height((a + c) / 2), middle))
                finer.append((c, b, middle, height((c + b) / 2), right))
            else:
                finer.append(cell)
        if len(finer) == len(cells):
            return [(cell[0], _simpson(cell)) for cell in cells]
        cells = finer


def _simpson(cell):
    a, b, left, middle, right = cell
    return (b - a) * (left + 4 * middle + right) / 6
