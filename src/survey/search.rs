//! The search for starting nodes: find the support, bracket the mode, then tighten the envelope
//! until the squeeze proves that a fair share of proposals will be accepted.

use super::failure::{NEAREST_TO_FAILURE, is_excusable};
use super::thin::{can_extend, decays, forget_a_node, prune};
use super::{scan, vet};
use crate::error::{Error, Fault, Result, Trouble};
use crate::hull::{Allowance, DEEP, HUGE_VALUE, Hull, Side};
use crate::math::{clamp, exp, min};
use crate::target::{Chart, Cost, Domain, NEGLIGIBLE_DROP, Node, Oracle, Target};

/// The envelope may have this many times the squeeze's area.
const LOOSENESS: f64 = 5.0;
/// Doubling across all doubles takes 2,100 steps a side, and halving back as many.
const MOST_STEPS: u32 = 20_000;
/// A hull that is still loose with this many new nodes is looking at rounding noise.
const MOST_SPLITS_KEPT: usize = 512;

/// The `hinted` point or zero, moved half a `step` inside the range if it is not there.
#[inline]
pub fn first_point((lower, upper): Domain, hinted: Option<f64>, step: f64) -> f64 {
    if let Some(t) = hinted.filter(|&t| lower < t && t < upper) {
        return t;
    }
    let margin = min(0.5 * step, 0.5 * upper - 0.5 * lower);
    match clamp(hinted.unwrap_or(0.0), lower + margin, upper - margin) {
        t if lower < t && t < upper => t,
        t => clamp(t, lower.next_up(), upper.next_down()),
    }
}

#[derive(Debug)]
pub struct Search {
    start: f64,
    /// The next step outwards on each side. Doubling overshoots the mode by its distance at most.
    strides: [f64; 2],
    reach: [f64; 2],
    steps: u32,
    scanned: u32,
    splits: u32,
    /// Whether the hull must end up wary. It is quicker to find the mode while trusting all lines.
    wary: bool,
    /// The last point on each side where the function failed. A wall there must end up in a
    /// negligible tail.
    failures: [Option<(f64, Error)>; 2],
}

impl Search {
    /// Goes on from the nodes of a hull, which may be none.
    fn new(target: &(impl Target + ?Sized)) -> Self {
        let (chart, hint) = (target.chart(), target.hint());
        let reach = Side::BOTH.map(|side| chart.reach(side.sign()));
        let start = first_point(chart.range, hint.start, hint.step);
        Self {
            start,
            strides: [hint.step.max(4.0 * f64::EPSILON * start.abs()); 2],
            reach,
            steps: 0,
            scanned: 0,
            splits: 0,
            wary: target.cost() != Cost::Builtin,
            failures: [None, None],
        }
    }

    pub fn run(hull: &mut Hull, oracle: &mut Oracle) -> Result<()> {
        Self::run_seeing(hull, &[], oracle)
    }

    /// Begins with the `points` given, in their order.
    pub fn run_seeing(hull: &mut Hull, points: &[f64], oracle: &mut Oracle) -> Result<()> {
        let (mut search, chart) = (Self::new(oracle.target), oracle.chart());
        for &t in points {
            if hull.is_new(hull.gap_of(t), t) {
                search.visit(hull, t, oracle)?;
            }
        }
        while let Some(t) = search.next(hull, chart)? {
            search.visit(hull, t, oracle)?;
        }
        Ok(())
    }

    #[inline]
    fn visit(&mut self, hull: &mut Hull, t: f64, oracle: &mut Oracle) -> Result<()> {
        match oracle.evaluate(t) {
            Ok(node) => self.observe(hull, node, oracle),
            Err(error) => self.step_back(hull, t, error, oracle),
        }
    }

    /// The next point to evaluate, or `None` when the hull is ready.
    fn next(&mut self, hull: &mut Hull, chart: &Chart) -> Result<Option<f64>> {
        self.steps += 1;
        if hull.len() == 0 {
            return self.seek_support(hull, chart).map(Some);
        }
        let top = prune(hull, Side::BOTH.map(|s| self.failure(hull, s).is_some()));
        if self.steps > MOST_STEPS || hull.len().min(self.splits as usize) > MOST_SPLITS_KEPT {
            return Err(unresolvable(chart, &top));
        }
        let height = |side| hull.nodes()[hull.outermost(side)].value;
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
        if let Some(squeeze) = squeeze_if_tight(hull) {
            for side in Side::BOTH {
                if let Some(t) = self.approach_failure(hull, side, &top)? {
                    return Ok(Some(t));
                }
            }
            if !self.wary || hull.allowance().wary {
                return self.finish(hull, chart, &top, squeeze).map(|()| None);
            }
            set_wary(hull, true);
            let is_deep = |node: &Node| hull.allowance().depth(node) > DEEP;
            if hull.nodes().iter().any(is_deep) {
                return self.next(hull, chart);
            }
            return self.finish(hull, chart, &top, squeeze).map(|()| None);
        }
        match self.tighten(hull) {
            // A cliff between neighbouring doubles hides nothing.
            None if hull.allowance().wary => {
                self.wary = false;
                set_wary(hull, false);
                self.next(hull, chart)
            }
            point => point.map(Some).ok_or_else(|| unresolvable(chart, &top)),
        }
    }

    #[inline]
    fn observe(&mut self, hull: &mut Hull, mut node: Node, oracle: &mut Oracle) -> Result<()> {
        let mut gap = hull.gap_of(node.at);
        if hull.check(gap, &node).is_some() {
            node = vet::reconciled(hull, node, oracle)?;
            gap = hull.gap_of(node.at);
        }
        if !node.is_outside_support() {
            if hull.len() == 0 {
                self.failures[0] = None;
            }
            hull.add(gap, node);
        } else if hull.len() > 0 {
            hull.move_wall(node.at);
        }
        Ok(())
    }

    /// The search chose the point, so a failure beyond the mass is no fault of the function's.
    #[cold]
    fn step_back(
        &mut self,
        hull: &mut Hull,
        t: f64,
        error: Error,
        oracle: &mut Oracle,
    ) -> Result<()> {
        if !is_excusable(t, &error, oracle)? {
            return Err(error);
        }
        if hull.len() == 0 {
            // A first point that was given, or that raises a domain error, points to a mistake.
            let is_mistake = error.was_raised() || oracle.target.hint().start.is_some();
            if self.steps == 1 && is_mistake && error.trouble() != Trouble::Overflow {
                return Err(error);
            }
            self.failures[0].get_or_insert((t, error));
            return Ok(());
        }
        let (gap, top) = (hull.gap_of(t), hull.top());
        let (side, inner) = if gap > top {
            (Side::Upper, gap - 1)
        } else {
            (Side::Lower, gap)
        };
        if inner != hull.outermost(side) && hull.allowance().depth(&hull.nodes()[inner]) <= DEEP {
            return Err(error);
        }
        hull.cut(side, t);
        self.failures[side as usize] = Some((t, error));
        Ok(())
    }

    fn seek_support(&mut self, hull: &Hull, chart: &Chart) -> Result<f64> {
        if self.steps == 1 {
            return Ok(self.start);
        }
        let within = (
            hull.walls().0.max(self.reach[0]),
            hull.walls().1.min(self.reach[1]),
        );
        let range = if chart.is_linear() {
            hull.walls()
        } else {
            within
        };
        // A function that is NaN wherever it was tried is broken, and a long scan only delays that.
        let is_broken =
            matches!(&self.failures[0], Some((_, e)) if e.trouble() != Trouble::Overflow);
        let passes = if is_broken { 1 } else { scan::PASSES };
        scan::next(&mut self.scanned, passes, self.start, range).ok_or_else(|| {
            let first = chart.to_x(self.start);
            let failure = self.failures[0].take();
            failure.map_or(Fault::ZeroEverywhere { first }.into(), |(_, error)| error)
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
        let (sign, wall, reach) = (
            side.sign(),
            side.of(hull.walls()),
            self.reach[side as usize],
        );
        let last = hull.nodes()[hull.outermost(side)].at;
        let room = (wall - last).abs();
        if let Some(line) = hull.bound(hull.outermost(side), side) {
            let negligible_at = |t| line.height(t) < top.value - NEGLIGIBLE_DROP;
            let decays = decays(&line, top);
            let closed = if wall.is_finite() {
                decays || room <= 2.5 * hull.spread()
            } else {
                decays && negligible_at(reach)
            };
            if closed && can_extend(hull, hull.outermost(side), side, room) {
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
            forget_a_node(hull);
            return Ok(Some(t));
        }
        match self.failure(hull, side) {
            Some(error) => Err(error.clone()),
            None if wall.is_finite() => Ok(None),
            None => Err(Fault::NoFiniteIntegral {
                x: chart.to_x(last),
            }
            .into()),
        }
    }

    /// The error that put up the wall on one side, if one did.
    #[inline]
    fn failure(&self, hull: &Hull, side: Side) -> Option<&Error> {
        let (at, error) = self.failures[side as usize].as_ref()?;
        (*at == side.of(hull.walls())).then_some(error)
    }

    /// A point halfway to a failure, unless the density is seen to vanish before that.
    #[inline]
    fn approach_failure(&self, hull: &mut Hull, side: Side, top: &Node) -> Result<Option<f64>> {
        let Some(error) = self.failure(hull, side) else {
            return Ok(None);
        };
        let (wall, last) = (side.of(hull.walls()), hull.outermost(side));
        let line = hull.bound(last, side);
        if line.is_some_and(|line| line.height(wall) < top.value - DEEP) {
            return Ok(None);
        }
        let room = (wall - hull.nodes()[last].at).abs();
        let has_room = error.trouble() == Trouble::Overflow
            || room > NEAREST_TO_FAILURE * body_spread(hull, top);
        let middle = hull.midpoint(side.of((0, hull.len()))).filter(|_| has_room);
        forget_a_node(hull);
        middle.map(Some).ok_or_else(|| error.clone())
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
            1 => (hull.straight_guess(gap))
                .or_else(|| hull.parabolic_guess(gap))
                .or_else(|| hull.split_point(gap)),
            2 => hull.split_point(gap),
            _ => None,
        };
        // A secant between near twins would be all noise, and wrong if that was underestimated.
        let (start, end) = hull.ends(gap);
        let is_inner = (1..hull.len()).contains(&gap);
        let margin = if is_inner && !hull.has_slope() {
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
        if squeeze < least_width && squeeze * exp(hull.reference() - top.value) < least_width {
            return Err(unresolvable(chart, top));
        }
        // Beyond its reach t has no x. The mass there was seen to be negligible.
        for side in Side::BOTH {
            let reach = self.reach[side as usize];
            let unbounded =
                side.of(hull.walls()).is_infinite() && side.of(chart.domain).is_infinite();
            let gap = side.of((0, hull.len()));
            if unbounded && !chart.is_linear() && hull.is_new(gap, reach) {
                hull.exclude(reach);
            }
        }
        Ok(())
    }
}

fn unresolvable(chart: &Chart, top: &Node) -> Error {
    let (x, value) = (chart.to_x(top.at), top.value);
    if value.abs() > HUGE_VALUE {
        Fault::HugeValues { x, value }.into()
    } else {
        Fault::Unresolvable { x }.into()
    }
}

#[inline]
fn squeeze_if_tight(hull: &Hull) -> Option<f64> {
    let squeeze = hull.squeeze_area();
    let enough = hull.len() >= Hull::fewest_nodes(hull.has_slope());
    (enough && hull.is_proper() && hull.area() <= LOOSENESS * squeeze).then_some(squeeze)
}

fn set_wary(hull: &mut Hull, wary: bool) {
    hull.allow(Allowance {
        wary,
        ..*hull.allowance()
    });
}

/// How far the nodes that are not deep reach from the top.
fn body_spread(hull: &Hull, top: &Node) -> f64 {
    let body = hull.nodes().iter().filter(|n| n.value > top.value - DEEP);
    body.map(|node| (node.at - top.at).abs())
        .fold(0.0, f64::max)
}
