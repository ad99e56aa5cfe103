"""One battery of tests for a stream of draws, of any length, in bounded memory."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cars_rs import _core
from validation import kernels, pvalues
from validation.kernels import SYMBOLS, Counts, Floats

# A check fails below this p-value. A battery has about 30 checks and pytest runs about 200
# batteries, so an exact sampler fails one of them with probability under 1e-4.
THRESHOLD = 1e-8

BODY_CELLS = 4000
TAIL_PROBABILITIES = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8)

# Dependence is tested on a symbol for each draw. The outer symbols are narrow because the draws
# that the table treats apart are concentrated in the tails.
_LOWER_SYMBOL_EDGES = np.array([0.002, 0.016, 0.05, 0.125, 0.22, 0.31, 0.405])
_SYMBOL_EDGES = np.concatenate([_LOWER_SYMBOL_EDGES, [0.5], 1 - _LOWER_SYMBOL_EDGES[::-1]])

# In twos, because counting a triple costs no more than counting a pair.
_LAGS = (1, 2), (3, _core.LANES), (_core.BLOCK, _core.CHUNK)

_GUIDE_SLOTS = 2**14
_MOST_KEPT = 2**23

# Anything with `ppf`, `isf` and `support`, as a frozen SciPy distribution has.
Reference = Any


@dataclass(frozen=True)
class Check:
    """One test's outcome. ``observed`` and ``expected`` are set where it tests a single count."""

    group: str
    name: str
    p_value: float
    observed: int | None = None
    expected: float | None = None

    @property
    def failed(self) -> bool:
        return not self.p_value >= THRESHOLD

    def __str__(self) -> str:
        text = f"{self.group}, {self.name}: p = {self.p_value:.2g}"
        if self.observed is not None:
            text += f" ({self.observed} seen, {self.expected:.4g} expected)"
        return text


class Battery:
    """Tests that a stream is a sequence of independent draws from ``reference``.

    Give it the stream through `feed`, cut up in any way, then read `checks`. ``planned_draws``
    sets the share of the values that is stored for the search for repeats.
    """

    def __init__(self, reference: Reference, planned_draws: int) -> None:
        self.draws = 0
        self._outside = 0
        self._cells = _Cells(reference)
        self._cell_counts = np.zeros(self._cells.edges.size - 1, np.int64)
        self._triples = {lags: np.zeros((SYMBOLS,) * 3, np.int64) for lags in _LAGS}
        self._recent_symbols = np.empty(0, np.uint8)
        self._in_block = _symbol_table(_core.BLOCK)
        self._in_chunk = _symbol_table(_core.CHUNK // _core.BLOCK)
        self._keep_one_in = -(-planned_draws // _MOST_KEPT)
        self._kept: list[Any] = []

    def feed(self, draws: ArrayLike) -> None:
        """Take in the next draws of the stream."""
        draws = np.ascontiguousarray(draws, np.float64).ravel()
        cells, old = self._cells, self._recent_symbols.size
        self._outside += kernels.count_outside(draws, cells.edges[0], cells.edges[-1])
        if self._outside:
            return
        symbols = np.empty(old + draws.size, np.uint8)
        symbols[:old] = self._recent_symbols
        kernels.classify(
            draws,
            cells.edges,
            cells.guide,
            cells.guide_start,
            cells.guide_scale,
            cells.symbols,
            self._cell_counts,
            symbols[old:],
        )
        for (near, far), counts in self._triples.items():
            first = max(old, far)
            earlier = symbols[first - near :], symbols[first - far :]
            kernels.count_triples(*earlier, symbols[first:], counts)
        kernels.count_positions(symbols[old:], self.draws, self._in_block, self._in_chunk)
        self._recent_symbols = symbols[-_core.CHUNK :]
        self._keep_some(draws)
        self.draws += draws.size

    def checks(self) -> list[Check]:
        """Every test that the draws so far are enough for."""
        support = Check("support", "draws outside", float(self._outside == 0), self._outside, 0)
        if support.failed:
            return [support]
        return [support, *self._body(), *self._tails(), *self._dependence(), self._repeats()]

    def _keep_some(self, draws: Floats) -> None:
        # Choosing by a hash of the value keeps both copies of a repeat, however far apart.
        kept = np.empty(draws.size, np.uint64)
        limit = np.uint64(2**64 // self._keep_one_in - 1)
        self._kept.append(kept[: kernels.sieve(draws.view(np.uint64), limit, kept)].copy())

    def _body(self) -> list[Check]:
        counts = np.add.reduceat(self._cell_counts, self._cells.body_starts)
        checks = [Check("body", "largest gap", pvalues.largest_gap(counts))]
        for cells in (10, 100, 1000, BODY_CELLS):
            if self.draws >= cells * pvalues.LEAST_EXPECTED:
                p_value = pvalues.equal_cells(pvalues.merge(counts, BODY_CELLS // cells))
                checks.append(Check("body", f"{cells} cells", p_value))
        return checks

    def _tails(self) -> list[Check]:
        checks = []
        for side, counts in ("lower", self._cell_counts), ("upper", self._cell_counts[::-1]):
            for probability in TAIL_PROBABILITIES:
                count = int(counts[: self._cells.tail_cells[probability]].sum())
                p_value = pvalues.binomial(count, self.draws, probability)
                name = f"{side} {probability:.0e}"
                checks.append(Check("tails", name, p_value, count, self.draws * probability))
        return checks

    def _dependence(self) -> list[Check]:
        in_lane = self._in_block.reshape(-1, _core.LANES, SYMBOLS).sum(axis=0)
        tables = {}
        for (near, far), counts in self._triples.items():
            tables["neighbours", f"lag {near}"] = counts.sum(axis=1)
            tables["neighbours", f"lag {far}"] = counts.sum(axis=0)
        tables["position", "lane"] = in_lane
        tables["position", "in block"] = self._in_block
        tables["position", "eighth of block"] = pvalues.merge(self._in_block, _core.BLOCK // 8)
        tables["position", "in chunk"] = self._in_chunk[: max(1, self.draws // _core.BLOCK)]
        results = {label: pvalues.independence(table) for label, table in tables.items()}
        return [Check(*label, p_value) for label, p_value in results.items() if p_value is not None]

    def _repeats(self) -> Check:
        kept = np.sort(np.concatenate(self._kept))
        repeats = int(np.count_nonzero(kept[1:] == kept[:-1]))
        by_chance = self.draws**2 / 2 * self._cells.collision_bound() / self._keep_one_in
        p_value = pvalues.at_most_poisson(repeats, by_chance)
        return Check("repeats", "equal values", p_value, repeats, by_chance)


class _Cells:
    """The support cut at the reference's quantiles: equal cells, the outermost two cut further."""

    def __init__(self, reference: Reference) -> None:
        far = [p for p in reversed(TAIL_PROBABILITIES) if p < 1 / BODY_CELLS]
        half = np.concatenate([far, np.arange(1, BODY_CELLS // 2) / BODY_CELLS])
        lower, upper = reference.support()
        inner = [reference.ppf(half), [reference.ppf(0.5)], reference.isf(half[::-1])]
        # The ends of the support are valid draws if they are finite.
        top = np.nextafter(upper, np.inf)
        self.edges = np.concatenate([[max(lower, np.finfo(float).min)], *inner, [top]])
        below = np.concatenate([[0], half, [0.5], 1 - half[::-1], [1]])
        self.probabilities = np.diff(below)
        self.symbols = np.searchsorted(_SYMBOL_EDGES, (below[1:] + below[:-1]) / 2).astype(np.uint8)
        self.body_starts = np.concatenate([[0], len(far) + np.arange(1, BODY_CELLS)])
        self.tail_cells = {p: int(np.abs(below - p).argmin()) for p in TAIL_PROBABILITIES}

        self.guide_start, guide_end = map(float, reference.ppf([0.001, 0.999]))
        self.guide_scale = _GUIDE_SLOTS / (guide_end - self.guide_start)
        # Starting each slot a little early allows for the rounding of the slot number.
        starts = self.guide_start + (np.arange(_GUIDE_SLOTS) - 0.01) / self.guide_scale
        self.guide = (np.searchsorted(self.edges, starts, "left") - 1).astype(np.uint16)
        self.guide[0] = 0

    def collision_bound(self) -> float:
        """A bound on the chance that two independent draws round to the same double.

        A sampler may work relative to the mode or in another variable, so it is allowed twice
        the spacing of doubles at x or at the quartiles, whichever is coarser.
        """
        edges, probabilities = self.edges[1:-1], self.probabilities[1:-1]
        quartiles = np.abs(edges[[edges.size // 4, -edges.size // 4]]).max()
        spacing = 2 * np.spacing(np.maximum(np.abs(edges[1:]), quartiles))
        return float((probabilities**2 * spacing / np.maximum(np.diff(edges), spacing)).sum())


def _symbol_table(rows: int) -> Counts:
    return np.zeros((rows, SYMBOLS), np.int64)


def examine(draws: ArrayLike, reference: Reference) -> list[Check]:
    """Run the battery on draws that fit in memory."""
    battery = Battery(reference, np.size(draws))
    battery.feed(draws)
    return battery.checks()


def failures(draws: ArrayLike, reference: Reference) -> list[str]:
    """Describe each check that the draws fail."""
    return [str(check) for check in examine(draws, reference) if check.failed]
