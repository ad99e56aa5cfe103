//! The extreme-value families: Gumbel and Weibull.

use super::gamma::Exponentials;
use super::shape::{Curve, Reach, cliff_reach, ramp_reach, tilt_towards, tilted};
use super::{Family, POSITIVE, require_positive};
use crate::error::Result;
use crate::math::{clamp, exp, exp_excess, exp_m1, ln_1p, ln_ratio, scaled_exp};
use crate::target::chart::Link;
use crate::target::{Domain, intersect};

/// tilt y - weight (e^(shape y) - 1 - shape y), with y = ln(1 + u) and x = centre (1 + u).
#[derive(Debug, Clone, Copy)]
pub struct Weibull {
    centre: f64,
    tilt: f64,
    shape: f64,
    weight: f64,
}

impl Weibull {
    /// The value, and the slope in y.
    fn in_logs(&self, y: f64) -> (f64, f64) {
        let growth = exp_m1(self.shape * y);
        (
            self.tilt * y - self.weight * exp_excess(self.shape * y, growth),
            self.tilt - self.weight * self.shape * growth,
        )
    }
}

impl Curve for Weibull {
    fn at(&self, u: f64) -> (f64, f64) {
        let (value, slope) = self.in_logs(ln_1p(u));
        (value, slope / (1.0 + u))
    }

    fn value_at(&self, _u: f64, x: f64) -> f64 {
        self.in_logs(ln_ratio(x, self.centre)).0
    }

    fn reach(&self) -> Reach {
        let left = -exp_m1(-ramp_reach(self.weight) / self.shape);
        tilted(
            (left, exp_m1(cliff_reach(self.weight) / self.shape)),
            self.tilt,
        )
    }
}

impl Family {
    /// The Gumbel: exp(-z - exp(-z)), with z = (x - `loc`) / `scale`.
    pub fn gumbel(loc: f64, scale: f64, domain: Domain) -> Result<Self> {
        Self::located(loc, scale, domain, |z| Exponentials {
            tilt: exp_m1(-z),
            falling: exp(-z),
            ..Exponentials::default()
        })
    }

    /// The Weibull: x^(`shape` - 1) exp(-(x / `scale`)^`shape`), for x > 0.
    ///
    /// With `shape` < 1 it is sampled in ln x.
    pub fn weibull(shape: f64, scale: f64, domain: Domain) -> Result<Self> {
        require_positive("shape", shape)?;
        require_positive("scale", scale)?;
        if shape == 1.0 {
            return Self::exponential(scale, domain);
        }
        let domain = intersect(domain, POSITIVE)?;
        if shape < 1.0 {
            let centre = clamp(scale, domain.0, domain.1);
            let z = shape * ln_ratio(centre, scale);
            let curve = Exponentials {
                tilt: -exp_m1(z),
                rising: exp(z),
                ..Exponentials::default()
            };
            return Self::framed(curve, Link::log(centre), 1.0 / shape, domain);
        }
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
        Self::framed(curve, Link::Linear { origin: centre }, centre, domain)
    }
}
