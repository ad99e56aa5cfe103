"""What every target shares: its values, which may be arrays, and their cutting into blocks."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from cars_rs import _core, _storage
from cars_rs._arguments import REAL_LINE, Floats, Shape, as_points, is_lazy, must_be

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_SCALARS = (float, int, type(None), np.generic)

Values = tuple[Any, ...]
Block = tuple[slice, _core.Densities, Callable[[int], str]]


class Target:
    """
    One density, or an array of them.

    `_params` are the density's own parameters. `_frame` is the two ends of the domain, followed
    by whatever else a subclass lets vary. `_single` is the checked density, or None with arrays.
    `_is_flat` says that those are all plain, of one dimension and of one length.
    """

    __slots__ = ("__weakref__", "_frame", "_is_flat", "_params", "_shape", "_single")

    # Densities handed to the extension at once, which bounds the working memory.
    _BLOCK: ClassVar[int] = 2**16

    _params: Values
    _frame: Values
    _shape: Shape
    _is_flat: bool
    _single: _core.Densities | None

    def _compile(self, params: Values, frame: Values) -> _core.Densities:
        """The extension's form of these values, each a scalar or a one-dimensional array."""
        raise NotImplementedError

    def _normalise(self, params: Values, frame: Values) -> tuple[Values, Values]:
        """Check the types of the values, and convert them."""
        raise NotImplementedError

    def _keywords(self, params: Values, frame: Values) -> dict[str, Any]:
        """The values as they would be written in a call, for reprs and errors."""
        raise NotImplementedError

    def _is_surveyed(self, default_options: bool) -> bool:
        """Whether a sampler's nodes are those of a survey or a table, and not the paper's."""
        return False

    def _fingerprint(self) -> str:
        """What tells it from another density with the same `_arrays`, short of its functions."""
        return ""

    def _hold(self, params: Values, frame: Values) -> None:
        """Take values that have been normalised."""
        self._params = params
        self._frame = frame
        shape, is_flat = None, True
        for value in params + frame:
            if type(value) is not float and not isinstance(value, _SCALARS):
                is_flat = is_flat and type(value) is np.ndarray and shape in (None, value.shape)
                shape = value.shape
        self._is_flat = is_flat = is_flat and shape is not None and len(shape) == 1
        if shape is not None:
            self._shape = shape if is_flat else _common_shape(params + frame)
            self._single = None
            return
        self._shape = ()
        self._single = single = self._compile(params, frame)
        single.domain()

    def _arrays(self) -> Values:
        """Every value that may be an array. One that was left out is None."""
        return self._params + self._frame

    def _with_arrays(self, values: Sequence[Any]) -> Self:
        """A target like this one, with other `_arrays`."""
        other = self.__copy__()
        other._hold(*self._normalise(*self._split(values)))
        return other

    def _split(self, values: Sequence[Any]) -> tuple[Values, Values]:
        count = len(self._params)
        return tuple(values[:count]), tuple(values[count:])

    def _computed(self) -> Self:
        """This target with no lazy arrays."""
        if self._is_flat:
            return self
        values = self._arrays()
        if all(isinstance(each, (*_SCALARS, np.ndarray)) for each in values):
            return self
        return self._with_arrays([each.compute() if is_lazy(each) else each for each in values])

    def _blocks(self, shape: Shape) -> Iterable[Block]:
        """Broadcast to `shape` and cut in C order: each block's span, densities and describer."""
        if self._is_flat and shape == self._shape and 0 < shape[0] <= self._BLOCK:
            describe = partial(self._describe, self._params + self._frame, shape, 0)
            return [(slice(0, shape[0]), self._compile(self._params, self._frame), describe)]
        return self._cut(shape)

    def _cut(self, shape: Shape) -> Iterator[Block]:
        values = [_flattened(each, shape) for each in self._computed()._arrays()]
        total = math.prod(shape)
        for first in range(0, total, self._BLOCK):
            span = slice(first, min(first + self._BLOCK, total))
            block = [each if isinstance(each, _SCALARS) else each[span] for each in values]
            describe = partial(self._describe, block, shape, first)
            yield span, self._compile(*self._split(block)), describe

    def _describe(self, block: Sequence[Any], shape: Shape, first: int, offset: int) -> str:
        values = [each[offset].item() if np.ndim(each) else each for each in block]
        index = [int(each) for each in np.unravel_index(first + offset, shape)]
        keywords = _written(self._keywords(*self._split(values)))
        return f"in the density at index {index}, with {', '.join(keywords)}"

    @property
    def domain(self) -> tuple[Any, Any]:
        """
        The open interval ``(lower, upper)`` that holds every draw.

        It is the domain given, cut to the support of the family or transform. The ends are floats,
        or arrays for an array of densities.

        Examples
        --------
        >>> cars_rs.Gamma(2, domain=(-5, 10)).domain
        (0.0, 10.0)
        """
        if self._single is not None:
            return self._single.domain()
        lower, upper = np.empty(self._shape), np.empty(self._shape)
        for span, densities, describe in self._blocks(self._shape):
            densities.domains(lower.reshape(-1)[span], upper.reshape(-1)[span], describe)
        return lower[()], upper[()]

    def logpdf(self, x: ArrayLike) -> Floats:
        """
        Compute the log-density, up to a constant.

        Parameters
        ----------
        x : array_like
            The points. They broadcast with any arrays of parameters.

        Returns
        -------
        numpy.ndarray or float
            The log-density at each point: ``-inf`` outside the domain.

        Examples
        --------
        >>> cars_rs.Density(lambda x: -x, domain=(0, 5)).logpdf([1, 2, 7])
        array([ -1.,  -2., -inf])
        """
        points = as_points(x)
        if self._single is not None:
            for first in range(0, points.size, self._BLOCK):
                self._single.logpdf(points.reshape(-1)[first : first + self._BLOCK], False, str)
            return points[()]
        try:
            shape = np.broadcast_shapes(points.shape, self._shape)
        except ValueError:
            allowed = f"of a shape that broadcasts with the parameters' {self._shape}"
            raise ValueError(must_be("x", allowed, points.shape)) from None
        points = np.broadcast_to(points, shape).copy()
        for span, densities, describe in self._blocks(shape):
            densities.logpdf(points.reshape(-1)[span], True, describe)
        return points[()]

    def __repr__(self) -> str:
        words = self._leading_words() + _written(self._keywords(self._params, self._frame))
        return f"{self._constructor()}({', '.join(words)})"

    def _constructor(self) -> str:
        return type(self).__name__

    def _leading_words(self) -> list[str]:
        return []

    def __copy__(self) -> Self:
        other = object.__new__(type(self))
        other.__setstate__(self.__getstate__())
        return other

    def __getstate__(self) -> dict[str, Any]:
        return _storage.stamped(self, params=self._params, frame=tuple(self._frame))

    def __setstate__(self, state: dict[str, Any]) -> None:
        params, frame = _storage.opened(self, state, "params", "frame")
        self._hold(params, frame)


def has_arrays(values: Values) -> bool:
    """Whether any of these normalised values is an array, lazy or not."""
    return not all(isinstance(each, _SCALARS) for each in values)


def domain_keyword(frame: Values) -> dict[str, Any]:
    """The domain for `_keywords`, unless it is the default."""
    domain = frame[:2]
    is_default = all(isinstance(end, float) for end in domain) and domain == REAL_LINE
    return {} if is_default else {"domain": domain}


def _common_shape(values: Values) -> Shape:
    shapes = [each.shape for each in values if not isinstance(each, _SCALARS)]
    if any(math.isnan(length) for shape in shapes for length in shape):
        raise ValueError("a Dask parameter has unknown chunk sizes: call its compute_chunk_sizes()")
    try:
        return shapes[0] if len(set(shapes)) == 1 else np.broadcast_shapes(*shapes)
    except ValueError:
        raise ValueError(
            f"the parameters, domain's ends and x0 must broadcast together, got shapes {shapes}"
        ) from None


def _flattened(value: Any, shape: Shape) -> Any:
    """Something to slice blocks from, with no copy of more than a block."""
    if isinstance(value, _SCALARS):
        return value
    if value.shape == shape and value.flags.c_contiguous:
        return value.reshape(-1)
    whole = np.broadcast_to(value, shape)
    return whole.ravel() if whole.size <= Target._BLOCK else whole.flat


def _written(keywords: dict[str, Any]) -> list[str]:
    return [f"{name}={shown(value)}" for name, value in keywords.items()]


def shown(value: Any) -> str:
    """The value as a repr writes it: a long array by its shape."""
    if isinstance(value, tuple):
        return f"({', '.join(map(shown, value))}{',' if len(value) == 1 else ''})"
    if isinstance(value, np.ndarray | np.generic) and value.size <= 6:
        return repr(value.tolist())
    return f"<array of shape {value.shape}>" if hasattr(value, "shape") else repr(value)
