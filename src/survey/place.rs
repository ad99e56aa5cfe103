//! Placing a few nodes so that the envelope is a good one, whatever the density's shape.
//!
//! A *contact point* is where the log-density has fallen by about 1 from its top. Concavity puts
//! the point halfway between the contact points above both, and these three nodes give an envelope
//! within a small factor of the density's area, by tangents or by secants.

use super::refine::{add_points, refine, refining_point};
use crate::error::Result;
use crate::hull::{Hull, Side};
use crate::math::ln;
use crate::target::Oracle;

/// The least and the most fall that make a contact point.
const CONTACT: (f64, f64) = (0.9, 1.3);
/// With this many nodes, the search's own are as good a start as the contact points.
const PLENTY: usize = 12;
/// Enough to halve across all doubles.
const MOST_HALVINGS: usize = 2200;
/// A wall that comes before the contact point is approached to within this share of the nodes'
/// spread.
const NEAR_WALL: f64 = 1.0 / 64.0;
/// Two tangents are chosen among this many. Some densities, such as a wide plateau, have no pair
/// whose envelope is within `LOOSEST_PAIR` times their area.
const PAIR_CANDIDATES: usize = 32;
const LOOSEST_PAIR: f64 = 1000.0;

/// Brings a searched hull to `count` nodes, or as near as the density and doubles allow.
pub fn resize(hull: &mut Hull, count: usize, oracle: &mut Oracle) -> Result<()> {
    if count < PLENTY || count < hull.len() {
        find_contacts(hull, oracle)?;
        keep_contacts(hull, oracle)?;
    }
    if count == 2 {
        keep_best_pair(hull, oracle)
    } else {
        refine(hull, count, oracle)
    }
}

/// The first node on one side of the top that has fallen far enough for a contact point.
fn first_fallen(hull: &Hull, side: Side) -> Option<usize> {
    let top = hull.top();
    let fallen = |&index: &usize| hull.nodes()[index].value <= hull.nodes()[top].value - CONTACT.0;
    match side {
        Side::Lower => (0..top).rev().find(fallen),
        Side::Upper => (top..hull.len()).find(fallen),
    }
}

/// The next point to try, unless the contact point or the wall has been reached.
fn towards_contact(hull: &Hull, side: Side, oracle: &Oracle) -> Option<f64> {
    if let Some(index) = first_fallen(hull, side) {
        let fall = hull.nodes()[hull.top()].value - hull.nodes()[index].value;
        return hull
            .midpoint(index + side.of((1, 0)))
            .filter(|_| fall > CONTACT.1);
    }
    let room = (side.of(hull.walls()) - hull.nodes()[hull.outermost(side)].at).abs();
    refining_point(hull, side.of((0, hull.len())), oracle)
        .filter(|_| room > NEAR_WALL * hull.spread())
}

fn find_contacts(hull: &mut Hull, oracle: &mut Oracle) -> Result<()> {
    for _ in 0..MOST_HALVINGS {
        let next = Side::BOTH.map(|side| towards_contact(hull, side, oracle));
        if next == [None, None] {
            break;
        }
        let points: Vec<_> = next.into_iter().flatten().collect();
        add_points(hull, &points, oracle)?;
    }
    Ok(())
}

/// Leaves the hull as it is if doubles cannot hold the contact points' envelope.
fn keep_contacts(hull: &mut Hull, oracle: &mut Oracle) -> Result<()> {
    let contact = |side| first_fallen(hull, side).unwrap_or(hull.outermost(side));
    let nodes = Side::BOTH.map(|side| hull.nodes()[contact(side)]);
    let mut few = hull.on_nodes(&nodes);
    let middle = few.midpoint(1);
    add_points(&mut few, middle.as_slice(), oracle)?;
    if few.is_proper() && few.len() == 3 {
        *hull = few;
    }
    Ok(())
}

/// Leaves the hull as it is if no pair will do.
fn keep_best_pair(hull: &mut Hull, oracle: &mut Oracle) -> Result<()> {
    let mut fine = hull.clone();
    refine(&mut fine, PAIR_CANDIDATES, oracle)?;
    let mut least = ln(LOOSEST_PAIR);
    for (index, &left) in fine.nodes().iter().enumerate() {
        for &right in &fine.nodes()[index + 1..] {
            let pair = fine.on_nodes(&[left, right]);
            let looseness = pair.log_area_over(&fine);
            if pair.is_proper() && looseness < least {
                (*hull, least) = (pair, looseness);
            }
        }
    }
    Ok(())
}
