//! Looking beyond the nodes for what proposals would seldom meet: a heavy tail, a pole, a second
//! mode, or more support after a hole.

use super::check::not_concave;
use super::{Hull, Side};
use crate::error::{Error, Result, Trouble};
use crate::target::{NEGLIGIBLE_DROP, Node, Oracle};

/// Deep enough to cross the dip between unit normals 60 apart, and short of where exp underflows.
const DEEPEST_DROP: f64 = 560.0;
/// Each point is this much further from the mode than the last.
const GROWTH: f64 = 1.1;
const MOST_STEPS: usize = 200;
/// A wall is approached to within this share of the nodes' spread.
const CLOSEST: f64 = 1e-6;

impl Hull {
    pub fn probe_tails(&self, oracle: &mut Oracle) -> Result<()> {
        for side in Side::BOTH {
            let wall = self.march(side, oracle)?;
            self.look_past(wall, side, oracle)?;
        }
        Ok(())
    }

    /// Checks points ever further out, and returns the wall on that side.
    fn march(&self, side: Side, oracle: &mut Oracle) -> Result<f64> {
        let (chart, sign, top) = (oracle.chart(), side.sign(), self.nodes[self.top()]);
        let mut wall = side.of(self.walls);
        let mut last = self.nodes[self.outermost(side)];
        let mut previous = self.nodes[side.of((1, self.len() - 2))];
        let mut failure: Option<Error> = None;
        for _ in 0..MOST_STEPS {
            let room = (wall - last.at).abs();
            let stride = (GROWTH - 1.0) * (last.at - top.at).abs().max(0.1 * self.spread());
            let t = last.at + sign * stride.min(0.75 * room);
            let has_room = room > CLOSEST * self.spread() && t != last.at && sign * t < sign * wall;
            if !has_room || last.value < top.value - DEEPEST_DROP {
                break;
            }
            match oracle.evaluate(t) {
                Ok(node) if node.is_outside_support() => (wall, failure) = (t, None),
                Ok(node) => {
                    self.check_triple(chart, [&previous, &last, &node])?;
                    // Far out, a derivative may overflow inside although its function does not.
                    if self.has_slope && node.value > top.value - NEGLIGIBLE_DROP {
                        self.check_pair(chart, &last, &node)?;
                    }
                    (previous, last) = (last, node);
                }
                Err(error) if error.trouble() == Trouble::Other => return Err(error),
                Err(error) => (wall, failure) = (t, Some(error)),
            }
            if wall != side.of(self.walls) && last.value < top.value - 0.8 * NEGLIGIBLE_DROP {
                return Ok(wall);
            }
        }
        failure.map_or(Ok(wall), Err)
    }

    /// A log-concave density that has fallen to zero stays there.
    fn look_past(&self, wall: f64, side: Side, oracle: &mut Oracle) -> Result<()> {
        let (chart, sign) = (oracle.chart(), side.sign());
        let last = &self.nodes[self.outermost(side)];
        if (wall - last.at).abs() > 4.0 * self.spread() {
            return Ok(());
        }
        let least = self.nodes[self.top()].value - NEGLIGIBLE_DROP;
        let mut distance = 1e-3 * self.spread();
        for _ in 0..48 {
            let t = wall + sign * distance;
            distance *= GROWTH * GROWTH;
            if sign * t >= sign * chart.reach(sign) {
                break;
            }
            match oracle.evaluate(t) {
                Ok(node) if node.value > least && t != wall => {
                    let hole = Node::new(wall, f64::NEG_INFINITY, 0.0);
                    return Err(not_concave(chart, [last, &hole, &node]));
                }
                Err(error) if error.trouble() == Trouble::Other => return Err(error),
                _ => {}
            }
        }
        Ok(())
    }
}
