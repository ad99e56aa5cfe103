//! The search for starting nodes: find the support, bracket the mode, then tighten the envelope
//! until the squeeze proves that a fair share of proposals will be accepted.
//!
//! It asks for one point at a time, so that many searches can share each call of a vectorised
//! function.

use super::check::HUGE_VALUE;
use super::{Hull, Line, Side, scan};
use crate::error::{Error, Fault, Result, Trouble};
use crate::math::{clamp, exp};
use crate::target::{Chart, NEGLIGIBLE_DROP, Node, Oracle, Target};

/// The envelope may have this many times the squeeze's area.
const LOOSENESS: f64 = 5.0;
/// Doubling across all doubles takes 2,100 steps a side, and halving back as many.
const MOST_STEPS: u32 = 20_000;
/// Nodes beyond one that is this far below the top add nothing.
const USELESS_DROP: f64 = 12.0;
/// A hull that is still loose with this many new nodes is looking at rounding noise.
const MOST_SPLITS_KEPT: usize = 512;
const MOST_BRACKETING_NODES: usize = 16;
/// More than any rounding noise that the concavity check lets pass.
const CLEAR_CHANGE: f64 = 0.02;

#[derive(Debug)]
pub struct Search {
    start: f64,
    /// The next step outwards on each side. Doubling overshoots the mode by its distance at most.
    strides: [f64; 2],
    reach: [f64; 2],
    steps: u32,
    scanned: u32,
    splits: u32,
    /// The overflow that put up each wall, if one did. Such a wall must end up in a negligible tail.
    overflows: [Option<Error>; 2],
}

impl Search {
    /// Goes on from the nodes of a hull, which may be none.
    pub fn new(target: &(impl Target + ?Sized)) -> Self {
        let (chart, hint) = (target.chart(), target.hint());
        let (lower, upper) = chart.range;
        let reach = Side::BOTH.map(|side| chart.reach(side.sign()));
        let start = hint
            .start
            .filter(|&t| lower < t && t < upper)
            .unwrap_or_else(|| {
                let margin = (0.5 * hint.step).min(0.5 * upper - 0.5 * lower);
                let start = clamp(hint.start.unwrap_or(0.0), lower + margin, upper - margin);
                clamp(start, lower.next_up(), upper.next_down())
            });
        Self {
            start,
            strides: [hint.step.max(4.0 * f64::EPSILON * start.abs()); 2],
            reach,
            steps: 0,
            scanned: 0,
            splits: 0,
            overflows: [None, None],
        }
    }

    pub fn run(hull: &mut Hull, oracle: &mut Oracle) -> Result<()> {
        let (mut search, chart) = (Self::new(oracle.target), oracle.chart());
        while let Some(t) = search.next(hull, chart)? {
            match oracle.evaluate(t) {
                Ok(node) => search.observe(hull, chart, node)?,
                Err(error) => search.step_back(hull, t, error)?,
            }
        }
        Ok(())
    }

    /// The next point to evaluate, or `None` when the hull is ready.
    pub fn next(&mut self, hull: &mut Hull, chart: &Chart) -> Result<Option<f64>> {
        self.steps += 1;
        if hull.nodes.is_empty() {
            return self.seek_support(hull, chart).map(Some);
        }
        let top = hull.prune();
        if self.steps > MOST_STEPS || hull.len().min(self.splits as usize) > MOST_SPLITS_KEPT {
            return Err(unresolvable(chart, &top));
        }
        let height = |side| hull.nodes[hull.outermost(side)].value;
        let (lower, upper) = (height(Side::Lower), height(Side::Upper));
        let upper_first = upper > lower || (upper == lower && self.strides[1] <= self.strides[0]);
        for side in if upper_first {
            [Side::Upper, Side::Lower]
        } else {
            Side::BOTH
        } {
            if let Some(t) = self.extend(hull, chart, side, &top)? {
                return Ok(Some(t));
            }
        }
        hull.rebuild();
        let squeeze = hull.squeeze_area();
        let enough = hull.len() >= Hull::fewest_nodes(hull.has_slope);
        if enough && hull.is_proper() && hull.area() <= LOOSENESS * squeeze {
            return self.finish(hull, chart, &top, squeeze).map(|()| None);
        }
        self.tighten(hull)
            .map(Some)
            .ok_or_else(|| unresolvable(chart, &top))
    }

    pub fn observe(&mut self, hull: &mut Hull, chart: &Chart, node: Node) -> Result<()> {
        let gap = hull.gap_of(node.at);
        hull.check(chart, gap, &node)?;
        if !node.is_outside_support() {
            if hull.nodes.is_empty() && self.scanned > 0 {
                self.overflows[0] = None;
            }
            if hull.is_new(gap, node.at) {
                hull.nodes.insert(gap, node);
            }
        } else if !hull.nodes.is_empty() {
            self.overflows[hull.move_wall(node.at).min(1)] = None;
        }
        Ok(())
    }

    /// The search chose the point, so an overflow beyond the nodes is no fault of the function's.
    pub fn step_back(&mut self, hull: &mut Hull, t: f64, error: Error) -> Result<()> {
        if error.trouble() != Trouble::Overflow || (1..hull.len()).contains(&hull.gap_of(t)) {
            return Err(error);
        }
        if hull.nodes.is_empty() {
            self.overflows[0].get_or_insert(error);
        } else {
            self.overflows[hull.move_wall(t).min(1)] = Some(error);
        }
        Ok(())
    }

    fn seek_support(&mut self, hull: &Hull, chart: &Chart) -> Result<f64> {
        if self.steps == 1 {
            return Ok(self.start);
        }
        let within = (
            hull.walls.0.max(self.reach[0]),
            hull.walls.1.min(self.reach[1]),
        );
        let range = if chart.is_linear() {
            hull.walls
        } else {
            within
        };
        scan::next(&mut self.scanned, self.start, range).ok_or_else(|| {
            let first = chart.to_x(self.start);
            self.overflows[0]
                .take()
                .unwrap_or(Fault::ZeroEverywhere { first }.into())
        })
    }

    /// A point further out, unless the envelope already ends soon after the outermost node.
    #[inline]
    fn extend(
        &mut self,
        hull: &mut Hull,
        chart: &Chart,
        side: Side,
        top: &Node,
    ) -> Result<Option<f64>> {
        let (sign, wall, reach) = (side.sign(), side.of(hull.walls), self.reach[side as usize]);
        let last = hull.nodes[hull.outermost(side)].at;
        let room = (wall - last).abs();
        if let Some(line) = hull.bound(hull.outermost(side), side) {
            let negligible_at = |t| line.height(t) < top.value - NEGLIGIBLE_DROP;
            let decays = decays(&line, top);
            let closed = if self.overflows[side as usize].is_some() {
                negligible_at(wall)
            } else if wall.is_finite() {
                decays || room <= 2.5 * hull.spread()
            } else {
                decays && negligible_at(reach)
            };
            if closed && hull.can_extend(hull.outermost(side), side, room) {
                return Ok(None);
            }
        }
        let stride = &mut self.strides[side as usize];
        let step = stride.max(4.0 * f64::EPSILON * last.abs()).min(0.5 * room);
        *stride = 2.0 * step;
        let mut t = last + sign * step;
        if wall.is_infinite() && sign * t > sign * reach {
            t = reach;
        }
        if sign * last < sign * t && sign * t < sign * wall {
            hull.forget_a_node();
            return Ok(Some(t));
        }
        match self.overflows[side as usize].take() {
            Some(error) => Err(error),
            None if wall.is_finite() => Ok(None),
            None => Err(Fault::NoFiniteIntegral {
                x: chart.to_x(last),
            }
            .into()),
        }
    }

    /// A point in the gap where envelope and squeeze differ most. Three guesses take turns: each
    /// is quick for some shapes, and halving is sure for all.
    fn tighten(&mut self, hull: &Hull) -> Option<f64> {
        let gap = (0..=hull.len()).filter(|&gap| hull.midpoint(gap).is_some());
        let excesses = gap.map(|gap| (hull.excess(gap), gap));
        let (excess, gap) = excesses.max_by(|a, b| a.0.total_cmp(&b.0))?;
        // What is left to gain lies between neighbouring doubles.
        if excess < 1e-3 * hull.area() / hull.len() as f64 && hull.area().is_finite() {
            return None;
        }
        self.splits += 1;
        let guess = match self.splits % 3 {
            1 => hull.parabolic_guess(gap).or_else(|| hull.split_point(gap)),
            2 => hull.split_point(gap),
            _ => None,
        };
        // A secant between near twins would be all noise, and wrong if that was underestimated.
        let (start, end) = hull.ends(gap);
        let is_inner = (1..hull.len()).contains(&gap);
        let margin = if is_inner && !hull.has_slope {
            1e-3 * end - 1e-3 * start
        } else {
            0.0
        };
        let guess = guess
            .map(|t| clamp(t, start + margin, end - margin))
            .filter(|&t| hull.is_new(gap, t));
        guess
            .or_else(|| hull.midpoint(gap))
            .filter(|t| t.is_finite())
    }

    fn finish(&self, hull: &mut Hull, chart: &Chart, top: &Node, squeeze: f64) -> Result<()> {
        if top.value.abs() > HUGE_VALUE {
            return Err(unresolvable(chart, top));
        }
        let least_width = (2.0 * f64::EPSILON * top.at.abs()).max(1e-305);
        // The reference is the envelope's peak, so the first test is nearly always enough.
        if squeeze < least_width && squeeze * exp(hull.reference - top.value) < least_width {
            return Err(unresolvable(chart, top));
        }
        // Beyond its reach t has no x. The mass there was seen to be negligible.
        for side in Side::BOTH {
            let reach = self.reach[side as usize];
            let unbounded =
                side.of(hull.walls).is_infinite() && side.of(chart.domain).is_infinite();
            let gap = side.of((0, hull.len()));
            if unbounded && !chart.is_linear() && hull.is_new(gap, reach) {
                hull.exclude(reach);
            }
        }
        Ok(())
    }
}

/// Whether a line that bounds a tail falls at a fair rate, given how far out it starts.
#[inline]
fn decays(line: &Line, top: &Node) -> bool {
    line.slope * (top.at - line.at) >= 0.4
}

fn unresolvable(chart: &Chart, top: &Node) -> Error {
    let (x, value) = (chart.to_x(top.at), top.value);
    if value.abs() > HUGE_VALUE {
        Fault::HugeValues { x, value }.into()
    } else {
        Fault::Unresolvable { x }.into()
    }
}

impl Hull {
    /// Drops the useless nodes at both ends, and returns the highest.
    #[inline]
    fn prune(&mut self) -> Node {
        let top = self.nodes[self.top()];
        let kept = Self::fewest_nodes(self.has_slope) - 1;
        if self.len() > kept + 2 {
            // The node that becomes outermost must close its side, or the search would go back out.
            let closes = |hull: &Self, index: usize, side: Side| {
                let innermost_kept = side.of((index + kept - 1, (index + 1).wrapping_sub(kept)));
                hull.nodes[innermost_kept].value < top.value - USELESS_DROP
                    && hull.can_extend(index, side, f64::INFINITY)
                    && hull
                        .bound(index, side)
                        .is_some_and(|line| decays(&line, &top))
            };
            let middle = self.top();
            if let Some(last) = (middle + kept..self.len()).find(|&i| closes(self, i, Side::Upper))
            {
                self.nodes.truncate(last + 1);
            }
            let mut below = (kept..=middle).rev().map(|i| i - kept);
            if let Some(first) = below.find(|&i| closes(self, i, Side::Lower)) {
                self.nodes.drain(..first);
            }
        }
        top
    }

    /// Whether the line through a node can be trusted across `room`. Cancellation in the user's
    /// function may hide more noise than a node allows for, and a short secant would magnify it.
    #[inline]
    fn can_extend(&self, index: usize, side: Side, room: f64) -> bool {
        self.has_slope || {
            let (node, behind) = (
                &self.nodes[index],
                side.of((index + 1, index.wrapping_sub(1))),
            );
            let behind = &self.nodes[behind];
            (node.value - behind.value).abs() >= CLEAR_CHANGE
                || 64.0 * (node.at - behind.at).abs() >= room
        }
    }

    /// Keeps the hull small while it doubles its way across a flat stretch. The most crowded node
    /// goes, so that no short secant is left beside a long gap.
    #[inline]
    fn forget_a_node(&mut self) {
        if self.len() >= MOST_BRACKETING_NODES {
            let span = |index: usize| self.nodes[index + 1].at - self.nodes[index - 1].at;
            let top = self.top();
            let inner = (1..self.len() - 1).filter(|&index| index != top);
            if let Some(index) = inner.min_by(|&a, &b| span(a).total_cmp(&span(b))) {
                self.nodes.remove(index);
            }
        }
    }

    /// Fits a parabola across a gap that is far too wide, and gives its mode, or else the point
    /// where it has fallen by one.
    fn parabolic_guess(&self, gap: usize) -> Option<f64> {
        let (left, right) = (self.nodes.get(gap.checked_sub(1)?)?, self.nodes.get(gap)?);
        let (high, low, behind) = if left.value > right.value {
            (left, right, gap.wrapping_sub(2))
        } else {
            (right, left, gap + 1)
        };
        // With s running from 0 at `high` to 1 at `low`, the parabola is rise s - bend s^2.
        let (run, change) = (low.at - high.at, low.value - high.value);
        let bend = if self.has_slope {
            high.slope * run - change
        } else {
            let behind = self.nodes.get(behind)?;
            let s = (behind.at - high.at) / run;
            ((behind.value - high.value) / s - change) / (1.0 - s)
        };
        let mode = 0.5 * (change + bend) / bend;
        let has_far_mode = mode > 0.0 && bend * mode * mode > 1.0;
        let s = if has_far_mode {
            mode
        } else {
            mode + (mode * mode + 1.0 / bend).sqrt()
        };
        (bend > 4.0).then(|| high.at + run * clamp(s, 1e-3, 0.9))
    }
}
