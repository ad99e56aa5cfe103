//! The draws whose slot stands for the remainder.
//!
//! Which region a point falls in, and whether it is accepted, are coin tosses that a CPU cannot
//! predict. So the draws are finished in batches, a stage at a time, and each stage records its
//! outcomes as the bits of a word.

use rand::Rng;

use super::kernel::Lookup;
use super::{Point, Precision, Rejections, Table};
use crate::simd::ones;

/// Up to `N` places in the output that await a slow draw. `N` is at most 64.
pub struct Batch<const N: usize> {
    len: usize,
    places: [usize; N],
    regions: [usize; N],
    levels: [f64; N],
    points: [Point; N],
}

/// A bit for each place. An attempt with none set fell in the padding, or above the envelope.
#[derive(Default)]
struct Verdicts {
    accepted: u64,
    rejected: u64,
    doubtful: u64,
}

/// Where finished draws go.
pub struct Output<'a, P: Precision, Convert, Doubt> {
    pub draws: &'a mut [P::Draw],
    pub precision: &'a P,
    /// Gives draws as they are wanted, in t or in x.
    pub lookup: Lookup<'a>,
    /// From t to what `lookup` gives.
    pub convert: Convert,
    /// Takes a place whose point only the density can decide.
    pub doubt: Doubt,
    pub rejections: &'a mut Rejections,
}

impl<const N: usize> Batch<N> {
    #[inline]
    pub fn new() -> Self {
        Self {
            len: 0,
            places: [0; N],
            regions: [0; N],
            levels: [0.0; N],
            points: [Point::default(); N],
        }
    }

    /// Returns whether the batch is now full.
    #[inline]
    pub fn push(&mut self, place: usize) -> bool {
        self.places[self.len] = place;
        self.len += 1;
        self.len == N
    }

    /// Gives every place a draw or a doubt. The loop ends: a table is built only where the guide
    /// shows that a fair share of the slots' area is under the density.
    pub fn finish(
        &mut self,
        table: &Table,
        rng: &mut impl Rng,
        output: &mut Output<impl Precision, impl Fn(f64) -> f64, impl FnMut(usize, Point)>,
    ) {
        let mut pending = ((1u128 << std::mem::take(&mut self.len)) - 1) as u64;
        while pending != 0 {
            let Verdicts {
                accepted,
                rejected,
                doubtful,
            } = self.attempt(pending, table, rng);
            for i in ones(accepted) {
                output.draws[self.places[i]] =
                    output.precision.round((output.convert)(self.points[i].t));
            }
            for i in ones(doubtful) {
                (output.doubt)(self.places[i], self.points[i]);
            }
            let Rejections {
                count,
                points,
                wanted,
            } = &mut *output.rejections;
            *count += u64::from(rejected.count_ones());
            let room = wanted.saturating_sub(points.len());
            points.extend(ones(rejected).take(room).map(|i| self.points[i].t));

            // A failed attempt chooses a slot afresh. Staying in the remainder would overweight it.
            for i in ones(std::mem::take(&mut pending) & !(accepted | doubtful)) {
                let (draw, is_slow) = output.lookup.draw(rng.next_u64());
                output.draws[self.places[i]] = output.precision.round(draw);
                pending |= u64::from(is_slow) << i;
            }
        }
    }

    #[inline]
    fn attempt(&mut self, pending: u64, table: &Table, rng: &mut impl Rng) -> Verdicts {
        let (remainder, envelope, guide) = (&table.remainder, &*table.envelope, &*table.guide);
        let (caps, tails) = (remainder.caps.len(), remainder.tails.len());
        let (mut in_caps, mut in_tails, mut verdicts) = (0, 0, Verdicts::default());
        for i in ones(pending) {
            let region = remainder.alias.pick(rng.next_u64());
            self.regions[i] = region;
            in_caps |= u64::from(region < caps) << i;
            in_tails |= u64::from(region.wrapping_sub(caps) < tails) << i;
        }
        for i in ones(in_caps) {
            let (t, level) = remainder.point_in_cap(self.regions[i], rng);
            let (above, below) = remainder.caps[self.regions[i]].rejected;
            (self.points[i].t, self.levels[i]) = (t, level);
            verdicts.accepted |= u64::from(level < 0.0) << i;
            verdicts.rejected |= u64::from((above < level) & (level < below)) << i;
        }
        let mut to_test = in_tails;
        for i in ones(in_caps & !(verdicts.accepted | verdicts.rejected)) {
            let is_under;
            let place = (self.points[i].t, self.levels[i]);
            (self.points[i], is_under) =
                remainder.point_in_band(self.regions[i], place, envelope, guide);
            to_test |= u64::from(is_under) << i;
        }
        for i in ones(in_tails) {
            self.points[i] = remainder.point_in_tail(self.regions[i] - caps, envelope, guide, rng);
        }
        for i in ones(to_test) {
            let Point {
                t,
                log_height,
                guide_gap,
            } = self.points[i];
            let under = log_height <= guide.log_squeeze(guide_gap, t);
            let above = log_height > guide.log_envelope(guide_gap, t);
            verdicts.accepted |= u64::from(under) << i;
            verdicts.rejected |= u64::from(above & !under) << i;
        }
        verdicts.doubtful = to_test & !(verdicts.accepted | verdicts.rejected);
        verdicts
    }
}
