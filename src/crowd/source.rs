//! What lanes need of a user's densities.

use crate::error::Result;
use crate::target::Domain;

/// Densities numbered from zero, in their working variable t.
pub trait Source {
    fn has_slope(&self) -> bool;

    fn calls(&self) -> Calls;

    /// Within this, every t has an x.
    fn reach(&self) -> Domain;

    /// `None` for a density that only the scalar path can serve, or refuse.
    fn opening(&self, density: usize) -> Option<Opening>;

    /// Leaves the value at each point, and the slope too if `slopes` is given. A value is NaN where
    /// the function failed in a way that its point may explain, and never +inf.
    fn evaluate(
        &mut self,
        densities: &[usize],
        points: &[f64],
        values: &mut Vec<f64>,
        slopes: Option<&mut Vec<f64>>,
    ) -> Result<()>;
}

#[derive(Debug, Clone, Copy)]
pub struct Calls {
    /// The lanes in flight: enough to hide the cost of a call, few enough to stay in the cache.
    pub lanes: usize,
    /// What a round costs beyond its points, in points.
    pub overhead: usize,
}

#[derive(Debug, Clone, Copy)]
pub struct Opening {
    pub range: Domain,
    pub start: f64,
    /// Whether a failure at the start is a mistake to report.
    pub must_start_well: bool,
}
