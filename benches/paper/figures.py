"""The paper's figures, from our results."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

import cars_rs
from benches.paper import published
from benches.paper.experiments import (
    ARS,
    CARS,
    GAMMA_NODE_COUNTS,
    GAUSSIAN,
    SCHEMES,
    SWEEP_NODE_COUNTS,
    SWEEP_SIZE,
    TABLE_PATH,
    Grid,
    Outcome,
    Results,
    Snapshot,
)

# Squares for ARS and triangles for CARS, as in the paper.
STYLES = {ARS: ("#0072b2", "s"), CARS: ("#d55e00", "^"), TABLE_PATH: ("#009e73", "o")}
DASHES = {3: "-", 10: "--"}


def against_size(
    ax: Axes, grid: Grid, count: int, value: Callable[[Outcome], float], ylabel: str
) -> None:
    sizes = sorted({size for _, size, _ in grid})
    for scheme, (colour, marker) in STYLES.items():
        values = [value(grid[scheme, size, count]) for size in sizes]
        ax.plot(sizes, values, DASHES[count], color=colour, marker=marker, markersize=4)
    ax.set(xscale="log", xlabel="draws, N", ylabel=ylabel)


def paper_points(ax: Axes, count: int, field: str) -> None:
    for scheme in (ARS, CARS):
        cells = [published.TABLE[scheme, size, count] for size in published.SIZES]
        colour, marker = STYLES[scheme]
        values = [getattr(cell, field) for cell in cells]
        ax.plot(published.SIZES, values, marker, color=colour, fillstyle="none", markersize=10)


def add_legend(figure: Figure, *extra: Line2D) -> None:
    schemes = [Line2D([], [], color=c, marker=m, label=name) for name, (c, m) in STYLES.items()]
    counts = [
        Line2D([], [], color="k", ls=d, label=f"{n} starting nodes") for n, d in DASHES.items()
    ]
    figure.legend(handles=[*schemes, *counts, *extra], loc="outside upper center", ncols=6)


def gaussian_figure(grid: Grid) -> Figure:
    figure = Figure(figsize=(11, 7.5), layout="constrained")
    (time, nodes), (share, ratio) = figure.subplots(2, 2)
    unit = grid[ARS, published.SIZES[0], 3].seconds
    for count in DASHES:
        against_size(time, grid, count, lambda o: o.seconds / unit, "time (ARS at 5,000 = 1)")
        against_size(nodes, grid, count, lambda o: o.nodes, "final nodes")
        against_size(share, grid, count, lambda o: o.accepted_share, "accepted / proposed")
        against_size(ratio, grid, count, lambda o: o.area_ratio, r"final $c_\pi / c_T$")
        fields = {time: "time", nodes: "nodes", share: "acceptance", ratio: "acceptance"}
        for ax, field in fields.items():
            paper_points(ax, count, field)
    time.set_yscale("log")
    paper = Line2D([], [], color="k", ls="", marker="s", fillstyle="none", ms=10, label="the paper")
    add_legend(figure, paper)
    return figure


def gamma_figure(grid: Grid, sweep: Grid) -> Figure:
    figure = Figure(figsize=(11, 7.5), layout="constrained")
    (time, by_count), (ratio, nodes) = figure.subplots(2, 2)
    unit = grid[CARS, 10_000, 10].seconds
    against_size(time, grid, 10, lambda o: o.seconds / unit, "time (CARS at 10,000 = 1)")
    for count in GAMMA_NODE_COUNTS:
        against_size(ratio, grid, count, lambda o: o.area_ratio, r"final $c_\pi / c_T$")
        against_size(nodes, grid, count, lambda o: o.nodes, "final nodes")
    time.set_yscale("log")
    nodes.set_yscale("log")

    sweep_unit = sweep[CARS, SWEEP_SIZE, 3].seconds
    for scheme in SCHEMES:
        times = [sweep[scheme, SWEEP_SIZE, n].seconds / sweep_unit for n in SWEEP_NODE_COUNTS]
        colour, marker = STYLES[scheme]
        by_count.plot(SWEEP_NODE_COUNTS, times, ":", color=colour, marker=marker, markersize=4)
    by_count.set(xscale="log", ylim=(0, None), xlabel=f"starting nodes, M (N = {SWEEP_SIZE:,})")
    by_count.set_ylabel("time (CARS with 3 nodes = 1)")
    by_count.set_xticks(SWEEP_NODE_COUNTS, map(str, SWEEP_NODE_COUNTS))
    by_count.minorticks_off()
    add_legend(figure)
    return figure


def draw_envelope(ax: Axes, snapshot: Snapshot) -> None:
    target = GAUSSIAN.target
    sampler = cars_rs.Sampler(target, nodes=snapshot.nodes, method="rs")
    x, nodes, peak = np.linspace(-3, 3, 1201), np.array(snapshot.nodes), target.logpdf(0.0)
    ax.plot(x, np.exp(target.logpdf(x) - peak), color="k", label="density")
    ax.plot(x, np.exp(sampler.log_envelope(x) - peak), "--", color="#d55e00", label="envelope")
    ax.plot(nodes, np.exp(target.logpdf(nodes) - peak), "o", color="#d55e00", label="nodes")
    ax.set_title(rf"N = {snapshot.draws:,}: $c_\pi / c_t$ = {snapshot.area_ratio:.4f}", fontsize=10)
    ax.set(xlabel="x", ylim=(0, None))


def path_figure(path: list[Snapshot]) -> Figure:
    figure = Figure(figsize=(11, 6.5), layout="constrained")
    axes = figure.subplot_mosaic([["start", "early", "end"], ["path"] * 3])
    for name, snapshot in (("start", path[0]), ("early", path[1]), ("end", path[-1])):
        draw_envelope(axes[name], snapshot)
    axes["start"].legend()

    ax = axes["path"]
    ax.step([s.draws for s in path], [s.nodes for s in path], where="post", color="#d55e00")
    ax.hlines(published.PATH_OPTIMUM, 0, path[-1].draws, "k", ":", label="optimum")
    ends = [published.PATH_DRAWS] * len(published.PATH_END)
    ax.plot(ends, published.PATH_END, "k^", fillstyle="none", ms=10, label="the paper's run")
    ax.set_xscale("symlog", linthresh=1, linscale=0.3)
    ax.set(xlim=(0, 1.3 * path[-1].draws), xlabel="draws, N", ylabel="nodes")
    ax.legend(loc="upper right", ncols=2)
    return figure


def save(results: Results, folder: Path) -> None:
    figures = {
        "gaussian": gaussian_figure(results.gaussian),
        "nodes": path_figure(results.path),
        "gamma": gamma_figure(results.gamma, results.gamma_sweep),
    }
    folder.mkdir(exist_ok=True)
    for name, figure in figures.items():
        figure.savefig(folder / f"paper-{name}.png", dpi=100)
