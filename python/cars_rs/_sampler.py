"""A sampler that keeps what it has learnt."""

from __future__ import annotations

import math
import os
import zlib
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self, overload

import numpy as np

from cars_rs import _core, _fortran, _storage
from cars_rs._arguments import (
    DOUBLE,
    Draws,
    Floats,
    Nodes,
    Size,
    as_count,
    as_dtype,
    as_flag,
    as_options,
    as_output,
    as_points,
    as_workers,
)
from cars_rs._density import as_target
from cars_rs._targets import Target

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike, DTypeLike

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_core.count_fork)


@dataclass(frozen=True, slots=True)
class Stats:
    """What a sampler has done so far: see `Sampler.stats`."""

    samples: int
    proposals: int
    evaluations: int
    swaps: int

    @property
    def acceptance_rate(self) -> float:
        """``samples / proposals``, which is NaN before the first proposal."""
        return self.samples / self.proposals if self.proposals else math.nan


class Sampler:
    """
    Draws from one density, with an envelope that improves from call to call.

    Parameters
    ----------
    target : family, Density, callable or distribution
        As in `sample`, but with no arrays of parameters.
    method : {"cars", "cars-eager", "ars", "rs"}, optional
        How the nodes adapt, as in `sample`.
    nodes : int or sequence of float, optional
        The number of nodes, or the starting nodes, as in `sample`.
    sequential : bool, optional
        If True, run the published loop literally: one proposal at a time, with no table. The
        methods "ars" and "cars-eager" always do.
    rng : int, numpy.random.Generator or None, optional
        Whatever `numpy.random.default_rng` takes. A Generator is advanced once, by this call.

    Notes
    -----
    `method`, `nodes` and `sequential` need log-concavity. With ``log_concave=False`` or a table
    they must keep their defaults.

    Threads may share a sampler, and take turns. A copy or a pickle continues exactly where the
    original stood, so the two give the same draws: use `spawn` for parallel work.

    Examples
    --------
    >>> sampler = cars_rs.Sampler(lambda x: -x * x, nodes=5, rng=1)
    >>> sampler.sample((1000, 3)).shape
    (1000, 3)
    >>> sampler.stats.samples, len(sampler.nodes)
    (3000, 5)
    """

    __slots__ = ("__weakref__", "_engine", "_settings", "_target")

    def __init__(
        self,
        target: Any,
        *,
        method: str = "cars",
        nodes: Nodes = None,
        sequential: bool = False,
        rng: Any = None,
    ) -> None:
        self._target = as_target(target)
        single = self._target._single or self._computed_single()
        options = as_options(method, nodes, as_flag(sequential, "sequential"))
        given = options[1]
        count = given if given is None or isinstance(given, int) else len(given)
        self._settings = method, count, options[2]  # For the repr, which must not wait its turn.
        self._engine = _core.Engine(single, options, _core.draw_key(rng))

    def _computed_single(self) -> _core.Densities:
        if self._target._shape == ():
            self._target = self._target._computed()
        if self._target._single is None:
            raise ValueError(
                f"a Sampler holds one density, got a target with arrays of shape "
                f"{self._target._shape}: pass that to cars_rs.sample"
            )
        return self._target._single

    @overload
    def sample(
        self,
        size: None = None,
        *,
        out: None = None,
        dtype: DTypeLike | None = None,
        workers: int = 1,
    ) -> float: ...
    @overload
    def sample(
        self,
        size: Size,
        *,
        out: Draws | None = None,
        dtype: DTypeLike | None = None,
        workers: int = 1,
    ) -> Draws: ...
    @overload
    def sample(
        self, size: None = None, *, out: Draws, dtype: DTypeLike | None = None, workers: int = 1
    ) -> Draws: ...
    def sample(
        self,
        size: Size | None = None,
        *,
        out: Draws | None = None,
        dtype: DTypeLike | None = None,
        workers: int = 1,
    ) -> float | Draws:
        """
        Draw, and keep what is learnt for the next call.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result. A whole-valued float, such as ``1e6``, is accepted.
        out : numpy.ndarray, optional
            A writable, contiguous array to fill and return.
        dtype : numpy.float64 or numpy.float32, optional
            The type of the draws. The default is that of `out`, or else float64.
        workers : int, optional
            The number of threads, or -1 for every core. It never changes the values.

        Returns
        -------
        float or numpy.ndarray
            Independent draws: one float if neither `size` nor `out` is given.

        Warns
        -----
        SurveyWarning
            If earlier calls drew from estimated bounds that missed more than 1e-6 of the mass.

        Examples
        --------
        >>> sampler = cars_rs.Sampler(cars_rs.Beta(2, 3), rng=1)
        >>> 0 < sampler.sample() < 1
        True
        >>> sampler.sample(1e3).shape
        (1000,)
        """
        if size is None and out is None:
            if workers != 1:
                as_workers(workers)
            if dtype is None or as_dtype(dtype) == DOUBLE:
                return self._engine.draw()
            return float(self.sample(1, dtype=dtype)[0])
        out = as_output(size, out, dtype)
        self._engine.fill(out, as_workers(workers))
        if out.ndim > 1:
            _fortran.rearrange(out)
        return out

    @property
    def target(self) -> Target:
        """
        The density being drawn from: a family or a `Density`.

        Examples
        --------
        >>> cars_rs.Sampler(cars_rs.Gamma(2)).target
        Gamma(shape=2.0, scale=1.0)
        """
        return self._target

    @property
    def nodes(self) -> Floats:
        """
        The current nodes, as a new, sorted array. For any shape they are the surveyed points.

        Examples
        --------
        >>> cars_rs.Sampler(lambda x: -x * x, nodes=[2, -1, 0]).nodes
        array([-1.,  0.,  2.])
        """
        return self._engine.nodes()

    @property
    def stats(self) -> Stats:
        """
        The counts so far, as attributes.

        They are ``samples``, ``proposals``, ``evaluations`` (points at which the log-density was
        computed), ``swaps`` (of a node for a better one) and ``acceptance_rate``, which is
        ``samples / proposals``, or NaN before the first proposal.

        Examples
        --------
        >>> sampler = cars_rs.Sampler(cars_rs.Normal(), nodes=3, rng=1)
        >>> draws = sampler.sample(10**6)
        >>> print(f"{sampler.stats.acceptance_rate:.1f}")
        0.9
        """
        return Stats(*self._engine.stats())

    @property
    def log_normalizer_bounds(self) -> tuple[float, float]:
        """
        Bounds ``(lower, upper)`` on the log of the integral of ``exp(target.logpdf)``.

        They are the logs of the areas under the squeeze and the envelope. For a function of any
        shape those are estimates.

        Examples
        --------
        >>> sampler = cars_rs.Sampler(lambda x: -x * x, nodes=1000)
        >>> print("{:.2f} {:.2f}".format(*sampler.log_normalizer_bounds))  # log(sqrt(pi))
        0.57 0.57
        """
        return self._engine.log_normalizer_bounds()

    def log_envelope(self, x: ArrayLike) -> Floats:
        """
        Compute the current upper bound on ``target.logpdf``.

        Parameters
        ----------
        x : array_like
            The points.

        Returns
        -------
        numpy.ndarray or float
            The bound at each point: ``-inf`` outside the domain.

        Examples
        --------
        >>> density = cars_rs.Density(lambda x: -x * x, lambda x: -2 * x)
        >>> cars_rs.Sampler(density, nodes=[-1, 1]).log_envelope([0, 2])
        array([ 1., -3.])
        """
        points = as_points(x)
        self._engine.log_envelope(points)
        return points[()]

    def log_squeeze(self, x: ArrayLike) -> Floats:
        """
        Compute the current lower bound on ``target.logpdf``.

        Parameters
        ----------
        x : array_like
            The points.

        Returns
        -------
        numpy.ndarray or float
            The bound at each point: ``-inf`` beyond the outer nodes.

        Examples
        --------
        >>> density = cars_rs.Density(lambda x: -x * x, lambda x: -2 * x)
        >>> cars_rs.Sampler(density, nodes=[-1, 1]).log_squeeze([0, 2])
        array([ -1., -inf])
        """
        points = as_points(x)
        self._engine.log_squeeze(points)
        return points[()]

    def cdf(self, x: ArrayLike) -> Floats:
        """
        Compute the share of the mass below each point, to 1e-10.

        Parameters
        ----------
        x : array_like
            The points.

        Returns
        -------
        numpy.ndarray or float
            The CDF, which never falls as `x` rises.

        Examples
        --------
        >>> print(f"{cars_rs.Sampler(lambda x: -x * x / 2).cdf(1):.9f}")
        0.841344746
        """
        points = as_points(x)
        self._engine.cdf(points)
        return points[()]

    def ppf(self, u: ArrayLike) -> Floats:
        """
        Compute the quantiles: the inverse of the CDF, to 1e-10 in `u`.

        Like `cdf` and `log_normalizer`, they are built on first use. That changes neither later
        draws nor `nodes` and `stats`, unless a value breaks the bounds.

        Parameters
        ----------
        u : array_like
            Shares of the mass.

        Returns
        -------
        numpy.ndarray or float
            Points that never fall as `u` rises: the ends of the support at 0 and 1, and NaN outside
            those.

        Warns
        -----
        RuntimeWarning
            If the accuracy was missed, other than through noise or the spacing of doubles.

        Examples
        --------
        >>> cars_rs.Sampler(lambda x: -abs(x)).ppf([0, 0.25, 0.75]).round(6)
        array([     -inf, -0.693147,  0.693147])
        """
        shares = as_points(u, "u")
        self._engine.ppf(shares)
        return shares[()]

    @property
    def log_normalizer(self) -> float:
        """
        The log of the integral of ``exp(target.logpdf)``, to 1e-9.

        Examples
        --------
        >>> print(f"{cars_rs.Sampler(lambda x: -x * x).log_normalizer:.8f}")  # log(sqrt(pi))
        0.57236494
        """
        return self._engine.log_normalizer()

    def spawn(self, n: int) -> list[Self]:
        """
        Make samplers that share what was learnt, and have independent streams.

        Parameters
        ----------
        n : int
            How many. Each call gives new ones.

        Returns
        -------
        list of Sampler
            Independent of each other and of this one.

        Examples
        --------
        >>> first, second = cars_rs.Sampler(cars_rs.Normal(), rng=1).spawn(2)
        >>> first.sample() != second.sample()
        True
        """
        children = [self] * as_count(n, "n")  # An impossible count fails here, at once.
        for index in range(len(children)):
            children[index] = self._around(self._engine.spawn())
        return children

    def plot(self, ax: Axes | None = None) -> Axes:
        """
        Plot the density, envelope, squeeze and nodes, with Matplotlib.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.

        Examples
        --------
        >>> ax = cars_rs.Sampler(cars_rs.Gamma(2), nodes=4, rng=1).plot()
        """
        from cars_rs._plot import plot_sampler

        return plot_sampler(self, ax)

    @property
    def _is_surveyed(self) -> bool:
        return self._target._is_surveyed(self._settings == ("cars", None, False))

    def _prepare(self, draws: int) -> None:
        """Learn now what this many draws would need."""
        self._engine.prepare(min(draws, 2**63))

    def _child(self, index: int) -> Self:
        """An independent sampler that follows from `index`. This one is left as it was."""
        return self._around(self._engine.child(index))

    def _around(self, engine: _core.Engine) -> Self:
        other = object.__new__(type(self))
        other._target, other._settings, other._engine = self._target, self._settings, engine
        if attributes := getattr(self, "__dict__", None):
            vars(other).update(attributes)
        return other

    def __repr__(self) -> str:
        method, count, sequential = self._settings
        words = [repr(self._target), f"method={method!r}"]
        words += [f"nodes={count}"] * (count is not None) + ["sequential=True"] * sequential
        return f"{type(self).__name__}({', '.join(words)})"

    def __getstate__(self) -> dict[str, Any]:
        engine = self._engine.to_bytes()
        return _storage.stamped(
            self,
            target=self._target,
            settings=self._settings,
            engine=engine,
            checksum=_checksum(self._target, engine, _storage.FORMAT),
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        target, settings, engine, checksum = _storage.opened(
            self, state, "target", "settings", "engine", "checksum"
        )
        single = getattr(target, "_single", None)
        if (
            single is None
            or not isinstance(engine, bytes)
            or checksum != _checksum(target, engine, state["format"])
        ):
            raise _storage.damaged(self, "its checksum does not match")
        self._target, self._settings = target, settings
        self._engine = _core.Engine.from_bytes(single, engine)


def _checksum(target: Target, engine: bytes, version: int) -> int:
    """It covers the target's values too: under another density's envelope, draws would be wrong."""
    values = [_spelled(each, version) for each in target._arrays()]
    if version > 1:
        values.append(target._fingerprint())
    text = " ".join([getattr(target, "_name", "Density"), *values])
    return zlib.crc32(engine, zlib.crc32(text.encode()))


def _spelled(value: Any, version: int) -> str:
    if type(value) in (float, int):
        return str(value)
    if value is None or version == 1:
        return ""
    # NumPy's own text depends on its version and print options.
    return str(float(value) if isinstance(value, float | np.floating) else int(value))
