//! The one model of a value's error. The bounds are widened by it, and the check forgives no more.
//!
//! A value may be off by a *shared* part, which its neighbours have too, and by a part of its
//! *own*. A bound from a node must cover that node's error and the shared error of the point that
//! it is read at. The point's own part is left out: it stands for under 1e-12 of the mass, or for a
//! move of a few doubles.

use serde::{Deserialize, Serialize};

use crate::math::{exp_bound, max, min};
use crate::target::Node;

/// From this far below the top, formulas lose their digits or meet a floor, and at most 4e-11 of a
/// log-concave mass lies beyond.
pub const DEEP: f64 = 24.0;
/// Above this size a double has steps of 1/64, too coarse for the log-density near its mode.
pub const HUGE_VALUE: f64 = (1u64 << 46) as f64;
/// More noise than this hides the density's shape.
pub const MOST_NOISE: f64 = 0.1;

/// A formula such as log(1 - p) errs by a few units in the last place of the density's top.
const LEAST_DUST: f64 = 32.0 * f64::EPSILON;
/// Where such a formula ends as a staircase, it errs by up to 3% of the depth. This is twice that.
pub const STAIRS: f64 = 0.06;
/// Doubt rises by factors of 4, from too little to cost an evaluation in a billion draws.
const LEAST_DOUBT: f64 = 1.0 / 1024.0;
const MOST_DOUBT: f64 = 4.0;
/// The relative error of a slope.
const LEAST_TILT: f64 = 256.0 * f64::EPSILON;
const TILT_PER_DOUBT: f64 = 5e-8;
/// That with all the doubt, as `ample_margin` has.
pub const AMPLE_TILT: f64 = LEAST_TILT + TILT_PER_DOUBT * MOST_DOUBT;
/// A step down by more than this, to a deep node, may hide a floor or a change of shape.
const CLIFF: f64 = 2.0;

/// These fields are part of the stored format.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Allowance {
    /// The place and value of a high point, from which depths are measured.
    pub summit: (f64, f64),
    /// The multiple of ordinary rounding that has shown itself.
    pub doubt: f64,
    /// The same for the rounding of the argument.
    pub blur: f64,
    /// A measured error of the log-density.
    pub noise: f64,
    /// An error of the density itself, as a share of its top.
    pub dust: f64,
    /// Whether no bound may lean on the foot of a cliff.
    pub wary: bool,
}

impl Default for Allowance {
    fn default() -> Self {
        Self {
            summit: (0.0, f64::NEG_INFINITY),
            doubt: 0.0,
            blur: 0.0,
            noise: 0.0,
            dust: LEAST_DUST,
            wary: false,
        }
    }
}

/// Ordinary rounding. A naive sum of 100,000 terms is off by some hundred units in the last place,
/// and the constant covers such a sum whose total has been subtracted. Huge values get less room:
/// more would hide the density's shape.
#[inline(always)]
pub fn rounding(node: &Node) -> f64 {
    let ulp = f64::EPSILON * node.value.abs();
    2.5e-7 + min(256.0 * ulp, 0.005 + 2.0 * ulp)
}

/// The margin for a value with all the doubt. Lanes cannot learn how much they need, so their
/// bounds and their check both take this.
#[inline(always)]
pub fn ample_margin(value: f64) -> f64 {
    2.0 * MOST_DOUBT * rounding(&Node::new(0.0, value, 0.0))
}

impl Allowance {
    #[inline]
    pub fn depth(&self, node: &Node) -> f64 {
        max(self.summit.1 - node.value, 0.0)
    }

    #[inline]
    pub fn shared(&self, node: &Node) -> f64 {
        let size = node.value.abs();
        // Only a search that is still far from the mode meets huge values.
        let ulps = if size > HUGE_VALUE { 4096.0 } else { 2.0 };
        f64::EPSILON * ulps * (size + 16.0) + self.noise + self.doubt * rounding(node)
    }

    /// `slope` is about that of the log-density at the node.
    #[inline]
    pub fn own(&self, node: &Node, slope: f64) -> f64 {
        let depth = self.depth(node);
        let of_depth = min(self.dust * exp_bound(depth), STAIRS * depth);
        if self.blur == 0.0 {
            return of_depth;
        }
        // The argument is rounded, by the function or by a change of variable.
        let of_argument = (f64::EPSILON * node.at.abs() + node.grain) * slope.abs() + node.grain;
        of_depth + (self.blur * of_argument).min(1.0)
    }

    /// How far a bound from this node stands off from its value.
    #[inline]
    pub fn margin(&self, node: &Node, slope: f64) -> f64 {
        2.0 * self.shared(node) + self.own(node, slope)
    }

    /// The error of the node's slope. A derivative is often less precise than its function.
    #[inline]
    pub fn tilt(&self, node: &Node) -> f64 {
        // At the last doubles before a pole, it is the rounding of x that makes the slope.
        let of_grain = min(self.blur * node.grain, 0.5);
        let share = LEAST_TILT + self.noise + TILT_PER_DOUBT * self.doubt + of_grain;
        share * node.slope.abs() + of_grain
    }

    #[inline]
    pub fn is_cliff(&self, high: &Node, low: &Node) -> bool {
        self.depth(low) > DEEP && high.value - low.value > CLIFF
    }

    /// Whether it allows for an error that `other` does not.
    #[inline]
    pub fn exceeds(&self, other: &Self) -> bool {
        self.doubt > other.doubt
            || self.blur > other.blur
            || self.noise > other.noise
            || self.dust > other.dust
    }

    #[inline]
    pub fn raise_summit(&mut self, node: &Node) {
        if node.value > self.summit.1 {
            self.summit = (node.at, node.value);
        }
    }

    /// Ever wider allowances for rounding, up to the widest. Blur comes last, as beside a pole even
    /// a little of it costs many evaluations.
    pub fn ever_more_doubtful(self) -> impl Iterator<Item = Self> {
        let next = |level: f64| (4.0 * level).clamp(LEAST_DOUBT, MOST_DOUBT);
        std::iter::successors(Some(self), move |&last| {
            let mut wider = last;
            if last.doubt < MOST_DOUBT {
                wider.doubt = next(last.doubt);
            } else {
                wider.blur = next(last.blur);
            }
            (wider != last).then_some(wider)
        })
    }

    pub fn most_doubtful(self) -> Self {
        let (doubt, blur) = (MOST_DOUBT, MOST_DOUBT);
        Self {
            doubt,
            blur,
            ..self
        }
    }

    /// With whatever more has been measured for `other`. A formula that is noisy in one place gets
    /// all the doubt in the others.
    pub fn with_measurements_of(self, other: &Self) -> Self {
        Self {
            doubt: if other.noise > 0.0 {
                MOST_DOUBT
            } else {
                self.doubt
            },
            noise: self.noise.max(other.noise),
            dust: self.dust.max(other.dust),
            ..self
        }
    }

    /// Whether a stored allowance is one that the library could have made.
    pub fn is_sound(&self) -> bool {
        (self.summit.0.is_finite() && self.summit.1.is_finite())
            && (0.0..=MOST_DOUBT).contains(&self.doubt)
            && (0.0..=MOST_DOUBT).contains(&self.blur)
            && (0.0..=MOST_NOISE).contains(&self.noise)
            && (LEAST_DUST..1e-9).contains(&self.dust)
    }
}
