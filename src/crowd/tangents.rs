//! Two nodes with their tangents: one where the log-density rises, and one where it does not.

use super::envelope::{Envelope, Tail};
use super::nodes::{Fit, LEVEL, Nodes, Point, Step, first_step, forgiven};
use crate::hull::{AMPLE_TILT, DEEP, ample_margin};
use crate::math::{max, min};
use crate::target::Domain;

/// A tail is too long at this many times the gap between the nodes.
const LONGEST_TAIL: f64 = 1.5;
/// A node this far below the other is the first thing to mend.
const LOPSIDED: f64 = 8.0;

const MISSING: Point = Point {
    at: f64::NAN,
    value: f64::NAN,
    slope: f64::NAN,
};

#[derive(Debug, Clone, Copy)]
pub struct Tangents {
    rising: Point,
    falling: Point,
}

#[inline(always)]
fn is_present(point: Point) -> bool {
    !point.value.is_nan()
}

/// Whether `to` is above the tangent at `from`.
#[inline(always)]
fn is_above(from: Point, to: Point, forgiven: f64) -> bool {
    let rise = from.slope * (to.at - from.at);
    (to.value - from.value) - rise > forgiven + AMPLE_TILT * min(rise.abs(), f64::MAX)
}

/// The mode and the width of the cubic through two points, `a` before `b`. NaN if it has no mode.
#[inline(always)]
fn cubic(a: Point, b: Point) -> (f64, f64) {
    let gap = b.at - a.at;
    let skew = (a.slope + b.slope) - 3.0 * (b.value - a.value) / gap;
    let root = (skew * skew - a.slope * b.slope).sqrt();
    let mode = b.at - gap * (root + skew - b.slope) / (a.slope - b.slope + 2.0 * root);
    (mode, (0.5 * gap / root).sqrt())
}

impl Nodes for Tangents {
    const NONE: Self = Self {
        rising: MISSING,
        falling: MISSING,
    };
    const OPENING: usize = 1;
    const ENVELOPE_NUMBERS: usize = 4;
    const SNUG: f64 = 22.0;

    #[inline(always)]
    fn from_numbers(n: [f64; 6]) -> Self {
        Self {
            rising: Point {
                at: n[0],
                value: n[1],
                slope: n[2],
            },
            falling: Point {
                at: n[3],
                value: n[4],
                slope: n[5],
            },
        }
    }

    #[inline(always)]
    fn numbers(self) -> [f64; 6] {
        let (a, b) = (self.rising, self.falling);
        [a.at, a.value, a.slope, b.at, b.value, b.slope]
    }

    fn points(self) -> [Point; 3] {
        [self.rising, self.falling, MISSING]
    }

    #[inline(always)]
    fn best(self) -> Point {
        let (a, b) = (self.rising, self.falling);
        if (a.value > b.value) | !is_present(b) {
            a
        } else {
            b
        }
    }

    #[inline(always)]
    fn clash_with(self, point: Point) -> bool {
        let (a, b) = (self.rising, self.falling);
        let best = max(self.best().value, point.value);
        let of_a = forgiven(min(a.value, point.value), best);
        let of_b = forgiven(min(b.value, point.value), best);
        is_above(a, point, of_a)
            | is_above(point, a, of_a)
            | is_above(b, point, of_b)
            | is_above(point, b, of_b)
    }

    #[inline(always)]
    fn surround(self, t: f64) -> bool {
        (self.rising.at <= t) & (t <= self.falling.at)
    }

    #[inline(always)]
    fn with(self, point: Point) -> Self {
        if point.slope > 0.0 {
            Self {
                rising: point,
                ..self
            }
        } else {
            Self {
                falling: point,
                ..self
            }
        }
    }

    #[inline(always)]
    fn opened_by(self, point: Point) -> Self {
        Self::NONE.with(point)
    }

    /// As for a standard normal, but no further than the slope can be trusted.
    #[inline(always)]
    fn opening(self, (lower, upper): Domain) -> f64 {
        let only = self.best();
        let (ahead, behind, sign) = match only.slope > 0.0 {
            true => (upper - only.at, only.at - lower, 1.0),
            false => (only.at - lower, upper - only.at, -1.0),
        };
        let length = first_step(only.at, 1.0 + min(0.5 * only.slope.abs(), 1.0));
        let step = if ahead * only.slope.abs() < 1.0 {
            -min(length, 0.5 * behind)
        } else {
            min(length, 0.75 * ahead)
        };
        only.at + sign * step
    }

    /// The best places are one width either side of the mode.
    #[inline(always)]
    fn guess(self, earlier: Self, step: Step) -> f64 {
        let (a, b) = (self.rising, self.falling);
        let (has_a, has_b) = (is_present(a), is_present(b));
        let has_both = has_a & has_b;
        // With one side missing, the node that was just replaced shows the curvature.
        let (first, second) = (
            if has_a { a } else { earlier.falling },
            if has_b { b } else { earlier.rising },
        );
        let (first, second) = if first.at > second.at {
            (second, first)
        } else {
            (first, second)
        };
        let (mode, width) = cubic(first, second);
        let (spread, width) = (second.at - first.at, step.varied(width));

        // Between two nodes, either a tail is too long, or the top is too far above the lower node.
        let (to_lower, to_upper) = (step.room(a.at, -1.0), step.room(b.at, 1.0));
        let (left, right) = (
            min(1.0 / a.slope, to_lower),
            min(1.0 / b.slope.abs(), to_upper),
        );
        let is_long =
            max(left, right) * (1.0 + 0.25 * (a.value - b.value).abs()) > LONGEST_TAIL * spread;
        let is_tall = has_both & (!is_long | ((a.value - b.value).abs() > LOPSIDED));
        // A single node goes uphill, until it is close to a wall.
        let only = if has_a { a } else { b };
        let ahead = step.room(only.at, if has_a { 1.0 } else { -1.0 });
        let hugs_wall = !has_both & (ahead * only.slope.abs() < 1.0);
        let goes_left = if is_tall {
            a.value < b.value
        } else if has_both {
            left > right
        } else {
            has_b != hugs_wall
        };
        let sign = if goes_left { -1.0 } else { 1.0 };
        let from = if (goes_left & has_a) | !has_b { a } else { b };

        let to_target = sign * (mode - from.at) + width;
        let first_step = first_step(from.at, 2.0);
        let (wanted, scale) = if hugs_wall {
            (step.varied(1.0 / from.slope.abs()), ahead)
        } else if spread.is_nan() | (spread == 0.0) {
            (first_step, first_step)
        } else if has_both {
            (to_target, spread)
        } else {
            (
                if to_target > 0.0 {
                    to_target
                } else {
                    f64::INFINITY
                },
                spread,
            )
        };
        let outwards = step.outwards(wanted, scale, step.room(from.at, sign), sign * from.slope);
        let is_inside = (0.1 * spread < -to_target) & (-to_target < spread);
        let inwards = if is_inside {
            to_target
        } else {
            -step.varied(0.4 * spread)
        };
        from.at + sign * if is_tall { inwards } else { outwards }
    }

    /// The tails are the tangents, which meet at the top. A side with no tangent, or with a wall
    /// that is nearer than the tangent's run, is flat.
    #[inline(always)]
    fn fit(self, (lower, upper): Domain) -> Fit {
        let (a, b) = (self.rising, self.falling);
        let (has_both, best, gap) = (is_present(a) & is_present(b), self.best(), b.at - a.at);
        let to_crossing = ((b.value - a.value) - b.slope * gap) / (a.slope - b.slope);
        let crossing = a.at + min(max(to_crossing, 0.0), gap);
        let peak = if has_both {
            crossing
        } else if is_present(a) {
            upper
        } else {
            lower
        };
        let (from_a, from_b) = (
            a.value + a.slope * (peak - a.at),
            b.value + b.slope * (peak - b.at),
        );
        let top = if is_present(b) {
            max(from_a, from_b)
        } else {
            from_a
        };
        let fall = if has_both {
            (a.value - b.value).abs()
        } else {
            0.0
        };
        let is_sound = (top - best.value) + fall < DEEP;
        let (left, right) = (
            (1.0 + AMPLE_TILT) / a.slope,
            (1.0 + AMPLE_TILT) / b.slope.abs(),
        );
        let lower = if left < peak - lower {
            Tail::level(peak, left)
        } else {
            Tail::level(lower, 0.0)
        };
        let upper = if right < upper - peak {
            Tail::level(peak, right)
        } else {
            Tail::level(upper, 0.0)
        };
        // A tilt counts twice over the rise to the top: for the tangent, and for the tail.
        let top = top + (ample_margin(best.value) + 2.0 * DEEP * AMPLE_TILT);
        Fit {
            top: if is_sound & ((gap > 0.0) | !has_both) {
                top
            } else {
                f64::NAN
            },
            envelope: Envelope { lower, upper },
            body: if has_both {
                gap / (1.0 + fall)
            } else {
                (peak - best.at).abs()
            },
        }
    }

    #[inline(always)]
    fn envelope_from([left, left_run, right, right_run, ..]: [f64; 6]) -> Envelope {
        Envelope::level([left, left_run, right, right_run])
    }

    #[inline(always)]
    fn are_level(self, area: f64) -> bool {
        !((self.rising.slope * area > LEVEL) | (self.falling.slope * area < -LEVEL))
    }

    #[inline(always)]
    fn squeeze(self, t: f64) -> f64 {
        let (a, b) = (self.rising, self.falling);
        let chord = a.value + (b.value - a.value) * ((t - a.at) / (b.at - a.at));
        if self.surround(t) {
            chord - ample_margin(a.value)
        } else {
            f64::NAN
        }
    }
}
