//! The screen: the probe's first march, for many densities that share each call of a function.
//!
//! It passes a density whose values are plainly concave. Anything else, innocent or not, is left to
//! the probe itself.

use super::explore::{Pace, limits};
use super::probe::SPOT_CHECK_SHARE;
use super::trace::Trace;
use super::valley::Fence;
use crate::error::Result;
use crate::hull::{Allowance, DEEP, MOST_NOISE, Side};
use crate::math::{ln, ln_1p};
use crate::rng::{Scalar, positive_uniform};
use crate::target::{Chart, Node, Oracle};

/// A point this share of a width from a node shows a wrong derivative, or noise.
const BESIDE_NODE: f64 = 1.0 / 128.0;

/// In lanes, a density's first draw costs as much as this many more.
const DRAWS_PER_SET_UP: f64 = 4.0;

/// Which of `count` densities get a spot check, in order. The gaps between them are geometric.
pub fn choose(count: usize, draws: usize, rng: &mut Scalar) -> Vec<usize> {
    let chance = SPOT_CHECK_SHARE * (1.0 + (draws - 1) as f64 / DRAWS_PER_SET_UP);
    let mut gap = || (ln(positive_uniform(rng)) / ln_1p(-chance)) as usize;
    let chosen = std::iter::successors(Some(gap()), |last| Some(last + 1 + gap()));
    chosen.take_while(|&density| density < count).collect()
}

/// Where a density's mass is, as its search found it.
#[derive(Debug, Clone)]
pub struct Sketch {
    pub density: usize,
    pub nodes: Vec<Node>,
    /// About its standard deviation.
    pub width: f64,
    /// That of its envelope.
    pub top: f64,
    /// Whether its nodes may stand on a floor, far below a peak that they do not show.
    pub is_level: bool,
}

impl Sketch {
    fn centre(&self) -> f64 {
        let best = self.nodes.iter().max_by(|a, b| a.value.total_cmp(&b.value));
        best.map_or(0.0, |node| node.at)
    }
}

/// The points to evaluate, in order. `named` are the user's places, in x.
pub fn points(chart: &Chart, sketch: &Sketch, named: &[f64], is_probed: bool) -> Vec<f64> {
    let (centre, width) = (sketch.centre(), sketch.width);
    let pace = match is_probed || sketch.is_level {
        true => &Pace::THOROUGH,
        false => &Pace::BRIEF,
    };
    let limits = limits(chart, centre);
    let mut points = pace.march_on(chart, Side::Lower, centre, width, limits, false);
    points.reverse();
    points.append(&mut pace.march_on(chart, Side::Upper, centre, width, limits, false));
    let beside = sketch
        .nodes
        .iter()
        .flat_map(|node| [-1.0, 1.0].map(|sign| node.at + sign * BESIDE_NODE * width));
    let named = named
        .iter()
        .filter(|&&x| chart.domain.0 < x && x < chart.domain.1);
    points.extend(beside.filter(|&t| limits.0 < t && t < limits.1));
    points.extend(named.map(|&x| chart.locate(x)));
    points.sort_by(f64::total_cmp);
    points
}

/// From the mildest.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub enum Finding {
    Plain,
    /// Only the probe can tell.
    Doubtful,
    /// The value `at` this point is above the envelope's top, so the draws are void. They were made
    /// around `home`, or else on a floor.
    Higher {
        at: f64,
        home: Option<f64>,
    },
}

/// `judge`, for a density that showed a higher value. That is no mass if the way to it leads
/// through a formula's nonsense, and a search that began there would take it for the mode.
pub fn judge_warily(
    sketch: &Sketch,
    points: &[f64],
    values: &[f64],
    oracle: &mut Oracle,
) -> Result<Finding> {
    let seen = (points.iter().zip(values)).map(|(&t, &value)| Node::new(t, value, 0.0));
    let finite = seen.filter(|node| node.value.is_finite());
    let mut trace = Trace::new(finite.chain(sketch.nodes.iter().copied()));
    let mut fence = Fence::new(sketch.centre(), sketch.width);
    fence.tend(&mut trace, oracle)?;
    let (lower, upper) = fence.ends;
    let sound = points.partition_point(|&t| t < lower)..points.partition_point(|&t| t <= upper);
    let (points, values) = (&points[sound.clone()], &values[sound]);
    Ok(match judge(oracle.chart(), sketch, points, values) {
        Finding::Plain => Finding::Doubtful,
        finding => finding,
    })
}

/// What the `values` at those `points` show. A value is NaN where the function failed.
pub fn judge(chart: &Chart, sketch: &Sketch, points: &[f64], values: &[f64]) -> Finding {
    let higher = (0..values.len()).filter(|&index| values[index] > sketch.top + MOST_NOISE);
    match higher.max_by(|&a, &b| values[a].total_cmp(&values[b])) {
        Some(index) => Finding::Higher {
            at: points[index],
            home: (!sketch.is_level).then(|| sketch.centre()),
        },
        None if is_doubtful(chart, &sketch.nodes, points, values) => Finding::Doubtful,
        None => Finding::Plain,
    }
}

fn is_doubtful(chart: &Chart, nodes: &[Node], points: &[f64], values: &[f64]) -> bool {
    let is_finite = |value: &f64| value.is_finite();
    let (Some(first), Some(last)) = (
        values.iter().position(is_finite),
        values.iter().rposition(is_finite),
    ) else {
        return true;
    };
    let node = |index: usize| Node::new(points[index], values[index], f64::NAN);
    let mut allowance = Allowance::default().most_doubtful();
    (first..=last).for_each(|index| allowance.raise_summit(&node(index)));
    // The density must vanish before its values or an unbounded march end.
    let is_cut = |index: usize, beyond: usize, end: f64| {
        allowance.depth(&node(index)) <= DEEP && (beyond < values.len() || end.is_infinite())
    };
    let is_above_tangents = |point: Node| {
        allowance.depth(&point) <= DEEP
            && nodes
                .iter()
                .any(|node| allowance.above_tangent(node, &point).is_some())
    };
    // Far down, stairs would be forgiven a dip, and yet lead up to a second mode.
    let rises_outwards = |index: usize| {
        let sign = if points[index] < allowance.summit.0 {
            -1.0
        } else {
            1.0
        };
        sign * (values[index + 1] - values[index]) > 2.0 * allowance.shared(&node(index))
    };
    let finite: Vec<Node> = (first..=last).map(node).collect();
    !values[first..=last].iter().all(is_finite)
        || is_cut(first, first.wrapping_sub(1), chart.range.0)
        || is_cut(last, last + 1, chart.range.1)
        || (first..last).any(rises_outwards)
        || allowance.worst_dip(&finite).is_some()
        || finite.into_iter().any(is_above_tangents)
}
