//! Samplers: the choice between the paper's loop and the table, threads, and many densities.

mod bulk;
mod confirm;
mod crowd;
mod in_lanes;
mod inspect;
mod members;
#[cfg(feature = "python")]
mod moved;
mod plan;
mod quantiles;
mod shaped;
mod single;
mod snapshot;
mod start;
mod surveys;
mod threads;

use std::sync::Arc;

#[cfg(feature = "python")]
pub(crate) use bulk::CHUNK;
pub use crowd::{Crowd, Sink};
#[cfg(feature = "python")]
pub(crate) use crowd::{Sameness, TileSink};
pub use shaped::Missed;
use shaped::Shaped;

use crate::adapt::{Method, Rule, Stats};
use crate::crowd::{MOST_LONE_DRAWS, draw_lone};
use crate::error::{Error, Fault, Result};
use crate::hull::Hull;
use crate::quantile::Quantiles;
use crate::rng::{Key, Lanes, Scalar};
use crate::survey;
use crate::table::{Double, Precision, Single, Table};
use crate::target::{Cost, Oracle, Shape, Target};

/// How many nodes to use, or which.
#[derive(Debug, Clone, Default, PartialEq)]
pub enum Nodes {
    /// The count that is fastest for the work asked.
    #[default]
    Auto,
    /// This many, placed by the library.
    Count(usize),
    /// These starting nodes, in x, in any order.
    At(Vec<f64>),
}

/// How to sample.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Options {
    /// What a proposal may do to the nodes.
    pub method: Method,
    /// The starting nodes.
    pub nodes: Nodes,
    /// Run the paper's loop, one proposal at a time. ARS and eager CARS always do.
    pub sequential: bool,
}

/// The resources of one call.
pub struct Run<'a> {
    /// The most threads to use, the caller's included. It never changes the values.
    pub workers: usize,
    /// Called very often, on the calling thread. Its error ends the call and spoils nothing.
    pub watch: &'a mut dyn FnMut() -> Result<()>,
}

fn unwatched<R>(call: impl FnOnce(&mut Run) -> R) -> R {
    call(&mut Run {
        workers: 1,
        watch: &mut || Ok(()),
    })
}

/// Draws from one density, and keeps what it learns.
#[derive(Debug, Clone)]
pub struct Sampler<T> {
    target: T,
    way: Way,
}

#[derive(Debug, Clone)]
enum Way {
    Concave(State),
    Shaped(Shaped),
}

impl Way {
    #[inline]
    fn ledger(&self) -> &Ledger {
        match self {
            Self::Concave(state) => &state.ledger,
            Self::Shaped(shaped) => &shaped.ledger,
        }
    }

    #[inline]
    fn ledger_mut(&mut self) -> &mut Ledger {
        match self {
            Self::Concave(state) => &mut state.ledger,
            Self::Shaped(shaped) => &mut shaped.ledger,
        }
    }
}

/// Whether a target is drawn from under a hull.
fn is_concave(target: &impl Target, options: &Options) -> bool {
    match target.shape() {
        Shape::LogConcave => true,
        Shape::Either => *options != Options::default(),
        Shape::Any | Shape::Table(_) => false,
    }
}

/// What every sampler keeps, whatever its density's shape.
#[derive(Debug, Clone)]
struct Ledger {
    /// Whether the state comes from storage, and the function may have changed since.
    is_unconfirmed: bool,
    refusal: Option<Fault>,
    /// Once they have been asked for. They are not stored.
    quantiles: Option<Quantiles>,
    streams: Streams,
    stats: Stats,
}

impl Ledger {
    fn new(key: Key) -> Self {
        Self {
            is_unconfirmed: false,
            refusal: None,
            quantiles: None,
            streams: Streams::new(key),
            stats: Stats::default(),
        }
    }
}

/// A sampler for a log-concave density.
#[derive(Debug, Clone)]
struct State {
    rule: Rule,
    uses_table: bool,
    /// The nodes that the user sees. The table's envelope is these, or an earlier state of them.
    hull: Arc<Hull>,
    /// The starting nodes as (t, x), so that they are reported as given.
    given: Arc<[(f64, f64)]>,
    /// Whether the user's starting nodes are still to be replaced if they prove hopeless.
    may_reseat: bool,
    fine_hull: Option<Arc<Hull>>,
    table: Option<Arc<Table>>,
    /// The number of draws for which the fine hull and the table were sized.
    planned: u64,
    probed: bool,
    /// The number of draws after which the sampler will be dropped, if that is known.
    lifetime: Option<u64>,
    ledger: Ledger,
}

#[derive(Debug, Clone)]
struct Streams {
    key: Key,
    /// Stream 0, for whatever is not drawn in chunks.
    scalar: Scalar,
    chunks_used: u64,
    children: u64,
}

impl Streams {
    fn new(key: Key) -> Self {
        Self {
            key,
            scalar: key.scalar(0),
            chunks_used: 0,
            children: 0,
        }
    }

    fn next_lanes(&mut self) -> Lanes {
        self.chunks_used += 1;
        self.key.lanes(self.chunks_used)
    }
}

/// A built-in density is concave by proof, so a fault found in one is a failure of arithmetic.
fn blame(cost: Cost, error: Error) -> Error {
    match error {
        Error::Density(_) if cost == Cost::Builtin => {
            Error::Unrepresentable("the density is too narrow, too wide or too steep")
        }
        other => other,
    }
}

impl<T: Target> Sampler<T> {
    /// Finds or checks the starting nodes, or surveys a density of any shape.
    pub fn new(target: T, options: &Options, key: Key) -> Result<Self> {
        unwatched(|run| Self::new_with(target, options, key, run))
    }

    /// [`new`](Self::new), open to interruption.
    pub fn new_with(target: T, options: &Options, key: Key, run: &mut Run) -> Result<Self> {
        Self::seeing(target, &[], options, key, run)
    }

    /// Its search begins with the `suspects`, which are in t.
    fn seeing(
        target: T,
        suspects: &[f64],
        options: &Options,
        key: Key,
        run: &mut Run,
    ) -> Result<Self> {
        let mut oracle = Oracle::new(&target, run.watch);
        let way = if is_concave(&target, options) {
            let overflows = target.overflows();
            State::new(options, suspects, key, &mut oracle).and_then(|mut state| {
                state.confirm_given_nodes(&mut oracle)?;
                state.confirm_walls(overflows, &mut oracle)?;
                Ok(Way::Concave(state))
            })
        } else {
            options.require_defaults()?;
            Shaped::new(Ledger::new(key), &mut oracle).map(Way::Shaped)
        };
        let mut way = way.map_err(|error| blame(oracle.cost, error))?;
        way.ledger_mut().stats.evaluations = oracle.evaluations;
        Ok(Self { target, way })
    }

    /// One draw.
    pub fn draw(&mut self) -> Result<f64> {
        unwatched(|run| self.draw_with(run))
    }

    /// [`draw`](Self::draw), open to interruption.
    #[inline]
    pub fn draw_with(&mut self, run: &mut Run) -> Result<f64> {
        self.call(1, run, |way, oracle| match way {
            Way::Concave(state) => state.draw(oracle),
            Way::Shaped(shaped) => {
                let mut draw = [0.0];
                shaped.fill(&Double, &mut draw, 1, oracle).map(|()| draw[0])
            }
        })
    }

    /// Fills `out` with independent draws. After an error, its contents are not draws.
    pub fn fill(&mut self, out: &mut [f64]) -> Result<()> {
        unwatched(|run| self.fill_with(out, run))
    }

    /// [`fill`](Self::fill), with threads and open to interruption.
    pub fn fill_with(&mut self, out: &mut [f64], run: &mut Run) -> Result<()> {
        self.fill_in(&Double, out, run)
    }

    /// [`fill_with`](Self::fill_with), less the swaps that only later draws would gain from.
    #[cfg(feature = "python")]
    pub(crate) fn fill_finally(mut self, out: &mut [f64], run: &mut Run) -> Result<()> {
        if let Way::Concave(state) = &mut self.way {
            state.lifetime = Some(state.ledger.stats.samples + out.len() as u64);
        }
        self.fill_with(out, run)
    }

    /// [`fill`](Self::fill) in single precision, with at least 32 random bits to a draw. It is an
    /// error if the domain holds no `f32`, or a draw is beyond their range.
    pub fn fill_f32(&mut self, out: &mut [f32]) -> Result<()> {
        unwatched(|run| self.fill_f32_with(out, run))
    }

    /// [`fill_f32`](Self::fill_f32), with threads and open to interruption.
    pub fn fill_f32_with(&mut self, out: &mut [f32], run: &mut Run) -> Result<()> {
        self.fill_in(&Single::within(self.target.chart().domain)?, out, run)
    }

    fn fill_in<P: Precision>(
        &mut self,
        precision: &P,
        out: &mut [P::Draw],
        run: &mut Run,
    ) -> Result<()> {
        if self.fill_in_lanes(precision, out)? {
            return precision.confirm();
        }
        let workers = run.workers;
        self.call(out.len() as u64, run, |way, oracle| match way {
            Way::Concave(state) => state.fill(precision, out, workers, oracle),
            Way::Shaped(shaped) => shaped.fill(precision, out, workers, oracle),
        })?;
        precision.confirm()
    }

    /// A first call on a built-in density, if it is short, is quicker with no table.
    fn fill_in_lanes<P: Precision>(&mut self, precision: &P, out: &mut [P::Draw]) -> Result<bool> {
        let (Way::Concave(state), Some(recipe)) = (&mut self.way, self.target.recipe()) else {
            return Ok(false);
        };
        let Ledger {
            streams,
            stats,
            refusal,
            ..
        } = &mut state.ledger;
        let is_first = stats.samples == 0 && state.planned == 0 && refusal.is_none();
        if !(is_first && state.rule.free_count && (1..=MOST_LONE_DRAWS).contains(&out.len())) {
            return Ok(false);
        }
        let Some(proposals) = draw_lone(recipe, &mut || Ok(streams.next_lanes()), precision, out)?
        else {
            return Ok(false);
        };
        stats.samples += out.len() as u64;
        stats.proposals += proposals;
        stats.evaluations += proposals;
        Ok(true)
    }

    /// Learns now what so many more draws will need, as before making children.
    pub fn prepare(&mut self, draws: u64, run: &mut Run) -> Result<()> {
        self.call(draws, run, |way, oracle| match way {
            Way::Concave(_) => Ok(()),
            Way::Shaped(shaped) => shaped.compiled(oracle).map(drop),
        })
    }

    /// What the bounds of a density of any shape were last found to have missed, after draws had
    /// been made under them, if that is more than 1e-6 of the mass. Later draws do not miss it.
    pub fn take_missed(&mut self) -> Option<Missed> {
        match &mut self.way {
            Way::Concave(_) => None,
            Way::Shaped(shaped) => shaped.missed.take(),
        }
    }

    /// Holds the hull to the value at `t`, as if that had been proposed.
    fn admit(&mut self, t: f64, run: &mut Run) -> Result<()> {
        self.call(0, run, |way, oracle| match way {
            Way::Concave(state) if state.hull.is_inside(t) => {
                let hull = Arc::make_mut(&mut state.hull);
                let node = survey::evaluate(hull, t, oracle)?;
                survey::admit_before_draws(hull, node, oracle).map(drop)
            }
            _ => Ok(()),
        })
    }

    fn spot_check(&mut self, run: &mut Run) -> Result<()> {
        self.call(0, run, |way, oracle| match way {
            Way::Concave(state) => state.spot_check(oracle),
            Way::Shaped(_) => Ok(()),
        })
    }

    /// Prepares for `draws` more, and does the work.
    #[inline]
    fn call<R>(
        &mut self,
        draws: u64,
        run: &mut Run,
        work: impl FnOnce(&mut Way, &mut Oracle) -> Result<R>,
    ) -> Result<R> {
        if let Some(fault) = &self.way.ledger().refusal {
            return Err(blame(self.target.cost(), fault.clone().into()));
        }
        let oracle = &mut Oracle::new(&self.target, run.watch);
        let is_unprobed = matches!(&self.way, Way::Concave(state) if !state.probed);
        let overflows = is_unprobed.then(|| self.target.overflows());
        let prepared = match &mut self.way {
            Way::Concave(state) => state.prepare(draws, oracle),
            Way::Shaped(shaped) => shaped.prepare(draws, oracle),
        };
        let mut result = prepared.and_then(|()| work(&mut self.way, oracle));
        if let (Some(overflows), Way::Concave(state), Ok(_)) = (overflows, &mut self.way, &result) {
            result = state.confirm_walls(overflows, oracle).and(result);
        }
        let ledger = self.way.ledger_mut();
        ledger.stats.evaluations += oracle.evaluations;
        result.map_err(|error| {
            if let Error::Density(fault) = &error {
                ledger.refusal = Some(fault.clone());
            }
            blame(oracle.cost, error)
        })
    }
}

impl<T: Target + Clone> Sampler<T> {
    /// A sampler that shares what was learnt, with the independent stream numbered `index`.
    pub fn child(&self, index: u64) -> Self {
        let mut child = self.clone();
        let ledger = child.way.ledger_mut();
        ledger.streams = Streams::new(ledger.streams.key.child(index));
        ledger.stats = Stats::default();
        if let Way::Shaped(shaped) = &mut child.way {
            (shaped.is_shared, shaped.missed) = (true, None);
        }
        child
    }

    /// The next `count` children.
    pub fn spawn(&mut self, count: usize) -> Vec<Self> {
        let children = &mut self.way.ledger_mut().streams.children;
        let indices = *children..*children + count as u64;
        *children = indices.end;
        indices.map(|index| self.child(index)).collect()
    }
}
