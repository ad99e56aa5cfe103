"""Families on the real line."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from cars_rs._arguments import REAL_LINE
from cars_rs._families import Family


class Normal(Family, parameters="loc scale"):
    """
    The normal density, ``exp(-((x - loc) / scale)**2 / 2)``.

    Parameters
    ----------
    loc : array_like, optional
        The mean.
    scale : array_like, optional
        The standard deviation, positive.
    domain : (lower, upper), optional
        The interval to truncate it to. The ends may be arrays.

    Examples
    --------
    >>> draws = cars_rs.sample(cars_rs.Normal(0, 1, domain=(40, 41)), 10**6, rng=1)
    >>> print(f"{draws.mean():.1f}")
    40.0
    """

    __slots__ = ()

    def __init__(
        self, loc: ArrayLike = 0, scale: ArrayLike = 1, *, domain: Sequence[ArrayLike] = REAL_LINE
    ) -> None:
        self._set(domain, loc, scale)


class Laplace(Family, parameters="loc scale"):
    """
    The Laplace density, ``exp(-abs(x - loc) / scale)``.

    Parameters
    ----------
    loc : array_like, optional
        The location.
    scale : array_like, optional
        The scale, positive.
    domain : (lower, upper), optional
        The interval to truncate it to. The ends may be arrays.

    Examples
    --------
    >>> draws = cars_rs.sample(cars_rs.Laplace(3, 2), 10**6, rng=1)
    >>> print(f"{draws.mean():.1f}")
    3.0
    """

    __slots__ = ()

    def __init__(
        self, loc: ArrayLike = 0, scale: ArrayLike = 1, *, domain: Sequence[ArrayLike] = REAL_LINE
    ) -> None:
        self._set(domain, loc, scale)


class Logistic(Family, parameters="loc scale"):
    """
    The logistic density, ``exp(-z) / (1 + exp(-z))**2`` with ``z = (x - loc) / scale``.

    Parameters
    ----------
    loc : array_like, optional
        The location.
    scale : array_like, optional
        The scale, positive.
    domain : (lower, upper), optional
        The interval to truncate it to. The ends may be arrays.

    Examples
    --------
    >>> draws = cars_rs.sample(cars_rs.Logistic(3, 2), 10**6, rng=1)
    >>> print(f"{draws.mean():.1f}")
    3.0
    """

    __slots__ = ()

    def __init__(
        self, loc: ArrayLike = 0, scale: ArrayLike = 1, *, domain: Sequence[ArrayLike] = REAL_LINE
    ) -> None:
        self._set(domain, loc, scale)


class Gumbel(Family, parameters="loc scale"):
    """
    The Gumbel density of maxima, ``exp(-z - exp(-z))`` with ``z = (x - loc) / scale``.

    Parameters
    ----------
    loc : array_like, optional
        The mode.
    scale : array_like, optional
        The scale, positive.
    domain : (lower, upper), optional
        The interval to truncate it to. The ends may be arrays.

    Examples
    --------
    >>> draws = cars_rs.sample(cars_rs.Gumbel(3, 1), 10**6, rng=1)
    >>> print(f"{draws.mean():.1f}")
    3.6
    """

    __slots__ = ()

    def __init__(
        self, loc: ArrayLike = 0, scale: ArrayLike = 1, *, domain: Sequence[ArrayLike] = REAL_LINE
    ) -> None:
        self._set(domain, loc, scale)


class StudentT(Family, parameters="df loc scale"):
    """
    Student's t density, ``(1 + z**2 / df)**(-(df + 1) / 2)`` with ``z = (x - loc) / scale``.

    Parameters
    ----------
    df : array_like
        The degrees of freedom, positive.
    loc : array_like, optional
        The location.
    scale : array_like, optional
        The scale, positive.
    domain : (lower, upper), optional
        The interval to truncate it to. The ends may be arrays.

    Examples
    --------
    >>> draws = cars_rs.sample(cars_rs.StudentT(5, 3, 2), 10**6, rng=1)
    >>> print(f"{draws.mean():.1f}")
    3.0
    """

    __slots__ = ()

    def __init__(
        self,
        df: ArrayLike,
        loc: ArrayLike = 0,
        scale: ArrayLike = 1,
        *,
        domain: Sequence[ArrayLike] = REAL_LINE,
    ) -> None:
        self._set(domain, df, loc, scale)


class GeneralizedNormal(Family, parameters="beta loc scale"):
    """
    The generalised normal density, ``exp(-abs((x - loc) / scale)**beta)``.

    Parameters
    ----------
    beta : array_like
        The power, at least 1: below that the density is not log-concave.
    loc : array_like, optional
        The location.
    scale : array_like, optional
        The scale, positive.
    domain : (lower, upper), optional
        The interval to truncate it to. The ends may be arrays.

    Examples
    --------
    >>> draws = cars_rs.sample(cars_rs.GeneralizedNormal(4, 3, 2), 10**6, rng=1)
    >>> print(f"{draws.mean():.1f}")
    3.0
    """

    __slots__ = ()

    def __init__(
        self,
        beta: ArrayLike,
        loc: ArrayLike = 0,
        scale: ArrayLike = 1,
        *,
        domain: Sequence[ArrayLike] = REAL_LINE,
    ) -> None:
        self._set(domain, beta, loc, scale)
