"""The battery's loops over every draw, compiled because the long run has 5 x 10**10 of them.

Indices are unsigned, which spares each look-up numba's test for a negative index.
"""

import numba
import numpy as np
from numba import uint64
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Counts = NDArray[np.int64]
Symbols = NDArray[np.uint8]

SYMBOLS = 16
# Indices are computed a batch at a time, in a loop of their own that vectorises.
_BATCH = 1024

kernel = numba.njit(cache=True, nogil=True)


@kernel
def count_outside(draws: Floats, lowest: float, highest: float) -> int:
    """The number of draws that are NaN or not in ``lowest <= x < highest``."""
    inside = 0
    for i in range(draws.size):
        inside += (lowest <= draws[i]) & (draws[i] < highest)
    return draws.size - inside


@kernel
def classify(
    draws: Floats,
    edges: Floats,
    guide: NDArray[np.uint16],
    guide_start: float,
    guide_scale: float,
    cell_symbols: Symbols,
    cell_counts: Counts,
    symbols: Symbols,
) -> None:
    """Count each draw in its cell and write its symbol. No draw may lie outside all cells.

    Cell i is ``edges[i] <= x < edges[i + 1]``. ``guide`` maps an even grid of x to a cell at or
    below the right one.
    """
    last_slot = float(guide.size - 1)
    one = uint64(1)
    slots = np.empty(_BATCH, np.uint32)
    for start in range(0, draws.size, _BATCH):
        batch, batch_symbols = draws[start : start + _BATCH], symbols[start:]
        for i in range(batch.size):
            slot = (batch[i] - guide_start) * guide_scale
            slot = slot if slot > 0.0 else 0.0
            slots[i] = np.int32(slot if slot < last_slot else last_slot)
        for i in range(batch.size):
            x, cell = batch[i], uint64(guide[slots[i]])
            cell += uint64(x >= edges[cell + one])  # No branch, so the loop is rarely entered.
            while x >= edges[cell + one]:
                cell += one
            cell_counts[cell] += 1
            batch_symbols[i] = cell_symbols[cell]


@kernel
def count_triples(first: Symbols, second: Symbols, third: Symbols, counts: Counts) -> None:
    """Add each ``(first[i], second[i], third[i])`` to ``counts``, as far as ``third`` goes."""
    flat = counts.reshape(-1)
    places = np.empty(_BATCH, np.uint16)
    for start in range(0, third.size, _BATCH):
        a, b, c = first[start:], second[start:], third[start : start + _BATCH]
        for i in range(c.size):
            places[i] = (a[i] * SYMBOLS + b[i]) * SYMBOLS + c[i]
        for i in range(c.size):
            flat[places[i]] += 1


@kernel
def count_positions(symbols: Symbols, start: int, in_block: Counts, in_chunk: Counts) -> None:
    """Count symbols by their place in a block, and by their block's place in a chunk."""
    block, blocks_per_chunk = in_block.shape[0], in_chunk.shape[0]
    done = 0
    while done < symbols.size:
        block_index, offset = divmod(start + done, block)
        run = symbols[done : done + block - offset]
        by_place, by_block = in_block[offset:], in_chunk[block_index % blocks_per_chunk]
        for i in range(run.size):
            by_place[i, run[i]] += 1
            by_block[run[i]] += 1
        done += run.size


@kernel
def sieve(bits: NDArray[np.uint64], limit: np.uint64, kept: NDArray[np.uint64]) -> int:
    """Copy the values whose hash is at most ``limit`` to ``kept``, and return their number."""
    count = 0
    for value in bits:
        if value * uint64(0x9E3779B97F4A7C15) <= limit:
            kept[count] = value
            count += 1
    return count
