//! What a hull says: its bounds at a point, its areas, and the choice of a piece.

use std::hint::select_unpredictable;

use super::{Hull, Line, Piece, Side, distrust};
use crate::math::{clamp, ln};
use crate::target::{Domain, Node};

impl Hull {
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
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
    pub(super) fn outermost(&self, side: Side) -> usize {
        side.of((0, self.len() - 1))
    }

    #[inline]
    pub(super) fn spread(&self) -> f64 {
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

    /// Through the higher node, near which precision matters.
    #[inline]
    pub(super) fn chord(&self, gap: usize) -> Option<Line> {
        let (left, right) = (self.nodes.get(gap.wrapping_sub(1))?, self.nodes.get(gap)?);
        let higher = select_unpredictable(left.value > right.value, left, right);
        let rise = right.value - left.value;
        let slope = (rise + distrust(rise.abs()).copysign(rise)) / (right.at - left.at);
        slope.is_finite().then_some(Line {
            at: higher.at,
            value: higher.value,
            slope,
        })
    }

    #[inline]
    pub(super) fn squeeze_area_of(&self, gap: usize) -> f64 {
        let (start, end) = self.ends(gap);
        self.chord(gap).map_or(0.0, |chord| {
            Piece::new(&chord, start, end).area(self.reference)
        })
    }

    /// In units of e^reference.
    pub fn squeeze_area(&self) -> f64 {
        (1..self.len()).map(|gap| self.squeeze_area_of(gap)).sum()
    }

    /// The logarithms of the squeeze's area and of the envelope's.
    pub fn log_area_bounds(&self) -> (f64, f64) {
        let top = self.nodes[self.top()].value;
        let chords = (1..self.len()).filter_map(|gap| Some((self.chord(gap)?, self.ends(gap))));
        let squeeze: f64 = chords
            .map(|(chord, (a, b))| Piece::new(&chord, a, b).area(top))
            .sum();
        (top + ln(squeeze), self.reference + ln(self.area()))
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
        select_unpredictable(in_first, first, second).log_height(t)
    }

    /// `gap` holds `t`.
    #[inline]
    pub fn log_squeeze(&self, gap: usize, t: f64) -> f64 {
        self.chord(gap)
            .map_or(f64::NEG_INFINITY, |chord| chord.height(t))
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
