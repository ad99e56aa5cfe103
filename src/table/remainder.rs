//! The remainder: a cap on each rectangle of the floor, the envelope's pieces beyond the floor, and
//! empty padding. Together they hold all that is under the envelope and not in the floor.

use rand::Rng;

use super::alias::Alias;
use super::cap::{Cap, caps};
use crate::hull::{Hull, Piece};
use crate::math::ln;
use crate::rng::{positive_uniform, uniform};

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

    /// A uniform point of a cap, as t and its height within the band. That is negative for a point
    /// of the triangle, whose height does not matter.
    #[inline(always)]
    pub fn point_in_cap(&self, index: usize, rng: &mut impl Rng) -> (f64, f64) {
        let (cap, u) = (&self.caps[index], uniform(rng));
        let level = uniform(rng) * cap.mean_height() - 0.5 * cap.rise;
        let along = [u, u.sqrt()][usize::from(level < 0.0)];
        (cap.foot + along * cap.span, level)
    }

    /// A point of a cap's band, and whether it is under the envelope.
    #[inline(always)]
    pub fn point_in_band(
        &self,
        index: usize,
        (t, level): (f64, f64),
        envelope: &Hull,
        guide: &Hull,
    ) -> (Point, bool) {
        let cap = &self.caps[index];
        let point = Point {
            t,
            log_height: self.top + ln(cap.slope_height(t) + level),
            guide_gap: guide.gap_from(cap.gaps[1] as usize, t),
        };
        let ceiling = envelope.log_envelope(envelope.gap_from(cap.gaps[0] as usize, t), t);
        (point, point.log_height <= ceiling)
    }

    #[inline(always)]
    pub fn point_in_tail(
        &self,
        index: usize,
        envelope: &Hull,
        guide: &Hull,
        rng: &mut impl Rng,
    ) -> Point {
        let (piece, first_gap) = &self.tails[index];
        let t = envelope.inside(piece.invert(uniform(rng)));
        Point {
            t,
            log_height: piece.log_height(t) + ln(positive_uniform(rng)),
            guide_gap: guide.gap_from(*first_gap, t),
        }
    }
}
