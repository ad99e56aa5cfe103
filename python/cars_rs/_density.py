"""The user's own density."""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING, Any, NamedTuple, Self, SupportsIndex

import numpy as np

from cars_rs import _callbacks, _core, _native, _objects, _scipy, _storage
from cars_rs._arguments import (
    REAL_LINE,
    as_domain,
    as_flag,
    as_numbers,
    as_places,
    as_real,
    is_lazy,
    must_be,
)
from cars_rs._table import Table
from cars_rs._targets import Target, Values, domain_keyword, has_arrays, shown

if TYPE_CHECKING:
    from collections.abc import Sequence

    from numpy.typing import ArrayLike, NDArray

_TRANSFORMS = ("log", "logit", "asinh")

_callbacks.install()


class _Form(NamedTuple):
    """What is known of a function. `log_concave` is None where the sampler's options decide."""

    log_concave: bool | None
    is_pdf: bool
    points: tuple[float, ...]


_PLAIN = _Form(log_concave=True, is_pdf=False, points=())


class _Frame(NamedTuple):
    """Where a density lies: the domain asked for, the ends of its known support, and a start."""

    lower: Any
    upper: Any
    least: Any = REAL_LINE[0]
    most: Any = REAL_LINE[1]
    x0: Any = None

    @property
    def domain(self) -> tuple[Any, Any]:
        return self.lower, self.upper

    @property
    def support(self) -> tuple[Any, Any]:
        return self.least, self.most


class Density(Target):
    """
    A density, given by its logarithm up to a constant.

    Parameters
    ----------
    logpdf : callable
        Called as ``logpdf(x, *params)``, strictly inside `domain`. It may return ``-inf`` outside
        the support. It may be native: a ``numba.cfunc``, a ctypes or cffi function of doubles, or
        a ``scipy.LowLevelCallable`` of ``double (double)`` or ``double (double, void *)``.
    dlogpdf : callable, optional
        The derivative of `logpdf`, in any of the same forms. It is called only where `logpdf` is
        finite. Without it the envelope is built from secants. It is not used with
        ``log_concave=False``.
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
    log_concave : bool, optional
        True claims that `logpdf` is concave, which makes the bounds proven and the set-up a few
        evaluations. False allows any shape: several modes, heavy tails, poles, jumps and gaps. The
        bounds are then estimated, from a survey of some thousands of points.
    points : sequence of float, optional
        Places that must be looked at, such as narrow spikes, poles and jumps. Those outside the
        domain are ignored.

    See Also
    --------
    from_pdf, from_table, from_scipy : Other ways to give a density.

    Notes
    -----
    Every value computed is checked. One that contradicts a claim of concavity raises
    `NotLogConcaveError`, and one that breaks estimated bounds mends them. A narrow bump between
    the points evaluated can go unseen.

    With ``log_concave=False``, an isolated point where the function gives ``+inf`` or NaN, or
    raises an arithmetic or domain error, is a singular point, and is worked around. ``transform``
    and a sampler's ``method``, ``nodes`` and ``sequential`` must keep their defaults.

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

    Two modes:

    >>> wells = cars_rs.Density(lambda x: 4 * x**2 - x**4, log_concave=False)
    >>> print(f"{(cars_rs.sample(wells, 10**6, rng=1) > 0).mean():.2f}")
    0.50
    """

    __slots__ = ("_code", "_form", "_functions", "_table", "_transform", "_vectorized")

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
        log_concave: bool = True,
        points: Sequence[float] | NDArray[Any] = (),
    ) -> None:
        form = _PLAIN
        if log_concave is not True or type(points) is not tuple or points:
            form = _Form(as_flag(log_concave, "log_concave"), False, as_places(points))
        self._adopt(logpdf, dlogpdf, params, vectorized, transform, form)
        self._hold(
            self._as_params(params) if params else (),
            _Frame(*as_domain(domain), x0=None if x0 is None else as_real(x0, "x0")),
        )

    @classmethod
    def from_pdf(
        cls,
        pdf: Any,
        *,
        domain: Sequence[ArrayLike] = REAL_LINE,
        params: Sequence[ArrayLike] = (),
        x0: ArrayLike | None = None,
        vectorized: bool = False,
        log_concave: bool = False,
        points: Sequence[float] | NDArray[Any] = (),
    ) -> Self:
        """
        Make a density of any shape from a function that gives it, up to a constant.

        Parameters
        ----------
        pdf : callable
            Called as ``pdf(x, *params)``, in any form that `Density`'s ``logpdf`` may take. 0 means
            outside the support, and a negative value is a `DensityError`.
        domain : (lower, upper), optional
            The open interval to draw from.
        params : tuple, optional
            Further arguments of `pdf`, as in `Density`.
        x0 : array_like, optional
            A point where the density is positive. It is needed if `pdf` underflows to 0 everywhere
            but in a small stretch far from zero.
        vectorized : bool, optional
            If True, `pdf` takes a one-dimensional array of points.
        log_concave : bool, optional
            True claims that the logarithm of `pdf` is concave, as in `Density`.
        points : sequence of float, optional
            Places that must be looked at, such as narrow spikes, poles and jumps.

        Returns
        -------
        Density
            The density. Its `logpdf` is the logarithm of `pdf`.

        Examples
        --------
        >>> masses = cars_rs.Density.from_pdf(lambda m: m**-2.35, domain=(0.5, 100))
        >>> print(f"{cars_rs.sample(masses, 10**6, rng=1).mean():.1f}")
        1.6
        """
        form = _Form(as_flag(log_concave, "log_concave"), True, as_places(points))
        self = cls.__new__(cls)
        self._adopt(pdf, None, params, vectorized, None, form)
        self._hold(*self._normalise(tuple(params), _Frame(*as_domain(domain), x0=x0)))
        return self

    @classmethod
    def from_table(
        cls,
        x: ArrayLike,
        pdf: ArrayLike,
        *,
        kind: str = "linear",
        domain: Sequence[ArrayLike] | None = None,
    ) -> Self:
        """
        Make a density from a table of its values, up to a constant. Its bounds are proven.

        Parameters
        ----------
        x : array_like
            The places, strictly increasing or strictly decreasing. Both columns are copied.
        pdf : array_like
            The values: finite, not negative, and not all zero.
        kind : {"linear", "step"}, optional
            "linear" joins the values with straight lines. "step" is a histogram: `x` holds the
            edges, one more than the values, and the values are heights, not counts.
        domain : (lower, upper), optional
            The interval to truncate it to. Either end may be an array.

        Returns
        -------
        Density
            The density, on the part of `domain` that the table covers.

        Raises
        ------
        ValueError
            If the table is bad. The message gives the index.

        Examples
        --------
        >>> bars = cars_rs.Density.from_table([0, 1, 3], [6, 1], kind="step")
        >>> print(f"{(cars_rs.sample(bars, 10**6, rng=1) < 1).mean():.2f}")
        0.75
        """
        frame = _Frame(*as_domain(REAL_LINE if domain is None else domain))
        self = cls.__new__(cls)
        self._adopt_table(Table(x, pdf, kind))
        self._hold((), frame)
        return self

    @classmethod
    def from_scipy(
        cls,
        dist: Any,
        *,
        domain: Sequence[ArrayLike] | None = None,
        transform: str | None = None,
        log_concave: bool | None = None,
        points: Sequence[float] | NDArray[Any] = (),
    ) -> Self:
        """
        Make a density from a distribution object, to truncate it or to say more about it.

        Parameters
        ----------
        dist : distribution
            A frozen SciPy one, such as ``scipy.stats.gamma(2)``, whose parameters may be arrays, or
            a random variable, such as ``scipy.stats.Normal()``. Any other object needs a ``logpdf``
            or ``pdf`` method, which gets one float at a time, and may have ``support()``.
        domain : (lower, upper), optional
            The interval to truncate it to.
        transform : {"log", "logit", "asinh"}, optional
            As in `Density`. "log" and "logit" measure from the finite ends of the support.
        log_concave : bool, optional
            As in `Density`. By default it may have any shape, but is taken to be log-concave if it
            has arrays or a `transform`, or if a sampler's ``method``, ``nodes`` or ``sequential``
            is not the default.
        points : sequence of float, optional
            Places that must be looked at, such as narrow spikes, poles and jumps.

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
        claim = None if log_concave is None else as_flag(log_concave, "log_concave")
        parts = _objects.take_apart(dist, "dist")
        return cls._from_parts(parts, domain, transform, claim, as_places(points))

    @classmethod
    def _from_parts(
        cls,
        parts: _scipy.Parts,
        domain: Any = None,
        transform: str | None = None,
        log_concave: bool | None = None,
        points: tuple[float, ...] = (),
    ) -> Self:
        lower, upper = as_domain(REAL_LINE if domain is None else domain)
        # SciPy's logpdf is often -inf far from the mass, where a blind search would be lost.
        x0 = None if parts.centre is None else np.minimum(np.maximum(parts.centre, lower), upper)
        self = cls.__new__(cls)
        self._vectorized = parts.vectorized
        params, frame = self._normalise(parts.params, _Frame(lower, upper, *parts.support, x0))
        if log_concave is None and (transform is not None or has_arrays(params + frame)):
            log_concave = True
        form = _Form(log_concave, parts.is_pdf, points)
        self._adopt(parts.logpdf, None, params, parts.vectorized, transform, form)
        self._hold(params, frame)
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
        frame = _as_frame(self._frame)
        asked = np.maximum(frame.lower, frame.least), np.minimum(frame.upper, frame.most)
        # From a finite lower end, a transform keeps everything.
        if np.any(asked[0] == -np.inf):
            _scipy.check_cut(logpdf, self._params, asked, self.domain, transform)

    def _adopt(
        self,
        function: Any,
        dlogpdf: Any,
        params: Sequence[Any],
        vectorized: bool,
        transform: str | None,
        form: _Form,
    ) -> None:
        if type(params) is not tuple and not isinstance(params, tuple | list):
            raise TypeError(must_be("params", "a tuple, such as (value,)", params))
        if transform is not None and not (isinstance(transform, str) and transform in _TRANSFORMS):
            raise ValueError(must_be("transform", f"None or one of {_TRANSFORMS}", transform))
        name = "logpdf"
        if form is not _PLAIN:
            name = "pdf" if form.is_pdf else name
            if form.log_concave is False:
                dlogpdf = None
                if transform is not None:
                    raise ValueError(
                        f"transform must be None with log_concave=False, got {transform!r}: it "
                        "serves to make a density log-concave, which any shape does not need"
                    )
            form = _PLAIN if form == _PLAIN else form
        self._form = form
        self._table: Table | None = None
        self._transform = transform
        self._vectorized = vectorized is not False and as_flag(vectorized, "vectorized")
        self._functions = function, dlogpdf
        self._code = (
            _native.as_function(function, name, len(params)),
            None if dlogpdf is None else _native.as_function(dlogpdf, "dlogpdf", len(params)),
        )

    def _adopt_table(self, table: Table) -> None:
        self._table, self._form, self._functions = table, _Form(False, True, ()), (None, None)
        self._transform, self._vectorized = None, False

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
        given = _as_frame(frame)
        x0 = None if given.x0 is None else as_real(given.x0, "x0")
        domain, support = as_domain(given.domain), as_domain(given.support)
        return self._as_params(params), _Frame(*domain, *support, x0)

    def _compile(self, params: Values, frame: Values) -> _core.Densities:
        frame = _as_frame(frame)
        if self._table is not None:
            return _core.Densities.table(self._table.compiled, frame.domain)
        function, dlogpdf = self._code
        form = None if self._form is _PLAIN else self._form
        return _core.Densities.custom(
            function, dlogpdf, self._vectorized, self._transform, params, frame, form
        )

    def _is_surveyed(self, default_options: bool) -> bool:
        claim = self._form.log_concave
        return default_options if claim is None else not claim

    def _fingerprint(self) -> str:
        return repr(tuple(self._form)) if self._table is None else str(self._table.checksum)

    def _keywords(self, params: Values, frame: Values) -> dict[str, Any]:
        if self._table is not None:
            return {"kind": self._table.kind} | domain_keyword(frame)
        log_concave, is_pdf, points = self._form
        optional = {
            "params": params or None,
            "x0": _as_frame(frame).x0,
            "vectorized": self._vectorized or None,
            "transform": self._transform,
            # It is shown where it is not the default of the constructor.
            "log_concave": log_concave if log_concave is is_pdf else None,
            "points": np.array(points) if points else None,
        }
        given = {name: value for name, value in optional.items() if value is not None}
        return domain_keyword(frame) | given

    def _constructor(self) -> str:
        if self._table is not None:
            return f"{type(self).__name__}.from_table"
        return type(self).__name__ + ".from_pdf" * self._form.is_pdf

    def _leading_words(self) -> list[str]:
        if self._table is not None:
            return [shown(self._table.x), shown(self._table.pdf)]
        functions = [each for each in self._functions if each is not None]
        return [getattr(each, "__name__", None) or repr(each) for each in functions]

    def __getstate__(self) -> dict[str, Any]:
        settings = {"vectorized": self._vectorized, "transform": self._transform}
        code = {"functions": self._functions, "classes": _scipy.classes_within(self._functions)}
        shape = {"form": tuple(self._form), "table": self._table}
        return super().__getstate__() | code | settings | shape

    def __setstate__(self, state: dict[str, Any]) -> None:
        (function, dlogpdf), params, vectorized, transform = _storage.opened(
            self, state, "functions", "params", "vectorized", "transform"
        )
        if state["format"] == 1:
            classes, form, table = _scipy.guess_classes((function, dlogpdf)), _PLAIN, None
        else:
            classes, form, table = _storage.opened(self, state, "classes", "form", "table")
        _scipy.restore_classes(classes)
        if table is None:
            self._adopt(function, dlogpdf, params, vectorized, transform, _Form(*form))
        else:
            self._adopt_table(table)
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


def _as_frame(values: Values) -> _Frame:
    """A block's frame, and a stored one, are plain tuples."""
    return values if isinstance(values, _Frame) else _Frame._make(values)


def as_target(target: object) -> Target:
    """Whatever `sample` accepts. A bare function or a distribution object becomes a `Density`."""
    if isinstance(target, Target):
        return target
    if _objects.is_distribution(target):
        return Density._from_parts(_objects.take_apart(target, "target"))
    if isinstance(target, type):
        raise TypeError(
            f"target must be an instance, such as {target.__name__}(...), got the class"
        )
    if not callable(target) and not _native.is_native(target):
        allowed = (
            "a family, a Density, a log-density function, a continuous SciPy distribution or an "
            "object with a logpdf or pdf method"
        )
        raise TypeError(must_be("target", allowed, target))
    return Density(target)
