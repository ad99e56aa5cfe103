//! Placing a few nodes so that the envelope is a good one, whatever the density's shape.
//!
//! A *shoulder* is where the log-density has fallen by about 1 from its top. Concavity puts the
//! point halfway between the shoulders above both, and these three nodes give an envelope within a
//! small factor of the density's area, by tangents or by secants.

use super::{Hull, Side};
use crate::error::Result;
use crate::math::ln;
use crate::target::Oracle;

/// The least and the most fall that make a shoulder.
const SHOULDER: (f64, f64) = (0.9, 1.3);
/// With this many nodes, the search's own are as good a start as the shoulders.
const PLENTY: usize = 12;
/// Enough to halve across all doubles.
const MOST_HALVINGS: usize = 2200;
/// A wall that comes before the shoulder is approached to within this share of the nodes' spread.
const NEAR_WALL: f64 = 1.0 / 64.0;
/// Two tangents are chosen among this many. Some densities, such as a wide plateau, have no pair
/// whose envelope is within `LOOSEST_PAIR` times their area.
const PAIR_CANDIDATES: usize = 32;
const LOOSEST_PAIR: f64 = 1000.0;

impl Hull {
    /// Brings a searched hull to `count` nodes, or as near as the density and doubles allow.
    pub fn resize(&mut self, count: usize, oracle: &mut Oracle) -> Result<()> {
        if count < PLENTY || count < self.len() {
            self.find_shoulders(oracle)?;
            self.keep_shoulders(oracle)?;
        }
        if count == 2 {
            self.keep_best_pair(oracle)
        } else {
            self.refine(count, oracle)
        }
    }

    /// The first node on one side of the top that has fallen far enough for a shoulder.
    fn first_fallen(&self, side: Side) -> Option<usize> {
        let top = self.top();
        let fallen = |&index: &usize| self.nodes[index].value <= self.nodes[top].value - SHOULDER.0;
        match side {
            Side::Lower => (0..top).rev().find(fallen),
            Side::Upper => (top..self.len()).find(fallen),
        }
    }

    /// The next point to try, unless the shoulder or the wall has been reached.
    fn towards_shoulder(&self, side: Side, oracle: &Oracle) -> Option<f64> {
        if let Some(index) = self.first_fallen(side) {
            let fall = self.nodes[self.top()].value - self.nodes[index].value;
            return self
                .midpoint(index + side.of((1, 0)))
                .filter(|_| fall > SHOULDER.1);
        }
        let room = (side.of(self.walls) - self.nodes[self.outermost(side)].at).abs();
        self.refining_point(side.of((0, self.len())), oracle)
            .filter(|_| room > NEAR_WALL * self.spread())
    }

    fn find_shoulders(&mut self, oracle: &mut Oracle) -> Result<()> {
        for _ in 0..MOST_HALVINGS {
            let next = Side::BOTH.map(|side| self.towards_shoulder(side, oracle));
            if next == [None, None] {
                break;
            }
            let points: Vec<_> = next.into_iter().flatten().collect();
            self.add_points(&points, oracle)?;
        }
        Ok(())
    }

    /// Leaves the hull as it is if doubles cannot hold the shoulders' envelope.
    fn keep_shoulders(&mut self, oracle: &mut Oracle) -> Result<()> {
        let shoulder = |side| self.first_fallen(side).unwrap_or(self.outermost(side));
        let nodes = Side::BOTH.map(|side| self.nodes[shoulder(side)]);
        let mut hull = Self::new(self.has_slope, self.walls, nodes.to_vec(), None);
        hull.add_points(hull.midpoint(1).as_slice(), oracle)?;
        if hull.is_proper() && hull.len() == 3 {
            *self = hull;
        }
        Ok(())
    }

    /// Leaves the hull as it is if no pair will do.
    fn keep_best_pair(&mut self, oracle: &mut Oracle) -> Result<()> {
        let mut fine = self.clone();
        fine.refine(PAIR_CANDIDATES, oracle)?;
        let mut least = ln(LOOSEST_PAIR);
        for (index, &left) in fine.nodes.iter().enumerate() {
            for &right in &fine.nodes[index + 1..] {
                let pair = Self::new(self.has_slope, fine.walls, vec![left, right], None);
                let looseness = pair.log_area_over(&fine);
                if pair.is_proper() && looseness < least {
                    (*self, least) = (pair, looseness);
                }
            }
        }
        Ok(())
    }
}
