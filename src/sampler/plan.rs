//! How much to learn before drawing: the probe, and the sizes of the guide and the table.

use std::sync::Arc;

use super::State;
use crate::error::{Error, Result};
use crate::hull::Hull;
use crate::math::{exp, ln};
use crate::survey::{Pace, Probe, Search, is_spot_checked, refine, spread, widen};
use crate::table::{FEWEST_SLOTS, MOST_SLOTS, Table};
use crate::target::{Chart, Cost, Oracle};

/// From this many draws on, a user's density is probed and a table pays for itself.
pub const MANY_DRAWS: u64 = 200;
/// The body of a user's density is checked at no fewer points than this.
const PROBED_NODES: usize = 64;
/// Up to this count, set-up matters more than the best places for a built-in's nodes.
const MOST_SPREAD_NODES: usize = 100;
const MOST_GUIDE_NODES: usize = 2048;
/// A looser envelope than this many times the guide's is left to the paper's loop, which improves
/// it at each rejection and notices if it is hopeless.
const LOOSEST_TABLE: f64 = 4.0;

/// Building takes time in proportion to the slots, and slow draws to draws / slots.
pub fn slots_for(draws: u64) -> usize {
    let best = (6.0 * draws as f64).sqrt() as usize;
    best.clamp(FEWEST_SLOTS, MOST_SLOTS).next_power_of_two()
}

/// M nodes cost M evaluations, and leave a share of about 4 / M^2 of the draws in doubt.
fn guide_nodes_for(draws: u64, oracle: &Oracle) -> usize {
    let weight = match (oracle.cost, oracle.target.has_slope()) {
        (Cost::Builtin, _) => 3.0,
        (_, true) => 8.0,
        (_, false) => 24.0,
    };
    (libm::cbrt(weight * draws as f64) as usize).min(MOST_GUIDE_NODES)
}

impl State {
    /// Gets ready for `draws` more. An error spoils nothing.
    #[inline]
    pub(super) fn prepare(&mut self, draws: u64, oracle: &mut Oracle) -> Result<()> {
        let work = self.ledger.stats.samples.saturating_add(draws);
        if self.ledger.is_unconfirmed {
            self.confirm_function(oracle)?;
        }
        if work >= MANY_DRAWS.max(self.planned.saturating_mul(4)) {
            return self.plan(work, oracle);
        }
        let is_first = self.ledger.stats.proposals == 0 && draws > 0 && !self.probed;
        if is_first && is_spot_checked(oracle.cost, draws as usize, &mut self.ledger.streams.scalar)
        {
            self.spot_check(oracle)?;
        }
        Ok(())
    }

    #[cold]
    fn plan(&mut self, work: u64, oracle: &mut Oracle) -> Result<()> {
        let must_probe = !self.probed && oracle.cost != Cost::Builtin;
        if must_probe || self.uses_table {
            let mut guide = Hull::clone(self.guide.as_ref().unwrap_or(&self.hull));
            // A hull of the library's own count is what the search left, or better.
            if self.guide.is_none() && !self.rule.free_count {
                Search::run(&mut guide, oracle)?;
            }
            if must_probe {
                refine(&mut guide, PROBED_NODES, oracle)?;
                let probe = Probe::new(&guide, &Pace::THOROUGH, oracle)?;
                probe.vet(&mut guide, oracle)?;
                if !self.rule.free_count {
                    probe.vet(Arc::make_mut(&mut self.hull), oracle)?;
                }
            }
            if self.uses_table {
                let count = guide_nodes_for(work, oracle);
                if oracle.cost == Cost::Builtin
                    && guide.len() <= count / 4
                    && count <= MOST_SPREAD_NODES
                {
                    spread(&mut guide, count, oracle)?;
                } else {
                    refine(&mut guide, count, oracle)?;
                }
                if !guide.is_proper() {
                    return Err(Error::Unrepresentable("the envelope's area overflows"));
                }
                let guide = Arc::new(guide);
                if self.rule.free_count {
                    self.hull = Arc::clone(&guide);
                }
                self.guide = Some(guide);
            }
        }
        self.table = None;
        (self.probed, self.planned) = (true, work);
        self.follow_guide(oracle)
    }

    /// Passes on what the guide has learnt about the function's errors, and compiles the table.
    pub(super) fn follow_guide(&mut self, oracle: &mut Oracle) -> Result<()> {
        if let Some(guide) = &self.guide {
            let own = *self.hull.allowance();
            let allowance = own.with_measurements_of(guide.allowance());
            if allowance != own {
                widen(Arc::make_mut(&mut self.hull), allowance, oracle)?;
            }
        }
        self.compile(oracle.chart());
        Ok(())
    }

    fn compile(&mut self, chart: &Chart) {
        let fits = |guide: &&Arc<Hull>| self.hull.log_area_over(guide) < ln(LOOSEST_TABLE);
        self.table = self.guide.as_ref().filter(fits).and_then(|guide| {
            Table::new(
                Arc::clone(&self.hull),
                Arc::clone(guide),
                slots_for(self.planned),
            )
            .map(|table| Arc::new(table.charted(chart)))
        });
    }

    /// After the nodes have moved: rebuilds the table if the rejections that would spare, each
    /// costing about as much as a slot does to build, outweigh the work.
    pub(super) fn recompile_if_worthwhile(&mut self, draws_left: usize, chart: &Chart) {
        let worthwhile = self.table.as_ref().is_none_or(|table| {
            let gain = 1.0 - exp(self.hull.log_area_over(&table.envelope));
            gain * self.ledger.stats.samples.max(draws_left as u64) as f64 > table.slots as f64
                || self.hull.allowance().exceeds(table.envelope.allowance())
        });
        if worthwhile && self.planned > 0 {
            self.compile(chart);
        }
    }
}
