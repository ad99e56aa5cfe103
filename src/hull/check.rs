//! Every value is checked for concavity against its neighbours. What passes lies within the bounds.

use std::ops::Range;

use super::{Allowance, Hull};
use crate::math::min;
use crate::target::Node;

/// Values that no concave function has, whatever their errors within the allowance.
#[derive(Debug, Clone, Copy)]
pub enum Clash {
    /// The middle one is below the chord of the others, or outside the support.
    Dip([Node; 3]),
    /// The second is above the tangent at the first.
    AboveTangent([Node; 2]),
}

impl Clash {
    pub fn nodes(&self) -> &[Node] {
        match self {
            Self::Dip(nodes) => nodes,
            Self::AboveTangent(nodes) => nodes,
        }
    }

    /// The node whose value or slope is at fault, if only one is.
    pub fn suspect(&self) -> &Node {
        match self {
            Self::Dip([_, node, _]) | Self::AboveTangent([node, _]) => node,
        }
    }
}

/// How far `b` is below the chord of the others. Interpolating does not magnify noise, as extending
/// a secant would.
#[inline]
pub fn dip([a, b, c]: [&Node; 3]) -> f64 {
    let (near_a, near_c) = weights([a, b, c]);
    near_a * (a.value - b.value) + near_c * (c.value - b.value)
}

#[inline]
fn weights([a, b, c]: [&Node; 3]) -> (f64, f64) {
    let run = c.at - a.at;
    ((c.at - b.at) / run, (b.at - a.at) / run)
}

impl Allowance {
    /// A node with no slope, which is then NaN, has no tangent to clash with.
    #[inline]
    pub fn above_tangent(&self, from: &Node, to: &Node) -> Option<Clash> {
        let run = to.at - from.at;
        let excess = (to.value - from.value) - from.slope * run;
        let allowed = || {
            2.0 * min(self.shared(from), self.shared(to))
                + (self.own(from, from.slope) + self.own(to, from.slope))
                + self.tilt(from) * run.abs()
        };
        (excess > 0.0 && (excess > allowed() || excess == f64::INFINITY))
            .then_some(Clash::AboveTangent([*from, *to]))
    }

    #[inline]
    fn check_pair(&self, a: &Node, b: &Node) -> Option<Clash> {
        self.above_tangent(a, b)
            .or_else(|| self.above_tangent(b, a))
    }

    #[inline]
    pub fn check_triple(&self, [a, b, c]: [&Node; 3]) -> Option<Clash> {
        let allowed = || {
            let (near_a, near_c) = weights([a, b, c]);
            let slope = |p: &Node, q: &Node| ((q.value - p.value) / (q.at - p.at)).abs();
            let (first, second) = (slope(a, b), slope(b, c));
            2.0 * min(self.shared(b), min(self.shared(a), self.shared(c)))
                + near_a * self.own(a, first)
                + self.own(b, first.min(second))
                + near_c * self.own(c, second)
        };
        let dip = dip([a, b, c]);
        (b.is_outside_support() || dip > 0.0 && dip > allowed()).then_some(Clash::Dip([*a, *b, *c]))
    }

    /// The largest unforgiven dip among points in order. Dips between neighbours may each pass and
    /// add up to a valley, so every point is held against the least concave function above them
    /// all.
    pub fn worst_dip(&self, points: &[Node]) -> Option<Clash> {
        let lowered = |index: usize| {
            let node = points[index];
            let value = node.value - self.own(&node, 0.0);
            Node { value, ..node }
        };
        let mut corners: Vec<(usize, Node)> = Vec::with_capacity(points.len());
        for (index, node) in (0..points.len()).map(|index| (index, lowered(index))) {
            while let [.., (_, a), (_, b)] = &corners[..]
                && dip([a, b, &node]) > 0.0
            {
                corners.pop();
            }
            corners.push((index, node));
        }
        let triples = corners.windows(2).flat_map(|ends| {
            let (first, last) = (ends[0].0, ends[1].0);
            (first + 1..last).map(move |index| [first, index, last].map(|i| &points[i]))
        });
        let clashes = triples.filter_map(|nodes| Some((dip(nodes), self.check_triple(nodes)?)));
        let worst = clashes.max_by(|a, b| a.0.total_cmp(&b.0));
        worst.map(|(_, clash)| clash)
    }

    pub fn forgives(&self, clash: &Clash) -> bool {
        match clash {
            Clash::Dip(nodes) => self.check_triple(nodes.each_ref()).is_none(),
            Clash::AboveTangent([from, to]) => self.above_tangent(from, to).is_none(),
        }
    }

    /// The least allowance under which the clash is ordinary rounding.
    pub fn stretched_over(mut self, clash: &Clash) -> Option<Self> {
        clash.nodes().iter().for_each(|n| self.raise_summit(n));
        self.ever_more_doubtful()
            .find(|wider| wider.forgives(clash))
    }
}

impl Hull {
    /// Checks a value against the squeeze and the envelope. `gap` holds it.
    #[inline]
    pub fn check(&self, gap: usize, node: &Node) -> Option<Clash> {
        let (left, right) = (self.nodes.get(gap.wrapping_sub(1)), self.nodes.get(gap));
        if node.is_outside_support() {
            let right = right.or(left.filter(|left| left.at == node.at));
            return Some(Clash::Dip([*left?, *node, *right?]));
        }
        let triple = |[a, b, c]: [Option<&Node>; 3]| self.allowance.check_triple([a?, b?, c?]);
        if self.has_slope {
            let pair = |other: Option<&Node>| self.allowance.check_pair(other?, node);
            return pair(left)
                .or_else(|| pair(right))
                .or_else(|| triple([left, Some(node), right]));
        }
        let (before, after) = (self.nodes.get(gap.wrapping_sub(2)), self.nodes.get(gap + 1));
        triple([left, Some(node), right])
            .or_else(|| triple([before, left, Some(node)]))
            .or_else(|| triple([Some(node), right, after]))
    }

    pub fn check_all(&self) -> Option<Clash> {
        self.check_among(0..self.len())
    }

    pub(super) fn check_among(&self, indices: Range<usize>) -> Option<Clash> {
        let (nodes, allowance) = (&self.nodes[indices], &self.allowance);
        if self.has_slope {
            let mut pairs = nodes.windows(2);
            pairs.find_map(|n| allowance.check_pair(&n[0], &n[1]))
        } else {
            let mut triples = nodes.windows(3);
            triples.find_map(|n| allowance.check_triple([&n[0], &n[1], &n[2]]))
        }
    }
}
