//! What a lane knows of a user's density: a fixed number of nodes, and walls.

use super::envelope::Envelope;
use crate::hull::{DEEP, STAIRS, ample_margin};
use crate::math::{max, min};
use crate::target::Domain;

/// A step of the search is at most this many times the nodes' spread, and more as a lane ages.
const GROWTH: f64 = 2.0;

/// A smaller change may be the unevenness of a floor, whose convexity the check cannot see.
pub const LEVEL: f64 = 0.01;

/// An evaluated point. One that is missing has a value of NaN, which fails every comparison.
#[derive(Debug, Clone, Copy)]
pub struct Point {
    pub at: f64,
    pub value: f64,
    pub slope: f64,
}

/// The nodes of one lane, with or without slopes. Every method is a straight run of arithmetic.
pub trait Nodes: Copy {
    /// No node yet.
    const NONE: Self;
    /// So many nodes give no envelope, and are found before the density takes a lane.
    const OPENING: usize;
    /// How many numbers its envelope takes, beside the top.
    const ENVELOPE_NUMBERS: usize;
    /// The most `Fit::looseness` that is worth proposing from.
    const SNUG: f64;

    fn from_numbers(numbers: [f64; 6]) -> Self;

    fn numbers(self) -> [f64; 6];

    /// The nodes, in order. Some may be missing.
    fn points(self) -> [Point; 3];

    /// The highest, or a missing one if there is none.
    fn best(self) -> Point;

    /// Whether no concave function has these values, even with the margin that the bounds allow.
    /// `point` has a finite value.
    fn clash_with(self, point: Point) -> bool;

    /// Whether `t` is between two nodes.
    fn surround(self, t: f64) -> bool;

    /// The nodes with `point` in place of one. Its value is finite.
    fn with(self, point: Point) -> Self;

    /// `with`, for fewer than `OPENING` nodes.
    fn opened_by(self, point: Point) -> Self;

    /// Where to look next, with no more than `OPENING` nodes.
    fn opening(self, walls: Domain) -> f64;

    /// Where to look next, for these nodes that `with` made of `earlier`.
    fn guess(self, earlier: Self, step: Step) -> f64;

    fn fit(self, walls: Domain) -> Fit;

    fn envelope_from(numbers: [f64; 6]) -> Envelope;

    /// Whether the log-density is the same at all of them, as far as an envelope of this `area`
    /// reaches.
    fn are_level(self, area: f64) -> bool;

    /// The squeeze, or NaN outside the nodes.
    fn squeeze(self, t: f64) -> f64;
}

/// An envelope over some nodes.
#[derive(Debug, Clone, Copy)]
pub struct Fit {
    /// NaN unless the nodes bound the density, and none of them is too deep to be trusted.
    pub top: f64,
    pub envelope: Envelope,
    /// A length over which the density is known to be near its highest node.
    pub body: f64,
}

/// What limits a step of the search.
#[derive(Debug, Clone, Copy)]
pub struct Step {
    pub walls: Domain,
    /// The rounds since the lane's last draw.
    pub age: f64,
    /// A uniform, which keeps the search from going round in a cycle.
    pub jitter: f64,
}

impl Step {
    /// The scale of the density, varied by a tenth either way.
    #[inline(always)]
    pub fn varied(self, scale: f64) -> f64 {
        scale * (0.9 + 0.2 * self.jitter)
    }

    /// The distance from `from` to the wall in the direction of `sign`.
    #[inline(always)]
    pub fn room(self, from: f64, sign: f64) -> f64 {
        if sign < 0.0 {
            from - self.walls.0
        } else {
            self.walls.1 - from
        }
    }

    /// How far to go beyond the nodes, where the log-density `rises` so steeply: as `wanted`, if
    /// that is not NaN and suits their `spread`. Before a wall it is about halfway, or on to where
    /// the line is 1 below its top, which is tried less often as the search goes on.
    #[inline(always)]
    pub fn outwards(self, wanted: f64, spread: f64, room: f64, rises: f64) -> f64 {
        let is_bold = self.age * self.jitter < 2.0;
        let share = min(
            1.0 / max(if is_bold { rises * room } else { 0.0 }, 0.0),
            self.varied(0.5),
        );
        let most = min(
            room * (1.0 - max(share, 1e-6)),
            (GROWTH + 0.5 * self.age * self.age) * spread,
        );
        // `min` gives its second argument if the first is NaN.
        min(
            max((0.25 + self.age * self.age / 64.0) * spread, wanted),
            most,
        )
    }
}

/// The first step from `at`, of this `length` unless doubles are coarser there.
#[inline(always)]
pub fn first_step(at: f64, length: f64) -> f64 {
    max(1e-7 * at.abs(), length)
}

/// What the check forgives between a value and the `best`. A deep value may be a stair or a floor,
/// and no envelope leans on it.
#[inline(always)]
pub fn forgiven(value: f64, best: f64) -> f64 {
    let depth = best - value;
    ample_margin(best) + if depth > DEEP { STAIRS * depth } else { 0.0 }
}
