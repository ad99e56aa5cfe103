//! The probe: a look at the whole of a user's density, and the verdict on what it shows.
//!
//! A break of concavity beyond the mass is passed over. One within it must be noise that can be
//! measured, and that the allowance then covers. Otherwise the density is refused.

use super::diagnose::refusal;
use super::explore::{Pace, explore};
use super::trace::{Body, Trace};
use super::{admit_before_draws, edge, evaluate_all, noise, revise, valley, widen};
use crate::error::Result;
use crate::hull::{Allowance, Clash, DEEP, Hull, MOST_NOISE, Side};
use crate::math::exp;
use crate::rng::{Scalar, uniform};
use crate::target::{Cost, Node, Oracle};

/// An error of the density that is under this share of its top is left to the deep nodes.
const MOST_DUST: f64 = 1e-12;
/// Noise counts from this many times the least allowance, which a well-written formula nearly
/// meets.
const LEAST_NOISE: f64 = 16.0;
/// A measurement from so few points may fall short by this factor.
const UNDERESTIMATE: f64 = 8.0;
/// A smaller fall may be the unevenness of a floor.
const SHALLOWEST_VALLEY: f64 = 1.0;
/// The last cell of the body is this share of its distance from the top, and falls by 1 at most.
const SHARP_CELL: f64 = 0.02;
/// Enough to halve the last cell of the body from the horizon down to a cliff.
const MOST_SHARPENINGS: usize = 64;
/// A brief probe costs as much as setting up some 13 densities, or as 600 more draws from one.
pub const SPOT_CHECK_SHARE: f64 = 1.0 / 256.0;
const DRAWS_PER_SET_UP: f64 = 48.0;

/// Whether a density that gives too few draws for a probe is among those that get a brief one. They
/// take about a twentieth of the time.
#[inline]
pub fn is_spot_checked(cost: Cost, draws: usize, rng: &mut Scalar) -> bool {
    let chance = SPOT_CHECK_SHARE * (1.0 + draws as f64 / DRAWS_PER_SET_UP);
    cost != Cost::Builtin && uniform(rng) < chance
}

/// Checks the places that the user named. One that clashes, or lies beyond a wall, starts a probe.
pub fn check_points(hull: &mut Hull, oracle: &mut Oracle) -> Result<()> {
    let (chart, points) = (oracle.chart(), oracle.target.points().iter());
    let inside = points.filter(|&&x| chart.domain.0 < x && x < chart.domain.1);
    let inside: Vec<_> = inside.map(|&x| chart.locate(x)).collect();
    let nodes = evaluate_all(hull, &inside, oracle)?;
    let is_odd = |node: &Node| {
        hull.check(hull.gap_of(node.at), node).is_some()
            || !hull.is_inside(node.at) && !node.is_outside_support()
    };
    if nodes.iter().any(is_odd) {
        Probe::seeing(hull, &nodes, &Pace::THOROUGH, oracle)?.vet(hull, oracle)?;
    }
    Ok(())
}

/// Refuses a density whose draws were made around `home`, if a valley parts that from `higher`.
/// A new search might happen on the higher mode, but those of like densities did not.
pub fn check_home(home: f64, higher: f64, oracle: &mut Oracle) -> Result<()> {
    let nodes = vec![oracle.evaluate(home)?];
    let hull = Hull::new(oracle.target.has_slope(), oracle.chart().range, nodes);
    let seen = evaluate_all(&hull, &[higher], oracle)?;
    Probe::seeing(&hull, &seen, &Pace::BRIEF, oracle).map(drop)
}

/// What a probe saw in a density that it does not refuse.
pub struct Probe {
    trace: Trace,
    body: Body,
    /// With the most doubt, and what has been measured.
    allowance: Allowance,
    /// The noise that was measured beside the top.
    noise: f64,
}

impl Probe {
    /// `hull` need not be built.
    pub fn new(hull: &Hull, pace: &Pace, oracle: &mut Oracle) -> Result<Self> {
        Self::seeing(hull, &[], pace, oracle)
    }

    fn seeing(hull: &Hull, also: &[Node], pace: &Pace, oracle: &mut Oracle) -> Result<Self> {
        let mut trace = Trace::new(hull.nodes().iter().chain(also).copied());
        let home = (hull.len() > 0).then(|| hull.nodes()[hull.top()]);
        let mut allowance = hull.allowance().most_doubtful();
        explore(&mut trace, hull.walls(), pace, &allowance, oracle)?;
        allowance.raise_summit(trace.summit());
        let mut probe = Self {
            body: trace.body(),
            trace,
            allowance,
            noise: 0.0,
        };
        probe.allow_for_floor();
        // A spot check stands for draws that are made without one, so it may not move the hull. A
        // search that is under way may have begun on a noisy floor.
        let most_fall = match (*pace == Pace::BRIEF, also.is_empty()) {
            (true, _) => f64::NEG_INFINITY,
            (false, true) => SHALLOWEST_VALLEY,
            (false, false) => DEEP,
        };
        if let Some(home) = home {
            probe.judge_home(&home, most_fall, oracle)?;
        }
        if *pace == Pace::THOROUGH {
            probe.measure_the_top(oracle)?;
        }
        if !also.is_empty() || probe.worst_dip().is_some() {
            probe.sharpen(oracle)?;
        }
        while let Some(clash) = probe.worst_dip() {
            probe.explain(&clash, oracle)?;
        }
        for side in Side::BOTH {
            edge::judge(&probe.trace, side, pace, oracle)?;
        }
        Ok(probe)
    }

    /// Gives a built hull what was measured, and checks each value of the body against it.
    pub fn vet(&self, hull: &mut Hull, oracle: &mut Oracle) -> Result<()> {
        let allowance = hull.allowance().with_measurements_of(&self.allowance);
        if allowance != *hull.allowance() {
            widen(hull, allowance, oracle)?;
        }
        if !hull.allowance().wary && self.bends_among_nodes(hull) {
            revise(hull, oracle, |hull, _| {
                Side::BOTH
                    .into_iter()
                    .for_each(|side| hull.cut(side, side.of(self.body.ends)));
                Ok(())
            })?;
        }
        for point in self.finite_points() {
            admit_before_draws(hull, *point, oracle)?;
        }
        Ok(())
    }

    /// Whether a node lies beyond a break of concavity, as a given one may on a floor. A line that
    /// leans on it can pass under the mass, and yet agree with every other node.
    fn bends_among_nodes(&self, hull: &Hull) -> bool {
        let [first, last] = Side::BOTH.map(|side| hull.nodes()[hull.outermost(side)].at);
        let points = self.trace.finite_from(first, Side::Upper);
        let points: Vec<_> = points.take_while(|p| p.at <= last).copied().collect();
        self.allowance.worst_dip(&points).is_some()
    }

    /// Walls out a node of the clash if it is beyond the mass, or else widens the allowance.
    pub(super) fn resolve(hull: &mut Hull, clash: &Clash, oracle: &mut Oracle) -> Result<()> {
        let mut probe = Self::seeing(hull, clash.nodes(), &Pace::THOROUGH, oracle)?;
        let mut is_walled_out = false;
        for side in Side::BOTH {
            let end = side.of(probe.body.ends);
            let is_beyond = |node: &Node| side.sign() * node.at >= side.sign() * end;
            if clash.nodes().iter().any(is_beyond) {
                hull.cut(side, end);
                is_walled_out = true;
            }
        }
        if !is_walled_out && !probe.allowance.forgives(clash) {
            probe.explain(clash, oracle)?;
        }
        let mut allowance = hull.allowance().with_measurements_of(&probe.allowance);
        allowance.raise_summit(probe.trace.summit());
        hull.allow(allowance);
        // A search that began beyond the mass goes on from the top.
        if hull.nodes().iter().all(|node| allowance.depth(node) > DEEP) {
            let top = oracle.evaluate(probe.trace.summit().at)?;
            hull.restart_at(top, oracle.chart().range);
        }
        Ok(())
    }

    /// Refuses a hull that stands beyond the mass, if the way from its top to the mass falls by
    /// more than `most_fall`. It is then on a mode of its own, and either mode may be the one
    /// meant.
    fn judge_home(&mut self, home: &Node, most_fall: f64, oracle: &mut Oracle) -> Result<()> {
        let (trace, body) = (&self.trace, &mut self.body);
        let is_beyond = home.at <= body.ends.0 || home.at >= body.ends.1;
        if !is_beyond || valley::fall(trace, home) <= most_fall + 2.0 * self.allowance.shared(home)
        {
            return Ok(());
        }
        let Some(bottom) = valley::bottom(trace, home) else {
            return Ok(());
        };
        let index = trace.points.partition_point(|point| point.at < home.at);
        body.indices = body.indices.start.min(index.saturating_sub(1))
            ..body.indices.end.max(trace.points.len().min(index + 2));
        let mut nodes = [*home, bottom, *trace.summit()];
        nodes.sort_by(|a, b| a.at.total_cmp(&b.at));
        let clash = Clash::Dip(nodes);
        Err(refusal(trace, body, &self.allowance, &clash, None, oracle))
    }

    fn finite_points(&self) -> impl DoubleEndedIterator<Item = &Node> {
        let points = self.trace.points[self.body.indices.clone()].iter();
        points.filter(|point| point.value.is_finite())
    }

    /// A floor counts as zero, so its height is an error of the density.
    fn allow_for_floor(&mut self) {
        if let Some(depth) = self.body.floor {
            self.allowance.dust = self.allowance.dust.max(2.0 * exp(-depth));
        }
    }

    /// Swaps would seek out the values that noise has lowered, so it is measured before it shows.
    /// At the top itself a rounded function may be constant.
    fn measure_the_top(&mut self, oracle: &mut Oracle) -> Result<()> {
        let beside = self.trace.summit().at + self.trace.width();
        let error = self.measure(beside, f64::INFINITY, oracle)?;
        if error > LEAST_NOISE * Allowance::default().shared(self.trace.summit()) {
            self.noise = error;
            self.allowance.noise = self.allowance.noise.max(error.min(MOST_NOISE));
        }
        Ok(())
    }

    /// A clash of a short `span` may come from noise that no wider window shows.
    fn measure(&self, centre: f64, span: f64, oracle: &mut Oracle) -> Result<f64> {
        let is_sound = |side| {
            let edge = self.trace.edge(side).map(|(inner, _)| inner);
            edge.unwrap_or(side.of((0, self.trace.points.len() - 1)))
        };
        let within = Side::BOTH.map(|side| self.trace.points[is_sound(side)].at);
        let width = self.trace.width();
        let mut spacings = noise::SPACINGS.map(|spacing| spacing * width).to_vec();
        spacings.extend((span < 0.5 * width).then_some(span / noise::POINTS as f64));
        noise::measure(centre, &spacings, within.into(), oracle)
    }

    /// Narrows down the ends of the body, so that nothing beyond the mass is held against it.
    fn sharpen(&mut self, oracle: &mut Oracle) -> Result<()> {
        for _ in 0..MOST_SHARPENINGS {
            let (trace, indices) = (&self.trace, &self.body.indices);
            let (first, last) = (indices.start, indices.end - 1);
            let cells = [(first + 1, first), (last.wrapping_sub(1), last)].into_iter();
            let is_coarse = |&(inner, outer): &(usize, usize)| {
                let reach = |index: usize| (trace.points[index].at - trace.summit().at).abs();
                (trace.is_finite(inner) && trace.is_finite(outer) && trace.depth(outer) > DEEP)
                    && (trace.depth(outer) > trace.depth(inner) + 1.0
                        || reach(outer) > (1.0 + SHARP_CELL) * reach(inner))
            };
            let points = cells.filter(is_coarse).filter_map(|c| trace.midpoint(c));
            let points: Vec<_> = points.collect();
            if points.is_empty() {
                break;
            }
            self.trace
                .extend(&points.chunks(1).collect::<Vec<_>>(), oracle)?;
            self.body = self.trace.body();
            self.allow_for_floor();
        }
        Ok(())
    }

    /// A hole in the body, or else the largest dip in it that the allowance does not forgive.
    fn worst_dip(&self) -> Option<Clash> {
        let (first, last) = (self.finite_points().next()?, self.finite_points().last()?);
        let points = &self.trace.points[self.body.indices.clone()];
        let is_hole = |p: &&Node| p.is_outside_support() && first.at < p.at && p.at < last.at;
        if let Some(hole) = points.iter().find(is_hole) {
            let before = self.finite_points().rfind(|p| p.at < hole.at)?;
            let after = self.finite_points().find(|p| p.at > hole.at)?;
            return Some(Clash::Dip([*before, *hole, *after]));
        }
        let points: Vec<_> = self.finite_points().copied().collect();
        self.allowance.worst_dip(&points)
    }

    /// Widens the allowance by the noise around a clash, if that forgives it.
    fn explain(&mut self, clash: &Clash, oracle: &mut Oracle) -> Result<()> {
        let (nodes, suspect) = (clash.nodes(), clash.suspect());
        let mut measured = 0.0;
        if !suspect.is_outside_support() {
            let span = (nodes[0].at - nodes[nodes.len() - 1].at).abs();
            measured = self.measure(suspect.at, span, oracle)?.max(self.noise);
        }
        let height = exp(-self.allowance.depth(suspect));
        let mut error = measured;
        while error > 0.0 && error <= UNDERESTIMATE * measured {
            let mut wider = self.allowance;
            if error * height <= MOST_DUST {
                wider.dust = wider.dust.max(error * height);
            }
            if !wider.forgives(clash) {
                wider = self.allowance;
                wider.noise = wider.noise.max(error.min(MOST_NOISE));
            }
            if wider.forgives(clash) {
                self.allowance = wider;
                return Ok(());
            }
            error *= 2.0;
        }
        let (trace, body) = (&self.trace, &self.body);
        let mut boundless = self.allowance;
        boundless.noise = UNDERESTIMATE * measured;
        let noise = boundless.forgives(clash).then_some(measured);
        Err(refusal(trace, body, &self.allowance, clash, noise, oracle))
    }
}
