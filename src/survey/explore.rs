//! Looking for what proposals would seldom meet: a heavy tail, a pole, a second mode, or more
//! support after a hole.
//!
//! A second mode that is as wide as the first, and written in logarithms, rules the log-density
//! from half its distance on, however deep that is. So a march whose distances at most double sees
//! a break of concavity there. Each break is taken for a flank, and climbed.

use super::trace::Trace;
use super::valley::Fence;
use crate::error::Result;
use crate::hull::{Allowance, DEEP, Side};
use crate::target::{Chart, Domain, Oracle, resolved_range};

/// The march goes this many widths: a million, even if the width is underestimated.
const HORIZON: f64 = 1e7;
/// Further out squares overflow, and formulas return nonsense.
const FARTHEST_X: f64 = 1e150;
/// A finite end is approached to within this many widths.
const NEAREST_TO_END: f64 = 1e-6;
/// Peaks and edges are narrowed down to this many widths.
const FINEST_CELL: f64 = 1e-3;
/// The march is repeated if it shows that its centre or width was wrong by this many widths, or
/// times.
const MISPLACED: f64 = 8.0;
/// Each march corrects the last, so this only bounds the loop.
const MOST_MARCHES: usize = 6;
/// Enough to halve a cell at the horizon down to the finest, twice over.
const MOST_CLIMBING_ROUNDS: usize = 80;
/// The rounds that split a flank, so that a narrow mode shows as a peak.
const FLANK_ROUNDS: usize = 3;
/// In noise each split makes more flanks. A march alone has fewer than this on a side.
const MOST_FLANKS: usize = 64;
/// Only noise has more peaks than this. The highest are climbed.
const MOST_PEAKS: usize = 8;

/// How closely to look. A mode is sure to show if its width, over the first's, exceeds about half
/// of a step's share of the distance.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Pace {
    /// Steps as a share of the distance from the top, up to `near` widths and beyond.
    steps: (f64, f64),
    near: f64,
    /// The share of the way to a finite end that a step may take.
    approach: f64,
    /// An error of the function's own is passed over only after this depth.
    pub patience: f64,
}

impl Pace {
    /// Some 220 points.
    pub const THOROUGH: Self = Self {
        steps: (0.1, 0.25),
        near: 100.0,
        approach: 0.75,
        patience: 400.0,
    };
    /// Some 60 points.
    pub const BRIEF: Self = Self {
        steps: (0.5, 0.95),
        near: 16.0,
        approach: 0.9375,
        patience: DEEP,
    };

    /// The march on one side, within `limits`. `is_open` if the density has not vanished there.
    pub fn march_on(
        &self,
        chart: &Chart,
        side: Side,
        centre: f64,
        width: f64,
        limits: Domain,
        is_open: bool,
    ) -> Vec<f64> {
        let is_bounded = side.of(chart.domain).abs() < FARTHEST_X;
        self.march(centre, width, side.of(limits), is_bounded || is_open)
    }

    /// Points from `centre` towards `end`. Past the horizon it speeds up, if it must reach the end.
    fn march(&self, centre: f64, width: f64, end: f64, to_the_end: bool) -> Vec<f64> {
        let sign = (end - centre).signum();
        let (mut points, mut t, mut haste) = (Vec::with_capacity(32), centre, 1.0);
        loop {
            let (distance, room) = ((t - centre).abs().max(width), (end - t).abs());
            let mut share = self.steps.1;
            if distance < self.near * width {
                share = self.steps.0;
            } else if distance > HORIZON * width {
                haste *= 4.0;
                share *= haste;
            }
            let step = (share * distance).max(4.0 * f64::EPSILON * t.abs());
            t += sign * step.min(self.approach * room);
            let is_new = sign * t < sign * end && points.last() != Some(&t);
            if !is_new || room < NEAREST_TO_END * width || haste > 1.0 && !to_the_end {
                return points;
            }
            points.push(t);
        }
    }
}

/// How far in t a probe may go from `centre`.
pub fn limits(chart: &Chart, centre: f64) -> Domain {
    let (first, last) = resolved_range(chart);
    let farthest = FARTHEST_X.max(1e4 * chart.to_x(centre).abs().min(1e303));
    let (lower, upper) = chart.domain;
    let far = |x: f64| chart.to_t(x.clamp(lower, upper));
    let (lower, upper) = (first.max(far(-farthest)), last.min(far(farthest)));
    (lower.min(centre), upper.max(centre))
}

/// `walls` are where the support was seen to end.
pub fn explore(
    trace: &mut Trace,
    walls: Domain,
    pace: &Pace,
    allowance: &Allowance,
    oracle: &mut Oracle,
) -> Result<()> {
    let chart = oracle.chart();
    let mut is_open = [false; 2];
    let mut fence = Fence::new(trace.summit().at, trace.width());
    for round in 0..MOST_MARCHES {
        let (centre, width) = (trace.summit().at, trace.width());
        let limits = limits(chart, centre);
        let limits = (limits.0.max(fence.ends.0), limits.1.min(fence.ends.1));
        let [lower, upper] = Side::BOTH
            .map(|side| pace.march_on(chart, side, centre, width, limits, is_open[side as usize]));
        let is_found = |&wall: &f64| round == 0 && limits.0 < wall && wall < limits.1;
        let [first, last] = [walls.0, walls.1].map(|wall| Some(wall).filter(is_found));
        trace.extend(&[&lower, &upper, first.as_slice(), last.as_slice()], oracle)?;
        climb(trace, limits, &mut fence, allowance, oracle)?;

        let (was_open, now) = (is_open, trace.width());
        is_open = Side::BOTH.map(|side| {
            let outermost = side.of((0, trace.points.len() - 1));
            trace.depth(outermost) <= DEEP && side.of(chart.domain).abs() >= FARTHEST_X
        });
        let is_misplaced = (trace.summit().at - centre).abs() > MISPLACED * now
            || !(width / MISPLACED..=width * MISPLACED).contains(&now);
        if !is_misplaced && (is_open == was_open || is_open == [false; 2]) {
            break;
        }
    }
    Ok(())
}

/// Narrows down the peaks, the flanks that may hide one, and the edges of the support.
fn climb(
    trace: &mut Trace,
    limits: Domain,
    fence: &mut Fence,
    allowance: &Allowance,
    oracle: &mut Oracle,
) -> Result<()> {
    let (mut cells, mut points) = (Vec::new(), Vec::new());
    for round in 0..MOST_CLIMBING_ROUNDS {
        fence.tend(trace, oracle)?;
        let limits = (limits.0.max(fence.ends.0), limits.1.min(fence.ends.1));
        cells.clear();
        points.clear();
        for peak in highest_peaks(trace) {
            let beside = [peak.wrapping_sub(1), peak + 1].map(|other| (peak, other));
            cells.extend(beside.into_iter().filter(|&cell| is_rough(trace, cell)));
            if peak != trace.top && (peak == 0 || peak + 1 == trace.points.len()) {
                let further = 2.0 * trace.points[peak].at - trace.summit().at;
                points.extend(Some(further).filter(|&t| limits.0 < t && t < limits.1));
            }
        }
        for side in Side::BOTH {
            cells.extend(trace.edge(side).filter(|e| trace.depth(e.0) <= DEEP));
            if round < FLANK_ROUNDS {
                flanks(trace, side, allowance, &mut cells);
            }
        }
        if !cells.is_empty() {
            let finest = FINEST_CELL * trace.width();
            cells.retain(|&(a, b)| (trace.points[a].at - trace.points[b].at).abs() > finest);
        }
        points.extend(cells.iter().filter_map(|&cell| trace.midpoint(cell)));
        if points.is_empty() {
            break;
        }
        points.sort_by(f64::total_cmp);
        points.dedup();
        trace.extend(&points.chunks(1).collect::<Vec<_>>(), oracle)?;
    }
    Ok(())
}

/// Whether the log-density may change by more than 1 in a cell beside a peak. Equal ends may hide
/// a mode between them, as high as the secants of the cells beside it reach.
fn is_rough(trace: &Trace, (peak, other): (usize, usize)) -> bool {
    if !trace.is_finite(other) {
        return other < trace.points.len();
    }
    let reach = |near: usize, far: usize| {
        let behind = Some((2 * near).wrapping_sub(far)).filter(|&index| trace.is_finite(index))?;
        let [behind, near, far] = [behind, near, far].map(|index| trace.points[index]);
        let rise = (near.value - behind.value) * ((far.at - near.at) / (near.at - behind.at));
        Some(near.value + rise - trace.points[peak].value)
    };
    let may_rise = [reach(peak, other), reach(other, peak)];
    trace.depth(other) > trace.depth(peak) + 1.0 || may_rise.iter().flatten().all(|&r| r > 1.0)
}

fn highest_peaks(trace: &Trace) -> Vec<usize> {
    let is_peak = |&index: &usize| index == trace.top || trace.is_peak(index);
    let mut peaks: Vec<_> = (0..trace.points.len()).filter(is_peak).collect();
    peaks.sort_by(|&a, &b| trace.depth(a).total_cmp(&trace.depth(b)));
    peaks.truncate(MOST_PEAKS);
    peaks
}

/// The two cells after the first dip of each run of them.
fn flanks(trace: &Trace, side: Side, allowance: &Allowance, cells: &mut Vec<(usize, usize)>) {
    let mut allowance = *allowance;
    allowance.raise_summit(trace.summit());
    let (mut in_a_run, full) = (false, cells.len() + 2 * MOST_FLANKS);
    for (middle, outer) in trace.cells(side) {
        let around = [middle.wrapping_sub(1), middle, middle + 1];
        let dips = around.iter().all(|&index| trace.is_finite(index))
            && (allowance.check_triple(around.map(|index| &trace.points[index]))).is_some();
        if dips && !in_a_run && cells.len() < full {
            let next = (2 * outer).wrapping_sub(middle);
            cells.push((middle, outer));
            cells.extend(trace.is_finite(next).then_some((outer, next)));
        }
        in_a_run = dips;
    }
}
