"""What is printed when the draws themselves are not wanted."""

import math

import numpy as np

from cars_rs import Sampler
from cars_rs._arguments import Draws


class Moments:
    """The mean, standard deviation and range of a stream of draws."""

    def __init__(self) -> None:
        self.count = 0
        self.mean = 0.0
        self.deviation = 0.0
        self.minimum = math.inf
        self.maximum = -math.inf

    def add(self, draws: Draws) -> None:
        """Take in one or more draws."""
        low, high = float(draws.min()), float(draws.max())
        # Scaling by a power of two is exact, and keeps squares from overflowing or vanishing.
        unit = math.ldexp(0.5, math.frexp(max(-low, high))[1])
        scaled = np.asarray(draws, np.float64) / unit
        mean, deviation = float(scaled.mean()) * unit, float(scaled.std()) * unit

        self.count += draws.size
        new = draws.size / self.count
        old = 1 - new
        self.deviation = math.hypot(
            math.sqrt(old) * self.deviation,
            math.sqrt(new) * deviation,
            math.sqrt(old * new) * (mean - self.mean),
        )
        self.mean += new * (mean - self.mean)
        self.minimum, self.maximum = min(self.minimum, low), max(self.maximum, high)


def format_summary(sampler: Sampler, moments: Moments, seconds: float) -> str:
    """Lay out one labelled figure a line."""
    rows = {"target": repr(sampler.target), "draws": str(moments.count)}
    if moments.count:
        digits = _digits_that_show_the_spread(moments)
        rows |= {
            "mean": f"{moments.mean:.{digits}g}",
            "std": f"{moments.deviation:.6g}",
            "min": f"{moments.minimum:.{digits}g}",
            "max": f"{moments.maximum:.{digits}g}",
            "nodes": str(len(sampler.nodes)),
            "acceptance rate": f"{sampler.stats.acceptance_rate:.6f}",
            "draws a second": f"{moments.count / seconds:.3g}",
        }
    return "".join(f"{label:<17}{value}\n" for label, value in rows.items())


def _digits_that_show_the_spread(moments: Moments) -> int:
    if not 0 < moments.deviation < abs(moments.mean) < math.inf:
        return 6
    return min(17, 6 + int(math.log10(abs(moments.mean) / moments.deviation)))
