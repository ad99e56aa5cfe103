//! Log-densities about their centre, the mode of the truncated density.
//!
//! Each is a concave function of a dimensionless u, zero at u = 0. Most are written as
//! `tilt * u` less some convex terms that start flat. The tilt is zero unless the truncation cuts
//! the mode off, and then it points out of the domain. So no term cancels another, however large
//! the parameters or far the tail.

use super::beta::{Poles, Sigmoid};
use super::extreme::Weibull;
use super::laplace::{Tent, Vault};
use super::normal::Parabola;
use super::powers::{Exponentials, Power, Powers};
use super::student::LogCosh;
use crate::math::{clamp, ln_1p, min};

/// Up to this, e^u is a double with room to spare.
pub const FARTHEST_EXPONENT: f64 = 700.0;
/// Under a larger weight, e^u has long ended the density by then.
pub const LEAST_LANE_WEIGHT: f64 = 1e-280;

/// Roughly how far u goes, to the left and to the right, for the value to fall by 1. Tangents
/// there and at the mode make the best envelope of three.
pub type Reach = (f64, f64);

/// The most numbers that describe a curve.
pub const MOST_NUMBERS: usize = 5;

/// A struct of doubles, as it is kept in columns.
pub trait Numbers {
    const COUNT: usize;

    fn numbers(&self) -> [f64; MOST_NUMBERS];

    fn from_numbers(numbers: [f64; MOST_NUMBERS]) -> Self;
}

macro_rules! numbers {
    ($curve:ident: $($field:ident)*) => {
        impl super::shape::Numbers for $curve {
            const COUNT: usize = <[&str]>::len(&[$(stringify!($field)),*]);

            #[inline(always)]
            fn numbers(&self) -> [f64; super::shape::MOST_NUMBERS] {
                let mut all = [0.0; super::shape::MOST_NUMBERS];
                all[..Self::COUNT].copy_from_slice(&[$(self.$field),*]);
                all
            }

            #[inline(always)]
            fn from_numbers([$($field,)* ..]: [f64; super::shape::MOST_NUMBERS]) -> Self {
                Self { $($field),* }
            }
        }
    };
}
pub(super) use numbers;

pub trait Curve: Into<Shape> + Numbers + Copy {
    /// The value and the slope. Either may be infinite or NaN where the density has vanished.
    fn at(&self, u: f64) -> (f64, f64);

    /// The value alone, for a curve that can use `x` to keep digits which u has lost.
    fn value_at(&self, u: f64, _x: f64) -> f64 {
        self.at(u).0
    }

    /// This sets the unit of t, in which stored samplers keep their nodes, so it must never change.
    fn reach(&self) -> Reach;

    /// Where the tangents of a lane's envelope touch: the `reach`, or something quicker.
    #[inline(always)]
    fn contacts(&self) -> Reach {
        self.reach()
    }

    /// `at` with no call in it, if the curve `suits_lanes`. It may differ where the density has
    /// vanished.
    #[inline(always)]
    fn in_lane(&self, u: f64) -> (f64, f64) {
        self.at(u)
    }

    /// `in_lane`, but the value may be somewhat too high, if that is quicker.
    #[inline(always)]
    fn tangent(&self, u: f64) -> (f64, f64) {
        self.in_lane(u)
    }

    #[inline(always)]
    fn suits_lanes(&self) -> bool {
        true
    }
}

macro_rules! shapes {
    ($($curve:ident),*) => {
        #[derive(Debug, Clone, Copy)]
        pub enum Shape {
            $($curve($curve)),*
        }

        impl Shape {
            #[inline(always)]
            pub fn at(&self, u: f64) -> (f64, f64) {
                match self {
                    $(Self::$curve(curve) => curve.at(u)),*
                }
            }

            pub fn value_at(&self, u: f64, x: f64) -> f64 {
                match self {
                    $(Self::$curve(curve) => curve.value_at(u, x)),*
                }
            }
        }

        $(impl From<$curve> for Shape {
            fn from(curve: $curve) -> Self {
                Self::$curve(curve)
            }
        })*
    };
}

shapes!(
    Parabola,
    Tent,
    Vault,
    Power,
    Powers,
    Exponentials,
    Weibull,
    Poles,
    Sigmoid,
    LogCosh
);

/// The `slope` at `centre`, which rounding must not turn away from the untruncated `mode`.
#[inline(always)]
pub fn tilt_towards(mode: f64, centre: f64, slope: f64) -> f64 {
    if centre < mode {
        clamp(slope, 0.0, f64::INFINITY)
    } else if centre > mode {
        clamp(slope, f64::NEG_INFINITY, 0.0)
    } else {
        0.0
    }
}

/// The reach once `tilt * u` is added. A tilt that overflowed leaves none.
#[inline(always)]
pub fn tilted((left, right): Reach, tilt: f64) -> Reach {
    let most = if tilt.is_finite() {
        1.0 / tilt.abs()
    } else {
        0.0
    };
    let (left_most, right_most) = (
        if tilt <= 0.0 { left } else { most },
        if tilt >= 0.0 { right } else { most },
    );
    if most == 0.0 {
        (0.0, 0.0)
    } else {
        (min(left, left_most), min(right, right_most))
    }
}

/// The reach of `weight` times a term that starts as u^2 / 2 and ends with slope 1.
#[inline(always)]
pub fn ramp_reach(weight: f64) -> f64 {
    let inverse = 1.0 / weight;
    (2.0 * inverse).sqrt() + 0.7 * inverse
}

/// The reach of `weight` (e^u - 1 - u) to the right.
#[inline(always)]
pub fn cliff_reach(weight: f64) -> f64 {
    ln_1p(cliff_growth(weight))
}

/// e^u - 1 there.
#[inline(always)]
pub fn cliff_growth(weight: f64) -> f64 {
    let inverse = 1.0 / weight;
    (2.0 * inverse).sqrt() + inverse
}
