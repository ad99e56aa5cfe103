"""SciPy's continuous distributions, recognised without importing SciPy."""

import copy
import sys
from collections.abc import Callable, Iterable
from functools import cached_property, partial
from types import MethodType
from typing import Any, NamedTuple

import numpy as np

from cars_rs._arguments import REAL_LINE, must_be

_VARIABLES = {"ContinuousDistribution", "Mixture"}
# The share that the probe also passes over.
_NEGLIGIBLE_MASS = 1e-12


class Logpdf:
    """The log-density of a distribution, whose parameters may follow x, the named ones last."""

    # Pickles name this class and its attributes.
    def __init__(self, distribution: Any, names: tuple[str, ...] = ()) -> None:
        self.distribution = distribution
        self.names = names

    def __call__(self, x: Any, *params: Any) -> Any:
        return self.apply(self._logpdf, x, params)

    def apply(self, method: Callable[..., Any], x: Any, params: tuple[Any, ...]) -> Any:
        """Call a method of the distribution with the parameters."""
        split = len(params) - len(self.names)
        return method(x, *params[:split], **dict(zip(self.names, params[split:], strict=True)))

    @cached_property
    def _logpdf(self) -> Any:
        dist = self.distribution
        if _is_family(dist) and not type(dist).__module__.startswith("scipy."):
            # SciPy hands this hook arrays even for one point, whatever its author expected.
            dist = copy.copy(dist)
            dist._logpdf = partial(_on_arrays_or_scalars, self.distribution._logpdf)
        return dist.logpdf

    def __getstate__(self) -> dict[str, Any]:
        return {"distribution": self.distribution, "names": self.names}

    def __repr__(self) -> str:
        name = getattr(self.distribution, "name", None)
        try:
            return f"{name or self.distribution}.logpdf"
        except AttributeError:  # SciPy cannot print some kinds until the process has made one.
            return f"{type(self.distribution).__name__}.logpdf"


def _on_arrays_or_scalars(function: Callable[..., Any], x: Any, *shapes: Any) -> Any:
    def one_by_one() -> Any:
        points = zip(*np.broadcast_arrays(x, *shapes), strict=True)
        return np.ravel([function(*point) for point in points])

    try:
        values = function(x, *shapes)
    except (TypeError, ValueError, DeprecationWarning):  # from `math.exp(x)`, or from `if x < 0`
        return one_by_one()
    # SciPy would give every point the one result of a sum that was meant for a single point.
    return values if np.size(values) == x.size else one_by_one()


class Parts(NamedTuple):
    """What a `Density` needs of a distribution."""

    logpdf: Logpdf
    params: tuple[Any, ...]
    support: tuple[Any, Any]
    centre: Any
    vectorized: bool = True
    is_pdf: bool = False


def _scipy_classes(value: object) -> set[str]:
    return {each.__name__ for each in type(value).__mro__ if "scipy.stats" in each.__module__}


def _is_family(value: object) -> bool:
    return "rv_continuous" in _scipy_classes(value)


def is_from_scipy(value: object) -> bool:
    """Whether it comes from `scipy.stats`, be it a continuous distribution or not."""
    return "scipy.stats" in sys.modules and bool(_scipy_classes(value))


def take_apart(dist: Any, name: str) -> Parts:
    """Check a distribution, which the user passed as `name`."""
    if "gaussian_kde" in _scipy_classes(dist) and dist.d == 1:
        return Parts(Logpdf(dist), (), REAL_LINE, np.quantile(dist.dataset, 0.5, method="lower"))
    frozen = not _is_family(dist) and _is_family(getattr(dist, "dist", None))
    # A family is not frozen here: SciPy would make it anew, without its own attributes.
    if _is_family(dist):
        if dist.numargs:
            raise TypeError(
                f"{name} must be frozen with its parameters: {dist.name}({dist.shapes})"
            )
    elif not frozen and not _scipy_classes(dist) & _VARIABLES:
        raise TypeError(must_be(name, "a continuous SciPy distribution of one variable", dist))

    with np.errstate(all="ignore"):
        support = dist.support()
        invalid = np.isnan(support[0]) | np.isnan(support[1])
        if invalid.any():
            raise ValueError(
                f"{name} has parameters that SciPy does not allow{_first_place(invalid)}"
            )
        if not frozen and invalid.ndim:
            raise TypeError(
                f"{name} can have arrays of parameters only if it is a frozen distribution, such "
                "as scipy.stats.norm(means)"
            )
        centre = _median(dist)
    if not frozen:
        return Parts(Logpdf(dist), (), support, centre)
    if centre is None:
        centre = _location(dist, support)
    params = (*dist.args, *dist.kwds.values())
    return Parts(Logpdf(dist.dist, tuple(dist.kwds)), params, support, centre)


def _median(dist: Any) -> Any:
    try:
        median = dist.median()
    except Exception:  # It is only a hint, and SciPy's quadrature for it goes far into the tails.
        return None
    return median if np.isfinite(median).all() else None


def _location(frozen: Any, support: tuple[Any, Any]) -> Any:
    after_shapes = frozen.args[frozen.dist.numargs :]
    loc = after_shapes[0] if after_shapes else frozen.kwds.get("loc", 0.0)
    return loc if np.all((support[0] < loc) & (loc < support[1])) else None


def check_cut(
    logpdf: Logpdf, params: tuple[Any, ...], asked: Any, kept: Any, transform: str
) -> None:
    """Refuse a transform whose interval `kept` loses mass from `asked`, which starts at -inf."""
    cure = (
        f"Pass domain=(0, {1 if transform == 'logit' else 'inf'}) to truncate it on purpose, or "
        'use transform="asinh", which keeps the real line'
    )
    try:
        with np.errstate(all="ignore"):
            share = np.where(kept[0] > asked[0], _share_lost(logpdf, params, asked[1], kept), 0)
    except Exception as error:
        raise ValueError(
            f'transform="{transform}" cuts the support, and the distribution cannot tell how much '
            f"of the mass is lost. {cure}"
        ) from error
    if (too_much := ~(share <= _NEGLIGIBLE_MASS)).any():
        raise ValueError(
            f'transform="{transform}" cuts off {share[too_much][0]:.2g} of the mass of the '
            f"distribution{_first_place(too_much)}. {cure}"
        )


def _share_lost(logpdf: Logpdf, params: tuple[Any, ...], upper: Any, kept: Any) -> Any:
    def at(method: str, x: Any) -> Any:
        return logpdf.apply(getattr(logpdf.distribution, method), x, params)

    lost, whole = at("cdf", kept[0]), at("cdf", upper)
    if np.any(kept[1] < upper):
        above = at("sf" if _is_family(logpdf.distribution) else "ccdf", kept[1])
        lost = lost + np.where(kept[1] < upper, above, 0)
    # Logarithms only where they are needed, as SciPy's default ones depend on the median.
    if np.any(underflows := whole < 1e-290):
        in_tail = np.exp(at("logcdf", kept[0]) - at("logcdf", upper))
        return np.where(underflows, in_tail, lost / whole)
    return lost / whole


def _first_place(flags: Any) -> str:
    return f" at index {np.argwhere(flags)[0].tolist()}" if flags.ndim else ""


def classes_within(functions: Iterable[object]) -> list[tuple[object, type]]:
    """
    Each SciPy variable that the functions are made of, with its class.

    Pickle and copy call ``Normal.__new__`` with no arguments, and get a ``StandardNormal`` that
    ignores the parameters. Stored beside the functions, these pairs say what to put right.
    """
    return [(variable, type(variable)) for variable in _variables(functions)]


def guess_classes(functions: Iterable[object]) -> list[tuple[object, type]]:
    """`classes_within`, for functions that were restored without it."""
    return [
        (variable, sys.modules["scipy.stats"].Normal)
        for variable in _variables(functions)
        if type(variable).__name__ == "StandardNormal"
        and getattr(variable, "_original_parameters", None)
    ]


def restore_classes(classes: Iterable[tuple[Any, type]]) -> None:
    """Give each variable its class back."""
    for variable, kind in classes:
        if type(variable) is not kind:
            variable.__class__ = kind
            variable.reset_cache()  # It holds methods of the wrong class.


def _variables(functions: Iterable[Any]) -> Iterable[object]:
    found = {}
    waiting = [
        each.distribution if isinstance(each, Logpdf) else each.__self__
        for each in functions
        if isinstance(each, Logpdf | MethodType)
    ]
    while waiting:
        value = waiting.pop()
        if id(value) not in found and _scipy_classes(value) & _VARIABLES:
            found[id(value)] = value
            for part in vars(value).values():
                waiting += part if isinstance(part, list | tuple) else [part]
    return found.values()
