//! The survey of a density of any shape: find its mass, climb its peaks, bound it cell by cell,
//! scan it for spikes and holes, and close its ends. It works in x, with values alone.
//!
//! It asks for one batch of points at a time, so that many surveys can share each call of a
//! vectorised function.

mod anchor;
mod band;
mod ladder;
mod split;
mod tail;
mod verdict;

use anchor::Anchor;
use band::Reading;
use serde::{Deserialize, Serialize};
use tail::Tail;

use crate::error::{Error, Fault, Result, Trouble};
use crate::hull::{Bands, Side};
use crate::target::{Ask, Batch, Domain, Oracle, Target};

/// A function that these do not bound is refused.
pub const MOST_EVALUATIONS: usize = 200_000;
/// A cell with a smaller share of the mass needs no tight bounds, and such a tail is left out.
const NEGLIGIBLE: f64 = 1e-13;

/// These fields are part of the stored format.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Survey {
    domain: Domain,
    /// In order.
    anchors: Vec<Anchor>,
    /// In order, the finite ends of the domain included.
    points: Vec<f64>,
    /// The log-density at each point. NaN at an end, and where the function failed.
    values: Vec<f64>,
    /// An error of the values that a breach of the bounds has shown.
    noise: f64,
    /// The number of draws that the bounds are to serve.
    draws: u64,
    /// The passes made in search of the support.
    passes: u32,
    is_scanning: bool,
    evaluations: usize,
    /// The evaluations spent on peaks that seemed to have no mass.
    spent_on_climbs: usize,
    #[serde(skip)]
    failures: Vec<(f64, Error)>,
}

/// What a survey needs next.
pub enum Step {
    /// The values at these points, which are in order.
    Evaluate(Vec<f64>),
    Done(Bands),
}

/// A value, or the error that the function raised or that its NaN stands for.
pub type Outcome = Result<f64>;

impl Survey {
    pub fn new(target: &(impl Target + ?Sized), draws: u64) -> Self {
        let domain = target.chart().domain;
        let ends = [domain.0, domain.1]
            .into_iter()
            .filter(|end| end.is_finite());
        let inner = target
            .points()
            .iter()
            .copied()
            .chain([0.0])
            .chain(target.hint().start);
        let inner = inner.filter(|&x| domain.0 < x && x < domain.1);
        let mut anchors: Vec<_> = ends.clone().chain(inner).map(Anchor::new).collect();
        anchors.sort_by(|a, b| a.at.total_cmp(&b.at));
        anchors.dedup_by_key(|anchor| anchor.at);
        Self {
            domain,
            anchors,
            values: ends.clone().map(|_| f64::NAN).collect(),
            points: ends.collect(),
            noise: 0.0,
            draws: draws.max(split::SCAN_GROWS_FROM as u64),
            passes: 0,
            is_scanning: false,
            evaluations: 0,
            spent_on_climbs: 0,
            failures: Vec::new(),
        }
    }

    pub fn noise(&self) -> f64 {
        self.noise
    }

    pub fn draws(&self) -> u64 {
        self.draws
    }

    /// The next `step` goes on, as far as so many draws call for.
    pub fn plan_for(&mut self, draws: u64) {
        self.draws = self.draws.max(draws);
    }

    pub fn allow_more_noise(&mut self, noise: f64) {
        self.noise = (self.noise + noise).min(1.0);
    }

    /// The points where the density is positive, with the log-density.
    pub fn nodes(&self) -> impl Iterator<Item = (f64, f64)> {
        let all = self.points.iter().copied().zip(self.values.iter().copied());
        all.filter(|(_, value)| value.is_finite())
    }

    pub fn run(&mut self, oracle: &mut Oracle) -> Result<Bands> {
        loop {
            match self.step(oracle)? {
                Step::Evaluate(points) => self.observe(&points, evaluate(&points, oracle)?),
                Step::Done(bands) => return Ok(bands),
            }
        }
    }

    /// Only the last step calls `oracle`, at a few points.
    pub fn step(&mut self, oracle: &mut Oracle) -> Result<Step> {
        oracle.tick(self.points.len())?;
        while self.passes == 0 || self.nodes().next().is_none() {
            let points = self.seek_support()?;
            let points = self.fresh(points);
            if !points.is_empty() {
                return Ok(Step::Evaluate(points));
            }
        }
        self.clear_around_poles();
        let reading = Reading::new(self);
        let mut points = Vec::new();
        let mut endless = None;
        for side in Side::BOTH {
            match tail::judge(self, &reading, side) {
                Tail::Closed => {}
                Tail::Open(further) => points.extend(further),
                Tail::Endless(fault) => endless = endless.or(Some(fault)),
            }
        }
        if points.is_empty() {
            // Beside a peak that is yet to be climbed, any tail may be negligible.
            points = self.splits(&reading, endless.is_some())?;
        }
        let mut points = self.fresh(points);
        if let Some(fault) = endless.filter(|_| points.is_empty()) {
            return Err(fault.into());
        }
        if points.is_empty() && !self.is_scanning {
            self.judge_cells(&reading)?;
            self.is_scanning = true;
            points = self.march(&reading);
            points.append(&mut self.splits(&reading, false)?);
            points = self.fresh(points);
        }
        if !points.is_empty() {
            return Ok(Step::Evaluate(points));
        }
        self.judge_cells(&reading)?;
        self.judge_walls(&reading, oracle)?;
        Ok(Step::Done(reading.into_bounds()))
    }

    /// The bounds of a survey that was done when it was stored, if it is one of `domain`.
    pub fn restored_bounds(&self, domain: Domain) -> Option<Bands> {
        let is_inside = |x: f64| domain.0 <= x && x <= domain.1 && x.is_finite();
        let is_sound = self.domain == domain
            && (self.points.len() == self.values.len() && self.points.len() >= 2)
            && self.points.is_sorted_by(|a, b| a < b)
            && self.points.iter().all(|&x| is_inside(x))
            && (!self.anchors.is_empty() && self.anchors.iter().all(|a| is_inside(a.at)))
            && self.values.iter().all(|&value| value != f64::INFINITY)
            && (self.nodes().next().is_some() && (0.0..=1.0).contains(&self.noise));
        let reading = is_sound.then(|| Reading::new(self))?;
        self.judge_cells(&reading)
            .ok()
            .map(|()| reading.into_bounds())
    }

    /// Those of `points` that are new and inside the domain, in order.
    fn fresh(&self, mut points: Vec<f64>) -> Vec<f64> {
        let is_known =
            |x: f64| self.points.get(self.points.partition_point(|&p| p < x)) == Some(&x);
        points.retain(|&x| self.domain.0 < x && x < self.domain.1 && !is_known(x));
        points.sort_by(f64::total_cmp);
        points.dedup();
        points
    }

    /// `points` are in order. One that is already known takes its new value.
    pub fn observe(&mut self, points: &[f64], outcomes: Vec<Outcome>) {
        self.evaluations += points.len();
        let count = self.points.len() + points.len();
        let old_points = std::mem::replace(&mut self.points, Vec::with_capacity(count));
        let old_values = std::mem::replace(&mut self.values, Vec::with_capacity(count));
        let mut old = old_points.into_iter().zip(old_values).peekable();
        for (&x, outcome) in points.iter().zip(outcomes) {
            while let Some((point, value)) = old.next_if(|&(point, _)| point <= x) {
                self.push(point, value);
            }
            let value = outcome.unwrap_or_else(|error| {
                self.failures.push((x, error));
                f64::NAN
            });
            self.push(x, value);
        }
        old.for_each(|(point, value)| self.push(point, value));
    }

    #[inline]
    fn push(&mut self, x: f64, value: f64) {
        if self.points.last() == Some(&x) {
            self.values.pop();
        } else {
            self.points.push(x);
        }
        self.values.push(value);
    }

    #[inline]
    fn is_finite(&self, index: usize) -> bool {
        self.values
            .get(index)
            .is_some_and(|value| value.is_finite())
    }

    /// The error of the failure nearest to `x`.
    fn failure_near(&self, x: f64) -> Error {
        let distance = |failure: &&(f64, Error)| (failure.0 - x).abs();
        let nearest = self
            .failures
            .iter()
            .min_by(|a, b| distance(a).total_cmp(&distance(b)));
        let (function, value) = ("logpdf", f64::NAN);
        let unrecorded = || Fault::BadValue { function, x, value }.into();
        nearest.map_or_else(unrecorded, |(_, error)| error.clone())
    }
}

/// Whether an error may be that of a singular point, which the survey can work around.
pub fn is_singular(error: &Error) -> bool {
    matches!(error.trouble(), Trouble::Overflow | Trouble::Underflow)
}

/// An outcome for each point, in one call if the target prefers that.
pub fn evaluate(points: &[f64], oracle: &mut Oracle) -> Result<Vec<Outcome>> {
    let mut unexplained = match oracle.ask_at_once(points, Ask::Value)? {
        Batch::Answered(nodes) => {
            return Ok(nodes.into_iter().map(|node| Ok(node?.value)).collect());
        }
        Batch::Failed(error) if !is_singular(&error) => return Err(error),
        Batch::Failed(error) => Some(error),
        Batch::Declined => None,
    };
    let mut outcomes = Vec::with_capacity(points.len());
    for &x in points {
        outcomes.push(match oracle.ask(x, Ask::Value) {
            Err(error) if !is_singular(&error) => return Err(error),
            Err(error) => {
                unexplained.take_if(|_| error.was_raised());
                Err(error)
            }
            Ok(node) => Ok(node.value),
        });
    }
    unexplained.map_or(Ok(outcomes), Err)
}
