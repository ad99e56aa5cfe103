//! What a sampler has learnt, in the user's x.

use super::Sampler;
use crate::adapt::Stats;
use crate::hull::Hull;
use crate::target::Target;

/// A bound touches the density at the nodes. This margin keeps rounding from crossing them.
fn widened(bound: f64, direction: f64) -> f64 {
    if bound.is_finite() {
        bound + direction * 2e-14 * (1.0 + bound.abs())
    } else {
        bound
    }
}

impl<T: Target> Sampler<T> {
    /// The density being drawn from.
    pub fn target(&self) -> &T {
        &self.target
    }

    /// The work done so far.
    pub fn stats(&self) -> Stats {
        self.state.stats
    }

    /// The current nodes, in order.
    pub fn nodes(&self) -> Vec<f64> {
        let given = &self.state.given;
        let in_x = |t: f64| match given.binary_search_by(|(other, _)| other.total_cmp(&t)) {
            Ok(index) => given[index].1,
            Err(_) => self.target.chart().to_x(t),
        };
        self.state
            .hull
            .nodes()
            .iter()
            .map(|node| in_x(node.at))
            .collect()
    }

    /// An upper bound on the log-density.
    pub fn log_envelope(&self, x: f64) -> f64 {
        widened(self.bound_at(x, Hull::log_envelope), 1.0)
    }

    /// A lower bound on the log-density: -inf beyond the outermost nodes.
    pub fn log_squeeze(&self, x: f64) -> f64 {
        let closed = |hull: &Hull, gap: usize, t: f64| match hull.nodes().get(gap.wrapping_sub(1)) {
            Some(node) if node.at == t => node.value - hull.allowance().margin(node, node.slope),
            _ => hull.log_squeeze(gap, t),
        };
        widened(self.bound_at(x, closed), -1.0)
    }

    fn bound_at(&self, x: f64, bound: impl Fn(&Hull, usize, f64) -> f64) -> f64 {
        let (chart, hull) = (self.target.chart(), &self.state.hull);
        if !(chart.domain.0 < x && x < chart.domain.1) {
            return if x.is_nan() { x } else { f64::NEG_INFINITY };
        }
        let t = chart.locate(x);
        bound(hull, hull.gap_of(t), t) + self.target.log_offset() - chart.log_stretch(x)
    }

    /// Lower and upper bounds on the logarithm of the density's integral.
    pub fn log_normalizer_bounds(&self) -> (f64, f64) {
        let (lower, upper) = self.state.hull.log_area_bounds();
        let offset = self.target.log_offset();
        (widened(lower + offset, -1.0), widened(upper + offset, 1.0))
    }
}
