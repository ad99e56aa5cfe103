//! Draws from each of many densities.

use super::plan::MANY_DRAWS;
use super::solo::Solo;
use super::{Nodes, Options, Run, Sampler, blame, threads};
use crate::error::Result;
use crate::hull::Hull;
use crate::rng::Key;
use crate::target::{Cost, Oracle, Target, Watch};

/// Densities to one stream, and to one thread at a time.
const GROUP: usize = 256;
/// The most draws of one density that are held before they go to the sink.
const BUFFER: usize = 1 << 20;

/// Receives `(density, number of its first draw, draws)`, perhaps from several threads at once.
pub type Sink<'a> = &'a (dyn Fn(usize, usize, &[f64]) + Sync);

/// A block of densities, numbered from zero. An error in one is an
/// [`Error::Element`](crate::Error::Element).
pub struct Crowd<'a> {
    /// How to sample each.
    pub options: &'a Options,
    /// The same for all blocks of one call.
    pub key: Key,
    /// The number of densities in earlier blocks, which keeps the blocks' streams apart.
    pub first: u64,
    /// The number of densities in this block.
    pub count: usize,
    /// Draws from each.
    pub repeats: usize,
    /// Where the draws go.
    pub sink: Sink<'a>,
}

impl Crowd<'_> {
    /// `make` gives the density of each number.
    pub fn draw<T: Target>(
        &self,
        make: impl Fn(usize) -> Result<T> + Sync,
        run: &mut Run,
    ) -> Result<()> {
        if self.count == 0 {
            return Ok(());
        }
        let cost = make(0).map_err(|error| error.in_element(0))?.cost();
        let workers = if cost == Cost::Interpreted {
            1
        } else {
            run.workers
        };
        if self.needs_samplers() {
            let within = (run.workers / self.count.min(workers.max(1))).max(1);
            // A job's bookkeeping is kept, so a job is several densities when they are many.
            let group = self.count.div_ceil(4096);
            self.in_groups(group, workers, run, |densities, watch| {
                densities.into_iter().try_for_each(|index| {
                    let run = &mut Run {
                        workers: within,
                        watch,
                    };
                    make(index)
                        .and_then(|target| self.draw_many(index, target, run))
                        .map_err(|e| e.in_element(index))
                })
            })
        } else {
            self.in_groups(GROUP, workers, run, |densities, watch| {
                self.draw_few(densities, &make, watch)
            })
        }
    }

    /// Whether each density deserves more than the hull that the search leaves.
    pub(super) fn needs_samplers(&self) -> bool {
        self.repeats as u64 >= MANY_DRAWS || self.options.nodes != Nodes::Auto
    }

    fn in_groups(
        &self,
        size: usize,
        workers: usize,
        run: &mut Run,
        work: impl Fn(std::ops::Range<usize>, Watch) -> Result<()> + Sync,
    ) -> Result<()> {
        let groups = (0..self.count)
            .step_by(size)
            .map(|start| start..self.count.min(start + size));
        let job = |_, densities, watch: Watch| watch().and_then(|()| work(densities, watch));
        threads::run(workers, groups, run.watch, job).map(drop)
    }

    fn draw_many(&self, index: usize, target: impl Target, run: &mut Run) -> Result<()> {
        (run.watch)()?;
        let key = self.key.child(self.first + index as u64);
        let mut sampler = Sampler::new_with(target, self.options, key, run)?;
        sampler.prepare(self.repeats as u64, run)?;
        let mut buffer = vec![0.0; self.repeats.min(BUFFER)];
        for start in (0..self.repeats).step_by(BUFFER) {
            let draws = &mut buffer[..BUFFER.min(self.repeats - start)];
            sampler.fill_with(draws, run)?;
            (self.sink)(index, start, draws);
        }
        Ok(())
    }

    /// One hull's memory serves the whole group, so a density allocates nothing.
    fn draw_few<T: Target>(
        &self,
        densities: std::ops::Range<usize>,
        make: impl Fn(usize) -> Result<T>,
        watch: Watch,
    ) -> Result<()> {
        let mut rng = self.key.scalar(self.first + densities.start as u64);
        let (method, mut hull) = (self.options.method, Hull::default());
        let mut buffer = [0.0; MANY_DRAWS as usize];
        for index in densities {
            let target = make(index).map_err(|error| error.in_element(index))?;
            let oracle = &mut Oracle::new(&target, watch);
            let draws = &mut buffer[..self.repeats];
            Solo::fill(&target, method, &mut hull, &mut rng, oracle, draws)
                .map_err(|error| blame(target.cost(), error).in_element(index))?;
            (self.sink)(index, 0, draws);
        }
        Ok(())
    }
}
