//! A density that gives only a few draws, and so must be cheap to set up.
//!
//! It proposes from a roof as soon as its nodes give a good one, and builds the hull only if that
//! fails. An accepted point is exact under any envelope, however that was chosen from earlier
//! points. It asks for one value at a time, so that many densities can share a vectorised call.

use crate::adapt::{Method, PATIENCE, Proposal, Rule, Stats};
use crate::error::{Error, Result};
use crate::hull::{Hull, Roof, Search};
use crate::rng::Scalar;
use crate::target::{Hint, Node, Oracle, Target};

/// For more draws than this, a user's density repays a hull by the evaluations that it saves.
const MOST_ROOFED_DRAWS: usize = 4;
const MOST_ROOFED_NODES: usize = 12;
/// In steps of the hint.
const WIDEST_HINTED_ROOF: f64 = 8.0;

enum Stage {
    Searching,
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
            stage: Stage::Searching,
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
        while let Some(t) = solo.advance(target, hull, answer, rng, |index, x| draws[index] = x)? {
            answer = if matches!(solo.stage, Stage::Searching) {
                match oracle.evaluate(t) {
                    Ok(node) => Some(node),
                    Err(error) => {
                        // The wall that an overflow puts up is not yet known to cut off nothing.
                        solo.may_roof = false;
                        solo.search.step_back(hull, t, error).map(|()| None)?
                    }
                }
            } else {
                Some(hull.evaluate(t, oracle)?)
            };
        }
        Ok(())
    }

    /// Takes the value last asked for, gives `emit` each draw in x with its number, and returns the
    /// next point to evaluate: `None` when all draws are made.
    #[inline]
    pub fn advance(
        &mut self,
        target: &impl Target,
        hull: &mut Hull,
        answer: Option<Node>,
        rng: &mut Scalar,
        mut emit: impl FnMut(usize, f64),
    ) -> Result<Option<f64>> {
        let chart = target.chart();
        let mut accepted = match (&self.stage, answer) {
            (Stage::Searching, Some(node)) => {
                self.search.observe(hull, chart, node).map(|()| None)?
            }
            (Stage::Roofed(proposal), Some(node)) => {
                self.search.observe(hull, chart, node)?;
                proposal.is_under(node.value).then_some(proposal.t)
            }
            (Stage::Hulled(proposal), Some(node)) => self
                .rule
                .settle(hull, chart, proposal, node, &mut Stats::default())?
                .then_some(proposal.t),
            (_, None) => None,
        };
        loop {
            if let Some(t) = accepted.take() {
                emit(self.drawn, chart.to_x(t));
                (self.drawn, self.rejections) = (self.drawn + 1, 0);
            }
            if self.drawn == self.wanted {
                return Ok(None);
            }
            let is_hulled = matches!(self.stage, Stage::Hulled(_));
            let may_roof = self.may_roof && !is_hulled && hull.len() <= MOST_ROOFED_NODES;
            let proposal;
            if let Some(roof) = may_roof.then(|| hull.roof()).flatten() {
                proposal = Proposal::under_roof(&roof, rng, |t| hull.gap_of(t));
                self.stage = Stage::Roofed(proposal);
            } else {
                if !is_hulled && let Some(t) = self.search.next(hull, chart)? {
                    self.stage = Stage::Searching;
                    return Ok(Some(t));
                }
                if !hull.is_proper() {
                    return Err(Error::Stalled(PATIENCE));
                }
                proposal = Proposal::draw(hull, rng);
                self.stage = Stage::Hulled(proposal);
            }
            self.rejections += 1;
            if self.rejections > PATIENCE {
                return Err(Error::Stalled(PATIENCE));
            }
            if self.rule.accepts_unseen(hull, &proposal) {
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
