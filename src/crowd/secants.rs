//! Three nodes with no slopes, among them the highest point seen. Their two secants, extended, bound
//! the log-density.

use super::nodes::{Fit, Nodes, Point, Step, forgiven};
use super::roof::{Roof, Tail};
use crate::hull::{DEEP, ample_margin};
use crate::math::{exp, max, min};
use crate::target::Domain;

/// The secant of a shorter gap, as a share of the nodes' spread, would magnify noise too much.
const SHORTEST_GAP: f64 = 1.0 / 32.0;
/// A node this many widths from the mode will do as the middle one.
const NEAR_MODE: f64 = 0.6;

const MISSING: Point = Point {
    at: f64::INFINITY,
    value: f64::NAN,
    slope: f64::NAN,
};

/// In order, with the missing ones last.
#[derive(Debug, Clone, Copy)]
pub struct Secants(Point, Point, Point);

/// Whether `b` is below the chord of the others.
#[inline(always)]
fn dips(a: Point, b: Point, c: Point, best: f64) -> bool {
    let dip = (c.at - b.at) * (a.value - b.value) + (b.at - a.at) * (c.value - b.value);
    dip > forgiven(b.value, best) * (c.at - a.at)
}

#[inline(always)]
fn in_order(a: Point, b: Point) -> (Point, Point) {
    if a.at > b.at { (b, a) } else { (a, b) }
}

#[inline(always)]
fn higher(a: Point, b: Point) -> Point {
    if b.value > a.value { b } else { a }
}

/// The tail from an outer `node`, where the log-density `falls` outwards, or the flat way to the
/// `wall` if that has less area.
#[inline(always)]
fn tail(node: Point, falls: f64, wall: f64, top: f64) -> Tail {
    let (run, drop) = (1.0 / falls, top - node.value);
    let area = run * exp(-drop);
    if (falls > 0.0) & (area < (wall - node.at).abs()) {
        Tail {
            edge: node.at,
            run,
            drop,
            area,
        }
    } else {
        Tail::level(wall, 0.0)
    }
}

impl Nodes for Secants {
    const NONE: Self = Self(MISSING, MISSING, MISSING);
    const ROOF_NUMBERS: usize = 8;
    const SNUG: f64 = 7.0;

    #[inline(always)]
    fn from_numbers(n: [f64; 6]) -> Self {
        Self(
            Point {
                at: n[0],
                value: n[1],
                ..MISSING
            },
            Point {
                at: n[2],
                value: n[3],
                ..MISSING
            },
            Point {
                at: n[4],
                value: n[5],
                ..MISSING
            },
        )
    }

    #[inline(always)]
    fn numbers(self) -> [f64; 6] {
        let Self(a, b, c) = self;
        [a.at, a.value, b.at, b.value, c.at, c.value]
    }

    fn points(self) -> [Point; 3] {
        [self.0, self.1, self.2]
    }

    #[inline(always)]
    fn best(self) -> Point {
        higher(higher(self.0, self.1), self.2)
    }

    #[inline(always)]
    fn clash_with(self, point: Point) -> bool {
        let best = max(self.best().value, point.value);
        let (a, rest) = in_order(self.0, point);
        let (b, rest) = in_order(self.1, rest);
        let (c, d) = in_order(self.2, rest);
        dips(a, b, c, best) | dips(b, c, d, best)
    }

    #[inline(always)]
    fn surround(self, t: f64) -> bool {
        let Self(a, b, c) = self;
        (a.at <= t) & ((t <= b.at) & !b.value.is_nan() | (t <= c.at) & !c.value.is_nan())
    }

    /// Keeps the highest, and one on each side of it if it can.
    #[inline(always)]
    fn with(self, point: Point) -> Self {
        let Self(a, b, c) = self;
        let best = self.best();
        let is_lower = point.value <= best.value;
        let (on_first, on_last) = (is_lower & (best.at == a.at), is_lower & (best.at == c.at));
        let is_left = point.at < b.at;
        let drops_middle = on_first & (point.at > c.at) | on_last & (point.at < a.at);
        let drops_first = if is_lower {
            on_last | !on_first & is_left
        } else {
            !is_left
        };
        let (first, second) = if c.value.is_nan() {
            (a, b)
        } else if drops_middle {
            (a, c)
        } else if drops_first {
            (b, c)
        } else {
            (a, b)
        };
        let (a, rest) = in_order(first, point);
        let (b, c) = in_order(second, rest);
        Self(a, b, c)
    }

    /// The best places are the mode, and one width either side of it.
    #[inline(always)]
    fn guess(self, _earlier: Self, step: Step) -> f64 {
        let Self(a, b, c) = self;
        let best = self.best();
        let (left, right) = (b.at - a.at, c.at - b.at);
        let (first, second) = ((b.value - a.value) / left, (c.value - b.value) / right);
        let variance = 0.5 * (left + right) / max(first - second, 0.0);
        let (mode, width) = (
            a.at + 0.5 * left + first * variance,
            step.varied(variance.sqrt()),
        );
        let (is_first, is_middle) = (best.at == a.at, (best.at == b.at) & !c.value.is_nan());

        // A distance z, in widths, is as bad as z + 1 / z is large.
        let is_left_worse = (left * left + variance) * right > (right * right + variance) * left;
        let is_centred = (mode - best.at).abs() < NEAR_MODE * width;
        let (to_lower, to_upper) = (best.at - step.walls.0, step.walls.1 - best.at);
        let spread = if c.value.is_nan() { left } else { left + right };
        // Against a wall, what is left to mend is on the other side.
        let (room, rises) = if is_first {
            (to_lower, -first)
        } else if c.value.is_nan() {
            (to_upper, first)
        } else {
            (to_upper, second)
        };
        let hugs_wall = !is_middle & (room * rises < 0.5) & (room < 0.5 * spread);
        let goes_left = if b.value.is_nan() {
            to_lower > to_upper
        } else if is_middle {
            if is_centred {
                is_left_worse
            } else {
                mode < best.at
            }
        } else {
            let mode_is_inside = (a.at < mode) & (mode < c.at) & !is_centred;
            is_first != (hugs_wall | mode_is_inside)
        };
        let sign = if goes_left { -1.0 } else { 1.0 };
        let is_uphill = !is_middle & (goes_left == is_first);
        let to_mode = sign * (mode - best.at);
        // On a straight slope, the way down is as far as it takes to fall by 1 or so.
        let downhill = min(width, step.varied(1.5 / rises.abs()));
        let wanted = if b.value.is_nan() {
            max(1e-7 * best.at.abs(), 1.0)
        } else if c.value.is_nan() {
            left
        } else if hugs_wall {
            downhill
        } else if is_centred {
            to_mode + width
        } else if to_mode > 0.0 {
            to_mode
        } else {
            f64::INFINITY
        };
        let rises = if is_uphill { rises } else { 0.0 };
        let least = if is_uphill { spread } else { wanted };
        let scale = if b.value.is_nan() {
            wanted
        } else {
            min(least, spread)
        };
        step.beyond(best.at, sign, wanted, scale, rises)
    }

    /// The top spans the nodes, and is the most that either secant reaches over the other's gap, or
    /// on its way up to a wall.
    #[inline(always)]
    fn fit(self, (lower, upper): Domain) -> Fit {
        let Self(a, b, c) = self;
        let (best, left, right) = (self.best().value, b.at - a.at, c.at - b.at);
        let (margin, per_left, per_right) = (ample_margin(best), 1.0 / left, 1.0 / right);
        let (drop_a, drop_c) = (b.value - a.value, b.value - c.value);
        let (falls_left, falls_right) =
            ((drop_a - margin) * per_left, (drop_c - margin) * per_right);
        let rise = max(
            (drop_a + margin) * per_left * right,
            (drop_c + margin) * per_right * left,
        );
        let at_lower = a.value - falls_left * (a.at - lower);
        let at_upper = c.value - falls_right * (upper - c.at);
        let top = max(b.value + rise, best);
        let top = if falls_left > 0.0 {
            top
        } else {
            max(top, at_lower)
        };
        let top = if falls_right > 0.0 {
            top
        } else {
            max(top, at_upper)
        };
        let is_sound = (top - min(a.value, c.value) < DEEP)
            & (min(left, right) > SHORTEST_GAP * (left + right));
        let mean_height = |other: f64| 1.0 + (best - 0.5 * (b.value + other));
        Fit {
            top: if is_sound { top + margin } else { f64::NAN },
            roof: Roof {
                lower: tail(a, falls_left, lower, top),
                upper: tail(c, falls_right, upper, top),
            },
            body: left / mean_height(a.value) + right / mean_height(c.value),
        }
    }

    #[inline(always)]
    fn roof_from(n: [f64; 8]) -> Roof {
        Roof {
            lower: Tail {
                edge: n[0],
                run: n[1],
                drop: n[4],
                area: n[5],
            },
            upper: Tail {
                edge: n[2],
                run: n[3],
                drop: n[6],
                area: n[7],
            },
        }
    }

    #[inline(always)]
    fn squeeze(self, t: f64) -> f64 {
        let Self(a, b, c) = self;
        let other = if t < b.at { a } else { c };
        let chord = b.value + (other.value - b.value) * ((t - b.at) / (other.at - b.at));
        if (a.at <= t) & (t <= c.at) {
            chord - ample_margin(b.value)
        } else {
            f64::NAN
        }
    }
}
