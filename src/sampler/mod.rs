//! Samplers: the choice between the paper's loop and the table, threads, and many densities.

mod bulk;
mod confirm;
mod crowd;
mod inspect;
mod lockstep;
mod plan;
mod single;
mod snapshot;
mod solo;
mod start;
mod threads;

use std::sync::Arc;

#[cfg(feature = "python")]
pub(crate) use bulk::CHUNK;
pub use crowd::{Crowd, Sink};

use crate::adapt::{Method, Rule, Stats};
use crate::error::{Error, Fault, Result};
use crate::hull::Hull;
use crate::rng::{Key, Scalar};
use crate::table::Table;
use crate::target::{Cost, Oracle, Target};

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
    state: State,
}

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
    guide: Option<Arc<Hull>>,
    table: Option<Arc<Table>>,
    /// The number of draws for which the guide and the table were sized.
    planned: u64,
    probed: bool,
    /// Whether the nodes come from storage, and the function may have changed since.
    is_unconfirmed: bool,
    refusal: Option<Fault>,
    streams: Streams,
    stats: Stats,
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
    /// Finds or checks the starting nodes.
    pub fn new(target: T, options: &Options, key: Key) -> Result<Self> {
        unwatched(|run| Self::new_with(target, options, key, run))
    }

    /// [`new`](Self::new), open to interruption.
    pub fn new_with(target: T, options: &Options, key: Key, run: &mut Run) -> Result<Self> {
        let mut oracle = Oracle::new(&target, run.watch);
        let overflows = target.overflows();
        let state = State::new(options, key, &mut oracle).and_then(|mut state| {
            state.confirm_walls(overflows, &mut oracle)?;
            state.stats.evaluations = oracle.evaluations;
            Ok(state)
        });
        let state = state.map_err(|error| blame(oracle.cost, error))?;
        Ok(Self { target, state })
    }

    /// One draw.
    pub fn draw(&mut self) -> Result<f64> {
        unwatched(|run| self.draw_with(run))
    }

    /// [`draw`](Self::draw), open to interruption.
    #[inline]
    pub fn draw_with(&mut self, run: &mut Run) -> Result<f64> {
        self.call(run, |state, oracle| {
            state.prepare(1, oracle)?;
            state.draw(oracle)
        })
    }

    /// Fills `out` with independent draws. After an error, its contents are not draws.
    pub fn fill(&mut self, out: &mut [f64]) -> Result<()> {
        unwatched(|run| self.fill_with(out, run))
    }

    /// [`fill`](Self::fill), with threads and open to interruption.
    pub fn fill_with(&mut self, out: &mut [f64], run: &mut Run) -> Result<()> {
        let workers = run.workers;
        self.call(run, |state, oracle| {
            state.prepare(out.len() as u64, oracle)?;
            state.fill(out, workers, oracle)
        })
    }

    /// Learns now what so many more draws will need, as before making children.
    pub fn prepare(&mut self, draws: u64, run: &mut Run) -> Result<()> {
        self.call(run, |state, oracle| state.prepare(draws, oracle))
    }

    #[inline]
    fn call<R>(
        &mut self,
        run: &mut Run,
        work: impl FnOnce(&mut State, &mut Oracle) -> Result<R>,
    ) -> Result<R> {
        if let Some(fault) = &self.state.refusal {
            return Err(blame(self.target.cost(), fault.clone().into()));
        }
        let mut oracle = Oracle::new(&self.target, run.watch);
        let overflows = (!self.state.probed).then(|| self.target.overflows());
        let mut result = work(&mut self.state, &mut oracle);
        if let Some(overflows) = overflows
            && result.is_ok()
        {
            result = self.state.confirm_walls(overflows, &mut oracle).and(result);
        }
        self.state.stats.evaluations += oracle.evaluations;
        result.map_err(|error| {
            if let Error::Density(fault) = &error {
                self.state.refusal = Some(fault.clone());
            }
            blame(oracle.cost, error)
        })
    }
}

impl<T: Target + Clone> Sampler<T> {
    /// A sampler that shares what was learnt, with the independent stream numbered `index`.
    pub fn child(&self, index: u64) -> Self {
        let mut child = self.clone();
        child.state.streams = Streams::new(self.state.streams.key.child(index));
        child.state.stats = Stats::default();
        child
    }

    /// The next `count` children.
    pub fn spawn(&mut self, count: usize) -> Vec<Self> {
        let first = self.state.streams.children;
        self.state.streams.children += count as u64;
        (first..self.state.streams.children)
            .map(|index| self.child(index))
            .collect()
    }
}
