//! A family in two steps. Checking the parameters chooses a *form*, and may fail. The form's plan
//! is plain arithmetic, so that lanes can make many at once.

use super::beta::{BetaInOdds, BetaInX, Logistic};
use super::extreme::{Gumbel, WeibullInLogs, WeibullInX};
use super::gamma::{
    GammaInLogs, GammaInX, GigInLogs, GigInX, HalfNormal, InverseGamma, MhnInLogs, MhnInX,
};
use super::laplace::{GeneralizedNormal, Laplace};
use super::normal::{LogNormal, Normal};
use super::shape::Curve;
use super::student::StudentT;
use super::{Family, require_finite, require_positive};
use crate::error::{Checked, Refusal, Result};
use crate::math::clamp;
use crate::target::chart::Link;
use crate::target::{Domain, REAL_LINE, overlap};

/// Parameters that were checked, with a domain within the support.
#[derive(Debug, Clone, Copy)]
pub struct Recipe {
    pub form: Form,
    pub params: [f64; 3],
    pub domain: Domain,
}

impl Recipe {
    #[inline(always)]
    pub(super) fn new<R: Refusal>(
        form: Form,
        params: [f64; 3],
        domain: Domain,
        support: Domain,
    ) -> Checked<Self, R> {
        let domain = overlap::<R>(domain, support)?;
        Ok(Self {
            form,
            params,
            domain,
        })
    }

    /// For `loc + scale * z`, where z may have a `shape`.
    #[inline(always)]
    pub(super) fn located<R: Refusal>(
        form: Form,
        [loc, scale, shape]: [f64; 3],
        domain: Domain,
    ) -> Checked<Self, R> {
        require_finite::<R>("loc", loc)?;
        require_positive::<R>("scale", scale)?;
        Self::new(form, [loc, scale, shape], domain, REAL_LINE)
    }

    pub fn build(self) -> Result<Family> {
        self.form.visit(self)
    }
}

/// The density whose logarithm, as a density of the link's y, is `curve` at y / `scale`.
pub struct Plan<C> {
    pub curve: C,
    pub link: Link,
    pub scale: f64,
}

impl<C> Plan<C> {
    #[inline(always)]
    pub(super) fn in_x(curve: C, origin: f64, scale: f64) -> Self {
        let link = Link::Linear { origin };
        Self { curve, link, scale }
    }

    #[inline(always)]
    pub(super) fn in_logs(curve: C, anchor: f64, scale: f64) -> Self {
        let link = Link::log(anchor);
        Self { curve, link, scale }
    }
}

/// For `loc + scale * z`: the point of the domain that is nearest to `loc`, and its z.
#[inline(always)]
pub(super) fn nearest(loc: f64, scale: f64, domain: Domain) -> (f64, f64) {
    let origin = clamp(loc, domain.0, domain.1);
    (origin, (origin - loc) / scale)
}

/// A form: one kind of curve, under one kind of link.
pub trait Planner {
    type Curve: Curve;

    fn plan(params: [f64; 3], domain: Domain) -> Plan<Self::Curve>;

    /// The link with these `Link::numbers`. All else of the plan is optimised away.
    #[inline(always)]
    fn link(numbers: [f64; 3]) -> Link {
        Self::plan([1.0; 3], REAL_LINE).link.with_numbers(numbers)
    }
}

/// Work that is compiled for each form.
pub trait Visitor {
    type Output;

    fn visit<P: Planner>(self) -> Self::Output;
}

macro_rules! forms {
    ($($form:ident)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum Form {
            $($form),*
        }

        pub const FORMS: &[Form] = &[$(Form::$form),*];

        impl Form {
            #[inline]
            pub fn visit<V: Visitor>(self, visitor: V) -> V::Output {
                match self {
                    $(Self::$form => visitor.visit::<$form>()),*
                }
            }
        }
    };
}

forms! {
    Normal LogNormal HalfNormal Laplace GeneralizedNormal Logistic Gumbel StudentT
    GammaInX GammaInLogs InverseGamma GigInX GigInLogs MhnInX MhnInLogs
    BetaInX BetaInOdds WeibullInX WeibullInLogs
}

/// A loop over many parameters, which is compiled for each family.
#[cfg(feature = "python")]
pub trait Checker {
    fn check_all(self, check: impl Fn([f64; 3], Domain) -> Option<Recipe>);
}

macro_rules! names {
    ($($name:ident => $check:ident($($param:ident),*),)*) => {
        /// The family behind a Python class.
        #[cfg(any(feature = "python", test))]
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum Name {
            $($name),*
        }

        #[cfg(any(feature = "python", test))]
        impl Name {
            pub fn parse(name: &str) -> Option<Self> {
                match name {
                    $(stringify!($name) => Some(Self::$name),)*
                    _ => None,
                }
            }

            /// Which parameter is a location and which a scale, if there is a scale.
            #[cfg(feature = "python")]
            pub fn location_and_scale(self) -> Option<(Option<usize>, usize)> {
                let params: &[&str] = match self {
                    $(Self::$name => &[$(stringify!($param)),*],)*
                };
                let position = |name| params.iter().position(|&param| param == name);
                Some((position("loc"), position("scale")?))
            }

            /// Gives `checker` the family's check, as a function that inlines and never allocates.
            #[cfg(feature = "python")]
            #[inline(always)]
            pub fn lend_check(self, checker: impl Checker) {
                match self {
                    $(Self::$name => checker.check_all(
                        #[inline(always)]
                        |[$($param,)* ..]: [f64; 3], domain| Recipe::$check::<()>($($param,)* domain).ok(),
                    ),)*
                }
            }

            /// Takes the parameters in order, and ignores the spare ones.
            #[inline(always)]
            pub fn recipe(self, params: [f64; 3], domain: Domain) -> Result<Recipe> {
                match self {
                    $(Self::$name => {
                        let [$($param,)* ..] = params;
                        Recipe::$check($($param,)* domain)
                    })*
                }
            }
        }
    };
}

names! {
    Normal => normal(loc, scale),
    Laplace => laplace(loc, scale),
    Logistic => logistic(loc, scale),
    Gumbel => gumbel(loc, scale),
    Exponential => exponential(scale),
    Gamma => gamma(shape, scale),
    Beta => beta(a, b),
    LogNormal => log_normal(mean, sigma),
    Weibull => weibull(shape, scale),
    InverseGamma => inverse_gamma(shape, scale),
    StudentT => student_t(df, loc, scale),
    GeneralizedNormal => generalized_normal(beta, loc, scale),
    GeneralizedInverseGaussian => generalized_inverse_gaussian(p, a, b),
    ModifiedHalfNormal => modified_half_normal(alpha, beta, gamma),
}
