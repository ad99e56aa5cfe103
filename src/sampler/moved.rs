//! Densities that differ only in location and scale need no envelope of their own: the standard
//! form is drawn from a table, and moved.

use std::ops::Range;

use super::crowd::TileSink;
use super::{Crowd, Options, Run, Sampler};
use crate::crowd::{Straggler, Tile};
use crate::error::Result;
use crate::math::max;
use crate::simd::Level;
use crate::target::{Family, Target};

/// Fewer draws in all do not pay for a table, and more from each pay for their own.
const FEWEST_DRAWS: usize = 2048;
const MOST_REPEATS: usize = 1 << 14;
/// Draws to one stream, and to one thread at a time.
const TILE: usize = 1 << 14;
/// A standard form whose draws are under this in size stays among ordinary doubles, if it is moved
/// and scaled by no more than `LARGEST_MOVE`.
const LARGEST_STANDARD: f64 = 1e20;
const LARGEST_MOVE: f64 = 1e260;

impl Crowd<'_> {
    pub(crate) fn is_worth_moving(&self, standard: &Family) -> bool {
        let chart = standard.chart();
        // Under a link, a draw that rounds to an end of the support would be wrong once scaled.
        chart.is_linear()
            && chart.to_x(0.0).abs() + 100.0 * chart.unit < LARGEST_STANDARD
            && *self.options == Options::default()
            && (self.count * self.repeats >= FEWEST_DRAWS && self.repeats <= MOST_REPEATS)
    }

    /// `moves` gives the locations and the scales of some densities, and `make` a whole one.
    pub(crate) fn draw_moved(
        &self,
        standard: Family,
        moves: impl Fn(Range<usize>) -> [Vec<f64>; 2] + Sync,
        make: impl Fn(usize) -> Result<Family> + Sync,
        deliver: TileSink,
        run: &mut Run,
    ) -> Result<()> {
        let least = standard.chart().interior().0;
        // The children's keys must not be those of stragglers.
        let key = crate::Key::from_rng(&mut self.key.scalar(self.first));
        let mut parent = Sampler::new_with(standard, self.options, key, run)?;
        parent.prepare((self.count * self.repeats) as u64, run)?;
        self.in_groups(TILE / self.repeats, run.workers, run, |densities, watch| {
            let (start, mut tile) = (densities.start, Tile::new(densities.len(), self.repeats));
            parent.child(start as u64).fill(&mut tile.draws)?;
            let [locs, scales] = moves(densities);
            let is_ordinary = |loc: f64, scale: f64| {
                (loc.abs() < LARGEST_MOVE) & (1.0 / LARGEST_MOVE < scale) & (scale < LARGEST_MOVE)
            };
            let mut are_ordinary = true;
            Level::current().run(
                &mut tile.draws[..],
                &mut are_ordinary,
                #[inline(always)]
                |draws, are_ordinary| {
                    for row in draws.chunks_exact_mut(locs.len()) {
                        for ((draw, loc), scale) in row.iter_mut().zip(&locs).zip(&scales) {
                            *draw = max(loc + scale * *draw, least);
                        }
                    }
                    let pairs = locs.iter().zip(&scales);
                    *are_ordinary =
                        pairs.fold(true, |all, (&loc, &scale)| all & is_ordinary(loc, scale));
                },
            );
            let doubtful = if are_ordinary { 0 } else { tile.width };
            for density in (0..doubtful).filter(|&i| !is_ordinary(locs[i], scales[i])) {
                tile.column(density).for_each(|draw| *draw = f64::NAN);
                self.finish(&make, start, &Straggler::new(density), &mut tile, watch)?;
            }
            deliver(start, &tile);
            Ok(())
        })
    }
}
