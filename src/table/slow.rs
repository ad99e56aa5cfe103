//! The draws whose slot stands for the remainder, as lanes.
//!
//! Which region a point falls in, and whether it is accepted, are coin tosses that a CPU cannot
//! predict. So the draws are finished in batches, a stage at a time. Each stage sorts its lanes
//! into lists with no branch, and all logarithms are taken in one vector pass.

use super::kernel::Lookup;
use super::{Point, Precision, Rejections, Table};
use crate::math::ln_of_sum;
use crate::rng::uniform_of;
use crate::simd::Level;

/// Some of a batch's lanes, in order. They are borrowed, so that the length can stay in a register.
struct List<'a, const N: usize> {
    len: usize,
    lanes: &'a mut [u8; N],
}

impl<'a, const N: usize> List<'a, N> {
    #[inline(always)]
    fn within(lanes: &'a mut [u8; N]) -> Self {
        Self { len: 0, lanes }
    }

    /// No lane is offered twice.
    #[inline(always)]
    fn push_if(&mut self, is_member: bool, lane: usize) {
        self.lanes[self.len % N] = lane as u8;
        self.len += usize::from(is_member);
    }

    #[inline(always)]
    fn iter(&self) -> impl Iterator<Item = usize> {
        self.lanes[..self.len]
            .iter()
            .map(|&lane| usize::from(lane) % N)
    }
}

/// The random words of one attempt: its region, two for its point, and its next slot if it fails.
pub type Words = [u64; 4];

/// What became of an attempt. One with none of these fell in the padding, or above the envelope.
const ACCEPTED: u8 = 1;
const DOUBTFUL: u8 = 2;
const REJECTED: u8 = 4;

/// Up to `N` places in the output that await a slow draw. `N` is a power of two, at most 256.
pub struct Batch<const N: usize> {
    level: Level,
    len: usize,
    places: [usize; N],
    regions: [u32; N],
    verdicts: [u8; N],
    t: [f64; N],
    /// Arguments of logarithms, and then the results: for the heights of the points that need a
    /// test, and for the places of those in tails.
    heights: [f64; N],
    falls: [f64; N],
    /// By lane, for those that had the test.
    tested: [(f64, usize); N],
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
    pub fn new(level: Level) -> Self {
        Self {
            level,
            len: 0,
            places: [0; N],
            regions: [0; N],
            verdicts: [0; N],
            t: [0.0; N],
            heights: [0.0; N],
            falls: [0.0; N],
            tested: [(0.0, 0); N],
        }
    }

    /// Returns whether the batch is now full.
    #[inline]
    pub fn push(&mut self, place: usize) -> bool {
        self.places[self.len % N] = place;
        self.len += 1;
        self.len == N
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// One attempt for each place. Those that fail and choose the remainder again stay. Rounds soon
    /// empty a batch: a table is built only where the fine hull shows that a fair share of the
    /// slots' area is under the density.
    pub fn round(
        &mut self,
        table: &Table,
        words: &[Words],
        output: &mut Output<impl Precision, impl Fn(f64) -> f64, impl FnMut(usize, Point)>,
    ) {
        let Rejections { points, wanted, .. } = &*output.rejections;
        let located = wanted.saturating_sub(points.len());
        self.attempt(table, &words[..self.len], located);
        self.conclude(words, located, output);
    }

    /// A proposal that its height alone rejects needs no t, unless it is in the first `located`
    /// lanes, whose rejected points are wanted.
    #[inline(always)]
    fn attempt(&mut self, table: &Table, words: &[Words], located: usize) {
        let (remainder, envelope, fine_hull) =
            (&table.remainder, &*table.envelope, &*table.fine_hull);
        let (wedges, tails) = (&remainder.wedges[..], &remainder.tails[..]);
        let mut room = [[0; N]; 4];
        let [mut open, mut in_wedges, mut in_bands, mut in_tails] =
            room.each_mut().map(List::within);
        let mut sort = |lane: usize, region: usize| {
            in_wedges.push_if(region < wedges.len(), lane);
            in_tails.push_if(region.wrapping_sub(wedges.len()) < tails.len(), lane);
        };
        if remainder.rejected.is_empty() {
            self.verdicts.fill(0);
            for (lane, words) in (0..N).zip(words) {
                let region = remainder.alias.pick(words[0]);
                self.regions[lane] = region as u32;
                sort(lane, region);
            }
        } else {
            self.verdicts.fill(REJECTED);
            (0..located.min(words.len())).for_each(|lane| open.push_if(true, lane));
            for (lane, words) in (0..N).zip(words) {
                let region = remainder.alias.pick(words[0]);
                self.regions[lane] = region as u32;
                if lane >= located {
                    open.push_if(!remainder.rejected[region].holds(words[2]), lane);
                }
            }
            for lane in open.iter() {
                self.verdicts[lane] = 0;
                sort(lane, self.regions[lane] as usize);
            }
        }
        for lane in in_wedges.iter() {
            let wedge = &wedges[self.regions[lane] as usize];
            let (t, level, height) =
                wedge.point(uniform_of(words[lane][1]), uniform_of(words[lane][2]));
            let is_under = level < 0.0;
            self.verdicts[lane] = u8::from(is_under) * ACCEPTED;
            (self.t[lane], self.heights[in_bands.len % N]) = (t, height);
            in_bands.push_if(!is_under, lane);
        }
        let tail_of = |region: u32| &tails[region as usize - wedges.len()];
        for (index, lane) in in_tails.iter().enumerate() {
            self.t[lane] = uniform_of(words[lane][1]);
            self.falls[index] = tail_of(self.regions[lane]).0.loss(self.t[lane]);
            self.heights[in_bands.len + index] = 1.0 - uniform_of(words[lane][2]);
        }
        self.take_logarithms(in_bands.len + in_tails.len, in_tails.len);

        for (index, lane) in in_bands.iter().enumerate() {
            let (gaps, t) = (wedges[self.regions[lane] as usize].gaps, self.t[lane]);
            let log_height = remainder.top + self.heights[index];
            let gap = fine_hull.gap_from(gaps[1] as usize, t);
            let (verdict, is_over_fine_hull) = table.verdict(gap, t, log_height);
            let is_proposal = match std::ptr::eq(envelope, fine_hull) {
                true => !is_over_fine_hull,
                false => {
                    log_height <= envelope.log_envelope(envelope.gap_from(gaps[0] as usize, t), t)
                }
            };
            self.verdicts[lane] = u8::from(is_proposal) * verdict;
            self.tested[lane] = (log_height, gap);
        }
        for (index, lane) in in_tails.iter().enumerate() {
            let (piece, first_gap) = tail_of(self.regions[lane]);
            let t = envelope.inside(piece.after_fall(self.t[lane], -self.falls[index]));
            let log_height = piece.log_height(t) + self.heights[in_bands.len + index];
            (self.t[lane], self.tested[lane]) = (t, (log_height, *first_gap));
        }
        // Each of these steps waits for the last, so short loops let more lanes overlap.
        for lane in in_tails.iter() {
            let (t, gap) = (self.t[lane], &mut self.tested[lane].1);
            // A coarse piece spans many gaps, and a plain search has no branch to mispredict.
            *gap = match std::ptr::eq(envelope, fine_hull) {
                true => fine_hull.gap_from(*gap, t),
                false => fine_hull.gap_of(t),
            };
        }
        for lane in in_tails.iter() {
            let (log_height, gap) = self.tested[lane];
            self.verdicts[lane] = table.verdict(gap, self.t[lane], log_height).0;
        }
    }

    #[inline(always)]
    fn take_logarithms(&mut self, heights: usize, falls: usize) {
        // Whole vectors, with no scalar loop after them.
        let padded = |len: usize| len.next_multiple_of(4).min(N);
        self.level.map(
            &mut self.heights[..padded(heights)],
            #[inline(always)]
            |x| ln_of_sum(x - 1.0, x),
        );
        self.level.map(
            &mut self.falls[..padded(falls)],
            #[inline(always)]
            |u| ln_of_sum(u, 1.0 + u),
        );
    }

    #[inline(always)]
    fn conclude(
        &mut self,
        words: &[Words],
        located: usize,
        output: &mut Output<impl Precision, impl Fn(f64) -> f64, impl FnMut(usize, Point)>,
    ) {
        let mut room = [[0; N]; 2];
        let [mut accepted, mut others] = room.each_mut().map(List::within);
        let mut rejected = 0;
        for (lane, &verdict) in self.verdicts[..self.len].iter().enumerate() {
            accepted.push_if(verdict == ACCEPTED, lane);
            others.push_if(verdict != ACCEPTED, lane);
            rejected += u64::from(verdict == REJECTED);
        }
        for lane in accepted.iter() {
            output.draws[self.places[lane]] =
                output.precision.round((output.convert)(self.t[lane]));
        }
        output.rejections.count += rejected;
        let wanted = (0..located.min(self.len)).filter(|&lane| self.verdicts[lane] == REJECTED);
        (output.rejections.points).extend(wanted.map(|lane| self.t[lane]));
        let (lookup, draws, mut len) = (output.lookup, &mut *output.draws, 0);
        for lane in others.iter() {
            if self.verdicts[lane] == DOUBTFUL {
                let (t, (log_height, fine_hull_gap)) = (self.t[lane], self.tested[lane]);
                (output.doubt)(
                    self.places[lane],
                    Point {
                        t,
                        log_height,
                        fine_hull_gap,
                    },
                );
                continue;
            }
            // A failed attempt chooses a slot afresh. Staying in the remainder would overweight it.
            let (place, (draw, is_slow)) = (self.places[lane], lookup.draw(words[lane][3]));
            draws[place] = output.precision.round(draw);
            self.places[len % N] = place;
            len += usize::from(is_slow);
        }
        self.len = len;
    }
}

impl Table {
    /// What the fine hull says of a proposal in its `gap`, and whether that is above its envelope.
    #[inline(always)]
    fn verdict(&self, gap: usize, t: f64, log_height: f64) -> (u8, bool) {
        let is_under = log_height <= self.fine_hull.log_squeeze(gap, t);
        let is_above = !is_under & (log_height > self.fine_hull.log_envelope(gap, t));
        let is_between = !(is_under | is_above);
        (
            u8::from(is_under) * ACCEPTED
                + u8::from(is_between) * DOUBTFUL
                + u8::from(is_above) * REJECTED,
            is_above,
        )
    }
}

/// A batch of attempts, for the audit: whether each was accepted, if that was decided; whether it
/// was a proposal; its region; and its point, whose height is NaN if it needed no test. The first
/// `located` lanes take no shortcut.
#[cfg(test)]
pub fn attempts(
    table: &Table,
    rng: &mut impl rand::Rng,
    located: usize,
) -> Vec<(Option<bool>, bool, usize, Point)> {
    let mut batch = Batch::<64>::new(Level::current());
    (batch.len, batch.tested) = (64, [(f64::NAN, 0); 64]);
    batch.attempt(
        table,
        &[[(); 4]; 64].map(|words| words.map(|()| rng.next_u64())),
        located,
    );
    let outcome = |lane: usize| {
        let (t, (log_height, fine_hull_gap)) = (batch.t[lane], batch.tested[lane]);
        let verdict = batch.verdicts[lane];
        let is_accepted = (verdict & (ACCEPTED | REJECTED) != 0).then_some(verdict == ACCEPTED);
        (
            is_accepted,
            verdict != 0,
            batch.regions[lane] as usize,
            Point {
                t,
                log_height,
                fine_hull_gap,
            },
        )
    };
    (0..64).map(outcome).collect()
}
