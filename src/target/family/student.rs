//! Student's t. With x = loc + scale sqrt(df) sinh y, the density of y is cosh(y)^-df.

use super::recipe::{Form, Plan, Planner, Recipe};
use super::shape::{Curve, Reach, numbers, ramp_reach};
use super::{Family, require_positive};
use crate::error::{Checked, Error, Refusal, Result};
use crate::math::{clamp, exp_m1, hypot, ln, ln_1p};
use crate::target::Domain;
use crate::target::chart::Link;

/// -df ln(cosh u + lean sinh |u|), where lean is |tanh y| at the centre.
#[derive(Debug, Clone, Copy)]
pub struct LogCosh {
    df: f64,
    lean: f64,
}

numbers!(LogCosh: df lean);

impl Curve for LogCosh {
    #[inline(always)]
    fn at(&self, u: f64) -> (f64, f64) {
        let Self { df, lean } = *self;
        if u.abs() > 20.0 {
            return (-df * (u.abs() + ln(0.5 + 0.5 * lean)), df.copysign(-u));
        }
        let growth = exp_m1(u.abs());
        let half = 0.5 * growth / (1.0 + growth);
        let (cosh_m1, sinh) = (half * growth, half * (2.0 + growth));
        let excess = cosh_m1 + lean * sinh;
        let tanh = (sinh + lean * (1.0 + cosh_m1)) / (1.0 + excess);
        (-df * ln_1p(excess), (df * tanh).copysign(-u))
    }

    #[inline(always)]
    fn reach(&self) -> Reach {
        let reach = ramp_reach(self.df).min(1.0 / (self.df * self.lean));
        (reach, reach)
    }
}

pub struct StudentT;

impl Planner for StudentT {
    type Curve = LogCosh;

    #[inline(always)]
    fn plan([loc, scale, df]: [f64; 3], domain: Domain) -> Plan<LogCosh> {
        let origin = clamp(loc, domain.0, domain.1);
        let scale = hypot(scale * df.sqrt(), origin - loc);
        let centre = (origin - loc) / scale;
        Plan {
            curve: LogCosh {
                df,
                lean: centre.abs(),
            },
            link: Link::Asinh {
                origin,
                scale,
                centre,
            },
            scale: 1.0,
        }
    }
}

impl Recipe {
    #[inline(always)]
    pub(super) fn student_t<R: Refusal>(
        df: f64,
        loc: f64,
        scale: f64,
        domain: Domain,
    ) -> Checked<Self, R> {
        require_positive::<R>("df", df)?;
        Self::located(Form::StudentT, [loc, scale, df], domain)
    }
}

impl Family {
    /// Student's t: (1 + z^2 / `df`)^(-(`df` + 1) / 2), with z = (x - `loc`) / `scale`.
    ///
    /// It is sampled in asinh(z / sqrt(`df`)).
    pub fn student_t(df: f64, loc: f64, scale: f64, domain: Domain) -> Result<Self> {
        Recipe::student_t::<Error>(df, loc, scale, domain)?.build()
    }
}
