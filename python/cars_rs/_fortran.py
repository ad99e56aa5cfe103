"""Gives an array in Fortran order the values that one in C order would get.

The draws come in memory order and are then moved. That is done in place, by halves, since the array
may be a file that is larger than memory.
"""

import numpy as np

from cars_rs._arguments import Draws, Shape

# The most elements that are copied aside at once.
_SCRATCH = 2**19


def rearrange(out: Draws) -> None:
    """Move values that were written in memory order to where C order would have put them."""
    if not out.flags.c_contiguous:
        _reorder(np.asarray(out).T.reshape(-1), out.shape)


def _reorder(flat: Draws, shape: Shape) -> None:
    """From C order to Fortran order."""
    rows, rest = shape[0], shape[1:]
    if not rest:
        return
    if flat.size <= _SCRATCH:
        flat[:] = flat.reshape(shape).ravel(order="F")
    elif rows == 1:
        _reorder(flat, rest)
    else:
        top, columns = rows // 2, flat.size // rows
        _reorder(flat[: top * columns], (top, *rest))
        _reorder(flat[top * columns :], (rows - top, *rest))
        _interleave(flat, top, rows - top)


def _interleave(flat: Draws, first: int, second: int) -> None:
    """From runs a1 a2 ... b1 b2 ..., of these two lengths, to a1 b1 a2 b2 ..."""
    pairs = flat.size // (first + second)
    if pairs == 1:
        return
    middle = pairs * first
    if flat.size <= _SCRATCH:
        parts = flat[:middle].reshape(pairs, first), flat[middle:].reshape(pairs, second)
        flat[:] = np.hstack(parts).ravel()
        return
    half = pairs // 2
    _rotate(flat[half * first : middle + half * second], middle - half * first)
    _interleave(flat[: half * (first + second)], first, second)
    _interleave(flat[half * (first + second) :], first, second)


def _rotate(flat: Draws, count: int) -> None:
    """Move the first `count` elements to the end."""
    while (shorter := min(count, flat.size - count)) > _SCRATCH:
        _swap(flat[count - shorter : count], flat[count : count + shorter])
        if shorter == count:
            flat = flat[count:]
        else:
            flat, count = flat[:count], count - shorter
    # NumPy moves overlapping parts of a flat array with no copy.
    rest = flat.size - count
    if count <= rest:
        aside = flat[:count].copy()
        flat[:rest] = flat[count:]
        flat[rest:] = aside
    else:
        aside = flat[count:].copy()
        flat[rest:] = flat[:count]
        flat[:rest] = aside


def _swap(one: Draws, other: Draws) -> None:
    for start in range(0, one.size, _SCRATCH):
        part = slice(start, start + _SCRATCH)
        aside = one[part].copy()
        one[part] = other[part]
        other[part] = aside
