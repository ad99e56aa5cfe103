//! An envelope compiled for bulk draws.
//!
//! A proposal is a uniform point under the envelope. The table cuts that region into slots of
//! equal area. Most are rectangles that lie under the density too, whose points need no test. The
//! rest stand together for the remainder.
//!
//! The *guide* is a second hull of the same density, usually finer. The floor lies under its
//! squeeze, and it decides nearly every point of the remainder, so a table never calls the density:
//! it hands the few doubtful points back.

mod alias;
#[cfg(test)]
mod audit;
mod cap;
mod floor;
mod kernel;
mod remainder;
mod runs;
mod slow;
mod tiling;
#[cfg(test)]
mod tiling_audit;

use std::sync::Arc;

use floor::Grid;
pub use kernel::{BLOCK, MOST_SLOTS};
use kernel::{Lookup, Source};
use rand::Rng;
pub use remainder::Point;
use remainder::Remainder;
use slow::{Batch, Output};
pub use tiling::Tiling;

use crate::hull::Hull;
use crate::math::scaled_exp;
use crate::rng::{Lanes, Scalar};
use crate::simd::Level;
use crate::target::Chart;

pub const FEWEST_SLOTS: usize = 32;
/// Rounding a width up to the grid wastes little if the narrowest rectangle has this many steps.
const STEPS_PER_RECTANGLE: f64 = 32.0;
/// The area, in slots, that the caps usually have above the envelope.
const SPARE_SLOTS: f64 = 1.75;
/// With fewer slots than this, the scalar work outweighs the kernel.
const SLOTS_FOR_WIDE_VECTORS: usize = 256;
/// Slow draws that are finished together.
const BATCH: usize = 64;

#[derive(Debug)]
pub struct Table {
    pub envelope: Arc<Hull>,
    pub guide: Arc<Hull>,
    /// The size asked for. A density that doubles barely resolve gets fewer.
    pub slots: usize,
    edges: Vec<f64>,
    remainder: Remainder,
}

/// How an attempt at one draw ended.
#[derive(Debug, Clone, Copy)]
pub enum Outcome {
    /// A draw, in t.
    Accepted(f64),
    /// Only the density can tell. If it rejects the point, the draw starts again.
    Doubtful(Point),
}

/// The proposals that the guide rejected.
#[derive(Debug, Default)]
pub struct Rejections {
    pub count: u64,
    /// The first `wanted` of them, for the swap test.
    pub points: Vec<f64>,
    pub wanted: usize,
}

/// What filling a slice left to do.
#[derive(Debug, Default)]
pub struct Leftovers {
    pub rejections: Rejections,
    /// Places whose draw is still to be decided.
    pub doubts: Vec<(usize, Point)>,
}

impl Table {
    /// `slots` is a power of two. `None` if doubles cannot hold a useful floor.
    pub fn new(envelope: Arc<Hull>, guide: Arc<Hull>, slots: usize) -> Option<Self> {
        let grid = Grid::new(&guide);
        let top = guide.nodes()[guide.top()].value;
        let total = scaled_exp(envelope.area(), envelope.reference() - top);
        let mut count = slots;
        while count > FEWEST_SLOTS && total / grid.step < STEPS_PER_RECTANGLE * count as f64 {
            count /= 2;
        }
        let mut spare = SPARE_SLOTS;
        while spare < 0.5 * count as f64 {
            let area = total / (count as f64 - spare);
            let edges = grid.edges(&guide, area / grid.step, count)?;
            let free = count
                .checked_sub(edges.len() - 1)
                .filter(|_| area.is_normal())?;
            let mut edges: Vec<_> = edges
                .iter()
                .map(|&edge| (grid.first + f64::from(edge)) * grid.step)
                .collect();
            match Remainder::new(&envelope, &guide, &edges, area, free) {
                Ok(remainder) => {
                    edges.resize(count + 1, edges[edges.len() - 1]);
                    return Some(Self {
                        envelope,
                        guide,
                        slots,
                        edges,
                        remainder,
                    });
                }
                Err(lacking) => spare += 1.0 + 1.5 * lacking,
            }
        }
        None
    }

    /// Gives draws in t.
    #[inline]
    fn lookup(&self) -> Lookup<'_> {
        Lookup::new(&self.edges)
    }

    /// Gives draws in x, if the chart is simple enough.
    fn lookup_in_x(&self, chart: &Chart) -> Option<Lookup<'_>> {
        Some(Lookup {
            scale: chart.unit,
            shift: chart.affine_origin((self.edges[0], self.edges[self.edges.len() - 1]))?,
            ..self.lookup()
        })
    }

    /// One draw, from the choice of slot.
    #[inline]
    pub fn draw(&self, rng: &mut impl Rng, rejections: &mut Rejections) -> Outcome {
        match self.lookup().draw(rng.next_u64()) {
            (t, false) => Outcome::Accepted(t),
            _ => self.draw_slowly(rng, rejections),
        }
    }

    #[cold]
    fn draw_slowly(&self, rng: &mut impl Rng, rejections: &mut Rejections) -> Outcome {
        let (mut batch, mut draws, mut doubt) = (Batch::<1>::new(), [0.0], None);
        let mut output = Output {
            draws: &mut draws,
            lookup: self.lookup(),
            convert: |t| t,
            doubt: |_, point| doubt = Some(point),
            rejections,
        };
        batch.push(0);
        batch.finish(self, rng, &mut output);
        doubt.map_or(Outcome::Accepted(draws[0]), Outcome::Doubtful)
    }

    /// Fills `out`, which fits in the cache, with draws in x, but for the doubts. Their places are
    /// numbered from `offset`.
    pub fn fill(
        &self,
        chart: &Chart,
        (lanes, rng): &mut (Lanes, Scalar),
        out: &mut [f64],
        offset: usize,
        leftovers: &mut Leftovers,
    ) {
        let level = if self.slots < SLOTS_FOR_WIDE_VECTORS {
            Level::for_short_work()
        } else {
            Level::current()
        };
        let in_x = self.lookup_in_x(chart);
        let (length, mut batch) = (out.len(), Batch::<BATCH>::new());
        let mut output = Output {
            draws: out,
            lookup: in_x.unwrap_or(self.lookup()),
            convert: |t| if in_x.is_some() { chart.to_x(t) } else { t },
            doubt: |place, point| leftovers.doubts.push((offset + place, point)),
            rejections: &mut leftovers.rejections,
        };
        let source = &mut Source::new(level, lanes);
        for start in (0..length).step_by(BLOCK) {
            // A slow draw keeps its place: moved, it would not be independent of that.
            let places = output.lookup.fill_block(source, output.draws, start);
            places.for_each(|place| {
                if batch.push(place) {
                    batch.finish(self, rng, &mut output);
                }
            });
        }
        batch.finish(self, rng, &mut output);
        if in_x.is_none() {
            chart.map_to_x(level, output.draws);
        }
    }
}
