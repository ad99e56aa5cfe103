//! Log-densities about their centre, the mode of the truncated density.
//!
//! Each is a concave function of a dimensionless u, zero at u = 0. Most are written as
//! `tilt * u` less some convex terms that start flat. The tilt is zero unless the truncation cuts
//! the mode off, and then it points out of the domain. So no term cancels another, however large
//! the parameters or far the tail.

use super::beta::{Poles, Sigmoid};
use super::extreme::Weibull;
use super::gamma::{Exponentials, Powers};
use super::laplace::{Tent, Vault};
use super::normal::Parabola;
use super::student::LogCosh;
use crate::math::{clamp, ln_1p};

/// Roughly how far u goes, to the left and to the right, for the value to fall by 1. Tangents
/// there and at the mode make the best envelope of three.
pub type Reach = (f64, f64);

pub trait Curve: Into<Shape> {
    /// The value and the slope. Either may be infinite or NaN where the density has vanished.
    fn at(&self, u: f64) -> (f64, f64);

    /// The value alone, for a curve that can use `x` to keep digits which u has lost.
    fn value_at(&self, u: f64, _x: f64) -> f64 {
        self.at(u).0
    }

    fn reach(&self) -> Reach;
}

macro_rules! shapes {
    ($($curve:ident),*) => {
        #[derive(Debug, Clone, Copy)]
        pub enum Shape {
            $($curve($curve)),*
        }

        impl Shape {
            #[inline]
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
    Powers,
    Exponentials,
    Weibull,
    Poles,
    Sigmoid,
    LogCosh
);

/// The `slope` at `centre`, which rounding must not turn away from the untruncated `mode`.
#[inline]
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
#[inline]
pub fn tilted((left, right): Reach, tilt: f64) -> Reach {
    if tilt == 0.0 {
        (left, right)
    } else if !tilt.is_finite() {
        (0.0, 0.0)
    } else if tilt > 0.0 {
        (left.min(1.0 / tilt), right)
    } else {
        (left, right.min(-1.0 / tilt))
    }
}

/// The reach of `weight` times a term that starts as u^2 / 2 and ends with slope 1.
#[inline]
pub fn ramp_reach(weight: f64) -> f64 {
    let inverse = 1.0 / weight;
    (2.0 * inverse).sqrt() + 0.7 * inverse
}

/// The reach of `weight` (e^u - 1 - u) to the right.
#[inline]
pub fn cliff_reach(weight: f64) -> f64 {
    let inverse = 1.0 / weight;
    let growth = (2.0 * inverse).sqrt() + inverse;
    if growth.is_finite() {
        ln_1p(growth)
    } else {
        growth
    }
}

/// sqrt(a^2 + b^2), by the slow and careful way only where the squares leave the doubles.
#[inline]
pub fn hypot(a: f64, b: f64) -> f64 {
    let square = a * a + b * b;
    if (1e-290..f64::MAX).contains(&square) {
        square.sqrt()
    } else {
        libm::hypot(a, b)
    }
}
