//! The built-in families. A constructor finds the mode of the truncated density, picks a link
//! under which it is log-concave, and describes it about that mode by a `Shape`.

mod beta;
mod extreme;
mod frame;
mod gamma;
mod laplace;
mod normal;
mod powers;
mod recipe;
mod shape;
mod student;
#[cfg(test)]
pub mod tests;

use super::{Chart, Cost, Domain, Hint, Node, Target};
use crate::error::{Checked, Error, Refusal, Result};
use crate::math::ln;
pub use frame::is_ordinary_within;
#[cfg(feature = "python")]
pub use recipe::Checker;
#[cfg(any(feature = "python", test))]
pub use recipe::Name;
pub use recipe::{FORMS, Form, Plan, Planner, Recipe, Visitor};
use shape::Shape;
pub use shape::{Curve, MOST_NUMBERS, Numbers};

/// The support of the positive families.
const POSITIVE: Domain = (0.0, f64::INFINITY);

/// A built-in density, truncated to a domain. Pass [`REAL_LINE`](crate::REAL_LINE) for none.
///
/// ```
/// use cars_rs::Family;
///
/// let tail = Family::normal(0.0, 1.0, (40.0, f64::INFINITY))?;
/// assert_eq!(tail.logpdf(42.0) - tail.logpdf(41.0), -41.5);
/// # Ok::<(), cars_rs::Error>(())
/// ```
///
/// # Errors
///
/// Every constructor gives [`Error::Argument`] for a bad parameter or a domain that misses the
/// support, and [`Error::Unrepresentable`] where doubles cannot hold the draws.
#[derive(Debug, Clone)]
pub struct Family {
    shape: Shape,
    chart: Chart,
    hint: Hint,
    /// The link's y for one unit of the shape's variable u.
    scale: f64,
    /// du / dt.
    stride: f64,
    recipe: Recipe,
}

impl Family {
    /// The log-density, up to a constant: `-inf` outside the open domain, and NaN for NaN.
    pub fn logpdf(&self, x: f64) -> f64 {
        let (lower, upper) = self.chart.domain;
        if x.is_nan() {
            return x;
        }
        if x <= lower || x >= upper {
            return f64::NEG_INFINITY;
        }
        let link = self.chart.link;
        let value = self.shape.value_at(link.to_y(x) / self.scale, x) - link.log_stretch(x);
        // Only an overflow, far down a tail, gives NaN.
        if value.is_nan() {
            f64::NEG_INFINITY
        } else {
            value
        }
    }

    /// The truncation, within the family's support.
    pub fn domain(&self) -> Domain {
        self.chart.domain
    }
}

impl Target for Family {
    fn chart(&self) -> &Chart {
        &self.chart
    }

    fn has_slope(&self) -> bool {
        true
    }

    fn hint(&self) -> Hint {
        self.hint
    }

    fn cost(&self) -> Cost {
        Cost::Builtin
    }

    #[inline]
    fn evaluate(&self, t: f64) -> Result<Node> {
        let (value, slope) = self.shape.at(self.stride * t);
        let slope = self.stride * slope;
        // On a cliff, the rounding of u alone may carry the value beyond the doubles.
        if !(value - 4.0 * f64::EPSILON * (slope * t).abs()).is_finite() {
            return Ok(Node::outside_support(t));
        }
        Ok(Node::new(t, value, slope))
    }

    fn recipe(&self) -> Option<Recipe> {
        Some(self.recipe)
    }

    fn log_offset(&self) -> f64 {
        ln(self.chart.unit)
    }
}

#[inline(always)]
fn require_finite<R: Refusal>(name: &'static str, value: f64) -> Checked<(), R> {
    if value.abs() <= f64::MAX {
        return Ok(());
    }
    Err(R::because(|| Error::argument(name, "finite", value)))
}

#[inline(always)]
fn require_positive<R: Refusal>(name: &'static str, value: f64) -> Checked<(), R> {
    if (0f64.next_up()..=f64::MAX).contains(&value) {
        return Ok(());
    }
    Err(R::because(|| {
        Error::argument(name, "positive and finite", value)
    }))
}
