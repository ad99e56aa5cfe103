//! What a sampler has learnt, in the user's x.

use super::{Sampler, Way};
use crate::adapt::Stats;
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
        self.way.ledger().stats
    }

    /// The current nodes, in order. For a density of any shape, the surveyed points.
    pub fn nodes(&self) -> Vec<f64> {
        let state = match &self.way {
            Way::Concave(state) => state,
            Way::Shaped(shaped) => return shaped.nodes(self.target.chart().domain),
        };
        let given = &state.given;
        let in_x = |t: f64| match given.binary_search_by(|(other, _)| other.total_cmp(&t)) {
            Ok(index) => given[index].1,
            Err(_) => self.target.chart().to_x(t),
        };
        state
            .hull
            .nodes()
            .iter()
            .map(|node| in_x(node.at))
            .collect()
    }

    /// The table of a log-concave density, in t, for the manual's picture.
    #[cfg(feature = "python")]
    pub(crate) fn wedges(&self) -> Vec<[f64; 5]> {
        match &self.way {
            Way::Concave(state) => state.table.iter().flat_map(|t| t.wedges()).collect(),
            Way::Shaped(_) => Vec::new(),
        }
    }

    /// An upper bound on the log-density.
    pub fn log_envelope(&self, x: f64) -> f64 {
        widened(self.log_bounds(x)[1], 1.0)
    }

    /// A lower bound on the log-density: -inf beyond the outermost nodes.
    pub fn log_squeeze(&self, x: f64) -> f64 {
        widened(self.log_bounds(x)[0], -1.0)
    }

    fn log_bounds(&self, x: f64) -> [f64; 2] {
        let chart = self.target.chart();
        if !(chart.domain.0 < x && x < chart.domain.1) {
            return [if x.is_nan() { x } else { f64::NEG_INFINITY }; 2];
        }
        let hull = match &self.way {
            Way::Concave(state) => &state.hull,
            Way::Shaped(shaped) => return shaped.log_bounds(x),
        };
        let t = chart.locate(x);
        let gap = hull.gap_of(t);
        let squeeze = match hull.nodes().get(gap.wrapping_sub(1)) {
            Some(node) if node.at == t => node.value - hull.allowance().margin(node, node.slope),
            _ => hull.log_squeeze(gap, t),
        };
        [squeeze, hull.log_envelope(gap, t)]
            .map(|bound| bound + self.target.log_offset() - chart.log_stretch(x))
    }

    /// Lower and upper bounds on the logarithm of the density's integral.
    pub fn log_normalizer_bounds(&self) -> (f64, f64) {
        let (lower, upper) = match &self.way {
            Way::Concave(state) => state.hull.log_area_bounds(),
            Way::Shaped(shaped) => shaped.log_areas().into(),
        };
        let offset = self.target.log_offset();
        (widened(lower + offset, -1.0), widened(upper + offset, 1.0))
    }
}
