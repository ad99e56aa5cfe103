//! The lines of the envelope and the squeeze, each as if its nodes erred in the worst direction.

use std::hint::select_unpredictable;

use super::allowance::rounding;
use super::{DEEP, Hull, Line, Piece, Side};
use crate::math::{clamp, max};
use crate::target::Node;

impl Hull {
    /// The line through node `index` that bounds the log-density on one side of it.
    #[inline]
    pub fn bound(&self, index: usize, side: Side) -> Option<Line> {
        let (node, allowance) = (self.nodes.get(index)?, &self.allowance);
        let ahead = self.nodes.get(side.of((index.wrapping_sub(1), index + 1)));
        let is_foot = allowance.wary && ahead.is_some_and(|ahead| allowance.is_cliff(ahead, node));
        let mut line = (!is_foot).then(|| self.own_line(index, side)).flatten();
        // Errors may leave a deep line, or a tail's last, flat. The secant from the summit falls.
        let is_tail = match ahead {
            Some(ahead) => allowance.depth(node) > DEEP && allowance.depth(ahead) > DEEP,
            None => allowance.depth(node) > 1.0,
        };
        let (at, value) = allowance.summit;
        if is_tail && side.sign() * (node.at - at) > 0.0 {
            let secant = self.secant(&Node::new(at, value, 0.0), node);
            let is_steeper = |line: &Line| side.sign() * line.slope <= side.sign() * secant.slope;
            line = line.filter(is_steeper).or(Some(secant));
        }
        // A slope that overflows may be made less steep only where the line falls.
        let line = line.filter(|line| side.sign() * line.slope < f64::INFINITY)?;
        let slope = clamp(line.slope, -f64::MAX, f64::MAX);
        Some(Line { slope, ..line })
    }

    /// The tangent at a node, or the secant from the node behind it.
    #[inline]
    fn own_line(&self, index: usize, side: Side) -> Option<Line> {
        let (node, allowance) = (&self.nodes[index], &self.allowance);
        if self.has_slope {
            return Some(Line {
                at: node.at,
                value: node.value + allowance.margin(node, node.slope),
                slope: node.slope + side.sign() * allowance.tilt(node),
            });
        }
        let behind = side.of((index + 1, index.wrapping_sub(1)));
        let behind = self.nodes.get(behind)?;
        let leans_on_foot = allowance.wary && allowance.is_cliff(node, behind);
        (!leans_on_foot).then(|| self.secant(behind, node))
    }

    /// Extending a short secant magnifies errors too small to have shown themselves, so it always
    /// allows for ordinary rounding.
    #[inline]
    fn secant(&self, behind: &Node, node: &Node) -> Line {
        let (rise, run) = (node.value - behind.value, node.at - behind.at);
        let lift = self.allowance.margin(node, rise / run);
        let drop = self.allowance.margin(behind, rise / run);
        Line {
            at: node.at,
            value: node.value + lift,
            slope: (rise + (lift + drop) + (rounding(node) + rounding(behind))) / run,
        }
    }

    #[inline]
    pub(super) fn cover(&self, gap: usize) -> [Piece; 2] {
        let (start, end) = self.ends(gap);
        match (
            self.bound(gap.wrapping_sub(1), Side::Upper),
            self.bound(gap, Side::Lower),
        ) {
            (Some(left), Some(right)) => {
                let crossing = Line::crossing(&left, &right);
                [
                    Piece::new(&left, start, crossing),
                    Piece::new(&right, crossing, end),
                ]
            }
            (Some(left), None) => [Piece::new(&left, start, end), Piece::empty(end)],
            (None, Some(right)) => [Piece::empty(start), Piece::new(&right, start, end)],
            (None, None) => [Piece::unbounded(start, end), Piece::empty(end)],
        }
    }

    /// The squeeze of a gap that need not have been built. It is kept by the higher node, near
    /// which precision matters.
    #[inline]
    pub fn chord(&self, gap: usize, wary: bool) -> Option<Line> {
        let (left, right) = (self.nodes.get(gap.wrapping_sub(1))?, self.nodes.get(gap)?);
        let (high, low) =
            select_unpredictable(left.value > right.value, (left, right), (right, left));
        if wary && self.allowance.is_cliff(high, low) {
            return None;
        }
        let (fall, per_run) = (low.value - high.value, 1.0 / (low.at - high.at));
        let [above, below] = [high, low].map(|node| self.allowance.margin(node, fall * per_run));
        let slope = (fall - (below - above)) * per_run;
        slope.is_finite().then_some(Line {
            at: high.at,
            value: high.value - above,
            slope,
        })
    }
}

/// Whether a squeeze is under the envelope. Both are straight on a piece, so its ends decide.
#[inline]
pub fn is_under(chord: &Line, pieces: &[Piece; 2]) -> bool {
    pieces.iter().all(|piece| {
        let is_clear = |t: f64| {
            let (squeeze, envelope) = (chord.height(t), piece.log_height(t));
            squeeze <= envelope + 4.0 * f64::EPSILON * max(envelope.abs(), chord.value.abs())
        };
        piece.left == piece.right || is_clear(piece.left) && is_clear(piece.right)
    })
}
