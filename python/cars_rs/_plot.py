"""The picture behind `Sampler.plot`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray

from cars_rs._extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from cars_rs import Sampler

_Array = NDArray[np.float64]

# About one to a pixel.
_GRID_POINTS = 1200
_PILOT_DRAWS = 900  # few enough that an invalid density is rarely refused before it can be seen
_LOG_AXIS_RATIO = 100  # quartiles further apart than this factor cannot share a linear axis
_MOST_DOTS = 40  # more nodes than this would hide the curves, so they become ticks
_MOST_SURVEYED = 3000  # of a survey's or a table's points, those that the curves pass through
_MOST_TICKS = 150  # and those that are marked
_FAINTEST = 0.02  # the share of a modest height below which a survey's tails are left out


@np.errstate(under="ignore")
def plot_sampler(sampler: Sampler, ax: Axes | None = None) -> Axes:
    """Draw the density, envelope, squeeze and nodes, and leave the sampler as it was."""
    if ax is None:
        ax = require("matplotlib.pyplot", "plot").subplots()[1]

    # Only draws can tell where the mass is: the nodes may be few, far out or badly placed.
    pilot = np.sort(np.asarray(sampler._child(0).sample(_PILOT_DRAWS), np.float64))
    nodes = sampler.nodes
    logarithmic = _needs_log_axis(sampler.target.domain, pilot)
    surveyed = sampler._is_surveyed
    # A survey reaches far beyond the mass, and there may be several modes.
    in_view = _not_faint(sampler, pilot, logarithmic) if surveyed else pilot
    x = _grid(sampler.target.domain, in_view, None if surveyed else nodes, logarithmic)
    visible = nodes[(x[0] <= nodes) & (nodes <= x[-1])]
    if surveyed:
        visible = _thinned(visible, _MOST_SURVEYED)
        visible = visible[np.isfinite(sampler.log_squeeze(visible))]  # not the singular ones
        x = np.union1d(x, pilot[(x[0] <= pilot) & (pilot <= x[-1])])
    x = np.union1d(x, visible)

    # Against log x the density of log x is drawn, so that area still means probability.
    log_jacobian = np.log(x) if logarithmic else 0.0
    log_density = sampler.target.logpdf(x) + log_jacobian
    at_draws = log_density[np.searchsorted(x[:-1], pilot)]
    log_unit = _log_unit_height(log_density, at_draws)
    if surveyed:
        visible = _thinned(visible, _MOST_TICKS)
        # A narrow peak is shown whole. A pole rises far above every draw, and is not.
        if _log_heights(sampler, nodes, logarithmic).max() < at_draws.max() + np.log(2):
            log_unit = log_density.max()
    density, envelope, squeeze = (
        np.exp(np.minimum(curve - log_unit, 20))  # far off the page, and still finite
        for curve in (
            log_density,
            sampler.log_envelope(x) + log_jacobian,
            sampler.log_squeeze(x) + log_jacobian,
        )
    )

    ax.fill_between(x, density, envelope, color="C1", alpha=0.15, linewidth=0)
    ax.plot(x, density, color="black", linewidth=1.8, label="density")
    ax.plot(x, envelope, color="C1", linewidth=1.2, label="envelope")
    ax.plot(x, squeeze, color="C0", linewidth=1.2, linestyle="--", label="squeeze")
    _mark_nodes(ax, visible, density[np.searchsorted(x, visible)], len(nodes))
    ax.set(
        xscale="log" if logarithmic else "linear",
        xlim=(x[0], x[-1]),
        ylim=(0, 1.15 * min(envelope.max(), 1.6)),
        xlabel="x",
        ylabel="relative density of log x" if logarithmic else "relative density",
    )
    ax.legend(frameon=False, fontsize="small", loc=_emptier_corner(envelope))
    return ax


def _needs_log_axis(domain: tuple[float, float], pilot: _Array) -> bool:
    first, third = np.quantile(pilot, [0.25, 0.75])
    return bool(domain[0] >= 0 and pilot[0] > 0 and third / _LOG_AXIS_RATIO > first)


def _log_heights(sampler: Sampler, x: _Array, logarithmic: bool) -> _Array:
    """Nearly what is plotted at these points, from the squeeze, which cannot fail."""
    if not logarithmic:
        return sampler.log_squeeze(x)
    x = x[x > 0]
    heights: _Array = sampler.log_squeeze(x) + np.log(x)
    return heights


def _not_faint(sampler: Sampler, pilot: _Array, logarithmic: bool) -> _Array:
    heights = _log_heights(sampler, pilot, logarithmic)
    faintest = float(np.quantile(heights, 0.25, method="lower") + np.log(_FAINTEST))
    return pilot[heights >= faintest]


def _thinned(points: _Array, most: int) -> _Array:
    return points[:: len(points) // most + 1]


def _grid(
    domain: tuple[float, float], pilot: _Array, nodes: _Array | None, logarithmic: bool
) -> _Array:
    """Even steps along the axis, strictly inside the domain."""
    if logarithmic:
        log_nodes = None if nodes is None else np.log(nodes[nodes > 0])
        with np.errstate(over="ignore"):
            low, high = np.exp(_view(np.log(pilot), log_nodes))
    else:
        low, high = _view(pilot, nodes)
    low = max(low, np.nextafter(domain[0], np.inf))
    high = min(high, np.nextafter(domain[1], -np.inf))
    grid = (np.geomspace if logarithmic else np.linspace)(low, high, _GRID_POINTS)
    # The very ends are left out: beside a pole they would dwarf everything else.
    return np.clip(grid[1:-1], low, high)


def _view(pilot: _Array, nodes: _Array | None) -> tuple[float, float]:
    """
    The draws and the nodes, short of heavy tails and stray nodes that would flatten the rest.

    Without nodes, the draws have been chosen already.
    """
    first, third = np.quantile(pilot, [0.25, 0.75])
    points = pilot
    if nodes is not None:
        reach = 5 * (third - first)
        points = np.concatenate([pilot, nodes])
        points = points[(first - reach <= points) & (points <= third + reach)]
    margin = max(0.08 * np.ptp(points), 4 * abs(np.spacing(first)))
    return points.min() - margin, points.max() + margin


def _log_unit_height(on_grid: _Array, at_draws: _Array) -> float:
    """The log-density drawn at height one: its peak, unless that is a pole."""
    peak, typical = on_grid.max(), np.quantile(at_draws, 0.75, method="lower")
    return float(min(peak, typical + np.log(2)))


def _mark_nodes(ax: Axes, x: _Array, heights: _Array, total: int) -> None:
    label = f"nodes ({total:,})" if len(x) == total else f"nodes ({len(x):,} of {total:,})"
    if len(x) <= _MOST_DOTS:
        ax.plot(x, heights, "o", color="C3", markersize=5, label=label)
    else:
        ax.plot(x, np.zeros_like(x), "|", color="C3", markersize=12, mew=0.5, label=label)


def _emptier_corner(envelope: _Array) -> Literal["upper left", "upper center", "upper right"]:
    # Matplotlib's "best" inspects every point, and warns that it is slow when nodes are many.
    left, middle, right = (part.max(initial=0) for part in np.array_split(envelope, 3))
    if middle < min(left, right) / 2:
        return "upper center"
    return "upper left" if left < right / 2 else "upper right"
