//! The cheapest envelope that some tangents give: a flat top, and one exponential tail a side.
//!
//! It is looser than the hull, but building it takes no exponential. That is the better bargain for
//! a density that gives only a draw or two.

use super::piece::Line;
use super::{Allowance, DEEP, Hull};
use crate::math::{clamp, ln, max};
use crate::target::{Domain, Node};

/// The top may be this far above the highest node. Under a tall roof the rejected points land
/// near its peak, where a search would look too.
const TALLEST: f64 = 30.0;
/// An eave may reach this many times the nodes' spread beyond them.
const LONGEST_EAVE: f64 = 2.5;
/// The roof leaves the limits of doubles to the search, which knows what to say about them.
const LARGEST_VALUE: f64 = 1e9;
const FINEST_SPREAD: f64 = 1e-9;

#[derive(Debug, Clone, Copy)]
pub struct Roof {
    top: f64,
    lower: Eave,
    upper: Eave,
}

/// From its `edge` outwards, the roof falls by 1 in each `run`. At a wall the run is zero.
#[derive(Debug, Clone, Copy)]
struct Eave {
    edge: f64,
    run: f64,
}

impl Eave {
    fn wall(edge: f64) -> Self {
        Self { edge, run: 0.0 }
    }

    /// The run is negative on the lower side.
    #[inline]
    fn along(node: &Node, top: f64) -> Self {
        let run = -1.0 / node.slope;
        let edge = node.at - (top - node.value) * run;
        Self { edge, run }
    }

    /// Where a flat top of the same area would end.
    #[inline]
    fn reach(&self) -> f64 {
        self.edge + self.run
    }
}

impl Hull {
    /// A roof over the nodes, which need not have been built into a hull. `None` if it would be loose.
    #[inline]
    pub fn roof(&self) -> Option<Roof> {
        if !self.has_slope || self.len() < 2 || self.allowance.exceeds(&Allowance::default()) {
            return None;
        }
        let (rising, falling) = self
            .nodes
            .split_at(self.nodes.partition_point(|n| n.slope > 0.0));
        let tangent = |node: &Node| Line {
            at: node.at,
            value: node.value,
            slope: node.slope,
        };
        let (top, best) = match (rising.last(), falling.first()) {
            (Some(left), Some(right)) => {
                let best = left.value.max(right.value);
                if (left.value - right.value).abs() > DEEP {
                    return None;
                }
                let (left, right) = (tangent(left), tangent(right));
                let peak = Line::crossing(&left, &right);
                (left.height(peak).max(right.height(peak)), best)
            }
            (Some(last), None) => (tangent(last).height(self.walls.1), last.value),
            (None, Some(first)) => (tangent(first).height(self.walls.0), first.value),
            (None, None) => return None,
        };
        let is_low = top - best <= TALLEST && top.abs() < LARGEST_VALUE;
        if !is_low {
            return None;
        }

        let trusted = self.nodes.iter().filter(|node| node.value >= best - DEEP);
        let mut roof = Roof::new(top, self.walls, trusted.clone());
        // All of it is lifted by the largest margin, and by a tangent's tilt over its longest fall.
        let lowest = trusted.min_by(|a, b| a.value.total_cmp(&b.value))?;
        let longest = Node::new(0.0, 0.0, TALLEST + 2.0 * DEEP);
        roof.top += self.allowance.margin(lowest, 0.0) + self.allowance.tilt(&longest);
        let (first, last) = (self.nodes[0].at, self.nodes[self.len() - 1].at);
        let room = LONGEST_EAVE * self.spread();
        let is_snug = first - room <= roof.lower.reach() && roof.upper.reach() <= last + room;
        let is_resolved = roof.width() > FINEST_SPREAD * max(first.abs(), last.abs());
        (is_snug && is_resolved && (1e-290..1e290).contains(&roof.width())).then_some(roof)
    }
}

impl Roof {
    /// `top` is an upper bound. Each side gets the wall or the tangent that gives the least area.
    #[inline(always)]
    pub fn new<'a>(top: f64, walls: Domain, nodes: impl Iterator<Item = &'a Node>) -> Self {
        let (mut lower, mut upper) = (Eave::wall(walls.0), Eave::wall(walls.1));
        for eave in nodes.map(|node| Eave::along(node, top)) {
            if (eave.run < 0.0) & (eave.reach() > lower.reach()) {
                lower = eave;
            }
            if (eave.run > 0.0) & (eave.reach() < upper.reach()) {
                upper = eave;
            }
        }
        upper.edge = max(upper.edge, lower.edge);
        Self { top, lower, upper }
    }

    /// The area over the top's height.
    #[inline]
    pub fn width(&self) -> f64 {
        self.upper.reach() - self.lower.reach()
    }

    /// A point, which may be beyond a wall, and the roof's log-height there. `u` in [0, 1) chooses
    /// the part, and `v` in (0, 1] the place in it.
    #[inline(always)]
    pub fn point(&self, u: f64, v: f64) -> (f64, f64) {
        let (lower, upper) = (&self.lower, &self.upper);
        let mark = u * self.width();
        if mark >= upper.run - lower.run {
            let t = lower.edge + v * (upper.edge - lower.edge);
            return (clamp(t, lower.edge, upper.edge), self.top);
        }
        let eave = std::hint::select_unpredictable(mark < upper.run, upper, lower);
        let fall = -ln(v);
        (eave.edge + fall * eave.run, self.top - fall)
    }
}
