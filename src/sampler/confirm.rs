//! Checks on a user's density that a sampler makes between its searches and its draws.

use std::sync::Arc;

use super::State;
use super::shaped::Shaped;
use crate::error::{Error, Result};
use crate::hull::{Allowance, DEEP, Hull, Side};
use crate::survey::{Pace, Probe, Search, revise};
use crate::target::{Cost, Node, Oracle};

/// A change that these nodes miss is local, and is met as a clash like any other.
const CONFIRMED_NODES: usize = 5;

impl State {
    /// A brief probe, for a sampler that is not yet due a thorough one.
    #[cold]
    pub(super) fn spot_check(&mut self, oracle: &mut Oracle) -> Result<()> {
        let mut searched = Hull::clone(&self.hull);
        Search::run(&mut searched, oracle)?;
        Probe::new(&searched, &Pace::BRIEF, oracle)?.vet(Arc::make_mut(&mut self.hull), oracle)
    }

    /// A given node may stand on a floor, and then the lines that lean on it pass under the mass.
    pub(super) fn confirm_given_nodes(&mut self, oracle: &mut Oracle) -> Result<()> {
        let is_deep = |node| self.hull.allowance().depth(node) > DEEP;
        let is_given = oracle.cost != Cost::Builtin && !self.given.is_empty();
        if is_given && self.hull.nodes().iter().any(is_deep) {
            self.spot_check(oracle)?;
        }
        Ok(())
    }

    /// Probes at once if a wall that was found cuts through the mass, and the function has
    /// overflowed since its count was `overflows`.
    #[inline]
    pub(super) fn confirm_walls(&mut self, overflows: u64, oracle: &mut Oracle) -> Result<()> {
        let (hull, range) = (&self.hull, oracle.chart().range);
        if hull.walls() == range || self.probed || oracle.cost == Cost::Builtin {
            return Ok(());
        }
        let cuts_mass = |side: Side| {
            let outermost = &hull.nodes()[hull.outermost(side)];
            side.of(hull.walls()) != side.of(range) && hull.allowance().depth(outermost) < DEEP
        };
        if oracle.target.overflows() != overflows && Side::BOTH.into_iter().any(cuts_mass) {
            self.spot_check(oracle)?;
        }
        Ok(())
    }

    #[cold]
    pub(super) fn confirm_function(&mut self, oracle: &mut Oracle) -> Result<()> {
        let hull = self.fine_hull.as_ref().unwrap_or(&self.hull);
        let allowance = hull.allowance().most_doubtful();
        let mut nodes: Vec<_> = hull.nodes().iter().collect();
        // A deep value may be any rounding of nearly zero.
        nodes.retain(|node| allowance.depth(node) < DEEP);
        let margin = |node: &&Node| (node.at, node.value, allowance.margin(node, node.slope));
        confirm(&nodes.iter().map(margin).collect::<Vec<_>>(), oracle)?;
        if self.hull.check_all().is_some() {
            revise(Arc::make_mut(&mut self.hull), oracle, |_, _| Ok(()))?;
        }
        self.ledger.is_unconfirmed = false;
        Ok(())
    }
}

impl Shaped {
    #[cold]
    pub(super) fn confirm_function(&mut self, oracle: &mut Oracle) -> Result<()> {
        if let Some(survey) = &self.survey {
            let allowance = Allowance::default().most_doubtful();
            let margin =
                |value| allowance.margin(&Node::new(0.0, value, 0.0), 0.0) + survey.noise();
            // The scan puts most points in the body, and so the middle half of them.
            let count = survey.nodes().count();
            let body = survey.nodes().skip(count / 4).take(count.div_ceil(2));
            let body: Vec<_> = body.map(|(x, value)| (x, value, margin(value))).collect();
            confirm(&body, oracle)?;
        }
        self.ledger.is_unconfirmed = false;
        Ok(())
    }
}

/// Evaluates some stored `(t, value, margin)` again. That is no work of the sampler's, so it is not
/// counted.
fn confirm(nodes: &[(f64, f64, f64)], oracle: &mut Oracle) -> Result<()> {
    let spread = (0..CONFIRMED_NODES).map(|k| k * nodes.len().saturating_sub(1));
    let mut indices: Vec<_> = spread.map(|k| k / (CONFIRMED_NODES - 1)).collect();
    indices.dedup();
    for &(t, stored, margin) in indices.into_iter().filter_map(|index| nodes.get(index)) {
        oracle.watch()?;
        let now = oracle.target.evaluate(t)?.value;
        if (now - stored).abs() > margin {
            let x = oracle.chart().to_x(t);
            let [stored, now] = [stored, now].map(|value| value - oracle.chart().log_stretch(x));
            return Err(Error::Changed { x, stored, now });
        }
    }
    Ok(())
}
