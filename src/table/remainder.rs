//! The remainder: a wedge on each rectangle of the floor, the envelope's pieces beyond the floor,
//! and empty padding. Together they hold all that is under the envelope and not in the floor.

use super::alias::Alias;
use super::wedge::{Wedge, wedges};
use crate::hull::{Hull, Piece};

#[derive(Debug)]
pub struct Remainder {
    /// Heights are in units of e^top.
    pub top: f64,
    pub wedges: Vec<Wedge>,
    /// Each with the fine hull's gap that holds its left end.
    pub tails: Vec<(Piece, usize)>,
    /// Picks among the wedges, then the tails, then the padding.
    pub alias: Alias,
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
            return Ok(Self {
                top,
                wedges,
                tails,
                alias,
            });
        }
        Err(-padding)
    }
}
