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
mod floor;
mod kernel;
mod remainder;

use std::sync::Arc;

use floor::Grid;
pub use kernel::{BLOCK, MOST_SLOTS};
use kernel::{Lookup, SlowBits};
use rand::Rng;
pub use remainder::Point;
use remainder::Remainder;

use crate::hull::Hull;
use crate::math::{ln, scaled_exp};
use crate::rng::{LANES, Lanes, Scalar};
use crate::simd::Level;
use crate::target::Chart;

pub const FEWEST_SLOTS: usize = 32;
/// Rounding a width up to the grid wastes little if the narrowest rectangle has this many steps.
const STEPS_PER_RECTANGLE: f64 = 32.0;

#[derive(Debug)]
pub struct Table {
    pub envelope: Arc<Hull>,
    pub guide: Arc<Hull>,
    /// The size asked for. A density that doubles barely resolve gets fewer.
    pub slots: usize,
    grid: Grid,
    edges: Vec<u32>,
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
        // The caps' corners above the envelope add up to about ln(count) slots.
        let mut spare = ln(count as f64);
        while spare < 0.5 * count as f64 {
            let area = total / (count as f64 - spare);
            let mut edges = grid.edges(&guide, area / grid.step, count)?;
            let free = count
                .checked_sub(edges.len() - 1)
                .filter(|_| area.is_normal())?;
            let positions = edges
                .iter()
                .map(|&edge| (grid.first + f64::from(edge)) * grid.step);
            match Remainder::new(&envelope, &guide, positions, area, free) {
                Ok(remainder) => {
                    edges.resize(count + 1, edges[edges.len() - 1]);
                    return Some(Self {
                        envelope,
                        guide,
                        slots,
                        grid,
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
        Lookup {
            edges: &self.edges,
            rectangles: self.remainder.caps.len(),
            first: self.grid.first,
            scale: self.grid.step,
            shift: 0.0,
        }
    }

    /// Gives draws in x, if the chart is simple enough.
    fn lookup_in_x(&self, chart: &Chart) -> Option<Lookup<'_>> {
        let end = |edge: u32| (self.grid.first + f64::from(edge)) * self.grid.step;
        let shift =
            chart.affine_origin((end(self.edges[0]), end(self.edges[self.edges.len() - 1])))?;
        let scale = chart.unit * self.grid.step;
        scale.is_normal().then(|| Lookup {
            scale,
            shift,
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

    /// Finishes a draw whose slot stands for the remainder. The loop ends: a table is built only
    /// where the guide shows that a fair share of the slots' area is under the density.
    fn draw_slowly(&self, rng: &mut impl Rng, rejections: &mut Rejections) -> Outcome {
        loop {
            if let Some(point) = self.remainder.point(&self.envelope, &self.guide, rng) {
                if point.log_height <= self.guide.log_squeeze(point.guide_gap, point.t) {
                    return Outcome::Accepted(point.t);
                }
                if point.log_height <= self.guide.log_envelope(point.guide_gap, point.t) {
                    return Outcome::Doubtful(point);
                }
                rejections.count += 1;
                if rejections.points.len() < rejections.wanted {
                    rejections.points.push(point.t);
                }
            }
            // A failed attempt chooses a slot afresh. Staying in the remainder would overweight it.
            if let (t, false) = self.lookup().draw(rng.next_u64()) {
                return Outcome::Accepted(t);
            }
        }
    }

    /// Fills `out` with draws in x, but for the doubts, which are numbered from `offset`.
    pub fn fill(
        &self,
        chart: &Chart,
        (lanes, rng): &mut (Lanes, Scalar),
        out: &mut [f64],
        offset: usize,
        leftovers: &mut Leftovers,
    ) {
        let (level, in_x) = (Level::current(), self.lookup_in_x(chart));
        let lookup = in_x.unwrap_or(self.lookup());
        for (start, block) in (offset..).step_by(BLOCK).zip(out.chunks_mut(BLOCK)) {
            let slow = fill_block(&lookup, level, lanes, block);
            for (base, bytes) in (0..).step_by(64).zip(slow.as_chunks().0) {
                let mut bits = u64::from_le_bytes(*bytes);
                while bits != 0 {
                    let place = base + bits.trailing_zeros() as usize;
                    bits &= bits - 1;
                    // A slow draw keeps its place: moved, it would not be independent of that.
                    let Some(draw) = block.get_mut(place) else {
                        break;
                    };
                    match self.draw_slowly(rng, &mut leftovers.rejections) {
                        Outcome::Accepted(t) => {
                            *draw = if in_x.is_some() { chart.to_x(t) } else { t }
                        }
                        Outcome::Doubtful(point) => leftovers.doubts.push((start + place, point)),
                    }
                }
            }
            if in_x.is_none() {
                chart.map_to_x(level, block);
            }
        }
    }
}

/// The kernel makes whole rows, so a ragged block goes through a buffer.
#[inline]
fn fill_block(lookup: &Lookup, level: Level, lanes: &mut Lanes, block: &mut [f64]) -> SlowBits {
    if let (rows, []) = block.as_chunks_mut() {
        return lookup.fill(level, lanes, rows);
    }
    let mut buffer = [[0.0; LANES]; BLOCK / LANES];
    let slow = lookup.fill(level, lanes, &mut buffer[..block.len().div_ceil(LANES)]);
    block.copy_from_slice(&buffer.as_flattened()[..block.len()]);
    slow
}
