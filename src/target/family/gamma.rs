//! The gamma and its kin: a power of x, times the exponentials of x, 1 / x and x^2.

use super::normal::Parabola;
use super::powers::{Exponentials, Power, Powers};
use super::recipe::{Form, Plan, Planner, Recipe};
use super::shape::tilt_towards;
use super::{Family, POSITIVE, require_finite, require_positive};
use crate::error::{Checked, Error, Refusal, Result};
use crate::math::{clamp, hypot};
use crate::target::Domain;

/// The positive root of a x^2 - 2 b x - c, without cancellation.
#[inline(always)]
fn positive_root(a: f64, b: f64, c: f64) -> f64 {
    let root = hypot(b, a.sqrt() * c.sqrt());
    if b > 0.0 {
        (b + root) / a
    } else {
        c / (root - b)
    }
}

/// The centre of x^power exp(-x / scale), with the tilt and the weight of x there.
#[inline(always)]
fn gamma_terms(power: f64, scale: f64, domain: Domain) -> (f64, [f64; 2]) {
    let mode = power * scale;
    let centre = clamp(mode, domain.0, domain.1);
    let rising = centre / scale;
    (centre, [tilt_towards(mode, centre, power - rising), rising])
}

pub struct GammaInX;

impl Planner for GammaInX {
    type Curve = Power;

    #[inline(always)]
    fn plan([shape, scale, _]: [f64; 3], domain: Domain) -> Plan<Power> {
        let power = shape - 1.0;
        let (centre, [tilt, _]) = gamma_terms(power, scale, domain);
        Plan::in_x(
            Power {
                centre,
                tilt,
                power,
            },
            centre,
            centre,
        )
    }
}

pub struct GammaInLogs;

impl Planner for GammaInLogs {
    type Curve = Exponentials;

    #[inline(always)]
    fn plan([shape, scale, _]: [f64; 3], domain: Domain) -> Plan<Exponentials> {
        let (centre, [tilt, rising]) = gamma_terms(shape, scale, domain);
        let curve = Exponentials {
            tilt,
            rising,
            ..Exponentials::default()
        };
        Plan::in_logs(curve, centre, 1.0)
    }
}

pub struct InverseGamma;

impl Planner for InverseGamma {
    type Curve = Exponentials;

    #[inline(always)]
    fn plan([shape, scale, _]: [f64; 3], domain: Domain) -> Plan<Exponentials> {
        let mode = scale / shape;
        let centre = clamp(mode, domain.0, domain.1);
        let falling = scale / centre;
        let tilt = tilt_towards(mode, centre, falling - shape);
        let curve = Exponentials {
            tilt,
            falling,
            ..Exponentials::default()
        };
        Plan::in_logs(curve, centre, 1.0)
    }
}

/// The centre of x^power exp(-(a x + b / x) / 2), with the tilt and the weights of x and 1 / x.
#[inline(always)]
fn gig_terms(power: f64, a: f64, b: f64, domain: Domain) -> (f64, [f64; 3]) {
    let mode = positive_root(a, power, b);
    let centre = clamp(mode, domain.0, domain.1);
    let (rising, falling) = (0.5 * (a * centre), 0.5 * (b / centre));
    let tilt = tilt_towards(mode, centre, power - rising + falling);
    (centre, [tilt, rising, falling])
}

pub struct GigInX;

impl Planner for GigInX {
    type Curve = Powers;

    #[inline(always)]
    fn plan([p, a, b]: [f64; 3], domain: Domain) -> Plan<Powers> {
        let power = p - 1.0;
        let (centre, [tilt, _, inverse]) = gig_terms(power, a, b, domain);
        Powers {
            centre,
            tilt,
            power,
            inverse,
            square: 0.0,
        }
        .plan()
    }
}

pub struct GigInLogs;

impl Planner for GigInLogs {
    type Curve = Exponentials;

    #[inline(always)]
    fn plan([p, a, b]: [f64; 3], domain: Domain) -> Plan<Exponentials> {
        let (centre, [tilt, rising, falling]) = gig_terms(p, a, b, domain);
        let curve = Exponentials {
            tilt,
            rising,
            falling,
            square: 0.0,
        };
        Plan::in_logs(curve, centre, 1.0)
    }
}

/// The centre of x^power exp(-beta x^2 + gamma x), with the tilt and the weights of x and x^2.
#[inline(always)]
fn mhn_terms(power: f64, beta: f64, gamma: f64, domain: Domain) -> (f64, [f64; 3]) {
    let mode = positive_root(2.0 * beta, 0.5 * gamma, power);
    let centre = clamp(mode, domain.0, domain.1);
    let rising = centre * (2.0 * (beta * centre) - gamma);
    let tilt = tilt_towards(mode, centre, power - rising);
    (centre, [tilt, rising, beta * centre * centre])
}

pub struct MhnInX;

impl Planner for MhnInX {
    type Curve = Powers;

    #[inline(always)]
    fn plan([alpha, beta, gamma]: [f64; 3], domain: Domain) -> Plan<Powers> {
        let power = alpha - 1.0;
        let (centre, [tilt, _, square]) = mhn_terms(power, beta, gamma, domain);
        Powers {
            centre,
            tilt,
            power,
            inverse: 0.0,
            square,
        }
        .plan()
    }
}

pub struct MhnInLogs;

impl Planner for MhnInLogs {
    type Curve = Exponentials;

    #[inline(always)]
    fn plan([alpha, beta, gamma]: [f64; 3], domain: Domain) -> Plan<Exponentials> {
        let (centre, [tilt, rising, square]) = mhn_terms(alpha, beta, gamma, domain);
        let curve = Exponentials {
            tilt,
            rising,
            falling: 0.0,
            square,
        };
        Plan::in_logs(curve, centre, 1.0)
    }
}

/// The modified half-normal with alpha = 1.
pub struct HalfNormal;

impl Planner for HalfNormal {
    type Curve = Parabola;

    #[inline(always)]
    fn plan([_, beta, gamma]: [f64; 3], domain: Domain) -> Plan<Parabola> {
        let (mode, scale) = (0.5 * gamma / beta, (0.5 / beta).sqrt());
        let origin = clamp(mode, domain.0, domain.1);
        let tilt = tilt_towards(mode, origin, (gamma - 2.0 * (beta * origin)) * scale);
        Plan::in_x(Parabola { tilt }, origin, scale)
    }
}

impl Recipe {
    #[inline(always)]
    pub(super) fn gamma<R: Refusal>(shape: f64, scale: f64, domain: Domain) -> Checked<Self, R> {
        require_positive::<R>("shape", shape)?;
        require_positive::<R>("scale", scale)?;
        if shape == 1.0 {
            return Self::exponential(scale, domain);
        }
        let form = if shape > 1.0 {
            Form::GammaInX
        } else {
            Form::GammaInLogs
        };
        Self::new(form, [shape, scale, 0.0], domain, POSITIVE)
    }

    #[inline(always)]
    pub(super) fn inverse_gamma<R: Refusal>(
        shape: f64,
        scale: f64,
        domain: Domain,
    ) -> Checked<Self, R> {
        require_positive::<R>("shape", shape)?;
        require_positive::<R>("scale", scale)?;
        Self::new(Form::InverseGamma, [shape, scale, 0.0], domain, POSITIVE)
    }

    #[inline(always)]
    pub(super) fn generalized_inverse_gaussian<R: Refusal>(
        p: f64,
        a: f64,
        b: f64,
        domain: Domain,
    ) -> Checked<Self, R> {
        require_finite::<R>("p", p)?;
        require_positive::<R>("a", a)?;
        require_positive::<R>("b", b)?;
        let form = if p >= 1.0 {
            Form::GigInX
        } else {
            Form::GigInLogs
        };
        let recipe = Self::new::<R>(form, [p, a, b], domain, POSITIVE)?;
        // A weight that underflows puts its cliff over 700 away, which only so flat a power
        // reaches.
        if p.abs() < 0.1 {
            let (_, [_, rising, falling]) = gig_terms(p, a, b, recipe.domain);
            if rising.min(falling) < f64::MIN_POSITIVE {
                return Err(R::because(|| {
                    Error::Unrepresentable("a * b is too small for a p so near to 0")
                }));
            }
        }
        Ok(recipe)
    }

    #[inline(always)]
    pub(super) fn modified_half_normal<R: Refusal>(
        alpha: f64,
        beta: f64,
        gamma: f64,
        domain: Domain,
    ) -> Checked<Self, R> {
        require_positive::<R>("alpha", alpha)?;
        require_positive::<R>("beta", beta)?;
        require_finite::<R>("gamma", gamma)?;
        if alpha < 1.0 && gamma > 0.0 {
            let allowed = "at least 1 when gamma is positive (otherwise the density has a pole and \
                           may have a second peak, and is log-concave in neither x nor ln x)";
            return Err(R::because(|| Error::argument("alpha", allowed, alpha)));
        }
        let form = match alpha {
            1.0 => Form::HalfNormal,
            ..1.0 => Form::MhnInLogs,
            _ => Form::MhnInX,
        };
        Self::new(form, [alpha, beta, gamma], domain, POSITIVE)
    }
}

impl Family {
    /// The gamma: x^(`shape` - 1) exp(-x / `scale`), for x > 0.
    ///
    /// With `shape` < 1 it is sampled in ln x.
    pub fn gamma(shape: f64, scale: f64, domain: Domain) -> Result<Self> {
        Recipe::gamma::<Error>(shape, scale, domain)?.build()
    }

    /// The inverse gamma: x^(-`shape` - 1) exp(-`scale` / x), for x > 0. It is sampled in ln x.
    pub fn inverse_gamma(shape: f64, scale: f64, domain: Domain) -> Result<Self> {
        Recipe::inverse_gamma::<Error>(shape, scale, domain)?.build()
    }

    /// The generalised inverse Gaussian: x^(`p` - 1) exp(-(`a` x + `b` / x) / 2), for x > 0.
    ///
    /// With `p` < 1 it is sampled in ln x.
    pub fn generalized_inverse_gaussian(p: f64, a: f64, b: f64, domain: Domain) -> Result<Self> {
        Recipe::generalized_inverse_gaussian::<Error>(p, a, b, domain)?.build()
    }

    /// The modified half-normal: x^(`alpha` - 1) exp(-`beta` x^2 + `gamma` x), for x > 0.
    ///
    /// With `alpha` < 1 it is sampled in ln x, and `gamma` must not be positive.
    pub fn modified_half_normal(alpha: f64, beta: f64, gamma: f64, domain: Domain) -> Result<Self> {
        Recipe::modified_half_normal::<Error>(alpha, beta, gamma, domain)?.build()
    }
}
