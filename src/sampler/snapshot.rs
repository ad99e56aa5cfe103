//! A sampler's state as bytes. These structs, in postcard's encoding, are the stored format: a
//! change to them, or to what t means for a family, needs a new version and a migration.

use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::shaped::Shaped;
use super::{Ledger, Sampler, State, Streams, Way};
use crate::adapt::{Rule, Stats};
use crate::error::{Error, Fault, Result};
use crate::hull::{Allowance, Cells, Hull, MOST_NODES};
use crate::rng::{Key, Scalar};
use crate::survey::shape::Survey;
use crate::table::{FEWEST_SLOTS, MOST_SLOTS, Table};
use crate::target::{Cost, Node, Shape, Target};

/// The first byte says what follows: a hull's sampler of either version, or one of any shape.
const HULL_1: u8 = 1;
const HULL_2: u8 = 2;
const SHAPED_2: u8 = 3;

#[derive(Serialize, Deserialize)]
struct StoredHull<A> {
    walls: (f64, f64),
    reference: f64,
    /// (t, value, slope)
    nodes: Vec<(f64, f64, f64)>,
    /// Version 1 has nothing here.
    allowance: A,
}

/// A table is a function of its envelope, the fine hull and its size, so only those are kept.
#[derive(Serialize, Deserialize)]
struct Stored<A> {
    rule: Rule,
    uses_table: bool,
    hull: StoredHull<A>,
    given: Vec<(f64, f64)>,
    may_reseat: bool,
    fine_hull: Option<StoredHull<A>>,
    table: Option<(StoredHull<A>, usize)>,
    planned: u64,
    probed: bool,
    ledger: StoredLedger,
}

/// The tiling is a function of the survey and the plan.
#[derive(Serialize, Deserialize)]
struct StoredShaped {
    survey: Option<Survey>,
    planned: u64,
    is_shared: bool,
    ledger: StoredLedger,
}

#[derive(Serialize, Deserialize)]
struct StoredLedger {
    /// The message, and whether it is about concavity.
    refusal: Option<(String, bool)>,
    key: [u8; 32],
    scalar: Scalar,
    chunks_used: u64,
    children: u64,
    stats: Stats,
}

impl StoredLedger {
    fn new(
        Ledger {
            refusal,
            streams,
            stats,
            ..
        }: &Ledger,
    ) -> Self {
        let refusal = refusal.as_ref();
        Self {
            refusal: refusal.map(|fault| (fault.to_string(), fault.contradicts_concavity())),
            key: streams.key.0,
            scalar: streams.scalar.clone(),
            chunks_used: streams.chunks_used,
            children: streams.children,
            stats: *stats,
        }
    }

    fn restore(self, target: &impl Target) -> Ledger {
        Ledger {
            quantiles: None,
            is_unconfirmed: target.cost() != Cost::Builtin,
            refusal: self.refusal.map(|(message, concavity)| Fault::Stored {
                message: message.into(),
                concavity,
            }),
            streams: Streams {
                key: Key(self.key),
                scalar: self.scalar,
                chunks_used: self.chunks_used,
                children: self.children,
            },
            stats: self.stats,
        }
    }
}

impl StoredShaped {
    fn restore(self, target: &impl Target) -> Result<Shaped> {
        let (domain, misfit) = (
            target.chart().domain,
            Error::Damaged("it does not fit its target"),
        );
        let cells: Arc<dyn Cells> = match (target.shape(), &self.survey) {
            (Shape::Table(table), None) => Arc::new(table.clone()),
            (Shape::Any | Shape::Either, Some(survey)) => {
                Arc::new(survey.restored_bounds(domain).ok_or(misfit)?)
            }
            _ => return Err(misfit),
        };
        let mut shaped = Shaped::around(self.survey, cells, domain, self.ledger.restore(target))?;
        (shaped.planned, shaped.is_shared) = (self.planned, self.is_shared);
        Ok(shaped)
    }
}

impl StoredHull<()> {
    fn migrated(self) -> StoredHull<Allowance> {
        let mut allowance = Allowance::default();
        for &(at, value, slope) in &self.nodes {
            allowance.raise_summit(&Node::new(at, value, slope));
        }
        StoredHull {
            walls: self.walls,
            reference: self.reference,
            nodes: self.nodes,
            allowance,
        }
    }
}

impl Stored<()> {
    /// A user's density was probed less far in version 1, so it is probed again.
    fn migrated(self, cost: Cost) -> Stored<Allowance> {
        let is_trusted = cost == Cost::Builtin;
        let table = self.table.filter(|_| is_trusted);
        Stored {
            rule: self.rule,
            uses_table: self.uses_table,
            hull: self.hull.migrated(),
            given: self.given,
            may_reseat: self.may_reseat,
            fine_hull: self
                .fine_hull
                .filter(|_| is_trusted)
                .map(StoredHull::migrated),
            table: table.map(|(envelope, slots)| (envelope.migrated(), slots)),
            planned: if is_trusted { self.planned } else { 0 },
            probed: self.probed && is_trusted,
            ledger: self.ledger,
        }
    }
}

fn write(kind: u8, stored: &impl Serialize) -> Vec<u8> {
    postcard::to_extend(stored, vec![kind]).expect("plain data always fits in a Vec")
}

fn read<S: DeserializeOwned>(bytes: &[u8]) -> Result<S> {
    match postcard::take_from_bytes(bytes) {
        Ok((stored, [])) => Ok(stored),
        _ => Err(Error::Damaged("it cannot be read")),
    }
}

impl StoredHull<Allowance> {
    fn new(hull: &Hull) -> Self {
        Self {
            walls: hull.walls(),
            reference: hull.reference(),
            nodes: hull
                .nodes()
                .iter()
                .map(|node| (node.at, node.value, node.slope))
                .collect(),
            allowance: *hull.allowance(),
        }
    }

    fn restore(self, target: &impl Target) -> Result<Arc<Hull>> {
        let (range, has_slope) = (target.chart().range, target.has_slope());
        let places = || self.nodes.iter().map(|node| node.0);
        let sound = (Hull::fewest_nodes(has_slope)..=MOST_NODES).contains(&self.nodes.len())
            && self.allowance.is_sound()
            && (range.0 <= self.walls.0 && self.walls.1 <= range.1)
            && [self.walls.0]
                .into_iter()
                .chain(places())
                .chain([self.walls.1])
                .is_sorted_by(|a, b| a < b)
            && self
                .nodes
                .iter()
                .all(|node| node.1.is_finite() && node.2.is_finite());
        let node = |&(at, value, slope): &(f64, f64, f64)| Node {
            grain: target.grain(at),
            ..Node::new(at, value, slope)
        };
        let build = || {
            let nodes = self.nodes.iter().map(node).collect();
            let mut hull = Hull::allowing(self.allowance, has_slope, self.walls, nodes);
            hull.weigh(self.reference);
            hull
        };
        sound
            .then(build)
            .filter(Hull::is_proper)
            .map(Arc::new)
            .ok_or(Error::Damaged("its nodes do not fit its target"))
    }
}

impl<T: Target> Sampler<T> {
    /// Everything but the target.
    pub fn to_bytes(&self) -> Vec<u8> {
        let ledger = StoredLedger::new(self.way.ledger());
        let state = match &self.way {
            Way::Concave(state) => state,
            Way::Shaped(shaped) => {
                let stored = StoredShaped {
                    survey: shaped.survey.as_deref().cloned(),
                    planned: shaped.planned,
                    is_shared: shaped.is_shared,
                    ledger,
                };
                return write(SHAPED_2, &stored);
            }
        };
        let stored = Stored {
            rule: state.rule,
            uses_table: state.uses_table,
            hull: StoredHull::new(&state.hull),
            given: state.given.to_vec(),
            may_reseat: state.may_reseat,
            fine_hull: state.fine_hull.as_deref().map(StoredHull::new),
            table: state
                .table
                .as_ref()
                .map(|table| (StoredHull::new(&table.envelope), table.slots)),
            planned: state.planned,
            probed: state.probed,
            ledger,
        };
        write(HULL_2, &stored)
    }

    /// Continues exactly where the sampler that gave `bytes` stood. `target` must be the same: a
    /// user's function that has changed gives [`Error::Changed`] in place of the first draw.
    pub fn from_bytes(target: T, bytes: &[u8]) -> Result<Self> {
        let stored = match bytes.split_first() {
            Some((&SHAPED_2, bytes)) => {
                let way = Way::Shaped(read::<StoredShaped>(bytes)?.restore(&target)?);
                return Ok(Self { target, way });
            }
            Some((&HULL_2, bytes)) => read(bytes)?,
            Some((&HULL_1, bytes)) => read::<Stored<()>>(bytes)?.migrated(target.cost()),
            _ => {
                let reason = "its format is unknown, or from a newer release";
                return Err(Error::Damaged(reason));
            }
        };
        let fine_hull = stored
            .fine_hull
            .map(|fine_hull| fine_hull.restore(&target))
            .transpose()?;
        let table = stored.table.map(|(envelope, slots)| {
            let envelope = envelope.restore(&target)?;
            let sized = slots.is_power_of_two() && (FEWEST_SLOTS..=MOST_SLOTS).contains(&slots);
            let table = fine_hull
                .clone()
                .filter(|_| sized)
                .and_then(|fine_hull| Table::new(envelope, fine_hull, slots));
            table
                .map(|table| Arc::new(table.charted(target.chart())))
                .ok_or(Error::Damaged("its table cannot be rebuilt"))
        });
        let state = State {
            rule: stored.rule,
            uses_table: stored.uses_table,
            hull: stored.hull.restore(&target)?,
            given: stored.given.into(),
            may_reseat: stored.may_reseat,
            table: table.transpose()?,
            fine_hull,
            planned: stored.planned,
            probed: stored.probed,
            lifetime: None,
            ledger: stored.ledger.restore(&target),
        };
        let way = Way::Concave(state);
        Ok(Self { target, way })
    }
}
