//! How much to learn before drawing: the probe, and the sizes of the fine hull and the table.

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
/// The doubtful share falls as the square of the count, and is then about one in a million.
const MOST_FINE_HULL_NODES: usize = 2048;
/// A looser envelope than this many times the fine hull's is left to the paper's loop, which
/// improves it at each rejection and notices if it is hopeless.
const LOOSEST_TABLE: f64 = 4.0;

/// Building takes time in proportion to the slots, and slow draws to draws / slots.
pub fn slots_for(draws: u64) -> usize {
    let best = (6.0 * draws as f64).sqrt() as usize;
    best.clamp(FEWEST_SLOTS, MOST_SLOTS).next_power_of_two()
}

/// M nodes cost M evaluations, and leave a share of about 4 / M^2 of the draws in doubt.
fn fine_hull_nodes_for(draws: u64, oracle: &Oracle) -> usize {
    let weight = match (oracle.cost, oracle.target.has_slope()) {
        (Cost::Builtin, _) => 3.0,
        (_, true) => 8.0,
        (_, false) => 24.0,
    };
    (libm::cbrt(weight * draws as f64) as usize).min(MOST_FINE_HULL_NODES)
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
            let mut fine_hull = Hull::clone(self.fine_hull.as_ref().unwrap_or(&self.hull));
            // A hull of the library's own count is what the search left, or better.
            if self.fine_hull.is_none() && !self.rule.free_count {
                Search::run(&mut fine_hull, oracle)?;
            }
            if must_probe {
                refine(&mut fine_hull, PROBED_NODES, oracle)?;
                let probe = Probe::new(&fine_hull, &Pace::THOROUGH, oracle)?;
                probe.vet(&mut fine_hull, oracle)?;
                if !self.rule.free_count {
                    probe.vet(Arc::make_mut(&mut self.hull), oracle)?;
                }
            }
            if self.uses_table {
                let count = fine_hull_nodes_for(work, oracle);
                if oracle.cost == Cost::Builtin
                    && fine_hull.len() <= count / 4
                    && count <= MOST_SPREAD_NODES
                {
                    spread(&mut fine_hull, count, oracle)?;
                } else {
                    refine(&mut fine_hull, count, oracle)?;
                }
                if !fine_hull.is_proper() {
                    return Err(Error::Unrepresentable("the envelope's area overflows"));
                }
                let fine_hull = Arc::new(fine_hull);
                if self.rule.free_count {
                    self.hull = Arc::clone(&fine_hull);
                }
                self.fine_hull = Some(fine_hull);
            }
        }
        self.table = None;
        (self.probed, self.planned) = (true, work);
        self.follow_fine_hull(oracle)
    }

    /// Passes on what the fine hull has learnt about the function's errors, and compiles the table.
    pub(super) fn follow_fine_hull(&mut self, oracle: &mut Oracle) -> Result<()> {
        if let Some(fine_hull) = &self.fine_hull {
            let own = *self.hull.allowance();
            let allowance = own.with_measurements_of(fine_hull.allowance());
            if allowance != own {
                widen(Arc::make_mut(&mut self.hull), allowance, oracle)?;
            }
        }
        self.compile(oracle.chart());
        Ok(())
    }

    fn compile(&mut self, chart: &Chart) {
        let fits = |fine_hull: &&Arc<Hull>| self.hull.log_area_over(fine_hull) < ln(LOOSEST_TABLE);
        self.table = self.fine_hull.as_ref().filter(fits).and_then(|fine_hull| {
            Table::new(
                Arc::clone(&self.hull),
                Arc::clone(fine_hull),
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
