"""Draw events from a spectrum with a narrow peak on a falling background, and picture them.

python examples/spectrum.py [FILE.png]
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

import cars_rs

README_PICTURE = Path(__file__).parent.parent / "docs" / "img" / "spectrum.png"
WINDOW = 20.0, 200.0
PEAK, WIDTH = 125.0, 0.4
EVENTS = 10**7


def spectrum(energy: NDArray[np.float64]) -> NDArray[np.float64]:
    """A power law and a Lorentzian line. It need not be normalised."""
    return (energy / 100) ** -3 + 8 / (1 + ((energy - PEAK) / (WIDTH / 2)) ** 2)


def draw_events(count: int) -> NDArray[np.float64]:
    """The survey finds this peak by itself. For a far narrower one, add ``points=[PEAK]``."""
    density = cars_rs.Density.from_pdf(spectrum, domain=WINDOW, vectorized=True)
    return cars_rs.sample(density, count, rng=1)


def draw_figure(events: NDArray[np.float64]) -> Figure:
    """Plot a histogram of the events under the spectrum, whole and around the peak."""
    energy = np.linspace(*WINDOW, 100_001)
    expected = spectrum(energy) / (spectrum(energy).mean() * np.ptp(WINDOW)) * events.size
    figure = Figure(figsize=(10, 3.2), layout="constrained")
    whole, close = figure.subplots(1, 2, width_ratios=[2, 1])
    for ax, limits, bins in (whole, WINDOW, 1800), (close, (PEAK - 2, PEAK + 2), 60):
        counts, edges = np.histogram(events, bins, limits)
        ax.stairs(counts / np.diff(edges), edges, fill=True, alpha=0.4, label="draws")
        ax.plot(energy, expected, color="black", linewidth=0.9, label="spectrum")
        ax.set(xlim=limits, xlabel="energy")
    whole.set(yscale="log", ylabel="events per unit of energy")
    whole.legend(frameon=False)
    close.set(ylim=(0, 1.15 * np.interp(PEAK, energy, expected)))
    return figure


if __name__ == "__main__":
    picture = sys.argv[1] if len(sys.argv) > 1 else README_PICTURE
    draw_figure(draw_events(EVENTS)).savefig(picture, dpi=130)
