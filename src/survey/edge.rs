//! Whether the place where finite values end is an end of the support, or a failure of arithmetic.

use super::Pace;
use super::failure::{Approach, approach, recurs};
use super::trace::Trace;
use crate::error::{Fault, Result, Trouble};
use crate::hull::{DEEP, Side};
use crate::target::{Ask, Node, Oracle};

/// The edge has been narrowed down, unless the density had vanished before it.
pub fn judge(trace: &Trace, side: Side, pace: &Pace, oracle: &mut Oracle) -> Result<()> {
    let Some((inner, outer)) = trace.edge(side) else {
        return Ok(());
    };
    let failures = trace
        .cells(side)
        .filter_map(|(before, index)| Some((trace.depth(before), index, trace.failure_at(index)?)));
    for (depth, index, error) in failures.filter(|failure| failure.2.was_raised()).take(1) {
        let is_early = error.trouble() == Trouble::Unexplained && depth < pace.patience;
        if is_early || !recurs(trace.points[index].at, error, Ask::Value, oracle)? {
            return Err(error.clone());
        }
    }
    if trace.depth(inner) > DEEP {
        return Ok(());
    }
    let (near, far) = (trace.points[inner], trace.points[outer].at);
    let least = trace.summit().value - DEEP;
    if let Some(error) = trace.failure_at(outer) {
        let is_cliff = error.trouble() == Trouble::Overflow
            && matches!(
                approach(near, far, 0.0, |node| node.value < least, oracle)?,
                Approach::Vanished
            );
        return if is_cliff { Ok(()) } else { Err(error.clone()) };
    }
    // As with log(x), which is -inf at zero alone.
    let beyond = trace.failure_at((2 * outer).wrapping_sub(inner));
    if let Some(error) = beyond.filter(|error| error.trouble() != Trouble::Overflow) {
        return Err(error.clone());
    }
    if !overflows_beyond(near.at, far, oracle)? {
        return Ok(());
    }
    let has_vanished = |node: &Node| node.value < least && !node.is_outside_support();
    match approach(near, far, 0.0, has_vanished, oracle)? {
        Approach::Abrupt(near, far) if overflows_beyond(near, far, oracle)? => {
            let x = oracle.chart().to_x(far);
            Err(Fault::OverflowWall { x }.into())
        }
        _ => Ok(()),
    }
}

/// A formula may overflow harmlessly on both sides of a real wall, so the counts are compared.
pub fn overflows_beyond(inside: f64, outside: f64, oracle: &mut Oracle) -> Result<bool> {
    let mut count_at = |t: f64| {
        let before = oracle.target.overflows();
        oracle.ask(t, Ask::Value)?;
        Result::Ok(oracle.target.overflows().wrapping_sub(before))
    };
    let beyond = count_at(outside)?;
    Ok(beyond > 0 && beyond > count_at(inside)?)
}
