"""Picture CARS moving three badly placed nodes towards the best ones, -1, 0 and 1.

python examples/moving_nodes.py [FILE.png]
"""

import math
import sys
from pathlib import Path

from matplotlib.figure import Figure

import cars_rs

README_PICTURE = Path(__file__).parent.parent / "docs" / "img" / "moving-nodes.png"
SNAPSHOTS = (0, 10, 10_000)


def draw_figure() -> Figure:
    """Plot one sampler of exp(-x**2) after each number of draws in SNAPSHOTS."""
    density = cars_rs.Density(lambda x: -x * x, lambda x: -2 * x)
    sampler = cars_rs.Sampler(density, nodes=[-1.5, -1, 1.8], sequential=True, rng=1)
    figure = Figure(figsize=(10, 3.2), layout="constrained")
    for ax, draws in zip(figure.subplots(1, len(SNAPSHOTS)), SNAPSHOTS, strict=True):
        sampler.sample(draws - sampler.stats.samples)
        sampler.plot(ax)
        acceptance = math.sqrt(math.pi) / math.exp(sampler.log_normalizer_bounds[1])
        ax.set_title(f"{draws:,} draws: {acceptance:.0%} accepted", fontsize=11)
        ax.set(xlim=(-2.6, 2.6), ylim=(0, 1.9))
        ax.label_outer()
        if draws != SNAPSHOTS[-1]:
            ax.get_legend().remove()
    return figure


if __name__ == "__main__":
    draw_figure().savefig(sys.argv[1] if len(sys.argv) > 1 else README_PICTURE, dpi=130)
