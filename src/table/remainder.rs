//! The remainder: a box above each rectangle of the floor, the envelope's pieces beyond the floor,
//! and empty padding. Together they hold all that is under the envelope and not in the floor.

use rand::Rng;

use super::alias::Alias;
use crate::hull::{Hull, Piece};
use crate::math::{exp, ln};
use crate::rng::{positive_uniform, uniform};

/// Heights are in units of e^`Remainder::top`.
#[derive(Debug, Clone, Copy)]
pub struct Cap {
    pub left: f64,
    pub width: f64,
    pub bottom: f64,
    pub height: f64,
    /// The gaps that hold `left`, in the envelope and in the guide, to spare a search.
    gaps: [u32; 2],
}

#[derive(Debug)]
pub struct Remainder {
    pub top: f64,
    pub caps: Vec<Cap>,
    pub tails: Vec<Piece>,
    /// Picks among the caps, then the tails, then the padding.
    pub alias: Alias,
}

/// A uniform point under the envelope and above the floor.
#[derive(Debug, Clone, Copy)]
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
        edges: impl ExactSizeIterator<Item = f64>,
        area: f64,
        slots: usize,
    ) -> Result<Self, f64> {
        let top = guide.nodes()[guide.top()].value;
        let (caps, floor) = caps(envelope, guide, edges, area, top);
        let below = envelope.pieces().filter(|piece| piece.left < floor.0);
        let above = envelope.pieces().filter(|piece| piece.right > floor.1);
        let tails: Vec<_> = below
            .map(|piece| piece.clipped(f64::NEG_INFINITY, floor.0))
            .chain(above.map(|piece| piece.clipped(floor.1, f64::INFINITY)))
            .filter(|piece| piece.left < piece.right)
            .collect();

        let mut weights = Vec::with_capacity(caps.len() + tails.len() + 1);
        let per_area = 1.0 / area;
        weights.extend(caps.iter().map(|cap| cap.width * cap.height * per_area));
        weights.extend(tails.iter().map(|piece| piece.area(top) * per_area));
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

    /// `None` if the point fell in the padding, or in the corner of a cap above the envelope.
    #[inline]
    pub fn point(&self, envelope: &Hull, guide: &Hull, rng: &mut impl Rng) -> Option<Point> {
        let region = self.alias.pick(rng.next_u64());
        if let Some(cap) = self.caps.get(region) {
            let t = cap.left + uniform(rng) * cap.width;
            let log_height = self.top + ln(cap.bottom + uniform(rng) * cap.height);
            let gap = envelope.gap_from(cap.gaps[0] as usize, t);
            return (log_height <= envelope.log_envelope(gap, t)).then(|| Point {
                t,
                log_height,
                guide_gap: guide.gap_from(cap.gaps[1] as usize, t),
            });
        }
        let piece = self.tails.get(region - self.caps.len())?;
        let t = envelope.inside(piece.invert(uniform(rng)));
        Some(Point {
            t,
            log_height: piece.log_height(t) + ln(positive_uniform(rng)),
            guide_gap: guide.gap_of(t),
        })
    }
}

/// The caps, and the ends of the floor.
fn caps(
    envelope: &Hull,
    guide: &Hull,
    mut edges: impl ExactSizeIterator<Item = f64>,
    area: f64,
    top: f64,
) -> (Vec<Cap>, (f64, f64)) {
    let first = edges.next().unwrap_or(0.0);
    let mut caps = Vec::with_capacity(edges.len());
    let (mut left, mut gap, mut guide_gap) = (first, envelope.gap_of(first), guide.gap_of(first));
    for right in edges {
        let last_gap = envelope.gap_from(gap, right);
        let mut peak = f64::NEG_INFINITY;
        for piece in (gap..=last_gap).flat_map(|gap| envelope.pieces_of(gap)) {
            if piece.left < right && piece.right > left {
                let higher_end = if piece.slope > 0.0 {
                    piece.right.min(right)
                } else {
                    piece.left.max(left)
                };
                peak = peak.max(piece.log_height(higher_end));
            }
        }
        let width = right - left;
        caps.push(Cap {
            left,
            width,
            bottom: area / width,
            height: peak - top,
            gaps: [gap as u32, guide_gap as u32],
        });
        (left, gap, guide_gap) = (right, last_gap, guide.gap_from(guide_gap, right));
    }
    // In a loop of their own the exponentials overlap.
    for cap in &mut caps {
        cap.height = (exp(cap.height) - cap.bottom).max(0.0);
    }
    (caps, (first, left))
}
