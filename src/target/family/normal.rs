//! The normal and the log-normal.

use super::shape::{Curve, Reach, hypot};
use super::{Family, POSITIVE, require_finite, require_positive};
use crate::error::Result;
use crate::math::{clamp, exp, ln, ln_ratio};
use crate::target::chart::Link;
use crate::target::{Domain, intersect};

/// tilt u - u^2 / 2
#[derive(Debug, Clone, Copy)]
pub struct Parabola {
    pub tilt: f64,
}

impl Curve for Parabola {
    #[inline]
    fn at(&self, u: f64) -> (f64, f64) {
        (u * (self.tilt - 0.5 * u), self.tilt - u)
    }

    #[inline]
    fn reach(&self) -> Reach {
        let uphill = self.tilt.abs() + hypot(self.tilt, std::f64::consts::SQRT_2);
        if self.tilt > 0.0 {
            (2.0 / uphill, uphill)
        } else {
            (uphill, 2.0 / uphill)
        }
    }
}

impl Family {
    /// The normal: exp(-z^2 / 2), with z = (x - `loc`) / `scale`.
    pub fn normal(loc: f64, scale: f64, domain: Domain) -> Result<Self> {
        Self::located(loc, scale, domain, |z| Parabola { tilt: -z })
    }

    /// The log-normal: ln x is normal, with this `mean` and standard deviation `sigma`.
    pub fn log_normal(mean: f64, sigma: f64, domain: Domain) -> Result<Self> {
        require_finite("mean", mean)?;
        require_positive("sigma", sigma)?;
        let domain = intersect(domain, POSITIVE)?;
        let median = exp(mean);
        let tilt_at = |x: f64| {
            if median.is_normal() {
                ln_ratio(median, x) / sigma
            } else {
                (mean - ln(x)) / sigma
            }
        };
        let mut anchor = clamp(median, domain.0, domain.1);
        // A wide law has mass among ordinary doubles even when its median is not one of them.
        let ordinary = clamp(clamp(anchor, 1e-280, 1e280), domain.0, domain.1);
        if ordinary != anchor && sigma > 5.0 && tilt_at(ordinary).abs() < 30.0 {
            anchor = ordinary;
        }
        let tilt = if anchor == median {
            0.0
        } else {
            tilt_at(anchor)
        };
        Self::framed(Parabola { tilt }, Link::log(anchor), sigma, domain)
    }
}
