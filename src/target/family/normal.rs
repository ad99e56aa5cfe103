//! The normal and the log-normal.

use super::recipe::{Form, Plan, Planner, Recipe, nearest};
use super::shape::{Curve, Reach, numbers};
use super::{Family, POSITIVE, require_finite, require_positive};
use crate::error::{Checked, Error, Refusal, Result};
use crate::math::{clamp, exp, hypot, ln, ln_ratio};
use crate::target::Domain;

/// tilt u - u^2 / 2
#[derive(Debug, Clone, Copy)]
pub struct Parabola {
    pub tilt: f64,
}

numbers!(Parabola: tilt);

impl Curve for Parabola {
    #[inline(always)]
    fn at(&self, u: f64) -> (f64, f64) {
        (u * (self.tilt - 0.5 * u), self.tilt - u)
    }

    #[inline(always)]
    fn reach(&self) -> Reach {
        let uphill = self.tilt.abs() + hypot(self.tilt, std::f64::consts::SQRT_2);
        if self.tilt > 0.0 {
            (2.0 / uphill, uphill)
        } else {
            (uphill, 2.0 / uphill)
        }
    }
}

pub struct Normal;

impl Planner for Normal {
    type Curve = Parabola;

    #[inline(always)]
    fn plan([loc, scale, _]: [f64; 3], domain: Domain) -> Plan<Parabola> {
        let (origin, z) = nearest(loc, scale, domain);
        Plan::in_x(Parabola { tilt: -z }, origin, scale)
    }
}

pub struct LogNormal;

impl Planner for LogNormal {
    type Curve = Parabola;

    #[inline(always)]
    fn plan([mean, sigma, _]: [f64; 3], domain: Domain) -> Plan<Parabola> {
        let median = exp(mean);
        let nearest = clamp(median, domain.0, domain.1);
        // A wide law has mass among ordinary doubles even when its median is not one of them.
        let ordinary = clamp(clamp(nearest, 1e-280, 1e280), domain.0, domain.1);
        let is_within_reach = (mean - ln(ordinary)).abs() < 30.0 * sigma;
        let anchor = if (sigma > 5.0) & is_within_reach {
            ordinary
        } else {
            nearest
        };
        // The ratio keeps more digits, if the median is a double.
        let (rest, above) = if median.is_normal() {
            (0.0, median)
        } else {
            (mean, 1.0)
        };
        let tilt = if anchor == median {
            0.0
        } else {
            (rest + ln_ratio(above, anchor)) / sigma
        };
        Plan::in_logs(Parabola { tilt }, anchor, sigma)
    }
}

impl Recipe {
    #[inline(always)]
    pub(super) fn normal<R: Refusal>(loc: f64, scale: f64, domain: Domain) -> Checked<Self, R> {
        Self::located(Form::Normal, [loc, scale, 0.0], domain)
    }

    #[inline(always)]
    pub(super) fn log_normal<R: Refusal>(
        mean: f64,
        sigma: f64,
        domain: Domain,
    ) -> Checked<Self, R> {
        require_finite::<R>("mean", mean)?;
        require_positive::<R>("sigma", sigma)?;
        Self::new(Form::LogNormal, [mean, sigma, 0.0], domain, POSITIVE)
    }
}

impl Family {
    /// The normal: exp(-z^2 / 2), with z = (x - `loc`) / `scale`.
    pub fn normal(loc: f64, scale: f64, domain: Domain) -> Result<Self> {
        Recipe::normal::<Error>(loc, scale, domain)?.build()
    }

    /// The log-normal: ln x is normal, with this `mean` and standard deviation `sigma`.
    pub fn log_normal(mean: f64, sigma: f64, domain: Domain) -> Result<Self> {
        Recipe::log_normal::<Error>(mean, sigma, domain)?.build()
    }
}
