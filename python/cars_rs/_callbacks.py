"""What the extension does in Python around a user's function: NumPy's state, and odd results."""

import contextvars
import os
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from cars_rs import _core
from cars_rs._arguments import REAL_KINDS, Floats, as_generator
from cars_rs._errors import DensityError


def _quieten() -> np.errstate:
    state = np.errstate(all="ignore", over="call", call=_core.count_overflow)
    state.__enter__()
    return state


def _restore(state: np.errstate) -> None:
    state.__exit__(None, None, None)


def _switches() -> tuple[Callable[[], Any], Callable[[Any], None]]:
    """The fastest equivalents of `_quieten` and `_restore`."""
    # NumPy 2 keeps its state in a context variable, which is far cheaper to set directly.
    context = contextvars.Context()
    state = context.run(_quieten)
    changed = list(context.items())
    context.run(_restore, state)
    if len(changed) != 1:
        return _quieten, _restore
    variable, value = changed[0]
    return partial(variable.set, value), variable.reset


def one_number(name: str, result: object, x: float) -> float:
    """The result of a scalar function, when it is not simply a float."""
    try:
        array = np.asarray(result)
        # Objects are such numbers as Fraction and mpmath's. `float` would also parse text.
        if array.dtype.kind not in REAL_KINDS + "O" or isinstance(array.item(), str | bytes):
            raise TypeError
        value = float(array.item())
    except (OverflowError, TypeError, ValueError):
        raise TypeError(
            f"{name} must return one real number, got {result!r} at x = {x!r}"
        ) from None
    _refuse_masked(name, result, value, x)
    return value


def numbers(name: str, result: object, x: Floats) -> Floats:
    """The result of a vectorised function, when it is not simply an array of doubles."""
    try:
        array = np.asarray(result)
        if array.dtype.kind not in REAL_KINDS:
            raise TypeError
    except (TypeError, ValueError):
        raise TypeError(
            f"a vectorized {name} must return an array of real numbers, got {result!r}"
        ) from None
    # A constant slope is common. One logpdf for all points is more likely a stray sum.
    if array.shape != x.shape and (array.ndim or name != "dlogpdf"):
        raise ValueError(
            f"a vectorized {name} must return one value for each point, in an array of shape "
            f"{x.shape}, got shape {array.shape}"
        )
    values = np.empty(x.shape)
    values[:] = array
    _refuse_masked(name, result, values, x)
    return values


def _refuse_masked(name: str, result: object, values: Any, x: Any) -> None:
    """A mask hides an arbitrary number, and may mean a zero density or missing data alike."""
    if (mask := getattr(result, "_mask", None)) is None:
        return
    function, zero, written = ("pdf", 0, "0") if name == "pdf" else ("logpdf", -np.inf, "-np.inf")
    unknown = np.ravel(mask) & (np.ravel(values) != zero)
    if unknown.any():
        raise DensityError(
            f"{name} gave a masked value at x = {float(np.ravel(x)[unknown][0])!r}. If the density "
            f"is zero there, pass domain=(lower, upper), or return np.ma.filled(result, {written}) "
            f"from {function}"
        )


def install() -> None:
    """Hand these functions to the extension."""
    quieten, restore = _switches()
    _core.set_helpers(
        {
            "quieten": quieten,
            "restore": restore,
            "one_number": one_number,
            "numbers": numbers,
            "as_generator": as_generator,
            "urandom": os.urandom,
        }
    )
