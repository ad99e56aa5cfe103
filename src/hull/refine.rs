//! Adding nodes where they tighten the envelope most.

use super::{Hull, Side};
use crate::error::Result;
use crate::target::{Cost, Oracle};

/// The share of an outer gap's area that a new node takes inside the squeeze.
const OUTWARDS: f64 = 0.85;
/// Enough to grow by halves to the most nodes, and to bisect the way to a wall.
const MOST_ROUNDS: usize = 200;

impl Hull {
    /// The area between envelope and squeeze.
    pub(super) fn excess(&self, gap: usize) -> f64 {
        let area = self.gaps[gap].area();
        // Where the log-density is straight, the small share spreads the nodes by mass.
        if area.is_finite() {
            (area - self.squeeze_area_of(gap)).max(1e-12 * area)
        } else {
            f64::INFINITY
        }
    }

    /// `None` if no double lies in the gap.
    pub(super) fn midpoint(&self, gap: usize) -> Option<f64> {
        let (start, end) = self.ends(gap);
        if start.is_infinite() || end.is_infinite() {
            return self.split_point(gap);
        }
        Some(0.5 * start + 0.5 * end).filter(|&t| start < t && t < end)
    }

    /// The median of the envelope in an inner gap; a point further out in an outer one.
    pub(super) fn split_point(&self, gap: usize) -> Option<f64> {
        let share = match gap {
            0 => 1.0 - OUTWARDS,
            _ if gap == self.len() => OUTWARDS,
            _ => 0.5,
        };
        let (pieces, areas) = (&self.gaps[gap].pieces, self.gaps[gap].areas);
        let mark = share * (areas[0] + areas[1]);
        let t = if mark < areas[0] {
            pieces[0].quantile(mark / areas[0])
        } else {
            pieces[1].quantile((mark - areas[0]) / areas[1])
        };
        self.is_new(gap, t).then_some(t)
    }

    /// Adds nodes, in rounds, where they remove the most excess. That tends
    /// to the best spacing, a density of nodes proportional to (pi |V''|)^(1/3). It stops short of
    /// `count` if doubles allow no more. An error leaves the hull unusable.
    pub fn refine(&mut self, count: usize, oracle: &mut Oracle) -> Result<()> {
        let (mut candidates, mut points) = (Vec::new(), Vec::new());
        for _ in 0..MOST_ROUNDS {
            if self.len() >= count {
                break;
            }
            oracle.tick(4 * self.len())?;
            candidates.clear();
            let open =
                (0..=self.len()).filter(|&gap| self.ends(gap).0.next_up() < self.ends(gap).1);
            candidates.extend(open.map(|gap| (self.excess(gap), gap)));
            // For a small hull, fewer rounds are worth a less perfect spacing.
            let growth = if count <= 12 {
                self.len()
            } else {
                self.len().div_ceil(2)
            };
            let wanted = (count - self.len()).min(growth);
            if wanted < candidates.len() {
                candidates
                    .select_nth_unstable_by(wanted, |a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
                candidates.truncate(wanted);
            }
            points.clear();
            points.extend(
                candidates
                    .iter()
                    .filter_map(|&(_, gap)| self.refining_point(gap, oracle)),
            );
            points.sort_unstable_by(f64::total_cmp);
            self.add_points(&points, oracle)?;
        }
        Ok(())
    }

    /// Makes each of some new points a node, or a wall if it is outside the support.
    pub(super) fn add_points(&mut self, points: &[f64], oracle: &mut Oracle) -> Result<()> {
        let mut fresh = self.evaluate_all(points, oracle)?;
        for node in fresh.iter().filter(|node| node.is_outside_support()) {
            self.check(oracle.chart(), self.gap_of(node.at), node)?;
            self.move_wall(node.at);
        }
        fresh.retain(|node| !node.is_outside_support());
        self.nodes.append(&mut fresh);
        self.nodes.sort_by(|a, b| a.at.total_cmp(&b.at));
        self.check_all(oracle.chart())?;
        self.rebuild();
        Ok(())
    }

    pub(super) fn refining_point(&self, gap: usize, oracle: &Oracle) -> Option<f64> {
        let middle = self.midpoint(gap);
        let Some(t) = self.split_point(gap) else {
            return middle;
        };
        // The support ends somewhere before a wall that was found, so bisect towards that.
        for side in Side::BOTH {
            let found = oracle.cost != Cost::Builtin
                && side.of(self.walls) != side.of(oracle.chart().range);
            if found && gap == side.of((0, self.len())) {
                return middle.map(|middle| side.of((t.max(middle), t.min(middle))));
            }
        }
        Some(t)
    }
}
