//! What becomes of a value that clashes with the nodes: it is rounding, it is noise, it lies beyond
//! the mass, or the density is refused.

use super::{Probe, Search, resize, valley};
use crate::error::{Fault, Result};
use crate::hull::{Allowance, Clash, DEEP, Hull, MOST_NOISE};
use crate::target::{Cost, Node, Oracle};

/// A peak that is this far above the envelope is no noise.
const LEAST_MISSED_PEAK: f64 = 10.0 * MOST_NOISE;

/// Checks a value against a built hull, and leaves that built and in agreement with it. `gap` holds
/// the value. Returns the node as it counts: one on a floor is outside the support.
///
/// The caller goes on to test its proposal against that node. Dropping the proposal instead would
/// thin out the places where clashes are likeliest.
#[inline]
pub fn admit(hull: &mut Hull, gap: usize, node: Node, oracle: &mut Oracle) -> Result<Node> {
    if hull.check(gap, &node).is_none() {
        return Ok(node);
    }
    admit_clashing(hull, node, oracle)
}

/// The hull may have given draws, so it must not turn out to have missed the mass.
#[cold]
fn admit_clashing(hull: &mut Hull, node: Node, oracle: &mut Oracle) -> Result<Node> {
    let old = hull.clone();
    let node = admit_before_draws(hull, node, oracle)?;
    let (t, value) = hull.allowance().summit;
    let ceiling = old.log_envelope(old.gap_of(t), t);
    if value > ceiling.max(old.allowance().summit.1) + LEAST_MISSED_PEAK {
        let x = oracle.chart().to_x(t);
        return Err(Fault::MissedPeak { x }.into());
    }
    Ok(node)
}

/// As `admit`, for a hull that is still free to move from a floor to a peak.
pub fn admit_before_draws(hull: &mut Hull, mut node: Node, oracle: &mut Oracle) -> Result<Node> {
    let gap = hull.gap_of(node.at);
    if hull.check(gap, &node).is_none() {
        return Ok(node);
    }
    let is_breach = node.value > hull.log_envelope(gap, node.at) + MOST_NOISE;
    if is_breach && oracle.cost != Cost::Builtin && hull.allowance().depth(&node) <= DEEP {
        revise(hull, oracle, |hull, oracle| {
            judge_breach(hull, &node, oracle)
        })?;
        if !hull.is_inside(node.at) {
            return Ok(Node::outside_support(node.at));
        }
    }
    // Each round but the last widens the allowance or moves a wall, which cannot go on for long.
    while hull.check(hull.gap_of(node.at), &node).is_some() {
        revise(hull, oracle, |hull, oracle| {
            reconciled(hull, node, oracle).map(|counted| node = counted)
        })?;
    }
    Ok(node)
}

/// A value that matters is far above the envelope. Seen from there, the hull's own nodes might pass
/// for stairs, so it is judged from the hull's top.
fn judge_breach(hull: &mut Hull, node: &Node, oracle: &mut Oracle) -> Result<()> {
    if let Some((side, wall)) = valley::wall_before(hull, node, oracle)? {
        hull.cut(side, wall);
        return Ok(());
    }
    let is_towering = node.value > hull.nodes()[hull.top()].value + DEEP;
    match hull.check(hull.gap_of(node.at), node) {
        Some(clash) if is_towering => Probe::resolve(hull, &clash, oracle),
        _ => Ok(()),
    }
}

/// Gives a built hull a wider allowance.
pub fn widen(hull: &mut Hull, allowance: Allowance, oracle: &mut Oracle) -> Result<()> {
    revise(hull, oracle, |hull, _| {
        hull.allow(allowance);
        Ok(())
    })
}

/// Makes a change that may cost a built hull some nodes, and makes up their number. An error leaves
/// the hull as it was.
pub fn revise(
    hull: &mut Hull,
    oracle: &mut Oracle,
    change: impl FnOnce(&mut Hull, &mut Oracle) -> Result<()>,
) -> Result<()> {
    let mut revised = hull.clone();
    change(&mut revised, oracle)?;
    reconcile_nodes(&mut revised, oracle)?;
    revised.rebuild();
    if revised.len() != hull.len() || !revised.is_proper() {
        Search::run(&mut revised, oracle)?;
        resize(&mut revised, hull.len(), oracle)?;
    }
    *hull = revised;
    Ok(())
}

/// As `admit`, for a hull that is left to be rebuilt, and that may have lost nodes.
#[cold]
pub fn reconciled(hull: &mut Hull, mut node: Node, oracle: &mut Oracle) -> Result<Node> {
    loop {
        if !hull.is_inside(node.at) {
            node = Node::outside_support(node.at);
        }
        match hull.check(hull.gap_of(node.at), &node) {
            Some(clash) => reconcile(hull, &clash, oracle)?,
            None => return Ok(node),
        }
    }
}

/// Brings the nodes into agreement with each other.
pub fn reconcile_nodes(hull: &mut Hull, oracle: &mut Oracle) -> Result<()> {
    while let Some(clash) = hull.check_all() {
        reconcile(hull, &clash, oracle)?;
    }
    Ok(())
}

/// Widens the allowance until it forgives the clash, or walls out one of its nodes.
#[cold]
fn reconcile(hull: &mut Hull, clash: &Clash, oracle: &mut Oracle) -> Result<()> {
    if let Some(allowance) = hull.allowance().stretched_over(clash) {
        hull.allow(allowance);
        return Ok(());
    }
    if oracle.cost == Cost::Builtin {
        let x = oracle.chart().to_x(clash.suspect().at);
        return Err(Fault::Unresolvable { x }.into());
    }
    Probe::resolve(hull, clash, oracle)
}
