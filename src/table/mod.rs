//! An envelope compiled for bulk draws.
//!
//! A proposal is a uniform point under the envelope. The table cuts that region into slots of
//! equal area. Most are rectangles that lie under the density too, whose points need no test. The
//! rest stand together for the remainder.
//!
//! The *fine hull* is a second hull of the same density, usually finer. The floor lies under its
//! squeeze, and it decides nearly every point of the remainder, so a table never calls the density:
//! it hands the few doubtful points back.

mod alias;
#[cfg(test)]
mod audit;
mod floor;
mod kernel;
mod precision;
mod remainder;
mod runs;
mod slow;
mod tiling;
#[cfg(test)]
mod tiling_audit;
mod wedge;

use std::sync::Arc;

use floor::Grid;
pub use kernel::{BLOCK, MOST_SLOTS};
use kernel::{Lookup, Source};
pub use precision::{Double, Precision, Single};
use rand::Rng;
pub use remainder::Point;
use remainder::Remainder;
use slow::{Batch, Output};
pub use tiling::Tiling;

use crate::hull::Hull;
use crate::math::scaled_exp;
use crate::rng::Lanes;
use crate::simd::Level;
use crate::target::Chart;

/// With fewer, so many draws are slow that the table gains nothing.
pub const FEWEST_SLOTS: usize = 32;
/// Rounding a width up to the grid wastes little if the narrowest rectangle has this many steps.
const STEPS_PER_RECTANGLE: f64 = 32.0;
/// The area, in slots, that the wedges usually have above the envelope.
const SPARE_SLOTS: f64 = 1.75;
/// With fewer slots than this, the scalar work outweighs the kernel.
const SLOTS_FOR_WIDE_VECTORS: usize = 256;
/// Rounding the edges into x moves each by half a double, which is nothing to a rectangle of so
/// many.
const DOUBLES_PER_RECTANGLE: f64 = 1e9;
/// Slow draws that are finished together. Each takes four words.
const BATCH: usize = BLOCK / 4;

#[derive(Debug)]
pub struct Table {
    pub envelope: Arc<Hull>,
    pub fine_hull: Arc<Hull>,
    /// The size asked for. A density that doubles barely resolve gets fewer.
    pub slots: usize,
    edges: Vec<f64>,
    /// Spares the kernel a change of variable.
    edges_in_x: Option<Vec<f64>>,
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

/// The proposals that the fine hull rejected.
#[derive(Debug, Default)]
pub struct Rejections {
    pub count: u64,
    /// Up to `wanted` of them, for the swap test.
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
    pub fn new(envelope: Arc<Hull>, fine_hull: Arc<Hull>, slots: usize) -> Option<Self> {
        let grid = Grid::new(&fine_hull);
        let top = fine_hull.nodes()[fine_hull.top()].value;
        let total = scaled_exp(envelope.area(), envelope.reference() - top);
        let mut count = slots;
        while count > FEWEST_SLOTS && total / grid.step < STEPS_PER_RECTANGLE * count as f64 {
            count /= 2;
        }
        let mut spare = SPARE_SLOTS;
        while spare < 0.5 * count as f64 {
            let area = total / (count as f64 - spare);
            let edges = grid.edges(&fine_hull, area / grid.step, count)?;
            let free = count
                .checked_sub(edges.len() - 1)
                .filter(|_| area.is_normal())?;
            let mut edges: Vec<_> = edges
                .iter()
                .map(|&edge| (grid.first + f64::from(edge)) * grid.step + 0.0)
                .collect();
            match Remainder::new(&envelope, &fine_hull, &edges, area, free) {
                Ok(remainder) => {
                    edges.resize(count + 1, edges[edges.len() - 1]);
                    return Some(Self {
                        envelope,
                        fine_hull,
                        slots,
                        edges,
                        edges_in_x: None,
                        remainder,
                    });
                }
                Err(lacking) => spare += 1.0 + 1.5 * lacking,
            }
        }
        None
    }

    /// The foot, span, bottom, rise and thickness of each wedge.
    #[cfg(feature = "python")]
    pub fn wedges(&self) -> Vec<[f64; 5]> {
        let wedges = self.remainder.wedges.iter();
        wedges
            .map(|w| [w.foot, w.span, w.bottom, w.rise, w.thickness])
            .collect()
    }

    /// Gives draws in t.
    #[inline]
    fn lookup(&self) -> Lookup<'_> {
        Lookup::new(&self.edges)
    }

    /// Lets the kernel give draws in x, if the chart is simple enough.
    pub fn charted(mut self, chart: &Chart) -> Self {
        let (first, last) = (self.edges[0], self.edges[self.edges.len() - 1]);
        let Some(origin) = chart.affine_origin((first, last)) else {
            return self;
        };
        let size = origin.abs() + chart.unit * first.abs().max(last.abs());
        let least = DOUBLES_PER_RECTANGLE * (f64::EPSILON * size + f64::MIN_POSITIVE) / chart.unit;
        let are_wide = self
            .remainder
            .wedges
            .iter()
            .all(|wedge| wedge.span.abs() > least);
        let in_x = || {
            self.edges
                .iter()
                .map(|edge| (origin + chart.unit * edge) + 0.0)
                .collect()
        };
        self.edges_in_x = are_wide.then(in_x);
        self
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
        let (mut batch, mut draws, mut doubt) = (Batch::<1>::new(Level::PORTABLE), [0.0], None);
        let mut output = Output {
            draws: &mut draws,
            lookup: self.lookup(),
            precision: &Double,
            convert: |t| t,
            doubt: |_, point| doubt = Some(point),
            rejections,
        };
        batch.push(0);
        while batch.len() > 0 {
            batch.round(self, &[[(); 4].map(|()| rng.next_u64())], &mut output);
        }
        doubt.map_or(Outcome::Accepted(draws[0]), Outcome::Doubtful)
    }

    /// Fills `out`, which fits in the cache, with draws in x, but for the doubts. Their places are
    /// numbered from `offset`.
    pub fn fill<P: Precision>(
        &self,
        chart: &Chart,
        precision: &P,
        lanes: &mut Lanes,
        (offset, out): (usize, &mut [P::Draw]),
        leftovers: &mut Leftovers,
    ) {
        let in_x = self.edges_in_x.as_deref();
        if let Some(edges) =
            in_x.filter(|edges| precision.spans((edges[0], edges[edges.len() - 1])))
        {
            let lookup = (Lookup::new(edges), |t| chart.to_x(t));
            return self.fill_from(lookup, precision, lanes, (offset, out), leftovers);
        }
        precision.by_doubles(out, |start, doubles| {
            self.fill_from(
                (self.lookup(), |t| t),
                &Double,
                lanes,
                (offset + start, doubles),
                leftovers,
            );
            chart.map_to_x(self.level(), doubles);
        });
    }

    fn level(&self) -> Level {
        if self.slots < SLOTS_FOR_WIDE_VECTORS {
            Level::for_short_work()
        } else {
            Level::current()
        }
    }

    /// `convert` leads from t to what the `lookup` gives.
    fn fill_from<P: Precision>(
        &self,
        (lookup, convert): (Lookup, impl Fn(f64) -> f64),
        precision: &P,
        lanes: &mut Lanes,
        (offset, out): (usize, &mut [P::Draw]),
        leftovers: &mut Leftovers,
    ) {
        let (length, mut batch) = (out.len(), Batch::<BATCH>::new(Level::for_short_work()));
        let mut output = Output {
            draws: out,
            lookup,
            precision,
            convert,
            doubt: |place, point| leftovers.doubts.push((offset + place, point)),
            rejections: &mut leftovers.rejections,
        };
        let source = &mut Source::new(self.level(), lanes);
        for start in (0..length).step_by(BLOCK) {
            // A slow draw keeps its place: moved, it would not be independent of that.
            let places = lookup.fill_block(precision, source, output.draws, start);
            places.for_each(|place| {
                if batch.push(place) {
                    self.reduce(&mut batch, BATCH / 2, source, &mut output);
                }
            });
        }
        self.reduce(&mut batch, 0, source, &mut output);
    }

    /// Finishes slow draws until at `most` so many are left.
    #[inline(never)]
    fn reduce(
        &self,
        batch: &mut Batch<BATCH>,
        most: usize,
        source: &mut Source,
        output: &mut Output<impl Precision, impl Fn(f64) -> f64, impl FnMut(usize, Point)>,
    ) {
        while batch.len() > most {
            batch.round(self, source.words(4 * batch.len()).as_chunks().0, output);
        }
    }
}
