"""Picture the three ways of drawing, each from a real sampler, for docs/method.md.

python examples/three_ways.py [FOLDER]
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import cars_rs

PICTURES = Path(__file__).parent.parent / "docs" / "img"


def logpdf(x, count=2.0):
    return count * x - np.exp(x) - x * x / 8


def dlogpdf(x, count=2.0):
    return count - np.exp(x) - x / 4


def draw_hull(ax) -> None:
    """The paper's loop, once its four nodes have settled."""
    sampler = cars_rs.Sampler(cars_rs.Density(logpdf, dlogpdf), nodes=4, sequential=True, rng=1)
    sampler.sample(1000)
    sampler.plot(ax)


def draw_table(ax) -> None:
    """The smallest table. Its pieces are not public, so they are read from the engine."""
    sampler = cars_rs.Sampler(cars_rs.Density(logpdf, dlogpdf), rng=1)
    sampler.sample(250)
    for index, (foot, span, bottom, rise, thickness) in enumerate(sampler._engine.wedges()):
        slope = np.array([bottom, bottom + rise])
        parts = {
            "floor: one word a draw": (0, bottom, "#9ecae1"),
            "triangle: no test": (bottom, slope, "#74c476"),
            "band: tested": (slope, slope + thickness, "#fd8d3c"),
        }
        for name, (low, high, colour) in parts.items():
            style = {"facecolor": colour, "edgecolor": "white", "linewidth": 0.4}
            ax.fill_between([foot, foot + span], low, high, label=None if index else name, **style)
    x = np.linspace(-3, 2.6, 500)
    height = np.exp(logpdf(x) - logpdf(sampler.nodes).max())
    ax.plot(x, height, color="black", linewidth=0.8, label="density")
    ax.set(xlabel="x", ylim=(0, None), yticks=[])
    ax.legend(frameon=False, fontsize="small")


def draw_lanes(ax) -> None:
    """Every point at which one call evaluates sixteen densities, and the draws."""
    counts, calls = np.arange(1.0, 17), []

    def recorded(x, count):
        calls.append((count.copy(), x.copy()))
        return logpdf(x, count)

    density = cars_rs.Density(recorded, dlogpdf, params=(counts,), vectorized=True)
    draws = cars_rs.sample(density, rng=1)
    x = np.linspace(-2, 4.2, 300)
    for count in counts:
        width = 0.42 * np.exp(logpdf(x, count) - logpdf(x, count).max())
        ax.fill_betweenx(x, count - width, count + width, facecolor="#c6dbef")
    for number, (lanes, points) in enumerate(calls, 1):
        ax.scatter(lanes, points, marker=f"${number}$", s=40, color="black", linewidths=0.3)
    ax.scatter(counts, draws, s=150, facecolor="none", edgecolor="#e6550d", label="the draw")
    ax.set(xlabel="lane", ylabel="x", xticks=counts, ylim=(x[0], x[-1]))
    ax.legend(frameon=False, fontsize="small", loc="upper left")


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else PICTURES
    for name, draw in {"hull": draw_hull, "table": draw_table, "lanes": draw_lanes}.items():
        figure = Figure(figsize=(8, 3.2), layout="constrained")
        draw(figure.subplots())
        figure.savefig(folder / f"way-{name}.png", dpi=110)
