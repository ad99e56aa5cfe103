//! Bounds of any shape compiled for the same kernel as a hull's.
//!
//! The floor is in several runs. The remainder is boxes that stand on it, or on the ground between
//! its runs, and reach the envelope; the power laws beside poles; and empty padding.

use std::sync::Arc;

use rand::Rng;

use super::alias::Alias;
use super::kernel::{Lookup, Source};
use super::runs::runs;
use super::{BLOCK, Double, Leftovers, Outcome, Point, Precision};
use crate::error::{Error, Result};
use crate::hull::{Cells, PowerLaw, parts_within};
use crate::math::{clamp, ln};
use crate::rng::{Lanes, Scalar, positive_uniform, uniform};
use crate::simd::Level;
use crate::target::{Domain, Oracle};

/// The area, in slots, that the boxes of a density with one mode have above its envelope.
const SPARE_SLOTS: f64 = 12.0;
/// Neighbouring boxes become one while that has at most this many times their area.
const MERGED: f64 = 1.25;

#[derive(Debug, Clone, Copy)]
pub(super) struct Tile {
    pub left: f64,
    pub right: f64,
    pub bottom: f64,
    pub top: f64,
    /// The first and the last that it overlaps.
    cells: [usize; 2],
}

impl Tile {
    pub fn area(&self) -> f64 {
        (self.right - self.left) * (self.top - self.bottom)
    }
}

#[derive(Debug)]
pub struct Tiling {
    pub(super) cells: Arc<dyn Cells>,
    /// The first and last doubles that may be drawn.
    interior: Domain,
    pub(super) edges: Vec<f64>,
    /// Holds every edge.
    floor: Domain,
    pub(super) boxes: Vec<Tile>,
    pub(super) laws: Vec<PowerLaw>,
    /// Picks among the boxes, then the laws, then the padding.
    pub(super) alias: Alias,
}

impl Tiling {
    /// `slots` is a power of two, and `envelope` the area under the envelope within `domain`.
    pub fn new(
        cells: Arc<dyn Cells>,
        domain: Domain,
        envelope: f64,
        slots: usize,
        oracle: &mut Oracle,
    ) -> Result<Self> {
        let interior = (domain.0.next_up(), domain.1.next_down());
        let law_of = |(cell, part)| Some((cells.power_law(cell)?, cells.areas(cell, part)[1]));
        let (laws, law_areas): (Vec<_>, Vec<_>) = parts_within(cells.edges(), domain)
            .filter_map(law_of)
            .unzip();
        let (count, mut spare) = (slots as f64, SPARE_SLOTS);
        let mut area = envelope * (1.0 + spare / count) / count;
        while area.is_normal() {
            oracle.watch()?;
            let runs = runs(&*cells, interior, area, slots);
            let boxes = boxes(&*cells, domain, &runs, area, oracle)?;
            let areas = boxes
                .iter()
                .map(Tile::area)
                .chain(law_areas.iter().copied());
            let mut weights: Vec<_> = areas.map(|each| each / area).collect();
            let free = (slots - runs.iter().map(|run| run.len() - 1).sum::<usize>()) as f64;
            let padding = free - weights.iter().sum::<f64>();
            if padding > 0.0 {
                weights.push(padding);
                // From right to left, so that the slot between two runs has edges that fall.
                let mut edges: Vec<_> = runs.into_iter().rev().flatten().map(|x| x + 0.0).collect();
                edges.resize(slots + 1, edges.last().copied().unwrap_or(0.0));
                return Ok(Self {
                    laws,
                    alias: Alias::new(weights, free),
                    cells,
                    interior,
                    floor: edges.iter().fold((0.0, 0.0), |(lower, upper), &x| {
                        (x.min(lower), x.max(upper))
                    }),
                    edges,
                    boxes,
                });
            }
            area *= 1.0 + (spare - padding) / count;
            spare *= 2.0;
        }
        Err(Error::Unrepresentable("the density's area is out of range"))
    }

    /// One draw, from the choice of slot.
    #[inline]
    pub fn draw(&self, rng: &mut impl Rng) -> Outcome {
        match Lookup::new(&self.edges).draw(rng.next_u64()) {
            (x, false) => Outcome::Accepted(x),
            _ => self.draw_slowly(rng),
        }
    }

    /// A failed attempt chooses a slot afresh. Staying in the remainder would overweight it.
    fn draw_slowly(&self, rng: &mut impl Rng) -> Outcome {
        loop {
            if let Some(outcome) = self.attempt(rng) {
                return outcome;
            }
            if let (x, false) = Lookup::new(&self.edges).draw(rng.next_u64()) {
                return Outcome::Accepted(x);
            }
        }
    }

    /// `None` for a point of the padding, or above the envelope.
    #[inline]
    fn attempt(&self, rng: &mut impl Rng) -> Option<Outcome> {
        let region = self.alias.pick(rng.next_u64());
        let Some(tile) = self.boxes.get(region) else {
            let law = self.laws.get(region - self.boxes.len())?;
            return Some(Outcome::Accepted(law.invert(positive_uniform(rng))));
        };
        let x = (tile.left + uniform(rng) * (tile.right - tile.left)).min(tile.right);
        let height = tile.bottom + positive_uniform(rng) * (tile.top - tile.bottom);
        let [first, last] = tile.cells;
        let cell = first + self.cells.edges()[first + 1..last + 1].partition_point(|&e| e <= x);
        let [left, right] = self.cells.corners(cell);
        let [mut squeeze, mut envelope] = [left[0].min(right[0]), left[1].max(right[1])];
        if squeeze < height && height <= envelope {
            [squeeze, envelope] = self.cells.heights(cell, x);
        }
        let x = clamp(x, self.interior.0, self.interior.1);
        if height <= squeeze {
            return Some(Outcome::Accepted(x));
        }
        (height <= envelope).then(|| {
            Outcome::Doubtful(Point {
                t: x,
                log_height: self.cells.log_unit() + ln(height),
                fine_hull_gap: cell,
            })
        })
    }

    /// Fills `out` with draws, but for the doubts. Their places are numbered from `offset`.
    pub fn fill<P: Precision>(
        &self,
        precision: &P,
        generators: &mut (Lanes, Scalar),
        (offset, out): (usize, &mut [P::Draw]),
        leftovers: &mut Leftovers,
    ) {
        if !precision.spans(self.floor) {
            let fill = |start, doubles: &mut _| {
                self.fill(&Double, generators, (offset + start, doubles), leftovers)
            };
            return precision.by_doubles(out, fill);
        }
        let (source, rng) = (
            &mut Source::new(Level::current(), &mut generators.0),
            &mut generators.1,
        );
        let lookup = Lookup::new(&self.edges);
        for start in (0..out.len()).step_by(BLOCK) {
            let places = lookup.fill_block(precision, source, out, start);
            places.for_each(|place| match self.draw_slowly(rng) {
                Outcome::Accepted(x) => out[place] = precision.round(x),
                Outcome::Doubtful(point) => leftovers.doubts.push((offset + place, point)),
            });
        }
    }
}

/// A box on each part of a cell that has one rectangle under it, or none.
fn boxes(
    cells: &dyn Cells,
    domain: Domain,
    runs: &[Vec<f64>],
    area: f64,
    oracle: &mut Oracle,
) -> Result<Vec<Tile>> {
    let mut rectangles = runs.iter().flat_map(|run| run.windows(2)).peekable();
    let (mut boxes, mut unmerged) = (Vec::<Tile>::new(), 0.0);
    for (cell, (mut left, end)) in parts_within(cells.edges(), domain) {
        oracle.tick(1)?;
        let mut at_left = cells.heights(cell, left)[1];
        while left < end {
            rectangles.next_if(|ends| ends[1] <= left);
            let (right, bottom) = match rectangles.peek() {
                Some(ends) if ends[0] <= left => (ends[1].min(end), area / (ends[1] - ends[0])),
                Some(ends) => (ends[0].min(end), 0.0),
                None => (end, 0.0),
            };
            let at_right = cells.heights(cell, right)[1];
            let tile = Tile {
                left,
                right,
                bottom,
                top: at_left.max(at_right),
                cells: [cell; 2],
            };
            (left, at_left) = (right, at_right);
            if tile.top <= bottom {
                continue;
            }
            let last = boxes.last_mut();
            if let Some(last) = last.filter(|last| (last.right, last.bottom) == (tile.left, bottom))
            {
                let merged = Tile {
                    right,
                    top: last.top.max(tile.top),
                    cells: [last.cells[0], cell],
                    ..*last
                };
                if merged.area() <= MERGED * (unmerged + tile.area()) {
                    (*last, unmerged) = (merged, unmerged + tile.area());
                    continue;
                }
            }
            unmerged = tile.area();
            boxes.push(tile);
        }
    }
    Ok(boxes)
}
