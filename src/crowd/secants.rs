//! Three nodes with no slopes, among them the highest point seen. Their two secants, extended,
//! bound the log-density.

use super::envelope::{Envelope, Tail};
use super::nodes::{Fit, LEVEL, Nodes, Point, Step, first_step, forgiven};
use crate::hull::{DEEP, ample_margin};
use crate::math::{exp_bound, max, min};
use crate::target::Domain;

/// The secant of a shorter gap, as a share of the nodes' spread, would magnify noise too much.
const SHORTEST_GAP: f64 = 1.0 / 32.0;
/// A node this many widths from the mode will do as the middle one.
const NEAR_MODE: f64 = 0.6;

/// The outer nodes are best this far below the middle one, and are too deep at `STEEP`.
const BEST_DROP: f64 = 0.6;
const STEEP: f64 = 3.0;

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
    let tail = Tail {
        edge: node.at,
        run: 1.0 / falls,
        height: exp_bound(node.value - top),
    };
    if (falls > 0.0) & (tail.area() < (wall - node.at).abs()) {
        tail
    } else {
        Tail::level(wall, 0.0)
    }
}

impl Secants {
    /// Whether the first two, and the last two, are so near each other that one is of no use.
    #[inline(always)]
    fn twins(self) -> (bool, bool) {
        let Self(a, b, c) = self;
        let near = 2.0 * SHORTEST_GAP * (c.at - a.at);
        (
            (b.at - a.at < near) & (b.value - c.value < STEEP),
            (c.at - b.at < near) & (b.value - a.value < STEEP),
        )
    }

    /// The guess for a highest node in the middle.
    #[inline(always)]
    fn guess_within(self, step: Step, to_mode: f64, variance: f64) -> f64 {
        let Self(a, b, c) = self;
        let (left, right) = (b.at - a.at, c.at - b.at);
        let (drop_a, drop_c) = (b.value - a.value, b.value - c.value);
        // How far each side would have to go for the best drop, if it were a parabola.
        let (to_left, to_right) = (
            left * (BEST_DROP / drop_a).sqrt(),
            right * (BEST_DROP / drop_c).sqrt(),
        );
        let tail = |best: f64, own: f64, room: f64| min(best - own, room);
        let (room_a, room_c) = (step.room(a.at, -1.0), step.room(c.at, 1.0));
        let (long_a, long_c) = (tail(to_left, left, room_a), tail(to_right, right, room_c));
        let is_steep = max(drop_a, drop_c) > STEEP;
        let is_long = !is_steep & (max(long_a, long_c) > 0.25 * (left + right));
        // A cliff on one side puts the parabola's mode on the other, however short that is.
        let (own, other) = if to_mode < 0.0 {
            (left, right)
        } else {
            (right, left)
        };
        let is_off_centre = to_mode * to_mode > NEAR_MODE * NEAR_MODE * variance;
        let climbs = is_off_centre & (4.0 * own > other);
        // Beside a cliff the parabolas creep, so an older search goes some way into the gap.
        let climb =
            max(to_mode.abs(), own * min(step.age * step.age / 256.0, 0.3)).copysign(to_mode);
        let goes_left = if is_long {
            long_a > long_c
        } else if is_steep & !is_off_centre {
            drop_a > drop_c
        } else {
            left > right
        };
        let (own, long, room) = if goes_left {
            (left, long_a, room_a)
        } else {
            (right, long_c, room_c)
        };
        let distance = if is_long {
            own + step.outwards(
                step.varied(min(long, variance.sqrt())),
                left + right,
                room,
                0.0,
            )
        } else if is_off_centre {
            step.varied(0.3 * own)
        } else {
            step.varied(min(max(to_left, to_right), 0.5 * own))
        };
        b.at + if climbs {
            climb
        } else if goes_left {
            -distance
        } else {
            distance
        }
    }

    /// The distance from the first node to the guess, when that node is the highest.
    #[inline(always)]
    fn guess_from_first(self, step: Step, to_mode: f64, variance: f64, rooms: (f64, f64)) -> f64 {
        let Self(a, b, c) = self;
        let (near, far) = ((b.at - a.at).abs(), (c.at - a.at).abs());
        let (drop_b, drop_c) = (a.value - b.value, a.value - c.value);
        let hugs_wall = (rooms.0 * drop_b < 0.5 * near) & (rooms.0 < 0.5 * far);
        let is_near_mode = to_mode * to_mode < variance;
        let uphill = if is_near_mode {
            variance.sqrt() - to_mode
        } else {
            -to_mode
        };
        let (wanted, room, rises) = if hugs_wall {
            (far * (1.5 / drop_c - 1.0), rooms.1, 0.0)
        } else {
            (uphill, rooms.0, drop_b / near)
        };
        let scale = if wanted < far { near } else { far };
        let outwards = step.outwards(wanted, scale, room, rises);
        if !hugs_wall {
            -outwards
        } else if (drop_c < 1.0) & (rooms.1 > far) {
            far + outwards
        } else if drop_b > 1.0 {
            step.varied(near * min(1.0 / drop_b, 0.5))
        } else {
            near + step.varied(min(near, 0.5 * (far - near)))
        }
    }
}

impl Nodes for Secants {
    const NONE: Self = Self(MISSING, MISSING, MISSING);
    const OPENING: usize = 2;
    const ENVELOPE_NUMBERS: usize = 6;
    const SNUG: f64 = 14.0;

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
        let (first_twins, last_twins) = self.twins();
        let has_twins = first_twins | last_twins;
        let drops_middle = if has_twins {
            first_twins & (best.at == a.at) | last_twins & (best.at == c.at)
        } else {
            drops_middle
        };
        let drops_first = if has_twins { first_twins } else { drops_first };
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

    #[inline(always)]
    fn opened_by(self, point: Point) -> Self {
        let (a, b) = in_order(self.0, point);
        Self(a, b, MISSING)
    }

    /// The second point goes where there is more room, and the third beyond the higher one.
    #[inline(always)]
    fn opening(self, (lower, upper): Domain) -> f64 {
        let (Self(a, b, _), best) = (self, higher(self.0, self.1).at);
        let (to_lower, to_upper) = (best - lower, upper - best);
        let (goes_left, length) = if b.value.is_nan() {
            (to_lower > to_upper, first_step(best, 1.0))
        } else {
            (best == a.at, b.at - a.at)
        };
        best + if goes_left {
            -min(length, 0.5 * to_lower)
        } else {
            min(length, 0.5 * to_upper)
        }
    }

    /// The best places are the mode, and one width either side of it.
    #[inline(always)]
    fn guess(self, _earlier: Self, step: Step) -> f64 {
        let Self(a, b, c) = self;
        let best = self.best();
        let (left, right) = (b.at - a.at, c.at - b.at);
        let (first, second) = ((b.value - a.value) / left, (c.value - b.value) / right);
        let variance = 0.5 * (left + right) / max(first - second, 0.0);
        let mode = a.at + 0.5 * left + first * variance;
        let (first_twins, last_twins) = self.twins();
        let (to_lower, to_upper) = (step.room(a.at, -1.0), step.room(c.at, 1.0));
        let (sign, mirrored, rooms) = if best.at == a.at {
            (1.0, self, (to_lower, to_upper))
        } else {
            (-1.0, Self(c, b, a), (to_upper, to_lower))
        };
        let from_end = best.at
            + sign * mirrored.guess_from_first(step, sign * (mode - best.at), variance, rooms);
        let within = self.guess_within(step, mode - b.at, variance);

        if c.value.is_nan() {
            self.opening(step.walls)
        } else if first_twins | last_twins {
            a.at + step.varied(0.5 * (left + right))
        } else if best.at == b.at {
            within
        } else {
            from_end
        }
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
            envelope: Envelope {
                lower: tail(a, falls_left, lower, top),
                upper: tail(c, falls_right, upper, top),
            },
            body: left / mean_height(a.value) + right / mean_height(c.value),
        }
    }

    #[inline(always)]
    fn envelope_from(n: [f64; 6]) -> Envelope {
        Envelope {
            lower: Tail {
                edge: n[0],
                run: n[1],
                height: n[4],
            },
            upper: Tail {
                edge: n[2],
                run: n[3],
                height: n[5],
            },
        }
    }

    #[inline(always)]
    fn are_level(self, _area: f64) -> bool {
        let Self(a, b, c) = self;
        max((a.value - b.value).abs(), (c.value - b.value).abs()) < LEVEL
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
