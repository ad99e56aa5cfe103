//! Points where the function fails: it overflows, leaves a function's domain, or gives NaN.
//!
//! The library chose the point, so the failure is excused if the density has vanished before it.

use crate::error::{Error, Result, Trouble};
use crate::hull::{DEEP, Hull};
use crate::target::{Ask, Batch, Node, Oracle};

/// A density that vanishes only within this many widths of a NaN has a support that ends there, and
/// a missing `domain`. An overflow may be a true cliff, however steep.
pub const NEAREST_TO_FAILURE: f64 = 1e-3;
/// Enough to halve across all doubles.
const MOST_HALVINGS: usize = 2200;

/// Whether the error may come from where `t` is. One that does not repeat has another cause.
pub fn is_excusable(t: f64, error: &Error, oracle: &mut Oracle) -> Result<bool> {
    match error.trouble() {
        Trouble::Overflow => Ok(true),
        Trouble::Underflow => recurs(t, error, Ask::Node, oracle),
        _ => Ok(false),
    }
}

pub fn recurs(t: f64, error: &Error, ask: Ask, oracle: &mut Oracle) -> Result<bool> {
    if !error.was_raised() {
        return Ok(true);
    }
    match oracle.ask(t, ask) {
        Err(again) if again.trouble() == Trouble::Other => Err(again),
        outcome => Ok(outcome.is_err()),
    }
}

/// An excused failure counts as a point outside the support.
#[inline]
pub fn evaluate(hull: &Hull, t: f64, oracle: &mut Oracle) -> Result<Node> {
    oracle
        .evaluate(t)
        .or_else(|error| excuse(hull, t, error, oracle))
}

/// As `evaluate`, in one call if the target prefers that.
pub fn evaluate_all(hull: &Hull, points: &[f64], oracle: &mut Oracle) -> Result<Vec<Node>> {
    let mut unexplained = match oracle.ask_at_once(points, Ask::Node)? {
        Batch::Answered(outcomes) => {
            let excused = |(outcome, &t): (Result<Node>, _)| {
                outcome.or_else(|error| excuse(hull, t, error, oracle))
            };
            return outcomes.into_iter().zip(points).map(excused).collect();
        }
        Batch::Declined => None,
        Batch::Failed(error) => Some(error),
    };
    let mut nodes = Vec::with_capacity(points.len());
    for &t in points {
        nodes.push(oracle.evaluate(t).or_else(|error| {
            unexplained = None;
            excuse(hull, t, error, oracle)
        })?);
    }
    unexplained.map_or(Ok(nodes), Err)
}

#[cold]
fn excuse(hull: &Hull, t: f64, error: Error, oracle: &mut Oracle) -> Result<Node> {
    if !is_excusable(t, &error, oracle)? {
        return Err(error);
    }
    let (gap, top) = (hull.gap_of(t), hull.top());
    let near = hull.nodes()[if gap > top { gap - 1 } else { gap }];
    let least = hull.nodes()[top].value - DEEP;
    let finest = match error.trouble() {
        Trouble::Overflow => 0.0,
        _ => NEAREST_TO_FAILURE * (t - hull.nodes()[top].at).abs().min(hull.spread()),
    };
    match approach(near, t, finest, |node| node.value < least, oracle)? {
        Approach::Vanished => Ok(Node::outside_support(t)),
        Approach::Abrupt(..) => Err(error),
    }
}

pub enum Approach {
    Vanished,
    /// The last point that has mass, and the first that has no value.
    Abrupt(f64, f64),
}

/// Bisects between `near` and `far`, which has no finite value, for a point that `has_vanished`.
pub fn approach(
    near: Node,
    mut far: f64,
    finest: f64,
    has_vanished: impl Fn(&Node) -> bool,
    oracle: &mut Oracle,
) -> Result<Approach> {
    if has_vanished(&near) {
        return Ok(Approach::Vanished);
    }
    let mut near = near.at;
    for _ in 0..MOST_HALVINGS {
        let middle = 0.5 * near + 0.5 * far;
        if (far - near).abs() <= finest || middle == near || middle == far {
            break;
        }
        match oracle.ask(middle, Ask::Value) {
            Ok(node) if has_vanished(&node) => return Ok(Approach::Vanished),
            Ok(node) if !node.is_outside_support() => near = middle,
            Err(error) if matches!(error.trouble(), Trouble::Other | Trouble::Unexplained) => {
                return Err(error);
            }
            _ => far = middle,
        }
    }
    Ok(Approach::Abrupt(near, far))
}
