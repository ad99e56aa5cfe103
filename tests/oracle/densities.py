"""Log-concave densities that are hard to sample, most of them from other samplers' bug reports.

Each is written once: `m` is `math` for the library, as a user would have it (so that it raises
on overflow or outside its domain), and `mpmath` for the reference.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import inf

import mpmath as mp
from scipy.special import digamma

from tests.oracle.quadrature import quadrature_bins


@dataclass
class Case:
    formula: Callable
    dlogpdf: Callable
    mode: float
    domain: tuple = (-inf, inf)
    # Where the density is positive, if that is narrower than the domain.
    support: tuple | None = None

    def logpdf(self, x):
        lower, upper = self.domain
        assert lower < x < upper, f"called at {x}, which is not inside {self.domain}"
        lower, upper = self.support or self.domain
        return self.formula(x, math) if lower < x < upper else -inf

    @cached_property
    def bins(self):
        return quadrature_bins(
            lambda x: self.formula(x, mp), self.mode, self.support or self.domain
        )


def _lgamma(x, m):
    return math.lgamma(x) if m is math else mp.loggamma(x)


def _sign(x):
    return math.copysign(1.0, x)


def _normal(mean, sd, domain=(-inf, inf), offset=0.0, support=None):
    return Case(
        lambda x, m: offset - ((x - mean) / sd) ** 2 / 2,
        lambda x: -(x - mean) / sd**2,
        mean,
        domain,
        support,
    )


def _line(slope, domain, support=None):
    lower, upper = support or domain
    mode = upper if slope > 0 else lower
    return Case(lambda x, m: slope * x, lambda x: slope, mode, domain, support)


def _gamma(shape, scale, domain=(0, inf), support=None):
    return Case(
        lambda x, m: (shape - 1) * m.log(x) - x / scale,
        lambda x: (shape - 1) / x - 1 / scale,
        (shape - 1) * scale,
        domain,
        support,
    )


def _beta(a, b):
    return Case(
        lambda x, m: (a - 1) * m.log(x) + (b - 1) * m.log1p(-x),
        lambda x: (a - 1) / x - (b - 1) / (1 - x),
        (a - 1) / (a + b - 2),
        (0, 1),
    )


def _arch(lower, upper, domain):
    return Case(
        lambda x, m: m.log(x - lower) + m.log(upper - x),
        lambda x: 1 / (x - lower) - 1 / (upper - x),
        (lower + upper) / 2,
        domain,
        (lower, upper),
    )


def _poisson_log_rate(count):
    return Case(lambda x, m: count * x - m.exp(x), lambda x: count - math.exp(x), math.log(count))


def _gumbel(loc, scale):
    return Case(
        lambda x, m: -(x - loc) / scale - m.exp(-(x - loc) / scale),
        lambda x: math.expm1(-(x - loc) / scale) / scale,
        loc,
    )


def _tent(at, rise, fall):
    return Case(
        lambda x, m: min(rise * (x - at), -fall * (x - at)),
        lambda x: rise if x < at else -fall,
        at,
    )


REPORTED = {
    "huge values, nearly parallel tangents": Case(
        lambda x, m: 600 * x - 550 * m.log(m.exp(x) + 0.5) - 2 * m.sqrt(m.exp(x) + 0.5),
        lambda x: 600 - 550 / (1 + 0.5 * math.exp(-x)) - math.exp(x) / math.sqrt(math.exp(x) + 0.5),
        7.83,
    ),
    "density overflows": Case(
        lambda x, m: x * math.log(1000) - _lgamma(x, m),
        lambda x: math.log(1000) - digamma(x),
        1000.5,
        (1, inf),
    ),
    "far mode": _normal(1000, 1),
    "density underflows": _normal(0, 1, offset=-1000),
    "far tail": _normal(0, 1, (40, inf)),
    "slice of a far tail": _normal(0, 1, (100, 101)),
    "narrow peak in a huge domain": _normal(10, 1e-4, (-5e6, inf)),
    "mode on the boundary": Case(lambda x, m: 1000 * m.log(x), lambda x: 1000 / x, 1, (0, 1)),
    "plateau": Case(lambda x, m: m.log(1 + m.tanh(x)), lambda x: 1 - math.tanh(x), 5, (-3, 5)),
    "tiny slope": _line(1e-8, (0, 1)),
    "zero slope": _line(0, (0, 1)),
    "equal slopes": _line(-1, (0, inf)),
    "kink": _tent(0, 1, 1),
    "kink and curve": Case(lambda x, m: -2 * abs(x) - x * x, lambda x: -2 * _sign(x) - 2 * x, 0),
    "support narrower than the domain": _arch(3, 4, (0, 10)),
}

OF_THE_SAME_KINDS = {
    "quartic": Case(lambda x, m: -(x**4), lambda x: -4 * x**3, 0),
    "hundredth power": Case(lambda x, m: -(x**100), lambda x: -100 * x**99, 0),
    "cosh": Case(lambda x, m: -m.cosh(x - 30), lambda x: -math.sinh(x - 30), 30),
    "exp of a square": Case(lambda x, m: -m.exp(x * x), lambda x: -2 * x * math.exp(x * x), 0),
    "log rate, count 1e9": _poisson_log_rate(1e9),
    "log rate, count 1e4": _poisson_log_rate(1e4),
    "log rate, count 0.05": _poisson_log_rate(0.05),
    "log rate, count 0.001": _poisson_log_rate(0.001),
    "gumbel": _gumbel(0, 1),
    "gumbel at 100": _gumbel(100, 1),
    "gumbel at -300": _gumbel(-300, 1),
    "narrow gumbel": _gumbel(0.5, 0.02),
    "naive logistic": Case(
        lambda x, m: -x - 2 * m.log(1 + m.exp(-x)), lambda x: -math.tanh(x / 2), 0
    ),
    "offset 1e10": _normal(0, 1, offset=1e10),
    "offset -1e10": _normal(3, 0.1, offset=-1e10),
    "gamma 1e8": _gamma(1e8, 1),
    "gamma 1.0001": _gamma(1.0001, 1),
    "gamma, scale 1e-9": _gamma(3, 1e-9),
    "gamma, scale 1e9": _gamma(3, 1e9),
    "gamma tail": _gamma(2, 1, (1e4, inf)),
    "far left tail": _normal(0, 1, (-inf, -1e3)),
    "sliver": _normal(0, 1, (5, 5 + 1e-7)),
    "peak in a 1e300 domain": _normal(2, 1, (-1e300, 1e300)),
    "peak by the end of a huge domain": _normal(1e6 - 1, 1e-3, (0, 1e6)),
    "peak off-centre in a huge domain": _normal(-12345.678, 1e-3, (-1e12, 1e9)),
    "half normal": _normal(0, 1, (0, inf)),
    "beta 1, 1e6": Case(lambda x, m: 1e6 * m.log1p(-x), lambda x: -1e6 / (1 - x), 0, (0, 1)),
    "beta 1e6, 2": _beta(1e6, 2),
    "beta 1.01, 1.01": _beta(1.01, 1.01),
    "semicircle": Case(lambda x, m: m.log(1 - x * x) / 2, lambda x: -x / (1 - x * x), 0, (-1, 1)),
    "steep line": _line(1e9, (-1, 0)),
    "steep line up to 1": _line(1e6, (-inf, 1)),
    "shallow line": _line(-1e-9, (5, inf)),
    "wide uniform": _line(0, (-1e15, 1e15)),
    "narrow uniform": _line(0, (1e-12, 2e-12)),
    "flat top": Case(
        lambda x, m: min(0, 50 - abs(x)), lambda x: -_sign(x) if abs(x) > 50 else 0.0, 0
    ),
    "flat top, cliffs": Case(
        lambda x, m: 1e6 * min(0, 2 - abs(x)), lambda x: -1e6 * _sign(x) if abs(x) > 2 else 0.0, 0
    ),
    "lopsided kink": _tent(0.3, 1e4, 1e-2),
    "far kink": _tent(-7654.321, 3, 5),
    "many kinks": Case(
        lambda x, m: -sum(abs(x - k) for k in range(7)) / 4,
        lambda x: -sum(_sign(x - k) for k in range(7)) / 4,
        3,
    ),
    "huber": Case(
        lambda x, m: -x * x / 2 if abs(x) < 1 else 0.5 - abs(x), lambda x: -max(-1, min(1, x)), 0
    ),
    "arch on the real line": _arch(3, 4, (-inf, inf)),
    "arch left of zero": _arch(-30, -20, (-inf, inf)),
    "thin arch": _arch(0.71, 0.72, (0, 1)),
    "gamma with no domain": _gamma(2, 2, (-inf, inf), (0, inf)),
    "exponential with no domain": _line(-1, (-inf, inf), (0, inf)),
    "shifted exponential with no domain": _line(-2, (-inf, inf), (100.3, inf)),
    "uniform with no domain": _line(0, (-inf, inf), (-0.3, 2.2)),
    "normal that ends in a step": _normal(0, 1, support=(-inf, -2.5)),
}

CASES = REPORTED | OF_THE_SAME_KINDS
