//! The beta, and the logistic, which is the logit of Beta(1, 1).

use super::recipe::{Form, Plan, Planner, Recipe, nearest};
use super::shape::{
    Curve, FARTHEST_EXPONENT, LEAST_LANE_WEIGHT, Reach, cliff_reach, numbers, ramp_reach, tilted,
};
use super::{Family, require_positive};
use crate::error::{Checked, Error, Refusal, Result};
use crate::math::{
    clamp, exp, exp_m1, ln_excess, ln_excess_bound, ln_excess_in_lane, ln_of_sum, max, min,
    scaled_exp,
};
use crate::target::Domain;
use crate::target::chart::Link;

/// tilt u + lower (ln(1 + u) - u) + upper (ln(1 + v) - v), where v = -gearing u.
///
/// 1 + u is x / centre, and 1 + v is (1 - x) / (1 - centre). Either power may be zero.
#[derive(Debug, Clone, Copy)]
pub struct Poles {
    centre: f64,
    tilt: f64,
    lower: f64,
    upper: f64,
    gearing: f64,
}

numbers!(Poles: centre tilt lower upper gearing);

impl Poles {
    #[inline(always)]
    fn ratios(&self, u: f64) -> [f64; 2] {
        [1.0 + u, 1.0 - self.gearing * u]
    }

    #[inline(always)]
    fn with_ratios(
        &self,
        u: f64,
        [below, above]: [f64; 2],
        ln_excess: impl Fn(f64, f64) -> f64,
    ) -> (f64, f64) {
        let (mut value, mut slope) = (self.tilt * u, self.tilt);
        if self.lower > 0.0 {
            value += self.lower * ln_excess(u, below);
            slope -= self.lower * (u / below);
        }
        if self.upper > 0.0 {
            let v = -self.gearing * u;
            value += self.upper * ln_excess(v, above);
            slope += self.upper * self.gearing * (v / above);
        }
        (value, slope)
    }
}

impl Curve for Poles {
    #[inline(always)]
    fn at(&self, u: f64) -> (f64, f64) {
        self.with_ratios(u, self.ratios(u), ln_excess)
    }

    #[inline(always)]
    fn in_lane(&self, u: f64) -> (f64, f64) {
        self.with_ratios(u, self.ratios(u), ln_excess_in_lane)
    }

    #[inline(always)]
    fn tangent(&self, u: f64) -> (f64, f64) {
        self.with_ratios(u, self.ratios(u), |u, _| ln_excess_bound(u))
    }

    fn value_at(&self, u: f64, x: f64) -> f64 {
        let ratios = [x / self.centre, (1.0 - x) / (1.0 - self.centre)];
        self.with_ratios(u, ratios, ln_excess).0
    }

    #[inline]
    fn reach(&self) -> Reach {
        let to_pole = |power: f64| 1.0 / ((0.5 * power).sqrt() + 0.5);
        let left = to_pole(self.lower).min(ramp_reach(self.upper) / self.gearing);
        let right = ramp_reach(self.lower).min(to_pole(self.upper) / self.gearing);
        tilted((left, right), self.tilt)
    }

    #[inline(always)]
    fn contacts(&self) -> Reach {
        // How steep each power is, towards its pole and away from it.
        let (lower, upper) = ((0.5 * self.lower).sqrt(), (0.5 * self.upper).sqrt());
        let (lower_away, upper_away) = (
            lower * (lower / (lower + 0.35)),
            upper * (upper / (upper + 0.35)),
        );
        let left = 1.0 / rough_hypot(lower + 0.5, self.gearing * upper_away);
        let right = 1.0 / rough_hypot(lower_away, self.gearing * (upper + 0.5));
        tilted((left, right), self.tilt)
    }
}

#[inline(always)]
fn rough_hypot(a: f64, b: f64) -> f64 {
    max(a, b) + 0.4 * min(a, b)
}

/// a v - (a + b) ln(1 + share (e^v - 1)), where v = side u.
///
/// The side is chosen so that `share` is at most a half; a and b are swapped with it.
#[derive(Debug, Clone, Copy)]
pub struct Sigmoid {
    a: f64,
    b: f64,
    share: f64,
    side: f64,
}

numbers!(Sigmoid: a b share side);

impl Sigmoid {
    /// `odds`, at most 1, are those of the centre as seen from `side`.
    #[inline(always)]
    fn new(a: f64, b: f64, odds: f64, side: f64) -> Self {
        let share = odds / (1.0 + odds);
        Self { a, b, share, side }
    }

    /// `growth` is share (e^v - 1).
    #[inline(always)]
    fn with_growth(&self, v: f64, growth: f64) -> (f64, f64) {
        // Far out, the logarithm is v + ln(share).
        let is_far = growth > 1e18;
        let (weight, excess, sum) = if is_far {
            (-self.b, self.share - 1.0, self.share)
        } else {
            (self.a, growth, 1.0 + growth)
        };
        let pull = self.a * (1.0 - self.share) - self.b * (self.share + growth);
        (
            weight * v - (self.a + self.b) * ln_of_sum(excess, sum),
            self.side * if is_far { -self.b } else { pull / sum },
        )
    }
}

impl Curve for Sigmoid {
    #[inline]
    fn at(&self, u: f64) -> (f64, f64) {
        match self.side * u {
            v if v < FARTHEST_EXPONENT => self.in_lane(u),
            v => self.with_growth(v, scaled_exp(self.share, v)),
        }
    }

    #[inline(always)]
    fn in_lane(&self, u: f64) -> (f64, f64) {
        let v = self.side * u;
        self.with_growth(v, self.share * exp_m1(min(v, FARTHEST_EXPONENT)))
    }

    #[inline(always)]
    fn suits_lanes(&self) -> bool {
        (self.share == 0.0) | (self.share > LEAST_LANE_WEIGHT)
    }

    #[inline(always)]
    fn reach(&self) -> Reach {
        let (total, rest) = (self.a + self.b, 1.0 - self.share);
        let weight = total * self.share;
        let ahead = cliff_reach(weight * rest) + 0.7 / (total * rest);
        let (left, right) = tilted((ramp_reach(weight), ahead), self.a - weight);
        if self.side > 0.0 {
            (left, right)
        } else {
            (right, left)
        }
    }
}

pub struct Logistic;

impl Planner for Logistic {
    type Curve = Sigmoid;

    #[inline(always)]
    fn plan([loc, scale, _]: [f64; 3], domain: Domain) -> Plan<Sigmoid> {
        let (origin, z) = nearest(loc, scale, domain);
        let curve = Sigmoid::new(1.0, 1.0, exp(-z.abs()), 1f64.copysign(-z));
        Plan::in_x(curve, origin, scale)
    }
}

pub struct BetaInOdds;

impl Planner for BetaInOdds {
    type Curve = Sigmoid;

    #[inline(always)]
    fn plan([a, b, _]: [f64; 3], domain: Domain) -> Plan<Sigmoid> {
        let (lower, upper) = (domain.0.abs(), domain.1);
        let anchor = clamp(a / b, lower / (1.0 - lower), upper / (1.0 - upper));
        let curve = if anchor <= 1.0 {
            Sigmoid::new(a, b, anchor, 1.0)
        } else {
            Sigmoid::new(b, a, 1.0 / anchor, -1.0)
        };
        Plan {
            curve,
            link: Link::Odds { anchor },
            scale: 1.0,
        }
    }
}

pub struct BetaInX;

impl Planner for BetaInX {
    type Curve = Poles;

    #[inline(always)]
    fn plan([a, b, _]: [f64; 3], domain: Domain) -> Plan<Poles> {
        let (lower, upper) = (a - 1.0, b - 1.0);
        let mode = if lower > 0.0 {
            0.5 * lower / (0.5 * lower + 0.5 * upper)
        } else {
            0.0
        };
        let last = if upper > 0.0 { 1.0f64.next_down() } else { 1.0 };
        let centre = clamp(mode.min(last), domain.0, domain.1);
        let scale = if lower > 0.0 { centre } else { 1.0 };
        let gearing = if upper > 0.0 {
            scale / (1.0 - centre)
        } else {
            0.0
        };
        // Near 1 the rounding of the mode is a large part of 1 - mode, so its tilt is kept. It is
        // limited only for a density narrower than the gap between doubles.
        let mut tilt = lower - upper * gearing;
        let inwards = if tilt > 0.0 {
            centre < domain.1
        } else {
            centre > domain.0
        };
        let one_gap = 8.0 / f64::EPSILON;
        if inwards && tilt.abs() > one_gap {
            // The root of the curvature, whose terms are scaled so that they cannot overflow.
            let limit = 1e20 * (1e-40 * lower + 1e-40 * upper * gearing * gearing).sqrt();
            let limit = max(limit, one_gap);
            tilt = clamp(tilt, -limit, limit);
        }
        let curve = Poles {
            centre,
            tilt,
            lower,
            upper,
            gearing,
        };
        Plan::in_x(curve, centre, scale)
    }
}

impl Recipe {
    #[inline(always)]
    pub(super) fn logistic<R: Refusal>(loc: f64, scale: f64, domain: Domain) -> Checked<Self, R> {
        Self::located(Form::Logistic, [loc, scale, 0.0], domain)
    }

    #[inline(always)]
    pub(super) fn beta<R: Refusal>(a: f64, b: f64, domain: Domain) -> Checked<Self, R> {
        require_positive::<R>("a", a)?;
        require_positive::<R>("b", b)?;
        let form = if (a >= 1.0) & (b >= 1.0) {
            Form::BetaInX
        } else {
            Form::BetaInOdds
        };
        Self::new(form, [a, b, 0.0], domain, (0.0, 1.0))
    }
}

impl Family {
    /// The logistic: exp(-z) / (1 + exp(-z))^2, with z = (x - `loc`) / `scale`.
    pub fn logistic(loc: f64, scale: f64, domain: Domain) -> Result<Self> {
        Recipe::logistic::<Error>(loc, scale, domain)?.build()
    }

    /// The beta: x^(`a` - 1) (1 - x)^(`b` - 1), for 0 < x < 1.
    ///
    /// With `a` < 1 or `b` < 1 it is sampled in ln(x / (1 - x)).
    pub fn beta(a: f64, b: f64, domain: Domain) -> Result<Self> {
        Recipe::beta::<Error>(a, b, domain)?.build()
    }
}
