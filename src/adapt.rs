//! The paper's loop: propose, test, and let the proposal change the nodes.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::hull::{Hull, MOST_NODES};
use crate::math::exp;
use crate::rng::{Scalar, positive_uniform, uniform};
use crate::survey;
use crate::target::{Node, Oracle};

/// What a proposal may do to the nodes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Method {
    /// A rejected point replaces its nearest node, if the envelope's area falls.
    #[default]
    Cars,
    /// So may every proposal, rejected or not.
    CarsEager,
    /// A rejected point becomes a new node.
    Ars,
    /// The nodes never change.
    Rs,
}

/// Counts of the work done so far.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stats {
    /// Draws given.
    pub samples: u64,
    /// Points drawn from the envelope, accepted or not.
    pub proposals: u64,
    /// Points at which the log-density was computed.
    pub evaluations: u64,
    /// Nodes replaced.
    pub swaps: u64,
}

/// Rejections in a row after which the envelope is taken to be hopeless.
pub const PATIENCE: u32 = 1 << 16;
/// Where the count is the library's choice, CARS begins with few nodes and grows to this many.
const FREE_GROWTH: usize = 32;

/// A uniform point under the envelope.
#[derive(Debug, Clone, Copy)]
pub struct Proposal {
    pub t: f64,
    gap: usize,
    log_envelope: f64,
    /// The point's height, as a share of the envelope's.
    u: f64,
}

impl Proposal {
    /// Step 3.
    #[inline]
    pub fn draw(hull: &Hull, rng: &mut Scalar) -> Self {
        let (gap, piece) = hull.select(uniform(rng));
        let t = hull.inside(piece.invert(uniform(rng)));
        Self {
            t,
            gap,
            log_envelope: piece.log_height(t),
            u: positive_uniform(rng),
        }
    }

    /// Step 4's test. As e^d >= 1 + d, most points need no exponential.
    #[inline]
    pub fn is_under(&self, log_height: f64) -> bool {
        let log_ratio = log_height - self.log_envelope;
        self.u <= 1.0 + log_ratio || self.u <= exp(log_ratio)
    }
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Rule {
    pub method: Method,
    /// Whether the library chooses the number of nodes as it goes.
    pub free_count: bool,
}

impl Rule {
    /// Whether the squeeze accepts the proposal and the method has no use for its value.
    #[inline]
    pub fn accepts_unseen(self, hull: &Hull, proposal: &Proposal) -> bool {
        self.method != Method::CarsEager
            && proposal.is_under(hull.log_squeeze(proposal.gap, proposal.t))
    }

    /// Steps 4 and 5, given the density at the proposal: whether it is accepted.
    #[inline]
    pub fn settle(
        self,
        hull: &mut Hull,
        proposal: &Proposal,
        node: Node,
        oracle: &mut Oracle,
        stats: &mut Stats,
    ) -> Result<bool> {
        let node = survey::admit(hull, hull.gap_from(proposal.gap, node.at), node, oracle)?;
        let accepted = proposal.is_under(node.value);
        if !accepted || self.method == Method::CarsEager {
            self.adapt(hull, node, stats);
        }
        Ok(accepted)
    }

    /// Steps 4.1 to 4.3, for a checked node.
    pub fn adapt(self, hull: &mut Hull, node: Node, stats: &mut Stats) {
        match self.method {
            _ if node.is_outside_support() => hull.exclude(node.at),
            Method::Cars if self.free_count && hull.len() < FREE_GROWTH => hull.insert(node),
            Method::Cars | Method::CarsEager => {
                stats.swaps += u64::from(hull.swap_if_smaller(node))
            }
            Method::Ars if hull.len() < MOST_NODES => hull.insert(node),
            Method::Ars | Method::Rs => {}
        }
    }

    /// One draw, in t.
    #[inline]
    pub fn draw(
        self,
        hull: &mut Hull,
        rng: &mut Scalar,
        oracle: &mut Oracle,
        stats: &mut Stats,
    ) -> Result<f64> {
        for _ in 0..PATIENCE {
            let proposal = Proposal::draw(hull, rng);
            stats.proposals += 1;
            if self.accepts_unseen(hull, &proposal) {
                return Ok(proposal.t);
            }
            // A change of nodes takes time in proportion to their number.
            oracle.tick(hull.len() / 8)?;
            let node = survey::evaluate(hull, proposal.t, oracle)?;
            if self.settle(hull, &proposal, node, oracle, stats)? {
                return Ok(proposal.t);
            }
            if !hull.is_proper() {
                break;
            }
        }
        Err(Error::Stalled(PATIENCE))
    }
}
