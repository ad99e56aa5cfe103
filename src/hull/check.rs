//! Every value is checked for concavity against its neighbours, allowing for rounding.

use super::Hull;
use crate::error::{Error, Fault, Result};
use crate::math::exp;
use crate::target::{Chart, Node};

/// Above this size a double has steps of 1/64, too coarse for the log-density near its mode.
pub const HUGE_VALUE: f64 = (1u64 << 46) as f64;

impl Hull {
    /// Checks a value against the squeeze and the envelope. `gap` holds it.
    #[inline]
    pub fn check(&self, chart: &Chart, gap: usize, node: &Node) -> Result<()> {
        let (left, right) = (self.nodes.get(gap.wrapping_sub(1)), self.nodes.get(gap));
        if node.is_outside_support() {
            return match left.zip(right) {
                Some((left, right)) => Err(not_concave(chart, [left, node, right])),
                None if left.is_some_and(|left| left.at == node.at) => {
                    Err(not_concave(chart, [&self.nodes[gap - 1], node, node]))
                }
                None => Ok(()),
            };
        }
        if self.has_slope {
            return [left, right]
                .into_iter()
                .flatten()
                .try_for_each(|n| self.check_pair(chart, n, node));
        }
        let (before, after) = (self.nodes.get(gap.wrapping_sub(2)), self.nodes.get(gap + 1));
        for triple in [
            [left, Some(node), right],
            [before, left, Some(node)],
            [Some(node), right, after],
        ] {
            if let [Some(a), Some(b), Some(c)] = triple {
                self.check_triple(chart, [a, b, c])?;
            }
        }
        Ok(())
    }

    pub fn check_all(&self, chart: &Chart) -> Result<()> {
        if self.has_slope {
            self.nodes
                .windows(2)
                .try_for_each(|n| self.check_pair(chart, &n[0], &n[1]))
        } else {
            self.nodes
                .windows(3)
                .try_for_each(|n| self.check_triple(chart, [&n[0], &n[1], &n[2]]))
        }
    }

    /// Each must lie under the other's tangent.
    #[inline]
    pub(super) fn check_pair(&self, chart: &Chart, a: &Node, b: &Node) -> Result<()> {
        for (from, to) in [(a, b), (b, a)] {
            let run = to.at - from.at;
            let excess = (to.value - from.value) - from.slope * run;
            if excess > from.noise + to.noise {
                // A derivative is often less precise than its function.
                let allowed = 1e-7 * (from.slope * run).abs()
                    + self.tolerance(chart, from, from.slope, run)
                    + self.tolerance(chart, to, to.slope, run);
                if excess > allowed || excess == f64::INFINITY {
                    let points = Box::new([from, to].map(|node| in_x(chart, node)));
                    return Err(Fault::AboveTangent { points }.into());
                }
            }
        }
        Ok(())
    }

    /// The middle one must lie above the chord. Interpolating does not magnify noise, as extending
    /// a secant would.
    #[inline]
    pub(super) fn check_triple(&self, chart: &Chart, [a, b, c]: [&Node; 3]) -> Result<()> {
        let run = c.at - a.at;
        let (near_a, near_c) = ((c.at - b.at) / run, (b.at - a.at) / run);
        let dip = near_a * (a.value - b.value) + near_c * (c.value - b.value);
        if dip > b.noise {
            let slope = |p: &Node, q: &Node| ((q.value - p.value) / (q.at - p.at)).abs();
            let (first, second) = (slope(a, b), slope(b, c));
            let allowed = near_a * self.tolerance(chart, a, first, run)
                + self.tolerance(chart, b, first.min(second), run)
                + near_c * self.tolerance(chart, c, second, run);
            if dip > allowed {
                return Err(not_concave(chart, [a, b, c]));
            }
        }
        Ok(())
    }

    /// How far honest code may be from the true value, among points `run` apart.
    #[cold]
    fn tolerance(&self, chart: &Chart, node: &Node, slope: f64, run: f64) -> f64 {
        let size = node.value.abs();
        let of_value = size * f64::EPSILON * if size > HUGE_VALUE { 4096.0 } else { 32.0 };
        // The argument is rounded, by the function or by a change of variable.
        let reach = node.at.abs() + if chart.is_linear() { 0.0 } else { 1.0 };
        let of_argument = 4.0 * f64::EPSILON * reach * slope.abs();
        // Beside a pole that is not at zero, few doubles are left, and slopes suffer as values do.
        let of_grain = if chart.is_linear() {
            0.0
        } else {
            4.0 * chart.grain(chart.to_x(node.at)) * (1.0 + slope.abs()) * (1.0 + run.abs())
        };
        // A formula such as k log(1 - p) becomes a staircase as p nears 1, with steps up to k ln 2.
        let drop = (self.nodes[self.top()].value - node.value).max(0.0);
        let of_depth = (64.0 * f64::EPSILON * exp(1.3 * drop)).min(2.0 + 0.05 * drop);
        // An expanded square, x^2 - 2 m x + m^2, has terms far larger than its value.
        let of_cancellation = (2048.0 * f64::EPSILON * (node.at / run) * (node.at / run)).min(0.01);
        node.noise + of_value + of_argument + of_grain + of_depth + of_cancellation
    }
}

/// The point as the user knows it: (x, logpdf).
fn in_x(chart: &Chart, node: &Node) -> (f64, f64) {
    let x = chart.to_x(node.at);
    (x, node.value - chart.log_stretch(x))
}

#[cold]
pub fn not_concave(chart: &Chart, nodes: [&Node; 3]) -> Error {
    let mut points = Box::new(nodes.map(|node| in_x(chart, node)));
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    Fault::NotConcave { points }.into()
}
