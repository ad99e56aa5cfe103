"""A NumPy model of the table sampler for the standard normal, with faults that can be switched on.

It shares no code with the library. It exists so that the tests can be shown to fail.
"""

from enum import Enum, auto

import numpy as np
from scipy import optimize, stats

from cars_rs._core import BLOCK, CHUNK, LANES


class Fault(Enum):
    LOWER_TAIL_CUT = auto()
    UPPER_TAIL_CUT = auto()
    RETRY_IN_REMAINDER = auto()
    SLOW_DRAWS_LAST = auto()
    SHARED_LANES = auto()
    SHARED_CHUNKS = auto()
    LENIENT_ACCEPTANCE = auto()
    SQUEEZE_AS_ACCEPTANCE = auto()


TAIL_CUT = stats.norm.isf(1e-5)


def density(x):
    return np.exp(-x * x / 2)


class Envelope:
    """Tangents to -x**2 / 2 at an even number of well-placed nodes, so that none is flat."""

    def __init__(self, count):
        self.nodes = stats.norm.ppf((np.arange(count) + 0.5) / count, scale=np.sqrt(3))
        self.ends = np.concatenate([[-np.inf], (self.nodes[1:] + self.nodes[:-1]) / 2, [np.inf]])
        self.left_heights = np.exp(self.nodes * (self.nodes / 2 - self.ends[:-1]))
        self.right_heights = np.exp(self.nodes * (self.nodes / 2 - self.ends[1:]))
        self.areas = (self.left_heights - self.right_heights) / self.nodes

    def points(self, count, rng):
        """Uniform points (x, y) under the envelope."""
        piece = rng.choice(self.nodes.size, count, p=self.areas / self.areas.sum())
        left, right, node = self.left_heights[piece], self.right_heights[piece], self.nodes[piece]
        height = left + rng.random(count) * (right - left)
        return node / 2 - np.log(height) / node, height * rng.random(count)


class Table:
    """Rectangles of equal area under the density; the other slots stand for the remainder."""

    def __init__(self, nodes, slots, fault=None):
        self.envelope, self.slots, self.fault = Envelope(nodes), slots, fault
        area = self.envelope.areas.sum() / slots
        edges = [0.0]
        while True:
            left = edges[-1]
            tallest = (left + np.hypot(left, 2)) / 2  # Where the rectangle's area peaks.

            def excess(right, left=left):
                return (right - left) * density(right) - area

            if excess(tallest) < 0:
                break
            edges.append(optimize.brentq(excess, left, tallest, xtol=1e-15))
        self.edges = np.concatenate([-np.array(edges[:0:-1]), edges])
        self.floor = np.concatenate([[0], area / np.diff(self.edges), [0]])

    def sample(self, count, seed):
        rng = np.random.default_rng(seed)
        draws, slow = self._from_words(self._lane_words(count, seed))
        self._finish(draws, np.flatnonzero(slow), rng)
        if self.fault is Fault.SLOW_DRAWS_LAST:
            order = np.argsort(slow.reshape(-1, BLOCK), axis=1, kind="stable")
            draws = np.take_along_axis(draws.reshape(-1, BLOCK), order, axis=1).ravel()
        return draws

    def _lane_words(self, count, seed):
        words = np.empty((count // CHUNK, CHUNK // LANES, LANES), np.uint64)
        for chunk, lane in np.ndindex(len(words), LANES):
            # One pair only, and at a distance that no lag test looks at.
            source_lane = 4 if self.fault is Fault.SHARED_LANES and lane == 11 else lane
            source_chunk = 0 if self.fault is Fault.SHARED_CHUNKS and chunk == 3 else chunk
            stream = np.random.PCG64([seed, 1 + source_chunk, source_lane])
            words[chunk, :, lane] = stream.random_raw(CHUNK // LANES)
        return words.ravel()

    def _from_words(self, words):
        slot = (words % np.uint64(self.slots)).astype(np.intp)
        slow = slot >= self.edges.size - 1
        slot[slow] = 0
        place = (words >> np.uint64(12)) * 2.0**-52
        return self.edges[slot] + place * np.diff(self.edges)[slot], slow

    def _finish(self, draws, pending, rng):
        while pending.size:
            x, y = self._remainder_points(pending.size, rng)
            draws[pending] = x
            pending = pending[~self._accepts(x, y)]
            if self.fault is not Fault.RETRY_IN_REMAINDER:
                draws[pending], slow = self._from_words(rng.bit_generator.random_raw(pending.size))
                pending = pending[slow]

    def _remainder_points(self, count, rng):
        share = 1 - (self.edges.size - 1) / self.slots
        found = np.empty((2, 0))
        while found.shape[1] < count:
            x, y = self.envelope.points(int((count - found.shape[1] + 10) / share), rng)
            above = y > self.floor[np.searchsorted(self.edges, x)]
            found = np.hstack([found, [x[above], y[above]]])
        return found[:, :count]

    def _accepts(self, x, y):
        accepted = y <= density(x)
        if self.fault is Fault.LOWER_TAIL_CUT:
            accepted &= x > -TAIL_CUT
        if self.fault is Fault.UPPER_TAIL_CUT:
            accepted &= x < TAIL_CUT
        return accepted


def fresh_hull_draws(count, seed, fault=None):
    """The first accepted proposal of each of ``count`` hulls of four nodes."""
    envelope = Envelope(4)
    x, y = envelope.points(2 * count, np.random.default_rng(seed))
    bound = density(x)
    if fault is Fault.LENIENT_ACCEPTANCE:
        # The square root of the right ratio, as from a stray factor in its logarithm.
        tangents = envelope.nodes[:, None] * (envelope.nodes[:, None] / 2 - x)
        bound = np.sqrt(bound * np.exp(tangents.min(axis=0)))
    if fault is Fault.SQUEEZE_AS_ACCEPTANCE:
        bound = np.exp(np.interp(x, envelope.nodes, -(envelope.nodes**2) / 2, -np.inf, -np.inf))
    return x[y <= bound][:count]
