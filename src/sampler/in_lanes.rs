//! One group of a crowd in lanes, with the checks of a user's densities, and the stragglers.

use std::collections::BTreeMap;
use std::ops::Range;

use super::crowd::Sort;
use super::members::Members;
use super::plan::MANY_DRAWS;
use super::{Crowd, Run, Sampler};
use crate::crowd::{Outcome, Sorter, Source, Straggler, Tile, draw_from_source};
use crate::error::{Error, Result, Trouble};
use crate::survey::check_home;
use crate::survey::screen::{self, Finding, Sketch};
use crate::target::{Oracle, Target, Watch};

/// A screen's call takes no more densities once it has this many points.
const FULL_CALL: usize = 8192;
/// A model with a floor or a hard wall makes every screened density doubtful. After the probe has
/// cleared this many in a group, the rest of its spot checks would only repeat that.
const MOST_CLEARED: usize = 4;
/// The same for densities with a wall that an overflow may have made, which is a stronger sign.
const MOST_CLEARED_WALLS: usize = 16;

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
        let named: Vec<_> = members.frames.with_points(count).collect();
        screened.extend(&named);
        screened.sort_unstable();
        screened.dedup();

        let mut tile = Tile::new(count, self.repeats);
        let outcome = match draw_from_source(&mut members, &screened, &mut lanes, &mut tile) {
            // A sampler of its own steps back from a failure of arithmetic, and is now affordable.
            Err(error) if is_probed && trouble_of(&error) != Trouble::Other => {
                tile.draws.fill(f64::NAN);
                Outcome::default()
            }
            outcome => outcome?,
        };
        let mut overflowed = std::mem::take(&mut members.overflowed);
        overflowed.sort_unstable();
        overflowed.dedup();
        if !members.is_linear() {
            for row in tile.draws.chunks_mut(count) {
                for (density, draw) in row.iter_mut().enumerate().filter(|(_, t)| !t.is_nan()) {
                    *draw = members.frames.chart(density).to_x(*draw);
                }
            }
        }

        let mut findings = screen_all(&mut members, &make, &outcome.sketches, is_probed)?;
        for density in screened {
            findings.entry(density).or_insert(Finding::Doubtful);
        }
        let (mut stragglers, mut doubtful) = (outcome.stragglers, Vec::new());
        for (density, finding) in findings {
            let void = |suspects| Straggler {
                suspects,
                is_void: true,
                ..Straggler::new(density)
            };
            match finding {
                Finding::Plain => {}
                Finding::Higher { at, home } => {
                    // A search from the higher mode might not look back, nor mend those that a spot
                    // check stands for.
                    if let Some(home) = home {
                        make(start + density)
                            .and_then(|target| {
                                check_home(home, at, &mut Oracle::new(&target, members.watch))
                            })
                            .map_err(|error| error.in_element(start + density))?;
                    }
                    stragglers.push(void(home.into_iter().chain([at]).collect()));
                }
                // Its draws may need wider bounds. The screen did not depend on them.
                Finding::Doubtful if is_probed => stragglers.push(void(Vec::new())),
                Finding::Doubtful
                    if doubtful.len() < MOST_CLEARED || named.binary_search(&density).is_ok() =>
                {
                    doubtful.push(density)
                }
                Finding::Doubtful => {}
            }
        }
        doubtful.extend(overflowed.into_iter().take(MOST_CLEARED_WALLS));
        doubtful.sort_unstable();
        for index in doubtful.into_iter().map(|density| start + density) {
            let run = &mut Run {
                workers: 1,
                watch: members.watch,
            };
            make(index)
                .and_then(|target| Sampler::new_with(target, self.options, self.key_of(index), run))
                .and_then(|mut sampler| sampler.spot_check(run))
                .map_err(|error| error.in_element(index))?;
        }
        stragglers.sort_by_key(|straggler| straggler.density);
        for same in stragglers.chunk_by(|a, b| a.density == b.density) {
            let mut merged = Straggler::new(same[0].density);
            for each in same {
                merged.suspects.extend(&each.suspects);
                merged.breaches.extend(&each.breaches);
                merged.is_void |= each.is_void;
            }
            self.finish(&make, start, &merged, &mut tile, members.watch)?;
        }
        Ok(tile)
    }

    /// Gives a straggler the draws that it lacks, from a sampler of its own.
    #[cold]
    pub(super) fn finish<T: Target>(
        &self,
        make: impl Fn(usize) -> Result<T>,
        start: usize,
        Straggler {
            density,
            suspects,
            breaches,
            is_void,
        }: &Straggler,
        tile: &mut Tile,
        watch: Watch,
    ) -> Result<()> {
        watch()?;
        let (index, run) = (start + density, &mut Run { workers: 1, watch });
        let mut missing: Vec<_> = tile
            .column(*density)
            .filter(|draw| *is_void || draw.is_nan())
            .collect();
        let mut draws = vec![0.0; missing.len()];
        make(index)
            .and_then(|target| {
                Sampler::seeing(target, suspects, self.options, self.key_of(index), run)
            })
            .and_then(|mut sampler| {
                for &t in breaches {
                    sampler.admit(t, run)?;
                }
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

/// The worst finding for each density that was sketched.
fn screen_all<T: Target>(
    members: &mut Members,
    make: impl Fn(usize) -> Result<T>,
    mut sketches: &[Sketch],
    is_probed: bool,
) -> Result<BTreeMap<usize, Finding>> {
    let (mut findings, mut values) = (BTreeMap::new(), Vec::new());
    while !sketches.is_empty() {
        let (mut owners, mut points, mut spans) = (Vec::new(), Vec::new(), Vec::new());
        while let Some(sketch) = sketches.split_off_first() {
            let named = members
                .frames
                .get(sketch.density)
                .map_or(&[][..], |frame| &frame.points);
            let (chart, before) = (members.frames.chart(sketch.density), points.len());
            points.append(&mut screen::points(chart, sketch, named, is_probed));
            owners.resize(points.len(), sketch.density);
            spans.push((sketch, before..points.len()));
            if points.len() >= FULL_CALL {
                break;
            }
        }
        let is_answered = match members.evaluate(&owners, &points, &mut values, None) {
            // Only the probe can tell whether the density had vanished before that.
            Err(error) if trouble_of(&error) != Trouble::Other => false,
            outcome => outcome.map(|()| true)?,
        };
        for (sketch, span) in spans {
            let chart = members.frames.chart(sketch.density);
            let mut finding = Finding::Doubtful;
            if is_answered {
                let (points, values) = (&points[span.clone()], &values[span]);
                finding = screen::judge(chart, sketch, points, values);
                if matches!(finding, Finding::Higher { .. }) {
                    let index = members.densities.start + sketch.density;
                    finding = make(index)
                        .and_then(|target| {
                            let oracle = &mut Oracle::new(&target, members.watch);
                            screen::judge_warily(sketch, points, values, oracle)
                        })
                        .map_err(|error| error.in_element(index))?;
                }
            }
            let worst = findings.entry(sketch.density).or_insert(finding);
            *worst = if finding > *worst { finding } else { *worst };
        }
    }
    Ok(findings)
}

fn trouble_of(error: &Error) -> Trouble {
    match error {
        Error::Element { source, .. } => source.trouble(),
        _ => error.trouble(),
    }
}
