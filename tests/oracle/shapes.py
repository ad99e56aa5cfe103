"""Densities that are not log-concave, with distribution functions in closed form or by quadrature.

Each formula is written once: `m` is `math` for a scalar function, which then raises as a user's
would, and NumPy for a vectorised one.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np
from scipy import integrate, special

from cars_rs import Density
from tests.oracle.fit import LARGEST, LEVELS, Bins

_SIGN = np.int64(-(2**63))


def _flipped(bits):
    """Between the bits of a double and its rank among the doubles, either way."""
    return np.where(bits < 0, _SIGN - bits, bits)


def invert(function, levels, domain):
    """The first double at which an increasing function reaches each level, by bisection."""
    ends = _flipped(np.clip(np.array(domain, float), -LARGEST, LARGEST).view(np.int64))
    low, high = (np.full(np.shape(levels), end) for end in ends)
    with np.errstate(all="ignore"):
        for _ in range(65):
            middle = (low >> 1) + (high >> 1) + (low & high & 1)
            reached = function(_flipped(middle).view(float)) >= levels
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return _flipped(high).view(float)


def bins_from(primitive, domain, extra_edges=()):
    """The bins of a density that has this antiderivative, up to a factor."""
    with np.errstate(all="ignore"):
        start, end = primitive(np.array(domain, float))
        edges = np.union1d(invert(primitive, start + (end - start) * LEVELS, domain), extra_edges)
        edges = edges[(edges > domain[0]) & (edges < domain[1])]
        masses = np.maximum(np.diff([start, *primitive(edges), end]), 0) / (end - start)
    return Bins(edges, masses, domain)


def table_primitive(x, pdf, kind="linear"):
    """The antiderivative of a table whose x increases."""
    x, pdf = np.asarray(x, float), np.asarray(pdf, float)
    left, right = (pdf, pdf) if kind == "step" else (pdf[:-1], pdf[1:])
    widths = np.diff(x)
    before = np.r_[0, np.cumsum(widths * (left + right) / 2)]

    def primitive(at):
        at = np.clip(at, x[0], x[-1])
        row = np.minimum(np.searchsorted(x, at, "right") - 1, widths.size - 1)
        step = at - x[row]
        return before[row] + step * (left[row] + (right[row] - left[row]) * step / widths[row] / 2)

    return primitive


def _by_quadrature(logpdf, lower, upper):
    x = np.linspace(lower, upper, 100_001)
    cumulative = integrate.cumulative_simpson(np.exp(logpdf(x)), x=x, initial=0)
    return lambda at: np.interp(at, x, cumulative)


@dataclass
class Case:
    formula: Callable
    is_pdf: bool
    primitive: Callable
    domain: tuple = (-inf, inf)
    # The unit in which it is moved.
    width: float = 1.0
    extra_edges: tuple = ()

    @cached_property
    def _bins(self):
        return bins_from(self.primitive, self.domain, self.extra_edges)

    def bins(self, place=0.0, scale=1.0):
        """Those of ``place + scale * z``."""
        edges = place + scale * self._bins.edges
        # Beside an edge near zero, the sum has the rounding of its terms.
        with np.errstate(all="ignore"):
            ulps = 4 * np.clip(np.nan_to_num(abs(place / edges)), 1, 1e6)
        return Bins(edges, self._bins.masses, self._moved(place, scale), ulps)

    def density(self, place=0.0, scale=1.0, vectorized=False, **options):
        """That of ``place + scale * z``, with no hint."""
        module = np if vectorized else math
        lower, upper = self._moved(place, scale)

        def function(x):
            inside = (lower < x) & (x < upper)
            assert inside.all() if vectorized else inside, f"called outside {lower, upper}"
            return self.formula((x - place) / scale, module)

        make = Density.from_pdf if self.is_pdf else Density
        return make(
            function, domain=(lower, upper), vectorized=vectorized, log_concave=False, **options
        )

    def _moved(self, place, scale):
        return tuple(place + scale * end for end in self.domain)


def _quartic(x, m=np):
    return -(x**4 + 2 * x**3 - 0.7 * x**2 - 1.2 * x)


def normal_mixture(parts, is_pdf, domain=(-inf, inf)):
    """Of (weight, mean, deviation)."""

    def pdf(x, m):
        return sum(w / sd * m.exp(-(((x - mean) / sd) ** 2) / 2) for w, mean, sd in parts)

    def logpdf(x, m):
        terms = [math.log(w / sd) - ((x - mean) / sd) ** 2 / 2 for w, mean, sd in parts]
        return np.logaddexp.reduce(terms)

    def primitive(x):
        return sum(w * special.ndtr((x - mean) / sd) for w, mean, sd in parts)

    return Case(pdf if is_pdf else logpdf, is_pdf, primitive, domain)


def _triangles(x, m):
    return np.maximum(1 - abs(x - 1), 0) + np.maximum(1 - abs(x - 6), 0)


def _interpolated(x, pdf):
    return Case(lambda at, m: np.interp(at, x, pdf), True, table_primitive(x, pdf), (x[0], x[-1]))


_MASS, _WIDTH = 91.1876, 2.4952


def _resonance_primitive(x):
    """By partial fractions: 1 / ((x² - m²)² + m² w²) is the imaginary part of 1 / (x² - r²)."""
    root = np.sqrt(complex(_MASS**2, _MASS * _WIDTH))
    x = np.minimum(x, 1e100)
    return ((np.log(root - x) - np.log(root + x)) / root).imag


def _skew_t(x, m):
    """SciPy's jf_skew_t(8, 4) as it is usually written, which is wrong once x * x overflows."""
    ratio = x / m.sqrt(12 + x * x)
    return (1 + ratio) ** 8.5 * (1 - ratio) ** 4.5


def _skew_t_primitive(x):
    return special.betainc(8, 4, (1 + np.sin(np.arctan(x / math.sqrt(12)))) / 2)


def _beta(a):
    return Case(
        lambda x, m: (x * (1 - x)) ** (a - 1), True, lambda x: special.betainc(a, a, x), (0, 1)
    )


_ANGLES = np.linspace(0, 0.75 * np.pi, 200)
TABLES = {
    "short": (np.arange(6.0), np.array([2.2, 3, 2.5, 3.2, 4.1, 5.2])),
    "measured": (
        _ANGLES,
        np.maximum(5.3 * np.sin(_ANGLES) + np.random.default_rng(1).normal(0, 0.1, 200), 0),
    ),
}

_TWO_SCALES = [(0.5, 1, 0.1), (0.5, 1, 10)]
_FAR_MODE = [(0.5, 0, 1), (0.5, 50, 1)]
_SPIKE = [(0.9, 0, 1), (0.1, 0.7, 0.001)]

CASES = {
    "two modes": Case(_quartic, False, _by_quadrature(_quartic, -5, 4)),
    "a zero between modes": Case(
        lambda x, m: m.log((x - 1) ** 2) - (x - 1) ** 3 / 3,
        False,
        lambda x: -np.exp(-((x - 1) ** 3) / 3),
        (0, inf),
    ),
    "two scales, pdf": normal_mixture(_TWO_SCALES, True, (0, inf)),
    "two scales, log": normal_mixture(_TWO_SCALES, False, (0, inf)),
    "a peak on a background": Case(
        lambda x, m: (
            0.3 * m.exp(-((x - 1) ** 2) / 2) / math.sqrt(math.tau) + 0.7 * 0.06 * m.exp(-0.06 * x)
        ),
        True,
        lambda x: 0.3 * special.ndtr(x - 1) - 0.7 * np.exp(-0.06 * x),
        (-10, 10),
    ),
    "a far mode, pdf": normal_mixture(_FAR_MODE, True),
    "a far mode, log": normal_mixture(_FAR_MODE, False),
    "a spike, pdf": normal_mixture(_SPIKE, True),
    "a spike, log": normal_mixture(_SPIKE, False),
    "a gap": Case(
        _triangles,
        True,
        table_primitive([0, 1, 2, 5, 6, 7], [0, 1, 0, 0, 1, 0]),
        (0, 7),
        extra_edges=(2, 5),
    ),
    "seven decades": Case(lambda x, m: 1 / x, True, np.log, (1e3, 1e10), 1e3),
    "a power law": Case(lambda x, m: x**-2.35, True, lambda x: -(x**-1.35), (0.03, inf), 0.03),
    "a tiny heavy tail": Case(
        lambda x, m: -3 * m.log(x) - 1e-6 / x,
        False,
        lambda x: special.gammaincc(2, 1e-6 / x),
        (0, inf),
        1e-6,
    ),
    "a resonance": Case(
        lambda x, m: 1 / ((x**2 - _MASS**2) ** 2 + (_MASS * _WIDTH) ** 2),
        True,
        _resonance_primitive,
        (0, inf),
        _WIDTH,
    ),
    "a pole at zero": Case(
        lambda x, m: -(m.log(x) + x) / 2, False, lambda x: special.gammainc(0.5, x / 2), (0, inf)
    ),
    "two poles": _beta(0.5),
    "two strong poles": _beta(0.1),
    "a pole inside": Case(
        lambda x, m: abs(x) ** -0.5, True, lambda x: np.sign(x) * np.sqrt(abs(x)), (-1, 2)
    ),
    "nonsense far out": Case(_skew_t, True, _skew_t_primitive),
    "an interpolated table": _interpolated(*TABLES["short"]),
    "an interpolated measurement": _interpolated(*TABLES["measured"]),
}
