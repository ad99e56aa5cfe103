//! Many densities behind one vectorised function: each goes as far as it can without a value, and
//! then one call serves them all.

use super::solo::Solo;
use super::{Crowd, Run, is_concave};
use crate::error::Result;
use crate::hull::Hull;
use crate::target::{Density, LogDensity, Node, Oracle, Queries, Shape, Target};

/// Densities in flight: enough to hide the cost of a call, few enough for their nodes to be cached.
const IN_FLIGHT: usize = 8192;

/// Gives the log-density and its derivative at each point, for the density that owns it.
pub type Evaluate<'a> = &'a mut dyn FnMut(&[usize], &[f64]) -> Result<Vec<(f64, f64)>>;

impl Crowd<'_> {
    /// Like [`draw`](Self::draw), but with all values from `evaluate(densities, points)` when each
    /// density has few draws to give, or a survey to make. All are taken to have the first's shape.
    pub fn draw_in_lockstep<F: LogDensity>(
        &self,
        make: impl Fn(usize) -> Result<Density<F>> + Sync,
        evaluate: Evaluate,
        run: &mut Run,
    ) -> Result<()> {
        if self.count == 0 {
            return Ok(());
        }
        let first = make(0).map_err(|error| error.in_element(0))?;
        if matches!(first.shape(), Shape::Any) {
            return self.survey_in_lockstep(make, evaluate, run);
        }
        if self.needs_samplers() || !is_concave(&first, self.options) {
            return self.draw(make, run);
        }
        let mut hulls = vec![Hull::default(); self.count.min(IN_FLIGHT)];
        let mut members = Vec::with_capacity(hulls.len());
        let (mut queries, mut answers) = (Queries::default(), Vec::new());
        for start in (0..self.count).step_by(IN_FLIGHT) {
            let mut rng = self.key.scalar(self.first + start as u64);
            members.clear();
            for (index, hull) in (start..self.count).zip(&mut hulls) {
                let density = make(index).map_err(|error| error.in_element(index))?;
                hull.reset(density.has_slope(), density.chart().range);
                let solo = Solo::new(&density, self.options.method, 0, self.repeats);
                members.push((density, solo));
                answers.push((index, None::<Result<Node>>));
            }
            while !answers.is_empty() {
                (run.watch)()?;
                queries.clear();
                for (index, answer) in answers.drain(..) {
                    let ((density, solo), hull) =
                        (&mut members[index - start], &mut hulls[index - start]);
                    let emit = |repeat, x| (self.sink)(index, repeat, &[x]);
                    let oracle = &mut Oracle::new(density, run.watch);
                    let next = solo.advance(hull, answer, &mut rng, oracle, emit);
                    if let Some(t) = next.map_err(|error| error.in_element(index))? {
                        queries.push(index, density.chart(), density.has_slope(), t);
                    }
                }
                if queries.x.is_empty() {
                    break;
                }
                let values = evaluate(&queries.owners, &queries.x)?;
                for (index, node) in
                    queries.nodes(&values, |index| members[index - start].0.chart())?
                {
                    answers.push((index, Some(node)));
                }
            }
        }
        Ok(())
    }
}
