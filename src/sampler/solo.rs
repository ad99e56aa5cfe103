//! A density that gives only a few draws, and so must be cheap to set up.
//!
//! It proposes from a roof as soon as its nodes give a good one, and builds the hull only if that
//! fails. An accepted point is exact under any envelope, however that was chosen from earlier
//! points. It asks for one value at a time, so that many densities can share a vectorised call.

use crate::adapt::{Method, PATIENCE, Proposal, Rule, Stats};
use crate::error::{Error, Result};
use crate::hull::{Hull, Roof};
use crate::rng::Scalar;
use crate::survey::{self, Pace, Probe, Search, is_spot_checked};
use crate::target::{Hint, Node, Oracle, Target};

/// For more draws than this, a user's density repays a hull by the evaluations that it saves.
const MOST_ROOFED_DRAWS: usize = 4;
const MOST_ROOFED_NODES: usize = 12;
/// In steps of the hint.
const WIDEST_HINTED_ROOF: f64 = 8.0;

enum Stage {
    /// A point of the search awaits its value, unless the search has not begun.
    Searching(f64),
    /// A point under the roof awaits its value.
    Roofed(Proposal),
    /// A point under the hull awaits its value.
    Hulled(Proposal),
}

pub struct Solo {
    search: Search,
    stage: Stage,
    rule: Rule,
    may_roof: bool,
    drawn: usize,
    wanted: usize,
    rejections: u32,
}

impl Solo {
    /// For the draws numbered from `drawn` up to `wanted`.
    #[inline]
    pub fn new(target: &impl Target, method: Method, drawn: usize, wanted: usize) -> Self {
        Self {
            search: Search::new(target),
            stage: Stage::Searching(f64::NAN),
            rule: Rule {
                method,
                free_count: true,
            },
            // Under a change of variable, only the search knows where the doubles end.
            may_roof: wanted <= MOST_ROOFED_DRAWS && target.chart().is_linear(),
            drawn,
            wanted,
            rejections: 0,
        }
    }

    /// Fills `draws` from a target that is called point by point.
    #[inline]
    pub fn fill(
        target: &impl Target,
        method: Method,
        hull: &mut Hull,
        rng: &mut Scalar,
        oracle: &mut Oracle,
        draws: &mut [f64],
    ) -> Result<()> {
        let drawn = fill_from_hint(target, rng, draws)?;
        if drawn == draws.len() {
            return Ok(());
        }
        hull.reset(target.has_slope(), target.chart().range);
        let (mut solo, mut answer) = (Self::new(target, method, drawn, draws.len()), None);
        let mut emit = |index, x| draws[index] = x;
        while let Some(t) = solo.advance(hull, answer, rng, oracle, &mut emit)? {
            answer = Some(oracle.evaluate(t));
        }
        Ok(())
    }

    /// Takes the outcome at the point last asked for, and returns it if it is an accepted draw.
    #[inline]
    fn receive(
        &mut self,
        hull: &mut Hull,
        answer: Result<Node>,
        oracle: &mut Oracle,
    ) -> Result<Option<f64>> {
        let (proposal, node) = match (&self.stage, answer) {
            (Stage::Searching(_), Ok(node)) => {
                return self.search.observe(hull, node, oracle).map(|_| None);
            }
            (&Stage::Searching(t), Err(error)) => {
                // The wall that a failure puts up is not yet known to cut off nothing.
                self.may_roof = false;
                return self.search.step_back(hull, t, error, oracle).map(|()| None);
            }
            (Stage::Roofed(proposal) | Stage::Hulled(proposal), answer) => {
                let excuse = |error| survey::excuse(hull, proposal.t, error, oracle);
                (proposal, answer.or_else(excuse)?)
            }
        };
        let is_accepted = if matches!(self.stage, Stage::Roofed(_)) {
            proposal.is_under(self.search.observe(hull, node, oracle)?.value)
        } else {
            let stats = &mut Stats::default();
            self.rule.settle(hull, proposal, node, oracle, stats)?
        };
        Ok(is_accepted.then_some(proposal.t))
    }

    #[cold]
    fn spot_check(hull: &mut Hull, oracle: &mut Oracle) -> Result<()> {
        Search::run(hull, oracle)?;
        Probe::new(hull, &Pace::BRIEF, oracle)?.vet(hull, oracle)
    }

    /// Takes the outcome last asked for, gives `emit` each draw in x with its number, and returns
    /// the next point to evaluate: `None` when all draws are made. Only rare work calls `oracle`.
    #[inline]
    pub fn advance(
        &mut self,
        hull: &mut Hull,
        answer: Option<Result<Node>>,
        rng: &mut Scalar,
        oracle: &mut Oracle,
        mut emit: impl FnMut(usize, f64),
    ) -> Result<Option<f64>> {
        let chart = oracle.chart();
        let mut accepted = match answer {
            Some(answer) => self.receive(hull, answer, oracle)?,
            None => None,
        };
        loop {
            if let Some(t) = accepted.take() {
                emit(self.drawn, chart.to_x(t));
                (self.drawn, self.rejections) = (self.drawn + 1, 0);
            }
            if self.drawn == self.wanted {
                if !oracle.target.points().is_empty() {
                    Search::run(hull, oracle)?;
                    survey::check_points(hull, oracle)?;
                }
                if is_spot_checked(oracle.cost, self.wanted, rng) {
                    Self::spot_check(hull, oracle)?;
                }
                return Ok(None);
            }
            let is_hulled = matches!(self.stage, Stage::Hulled(_));
            let may_roof = self.may_roof && !is_hulled && hull.len() <= MOST_ROOFED_NODES;
            let (proposal, is_squeezed);
            if let Some(roof) = may_roof.then(|| hull.roof()).flatten() {
                proposal = Proposal::under_roof(&roof, rng, |t| hull.gap_of(t));
                is_squeezed = proposal.is_under_chord(hull);
                self.stage = Stage::Roofed(proposal);
            } else {
                if !is_hulled && let Some(t) = self.search.next(hull, chart)? {
                    self.stage = Stage::Searching(t);
                    return Ok(Some(t));
                }
                if !hull.is_proper() {
                    return Err(Error::Stalled(PATIENCE));
                }
                proposal = Proposal::draw(hull, rng);
                is_squeezed = self.rule.accepts_unseen(hull, &proposal);
                self.stage = Stage::Hulled(proposal);
            }
            self.rejections += 1;
            if self.rejections > PATIENCE {
                return Err(Error::Stalled(PATIENCE));
            }
            if is_squeezed {
                accepted = Some(proposal.t);
            } else if hull.is_inside(proposal.t) {
                return Ok(Some(proposal.t));
            }
        }
    }
}

/// A built-in knows its top, and roughly its shoulders. Their roof needs no search, check or
/// adaptation. Returns the number of draws made: all, unless that roof is unfit or unlucky.
#[inline]
fn fill_from_hint(target: &impl Target, rng: &mut Scalar, draws: &mut [f64]) -> Result<usize> {
    let (Hint { start, step, top }, chart) = (target.hint(), target.chart());
    let is_inside = |t: f64| (chart.range.0 < t) & (t < chart.range.1);
    let Some((start, top)) = start.zip(top) else {
        return Ok(0);
    };
    if !(is_inside(start - step) && is_inside(start + step)) {
        return Ok(0);
    }
    let shoulders = [
        target.evaluate(start - step)?,
        target.evaluate(start + step)?,
    ];
    let roof = Roof::new(top, chart.range, shoulders.iter());
    let is_snug = roof.width() < WIDEST_HINTED_ROOF * step;
    if !is_snug {
        return Ok(0);
    }
    let mut drawn = 0;
    for _ in 0..16 + 4 * draws.len() {
        let Some(draw) = draws.get_mut(drawn) else {
            break;
        };
        let proposal = Proposal::under_roof(&roof, rng, |_| 0);
        if is_inside(proposal.t) && proposal.is_under(target.evaluate(proposal.t)?.value) {
            *draw = chart.to_x(proposal.t);
            drawn += 1;
        }
    }
    Ok(drawn)
}
