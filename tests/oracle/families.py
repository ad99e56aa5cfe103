"""The built-in families written again in mpmath, from their textbook densities.

Each is given in a variable in which it is unimodal for every value of its parameters.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf

import mpmath as mp

from tests.oracle.quadrature import (
    IDENTITY,
    LOG,
    LOGIT,
    Variable,
    asinh_about,
    exp,
    quadrature_bins,
    softplus,
)


@dataclass
class Law:
    log_density: Callable
    mode: mp.mpf
    variable: Variable = IDENTITY
    support: tuple = (-inf, inf)


def _located(standard):
    return lambda loc, scale: Law(lambda x: standard((x - loc) / scale), loc)


def _in_logs(log_density, mode):
    return Law(log_density, mode, LOG, (0.0, inf))


def _positive_root(a, b, c):
    """The positive root of a x^2 - b x - c, without cancellation."""
    root = mp.sqrt(b * b + 4 * a * c)
    return (b + root) / (2 * a) if b > 0 else 2 * c / (root - b)


def _exponential(scale):
    return Law(lambda x: -x / scale, mp.mpf(0), support=(0.0, inf))


def _gamma(shape, scale):
    return _in_logs(lambda y: shape * y - exp(y) / scale, mp.log(shape * scale))


def _beta(a, b):
    return Law(lambda y: -a * softplus(-y) - b * softplus(y), mp.log(a / b), LOGIT, (0.0, 1.0))


def _log_normal(mean, sigma):
    return _in_logs(lambda y: -(((y - mean) / sigma) ** 2) / 2, mean)


def _weibull(shape, scale):
    mode = mp.log(scale)
    return _in_logs(lambda y: shape * (y - mode) - exp(shape * (y - mode)), mode)


def _inverse_gamma(shape, scale):
    return _in_logs(lambda y: -shape * y - scale * exp(-y), mp.log(scale / shape))


def _student_t(df, loc, scale):
    # With x = loc + scale sqrt(df) sinh(y), the density of y is cosh(y)^-df.
    return Law(
        lambda y: -df * (softplus(2 * y) - y - mp.ln2),
        mp.mpf(0),
        asinh_about(loc, scale * mp.sqrt(df)),
    )


def _generalized_normal(beta, loc, scale):
    return Law(lambda x: -exp(beta * mp.log(abs(x - loc) / scale)), loc)


def _generalized_inverse_gaussian(p, a, b):
    return _in_logs(
        lambda y: p * y - (a * exp(y) + b * exp(-y)) / 2, mp.log(_positive_root(a, 2 * p, b))
    )


def _modified_half_normal(alpha, beta, gamma):
    return _in_logs(
        lambda y: alpha * y + exp(y) * (gamma - beta * exp(y)),
        mp.log(_positive_root(2 * beta, gamma, alpha)),
    )


_LAWS = {
    "Normal": _located(lambda z: -z * z / 2),
    "Laplace": _located(lambda z: -abs(z)),
    "Logistic": _located(lambda z: z - 2 * softplus(z)),
    "Gumbel": _located(lambda z: -z - exp(-z)),
    "Exponential": _exponential,
    "Gamma": _gamma,
    "Beta": _beta,
    "LogNormal": _log_normal,
    "Weibull": _weibull,
    "InverseGamma": _inverse_gamma,
    "StudentT": _student_t,
    "GeneralizedNormal": _generalized_normal,
    "GeneralizedInverseGaussian": _generalized_inverse_gaussian,
    "ModifiedHalfNormal": _modified_half_normal,
}

# Each family's parameters in order, with the values that they may take.
PARAMETERS = {
    "Normal": {"loc": "real", "scale": "positive"},
    "Laplace": {"loc": "real", "scale": "positive"},
    "Logistic": {"loc": "real", "scale": "positive"},
    "Gumbel": {"loc": "real", "scale": "positive"},
    "Exponential": {"scale": "positive"},
    "Gamma": {"shape": "positive", "scale": "positive"},
    "Beta": {"a": "positive", "b": "positive"},
    "LogNormal": {"mean": "real", "sigma": "positive"},
    "Weibull": {"shape": "positive", "scale": "positive"},
    "InverseGamma": {"shape": "positive", "scale": "positive"},
    "StudentT": {"df": "positive", "loc": "real", "scale": "positive"},
    "GeneralizedNormal": {"beta": "positive", "loc": "real", "scale": "positive"},
    "GeneralizedInverseGaussian": {"p": "real", "a": "positive", "b": "positive"},
    "ModifiedHalfNormal": {"alpha": "positive", "beta": "positive", "gamma": "real"},
}


def law_of(name, parameters):
    """The family's law, at mpmath's current precision."""
    return _LAWS[name](*map(mp.mpf, parameters))


def family_bins(name, parameters, domain=(-inf, inf), digits=60):
    """The bins of the family, truncated to `domain`."""
    with mp.workdps(digits):
        law = law_of(name, parameters)
    domain = (max(domain[0], law.support[0]), min(domain[1], law.support[1]))
    return quadrature_bins(law.log_density, law.mode, domain, law.variable, digits)
