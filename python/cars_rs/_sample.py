"""Draws in one call, from one density or from an array of them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, overload

import numpy as np

from cars_rs import _core, _fortran
from cars_rs._arguments import (
    DOUBLE,
    Draws,
    Nodes,
    Options,
    Size,
    as_dtype,
    as_options,
    as_output,
    as_workers,
)
from cars_rs._density import as_target
from cars_rs._families.location_scale import Normal
from cars_rs._families.positive import Gamma
from cars_rs._targets import Target

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, DTypeLike


@overload
def sample(
    target: Any,
    size: Size,
    *,
    method: str = "cars",
    nodes: Nodes = None,
    rng: Any = None,
    out: Draws | None = None,
    dtype: DTypeLike | None = None,
    workers: int = 1,
) -> Draws: ...
@overload
def sample(
    target: Any,
    size: None = None,
    *,
    method: str = "cars",
    nodes: Nodes = None,
    rng: Any = None,
    out: Draws | None = None,
    dtype: DTypeLike | None = None,
    workers: int = 1,
) -> Any: ...
def sample(
    target: Any,
    size: Size | None = None,
    *,
    method: str = "cars",
    nodes: Nodes = None,
    rng: Any = None,
    out: Draws | None = None,
    dtype: DTypeLike | None = None,
    workers: int = 1,
) -> Any:
    """
    Draw exact, independent values from a density, or from an array of them.

    Parameters
    ----------
    target : family, Density, callable or distribution
        A built-in family such as `Gamma`, a `Density`, a concave log-density function, a continuous
        SciPy distribution, or an object with a ``logpdf`` or ``pdf`` method. Arrays of parameters
        broadcast with each other and with `size`.
    size : int or tuple of int, optional
        The shape of the result. A whole-valued float, such as ``1e6``, is accepted. The default is
        one draw from each density.
    method : {"cars", "cars-eager", "ars", "rs"}, optional
        What happens to the nodes of the envelope. "cars": a rejected point may replace its nearest
        node. "cars-eager": every proposal may. "ars": a rejected point becomes a new node. "rs":
        they never change. Like `nodes`, it needs log-concavity: with ``log_concave=False`` or a
        table, both must keep their defaults.
    nodes : int or sequence of float, optional
        The number of nodes, at most 100,000, or the starting nodes in any order. The default is the
        count that is fastest for the work asked.
    rng : int, numpy.random.Generator or None, optional
        Whatever `numpy.random.default_rng` takes. A Generator is advanced, so two calls differ.
    out : numpy.ndarray, optional
        A writable, contiguous array to fill and return. `size` may then be left out.
    dtype : numpy.float64 or numpy.float32, optional
        The type of the draws. The default is that of `out`, or else float64.
    workers : int, optional
        The number of threads, or -1 for every core. It never changes the values.

    Returns
    -------
    float or numpy.ndarray
        The draws: a float for one density with neither `size` nor `out`.

    Raises
    ------
    DensityError
        If the density gives NaN or ``+inf``, is zero wherever tried, or has no finite integral.
    NotLogConcaveError
        If it was taken to be log-concave, and its values contradict that.

    See Also
    --------
    Sampler : Keeps the envelope between calls.

    Examples
    --------
    >>> draws = cars_rs.sample(lambda x: -(x**4), 10**6, rng=1)
    >>> print(f"{draws.var():.2f}")
    0.34

    A thousand draws from each of three truncated normals:

    >>> cars_rs.sample(cars_rs.Normal([-1, 0, 1], domain=(0, 5)), (1000, 3), rng=1).shape
    (1000, 3)
    """
    return _draw(as_target(target), size, as_options(method, nodes), rng, out, dtype, workers)


def _draw(
    target: Target, size: Any, options: Options, rng: Any, out: Any, dtype: Any, workers: int
) -> Any:
    workers = as_workers(workers)
    single = target._single
    if single is None:
        target = target._computed()
        single = target._single
        if single is None:
            return _draw_from_many(target, size, options, rng, out, dtype, workers)
    if size is None and out is None:
        if dtype is None or as_dtype(dtype) == DOUBLE:
            return _core.Engine(single, options, _core.draw_key(rng)).draw()
        return _draw(target, 1, options, rng, None, dtype, workers).item()
    out = as_output(size, out, dtype)
    _core.Engine(single, options, _core.draw_key(rng)).fill(out, workers)
    if out.ndim > 1:
        _fortran.rearrange(out)
    return out


def _draw_from_many(
    target: Target, size: Any, options: Options, rng: Any, given: Any, dtype: Any, workers: int
) -> Draws:
    shape = target._shape
    if size is not None or given is not None:
        out = as_output(size, given, dtype)
    else:
        out = np.empty(shape) if dtype is None else as_output(shape, None, dtype)
    if out.shape != shape:
        pairs = zip(reversed(shape), reversed(out.shape), strict=False)
        if len(shape) > out.ndim or any(have not in (1, want) for have, want in pairs):
            raise ValueError(
                f"size must be a shape that the parameters' {shape} broadcasts to, got {out.shape}"
                " (from out, if that was given)"
            )
    key = _core.draw_key(rng)
    if out.size == 0:
        _ = target.domain  # Bad parameters are refused even for no draws.
        return out
    if given is not None:
        target = _apart_from(out, target)
    for span, densities, describe in target._blocks(shape):
        place = shape, span.start, span.stop - span.start
        densities.draw(out, place, options, key, workers, describe)
    return out


def _apart_from(out: Draws, target: Target) -> Target:
    """The target, with copies of those arrays that the draws would overwrite."""

    def overlaps(value: object) -> bool:
        return isinstance(value, np.ndarray) and np.may_share_memory(value, out)

    if not any(map(overlaps, target._arrays())):
        return target
    return target._with_arrays([v.copy() if overlaps(v) else v for v in target._arrays()])


@overload
def sample_gamma(
    r: ArrayLike,
    a: ArrayLike,
    N: Size,
    M: Nodes = None,
    *,
    rng: Any = None,
    out: Draws | None = None,
    dtype: DTypeLike | None = None,
    workers: int = 1,
) -> Draws: ...
@overload
def sample_gamma(
    r: ArrayLike,
    a: ArrayLike,
    N: None,
    M: Nodes = None,
    *,
    rng: Any = None,
    out: Draws | None = None,
    dtype: DTypeLike | None = None,
    workers: int = 1,
) -> Any: ...
def sample_gamma(
    r: ArrayLike,
    a: ArrayLike,
    N: Size | None,
    M: Nodes = None,
    *,
    rng: Any = None,
    out: Draws | None = None,
    dtype: DTypeLike | None = None,
    workers: int = 1,
) -> Any:
    """
    Draw from the gamma density ``x**(r - 1) * exp(-x / a)``, by CARS.

    It is the same as ``sample(Gamma(r, a), N, nodes=M)``.

    Parameters
    ----------
    r : array_like
        The shape, positive.
    a : array_like
        The scale, positive. It is not the rate.
    N : int, tuple of int or None
        The shape of the result, as ``size`` in `sample`.
    M : int or sequence of float, optional
        The number of nodes, or the starting nodes. The default is the fastest count for `N`.
    rng : int, numpy.random.Generator or None, optional
        Whatever `numpy.random.default_rng` takes. A Generator is advanced, so two calls differ.
    out : numpy.ndarray, optional
        A writable, contiguous array to fill and return.
    dtype : numpy.float64 or numpy.float32, optional
        The type of the draws. The default is that of `out`, or else float64.
    workers : int, optional
        The number of threads, or -1 for every core. It never changes the values.

    Returns
    -------
    float or numpy.ndarray
        The draws.

    Examples
    --------
    >>> print(f"{cars_rs.sample_gamma(2, 2, 10**6, rng=1).mean():.1f}")
    4.0
    """
    is_plain = out is None and dtype is None and type(workers) is int and workers > 0
    if is_plain and (draws := _core.short_call("Gamma", r, a, N, M, rng)) is not None:
        return draws
    try:
        return _draw(_PaperGamma(r, a), N, as_options("cars", M), rng, out, dtype, workers)
    except (TypeError, ValueError) as error:
        _respell(error, shape="r", scale="a")
        raise


@overload
def sample_gaussian(
    mu: ArrayLike,
    sigma: ArrayLike,
    N: Size,
    M: Nodes = None,
    *,
    rng: Any = None,
    out: Draws | None = None,
    dtype: DTypeLike | None = None,
    workers: int = 1,
) -> Draws: ...
@overload
def sample_gaussian(
    mu: ArrayLike,
    sigma: ArrayLike,
    N: None,
    M: Nodes = None,
    *,
    rng: Any = None,
    out: Draws | None = None,
    dtype: DTypeLike | None = None,
    workers: int = 1,
) -> Any: ...
def sample_gaussian(
    mu: ArrayLike,
    sigma: ArrayLike,
    N: Size | None,
    M: Nodes = None,
    *,
    rng: Any = None,
    out: Draws | None = None,
    dtype: DTypeLike | None = None,
    workers: int = 1,
) -> Any:
    """
    Draw from a normal density, by CARS.

    It is the same as ``sample(Normal(mu, sigma), N, nodes=M)``.

    Parameters
    ----------
    mu : array_like
        The mean.
    sigma : array_like
        The standard deviation, positive.
    N : int, tuple of int or None
        The shape of the result, as ``size`` in `sample`.
    M : int or sequence of float, optional
        The number of nodes, or the starting nodes. The default is the fastest count for `N`.
    rng : int, numpy.random.Generator or None, optional
        Whatever `numpy.random.default_rng` takes. A Generator is advanced, so two calls differ.
    out : numpy.ndarray, optional
        A writable, contiguous array to fill and return.
    dtype : numpy.float64 or numpy.float32, optional
        The type of the draws. The default is that of `out`, or else float64.
    workers : int, optional
        The number of threads, or -1 for every core. It never changes the values.

    Returns
    -------
    float or numpy.ndarray
        The draws.

    Examples
    --------
    >>> print(f"{cars_rs.sample_gaussian(5, 2, 10**6, rng=1).std():.1f}")
    2.0
    """
    is_plain = out is None and dtype is None and type(workers) is int and workers > 0
    if is_plain and (draws := _core.short_call("Normal", mu, sigma, N, M, rng)) is not None:
        return draws
    try:
        return _draw(_PaperNormal(mu, sigma), N, as_options("cars", M), rng, out, dtype, workers)
    except (TypeError, ValueError) as error:
        _respell(error, loc="mu", scale="sigma")
        raise


class _PaperGamma(Gamma):
    __slots__ = ()
    _names = ("r", "a")


class _PaperNormal(Normal):
    __slots__ = ()
    _names = ("mu", "sigma")


def _respell(error: Exception, **names: str) -> None:
    """A bad argument's message begins with its name. Put the paper's name for it there."""
    name, must, rest = str(error).partition(" must ")
    if paper_name := (names | {"size": "N", "nodes": "M"}).get(name):
        error.args = (paper_name + must + rest,)
