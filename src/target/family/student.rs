//! Student's t. With x = loc + scale sqrt(df) sinh y, the density of y is cosh(y)^-df.

use super::shape::{Curve, Reach, hypot, ramp_reach};
use super::{Family, require_finite, require_positive};
use crate::error::Result;
use crate::math::{clamp, exp_m1, ln, ln_1p};
use crate::target::chart::Link;
use crate::target::{Domain, REAL_LINE, intersect};

/// -df ln(cosh u + lean sinh |u|), where lean is |tanh y| at the centre.
#[derive(Debug, Clone, Copy)]
pub struct LogCosh {
    df: f64,
    lean: f64,
}

impl Curve for LogCosh {
    #[inline]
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

    #[inline]
    fn reach(&self) -> Reach {
        let reach = ramp_reach(self.df).min(1.0 / (self.df * self.lean));
        (reach, reach)
    }
}

impl Family {
    /// Student's t: (1 + z^2 / `df`)^(-(`df` + 1) / 2), with z = (x - `loc`) / `scale`.
    ///
    /// It is sampled in asinh(z / sqrt(`df`)).
    pub fn student_t(df: f64, loc: f64, scale: f64, domain: Domain) -> Result<Self> {
        require_positive("df", df)?;
        require_finite("loc", loc)?;
        require_positive("scale", scale)?;
        let domain = intersect(domain, REAL_LINE)?;
        let origin = clamp(loc, domain.0, domain.1);
        let scale = hypot(scale * df.sqrt(), origin - loc);
        let centre = (origin - loc) / scale;
        let curve = LogCosh {
            df,
            lean: centre.abs(),
        };
        Self::framed(
            curve,
            Link::Asinh {
                origin,
                scale,
                centre,
            },
            1.0,
            domain,
        )
    }
}
