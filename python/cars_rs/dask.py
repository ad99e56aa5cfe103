"""Draws as a lazy Dask array, for more of them than one machine holds. Needs the "dask" extra."""

from __future__ import annotations

import math
import uuid
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

import cars_rs
from cars_rs import _core
from cars_rs._arguments import Nodes, Size, as_dtype, as_options, as_shape
from cars_rs._density import as_target
from cars_rs._extras import require
from cars_rs._targets import Target

if TYPE_CHECKING:
    from dask.array.core import Array

__all__ = ["sample"]

_Shape = tuple[int, ...]
_Chunks = tuple[_Shape, ...]


def sample(
    target: Any,
    size: Size | None,
    *,
    chunks: Any = "auto",
    method: str = "cars",
    nodes: Nodes = None,
    rng: Any = None,
    dtype: DTypeLike | None = None,
) -> Array:
    """
    Draw from a density into a lazy Dask array.

    Each chunk has its own stream, so the values depend on `rng` and `chunks` but not on the
    scheduler, the number of workers or a chunk being computed again. They are not the values that
    `cars_rs.sample` gives for the same `rng`.

    Parameters
    ----------
    target : family, Density, callable or distribution
        As in `cars_rs.sample`. Lambdas and closures work. Parameters, the ends of the domain and
        ``x0`` may be NumPy or Dask arrays, which broadcast with each other and with `size`.
    size : int, tuple of int or None
        The shape of the result. None gives one draw from each density.
    chunks : int, tuple, dict or str, optional
        As in `dask.array.zeros`. The default follows the chunks of any Dask parameters.
    method : {"cars", "cars-eager", "ars", "rs"}, optional
        How the nodes adapt, as in `cars_rs.sample`.
    nodes : int or sequence of float, optional
        The number of nodes, or the starting nodes, as in `cars_rs.sample`.
    rng : int, numpy.random.Generator or None, optional
        Whatever `numpy.random.default_rng` takes. A Generator is advanced once, by this call.
    dtype : numpy.float64 or numpy.float32, optional
        The type of the draws. The default is float64.

    Returns
    -------
    dask.array.Array
        The draws.

    Raises
    ------
    ImportError
        If Dask is not installed.

    Notes
    -----
    The envelope of a single density is learnt or surveyed once, during this call, and every chunk
    starts from it. With array parameters, a chunk learns the envelopes of its own densities.

    Examples
    --------
    >>> import cars_rs
    >>> draws = cars_rs.dask.sample(cars_rs.Gamma(2, 2), 10**7, chunks=10**6, rng=1)
    >>> draws.numblocks
    (10,)
    >>> print(f"{draws.mean().compute():.1f}")
    4.0
    """
    da = require("dask.array", "dask")
    target = as_target(target)
    as_options(method, nodes)  # A mistake is refused now, not by a worker.
    kind = as_dtype(dtype)
    arguments = target._arrays()
    lazy = [each for each in arguments if isinstance(each, da.Array)]
    shape = _result_shape(size, target._shape)
    if isinstance(chunks, str) and chunks == "auto":
        chunks = _inherited_chunks(shape, lazy)
    chunks = da.core.normalize_chunks(chunks, shape, dtype=kind)
    seed = int.from_bytes(_core.draw_key(rng), "little")

    if target._shape == () and not lazy:
        sampler = cars_rs.Sampler(target, method=method, nodes=nodes, rng=seed)
        sampler._prepare(math.prod(shape))
        draw = partial(_draw_from_sampler, numblocks=tuple(map(len, chunks)))
        inputs = [_stored_once(da, sampler)]
    else:
        blocks = {
            position: _aligned(da, each, shape, chunks)
            for position, each in enumerate(arguments)
            if isinstance(each, da.Array) or np.ndim(each) > 0
        }
        # Workers get the target without its arrays. A lazy stand-in escapes validation.
        template = _with_some_arrays(target, dict.fromkeys(blocks, da.zeros(())))
        draw = partial(
            _draw_from_blocks, positions=tuple(blocks), seed=seed, method=method, nodes=nodes
        )
        inputs = [_stored_once(da, (chunks, template)), *blocks.values()]

    # It takes no memory, and gives the result its blocks where the parameters only broadcast.
    layout = da.empty(shape, chunks=chunks, dtype=kind, name=_unique_name("cars-layout"))
    draws: Array = da.map_blocks(
        draw,
        layout,
        *inputs,
        chunks=chunks,
        dtype=kind,
        meta=np.empty((0,) * len(shape), kind),
        name=_unique_name("cars-sample"),
    )
    return draws


def _result_shape(size: Any, densities: _Shape) -> _Shape:
    if size is None:
        return densities
    shape = as_shape(size, "size")
    pairs = zip(reversed(densities), reversed(shape), strict=False)
    if len(densities) > len(shape) or any(have not in (1, want) for have, want in pairs):
        raise ValueError(f"parameters of shape {densities} do not broadcast to size {shape}")
    return shape


def _inherited_chunks(shape: _Shape, lazy: Sequence[Array]) -> tuple[_Shape | str, ...]:
    """Chunks that spare Dask parameters from being shuffled."""
    chunks: list[_Shape | str] = ["auto"] * len(shape)
    for array in reversed(lazy):
        for axis in range(-array.ndim, 0):
            if array.shape[axis] == shape[axis]:
                chunks[axis] = array.chunks[axis]
    return tuple(chunks)


def _aligned(da: Any, argument: Any, shape: _Shape, chunks: _Chunks) -> Any:
    """Chunk an argument like the result. Axes of length one stay so, and share their envelope."""
    if not isinstance(argument, da.Array):
        argument = np.asarray(argument)
    argument = argument[(None,) * (len(shape) - argument.ndim) + (...,)]
    wanted = tuple(
        (1,) if length == 1 else along for length, along in zip(argument.shape, chunks, strict=True)
    )
    if isinstance(argument, da.Array):
        return argument.rechunk(wanted)
    return da.from_array(argument, chunks=wanted, name=_unique_name("cars-parameter"))


def _with_some_arrays(target: Target, replacements: dict[int, Any]) -> Target:
    values = (replacements.get(position, old) for position, old in enumerate(target._arrays()))
    return target._with_arrays(tuple(values))


class _Parcel:
    """A value that passes for an array of no dimensions, and is its own only block."""

    shape, ndim, dtype = (), 0, np.dtype(object)

    def __init__(self, value: Any) -> None:
        self.value = value
        self.name = _unique_name("cars-input")

    def __getitem__(self, _index: object) -> Self:
        return self

    def __dask_tokenize__(self) -> str:
        return self.name


def _stored_once(da: Any, value: object) -> Any:
    """Give a value its own key in the graph, so that tasks refer to it and do not carry it."""
    # With query planning on, an array's graph leaves out whatever is merely `dask.delayed`.
    parcel = _Parcel(value)
    return da.from_array(parcel, (), name=parcel.name, asarray=False, meta=np.empty((), object))


def _unique_name(prefix: str) -> str:
    # Not a hash of the inputs: a function's hash can miss the data it reads, and Dask would then
    # hand out one density's draws for another's.
    return f"{prefix}-{uuid.uuid4().hex}"


def _draw_from_sampler(
    layout: NDArray[Any], parcel: _Parcel, *, block_id: _Shape, numblocks: _Shape
) -> NDArray[Any]:
    number = 0
    for count, index in zip(numblocks, block_id, strict=True):
        number = number * count + index
    return np.asarray(parcel.value._child(number).sample(layout.shape, dtype=layout.dtype))


def _draw_from_blocks(
    layout: NDArray[Any],
    parcel: _Parcel,
    *blocks: NDArray[Any],
    block_id: _Shape,
    positions: tuple[int, ...],
    seed: int,
    method: str,
    nodes: Nodes,
) -> NDArray[Any]:
    chunks, template = parcel.value
    stream = np.random.SeedSequence(seed, spawn_key=block_id)
    try:
        target = _with_some_arrays(template, dict(zip(positions, blocks, strict=True)))
        draws = cars_rs.sample(
            target, layout.shape, method=method, nodes=nodes, rng=stream, dtype=layout.dtype
        )
        return np.asarray(draws)
    except Exception as error:
        origin = tuple(sum(along[:index]) for along, index in zip(chunks, block_id, strict=True))
        error.add_note(f"indices count from the start of the chunk, which is at {origin}")
        raise
