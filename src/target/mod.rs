//! What the engine samples: a concave function of a working coordinate t, and a chart from t to x.

mod chart;
mod density;
pub mod family;
mod oracle;
mod pdf;
mod query;
mod tabulated;
mod transform;

use std::sync::Arc;

pub use chart::{Chart, Link};
pub use density::{Density, LogDensity, WithDerivative};
pub use family::Family;
use family::Recipe;
pub use oracle::{Batch, Oracle, Watch};
pub use pdf::Pdf;
#[cfg(feature = "python")]
pub use pdf::log_of_pdf;
pub use query::{Queries, resolved_range};
pub use tabulated::{Interpolation, Tabulated};
pub use transform::Transform;

use crate::error::{Checked, Error, Refusal, Result};
use crate::math::{max, min};

/// An open interval, `(lower, upper)`.
pub type Domain = (f64, f64);

/// No truncation.
pub const REAL_LINE: Domain = (f64::NEG_INFINITY, f64::INFINITY);

/// Where the log-density is this far below its top, what lies beyond is about 1e-13 of the mass.
pub const NEGLIGIBLE_DROP: f64 = 30.0;

/// The log-density of t at one point.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Node {
    pub at: f64,
    /// Finite, or -inf outside the support.
    pub value: f64,
    /// Unused when the target has no slope, or outside the support. NaN if it was not asked for.
    pub slope: f64,
    /// How far in t a change of variable may have moved the point, by rounding x.
    pub grain: f64,
}

impl Node {
    #[inline]
    pub fn new(at: f64, value: f64, slope: f64) -> Self {
        Self {
            at,
            value,
            slope,
            grain: 0.0,
        }
    }

    pub fn outside_support(at: f64) -> Self {
        Self::new(at, f64::NEG_INFINITY, 0.0)
    }

    #[inline]
    pub fn is_outside_support(&self) -> bool {
        self.value == f64::NEG_INFINITY
    }
}

/// What to compute at a point.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ask {
    /// The value, and the slope if there is one.
    Node,
    /// The value alone.
    Value,
}

/// Where the search for nodes begins, in t.
#[derive(Debug, Clone, Copy)]
pub struct Hint {
    /// A point near the mode. One on or beyond an end of the range is moved half a step inside.
    pub start: Option<f64>,
    /// A guess of the distance over which the log-density falls by a half.
    pub step: f64,
}

/// What is known about a density's shape.
#[derive(Debug, Clone)]
pub enum Shape {
    LogConcave,
    Any,
    /// Any shape, unless the options ask for the paper's algorithm.
    Either,
    Table(Tabulated),
}

/// What one evaluation costs, and how far it is trusted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Cost {
    /// Cheap, and concave by proof, so its tails need no probing.
    Builtin,
    /// Compiled code that any thread may call.
    Native,
    /// Slow, and called only from the thread that asked for the draws.
    Interpreted,
}

/// A density that can be sampled: a [`Family`] or a [`Density`].
///
/// Its methods are the engine's own, and are not a stable interface. To sample a function of your
/// own, implement [`LogDensity`].
pub trait Target: Send + Sync {
    #[doc(hidden)]
    fn chart(&self) -> &Chart;

    #[doc(hidden)]
    fn has_slope(&self) -> bool;

    #[doc(hidden)]
    fn hint(&self) -> Hint;

    #[doc(hidden)]
    fn cost(&self) -> Cost;

    /// `t` is strictly inside the chart's range.
    #[doc(hidden)]
    fn evaluate(&self, t: f64) -> Result<Node>;

    /// `evaluate`, with no need of the slope.
    #[doc(hidden)]
    fn value(&self, t: f64) -> Result<Node> {
        self.evaluate(t)
    }

    /// An outcome for each point from one call, unless the whole call fails. `None` if a loop is
    /// as cheap.
    #[doc(hidden)]
    fn evaluate_all(&self, _points: &[f64], _ask: Ask) -> Option<Result<Vec<Result<Node>>>> {
        None
    }

    #[doc(hidden)]
    fn shape(&self) -> &Shape {
        &Shape::LogConcave
    }

    /// Places in x that must be looked at, if they are in the domain.
    #[doc(hidden)]
    fn points(&self) -> &[f64] {
        &[]
    }

    /// The [`Node::grain`] of a point.
    #[doc(hidden)]
    fn grain(&self, _t: f64) -> f64 {
        0.0
    }

    /// As [`LogDensity::overflows`].
    #[doc(hidden)]
    fn overflows(&self) -> u64 {
        0
    }

    /// The support on which a transform would be based, if faults are to be explained.
    #[doc(hidden)]
    fn explains_within(&self) -> Option<Domain> {
        None
    }

    /// What lanes make a built-in density from.
    #[doc(hidden)]
    fn recipe(&self) -> Option<Recipe> {
        None
    }

    /// The constant in logpdf(x) = value(t) - ln(dx/dt) + log_offset.
    #[doc(hidden)]
    fn log_offset(&self) -> f64 {
        0.0
    }
}

impl<T: Target + ?Sized> Target for Arc<T> {
    fn chart(&self) -> &Chart {
        (**self).chart()
    }

    fn has_slope(&self) -> bool {
        (**self).has_slope()
    }

    fn hint(&self) -> Hint {
        (**self).hint()
    }

    fn cost(&self) -> Cost {
        (**self).cost()
    }

    fn evaluate(&self, t: f64) -> Result<Node> {
        (**self).evaluate(t)
    }

    fn value(&self, t: f64) -> Result<Node> {
        (**self).value(t)
    }

    fn evaluate_all(&self, points: &[f64], ask: Ask) -> Option<Result<Vec<Result<Node>>>> {
        (**self).evaluate_all(points, ask)
    }

    fn shape(&self) -> &Shape {
        (**self).shape()
    }

    fn points(&self) -> &[f64] {
        (**self).points()
    }

    fn grain(&self, t: f64) -> f64 {
        (**self).grain(t)
    }

    fn overflows(&self) -> u64 {
        (**self).overflows()
    }

    fn explains_within(&self) -> Option<Domain> {
        (**self).explains_within()
    }

    fn recipe(&self) -> Option<Recipe> {
        (**self).recipe()
    }

    fn log_offset(&self) -> f64 {
        (**self).log_offset()
    }
}

/// The part of `domain` within `support`, which must hold at least one double.
#[inline(always)]
pub fn intersect(domain: Domain, support: Domain) -> Result<Domain> {
    overlap(domain, support)
}

#[inline(always)]
fn overlap<R: Refusal>(domain: Domain, support: Domain) -> Checked<Domain, R> {
    let common = (max(support.0, domain.0), min(support.1, domain.1));
    if (domain.0 < domain.1) & holds_a_double(common) {
        return Ok(common);
    }
    Err(R::because(|| no_overlap(domain, support)))
}

#[inline(always)]
fn holds_a_double((lower, upper): Domain) -> bool {
    // As `lower.next_up() < upper`, which would keep a loop from vectorising.
    let middle = 0.5 * lower + 0.5 * upper;
    let is_between = |x: f64| (lower < x) & (x < upper);
    is_between(middle) | is_between(f64::MAX) | is_between(-f64::MAX)
}

#[cold]
fn no_overlap(domain: Domain, support: Domain) -> Error {
    let allowed = if holds_a_double(domain) {
        &format!("an interval that overlaps the support {support:?}")
    } else {
        "(lower, upper) with lower < upper and a double between them"
    };
    Error::argument("domain", allowed, domain)
}
