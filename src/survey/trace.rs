//! All the values that a probe has seen, and what they say about where the mass is.

use std::ops::Range;

use crate::error::{Error, Result, Trouble};
use crate::hull::{DEEP, Side};
use crate::math::{exp, exp_m1};
use crate::target::{Ask, Batch, Domain, Node, Oracle};

/// The share of the top's hill that may be left out, or bounded wrongly, in each tail.
const NEGLIGIBLE_MASS: f64 = 5e-13;
/// A tail with a finite integral falls faster than 1 / x. One that falls no faster than this power
/// is level.
const LEVEL_POWER: f64 = 0.01;
/// A level stretch is a floor once it is this long, as a share of its distance from the top.
const SHORTEST_FLOOR: f64 = 0.04;
/// So near to a floor, most of the density is the floor's.
const FLOOR_THICKNESS: f64 = 0.5;
/// This many deep maxima on one side are the noise of a formula that has run out of digits.
const NOISY_FLOOR: usize = 3;
/// After this many steps through underflow, a march would step over a second mode anyway.
const MOST_UNDERFLOWS: usize = 16;

#[derive(Default)]
pub struct Trace {
    /// In order. The value is NaN where the function failed. At least one is finite.
    pub points: Vec<Node>,
    /// The index of the highest.
    pub top: usize,
    failures: Vec<(f64, Error)>,
}

/// The points that matter.
pub struct Body {
    pub indices: Range<usize>,
    /// The mass beyond each is negligible. Infinite where no such point was seen.
    pub ends: Domain,
    /// The least depth of a floor.
    pub floor: Option<f64>,
}

impl Trace {
    pub fn new(points: impl Iterator<Item = Node>) -> Self {
        let mut trace = Self::default();
        trace.points.extend(points);
        trace.sort();
        trace
    }

    fn sort(&mut self) {
        self.points.sort_by(|a, b| a.at.total_cmp(&b.at));
        self.points.dedup_by(|a, b| a.at == b.at);
        let finite = (0..self.points.len()).filter(|&index| self.is_finite(index));
        let value = |index: &usize| self.points[*index].value;
        self.top = finite
            .max_by(|a, b| value(a).total_cmp(&value(b)))
            .unwrap_or(0);
    }

    /// Evaluates runs of points, in one call if the target prefers that. A run ends where the
    /// function raises an error, unless that may be the logarithm of a density that has
    /// underflowed.
    pub fn extend(&mut self, runs: &[&[f64]], oracle: &mut Oracle) -> Result<()> {
        let all = runs.concat();
        self.points.reserve(all.len());
        match oracle.ask_at_once(&all, Ask::Value)? {
            Batch::Answered(outcomes) => {
                for (t, outcome) in all.into_iter().zip(outcomes) {
                    self.record(t, outcome)?;
                }
            }
            Batch::Declined => self.extend_singly(runs, oracle).map(drop)?,
            Batch::Failed(error) => {
                if !self.extend_singly(runs, oracle)? {
                    return Err(error);
                }
            }
        }
        self.sort();
        Ok(())
    }

    /// Returns whether the function raised an error.
    fn extend_singly(&mut self, runs: &[&[f64]], oracle: &mut Oracle) -> Result<bool> {
        let mut any_raised = false;
        for run in runs {
            let mut underflows = 0;
            for &t in *run {
                let outcome = oracle.ask(t, Ask::Value);
                let raised = outcome.as_ref().err().filter(|error| error.was_raised());
                let trouble = raised.map(Error::trouble);
                self.record(t, outcome)?;
                any_raised |= trouble.is_some();
                match trouble {
                    None => {}
                    Some(Trouble::Underflow) if underflows < MOST_UNDERFLOWS => underflows += 1,
                    Some(_) => break,
                }
            }
        }
        Ok(any_raised)
    }

    #[inline]
    fn record(&mut self, t: f64, outcome: Result<Node>) -> Result<()> {
        match outcome {
            Ok(node) => self.points.push(node),
            Err(error) if error.trouble() == Trouble::Other => return Err(error),
            Err(error) => {
                self.points.push(Node::new(t, f64::NAN, f64::NAN));
                self.failures.push((t, error));
            }
        }
        Ok(())
    }

    pub fn keep(&mut self, (lower, upper): Domain) {
        self.points.retain(|p| (lower..=upper).contains(&p.at));
        self.sort();
    }

    /// The points with finite values, from `t` outwards.
    pub fn finite_from(&self, t: f64, side: Side) -> impl Iterator<Item = &Node> {
        let count = self.points.len();
        let order = (0..count).map(move |k| &self.points[side.of((count - 1 - k, k))]);
        order.filter(move |p| side.sign() * p.at >= side.sign() * t && p.value.is_finite())
    }

    pub fn failure_at(&self, index: usize) -> Option<&Error> {
        let point = self.points.get(index).filter(|p| p.value.is_nan())?;
        let found = self.failures.iter().find(|(t, _)| *t == point.at);
        found.map(|(_, error)| error)
    }

    pub fn summit(&self) -> &Node {
        &self.points[self.top]
    }

    #[inline]
    pub fn is_finite(&self, index: usize) -> bool {
        self.points.get(index).is_some_and(|p| p.value.is_finite())
    }

    #[inline]
    pub fn depth(&self, index: usize) -> f64 {
        self.summit().value - self.points[index].value
    }

    /// The cells on one side of the top, from it outwards, as (inner index, outer index).
    pub fn cells(&self, side: Side) -> impl DoubleEndedIterator<Item = (usize, usize)> + use<> {
        let top = self.top;
        (1..=side.of((top, self.points.len() - 1 - top))).map(move |k| match side {
            Side::Lower => (top + 1 - k, top - k),
            Side::Upper => (top + k - 1, top + k),
        })
    }

    /// The index of the first point on one side that has no finite value, and of the one before.
    pub fn edge(&self, side: Side) -> Option<(usize, usize)> {
        self.cells(side).find(|&(_, outer)| !self.is_finite(outer))
    }

    /// Whether a point is higher than one finite neighbour, and no lower than either.
    #[inline]
    pub fn is_peak(&self, index: usize) -> bool {
        let value = self.points[index].value;
        let beside = [index.wrapping_sub(1), index + 1].map(|other| {
            let other = self.points.get(other).map(|p| p.value);
            other.filter(|v| !v.is_nan()).unwrap_or(f64::NEG_INFINITY)
        });
        let (inner, outer) = if index > self.top {
            (beside[0], beside[1])
        } else {
            (beside[1], beside[0])
        };
        value > inner && value >= outer
    }

    /// The area of a cell at the height of its higher end, in units of the top's height.
    fn most_mass(&self, (inner, outer): (usize, usize)) -> f64 {
        let length = (self.points[outer].at - self.points[inner].at).abs();
        // `min` passes over a NaN.
        let depth = self.depth(inner).min(self.depth(outer));
        let is_edge = !(self.is_finite(inner) && self.is_finite(outer));
        if depth < if is_edge { DEEP } else { 750.0 } {
            length * exp(-depth)
        } else {
            0.0
        }
    }

    /// The area under the chord of a cell with finite ends.
    fn least_mass(&self, cell: (usize, usize)) -> f64 {
        let fall = (self.depth(cell.0) - self.depth(cell.1)).abs().max(1e-9);
        self.most_mass(cell) * -exp_m1(-fall) / fall
    }

    /// The standard deviation of a normal with the mass and the height of the top's hill.
    pub fn width(&self) -> f64 {
        let is_downhill = |&(inner, outer): &(usize, usize)| {
            self.is_finite(outer) && self.depth(outer) > self.depth(inner) - 0.5
        };
        let hill = |side| {
            let cells = self.cells(side).take_while(is_downhill);
            let cells = cells.take_while(|&(inner, _)| self.depth(inner) < 5.0);
            cells.map(|cell| self.least_mass(cell)).sum::<f64>()
        };
        let width = (hill(Side::Lower) + hill(Side::Upper)) / 2.5;
        let least = (4.0 * f64::EPSILON * self.summit().at.abs()).max(f64::MIN_POSITIVE);
        width.clamp(least, f64::MAX)
    }

    /// The length of a cell over its distance from the top, if it is level.
    fn level_length(&self, (inner, outer): (usize, usize)) -> Option<f64> {
        let (inner, outer) = (&self.points[inner], &self.points[outer]);
        let length = (outer.at - inner.at) / (outer.at - self.summit().at);
        ((outer.value - inner.value).abs() <= LEVEL_POWER * length).then_some(length)
    }

    /// The mass of each cell on one side, with floors as zero, and the least depth of a floor.
    fn masses(&self, side: Side) -> (Vec<f64>, f64) {
        let peaks = || {
            let peaks = self.cells(side).filter(|&(_, outer)| self.is_peak(outer));
            let depths = peaks.map(|(_, outer)| self.depth(outer));
            depths.filter(|&depth| depth > DEEP)
        };
        let noisy = match peaks().count() {
            NOISY_FLOOR.. => peaks().fold(f64::INFINITY, f64::min),
            _ => f64::INFINITY,
        };
        let depth = |cell: (usize, usize)| self.depth(cell.0).min(self.depth(cell.1));
        let level_length = |cell| (depth(cell) > DEEP).then(|| self.level_length(cell))?;
        let is_floor = |&cell: &(usize, usize)| level_length(cell) > Some(SHORTEST_FLOOR);
        let floor = self
            .cells(side)
            .filter(is_floor)
            .map(depth)
            .fold(noisy, f64::min);
        let mass = |cell| {
            let is_zero = depth(cell) >= noisy
                || (depth(cell) - floor).abs() < FLOOR_THICKNESS
                || level_length(cell).is_some();
            if is_zero { 0.0 } else { self.most_mass(cell) }
        };
        (self.cells(side).map(mass).collect(), floor)
    }

    pub fn body(&self) -> Body {
        let sides = Side::BOTH.map(|side| self.masses(side));
        let negligible = NEGLIGIBLE_MASS * 2.5 * self.width();
        let [(first, lower), (last, upper)] = Side::BOTH.map(|side| {
            let outermost = side.of((0, self.points.len() - 1));
            if self.depth(outermost) <= DEEP {
                return (outermost, side.sign() * f64::INFINITY);
            }
            let mut beyond = 0.0;
            let mut cells = self
                .cells(side)
                .rev()
                .zip(sides[side as usize].0.iter().rev());
            let matters = cells.find(|&((inner, _), mass)| {
                beyond += mass;
                beyond > negligible || inner == self.top
            });
            let index = matters.map_or(outermost, |((_, outer), _)| outer);
            (index, self.points[index].at)
        });
        let floor = sides[0].1.min(sides[1].1);
        Body {
            indices: first..last + 1,
            ends: (lower, upper),
            floor: floor.is_finite().then_some(floor),
        }
    }

    /// `None` if no double lies in the cell.
    pub fn midpoint(&self, (inner, outer): (usize, usize)) -> Option<f64> {
        let (a, b) = (self.points.get(inner)?.at, self.points.get(outer)?.at);
        Some(0.5 * a + 0.5 * b).filter(|&t| t != a && t != b)
    }
}
