"""Bar charts of a benchmark run."""

import math
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benches.markdown import duration
from benches.measure import CaseResult
from benches.model import Role

HEADLINE = ["gamma-1e7", "normal-1e7", "python-1e7", "many-poisson"]
COLOURS = {Role.OURS: "#d55e00", Role.PEER: "#5b8db8", Role.YARDSTICK: "#999", Role.LIMIT: "#ccc"}
COLUMNS = 2
INCHES_A_BAR = 0.23
# Room for a panel's title and axis, in bars.
MARGIN = 3


def draw_case(ax: Axes, result: CaseResult, room: int) -> None:
    """`room` is the most bars in this row of panels, so that all bars are equally thick."""
    ranked = sorted(result.measurements, key=lambda m: m.per_draw)
    rates = [1e-6 / m.per_draw for m in ranked]
    bars = ax.barh([m.name for m in ranked], rates, color=[COLOURS[m.role] for m in ranked])
    labels = [duration(m.per_draw) for m in ranked]
    ax.bar_label(bars, labels, padding=3, fontsize=8)
    ax.set_title(result.title.replace("`", ""), loc="left", fontsize=10, fontweight="bold")
    ax.set_xlabel("million draws a second", fontsize=8)
    ax.set_ylim(room - 0.4, -0.6)
    ax.margins(x=0.18)
    ax.tick_params(labelsize=8.5, left=False)
    ax.spines[["top", "right"]].set_visible(False)


def save(results: list[CaseResult], caption: str, path: Path) -> None:
    """One panel a case, on a linear scale so that lengths compare as speeds do."""
    rows = [results[i : i + COLUMNS] for i in range(0, len(results), COLUMNS)]
    bars = [max(1, *(len(result.measurements) for result in row)) for row in rows]
    height = INCHES_A_BAR * (sum(bars) + MARGIN * len(rows) + 1)
    figure = Figure(figsize=(13, height), layout="constrained")
    grid = figure.add_gridspec(math.ceil(len(results) / COLUMNS), COLUMNS, height_ratios=bars)
    for index, result in enumerate(results):
        draw_case(figure.add_subplot(grid[index]), result, bars[index // COLUMNS])
    method = "Whole calls with set-up and allocation; medians; labels give the time a draw."
    figure.supxlabel(f"{method} {caption}", fontsize=8, color="#555")
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=110)


def save_headline(results: list[CaseResult], caption: str, path: Path) -> None:
    by_key = {result.key: result for result in results}
    save([by_key[key] for key in HEADLINE], caption, path)
