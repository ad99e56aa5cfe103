//! Many densities behind one vectorised function: each goes as far as it can without a value, and
//! then one call serves them all.

use super::{Crowd, Run};
use crate::adapt::{PATIENCE, Proposal, Stats};
use crate::error::{Error, Result};
use crate::hull::{Hull, Search};
use crate::rng::Scalar;
use crate::target::{Density, LogDensity, Node, Queries, Target};

/// Densities in flight: enough to hide the cost of a call, few enough for their hulls to be cached.
const IN_FLIGHT: usize = 4096;

/// Gives the log-density and its derivative at each point, for the density that owns it.
type Evaluate<'a> = &'a mut dyn FnMut(&[usize], &[f64]) -> Result<Vec<(f64, f64)>>;

enum Stage {
    Searching(Box<Search>),
    Testing(Proposal),
    Done,
}

struct Member<F> {
    index: usize,
    density: Density<F>,
    stage: Stage,
    drawn: usize,
    rejections: u32,
}

impl Crowd<'_> {
    /// Like [`draw`](Self::draw), but with all values from `evaluate(densities, points)` when each
    /// density has few draws to give.
    pub fn draw_in_lockstep<F: LogDensity>(
        &self,
        make: impl Fn(usize) -> Result<Density<F>> + Sync,
        evaluate: Evaluate,
        run: &mut Run,
    ) -> Result<()> {
        if self.needs_samplers() {
            return self.draw(make, run);
        }
        let mut hulls = vec![Hull::default(); self.count.min(IN_FLIGHT)];
        let mut queries = Queries::default();
        for start in (0..self.count).step_by(IN_FLIGHT) {
            let mut rng = self.key.scalar(self.first + start as u64);
            let mut members = Vec::with_capacity(hulls.len());
            queries.clear();
            for (index, hull) in (start..self.count).zip(&mut hulls) {
                let density = make(index).map_err(|error| error.in_element(index))?;
                hull.reset(density.has_slope(), density.chart().range);
                let stage = Stage::Searching(Box::new(Search::new(&density)));
                let mut member = Member {
                    index,
                    density,
                    stage,
                    drawn: 0,
                    rejections: 0,
                };
                self.advance(&mut member, hull, None, &mut rng, &mut queries)?;
                members.push(member);
            }
            while !queries.x.is_empty() {
                (run.watch)()?;
                let answers = evaluate(&queries.owners, &queries.x)?;
                let nodes: Vec<_> = queries
                    .nodes(&answers, |index| members[index - start].density.chart())?
                    .map(|(index, node)| {
                        Ok((index - start, node.map_err(|e| e.in_element(index))?))
                    })
                    .collect::<Result<_>>()?;
                queries.clear();
                for (place, node) in nodes {
                    self.advance(
                        &mut members[place],
                        &mut hulls[place],
                        Some(node),
                        &mut rng,
                        &mut queries,
                    )?;
                }
            }
        }
        Ok(())
    }

    /// Gives a member the value that it asked for, and queues its next question.
    fn advance<F: LogDensity>(
        &self,
        member: &mut Member<F>,
        hull: &mut Hull,
        answer: Option<Node>,
        rng: &mut Scalar,
        queries: &mut Queries,
    ) -> Result<()> {
        let next = self.next_point(member, hull, answer, rng);
        if let Some(t) = next.map_err(|error| error.in_element(member.index))? {
            queries.push(member.index, &member.density, t);
        }
        Ok(())
    }

    fn next_point<F: LogDensity>(
        &self,
        member: &mut Member<F>,
        hull: &mut Hull,
        answer: Option<Node>,
        rng: &mut Scalar,
    ) -> Result<Option<f64>> {
        let (rule, chart) = (self.rule(), member.density.chart());
        let mut accepted = None;
        match (&mut member.stage, answer) {
            (Stage::Searching(search), _) => {
                if let Some(node) = answer {
                    search.observe(hull, chart, node)?;
                }
                if let Some(t) = search.next(hull, chart)? {
                    return Ok(Some(t));
                }
            }
            (Stage::Testing(proposal), Some(node)) => {
                member.rejections += 1;
                if rule.settle(hull, chart, proposal, node, &mut Stats::default())? {
                    accepted = Some(proposal.t);
                } else if member.rejections == PATIENCE || !hull.is_proper() {
                    return Err(Error::Stalled(PATIENCE));
                }
            }
            _ => {}
        }
        loop {
            if let Some(t) = accepted {
                (self.sink)(member.index, member.drawn, &[chart.to_x(t)]);
                (member.drawn, member.rejections) = (member.drawn + 1, 0);
            }
            if member.drawn == self.repeats {
                member.stage = Stage::Done;
                return Ok(None);
            }
            let proposal = Proposal::draw(hull, rng);
            if !rule.accepts_unseen(hull, &proposal) {
                member.stage = Stage::Testing(proposal);
                return Ok(Some(proposal.t));
            }
            accepted = Some(proposal.t);
        }
    }
}
