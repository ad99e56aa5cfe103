//! The remainder: a cap on each rectangle of the floor, the envelope's pieces beyond the floor, and
//! empty padding. Together they hold all that is under the envelope and not in the floor.

use super::alias::Alias;
use super::cap::{Cap, caps};
use crate::hull::{Hull, Piece};

#[derive(Debug)]
pub struct Remainder {
    /// Heights are in units of e^top.
    pub top: f64,
    pub caps: Vec<Cap>,
    /// Each with the guide's gap that holds its left end.
    pub tails: Vec<(Piece, usize)>,
    /// Picks among the caps, then the tails, then the padding.
    pub alias: Alias,
}

/// A uniform point under the envelope and above the floor.
#[derive(Debug, Clone, Copy, Default)]
pub struct Point {
    pub t: f64,
    pub log_height: f64,
    pub guide_gap: usize,
}

impl Remainder {
    /// `edges` bound rectangles of the given `area`. The result is padded to `slots` times that
    /// area; if it is already larger, the error is the number of slots that it lacks.
    pub fn new(
        envelope: &Hull,
        guide: &Hull,
        edges: &[f64],
        area: f64,
        slots: usize,
    ) -> Result<Self, f64> {
        let top = guide.nodes()[guide.top()].value;
        let caps = caps(envelope, guide, edges, area, top);
        let floor = (edges[0], edges[caps.len()]);
        let below = envelope.pieces().filter(|piece| piece.left < floor.0);
        let above = envelope.pieces().filter(|piece| piece.right > floor.1);
        let tails: Vec<_> = below
            .map(|piece| piece.clipped(f64::NEG_INFINITY, floor.0))
            .chain(above.map(|piece| piece.clipped(floor.1, f64::INFINITY)))
            .filter(|piece| piece.left < piece.right)
            .map(|piece| (piece, guide.gap_of(piece.left)))
            .collect();

        let mut weights = Vec::with_capacity(caps.len() + tails.len() + 1);
        let per_area = 1.0 / area;
        weights.extend(
            caps.iter()
                .map(|cap| cap.span.abs() * cap.mean_height() * per_area),
        );
        weights.extend(tails.iter().map(|(piece, _)| piece.area(top) * per_area));
        let padding = slots as f64 - weights.iter().sum::<f64>();
        if padding > 0.0 {
            weights.push(padding);
            let alias = Alias::new(weights, slots as f64);
            return Ok(Self {
                top,
                caps,
                tails,
                alias,
            });
        }
        Err(-padding)
    }
}
