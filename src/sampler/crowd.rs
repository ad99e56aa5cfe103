//! Draws from each of many densities.

use super::plan::MANY_DRAWS;
use super::solo::Solo;
use super::{Nodes, Options, Run, Sampler, blame, is_concave, threads};
use crate::error::Result;
use crate::hull::Hull;
use crate::rng::Key;
use crate::target::{Cost, Oracle, Target, Watch};

/// Densities to one stream, and to one thread at a time.
const GROUP: usize = 256;
/// The most draws of one density that are held before they go to the sink.
const BUFFER: usize = 1 << 20;

/// Receives `(density, number of its first draw, draws)`, perhaps from several threads at once.
/// If the survey of a density proves to have missed some mass, its draws come again, and replace
/// the earlier ones.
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
        let first = make(0).map_err(|error| error.in_element(0))?;
        let (cost, is_concave) = (first.cost(), is_concave(&first, self.options));
        if !is_concave {
            self.options.require_defaults()?;
        }
        let workers = if cost == Cost::Interpreted {
            1
        } else {
            run.workers
        };
        if self.needs_samplers() || !is_concave {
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
        let sampler = Sampler::new_with(target, self.options, self.key_of(index), run)?;
        self.draw_from(index, sampler, run)
    }

    pub(super) fn key_of(&self, index: usize) -> Key {
        self.key.child(self.first + index as u64)
    }

    pub(super) fn draw_from(
        &self,
        index: usize,
        mut sampler: Sampler<impl Target>,
        run: &mut Run,
    ) -> Result<()> {
        sampler.prepare(self.repeats as u64, run)?;
        let (mut buffer, mut start) = (vec![0.0; self.repeats.min(BUFFER)], 0);
        while start < self.repeats {
            let draws = &mut buffer[..BUFFER.min(self.repeats - start)];
            sampler.fill_with(draws, run)?;
            if sampler.take_missed().is_some() {
                start = 0;
                continue;
            }
            (self.sink)(index, start, draws);
            start += BUFFER;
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
            if !is_concave(&target, self.options) {
                let run = &mut Run { workers: 1, watch };
                self.draw_many(index, target, run)
                    .map_err(|error| error.in_element(index))?;
                continue;
            }
            let oracle = &mut Oracle::new(&target, watch);
            let draws = &mut buffer[..self.repeats];
            Solo::fill(&target, method, &mut hull, &mut rng, oracle, draws)
                .map_err(|error| blame(target.cost(), error).in_element(index))?;
            (self.sink)(index, 0, draws);
        }
        Ok(())
    }
}
