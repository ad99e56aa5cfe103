//! Evaluating where a loose envelope may lead: so far out that the user's arithmetic overflows.

use super::{Hull, Side};
use crate::error::{Error, Result, Trouble};
use crate::target::{NEGLIGIBLE_DROP, Node, Oracle};

const MOST_HALVINGS: usize = 64;

impl Hull {
    /// An overflow in a negligible tail counts as a point outside the support.
    #[inline]
    pub fn evaluate(&self, t: f64, oracle: &mut Oracle) -> Result<Node> {
        oracle
            .evaluate(t)
            .or_else(|error| self.excuse(t, error, oracle))
    }

    /// As `evaluate`, in one call if the target prefers that.
    pub fn evaluate_all(&self, points: &[f64], oracle: &mut Oracle) -> Result<Vec<Node>> {
        match oracle.evaluate_all(points) {
            Err(error) if error.trouble() == Trouble::Overflow => {
                points.iter().map(|&t| self.evaluate(t, oracle)).collect()
            }
            outcome => outcome,
        }
    }

    /// Bisects for a point before `t` where the density is already negligible.
    #[cold]
    fn excuse(&self, t: f64, error: Error, oracle: &mut Oracle) -> Result<Node> {
        let gap = self.gap_of(t);
        if error.trouble() != Trouble::Overflow || (1..self.len()).contains(&gap) {
            return Err(error);
        }
        let side = if gap == 0 { Side::Lower } else { Side::Upper };
        let least = self.nodes[self.top()].value - NEGLIGIBLE_DROP;
        let (mut near, mut far) = (self.nodes[self.outermost(side)].at, t);
        for _ in 0..MOST_HALVINGS {
            let middle = 0.5 * near + 0.5 * far;
            match oracle.evaluate(middle) {
                Ok(node) if node.value < least => return Ok(Node::new(t, f64::NEG_INFINITY, 0.0)),
                Ok(_) => near = middle,
                Err(other) if other.trouble() == Trouble::Overflow => far = middle,
                Err(other) => return Err(other),
            }
        }
        Err(error)
    }
}
