"""Checks and normal forms of arguments. The commonest form of each is tested for first."""

from __future__ import annotations

import math
import numbers
import operator
import reprlib
import sys
from collections.abc import Sequence
from typing import Any, SupportsIndex, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cars_rs import _core

Floats: TypeAlias = NDArray[np.float64]
Draws: TypeAlias = NDArray[np.floating[Any]]
Shape: TypeAlias = tuple[int, ...]
Count: TypeAlias = SupportsIndex | float
Size: TypeAlias = Count | Sequence[Count]
Nodes: TypeAlias = Count | Sequence[float] | NDArray[Any] | None
Options: TypeAlias = tuple[str, int | Floats | None, bool]

REAL_LINE = (-math.inf, math.inf)
REAL_KINDS = "fiub"

DOUBLE, SINGLE = np.dtype(np.float64), np.dtype(np.float32)

_METHODS = ("cars", "cars-eager", "ars", "rs")
_MOST_NODES = 100_000
_MOST_WORKERS = 256  # More would gain nothing, and the system may refuse the threads.

_brief = reprlib.Repr()
_brief.maxother = _brief.maxstring = 80


def must_be(name: str, allowed: str, given: object) -> str:
    """The message for a bad argument."""
    return f"{name} must be {allowed}, got {_brief.repr(given)}"


def _whole(value: Any) -> int | None:
    """The value as an int, if it is a whole number of any type."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, bool | np.bool_):
        return None
    try:
        if not isinstance(value, numbers.Real):
            return operator.index(value)
        whole = int(value)  # type: ignore[call-overload]
    except (OverflowError, TypeError, ValueError):
        return None
    return int(whole) if whole == value else None


def _refusal(name: str, allowed: str, given: object) -> Exception:
    right_type = isinstance(given, numbers.Real | tuple | list | SupportsIndex)
    return (ValueError if right_type else TypeError)(must_be(name, allowed, given))


def _is_sequence(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def as_count(value: object, name: str) -> int:
    """A whole number that is not negative."""
    count = _whole(value)
    if count is None or not 0 <= count <= sys.maxsize:
        raise _refusal(name, "a whole number, from 0 to the length that a list can have", value)
    return count


def as_shape(size: Any, name: str) -> Shape:
    """The shape that a size other than None stands for."""
    if type(size) is int and size >= 0:
        return (size,)
    shape = []
    for length in map(_whole, size if _is_sequence(size) else [size]):
        if length is None or length < 0:
            raise _refusal(name, "a whole number that is not negative, or a tuple of them", size)
        shape.append(length)
    return tuple(shape)


def as_dtype(dtype: Any) -> np.dtype[Any]:
    """float64 or float32, however it is spelt. None is float64."""
    try:
        known: np.dtype[Any] = np.dtype(dtype)
    except (TypeError, ValueError):
        raise TypeError(must_be("dtype", "float64 or float32", dtype)) from None
    if known not in (DOUBLE, SINGLE):
        raise TypeError(must_be("dtype", "float64 or float32, in native byte order", known))
    return known


def as_output(size: Any, out: object, dtype: Any) -> Draws:
    """The array to fill: `out` if it is fit, or else a new one. One of the two is given."""
    shape = None if size is None else as_shape(size, "size")
    if out is None:
        assert shape is not None
        kind = DOUBLE if dtype is None else as_dtype(dtype)
        try:
            return np.empty(shape, kind)
        except ValueError as error:
            raise ValueError(
                must_be("size", f"one that an array can have ({error})", size)
            ) from None
    if not isinstance(out, np.ndarray):
        raise TypeError(must_be("out", "a float64 or float32 array", out))
    if out.dtype not in (DOUBLE, SINGLE):
        raise TypeError(
            must_be("out", "a float64 or float32 array in native byte order", out.dtype)
        )
    if dtype is not None and as_dtype(dtype) != out.dtype:
        raise TypeError(must_be("dtype", f"None or the type of out, {out.dtype}", dtype))
    flags = out.flags
    if not flags.writeable:
        raise ValueError("out must be writable, got a read-only array")
    if not (flags.forc and flags.aligned):
        raise ValueError("out must be contiguous, in C or Fortran order, and aligned")
    if shape is not None and shape != out.shape:
        raise ValueError(f"size must be None or the shape of out, {out.shape}, got {shape}")
    return out


def as_workers(workers: object) -> int:
    """The number of threads."""
    count = workers if type(workers) is int else _whole(workers)
    if count == -1:
        return _core.cores()
    if count is None or count < 1:
        raise _refusal("workers", "a positive whole number, or -1 for every core", workers)
    return count if count < _MOST_WORKERS else _MOST_WORKERS


def as_flag(value: object, name: str) -> bool:
    """True or False."""
    if isinstance(value, int | np.bool_) and value in (0, 1):
        return bool(value)
    raise TypeError(must_be(name, "True or False", value))


def as_options(method: object, nodes: object, sequential: bool = False) -> Options:
    """The options of the engine, which checks the nodes against the density."""
    if not isinstance(method, str) or method not in _METHODS:
        raise ValueError(must_be("method", f"one of {_METHODS}", method))
    return method, None if nodes is None else _as_nodes(nodes), sequential


def _as_nodes(nodes: Any) -> int | Floats:
    count = nodes if type(nodes) is int else _whole(nodes)
    if count is None:
        points = _real_array(nodes, "nodes")
        if points is not None and points.ndim == 1:
            return points.astype(np.float64)
    elif 2 <= count <= _MOST_NODES:
        return count
    allowed = f"a count from 2 to {_MOST_NODES}, a sequence of points or None"
    raise _refusal("nodes", allowed, nodes)


def as_generator(rng: Any) -> np.random.Generator:
    """Whatever `numpy.random.default_rng` accepts, as a Generator."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        allowed = "None, a seed that is not negative, or a NumPy Generator"
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(must_be("rng", allowed, rng)) from error


def is_lazy(value: object) -> bool:
    """Whether it is a Dask array, which must not be computed before its time."""
    return type(value).__module__.startswith("dask.array")


def _is_masked(value: object, depth: int) -> bool:
    """Whether it has a masked element, within so many levels of lists."""
    if isinstance(value, list | tuple):
        return depth > 0 and any(_is_masked(each, depth - 1) for each in value)
    return hasattr(value, "_mask") and bool(np.any(value._mask))


def _real_array(value: object, name: str) -> NDArray[Any] | None:
    """The value as an array of real numbers, with no copy if it is one."""
    try:
        array = np.asarray(value)
        if array.dtype == object and all(isinstance(each, numbers.Real) for each in array.flat):
            array = array.astype(np.float64)
    except (OverflowError, TypeError, ValueError):
        return None
    if array.dtype.kind not in REAL_KINDS:
        return None
    # Conversion keeps the arbitrary numbers under a mask. A masked scalar in a list becomes NaN.
    if array is not value and _is_masked(value, array.ndim - 1):
        raise ValueError(f"{name} must have no masked elements: fill them in, or leave them out")
    return array


def as_numbers(value: Any, name: str) -> Any:
    """A NumPy scalar, or an array in its own dtype."""
    if is_lazy(value) and value.dtype.kind in REAL_KINDS:
        return value
    array = _real_array(value, name)
    if array is None:
        raise _refusal(name, "a real number that a double can hold, or an array of them", value)
    return array if array.ndim else array[()]


def as_real(value: Any, name: str) -> Any:
    """A float, or an array in its own dtype."""
    kind = type(value)
    if kind is float or (kind is np.ndarray and value.ndim and value.dtype.kind == "f"):
        return value
    if kind is np.float64 or (kind is int and -1e308 < value < 1e308):
        return float(value)
    value = as_numbers(value, name)
    return float(value) if isinstance(value, np.generic) else value


def as_domain(domain: Any) -> tuple[Any, Any]:
    """The two ends, each as from `as_real`."""
    if domain is REAL_LINE:
        return -math.inf, math.inf
    if not (type(domain) is tuple or _is_sequence(domain)) or len(domain) != 2:
        raise _refusal("domain", "a pair (lower, upper)", domain)
    name = "each end of domain"
    return as_real(domain[0], name), as_real(domain[1], name)


def as_column(value: Any, name: str) -> Floats:
    """A one-dimensional float64 copy."""
    if np.ndim(mask := getattr(value, "_mask", False)) == 1 and np.any(mask):
        raise ValueError(
            f"{name} must have no masked elements, got one at index {np.argmax(mask)}: fill it in, "
            "or leave it out"
        )
    array = _real_array(value, name)
    if array is None:
        raise _refusal(name, "a sequence of real numbers", value)
    if array.ndim != 1:
        raise ValueError(f"{name} must be a sequence with one dimension, got shape {array.shape}")
    with np.errstate(all="ignore"):  # A long double that overflows is refused as infinite.
        return array.astype(np.float64)


def as_places(points: Any) -> tuple[float, ...]:
    """The `points` of a density."""
    if type(points) is tuple and not points:
        return ()
    column = as_column(points, "points")
    if not (finite := np.isfinite(column)).all():
        index = np.argmin(finite)
        raise ValueError(f"points must be finite, got {column[index]} at index {index}")
    return tuple(column.tolist())


def as_points(x: object, name: str = "x") -> Floats:
    """A float64 copy in C order, for the extension to overwrite."""
    points = _real_array(x, name)
    if points is None:
        raise _refusal(name, "a real number or an array of them", x)
    return points.astype(np.float64, order="C")
