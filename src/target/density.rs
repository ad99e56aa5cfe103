//! A user's own log-density as a target.

use super::chart::Link;
use super::query::{Queries, Query};
use super::{Chart, Cost, Domain, Hint, Node, REAL_LINE, Target, intersect};
use crate::error::{Error, Result};

/// A log-density, up to a constant. Any `Fn(f64) -> f64` is one.
pub trait LogDensity: Send + Sync {
    /// The log-density and its derivative. `-inf` means outside the support; there, and when
    /// `has_derivative` is false, the derivative is ignored.
    fn at(&self, x: f64) -> Result<(f64, f64)>;

    /// `at` for several points: one result for each.
    fn at_all(&self, points: &[f64]) -> Result<Vec<(f64, f64)>> {
        points.iter().map(|&x| self.at(x)).collect()
    }

    /// The log-density alone. Write this where the derivative is dear, or fails far out.
    fn value_at(&self, x: f64) -> Result<f64> {
        Ok(self.at(x)?.0)
    }

    /// `value_at` for several points: one result for each.
    fn values_at(&self, points: &[f64]) -> Result<Vec<f64>> {
        let results = self.at_all(points)?;
        Ok(results.into_iter().map(|(value, _)| value).collect())
    }

    /// A count that grows whenever the function's arithmetic overflows on this thread, if that can
    /// be known. It tells an overflow that gives `-inf` from an end of the support.
    fn overflows(&self) -> u64 {
        0
    }

    /// Whether `at_all` is cheaper than a loop.
    fn is_vectorized(&self) -> bool {
        false
    }

    /// Without a derivative the envelope is built from secants.
    fn has_derivative(&self) -> bool {
        false
    }

    /// Whether it must be called only from the thread that asked for the draws.
    fn is_interpreted(&self) -> bool {
        false
    }
}

impl<F: Fn(f64) -> f64 + Send + Sync> LogDensity for F {
    fn at(&self, x: f64) -> Result<(f64, f64)> {
        Ok((self(x), 0.0))
    }
}

/// A function that returns the log-density and its derivative together.
#[derive(Debug, Clone, Copy)]
pub struct WithDerivative<F>(pub F);

impl<F: Fn(f64) -> (f64, f64) + Send + Sync> LogDensity for WithDerivative<F> {
    fn at(&self, x: f64) -> Result<(f64, f64)> {
        Ok(self.0(x))
    }

    fn has_derivative(&self) -> bool {
        true
    }
}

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

/// Your own log-concave density.
#[derive(Debug, Clone)]
pub struct Density<F> {
    function: F,
    chart: Chart,
    start: Option<f64>,
}

impl<F: LogDensity> Density<F> {
    /// `function` is never called at or beyond an end of `domain`.
    pub fn new(function: F, domain: Domain) -> Result<Self> {
        Self::transformed(function, domain, Transform::Identity)
    }

    /// A density that is log-concave only after a change of variable. Everything stays in x.
    #[inline]
    pub fn transformed(function: F, domain: Domain, transform: Transform) -> Result<Self> {
        let (link, support) = transform.link_and_support()?;
        let chart = Chart::new(link, 1.0, intersect(domain, support)?);
        if chart.range.0.next_up() >= chart.range.1 {
            let allowed = "wide enough for doubles to resolve it after the transform";
            return Err(Error::argument("domain", allowed, domain));
        }
        Ok(Self {
            function,
            chart,
            start: None,
        })
    }

    /// Starts the search for nodes at `x0`, a point where the density is positive.
    pub fn starting_at(mut self, x0: f64) -> Result<Self> {
        let (lower, upper) = self.chart.domain;
        if !(lower <= x0 && x0 <= upper && x0.is_finite()) {
            let allowed = format!("a finite point of the domain {:?}", self.chart.domain);
            return Err(Error::argument("x0", &allowed, x0));
        }
        self.start = Some(self.chart.to_t(x0)).filter(|t| t.is_finite());
        Ok(self)
    }

    /// The domain, within the transform's support.
    pub fn domain(&self) -> Domain {
        self.chart.domain
    }
}

impl<F: LogDensity> Target for Density<F> {
    fn chart(&self) -> &Chart {
        &self.chart
    }

    fn has_slope(&self) -> bool {
        self.function.has_derivative()
    }

    fn hint(&self) -> Hint {
        Hint {
            start: self.start,
            step: 1.0,
            top: None,
        }
    }

    fn cost(&self) -> Cost {
        if self.function.is_interpreted() {
            Cost::Interpreted
        } else {
            Cost::Native
        }
    }

    #[inline]
    fn evaluate(&self, t: f64) -> Result<Node> {
        let query = || Query::new(&self.chart, self.has_slope(), t);
        if !self.chart.is_linear() {
            return query().answer(&self.chart, |x| self.function.at(x));
        }
        // With no change of variable, finite results need no more than a look.
        match self.function.at(self.chart.to_x(t))? {
            (value, slope) if value.is_finite() && slope.is_finite() => {
                Ok(Node::new(t, value, slope))
            }
            results => query().answer(&self.chart, |_| Ok(results)),
        }
    }

    fn evaluate_all(&self, points: &[f64]) -> Result<Vec<Node>> {
        let mut queries = Queries::default();
        for &t in points {
            queries.push(0, self, t);
        }
        let answers = self.function.at_all(&queries.x)?;
        queries
            .nodes(&answers, |_| &self.chart)?
            .map(|(_, node)| node)
            .collect()
    }

    fn prefers_batches(&self) -> bool {
        self.function.is_vectorized()
    }
}
