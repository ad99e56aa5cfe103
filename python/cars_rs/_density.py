"""The user's own density."""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING, Any, Self, SupportsIndex

import numpy as np

from cars_rs import _callbacks, _core, _native, _scipy, _storage
from cars_rs._arguments import REAL_LINE, as_domain, as_flag, as_numbers, as_real, is_lazy, must_be
from cars_rs._targets import Target, Values, domain_keyword

if TYPE_CHECKING:
    from collections.abc import Sequence

    from numpy.typing import ArrayLike

_TRANSFORMS = ("log", "logit", "asinh")

_callbacks.install()


class Density(Target):
    """
    A log-concave density, given by its logarithm up to a constant.

    Parameters
    ----------
    logpdf : callable
        Called as ``logpdf(x, *params)``, strictly inside `domain`. It may return ``-inf`` outside
        the support. It may be native: a ``numba.cfunc``, a ctypes or cffi function of doubles, or
        a ``scipy.LowLevelCallable`` of ``double (double)`` or ``double (double, void *)``.
    dlogpdf : callable, optional
        The derivative of `logpdf`, in any of the same forms. It is called only where `logpdf` is
        finite. Without it the envelope is built from secants.
    domain : (lower, upper), optional
        The open interval to draw from. Either end may be infinite, or an array.
    params : tuple, optional
        Further arguments of both functions: numbers, or arrays that broadcast, for one density per
        element. Integers stay integers, so an index array can select each density's data. Arrays
        are not copied. A native function takes at most 12, as doubles.
    x0 : array_like, optional
        A hint: a point where the density is positive, best near the mode.
    vectorized : bool, optional
        If True the functions take a one-dimensional array of points, and array `params` arrive
        aligned with it, in their own dtype. A call may hold any subset of the densities.
    transform : {"log", "logit", "asinh"}, optional
        The density is log-concave after this change of variable. Everything stays in x, and the
        Jacobian is added for you. "log" is that of x, or of ``x - lower`` if the domain has a
        finite, negative lower end. "logit" is that of (0, 1), or of the domain if it is bounded
        and reaches outside [0, 1].

    Notes
    -----
    Every value computed is checked, and one that contradicts concavity raises
    `NotLogConcaveError`. A narrow bump between the points evaluated can go unseen.

    Native functions run without the GIL, and on several threads if ``workers`` asks. numba, ctypes
    and cffi swallow an exception and return an arbitrary number: return NaN to report a failure.

    Examples
    --------
    >>> import math
    >>> density = cars_rs.Density(
    ...     lambda x, k: k * math.log(x) - x, domain=(0, math.inf), params=(2,)
    ... )
    >>> print(f"{cars_rs.sample(density, 10**6, rng=1).mean():.1f}")
    3.0

    One draw from each of three densities:

    >>> many = cars_rs.Density(lambda x, m: -((x - m) ** 4), params=([0, 5, 10],), vectorized=True)
    >>> cars_rs.sample(many, rng=1).shape
    (3,)
    """

    # The frame is the ends of the domain, the ends of the support where that is known, and x0.
    __slots__ = ("_code", "_functions", "_transform", "_vectorized")

    def __init__(
        self,
        logpdf: Any,
        dlogpdf: Any = None,
        *,
        domain: Sequence[ArrayLike] = REAL_LINE,
        params: Sequence[ArrayLike] = (),
        x0: ArrayLike | None = None,
        vectorized: bool = False,
        transform: str | None = None,
    ) -> None:
        if type(params) is not tuple and not isinstance(params, tuple | list):
            raise TypeError(must_be("params", "a tuple, such as (value,)", params))
        self._adopt(logpdf, dlogpdf, len(params), vectorized, transform)
        self._hold(
            self._as_params(params) if params else (),
            as_domain(domain) + REAL_LINE + (None if x0 is None else as_real(x0, "x0"),),
        )

    @classmethod
    def from_scipy(
        cls, dist: Any, *, domain: Sequence[ArrayLike] | None = None, transform: str | None = None
    ) -> Self:
        """
        Make a density from a continuous SciPy distribution, to truncate or transform it.

        Parameters
        ----------
        dist : SciPy distribution
            A frozen one, such as ``scipy.stats.gamma(2)``, whose parameters may be arrays, or a
            random variable, such as ``scipy.stats.Normal()``.
        domain : (lower, upper), optional
            The interval to truncate it to.
        transform : {"log", "logit", "asinh"}, optional
            As in `Density`. "log" and "logit" measure from the finite ends of the support.

        Returns
        -------
        Density
            The density, on the part of `domain` that is within the support.

        Raises
        ------
        ValueError
            If `transform` would cut off more than 1e-12 of the mass in `domain`, as "log" would
            the negative half of a Cauchy distribution.

        Examples
        --------
        >>> from scipy import stats
        >>> tail = cars_rs.Density.from_scipy(stats.chi(3), domain=(6, float("inf")))
        >>> bool(cars_rs.sample(tail, 1000, rng=1).min() > 6)
        True
        """
        return cls._from_parts(_scipy.take_apart(dist, "dist"), domain, transform)

    @classmethod
    def _from_parts(cls, parts: _scipy.Parts, domain: Any, transform: str | None) -> Self:
        lower, upper = as_domain(REAL_LINE if domain is None else domain)
        # SciPy's logpdf is often -inf far from the mass, where a blind search would be lost.
        x0 = None if parts.centre is None else np.minimum(np.maximum(parts.centre, lower), upper)
        self = cls.__new__(cls)
        self._adopt(parts.logpdf, None, len(parts.params), True, transform)
        self._hold(*self._normalise(parts.params, (lower, upper, *parts.support, x0)))
        self._check_cut()
        return self

    def _with_arrays(self, values: Sequence[Any]) -> Self:
        other = super()._with_arrays(values)
        if any(map(is_lazy, self._arrays())):
            other._check_cut()
        return other

    def _check_cut(self) -> None:
        """A SciPy distribution says where its mass is, so a transform may not drop any unasked."""
        logpdf, transform = self._functions[0], self._transform
        if transform not in ("log", "logit") or not isinstance(logpdf, _scipy.Logpdf):
            return
        if any(map(is_lazy, self._arrays())):
            return  # It is checked when they are computed.
        lower, upper, least, most, _ = self._frame
        asked = np.maximum(lower, least), np.minimum(upper, most)
        # From a finite lower end, a transform keeps everything.
        if np.any(asked[0] == -np.inf):
            _scipy.check_cut(logpdf, self._params, asked, self.domain, transform)

    def _adopt(
        self, logpdf: Any, dlogpdf: Any, params: int, vectorized: bool, transform: str | None
    ) -> None:
        if transform is not None and not (isinstance(transform, str) and transform in _TRANSFORMS):
            raise ValueError(must_be("transform", f"None or one of {_TRANSFORMS}", transform))
        self._transform = transform
        self._vectorized = vectorized is not False and as_flag(vectorized, "vectorized")
        self._functions = logpdf, dlogpdf
        self._code = (
            _native.as_function(logpdf, "logpdf", params),
            None if dlogpdf is None else _native.as_function(dlogpdf, "dlogpdf", params),
        )

    def _as_params(self, params: Sequence[Any]) -> Values:
        converted = []
        for value in params:
            if type(value) not in (float, int):
                value = as_numbers(value, "each of params")
                # Beside a float32 scalar, a scalar x would be rounded to single precision.
                if isinstance(value, np.generic) and not self._vectorized:
                    value = value.item()
            converted.append(value)
        return tuple(converted)

    def _normalise(self, params: Values, frame: Values) -> tuple[Values, Values]:
        x0 = None if frame[4] is None else as_real(frame[4], "x0")
        return self._as_params(params), (*as_domain(frame[:2]), *as_domain(frame[2:4]), x0)

    def _compile(self, params: Values, frame: Values) -> _core.Densities:
        logpdf, dlogpdf = self._code
        return _core.Densities.custom(
            logpdf, dlogpdf, self._vectorized, self._transform, params, frame
        )

    def _keywords(self, params: Values, frame: Values) -> dict[str, Any]:
        optional = {
            "params": params or None,
            "x0": frame[4],
            "vectorized": self._vectorized or None,
            "transform": self._transform,
        }
        given = {name: value for name, value in optional.items() if value is not None}
        return domain_keyword(frame) | given

    def _leading_words(self) -> list[str]:
        functions = [each for each in self._functions if each is not None]
        return [getattr(each, "__name__", None) or repr(each) for each in functions]

    def __getstate__(self) -> dict[str, Any]:
        settings = {"vectorized": self._vectorized, "transform": self._transform}
        code = {"functions": self._functions, "classes": _scipy.classes_within(self._functions)}
        return super().__getstate__() | code | settings

    def __setstate__(self, state: dict[str, Any]) -> None:
        (logpdf, dlogpdf), params, vectorized, transform = _storage.opened(
            self, state, "functions", "params", "vectorized", "transform"
        )
        if state["format"] == 1:
            classes = _scipy.guess_classes((logpdf, dlogpdf))
        else:
            (classes,) = _storage.opened(self, state, "classes")
        _scipy.restore_classes(classes)
        self._adopt(logpdf, dlogpdf, len(params), vectorized, transform)
        super().__setstate__(state)

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[Any, ...]:
        if any(map(_native.is_native, self._functions)):
            raise TypeError(
                "a Density of a native function cannot be pickled, as its address means nothing in "
                "another process: make the Density there, or use a Python or numba.njit function"
            )
        return super().__reduce_ex__(protocol)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        # Compiled code cannot be copied, and like a Python function need not be.
        memo.update({id(each): each for each in self._functions if _native.is_native(each)})
        memo[id(self)] = other = type(self).__new__(type(self))
        other.__setstate__(copy.deepcopy(self.__getstate__(), memo))
        return other


def from_foreign(target: object) -> Density:
    """A bare function or a SciPy distribution as a density."""
    if _scipy.is_from_scipy(target):
        return Density._from_parts(_scipy.take_apart(target, "target"), None, None)
    if isinstance(target, type):
        raise TypeError(
            f"target must be an instance, such as {target.__name__}(...), got the class"
        )
    if not callable(target) and not _native.is_native(target):
        allowed = "a family, a Density, a log-density function or a continuous SciPy distribution"
        raise TypeError(must_be("target", allowed, target))
    return Density(target)
