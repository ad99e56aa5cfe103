//! The changes of variable that a user can ask for.

use super::chart::Link;
use super::{Chart, Domain, REAL_LINE, intersect};
use crate::error::{Error, Result};

/// The variable in which a density is log-concave. The Jacobian is added for you.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Transform {
    /// x itself.
    Identity,
    /// ln(x - origin).
    Log {
        /// The lower end of the support.
        origin: f64,
    },
    /// ln((x - origin) / (end - x)).
    Logit {
        /// The lower end of the support.
        origin: f64,
        /// The upper end of the support.
        end: f64,
    },
    /// asinh(x).
    Asinh,
}

impl Transform {
    /// The logarithm for a domain within a support, which may be unknown: the real line.
    pub(crate) fn log(domain: Domain, support: Domain) -> Result<Self> {
        let origin = [support.0, domain.0.min(0.0)]
            .into_iter()
            .find(|end| end.is_finite());
        Ok(Self::Log {
            origin: origin.unwrap_or(0.0),
        })
    }

    /// As `log`, for the logit.
    pub(crate) fn logit(domain: Domain, support: Domain) -> Result<Self> {
        let is_bounded = |(lower, upper): Domain| lower.is_finite() && upper.is_finite();
        let (origin, end) = if is_bounded(support) {
            support
        } else if domain == REAL_LINE || 0.0 <= domain.0 && domain.1 <= 1.0 {
            (0.0, 1.0)
        } else if is_bounded(domain) {
            domain
        } else {
            let allowed = "bounded for transform=\"logit\"";
            return Err(Error::argument("domain", allowed, domain));
        };
        Ok(Self::Logit { origin, end })
    }

    /// The chart of the part of `domain` that the transform reaches.
    #[inline]
    pub(crate) fn chart(self, domain: Domain) -> Result<Chart> {
        let (link, support) = self.link_and_support()?;
        let chart = Chart::new(link, 1.0, intersect(domain, support)?);
        if chart.range.0.next_up() >= chart.range.1 {
            let allowed = "wide enough for doubles to resolve it after the transform";
            return Err(Error::argument("domain", allowed, domain));
        }
        Ok(chart)
    }

    fn link_and_support(self) -> Result<(Link, Domain)> {
        let centre = 0.0;
        Ok(match self {
            Self::Identity => (Link::Linear { origin: 0.0 }, REAL_LINE),
            Self::Log { origin } if origin.is_finite() => (
                Link::Log {
                    origin,
                    anchor: 1.0,
                },
                (origin, f64::INFINITY),
            ),
            Self::Logit { origin, end } if origin < end && (end - origin).is_finite() => (
                Link::Logit {
                    origin,
                    end,
                    centre,
                },
                (origin, end),
            ),
            Self::Asinh => (
                Link::Asinh {
                    origin: 0.0,
                    scale: 1.0,
                    centre,
                },
                REAL_LINE,
            ),
            _ => return Err(Error::argument("transform", "based on finite ends", self)),
        })
    }
}
