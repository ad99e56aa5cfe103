//! The extreme-value families: Gumbel and Weibull.

use super::powers::Exponentials;
use super::recipe::{Form, Plan, Planner, Recipe, nearest};
use super::shape::{Curve, Reach, cliff_reach, numbers, ramp_reach, tilt_towards, tilted};
use super::{Family, POSITIVE, require_positive};
use crate::error::{Checked, Error, Refusal, Result};
use crate::math::{clamp, exp, exp_excess, exp_m1, ln_1p, ln_ratio, scaled_exp};
use crate::target::Domain;

/// tilt y - weight (e^(shape y) - 1 - shape y), with y = ln(1 + u) and x = centre (1 + u).
#[derive(Debug, Clone, Copy)]
pub struct Weibull {
    centre: f64,
    tilt: f64,
    shape: f64,
    weight: f64,
}

numbers!(Weibull: centre tilt shape weight);

impl Weibull {
    /// The value, and the slope in y.
    #[inline(always)]
    fn in_logs(&self, y: f64) -> (f64, f64) {
        let growth = exp_m1(self.shape * y);
        (
            self.tilt * y - self.weight * exp_excess(self.shape * y, growth),
            self.tilt - self.weight * self.shape * growth,
        )
    }
}

impl Curve for Weibull {
    #[inline(always)]
    fn at(&self, u: f64) -> (f64, f64) {
        let (value, slope) = self.in_logs(ln_1p(u));
        (value, slope / (1.0 + u))
    }

    fn value_at(&self, _u: f64, x: f64) -> f64 {
        self.in_logs(ln_ratio(x, self.centre)).0
    }

    #[inline(always)]
    fn reach(&self) -> Reach {
        let left = -exp_m1(-ramp_reach(self.weight) / self.shape);
        tilted(
            (left, exp_m1(cliff_reach(self.weight) / self.shape)),
            self.tilt,
        )
    }
}

pub struct Gumbel;

impl Planner for Gumbel {
    type Curve = Exponentials;

    #[inline(always)]
    fn plan([loc, scale, _]: [f64; 3], domain: Domain) -> Plan<Exponentials> {
        let (origin, z) = nearest(loc, scale, domain);
        let curve = Exponentials {
            tilt: exp_m1(-z),
            falling: exp(-z),
            ..Exponentials::default()
        };
        Plan::in_x(curve, origin, scale)
    }
}

pub struct WeibullInLogs;

impl Planner for WeibullInLogs {
    type Curve = Exponentials;

    #[inline(always)]
    fn plan([shape, scale, _]: [f64; 3], domain: Domain) -> Plan<Exponentials> {
        let centre = clamp(scale, domain.0, domain.1);
        let z = shape * ln_ratio(centre, scale);
        let curve = Exponentials {
            tilt: -exp_m1(z),
            rising: exp(z),
            ..Exponentials::default()
        };
        Plan::in_logs(curve, centre, 1.0 / shape)
    }
}

pub struct WeibullInX;

impl Planner for WeibullInX {
    type Curve = Weibull;

    #[inline(always)]
    fn plan([shape, scale, _]: [f64; 3], domain: Domain) -> Plan<Weibull> {
        let mode = scaled_exp(scale, ln_ratio(shape - 1.0, shape) / shape);
        let centre = clamp(mode, domain.0, domain.1);
        let weight = if centre == mode {
            (shape - 1.0) / shape
        } else {
            exp(shape * ln_ratio(centre, scale))
        };
        let tilt = tilt_towards(mode, centre, (shape - 1.0) - shape * weight);
        let curve = Weibull {
            centre,
            tilt,
            shape,
            weight,
        };
        Plan::in_x(curve, centre, centre)
    }
}

impl Recipe {
    #[inline(always)]
    pub(super) fn gumbel<R: Refusal>(loc: f64, scale: f64, domain: Domain) -> Checked<Self, R> {
        Self::located(Form::Gumbel, [loc, scale, 0.0], domain)
    }

    #[inline(always)]
    pub(super) fn weibull<R: Refusal>(shape: f64, scale: f64, domain: Domain) -> Checked<Self, R> {
        require_positive::<R>("shape", shape)?;
        require_positive::<R>("scale", scale)?;
        if shape == 1.0 {
            return Self::exponential(scale, domain);
        }
        let form = if shape < 1.0 {
            Form::WeibullInLogs
        } else {
            Form::WeibullInX
        };
        Self::new(form, [shape, scale, 0.0], domain, POSITIVE)
    }
}

impl Family {
    /// The Gumbel: exp(-z - exp(-z)), with z = (x - `loc`) / `scale`.
    pub fn gumbel(loc: f64, scale: f64, domain: Domain) -> Result<Self> {
        Recipe::gumbel::<Error>(loc, scale, domain)?.build()
    }

    /// The Weibull: x^(`shape` - 1) exp(-(x / `scale`)^`shape`), for x > 0.
    ///
    /// With `shape` < 1 it is sampled in ln x.
    pub fn weibull(shape: f64, scale: f64, domain: Domain) -> Result<Self> {
        Recipe::weibull::<Error>(shape, scale, domain)?.build()
    }
}
