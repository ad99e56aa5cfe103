//! Lines in log space, and the exponential pieces under them.

use crate::math::{clamp, exp_m1, ln_1p, scaled_exp};

/// Kept by a point on it: an intercept at zero would lose digits far from zero.
#[derive(Debug, Clone, Copy)]
pub struct Line {
    pub at: f64,
    pub value: f64,
    pub slope: f64,
}

impl Line {
    /// The logarithm of zero.
    pub const NOTHING: Self = Self {
        at: 0.0,
        value: f64::NEG_INFINITY,
        slope: 0.0,
    };

    #[inline]
    pub fn height(&self, t: f64) -> f64 {
        self.value + self.slope * (t - self.at)
    }

    /// Where the envelope changes from `left` to `right`. Both lines bound the density, so any
    /// point between their nodes is valid. A line from a deep node is imprecise where it has risen
    /// to meet the other, so rounding is made to shorten it.
    #[inline]
    pub fn crossing(left: &Self, right: &Self) -> f64 {
        let (deep, high, sign) = if left.value < right.value {
            (left, right, 1.0)
        } else {
            (right, left, -1.0)
        };
        let climb = high.height(deep.at) - deep.value;
        let distance = climb / (left.slope - right.slope) * (1.0 - 1024.0 * f64::EPSILON);
        if distance.is_nan() {
            return deep.at;
        }
        let mut crossing = deep.at + sign * distance;
        if (deep.slope * crossing).abs() > 1e6 && deep.slope.abs() > high.slope.abs() {
            crossing = if sign > 0.0 {
                crossing.next_down()
            } else {
                crossing.next_up()
            };
        }
        clamp(crossing, left.at, right.at)
    }
}

/// The region under exp(line) between two points. It is measured from its higher end.
#[derive(Debug, Clone, Copy)]
pub struct Piece {
    pub left: f64,
    pub right: f64,
    pub slope: f64,
    /// Kept, since choosing it by the slope is a branch that is often mispredicted.
    higher_end: f64,
    /// The logarithm of the height there.
    pub peak: f64,
    /// The area over the peak height.
    length: f64,
    /// The lower end's height over the higher end's, less one.
    shortfall: f64,
}

/// A piece that falls by less than this is flat to the last digit.
const FLAT: f64 = 1e-17;

impl Piece {
    pub fn empty(at: f64) -> Self {
        Self {
            left: at,
            right: at,
            slope: 0.0,
            higher_end: at,
            peak: f64::NEG_INFINITY,
            length: 0.0,
            shortfall: 0.0,
        }
    }

    pub fn unbounded(left: f64, right: f64) -> Self {
        Self {
            right,
            peak: f64::INFINITY,
            length: f64::INFINITY,
            ..Self::empty(left)
        }
    }

    #[inline]
    pub fn new(line: &Line, left: f64, right: f64) -> Self {
        if left >= right {
            return Self::empty(left);
        }
        let higher_end = if line.slope > 0.0 { right } else { left };
        let rise = line.slope * (higher_end - line.at);
        // A long extrapolation is lifted by its rounding error, to stay an upper bound.
        let lift = f64::EPSILON * rise.abs() * (4.0 + rise.abs()).min(512.0);
        let peak = line.value + (rise + lift);
        let fall = line.slope.abs() * (right - left);
        if peak.is_nan() || peak == f64::INFINITY || fall.is_nan() {
            return Self::unbounded(left, right);
        }
        let shortfall = exp_m1(-fall);
        Self {
            left,
            right,
            slope: line.slope,
            higher_end,
            peak,
            length: if fall < FLAT {
                right - left
            } else {
                -shortfall / line.slope.abs()
            },
            shortfall,
        }
    }

    #[inline]
    fn line(&self) -> Line {
        Line {
            at: self.higher_end,
            value: self.peak,
            slope: self.slope,
        }
    }

    pub fn clipped(&self, left: f64, right: f64) -> Self {
        Self::new(&self.line(), self.left.max(left), self.right.min(right))
    }

    /// Its heights in units of e^reference, to a positive `power`.
    pub fn raised_to(&self, power: f64, reference: f64) -> Self {
        let Line { at, value, slope } = self.line();
        Self::new(
            &Line {
                at,
                value: power * (value - reference),
                slope: power * slope,
            },
            self.left,
            self.right,
        )
    }

    /// In units of e^reference.
    #[inline]
    pub fn area(&self, reference: f64) -> f64 {
        if self.length == 0.0 {
            0.0
        } else {
            scaled_exp(self.length, self.peak - reference)
        }
    }

    #[inline]
    pub fn log_height(&self, t: f64) -> f64 {
        self.line().height(t)
    }

    /// The point with the fraction `u` of the area between it and the higher end.
    #[inline]
    pub fn invert(&self, u: f64) -> f64 {
        self.after_fall(u, -ln_1p(self.loss(u)))
    }

    /// The height at that point, over the peak's, less one.
    #[inline(always)]
    pub fn loss(&self, u: f64) -> f64 {
        u * self.shortfall
    }

    /// `invert`, given how far the logarithm has fallen there.
    #[inline(always)]
    pub fn after_fall(&self, u: f64, fall: f64) -> f64 {
        let distance = if self.shortfall > -FLAT {
            u * self.length
        } else {
            fall / self.slope.abs()
        };
        // Subtracting from zero gives a positive zero for a flat piece, which runs from the left.
        let t = self.higher_end + distance.copysign(0.0 - self.slope);
        clamp(t, self.left, self.right)
    }

    /// The point with the fraction `u` of the area to its left.
    pub fn quantile(&self, u: f64) -> f64 {
        self.invert(if self.slope > 0.0 { 1.0 - u } else { u })
    }
}
