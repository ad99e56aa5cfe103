//! A user's own log-density as a target.

use std::sync::Arc;

use super::query::{Queries, Query};
use super::{
    Ask, Chart, Cost, Domain, Hint, Node, Pdf, REAL_LINE, Shape, Tabulated, Target, Transform,
    intersect,
};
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

/// Your own density. It is taken to be log-concave, which makes its bounds a theorem, unless you
/// say otherwise.
///
/// ```
/// use cars_rs::{Density, Interpolation, Key, Options, REAL_LINE, Sampler, Tabulated};
///
/// # fn main() -> cars_rs::Result<()> {
/// let (options, key) = (Options::default(), Key::from_seed(1));
/// let two_modes = Density::new(|x: f64| -(x * x - 9.0).powi(2), REAL_LINE)?.of_any_shape()?;
/// assert!((Sampler::new(two_modes, &options, key)?.draw()?.abs() - 3.0).abs() < 1.0);
///
/// let power_law = Density::from_pdf(|x: f64| x.powf(-2.35), (0.03, f64::INFINITY))?;
/// assert!(Sampler::new(power_law, &options, key)?.draw()? > 0.03);
///
/// let histogram = Tabulated::new(&[0.0, 1.0, 2.0], &[0.0, 5.0], Interpolation::Step)?;
/// let histogram = Density::from_table(histogram, REAL_LINE)?;
/// assert!(Sampler::new(histogram, &options, key)?.draw()? >= 1.0);
/// # Ok(())
/// # }
/// ```
#[derive(Debug, Clone)]
pub struct Density<F> {
    function: F,
    chart: Chart,
    start: Option<f64>,
    explains_within: Option<Domain>,
    shape: Shape,
    points: Option<Arc<[f64]>>,
}

impl<F: Fn(f64) -> f64 + Send + Sync> Density<Pdf<F>> {
    /// A density of any shape, given as itself up to a constant. For a log-concave one, pass
    /// [`Pdf`] to [`new`](Self::new).
    pub fn from_pdf(pdf: F, domain: Domain) -> Result<Self> {
        Self::new(Pdf(pdf), domain)?.of_any_shape()
    }
}

impl Density<Tabulated> {
    /// The part of a table that is within `domain`. Its draws are exact.
    pub fn from_table(table: Tabulated, domain: Domain) -> Result<Self> {
        let domain = intersect(domain, table.support())?;
        Ok(Self::new(table.clone(), domain)?.shaped(Shape::Table(table)))
    }
}

impl<F: LogDensity> Density<F> {
    /// `function` is never called at or beyond an end of `domain`.
    pub fn new(function: F, domain: Domain) -> Result<Self> {
        Self::transformed(function, domain, Transform::Identity)
    }

    /// A density that is log-concave only after a change of variable. Everything stays in x.
    #[inline]
    pub fn transformed(function: F, domain: Domain, transform: Transform) -> Result<Self> {
        Ok(Self {
            function,
            chart: transform.chart(domain)?,
            start: None,
            explains_within: None,
            shape: Shape::LogConcave,
            points: None,
        })
    }

    /// Lets the density have any shape: several modes, heavy tails, poles, jumps and gaps. It is
    /// then surveyed, and its bounds are estimates. It takes no transform, and only the default
    /// [`Options`](crate::Options).
    pub fn of_any_shape(self) -> Result<Self> {
        if !self.chart.is_linear() {
            let allowed = "the identity for a density of any shape";
            return Err(Error::argument("transform", allowed, self.chart.link));
        }
        Ok(match self.shape {
            Shape::Table(_) => self,
            _ => self.shaped(Shape::Any),
        })
    }

    pub(crate) fn shaped(self, shape: Shape) -> Self {
        Self { shape, ..self }
    }

    /// Places that must be looked at: spikes, poles and jumps. Those outside the domain are
    /// ignored.
    pub fn looking_at(mut self, points: impl Into<Arc<[f64]>>) -> Result<Self> {
        let points = points.into();
        if let Some(x) = points.iter().find(|x| !x.is_finite()) {
            return Err(Error::argument("points", "finite", x));
        }
        self.points = Some(points);
        Ok(self)
    }

    /// A density that is not log-concave then gives [`Fault::Explained`](crate::Fault::Explained),
    /// which says what was found and how to mend it, in place of the bare points.
    pub fn explaining_faults(self) -> Self {
        self.explaining_faults_within(REAL_LINE)
    }

    /// `support` is what a suggested transform would be based on.
    pub(crate) fn explaining_faults_within(mut self, support: Domain) -> Self {
        self.explains_within = Some(support);
        self
    }

    /// Starts the search for nodes at `x0`, a point where the density is positive.
    pub fn starting_at(mut self, x0: f64) -> Result<Self> {
        self.start = self.chart.start_at(x0)?;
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

    #[inline]
    fn value(&self, t: f64) -> Result<Node> {
        let call = |x| Ok((self.function.value_at(x)?, 0.0));
        if self.needs_slope_at(t) {
            return self.evaluate(t).map(without_slope);
        }
        let query = Query::new(&self.chart, false, t);
        query.answer(&self.chart, call).map(without_slope)
    }

    fn evaluate_all(&self, points: &[f64], ask: Ask) -> Option<Result<Vec<Result<Node>>>> {
        self.function
            .is_vectorized()
            .then(|| self.call_on_all(points, ask))
    }

    fn grain(&self, t: f64) -> f64 {
        Query::new(&self.chart, true, t).grain(&self.chart)
    }

    fn shape(&self) -> &Shape {
        &self.shape
    }

    fn points(&self) -> &[f64] {
        self.points.as_deref().unwrap_or_default()
    }

    fn overflows(&self) -> u64 {
        self.function.overflows()
    }

    fn explains_within(&self) -> Option<Domain> {
        self.explains_within
    }
}

impl<F: LogDensity> Density<F> {
    /// A value that is continued must follow the same line as the nodes around it.
    #[inline]
    fn needs_slope_at(&self, t: f64) -> bool {
        self.has_slope() && Query::new(&self.chart, false, t).is_continued()
    }

    fn call_on_all(&self, points: &[f64], ask: Ask) -> Result<Vec<Result<Node>>> {
        let mut queries = Queries::default();
        let with_slopes = ask == Ask::Node || points.iter().any(|&t| self.needs_slope_at(t));
        for &t in points {
            queries.push(0, &self.chart, with_slopes && self.has_slope(), t);
        }
        let answers = if with_slopes {
            self.function.at_all(&queries.x)?
        } else {
            let values = self.function.values_at(&queries.x)?;
            values.into_iter().map(|value| (value, 0.0)).collect()
        };
        let nodes = queries.nodes(&answers, |_| &self.chart)?;
        Ok(match ask {
            Ask::Node => nodes.map(|(_, node)| node).collect(),
            Ask::Value => nodes.map(|(_, node)| node.map(without_slope)).collect(),
        })
    }
}

fn without_slope(node: Node) -> Node {
    let slope = f64::NAN;
    Node { slope, ..node }
}
