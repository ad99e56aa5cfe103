//! Two nodes with their tangents: one where the log-density rises, and one where it does not.

use super::nodes::{Fit, Nodes, Point, Step, forgiven};
use super::roof::{Roof, Tail};
use crate::hull::{AMPLE_TILT, DEEP, ample_margin};
use crate::math::{max, min};
use crate::target::Domain;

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
    const ROOF_NUMBERS: usize = 4;
    const SNUG: f64 = 14.0;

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

    /// The best places are one width either side of the mode.
    #[inline(always)]
    fn guess(self, earlier: Self, step: Step) -> f64 {
        let (a, b) = (self.rising, self.falling);
        let (has_a, has_b) = (is_present(a), is_present(b));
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

        // A distance z from the mode, in widths, is as bad as z + 1 / z is large.
        let (left, right) = (mode - a.at, b.at - mode);
        let is_left_worse =
            (left * left + width * width) * right > (right * right + width * width) * left;
        let goes_left = !has_a | has_b & is_left_worse;
        let sign = if goes_left { -1.0 } else { 1.0 };
        let from = if (goes_left & has_a) | !has_b { a } else { b };
        let target = mode + sign * width;
        let wanted = sign * (target - from.at);
        let (wanted, spread) = if spread > 0.0 {
            (
                if (wanted > 0.0) | has_a & has_b {
                    wanted
                } else {
                    f64::INFINITY
                },
                spread,
            )
        } else {
            let first_step = max(1e-7 * from.at.abs(), 1.0 + min(from.slope.abs(), 1.0));
            (first_step, first_step)
        };
        let outwards = step.beyond(from.at, sign, wanted, spread, sign * from.slope);
        let inwards = if self.surround(target) {
            target
        } else {
            a.at + step.varied(0.5 * spread)
        };
        if has_a & has_b & !(wanted > 0.0) {
            inwards
        } else {
            outwards
        }
    }

    /// The tails are the tangents, which meet at the top. A side with no tangent, or with a wall that
    /// is nearer than the tangent's run, is flat.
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
            top: if is_sound & !(gap <= 0.0) {
                top
            } else {
                f64::NAN
            },
            roof: Roof { lower, upper },
            body: if has_both {
                gap / (1.0 + fall)
            } else {
                (peak - best.at).abs()
            },
        }
    }

    #[inline(always)]
    fn roof_from([left, left_run, right, right_run, ..]: [f64; 8]) -> Roof {
        Roof::level([left, left_run, right, right_run])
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
