//! The Laplace, the exponential and the generalised normal: powers of |z|.

use super::shape::{Curve, Reach};
use super::{Family, POSITIVE, require_positive};
use crate::error::{Error, Result};
use crate::math::{exp, exp_m1, ln, ln_1p};
use crate::target::{Domain, intersect};

/// -|u|
#[derive(Debug, Clone, Copy)]
pub struct Tent;

impl Curve for Tent {
    #[inline]
    fn at(&self, u: f64) -> (f64, f64) {
        (-u.abs(), if u == 0.0 { 0.0 } else { -u.signum() })
    }

    #[inline]
    fn reach(&self) -> Reach {
        (1.0, 1.0)
    }
}

/// start^power - (start + |u|)^power
#[derive(Debug, Clone, Copy)]
pub struct Vault {
    power: f64,
    start: f64,
    /// ln(start^power)
    log_depth: f64,
    /// start^power
    depth: f64,
}

impl Vault {
    /// From here on the two powers may be close, so their ratio is used.
    const FAR: f64 = 0.5;

    fn new(power: f64, start: f64) -> Self {
        let log_depth = power * ln(start);
        Self {
            power,
            start,
            log_depth,
            depth: exp(log_depth),
        }
    }
}

impl Curve for Vault {
    fn at(&self, u: f64) -> (f64, f64) {
        let z = self.start + u.abs();
        if z == 0.0 {
            return (0.0, 0.0);
        }
        let (value, depth_over_z) = if self.start < Self::FAR {
            let depth_over_z = exp((self.power - 1.0) * ln(z));
            (self.depth - depth_over_z * z, depth_over_z)
        } else {
            let growth = self.power * ln_1p(u.abs() / self.start);
            let depth = exp(self.log_depth + growth);
            (depth * exp_m1(-growth), depth / z)
        };
        (value, (self.power * depth_over_z).copysign(-u))
    }

    fn reach(&self) -> Reach {
        let reach = if self.start == 0.0 {
            1.0
        } else if self.depth < 1.0 {
            exp_m1(ln_1p(self.depth) / self.power) + (1.0 - self.start)
        } else {
            self.start * exp_m1(ln_1p(1.0 / self.depth) / self.power)
        };
        (reach, reach)
    }
}

impl Family {
    /// The Laplace: exp(-|z|), with z = (x - `loc`) / `scale`.
    pub fn laplace(loc: f64, scale: f64, domain: Domain) -> Result<Self> {
        Self::located(loc, scale, domain, |_| Tent)
    }

    /// The exponential: exp(-x / `scale`), for x > 0.
    pub fn exponential(scale: f64, domain: Domain) -> Result<Self> {
        Self::laplace(0.0, scale, intersect(domain, POSITIVE)?)
    }

    /// The generalised normal: exp(-|z|^`beta`), with z = (x - `loc`) / `scale`.
    ///
    /// `beta` is at least 1: below that the density has a cusp, and is not log-concave.
    pub fn generalized_normal(beta: f64, loc: f64, scale: f64, domain: Domain) -> Result<Self> {
        require_positive("beta", beta)?;
        if beta < 1.0 {
            let allowed = "at least 1 (below that the density has a cusp, and none of the changes \
                           of variable makes it log-concave)";
            return Err(Error::argument("beta", allowed, beta));
        }
        if beta == 1.0 {
            return Self::laplace(loc, scale, domain);
        }
        Self::located(loc, scale, domain, |z| Vault::new(beta, z.abs()))
    }
}
