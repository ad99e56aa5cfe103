//! What a hull says: its bounds at a point, its areas, and the choice of a piece.

use std::hint::select_unpredictable;

use super::{Allowance, Hull, Line, Piece, Side};
use crate::math::{clamp, ln};
use crate::target::{Domain, Node};

impl Hull {
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn has_slope(&self) -> bool {
        self.has_slope
    }

    pub fn allowance(&self) -> &Allowance {
        &self.allowance
    }

    pub fn walls(&self) -> Domain {
        self.walls
    }

    pub fn reference(&self) -> f64 {
        self.reference
    }

    /// In order, empty ones included: two for each gap.
    pub fn pieces(&self) -> impl Iterator<Item = &Piece> {
        self.gaps.iter().flat_map(|gap| &gap.pieces)
    }

    #[inline]
    pub fn pieces_of(&self, gap: usize) -> &[Piece; 2] {
        &self.gaps[gap].pieces
    }

    /// The index of the highest node.
    #[inline]
    pub fn top(&self) -> usize {
        let higher = |top: usize, i: usize| {
            if self.nodes[i].value > self.nodes[top].value {
                i
            } else {
                top
            }
        };
        (1..self.len()).fold(0, higher)
    }

    #[inline]
    pub fn outermost(&self, side: Side) -> usize {
        side.of((0, self.len() - 1))
    }

    #[inline]
    pub fn spread(&self) -> f64 {
        self.nodes[self.len() - 1].at - self.nodes[0].at
    }

    /// The envelope's area, in units of e^reference.
    #[inline]
    pub fn area(&self) -> f64 {
        self.cumulative[self.cumulative.len() - 1]
    }

    /// Whether proposals can be drawn from the envelope.
    pub fn is_proper(&self) -> bool {
        self.area() > 0.0 && self.area() < f64::INFINITY
    }

    /// The logarithm of this envelope's area over that of `other`.
    pub fn log_area_over(&self, other: &Self) -> f64 {
        (self.reference - other.reference) + (ln(self.area()) - ln(other.area()))
    }

    /// `None` for a gap with no squeeze.
    #[inline]
    pub fn squeeze_of(&self, gap: usize) -> Option<&Line> {
        Some(&self.gaps[gap].squeeze).filter(|chord| chord.value > f64::NEG_INFINITY)
    }

    /// The stretch around the highest node that has a squeeze throughout.
    pub fn squeezed_span(&self) -> Domain {
        let (top, is_bare) = (self.top(), |&gap: &usize| self.squeeze_of(gap).is_none());
        let first = (0..=top).rev().find(is_bare).unwrap_or(0);
        let last = (top + 1..=self.len()).find(is_bare).unwrap_or(self.len());
        (self.nodes[first].at, self.nodes[last - 1].at)
    }

    /// In units of e^reference.
    #[inline]
    pub(super) fn squeeze_area_of(&self, gap: usize, reference: f64) -> f64 {
        let (start, end) = self.ends(gap);
        self.squeeze_of(gap)
            .map_or(0.0, |chord| Piece::new(chord, start, end).area(reference))
    }

    /// In units of e^reference.
    pub fn squeeze_area(&self) -> f64 {
        (1..self.len())
            .map(|gap| self.squeeze_area_of(gap, self.reference))
            .sum()
    }

    /// The logarithms of the squeeze's area and of the envelope's.
    pub fn log_area_bounds(&self) -> (f64, f64) {
        let top = self.nodes[self.top()].value;
        let areas = (1..self.len()).map(|gap| self.squeeze_area_of(gap, top));
        (top + ln(areas.sum()), self.reference + ln(self.area()))
    }

    /// Whether `t` is in `gap`, and on neither of its ends.
    #[inline]
    pub fn is_new(&self, gap: usize, t: f64) -> bool {
        let (start, end) = self.ends(gap);
        start < t && t < end
    }

    #[inline]
    pub fn gap_of(&self, t: f64) -> usize {
        self.nodes.partition_point(|node| node.at <= t)
    }

    /// `gap_of`, knowing that the answer is `first` or soon after.
    #[inline]
    pub fn gap_from(&self, first: usize, t: f64) -> usize {
        let first = first
            + self
                .nodes
                .get(first)
                .map_or(0, |next| usize::from(next.at <= t));
        match self.nodes.get(first) {
            Some(next) if next.at <= t => {
                first + self.nodes[first..].partition_point(|node| node.at <= t)
            }
            _ => first,
        }
    }

    /// `gap` holds `t`.
    #[inline]
    pub fn log_envelope(&self, gap: usize, t: f64) -> f64 {
        let [first, second] = self.pieces_of(gap);
        if t < self.walls.0 || t > self.walls.1 {
            return f64::NEG_INFINITY;
        }
        let in_first = (t < first.right) | (second.left == second.right);
        // A choice between the pieces themselves is compiled to a branch.
        let heights = [first, second].map(|piece| piece.log_height(t).to_bits());
        f64::from_bits(select_unpredictable(in_first, heights[0], heights[1]))
    }

    /// `gap` holds `t`.
    #[inline]
    pub fn log_squeeze(&self, gap: usize, t: f64) -> f64 {
        self.gaps[gap].squeeze.height(t)
    }

    /// Chooses a piece by binary search, given `u` in [0, 1), and returns its gap too.
    #[inline]
    pub fn select(&self, u: f64) -> (usize, &Piece) {
        // Rounding may carry the product up to the total only if that is subnormal.
        let mark = (u * self.area()).min(self.area().next_down());
        let index = self.cumulative.partition_point(|&area| area <= mark);
        (index / 2, &self.gaps[index / 2].pieces[index % 2])
    }

    #[inline]
    pub fn is_inside(&self, t: f64) -> bool {
        self.walls.0 < t && t < self.walls.1
    }

    /// Keeps a point that rounded on to a wall strictly inside.
    #[inline]
    pub fn inside(&self, t: f64) -> f64 {
        if self.is_inside(t) {
            return t;
        }
        clamp(t, self.walls.0.next_up(), self.walls.1.next_down())
    }
}
