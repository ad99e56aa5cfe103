//! Changing the nodes and the walls.

use std::ops::Range;

use super::{Allowance, Hull, Side, areas};
use crate::math::scaled_exp;
use crate::target::{Domain, Node};

/// A new summit changes every gap, so a built hull takes one only if it is this much higher.
const NEW_SUMMIT: f64 = 1.0;

/// These leave the hull to be rebuilt.
impl Hull {
    /// Adds a checked node, unless its place is taken. `gap` holds it.
    #[inline]
    pub fn add(&mut self, gap: usize, node: Node) {
        if self.is_new(gap, node.at) {
            self.nodes.insert(gap, node);
            self.allowance.raise_summit(&node);
        }
    }

    /// Adds nodes at new places between the walls.
    pub fn add_all(&mut self, nodes: impl Iterator<Item = Node>) {
        for node in nodes {
            self.allowance.raise_summit(&node);
            self.nodes.push(node);
        }
        self.nodes.sort_by(|a, b| a.at.total_cmp(&b.at));
    }

    pub fn remove(&mut self, indices: Range<usize>) {
        self.nodes.drain(indices);
    }

    /// Starts afresh from one node. A wall that it lies beyond goes back to the end of `range`.
    pub fn restart_at(&mut self, node: Node, range: Domain) {
        if !self.is_inside(node.at) {
            self.walls = range;
        }
        self.nodes.clear();
        self.add(0, node);
    }

    pub fn allow(&mut self, allowance: Allowance) {
        self.allowance = allowance;
    }

    /// Moves a wall in to `t`, and drops the nodes that are then not inside.
    pub fn cut(&mut self, side: Side, t: f64) {
        match side {
            Side::Lower => self.walls.0 = self.walls.0.max(t),
            Side::Upper => self.walls.1 = self.walls.1.min(t),
        }
        let (lower, upper) = self.walls;
        self.nodes.retain(|node| lower < node.at && node.at < upper);
    }

    /// Moves a wall in to `t`, a checked point outside the support, and returns its side.
    pub fn move_wall(&mut self, t: f64) -> Side {
        if t < self.nodes[0].at {
            self.walls.0 = self.walls.0.max(t);
            Side::Lower
        } else {
            self.walls.1 = self.walls.1.min(t);
            Side::Upper
        }
    }
}

/// These keep a built hull built.
impl Hull {
    /// The gaps whose bounds depend on node `index`.
    fn gaps_around(&self, index: usize) -> Range<usize> {
        let extra = usize::from(!self.has_slope);
        index.saturating_sub(extra)..(index + 2 + extra).min(self.nodes.len() + 1)
    }

    fn is_new_summit(&self, node: &Node) -> bool {
        node.value > self.allowance.summit.1 + NEW_SUMMIT
    }

    /// Adds a checked node, unless that would raise the envelope: a secant between nodes that
    /// nearly coincide is mostly its allowance.
    pub fn insert(&mut self, node: Node) {
        let gap = self.gap_of(node.at);
        if !self.is_new(gap, node.at) {
            return;
        }
        let (area, reference, allowance) = (self.area(), self.reference, self.allowance);
        self.nodes.insert(gap, node);
        if self.is_new_summit(&node) {
            self.allowance.raise_summit(&node);
            self.rebuild();
        } else {
            self.gaps.insert(gap, self.gaps[gap]);
            self.update(self.gaps_around(gap));
        }
        if scaled_exp(self.area(), self.reference - reference) > (1.0 + 1e-6) * area {
            self.nodes.remove(gap);
            self.allowance = allowance;
            self.rebuild();
        }
    }

    /// Puts a checked node in place of the nearest one, if that makes the envelope's area fall. The
    /// areas include the allowance, and the new neighbours must agree, so noise gains nothing.
    pub fn swap_if_smaller(&mut self, node: Node) -> bool {
        let gap = self.gap_of(node.at);
        if !self.is_new(gap, node.at) {
            return false;
        }
        let (start, end) = self.ends(gap);
        let left_is_nearest = gap == self.len() || (gap > 0 && node.at - start <= end - node.at);
        let nearest = gap - usize::from(left_is_nearest);
        let (allowance, is_summit) = (self.allowance, self.is_new_summit(&node));
        let old = std::mem::replace(&mut self.nodes[nearest], node);
        let mut changed = self.gaps_around(nearest);
        if is_summit {
            self.allowance.raise_summit(&node);
            changed = 0..self.len() + 1;
        }
        let saving = |gap: usize| {
            let [first, second] = areas(&self.cover(gap), self.reference);
            self.gaps[gap].area() - (first + second)
        };
        let neighbours = nearest.saturating_sub(2)..(nearest + 3).min(self.len());
        let smaller = changed.clone().map(saving).sum::<f64>() > 8.0 * f64::EPSILON * self.area()
            && self.check_among(neighbours).is_none();
        if smaller {
            self.update(changed);
        } else {
            (self.nodes[nearest], self.allowance) = (old, allowance);
        }
        smaller
    }

    /// Ends the envelope at `t`, a checked point outside the support.
    pub fn exclude(&mut self, t: f64) {
        let gap = self.move_wall(t).of((0, self.len()));
        self.update(gap..gap + 1);
    }
}
