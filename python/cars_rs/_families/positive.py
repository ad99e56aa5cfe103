"""Families of positive numbers."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from cars_rs._arguments import REAL_LINE
from cars_rs._families import Family


class Exponential(Family, parameters="scale"):
    """
    The exponential density, ``exp(-x / scale)`` for x > 0.

    Parameters
    ----------
    scale : array_like, optional
        The mean, positive. It is the reciprocal of the rate.
    domain : (lower, upper), optional
        The interval to truncate it to. The ends may be arrays.

    Examples
    --------
    >>> draws = cars_rs.sample(cars_rs.Exponential(2), 10**6, rng=1)
    >>> print(f"{draws.mean():.1f}")
    2.0
    """

    __slots__ = ()

    def __init__(self, scale: ArrayLike = 1, *, domain: Sequence[ArrayLike] = REAL_LINE) -> None:
        self._set(domain, scale)


class Gamma(Family, parameters="shape scale"):
    """
    The gamma density, ``x**(shape - 1) * exp(-x / scale)`` for x > 0.

    Parameters
    ----------
    shape : array_like
        The shape, positive.
    scale : array_like, optional
        The scale, positive. It is the reciprocal of the rate.
    domain : (lower, upper), optional
        The interval to truncate it to. The ends may be arrays.

    Examples
    --------
    >>> draws = cars_rs.sample(cars_rs.Gamma(0.5, 4), 10**6, rng=1)
    >>> print(f"{draws.mean():.1f}")
    2.0
    """

    __slots__ = ()

    def __init__(
        self, shape: ArrayLike, scale: ArrayLike = 1, *, domain: Sequence[ArrayLike] = REAL_LINE
    ) -> None:
        self._set(domain, shape, scale)


class Beta(Family, parameters="a b"):
    """
    The beta density, ``x**(a - 1) * (1 - x)**(b - 1)`` for 0 < x < 1.

    Parameters
    ----------
    a : array_like
        The first shape, positive.
    b : array_like
        The second shape, positive.
    domain : (lower, upper), optional
        The interval to truncate it to. The ends may be arrays.

    Examples
    --------
    >>> draws = cars_rs.sample(cars_rs.Beta(2, 8), 10**6, rng=1)
    >>> print(f"{draws.mean():.1f}")
    0.2
    """

    __slots__ = ()

    def __init__(
        self, a: ArrayLike, b: ArrayLike, *, domain: Sequence[ArrayLike] = REAL_LINE
    ) -> None:
        self._set(domain, a, b)


class LogNormal(Family, parameters="mean sigma"):
    """
    The log-normal density, ``exp(-((log(x) - mean) / sigma)**2 / 2) / x`` for x > 0.

    Parameters
    ----------
    mean : array_like, optional
        The mean of log(x).
    sigma : array_like, optional
        The standard deviation of log(x), positive.
    domain : (lower, upper), optional
        The interval to truncate it to. The ends may be arrays.

    Examples
    --------
    >>> draws = cars_rs.sample(cars_rs.LogNormal(0, 0.5), 10**6, rng=1)
    >>> print(f"{draws.mean():.1f}")
    1.1
    """

    __slots__ = ()

    def __init__(
        self, mean: ArrayLike = 0, sigma: ArrayLike = 1, *, domain: Sequence[ArrayLike] = REAL_LINE
    ) -> None:
        self._set(domain, mean, sigma)


class Weibull(Family, parameters="shape scale"):
    """
    The Weibull density, ``x**(shape - 1) * exp(-(x / scale)**shape)`` for x > 0.

    Parameters
    ----------
    shape : array_like
        The shape, positive.
    scale : array_like, optional
        The scale, positive.
    domain : (lower, upper), optional
        The interval to truncate it to. The ends may be arrays.

    Examples
    --------
    >>> draws = cars_rs.sample(cars_rs.Weibull(2, 9), 10**6, rng=1)
    >>> print(f"{draws.mean():.1f}")
    8.0
    """

    __slots__ = ()

    def __init__(
        self, shape: ArrayLike, scale: ArrayLike = 1, *, domain: Sequence[ArrayLike] = REAL_LINE
    ) -> None:
        self._set(domain, shape, scale)


class InverseGamma(Family, parameters="shape scale"):
    """
    The inverse gamma density, ``x**(-shape - 1) * exp(-scale / x)`` for x > 0.

    Parameters
    ----------
    shape : array_like
        The shape, positive.
    scale : array_like, optional
        The scale, positive.
    domain : (lower, upper), optional
        The interval to truncate it to. The ends may be arrays.

    Examples
    --------
    >>> draws = cars_rs.sample(cars_rs.InverseGamma(5, 8), 10**6, rng=1)
    >>> print(f"{draws.mean():.1f}")
    2.0
    """

    __slots__ = ()

    def __init__(
        self, shape: ArrayLike, scale: ArrayLike = 1, *, domain: Sequence[ArrayLike] = REAL_LINE
    ) -> None:
        self._set(domain, shape, scale)


class GeneralizedInverseGaussian(Family, parameters="p a b"):
    """
    The density ``x**(p - 1) * exp(-(a * x + b / x) / 2)`` for x > 0.

    Parameters
    ----------
    p : array_like
        The power, any real number.
    a : array_like
        The coefficient of x, positive.
    b : array_like
        The coefficient of 1 / x, positive.
    domain : (lower, upper), optional
        The interval to truncate it to. The ends may be arrays.

    Examples
    --------
    >>> draws = cars_rs.sample(cars_rs.GeneralizedInverseGaussian(-0.5, 1, 4), 10**6, rng=1)
    >>> print(f"{draws.mean():.1f}")
    2.0
    """

    __slots__ = ()

    def __init__(
        self, p: ArrayLike, a: ArrayLike, b: ArrayLike, *, domain: Sequence[ArrayLike] = REAL_LINE
    ) -> None:
        self._set(domain, p, a, b)


class ModifiedHalfNormal(Family, parameters="alpha beta gamma"):
    """
    The density ``x**(alpha - 1) * exp(-beta * x**2 + gamma * x)`` for x > 0.

    Parameters
    ----------
    alpha : array_like
        The shape, positive. It must be at least 1 where `gamma` is positive.
    beta : array_like
        The coefficient of -x**2, positive.
    gamma : array_like
        The coefficient of x, any real number.
    domain : (lower, upper), optional
        The interval to truncate it to. The ends may be arrays.

    Examples
    --------
    >>> draws = cars_rs.sample(cars_rs.ModifiedHalfNormal(1, 0.5, 0), 10**6, rng=1)
    >>> print(f"{draws.mean():.1f}")
    0.8
    """

    __slots__ = ()

    def __init__(
        self,
        alpha: ArrayLike,
        beta: ArrayLike,
        gamma: ArrayLike,
        *,
        domain: Sequence[ArrayLike] = REAL_LINE,
    ) -> None:
        self._set(domain, alpha, beta, gamma)
