//! From nodes to an envelope above the log-density and a squeeze below it.
//!
//! M nodes and two walls leave M + 1 gaps. Gap g lies between nodes g - 1 and g. Its envelope is
//! two pieces, one under a line from each neighbour: the tangent there, or without slopes the
//! secant from the next node beyond. Its squeeze is the chord. Nothing here calls a density.

mod allowance;
mod bounds;
mod cells;
mod check;
mod edit;
mod piece;
mod read;
mod split;
#[cfg(test)]
mod tests;

use std::ops::Range;

pub use allowance::{
    AMPLE_TILT, Allowance, DEEP, HUGE_VALUE, MOST_NOISE, STAIRS, ample_margin, rounding,
};
pub use cells::{Band, Bands, Cells, PowerLaw, parts_within, total_areas};
pub use check::{Clash, dip};
pub use piece::{Line, Piece};

use crate::target::{Domain, Node};

/// The most nodes that a hull may have.
pub const MOST_NODES: usize = 100_000;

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
    allowance: Allowance,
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
    squeeze: Line,
}

fn areas(pieces: &[Piece; 2], reference: f64) -> [f64; 2] {
    [pieces[0].area(reference), pieces[1].area(reference)]
}

impl Gap {
    fn area(&self) -> f64 {
        self.areas[0] + self.areas[1]
    }
}

impl Hull {
    /// A hull of no nodes, which keeps its allocations.
    pub fn reset(&mut self, has_slope: bool, walls: Domain) {
        (self.has_slope, self.walls) = (has_slope, walls);
        self.allowance = Allowance::default();
        self.nodes.clear();
        self.nodes.reserve(8);
    }

    /// `nodes` are as the field says.
    pub fn new(has_slope: bool, walls: Domain, nodes: Vec<Node>) -> Self {
        let mut allowance = Allowance::default();
        nodes.iter().for_each(|node| allowance.raise_summit(node));
        Self::allowing(allowance, has_slope, walls, nodes)
    }

    pub fn allowing(
        allowance: Allowance,
        has_slope: bool,
        walls: Domain,
        nodes: Vec<Node>,
    ) -> Self {
        let mut hull = Self {
            has_slope,
            walls,
            nodes,
            allowance,
            ..Self::default()
        };
        hull.rebuild();
        hull
    }

    /// A hull of the same density on some of its nodes. So few cannot do without a deep one's
    /// lines.
    pub fn on_nodes(&self, nodes: &[Node]) -> Self {
        let mut allowance = self.allowance;
        allowance.wary &= nodes.iter().all(|node| allowance.depth(node) <= DEEP);
        Self::allowing(allowance, self.has_slope, self.walls, nodes.to_vec())
    }

    pub fn fewest_nodes(has_slope: bool) -> usize {
        if has_slope { 2 } else { 3 }
    }

    #[inline]
    pub fn ends(&self, gap: usize) -> Domain {
        let at = |index, wall| self.nodes.get(index).map_or(wall, |node: &Node| node.at);
        (at(gap.wrapping_sub(1), self.walls.0), at(gap, self.walls.1))
    }

    /// A gap whose areas are still to be weighed. A squeeze that rises above the envelope would
    /// accept points unseen, so it is left out: they are then evaluated, and checked.
    #[inline]
    fn build(&self, gap: usize) -> Gap {
        let pieces = self.cover(gap);
        let chord = self.chord(gap, self.allowance.wary);
        let chord = chord.filter(|chord| bounds::is_under(chord, &pieces));
        Gap {
            pieces,
            areas: [0.0; 2],
            squeeze: chord.unwrap_or(Line::NOTHING),
        }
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

    pub fn rebuild(&mut self) {
        self.gaps.clear();
        self.gaps.reserve(self.nodes.len() + 1);
        for gap in 0..=self.nodes.len() {
            self.gaps.push(self.build(gap));
        }
        self.weigh(self.highest_peak());
    }

    /// Measures the areas in units of e^reference.
    pub fn weigh(&mut self, reference: f64) {
        self.reference = reference;
        for gap in &mut self.gaps {
            gap.areas = areas(&gap.pieces, reference);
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
            self.gaps[gap] = self.build(gap);
            self.gaps[gap].areas = areas(&self.gaps[gap].pieces, self.reference);
        }
        let peak = self.highest_peak();
        if (peak - self.reference).abs() > 20.0 {
            self.weigh(peak)
        } else {
            self.accumulate()
        }
    }
}
