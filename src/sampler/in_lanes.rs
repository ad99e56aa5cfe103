//! One group of a crowd in lanes, with the checks of a user's densities, and the stragglers.

use std::ops::Range;

use super::crowd::Sort;
use super::members::Members;
use super::plan::MANY_DRAWS;
use super::{Crowd, Run, Sampler};
use crate::crowd::{Outcome, Sketch, Sorter, Source, Straggler, Tile, draw_from_source};
use crate::error::{Error, Result, Trouble};
use crate::survey::{Pace, screen};
use crate::target::{Target, Watch};

/// A screen's call takes no more densities once it has this many points.
const FULL_CALL: usize = 8192;
/// A model with a floor or a hard wall makes every screened density a suspect. After the probe has
/// cleared this many in a group, the rest of its spot checks would only repeat that.
const MOST_CLEARED: usize = 4;

impl Crowd<'_> {
    #[inline]
    pub(super) fn families_in_lanes<T: Target>(
        &self,
        densities: Range<usize>,
        sort: Sort,
        make: impl Fn(usize) -> Result<T>,
        watch: Watch,
    ) -> Result<Tile> {
        let (start, mut tile) = (densities.start, Tile::new(densities.len(), self.repeats));
        let mut lanes = self.key.lanes(self.first + start as u64);
        let mut sorter = Sorter::new(&mut lanes, &mut tile);
        sort(densities, &mut sorter);
        for density in sorter.finish() {
            self.finish(&make, start, &Straggler::new(density), &mut tile, watch)?;
        }
        Ok(tile)
    }

    pub(super) fn members_in_lanes<T: Target>(
        &self,
        mut members: Members,
        make: impl Fn(usize) -> Result<T>,
    ) -> Result<Tile> {
        let (start, count) = (members.densities.start, members.densities.len());
        let (mut lanes, mut rng) = self.key.chunk(self.first + start as u64);
        let is_probed = self.repeats as u64 >= MANY_DRAWS;
        let mut screened: Vec<_> = match is_probed {
            true => (0..count).collect(),
            false => screen::choose(count, self.repeats, &mut rng),
        };
        screened.extend(members.frames.with_points(count));
        screened.sort_unstable();
        screened.dedup();

        let mut tile = Tile::new(count, self.repeats);
        let Outcome {
            mut stragglers,
            sketches,
        } = draw_from_source(&mut members, &screened, &mut lanes, &mut tile)?;
        if !members.is_linear() {
            for row in tile.draws.chunks_mut(count) {
                for (density, draw) in row.iter_mut().enumerate().filter(|(_, t)| !t.is_nan()) {
                    *draw = members.frames.chart(density).to_x(*draw);
                }
            }
        }

        let pace = if is_probed {
            &Pace::THOROUGH
        } else {
            &Pace::BRIEF
        };
        let passed = passed_screen(&mut members, &sketches, pace)?;
        screened.retain(|density| passed.binary_search(density).is_err());
        let mut cleared = 0;
        for &density in &screened {
            let is_named = members
                .frames
                .get(density)
                .is_some_and(|frame| !frame.points.is_empty());
            if is_probed {
                // Its draws may need wider bounds. The screen did not depend on them.
                tile.column(density).for_each(|draw| *draw = f64::NAN);
                stragglers.push(Straggler::new(density));
            } else if is_named || cleared < MOST_CLEARED {
                let run = &mut Run {
                    workers: 1,
                    watch: members.watch,
                };
                let index = start + density;
                make(index)
                    .and_then(|target| {
                        Sampler::new_with(target, self.options, self.key_of(index), run)
                    })
                    .and_then(|mut sampler| sampler.spot_check(run))
                    .map_err(|error| error.in_element(index))?;
                cleared += 1;
            }
        }
        stragglers.sort_by_key(|straggler| (straggler.density, straggler.suspects.is_empty()));
        stragglers.dedup_by_key(|straggler| straggler.density);
        for straggler in &stragglers {
            self.finish(&make, start, straggler, &mut tile, members.watch)?;
        }
        Ok(tile)
    }

    /// Gives a straggler the draws that it lacks, from a sampler of its own.
    #[cold]
    pub(super) fn finish<T: Target>(
        &self,
        make: impl Fn(usize) -> Result<T>,
        start: usize,
        Straggler { density, suspects }: &Straggler,
        tile: &mut Tile,
        watch: Watch,
    ) -> Result<()> {
        watch()?;
        let (index, run) = (start + density, &mut Run { workers: 1, watch });
        let mut missing: Vec<_> = tile.column(*density).filter(|draw| draw.is_nan()).collect();
        let mut draws = vec![0.0; missing.len()];
        make(index)
            .and_then(|target| {
                Sampler::seeing(target, suspects, self.options, self.key_of(index), run)
            })
            .and_then(|mut sampler| {
                sampler.prepare(self.repeats as u64, run)?;
                sampler.fill_with(&mut draws, run)
            })
            .map_err(|error| error.in_element(index))?;
        missing
            .iter_mut()
            .zip(draws)
            .for_each(|(place, draw)| **place = draw);
        Ok(())
    }
}

/// The densities that the screen finds no fault with, in order.
fn passed_screen(
    members: &mut Members,
    mut sketches: &[Sketch],
    pace: &Pace,
) -> Result<Vec<usize>> {
    let (mut passed, mut values) = (Vec::new(), Vec::new());
    while !sketches.is_empty() {
        let (mut owners, mut points, mut spans) = (Vec::new(), Vec::new(), Vec::new());
        while let Some(sketch) = sketches.split_off_first() {
            let named = members
                .frames
                .get(sketch.density)
                .map_or(&[][..], |frame| &frame.points);
            let (chart, before) = (members.frames.chart(sketch.density), points.len());
            points.append(&mut screen::points(
                chart,
                &sketch.nodes,
                sketch.width,
                named,
                pace,
            ));
            owners.resize(points.len(), sketch.density);
            spans.push((sketch, before..points.len()));
            if points.len() >= FULL_CALL {
                break;
            }
        }
        match members.evaluate(&owners, &points, &mut values, None) {
            // Only the probe can tell whether the density had vanished before that.
            Err(error) if trouble_of(&error) != Trouble::Other => continue,
            outcome => outcome?,
        }
        for (Sketch { density, nodes, .. }, span) in spans {
            let chart = members.frames.chart(*density);
            if !screen::is_suspect(chart, nodes, &points[span.clone()], &values[span]) {
                passed.push(*density);
            }
        }
    }
    Ok(passed)
}

fn trouble_of(error: &Error) -> Trouble {
    match error {
        Error::Element { source, .. } => source.trouble(),
        _ => error.trouble(),
    }
}
