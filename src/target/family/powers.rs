//! The curves of the gamma and its kin, in x and in ln x.

use super::recipe::Plan;
use super::shape::{
    Curve, FARTHEST_EXPONENT, LEAST_LANE_WEIGHT, Reach, cliff_growth, cliff_reach, numbers,
    ramp_reach, tilted,
};
use crate::math::{
    exp_excess, exp_m1, ln_1p, ln_excess, ln_excess_bound, ln_excess_in_lane, min, rough_ln_1p,
    scaled_exp,
};

/// tilt u + power (ln(1 + u) - u), with x = centre (1 + u): `Powers` for the gamma alone, in fewer
/// steps.
#[derive(Debug, Clone, Copy)]
pub struct Power {
    pub centre: f64,
    pub tilt: f64,
    pub power: f64,
}

numbers!(Power: centre tilt power);

impl Power {
    #[inline(always)]
    fn with_excess(&self, u: f64, excess: f64) -> (f64, f64) {
        (
            self.power * excess + u * self.tilt,
            self.tilt - self.power * (u / (1.0 + u)),
        )
    }
}

impl Curve for Power {
    #[inline]
    fn at(&self, u: f64) -> (f64, f64) {
        self.with_excess(u, ln_excess(u, 1.0 + u))
    }

    #[inline(always)]
    fn in_lane(&self, u: f64) -> (f64, f64) {
        self.with_excess(u, ln_excess_in_lane(u, 1.0 + u))
    }

    #[inline(always)]
    fn tangent(&self, u: f64) -> (f64, f64) {
        self.with_excess(u, ln_excess_bound(u))
    }

    fn value_at(&self, u: f64, x: f64) -> f64 {
        self.with_excess(u, ln_excess(u, x / self.centre)).0
    }

    #[inline(always)]
    fn reach(&self) -> Reach {
        let width = (2.0 / self.power).sqrt();
        tilted(
            (width / (1.0 + 0.5 * width), width * (1.0 + 0.35 * width)),
            self.tilt,
        )
    }
}

/// tilt u + power (ln(1 + u) - u) - inverse u^2 / (1 + u) - square u^2, with x = centre (1 + u).
#[derive(Debug, Clone, Copy)]
pub struct Powers {
    pub centre: f64,
    pub tilt: f64,
    pub power: f64,
    pub inverse: f64,
    pub square: f64,
}

numbers!(Powers: centre tilt power inverse square);

impl Powers {
    #[inline(always)]
    fn with_ratio(&self, u: f64, ratio: f64, excess: f64) -> (f64, f64) {
        let share = u / ratio;
        let (inverse, square) = (self.inverse * share, self.square * u);
        let value = self.power * excess + u * (self.tilt - inverse - square);
        let slope = self.tilt - self.power * share - inverse * (2.0 - share) - 2.0 * square;
        (value, slope)
    }

    #[inline(always)]
    pub fn plan(self) -> Plan<Self> {
        Plan::in_x(self, self.centre, self.centre)
    }
}

impl Curve for Powers {
    #[inline(always)]
    fn at(&self, u: f64) -> (f64, f64) {
        self.with_ratio(u, 1.0 + u, ln_excess(u, 1.0 + u))
    }

    #[inline(always)]
    fn in_lane(&self, u: f64) -> (f64, f64) {
        self.with_ratio(u, 1.0 + u, ln_excess_in_lane(u, 1.0 + u))
    }

    #[inline(always)]
    fn tangent(&self, u: f64) -> (f64, f64) {
        self.with_ratio(u, 1.0 + u, ln_excess_bound(u))
    }

    fn value_at(&self, u: f64, x: f64) -> f64 {
        let ratio = x / self.centre;
        self.with_ratio(u, ratio, ln_excess(u, ratio)).0
    }

    #[inline(always)]
    fn reach(&self) -> Reach {
        let steepness = (0.5 * self.power + self.inverse + self.square).sqrt();
        let mut right = 1.0 / steepness + 0.7 / (self.power + self.inverse);
        if self.square > 0.0 {
            right = right.min(1.0 / self.square.sqrt());
        }
        tilted((1.0 / (steepness + 0.5), right), self.tilt)
    }
}

/// tilt u - rising (e^u - 1 - u) - falling (e^-u - 1 + u) - square (e^u - 1)^2
#[derive(Debug, Clone, Copy, Default)]
pub struct Exponentials {
    pub tilt: f64,
    pub rising: f64,
    pub falling: f64,
    pub square: f64,
}

numbers!(Exponentials: tilt rising falling square);

impl Exponentials {
    /// Where e^|u| overflows, though its product with a small weight need not.
    #[cold]
    fn far_out(&self, u: f64) -> (f64, f64) {
        let drift = self.tilt + self.rising - self.falling;
        // `scaled_exp` levels off past 1415, which would leave a plateau under a tiny weight.
        let term = |weight: f64, y: f64| {
            if weight > 0.0 && y > 1400.0 {
                f64::INFINITY
            } else {
                scaled_exp(weight, y)
            }
        };
        let (rising, falling) = (term(self.rising, u), term(self.falling, -u));
        let square = term(self.square, 2.0 * u);
        let constant = self.rising + self.falling - self.square;
        (
            drift * u + constant - rising - falling - square,
            drift - rising + falling - 2.0 * square,
        )
    }
}

impl Curve for Exponentials {
    #[inline(always)]
    fn at(&self, u: f64) -> (f64, f64) {
        if u.abs() > FARTHEST_EXPONENT {
            self.far_out(u)
        } else {
            self.in_lane(u)
        }
    }

    #[inline(always)]
    fn suits_lanes(&self) -> bool {
        let suits = |weight: f64| (weight == 0.0) | (weight > LEAST_LANE_WEIGHT);
        suits(self.rising) & suits(self.falling)
    }

    #[inline(always)]
    fn in_lane(&self, u: f64) -> (f64, f64) {
        let growth = exp_m1(min(u.abs(), FARTHEST_EXPONENT));
        let decay = -growth / (1.0 + growth);
        let (up, down) = if u < 0.0 {
            (decay, growth)
        } else {
            (growth, decay)
        };
        let square = self.square * up;
        let bend = self.rising * exp_excess(u, up) + self.falling * exp_excess(-u, down);
        (
            self.tilt * u - bend - square * up,
            self.tilt - self.rising * up + self.falling * down - 2.0 * square * (1.0 + up),
        )
    }

    #[inline(always)]
    fn reach(&self) -> Reach {
        let left = ramp_reach(self.rising).min(cliff_reach(self.falling));
        let mut right = ramp_reach(self.falling).min(cliff_reach(self.rising));
        if self.square > 0.0 {
            right = right.min(ln_1p(1.0 / self.square.sqrt()));
        }
        tilted((left, right), self.tilt)
    }

    #[inline(always)]
    fn contacts(&self) -> Reach {
        let growth = min(cliff_growth(self.rising), 1.0 / self.square.sqrt());
        let left = min(
            ramp_reach(self.rising),
            rough_ln_1p(cliff_growth(self.falling)),
        );
        tilted(
            (left, min(ramp_reach(self.falling), rough_ln_1p(growth))),
            self.tilt,
        )
    }
}
