//! What a lane knows of a user's density: a fixed number of nodes, and walls.

use super::roof::Roof;
use crate::hull::{DEEP, STAIRS, ample_margin};
use crate::math::{max, min};
use crate::target::Domain;

/// A step of the search is at most this many times the nodes' spread, and more as a lane ages.
const GROWTH: f64 = 2.0;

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
    /// How many numbers its roof takes, beside the top.
    const ROOF_NUMBERS: usize;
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

    /// Where to look next, for these nodes that `with` made of `earlier`.
    fn guess(self, earlier: Self, step: Step) -> f64;

    fn fit(self, walls: Domain) -> Fit;

    fn roof_from(numbers: [f64; 8]) -> Roof;

    /// The squeeze, or NaN outside the nodes.
    fn squeeze(self, t: f64) -> f64;
}

/// A roof over some nodes.
#[derive(Debug, Clone, Copy)]
pub struct Fit {
    /// NaN unless the nodes bound the density, and none of them is too deep to be trusted.
    pub top: f64,
    pub roof: Roof,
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

    /// A point `wanted` past `from` in the direction of `sign`, or less. The log-density `rises`
    /// that way. Before a wall it goes halfway, or on to where the line is 1 below its top.
    #[inline(always)]
    pub fn beyond(self, from: f64, sign: f64, wanted: f64, spread: f64, rises: f64) -> f64 {
        let room = if sign < 0.0 {
            from - self.walls.0
        } else {
            self.walls.1 - from
        };
        let gap = if rises * room > 2.0 {
            1.0 / rises
        } else {
            self.varied(0.5 * room)
        };
        let most = if room < f64::INFINITY {
            room - max(gap, 1e-6 * room)
        } else {
            room
        };
        // `min` and `max` give their second argument if the first is NaN.
        let wanted = min(wanted, (GROWTH + 0.25 * self.age * self.age) * spread);
        from + sign * min(max(wanted, 0.1 * spread), most)
    }
}

/// What the check forgives between a value and the `best`. A deep value may be a stair or a floor,
/// and no roof leans on it.
#[inline(always)]
pub fn forgiven(value: f64, best: f64) -> f64 {
    let depth = best - value;
    ample_margin(best) + if depth > DEEP { STAIRS * depth } else { 0.0 }
}
