//! The Laplace, the exponential and the generalised normal: powers of |z|.

use std::hint::select_unpredictable as pick;

use super::recipe::{Form, Plan, Planner, Recipe, nearest};
use super::shape::{Curve, Reach, numbers};
use super::{Family, POSITIVE, require_positive};
use crate::error::{Checked, Error, Refusal, Result};
use crate::math::{exp, exp_m1, ln, ln_1p, ln_of_sum};
use crate::target::{Domain, overlap};

/// -|u|
#[derive(Debug, Clone, Copy)]
pub struct Tent {}

numbers!(Tent: );

impl Curve for Tent {
    #[inline(always)]
    fn at(&self, u: f64) -> (f64, f64) {
        (-u.abs(), if u == 0.0 { 0.0 } else { 1f64.copysign(-u) })
    }

    #[inline(always)]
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

numbers!(Vault: power start log_depth depth);

impl Vault {
    /// From here on the two powers may be close, so their ratio is used.
    const FAR: f64 = 0.5;

    #[inline(always)]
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
    #[inline(always)]
    fn at(&self, u: f64) -> (f64, f64) {
        let z = self.start + u.abs();
        let is_near = self.start < Self::FAR;
        let excess = u.abs() / self.start;
        let log = ln_of_sum(
            pick(is_near, z - 1.0, excess),
            pick(is_near, z, 1.0 + excess),
        );
        let growth = self.power * log;
        // Near, this is the depth over z. Far, it is the depth.
        let grown = exp(pick(
            is_near,
            (self.power - 1.0) * log,
            self.log_depth + growth,
        ));
        let value = pick(is_near, self.depth - grown * z, grown * exp_m1(-growth));
        let depth_over_z = pick(is_near, grown, grown / z);
        (value, (self.power * depth_over_z).copysign(-u))
    }

    #[inline(always)]
    fn reach(&self) -> Reach {
        let (excess, unit, rest) = match self.depth < 1.0 {
            true => (self.depth, 1.0, 1.0 - self.start),
            false => (1.0 / self.depth, self.start, 0.0),
        };
        let reach = unit * exp_m1(ln_1p(excess) / self.power) + rest;
        (reach, reach)
    }
}

pub struct Laplace;

impl Planner for Laplace {
    type Curve = Tent;

    #[inline(always)]
    fn plan([loc, scale, _]: [f64; 3], domain: Domain) -> Plan<Tent> {
        Plan::in_x(Tent {}, nearest(loc, scale, domain).0, scale)
    }
}

pub struct GeneralizedNormal;

impl Planner for GeneralizedNormal {
    type Curve = Vault;

    #[inline(always)]
    fn plan([loc, scale, beta]: [f64; 3], domain: Domain) -> Plan<Vault> {
        let (origin, z) = nearest(loc, scale, domain);
        Plan::in_x(Vault::new(beta, z.abs()), origin, scale)
    }
}

impl Recipe {
    #[inline(always)]
    pub(super) fn laplace<R: Refusal>(loc: f64, scale: f64, domain: Domain) -> Checked<Self, R> {
        Self::located(Form::Laplace, [loc, scale, 0.0], domain)
    }

    #[inline(always)]
    pub(super) fn exponential<R: Refusal>(scale: f64, domain: Domain) -> Checked<Self, R> {
        Self::laplace(0.0, scale, overlap::<R>(domain, POSITIVE)?)
    }

    #[inline(always)]
    pub(super) fn generalized_normal<R: Refusal>(
        beta: f64,
        loc: f64,
        scale: f64,
        domain: Domain,
    ) -> Checked<Self, R> {
        require_positive::<R>("beta", beta)?;
        if beta < 1.0 {
            let allowed = "at least 1 (below that the density has a cusp, and none of the changes \
                           of variable makes it log-concave)";
            return Err(R::because(|| Error::argument("beta", allowed, beta)));
        }
        let form = if beta == 1.0 {
            Form::Laplace
        } else {
            Form::GeneralizedNormal
        };
        Self::located(form, [loc, scale, beta], domain)
    }
}

impl Family {
    /// The Laplace: exp(-|z|), with z = (x - `loc`) / `scale`.
    pub fn laplace(loc: f64, scale: f64, domain: Domain) -> Result<Self> {
        Recipe::laplace::<Error>(loc, scale, domain)?.build()
    }

    /// The exponential: exp(-x / `scale`), for x > 0.
    pub fn exponential(scale: f64, domain: Domain) -> Result<Self> {
        Recipe::exponential::<Error>(scale, domain)?.build()
    }

    /// The generalised normal: exp(-|z|^`beta`), with z = (x - `loc`) / `scale`.
    ///
    /// `beta` is at least 1: below that the density has a cusp, and is not log-concave.
    pub fn generalized_normal(beta: f64, loc: f64, scale: f64, domain: Domain) -> Result<Self> {
        Recipe::generalized_normal::<Error>(beta, loc, scale, domain)?.build()
    }
}
