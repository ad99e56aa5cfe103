//! Which nodes a search can do without, and which lines close a side.

use crate::hull::{DEEP, Hull, Line, Side};
use crate::target::Node;

/// Nodes beyond one that is this far below the top add nothing.
const USELESS_DROP: f64 = 12.0;
/// From this count on, the search drops the nodes that it no longer needs.
const MOST_BRACKETING_NODES: usize = 16;
/// More than the rounding noise of any formula that is fit to be sampled unprobed.
const CLEAR_CHANGE: f64 = 0.02;

/// Whether a line that bounds a tail falls at a fair rate, given how far out it starts.
#[inline]
pub fn decays(line: &Line, top: &Node) -> bool {
    line.slope * (top.at - line.at) >= 0.4
}

/// Whether the line through a node can be trusted across `room`. Cancellation in the user's
/// function may hide more noise than has shown itself, and a short secant would magnify it. Beyond
/// two deep nodes that does no harm, and on a floor no clear change would ever come.
#[inline]
pub fn can_extend(hull: &Hull, index: usize, side: Side, room: f64) -> bool {
    hull.has_slope() || {
        let behind = side.of((index + 1, index.wrapping_sub(1)));
        let (node, Some(behind)) = (&hull.nodes()[index], hull.nodes().get(behind)) else {
            return false;
        };
        (node.value - behind.value).abs() >= CLEAR_CHANGE
            || 64.0 * (node.at - behind.at).abs() >= room
            || [node, behind]
                .iter()
                .all(|n| hull.allowance().depth(n) > DEEP)
    }
}

/// Drops the useless nodes at each end that is not `spared`, and returns the highest.
#[inline]
pub fn prune(hull: &mut Hull, spared: [bool; 2]) -> Node {
    let middle = hull.top();
    let top = hull.nodes()[middle];
    let kept = Hull::fewest_nodes(hull.has_slope()) - 1;
    if hull.len() > kept + 2 {
        // The node that becomes outermost must close its side, or the search would go back out.
        let closes = |hull: &Hull, index: usize, side: Side| {
            let innermost_kept = side.of((index + kept - 1, (index + 1).wrapping_sub(kept)));
            let line = || hull.bound(index, side);
            !spared[side as usize]
                && hull.nodes()[innermost_kept].value < top.value - USELESS_DROP
                && can_extend(hull, index, side, f64::INFINITY)
                && line().is_some_and(|line| decays(&line, &top))
        };
        if let Some(last) = (middle + kept..hull.len()).find(|&i| closes(hull, i, Side::Upper)) {
            hull.remove(last + 1..hull.len());
        }
        let mut below = (kept..=middle).rev().map(|i| i - kept);
        if let Some(first) = below.find(|&i| closes(hull, i, Side::Lower)) {
            hull.remove(0..first);
        }
    }
    top
}

/// Keeps the hull small while it doubles its way across a flat stretch. The most crowded node goes,
/// so that no short secant is left beside a long gap.
#[inline]
pub fn forget_a_node(hull: &mut Hull) {
    if hull.len() >= MOST_BRACKETING_NODES {
        let (nodes, top) = (hull.nodes(), hull.top());
        let span = |index: usize| nodes[index + 1].at - nodes[index - 1].at;
        let inner = (1..hull.len() - 1).filter(|&index| index != top);
        if let Some(index) = inner.min_by(|&a, &b| span(a).total_cmp(&span(b))) {
            hull.remove(index..index + 1);
        }
    }
}
