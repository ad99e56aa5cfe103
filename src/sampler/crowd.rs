//! Draws from each of many densities.

use std::ops::Range;

use super::members::{Batched, Frame, Frames, Function, Members};
use super::{Options, Run, Sampler, is_concave, threads};
use crate::crowd::{Sorter, Tile};
use crate::error::Result;
use crate::rng::Key;
use crate::target::{Cost, Density, LogDensity, Shape, Target, Watch};

/// The most draws of each density that lanes make. More pay for a sampler of its own.
mod most_repeats {
    pub const BUILTIN: usize = 1000;
    pub const COMPILED: usize = 1500;
    pub const VECTORIZED: usize = 3000;
    /// Each evaluation is dear, and a growing hull soon needs fewer.
    pub const INTERPRETED: usize = 4;
}

/// The draws of a group, which has one stream and one thread, and the limits on its densities.
const GROUP_DRAWS: usize = 1 << 15;
const GROUP: (usize, usize) = (64, 4096);
/// A vectorised function has one thread, and each group ends with some short calls of it.
const VECTORIZED_GROUP_DRAWS: usize = 1 << 19;
/// The most draws of one density that are held before they go to the sink.
const BUFFER: usize = 1 << 20;

/// Receives `(density, number of its first draw, draws)`, perhaps from several threads at once.
/// If the survey of a density proves to have missed some mass, its draws come again, and replace
/// the earlier ones.
pub type Sink<'a> = &'a (dyn Fn(usize, usize, &[f64]) + Sync);

/// Receives the number of a group's first density, and all its draws.
pub(crate) type TileSink<'a> = &'a (dyn Fn(usize, &Tile) + Sync);

/// Pushes the recipes of some densities, numbered from zero.
pub(crate) type Sort<'a> = &'a (dyn Fn(Range<usize>, &mut Sorter) + Sync);

/// What spares building each of a user's densities.
#[derive(Clone, Copy)]
pub(crate) enum Sameness<'a> {
    Unknown,
    /// They have the first's domain and points, and its start unless these are given, in x.
    #[cfg_attr(not(feature = "python"), expect(dead_code))]
    OfFrame(Option<&'a [f64]>),
}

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
        self.draw_each(make, &|start, tile| self.sink_tile(start, tile), run)
    }

    /// Like [`draw`](Self::draw), but with all values from `evaluate(densities, points)` when each
    /// density has few draws to give, or a survey to make. All are taken to have the first's shape.
    #[expect(clippy::type_complexity)]
    pub fn draw_in_lockstep<F: LogDensity>(
        &self,
        make: impl Fn(usize) -> Result<Density<F>> + Sync,
        evaluate: &mut dyn FnMut(&[usize], &[f64]) -> Result<Vec<(f64, f64)>>,
        run: &mut Run,
    ) -> Result<()> {
        let function: Batched = &mut |densities, points, values, mut slopes| {
            for (value, slope) in evaluate(densities, points)? {
                values.push(value);
                slopes.iter_mut().for_each(|slopes| slopes.push(slope));
            }
            Ok(())
        };
        let deliver = |start, tile: &Tile| self.sink_tile(start, tile);
        self.draw_vectorized(make, function, Sameness::Unknown, &deliver, run)
    }

    fn sink_tile(&self, start: usize, tile: &Tile) {
        let mut draws = Vec::with_capacity(tile.repeats);
        for density in 0..tile.width {
            draws.clear();
            draws.extend(tile.draws[density..].iter().step_by(tile.width));
            (self.sink)(start + density, 0, &draws);
        }
    }

    /// Whether lanes serve the options, and so few draws from each density.
    fn suits_lanes(&self, most_repeats: usize) -> bool {
        (1..=most_repeats).contains(&self.repeats) && *self.options == Options::default()
    }

    fn group(&self) -> usize {
        (GROUP_DRAWS / self.repeats).clamp(GROUP.0, GROUP.1)
    }

    pub(crate) fn draw_each<T: Target>(
        &self,
        make: impl Fn(usize) -> Result<T> + Sync,
        deliver: TileSink,
        run: &mut Run,
    ) -> Result<()> {
        if self.count == 0 {
            return Ok(());
        }
        let first = make(0).map_err(|error| error.in_element(0))?;
        let (most_repeats, workers) = match first.cost() {
            Cost::Builtin => {
                let sort: Sort = &|densities, sorter| {
                    for (density, index) in densities.enumerate() {
                        sorter.push(density, make(index).ok().and_then(|target| target.recipe()));
                    }
                };
                return self.draw_families(sort, &make, deliver, run);
            }
            Cost::Native => (most_repeats::COMPILED, run.workers),
            Cost::Interpreted => (most_repeats::INTERPRETED, 1),
        };
        if !is_concave(&first, self.options) {
            self.options.require_defaults()?;
        }
        if !(self.suits_lanes(most_repeats) && is_concave(&first, self.options)) {
            return self.draw_by_samplers(make, workers, run);
        }
        self.in_groups(self.group(), workers, run, |densities, watch| {
            let targets: Vec<_> = densities.clone().map(|index| make(index).ok()).collect();
            let targets: Vec<_> = targets
                .iter()
                .map(|t| t.as_ref().map(|t| t as &dyn Target))
                .collect();
            let frames = Frames::Own(
                targets
                    .iter()
                    .map(|target| Frame::of((*target)?, &first))
                    .collect(),
            );
            let members = Members::new(
                densities.clone(),
                &first,
                frames,
                Function::Own(&targets),
                watch,
            );
            deliver(densities.start, &self.members_in_lanes(members, &make)?);
            Ok(())
        })
    }

    /// `make` is called only for stragglers, and for densities with many draws.
    pub(crate) fn draw_families<T: Target>(
        &self,
        sort: Sort,
        make: impl Fn(usize) -> Result<T> + Sync,
        deliver: TileSink,
        run: &mut Run,
    ) -> Result<()> {
        if !self.suits_lanes(most_repeats::BUILTIN) {
            return self.draw_by_samplers(make, run.workers, run);
        }
        self.in_groups(self.group(), run.workers, run, |densities, watch| {
            deliver(
                densities.start,
                &self.families_in_lanes(densities, sort, &make, watch)?,
            );
            Ok(())
        })
    }

    pub(crate) fn draw_vectorized<F: LogDensity>(
        &self,
        make: impl Fn(usize) -> Result<Density<F>> + Sync,
        function: Batched,
        sameness: Sameness,
        deliver: TileSink,
        run: &mut Run,
    ) -> Result<()> {
        if self.count == 0 {
            return Ok(());
        }
        let first = make(0).map_err(|error| error.in_element(0))?;
        if matches!(first.shape(), Shape::Any) {
            return self.survey_in_lockstep(make, function, run);
        }
        let frame =
            Frame::of(&first, &first).filter(|_| self.suits_lanes(most_repeats::VECTORIZED));
        let Some(frame) = frame else {
            return self.draw_each(make, deliver, run);
        };
        for densities in self.groups(VECTORIZED_GROUP_DRAWS / self.repeats) {
            let frames = sameness.frames(densities.clone(), &frame, &first, &make);
            let members = Members::new(
                densities.clone(),
                &first,
                frames,
                Function::Vectorized(function),
                run.watch,
            );
            deliver(densities.start, &self.members_in_lanes(members, &make)?);
        }
        Ok(())
    }

    /// As `draw_vectorized`, for a function that any thread may call.
    #[cfg(feature = "python")]
    pub(crate) fn draw_compiled<F: LogDensity>(
        &self,
        make: impl Fn(usize) -> Result<Density<F>> + Sync,
        function: impl Fn(&[usize], &[f64], &mut Vec<f64>, Option<&mut Vec<f64>>) -> Result<()> + Sync,
        sameness: Sameness,
        deliver: TileSink,
        run: &mut Run,
    ) -> Result<()> {
        let first = make(0).map_err(|error| error.in_element(0))?;
        let frame = Frame::of(&first, &first).filter(|_| self.suits_lanes(most_repeats::COMPILED));
        let Some(frame) = frame else {
            return self.draw_each(make, deliver, run);
        };
        self.in_groups(self.group(), run.workers, run, |densities, watch| {
            let frames = sameness.frames(densities.clone(), &frame, &first, &make);
            let function = Function::Compiled(&mut &function);
            let members = Members::new(densities.clone(), &first, frames, function, watch);
            deliver(densities.start, &self.members_in_lanes(members, &make)?);
            Ok(())
        })
    }

    fn groups(&self, size: usize) -> impl ExactSizeIterator<Item = Range<usize>> + use<> {
        let count = self.count;
        (0..count)
            .step_by(size)
            .map(move |start| start..count.min(start + size))
    }

    pub(super) fn in_groups(
        &self,
        size: usize,
        workers: usize,
        run: &mut Run,
        work: impl Fn(Range<usize>, Watch) -> Result<()> + Sync,
    ) -> Result<()> {
        let job = |_, densities, watch: Watch| watch().and_then(|()| work(densities, watch));
        threads::run(workers, self.groups(size), run.watch, job).map(drop)
    }

    fn draw_by_samplers<T: Target>(
        &self,
        make: impl Fn(usize) -> Result<T> + Sync,
        workers: usize,
        run: &mut Run,
    ) -> Result<()> {
        let within = (run.workers / self.count.min(workers).max(1)).max(1);
        // A job's bookkeeping is kept, so a job is several densities when they are many.
        self.in_groups(
            self.count.div_ceil(4096),
            workers,
            run,
            |densities, watch| {
                densities.into_iter().try_for_each(|index| {
                    watch()?;
                    let run = &mut Run {
                        workers: within,
                        watch,
                    };
                    make(index)
                        .and_then(|target| {
                            Sampler::new_with(target, self.options, self.key_of(index), run)
                        })
                        .and_then(|sampler| self.draw_from(index, sampler, run))
                        .map_err(|error| error.in_element(index))
                })
            },
        )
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
        if self.repeats > BUFFER {
            sampler.prepare(self.repeats as u64, run)?;
        }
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
}

impl<'a> Sameness<'a> {
    fn frames<T: Target>(
        self,
        densities: Range<usize>,
        frame: &'a Frame,
        first: &T,
        make: impl Fn(usize) -> Result<T>,
    ) -> Frames<'a> {
        match self {
            Self::OfFrame(starts) => Frames::Same(frame, starts),
            Self::Unknown => Frames::Own(
                densities
                    .map(|index| Frame::of(&make(index).ok()?, first))
                    .collect(),
            ),
        }
    }
}
