//! What stands on a rectangle of the floor: a triangle that is under the density too, and above
//! that a band of even thickness that reaches the envelope.
//!
//! The floor is a staircase whose corners are all under the density. Between two corners, of
//! heights b and r b, a log-concave density is at least b r^s >= b (1 + s ln r), for s from 0 to 1,
//! and ln r >= 2 (r - 1) / (r + 1). That line is the triangle's slope.

use crate::hull::Hull;
use crate::math::{exp, max, min};
use crate::simd::Level;

/// Heights are in units of the highest node's.
#[derive(Debug, Clone, Copy)]
pub struct Wedge {
    /// The end where the triangle has no height, and the signed distance to the other.
    pub foot: f64,
    pub span: f64,
    pub bottom: f64,
    pub rise: f64,
    pub thickness: f64,
    /// Between these heights within the band, a point is under the envelope and above the fine
    /// hull's.
    pub rejected: (f64, f64),
    /// The gaps that hold the left end, in the envelope and in the fine hull, to spare a search.
    pub gaps: [u32; 2],
}

impl Wedge {
    #[inline]
    pub fn mean_height(&self) -> f64 {
        0.5 * self.rise + self.thickness
    }

    /// From two uniforms, a uniform point: its t, its level within the band, and its height. The
    /// level is negative for a point of the triangle, whose height does not matter.
    #[inline(always)]
    pub fn point(&self, across: f64, up: f64) -> (f64, f64, f64) {
        let level = up * self.mean_height() - 0.5 * self.rise;
        let along = std::hint::select_unpredictable(level < 0.0, across.sqrt(), across);
        (
            self.foot + along * self.span,
            level,
            self.bottom + self.rise * along + level,
        )
    }

    /// The `rejected` heights, as values of `up`.
    #[inline]
    pub fn rejected_ups(&self) -> (f64, f64) {
        let per_height = 1.0 / self.mean_height();
        let up = |level: f64| (level + 0.5 * self.rise) * per_height;
        (up(self.rejected.0), up(self.rejected.1))
    }

    /// The height of the triangle's slope.
    #[inline]
    pub fn slope_height(&self, t: f64) -> f64 {
        self.bottom + self.rise * ((t - self.foot) / self.span)
    }
}

/// The wedges of the rectangles between `edges`, which have the given `area`.
pub fn wedges(envelope: &Hull, fine_hull: &Hull, edges: &[f64], area: f64, top: f64) -> Vec<Wedge> {
    let mut widths = Vec::with_capacity(edges.len() + 1);
    widths.push(f64::INFINITY);
    widths.extend(edges.windows(2).map(|ends| ends[1] - ends[0]));
    widths.push(f64::INFINITY);
    let mut wedges: Vec<_> = (widths.windows(3).zip(edges.windows(2)))
        .map(|(widths, ends)| {
            let (before, own, after) = (widths[0], widths[1], widths[2]);
            let (rises_right, narrowest) = (after < before, min(min(before, after), own));
            let bottom = area / own;
            Wedge {
                foot: ends[usize::from(!rises_right)],
                span: if rises_right { own } else { -own },
                bottom,
                rise: 2.0 * bottom * ((own - narrowest) / (own + narrowest)),
                thickness: 0.0,
                rejected: (0.0, 0.0),
                gaps: [0; 2],
            }
        })
        .collect();
    if wedges.is_empty() {
        return wedges;
    }
    if std::ptr::eq(envelope, fine_hull) {
        survey(
            envelope,
            edges,
            top,
            &mut wedges,
            |wedge, gap, _, excess| {
                (wedge.thickness, wedge.gaps) = (max(wedge.thickness, excess), [gap; 2]);
            },
        );
        return wedges;
    }
    survey(
        fine_hull,
        edges,
        top,
        &mut wedges,
        |wedge, gap, _, excess| {
            (wedge.rejected, wedge.gaps[1]) = ((wedge.rejected.0.max(excess), f64::INFINITY), gap);
        },
    );
    survey(
        envelope,
        edges,
        top,
        &mut wedges,
        |wedge, gap, height, excess| {
            (wedge.thickness, wedge.gaps[0]) = (max(wedge.thickness, excess), gap);
            wedge.rejected.1 = wedge.rejected.1.min(height - (wedge.bottom + wedge.rise));
        },
    );
    wedges
}

/// Calls `visit(wedge, gap, height, height above the slope)` at both ends of each wedge, and
/// wherever a piece of the hull's envelope ends within it. A piece is monotone and convex, so the
/// least height and the greatest excess are among these. A wedge's last call has the gap of its
/// left end.
#[inline(always)]
fn survey(
    hull: &Hull,
    edges: &[f64],
    top: f64,
    wedges: &mut [Wedge],
    visit: impl Fn(&mut Wedge, u32, f64, f64),
) {
    let (first, last) = (edges[0], edges[wedges.len()]);
    let (mut heights, mut gaps) = (
        Vec::with_capacity(edges.len()),
        Vec::with_capacity(edges.len()),
    );
    for (index, piece) in hull.pieces().enumerate() {
        if piece.right <= first || piece.left >= last || piece.left == piece.right {
            continue;
        }
        let mut visit_end = |wedge: usize, t: f64| {
            let (wedge, height) = (&mut wedges[wedge], exp(piece.log_height(t) - top));
            visit(wedge, 0, height, height - wedge.slope_height(t));
        };
        let rest = &edges[heights.len()..];
        if piece.left < rest[0] && piece.left > first {
            visit_end(heights.len() - 1, piece.left);
        }
        let count = rest
            .iter()
            .take_while(|&&edge| edge < piece.right || piece.right >= last)
            .count();
        heights.extend(
            rest[..count]
                .iter()
                .map(|&edge| piece.log_height(edge) - top),
        );
        gaps.resize(heights.len(), (index / 2) as u32);
        if piece.right < last {
            visit_end(heights.len() - 1, piece.right);
        }
    }
    Level::for_short_work().map(&mut heights, exp);
    for ((wedge, ends), &gap) in wedges.iter_mut().zip(heights.windows(2)).zip(&gaps) {
        let (low, high) = if wedge.span > 0.0 {
            (ends[0], ends[1])
        } else {
            (ends[1], ends[0])
        };
        visit(wedge, gap, low, low - wedge.bottom);
        visit(wedge, gap, high, high - (wedge.bottom + wedge.rise));
    }
}
