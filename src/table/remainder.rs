//! The remainder: a wedge on each rectangle of the floor, the envelope's pieces beyond the floor,
//! and empty padding. Together they hold all that is under the envelope and not in the floor.

use super::alias::Alias;
use super::wedge::{Wedge, wedges};
use crate::hull::{Hull, Piece};
use crate::math::exp;

#[derive(Debug)]
pub struct Remainder {
    /// Heights are in units of e^top.
    pub top: f64,
    pub wedges: Vec<Wedge>,
    /// Each with the fine hull's gap that holds its left end.
    pub tails: Vec<(Piece, usize)>,
    /// Picks among the wedges, then the tails, then the padding.
    pub alias: Alias,
    /// By region: the words for the height with which the fine hull rejects a proposal, wherever
    /// it lies. Empty if the envelope is the fine hull.
    pub rejected: Vec<Span>,
}

/// A range of words, by their high halves.
#[derive(Debug, Clone, Copy)]
pub struct Span {
    first: u32,
    count: u32,
}

impl Span {
    /// Only words whose uniforms are strictly between these.
    fn between((low, high): (f64, f64)) -> Self {
        let step = |u: f64| (u * (1u64 << 32) as f64) as u32;
        let first = step(low).saturating_add(1);
        let count = step(high).saturating_sub(first) * u32::from(low < high);
        Self { first, count }
    }

    #[inline(always)]
    pub fn holds(self, word: u64) -> bool {
        ((word >> 32) as u32).wrapping_sub(self.first) < self.count
    }
}

/// A uniform point under the envelope and above the floor.
#[derive(Debug, Clone, Copy, Default)]
pub struct Point {
    pub t: f64,
    pub log_height: f64,
    pub fine_hull_gap: usize,
}

impl Remainder {
    /// `edges` bound rectangles of the given `area`. The result is padded to `slots` times that
    /// area; if it is already larger, the error is the number of slots that it lacks.
    pub fn new(
        envelope: &Hull,
        fine_hull: &Hull,
        edges: &[f64],
        area: f64,
        slots: usize,
    ) -> Result<Self, f64> {
        let top = fine_hull.nodes()[fine_hull.top()].value;
        let wedges = wedges(envelope, fine_hull, edges, area, top);
        let floor = (edges[0], edges[wedges.len()]);
        let below = envelope.pieces().filter(|piece| piece.left < floor.0);
        let above = envelope.pieces().filter(|piece| piece.right > floor.1);
        let tails: Vec<_> = below
            .map(|piece| piece.clipped(f64::NEG_INFINITY, floor.0))
            .chain(above.map(|piece| piece.clipped(floor.1, f64::INFINITY)))
            .filter(|piece| piece.left < piece.right)
            .map(|piece| (piece, fine_hull.gap_of(piece.left)))
            .collect();

        let mut weights = Vec::with_capacity(wedges.len() + tails.len() + 1);
        let per_area = 1.0 / area;
        weights.extend(
            wedges
                .iter()
                .map(|wedge| wedge.span.abs() * wedge.mean_height() * per_area),
        );
        weights.extend(tails.iter().map(|(piece, _)| piece.area(top) * per_area));
        let padding = slots as f64 - weights.iter().sum::<f64>();
        if padding > 0.0 {
            weights.push(padding);
            let alias = Alias::new(weights, slots as f64);
            let mut rejected = Vec::new();
            if !std::ptr::eq(envelope, fine_hull) {
                let of_tails = tails.iter().map(|(tail, _)| rejected_ups(tail, fine_hull));
                let of_wedges = wedges.iter().map(Wedge::rejected_ups);
                let ups = of_wedges.chain(of_tails).chain([(0.0, 0.0)]);
                rejected.extend(ups.map(Span::between));
            }
            return Ok(Self {
                top,
                wedges,
                tails,
                alias,
                rejected,
            });
        }
        Err(-padding)
    }
}

/// A tail's point has the share 1 - `up` of its height. Its line and those of the fine hull are
/// straight, so the most that the latter reach of it is at the end of a piece.
fn rejected_ups(tail: &Piece, fine_hull: &Hull) -> (f64, f64) {
    let mut log_share = f64::NEG_INFINITY;
    for piece in fine_hull.pieces().filter(|piece| piece.left < piece.right) {
        let (left, right) = (piece.left.max(tail.left), piece.right.min(tail.right));
        if left > right {
            continue;
        }
        for t in [left, right] {
            let (fine, own) = (piece.log_height(t), tail.log_height(t));
            if (fine - own).is_finite() && fine < own {
                let rounding = 8.0 * f64::EPSILON * (1.0 + fine.abs() + own.abs());
                log_share = log_share.max((fine - own) + rounding);
            } else if t.is_finite() || t.signum() * (piece.slope - tail.slope) > 0.0 {
                return (0.0, 0.0);
            }
        }
    }
    (0.0, 1.0 - exp(log_share))
}
