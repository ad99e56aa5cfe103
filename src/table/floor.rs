//! The floor: rectangles of equal area, side by side under the squeeze.
//!
//! Their edges lie on a grid whose step is a power of two, so that their widths are exact.
//! A rectangle's height is defined as the
//! common area over its width, so the areas are equal by construction. Lengths here are in steps,
//! and heights in units of the highest node's.

use crate::hull::{Hull, Side};
use crate::math::{clamp, exp, max, round_up};

#[derive(Debug, Clone, Copy)]
pub struct Grid {
    pub step: f64,
    /// The first and last grid points that the floor may use, in steps from zero.
    pub first: f64,
    last: f64,
}

impl Grid {
    pub fn new(fine_hull: &Hull) -> Self {
        let (top, span) = (
            fine_hull.nodes()[fine_hull.top()],
            fine_hull.squeezed_span(),
        );
        // A log-concave density has fallen by e^15 at 16 widths from its mode.
        let extent = 16.0 * fine_hull.area() * exp(fine_hull.reference() - top.value);
        let lower = span.0.max(top.at - extent);
        let upper = span.1.min(top.at + extent);
        let finest = ((0.5 * upper - 0.5 * lower) / f64::from(1 << 30))
            .max(f64::EPSILON * lower.abs().max(upper.abs()))
            .max(f64::MIN_POSITIVE);
        let step = 2.0 * f64::from_bits(finest.to_bits() & f64::INFINITY.to_bits());
        Self {
            step,
            first: (lower / step).ceil(),
            last: (upper / step).floor(),
        }
    }

    /// The edges of rectangles of the given area, in steps from `first`: at least one edge, and
    /// at most `most` rectangles a side.
    pub fn edges(&self, fine_hull: &Hull, area: f64, most: usize) -> Option<Vec<u32>> {
        if self.first >= self.last {
            return None;
        }
        let centre = clamp(
            (fine_hull.nodes()[fine_hull.top()].at / self.step).round(),
            self.first,
            self.last,
        );
        let mut edges = Vec::with_capacity(most + 1);
        self.march(fine_hull, Side::Lower, centre, area, most, &mut edges);
        edges.reverse();
        edges.push((centre - self.first) as u32);
        self.march(fine_hull, Side::Upper, centre, area, most, &mut edges);
        Some(edges)
    }

    /// The squeeze falls from the centre outwards, so a rectangle is under it if its outer corner
    /// is. Positions are multiplied by the side's sign, so that they increase.
    fn march(
        &self,
        fine_hull: &Hull,
        side: Side,
        centre: f64,
        area: f64,
        most: usize,
        edges: &mut Vec<u32>,
    ) {
        let (nodes, top, sign) = (fine_hull.nodes(), fine_hull.top(), side.sign());
        let limit = sign * side.of((self.first, self.last));
        let full = edges.len() + most;
        // The centre is up to a step from the top, so it may be the lower corner.
        let t = centre * self.step;
        let gap = fine_hull.gap_of(t) - usize::from(t >= fine_hull.squeezed_span().1);
        let at_centre = fine_hull.log_squeeze(gap, t);
        let narrowest = area * exp(nodes[top].value - at_centre);

        let (mut edge, mut start, mut drop) =
            (sign * centre, sign * nodes[top].at / self.step, 0.0);
        for index in (1..=side.of((top, nodes.len() - 1 - top)))
            .map(|k| side.of((top.wrapping_sub(k), top + k)))
        {
            let Some(chord) = fine_hull.squeeze_of(index + side.of((1, 0))) else {
                return;
            };
            let drop_at = |index: usize| nodes[top].value - chord.height(nodes[index].at);
            let end = sign * nodes[index].at / self.step;
            drop = drop_at(side.of((index + 1, index.wrapping_sub(1)))).max(drop);
            let end_drop = drop_at(index).max(drop);
            let rate = (end_drop - drop) / (end - start);
            let stop = end.min(limit);
            // The width at which a rectangle would be as high as this chord's line is at `edge`.
            let mut needed = area * exp(drop + rate * (edge - start));
            let least = narrowest.max(start - edge);
            let mut guess = solve(needed, rate);
            let mut width = guess.max(least);
            loop {
                width = round_up(width);
                if edge + width > stop {
                    break;
                }
                needed *= exp_above(rate * width);
                let fits = width >= needed && rate * width <= 1.0;
                if !fits || edges.len() == full {
                    return;
                }
                edge += width;
                edges.push((sign * edge - self.first) as u32);
                // Each guess follows from the last alone, so the check is off the critical path:
                // widths grow by 1 + z + 1.5 z^2 + ..., and rounding adds up to a step to each.
                let z = rate * guess;
                guess = if z < 0.03 && width < guess + 1.5 {
                    guess * ((1.0 + 1.5 * rate) + z) + (guess * z) * (z * 1.7)
                } else {
                    solve(needed, rate)
                };
                width = max(guess, narrowest);
            }
            if end >= limit {
                return;
            }
            (start, drop) = (end, end_drop);
        }
    }
}

/// A little more than the w with w = needed e^(rate w), from the series of Lambert's function,
/// while rate * needed is under about 0.3. The caller checks the result.
#[inline]
fn solve(needed: f64, rate: f64) -> f64 {
    let y = rate * needed;
    needed * ((1.0 + y) + 4.0 * (y * y))
}

/// At least e^z, for z from 0 to 1.
#[inline]
fn exp_above(z: f64) -> f64 {
    (1.0 + z) + (z * z) * (0.5 + 0.25 * z)
}
