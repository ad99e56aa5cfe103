//! A sampler's draws one at a time: from its table if it has one, or else by the paper's loop.

use std::sync::Arc;

use super::State;
use crate::error::{Error, Result};
use crate::table::{Double, Leftovers, Outcome, Rejections, Table};
use crate::target::Oracle;

/// Proposals beyond three a draw after which swaps are taken to be stuck.
const STUCK: u64 = 4096;

impl State {
    /// One draw, in x.
    #[inline]
    pub(super) fn draw(&mut self, oracle: &mut Oracle) -> Result<f64> {
        let t = match &self.table {
            Some(table) => {
                let mut rejections = Rejections {
                    wanted: usize::from(self.swaps_eagerly()),
                    ..Rejections::default()
                };
                match table.draw(&mut self.ledger.streams.scalar, &mut rejections) {
                    Outcome::Accepted(t) if rejections.count == 0 => {
                        self.ledger.stats.proposals += 1;
                        t
                    }
                    outcome => {
                        return self.finish_draw(Arc::clone(table), outcome, rejections, oracle);
                    }
                }
            }
            None => self.draw_from_hull(oracle)?,
        };
        self.ledger.stats.samples += 1;
        Ok(oracle.chart().to_x(t))
    }

    /// One draw by the paper's loop, in t.
    fn draw_from_hull(&mut self, oracle: &mut Oracle) -> Result<f64> {
        if self.may_reseat && self.ledger.stats.proposals > STUCK + 3 * self.ledger.stats.samples {
            self.reseat(oracle)?;
        }
        let (hull, rng) = (
            Arc::make_mut(&mut self.hull),
            &mut self.ledger.streams.scalar,
        );
        match self.rule.draw(hull, rng, oracle, &mut self.ledger.stats) {
            Err(Error::Stalled(_)) if self.may_reseat => {
                self.reseat(oracle)?;
                self.draw_from_hull(oracle)
            }
            outcome => outcome,
        }
    }

    #[cold]
    fn finish_draw(
        &mut self,
        table: Arc<Table>,
        outcome: Outcome,
        rejections: Rejections,
        oracle: &mut Oracle,
    ) -> Result<f64> {
        let mut draw = [0.0];
        let mut doubts = Vec::new();
        match outcome {
            Outcome::Accepted(t) => draw[0] = oracle.chart().to_x(t),
            Outcome::Doubtful(point) => doubts.push((0, point)),
        }
        self.conclude(
            &table,
            &Double,
            &mut draw,
            Leftovers { rejections, doubts },
            oracle,
        )?;
        self.recompile_if_worthwhile(0, oracle.chart());
        Ok(draw[0])
    }
}
