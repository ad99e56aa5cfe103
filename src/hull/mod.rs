//! From nodes to an envelope above the log-density and a squeeze below it.
//!
//! M nodes and two walls leave M + 1 gaps. Gap g lies between nodes g - 1 and g. Its envelope is
//! two pieces, one under a line from each neighbour: the tangent there, or without slopes the
//! secant from the next node beyond. Its squeeze is the chord.

mod check;
mod overflow;
mod piece;
mod place;
mod probe;
mod read;
mod refine;
mod roof;
mod scan;
mod search;
#[cfg(test)]
mod tests;

use std::ops::Range;

use piece::Line;
pub use piece::Piece;
pub use roof::Roof;
pub use search::Search;

use crate::math::{clamp, scaled_exp};
use crate::target::{Domain, Node};

/// The most nodes that a hull may have.
pub const MOST_NODES: usize = 100_000;

/// Far below its top, a formula such as k log(1 - p) or log(exp(-x)) becomes a staircase, with
/// errors of up to 3% of the depth. So a line that joins a node this deep to higher ground is tilted
/// to the safe side, by a share `DISTRUST` of its slope.
const DEEP: f64 = 24.0;
const DISTRUST: f64 = 0.06;

/// The error to allow in a value that is `depth` below its neighbour.
#[inline]
fn distrust(depth: f64) -> f64 {
    if depth > DEEP { DISTRUST * depth } else { 0.0 }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Lower,
    Upper,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Lower, Self::Upper];

    #[inline]
    pub fn sign(self) -> f64 {
        self.of((-1.0, 1.0))
    }

    #[inline]
    pub fn of<T>(self, (lower, upper): (T, T)) -> T {
        if self == Self::Lower { lower } else { upper }
    }
}

#[derive(Debug, Clone, Default)]
pub struct Hull {
    has_slope: bool,
    /// The ends of the range, or nearer points found to be outside the support.
    walls: Domain,
    /// Strictly increasing, strictly between the walls, with finite values.
    nodes: Vec<Node>,
    gaps: Vec<Gap>,
    /// The area up to the end of each piece.
    cumulative: Vec<f64>,
    /// Areas are in units of e^reference, which is kept near the envelope's highest point.
    reference: f64,
}

#[derive(Debug, Clone, Copy)]
struct Gap {
    pieces: [Piece; 2],
    areas: [f64; 2],
}

impl Gap {
    #[inline]
    fn new(pieces: [Piece; 2], reference: f64) -> Self {
        let areas = [pieces[0].area(reference), pieces[1].area(reference)];
        Self { pieces, areas }
    }

    fn area(&self) -> f64 {
        self.areas[0] + self.areas[1]
    }
}

impl Hull {
    /// A hull of no nodes, which keeps its allocations.
    pub fn reset(&mut self, has_slope: bool, walls: Domain) {
        (self.has_slope, self.walls) = (has_slope, walls);
        self.nodes.clear();
        self.nodes.reserve(8);
    }

    /// `nodes` are as the field says. Given a `reference`, the hull repeats a stored one exactly.
    pub fn new(has_slope: bool, walls: Domain, nodes: Vec<Node>, reference: Option<f64>) -> Self {
        let mut hull = Self {
            has_slope,
            walls,
            nodes,
            ..Self::default()
        };
        hull.rebuild();
        if let Some(reference) = reference {
            hull.weigh(reference);
        }
        hull
    }

    pub fn fewest_nodes(has_slope: bool) -> usize {
        if has_slope { 2 } else { 3 }
    }

    /// The line through node `index` that bounds the log-density on one side of it.
    #[inline]
    fn bound(&self, index: usize, side: Side) -> Option<Line> {
        let node = self.nodes.get(index)?;
        let ahead = self.nodes.get(side.of((index.wrapping_sub(1), index + 1)));
        let climb = ahead.map_or(0.0, |ahead| ahead.value - node.value);
        let mut slope = node.slope;
        if !self.has_slope {
            let behind = self
                .nodes
                .get(side.of((index + 1, index.wrapping_sub(1))))?;
            // Extending a short secant magnifies the errors of its ends, so allow for them.
            let rise = node.value - behind.value;
            // A deep node may be on a floor such as that of log(p + 1e-20), so it gets more room
            // than the concavity check gives it.
            let of_depth = 5.0 * distrust(rise + climb.max(0.0));
            let error = (node.noise + behind.noise) + of_depth;
            slope = (rise + error) / (node.at - behind.at);
        }
        if climb > DEEP {
            slope *= 1.0 + DISTRUST;
        }
        // A slope that overflows may be made less steep only where the line falls.
        if side.sign() * slope == f64::INFINITY {
            return None;
        }
        let slope = clamp(slope, -f64::MAX, f64::MAX);
        Some(Line {
            at: node.at,
            value: node.value,
            slope,
        })
    }

    #[inline]
    fn ends(&self, gap: usize) -> Domain {
        let at = |index, wall| self.nodes.get(index).map_or(wall, |node: &Node| node.at);
        (at(gap.wrapping_sub(1), self.walls.0), at(gap, self.walls.1))
    }

    #[inline]
    fn cover(&self, gap: usize) -> [Piece; 2] {
        let (start, end) = self.ends(gap);
        match (
            self.bound(gap.wrapping_sub(1), Side::Upper),
            self.bound(gap, Side::Lower),
        ) {
            (Some(left), Some(right)) => {
                let crossing = Line::crossing(&left, &right);
                [
                    Piece::new(&left, start, crossing),
                    Piece::new(&right, crossing, end),
                ]
            }
            (Some(left), None) => [Piece::new(&left, start, end), Piece::empty(end)],
            (None, Some(right)) => [Piece::empty(start), Piece::new(&right, start, end)],
            (None, None) => [Piece::unbounded(start, end), Piece::empty(end)],
        }
    }

    /// The gaps whose envelope depends on node `index`.
    fn gaps_around(&self, index: usize) -> Range<usize> {
        let extra = usize::from(!self.has_slope);
        index.saturating_sub(extra)..(index + 2 + extra).min(self.nodes.len() + 1)
    }

    fn stored_area(&self, gaps: Range<usize>) -> f64 {
        self.gaps[gaps].iter().map(Gap::area).sum()
    }

    /// What `gaps` would cover, given the nodes as they are now.
    fn fresh_area(&self, gaps: Range<usize>) -> f64 {
        gaps.map(|gap| Gap::new(self.cover(gap), self.reference).area())
            .sum()
    }

    fn highest_peak(&self) -> f64 {
        let peaks = self.pieces().map(|piece| piece.peak);
        peaks.fold(-f64::MAX, |top, peak| {
            if peak > top && peak < f64::INFINITY {
                peak
            } else {
                top
            }
        })
    }

    fn rebuild(&mut self) {
        self.gaps.clear();
        self.gaps.reserve(self.nodes.len() + 1);
        for gap in 0..=self.nodes.len() {
            let pieces = self.cover(gap);
            self.gaps.push(Gap {
                pieces,
                areas: [0.0; 2],
            });
        }
        self.weigh(self.highest_peak());
    }

    fn weigh(&mut self, reference: f64) {
        self.reference = reference;
        for gap in &mut self.gaps {
            *gap = Gap::new(gap.pieces, reference);
        }
        self.accumulate();
    }

    fn accumulate(&mut self) {
        let mut total = 0.0;
        self.cumulative.clear();
        self.cumulative.reserve(2 * self.gaps.len());
        for gap in &self.gaps {
            let halfway = total + gap.areas[0];
            total = halfway + gap.areas[1];
            self.cumulative.extend([halfway, total]);
        }
    }

    fn update(&mut self, gaps: Range<usize>) {
        for gap in gaps {
            self.gaps[gap] = Gap::new(self.cover(gap), self.reference);
        }
        let peak = self.highest_peak();
        if (peak - self.reference).abs() > 20.0 {
            self.weigh(peak)
        } else {
            self.accumulate()
        }
    }

    fn is_new(&self, gap: usize, t: f64) -> bool {
        let (start, end) = self.ends(gap);
        start < t && t < end
    }

    /// Adds a checked node, unless that would raise the envelope: a secant between nodes that
    /// nearly coincide is mostly its allowance for noise.
    pub fn insert(&mut self, node: Node) {
        let gap = self.gap_of(node.at);
        if !self.is_new(gap, node.at) {
            return;
        }
        let (area, reference) = (self.area(), self.reference);
        self.nodes.insert(gap, node);
        self.gaps.insert(gap, self.gaps[gap]);
        self.update(self.gaps_around(gap));
        if scaled_exp(self.area(), self.reference - reference) > (1.0 + 1e-6) * area {
            self.nodes.remove(gap);
            self.rebuild();
        }
    }

    /// Puts a checked node in place of the nearest one, if that makes the envelope's area fall.
    pub fn swap_if_smaller(&mut self, node: Node) -> bool {
        let gap = self.gap_of(node.at);
        if !self.is_new(gap, node.at) {
            return false;
        }
        let (start, end) = self.ends(gap);
        let left_is_nearest = gap == self.len() || (gap > 0 && node.at - start <= end - node.at);
        let nearest = gap - usize::from(left_is_nearest);
        let changed = self.gaps_around(nearest);
        let old = std::mem::replace(&mut self.nodes[nearest], node);
        let saving = self.stored_area(changed.clone()) - self.fresh_area(changed.clone());
        let smaller = saving > 8.0 * f64::EPSILON * self.area();
        if smaller {
            self.update(changed);
        } else {
            self.nodes[nearest] = old;
        }
        smaller
    }

    /// Moves a wall in to `t`, a checked point outside the support, and returns its gap.
    fn move_wall(&mut self, t: f64) -> usize {
        if t < self.nodes[0].at {
            self.walls.0 = self.walls.0.max(t);
            0
        } else {
            self.walls.1 = self.walls.1.min(t);
            self.len()
        }
    }

    /// Ends the envelope at `t`, a checked point outside the support.
    pub fn exclude(&mut self, t: f64) {
        let gap = self.move_wall(t);
        self.update(gap..gap + 1);
    }
}
