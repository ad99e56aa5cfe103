//! Densities that differ only in location and scale need no envelope of their own: the standard
//! form is drawn from a table, and moved.

use super::crowd::TileSink;
use super::{Crowd, Options, Run, Sampler};
use crate::crowd::{Straggler, Tile};
use crate::error::Result;
use crate::math::max;
use crate::simd::Level;
use crate::target::{Family, Target};

/// Fewer draws in all do not pay for a table, and more from each pay for their own.
const FEWEST_DRAWS: usize = 2048;
const MOST_REPEATS: usize = TILE;
/// Draws to one stream, and to one thread at a time.
const TILE: usize = 1 << 13;
/// Densities moved at a time.
const PART: usize = 256;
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

    /// `moves` writes the locations and the scales of the densities from a first one on, and `make`
    /// gives a whole one.
    pub(crate) fn draw_moved(
        &self,
        standard: Family,
        moves: impl Fn(usize, [&mut [f64]; 2]) + Sync,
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
            let (mut locs, mut scales) = ([0.0; PART], [0.0; PART]);
            for offset in (0..tile.width).step_by(PART) {
                let count = PART.min(tile.width - offset);
                let (locs, scales) = (&mut locs[..count], &mut scales[..count]);
                moves(start + offset, [locs, scales]);
                if move_columns(&mut tile, offset, (locs, scales), least) {
                    continue;
                }
                for odd in (0..count).filter(|&i| !is_ordinary(locs[i], scales[i])) {
                    let straggler = Straggler {
                        is_void: true,
                        ..Straggler::new(offset + odd)
                    };
                    self.finish(&make, start, &straggler, &mut tile, watch)?;
                }
            }
            deliver(start, &tile);
            Ok(())
        })
    }
}

#[inline(always)]
fn is_ordinary(loc: f64, scale: f64) -> bool {
    (loc.abs() < LARGEST_MOVE) & (1.0 / LARGEST_MOVE < scale) & (scale < LARGEST_MOVE)
}

/// Moves the draws of the densities from `offset` on, and returns whether all the moves are
/// ordinary.
fn move_columns(
    tile: &mut Tile,
    offset: usize,
    (locs, scales): (&[f64], &[f64]),
    least: f64,
) -> bool {
    let (width, scales, mut odd) = (tile.width, &scales[..locs.len()], 0u64);
    Level::current().run(
        &mut tile.draws[offset..],
        &mut odd,
        #[inline(always)]
        |draws, odd| {
            for row in draws.chunks_mut(width) {
                let row = &mut row[..locs.len()];
                for i in 0..locs.len() {
                    row[i] = max(locs[i] + scales[i] * row[i], least);
                }
            }
            for i in 0..locs.len() {
                *odd += u64::from(!is_ordinary(locs[i], scales[i]));
            }
        },
    );
    odd == 0
}
