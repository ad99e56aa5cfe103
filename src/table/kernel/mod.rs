//! The inner loop: one random word to one double, or to two singles. Every form does the same
//! arithmetic in the same order, with no fused multiply-add, so all give the same bits.
#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod x86;

use super::precision::{Precision, nearest_within};
use crate::rng::{LANES, Lanes};
use crate::simd::{Instructions, Level, ones};

/// Draws made between two looks at the slow ones.
pub const BLOCK: usize = 512;
/// The slot takes a word's low 12 bits at most, and the position within it the other 52.
pub const MOST_SLOTS: usize = 1 << 12;

const ROWS: usize = BLOCK / LANES;
/// The kernel makes a multiple of this many draws.
const GROUP: usize = 32;

/// Bit i % 8 of byte i / 8 says that draw i of a block fell in the remainder.
pub type SlowBits = [[u8; GROUP / 8]; BLOCK / GROUP];

const ONE: u64 = 1f64.to_bits();
/// 2^-32
const HALF_WORD: f64 = 1.0 / (1u64 << 32) as f64;

/// A draw is left edge + u * width.
#[derive(Debug, Clone, Copy)]
pub struct Lookup<'a> {
    /// One more than the slots, which are a power of two. A slot whose edges do not increase stands
    /// for the remainder. None is a negative zero, so the sign of a difference tells.
    pub edges: &'a [f64],
}

/// The generators, with room for a block of their words.
#[repr(C, align(64))]
pub struct Source<'a> {
    words: [[u64; LANES]; ROWS],
    lanes: &'a mut Lanes,
    level: Level,
}

impl<'a> Source<'a> {
    #[inline]
    pub fn new(level: Level, lanes: &'a mut Lanes) -> Self {
        Self {
            words: [[0; LANES]; ROWS],
            lanes,
            level,
        }
    }

    /// At least `count` new words, which is at most a block.
    #[inline]
    pub fn words(&mut self, count: usize) -> &[u64] {
        let rows = &mut self.words[..count.div_ceil(LANES)];
        self.lanes.fill(self.level, rows);
        rows.as_flattened()
    }
}

#[inline(always)]
fn position(word: u64) -> f64 {
    f64::from_bits(word >> 12 | ONE) - 1.0
}

/// All 32 bits make the position. Those that chose the slot only shift it by less than a step.
#[inline(always)]
fn half_position(half: u32) -> f64 {
    f64::from(half.cast_signed()) * HALF_WORD + 0.5
}

impl<'a> Lookup<'a> {
    pub fn new(edges: &'a [f64]) -> Self {
        Self { edges }
    }

    /// A word masked with this is a slot: the index of an edge that has another after it.
    #[inline]
    fn mask(&self) -> u64 {
        assert!((2..=MOST_SLOTS + 1).contains(&self.edges.len()));
        self.edges.len() as u64 - 2
    }

    /// The left edge of a word's slot, and that less the right one.
    #[inline(always)]
    fn slot(&self, word: u64) -> (f64, f64) {
        let edges = &self.edges[(word & self.mask()) as usize..][..2];
        (edges[0], edges[0] - edges[1])
    }

    /// The draw, and whether it is void because the word chose the remainder.
    #[inline]
    pub fn draw(&self, word: u64) -> (f64, bool) {
        let (left, back) = self.slot(word);
        (left - position(word) * back, back.is_sign_positive())
    }

    /// As `draw`, from half a word, and before it is rounded.
    #[cfg(test)]
    pub fn draw_from_half(&self, half: u32) -> (f64, bool) {
        let (left, back) = self.slot(half.into());
        (left - half_position(half) * back, back.is_sign_positive())
    }

    /// Fills at most a block of groups: one pass makes the words, and another looks them up.
    pub fn fill_doubles(self, source: &mut Source, draws: &mut [f64]) -> SlowBits {
        let (level, words) = (source.level, source.words(draws.len()));
        match level.instructions() {
            Instructions::Portable => {
                self.portably(words, draws, |word| (word, position(word)), |x| x)
            }
            // SAFETY: a `Level` holds only instructions that were detected, and AVX-512 includes
            // AVX2.
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 => unsafe { x86::doubles_avx2::<false>(self, words, draws) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512 => unsafe { x86::doubles_avx2::<true>(self, words, draws) },
        }
    }

    /// As `fill_doubles`, with two draws from each word, rounded into the closed `interior`.
    pub fn fill_singles(
        self,
        source: &mut Source,
        draws: &mut [f32],
        interior: (f32, f32),
    ) -> SlowBits {
        let (level, words) = (source.level, source.words(draws.len() / 2));
        match level.instructions() {
            Instructions::Portable => {
                let mut halves = [[0; 2]; BLOCK / 2];
                for (pair, &word) in halves.iter_mut().zip(words) {
                    *pair = [word as u32, (word >> 32) as u32];
                }
                let split = |half: u32| (half.into(), half_position(half));
                self.portably(halves.as_flattened(), draws, split, |x| {
                    nearest_within(x, interior)
                })
            }
            // SAFETY: as in `fill_doubles`.
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 | Instructions::Avx512 => unsafe {
                x86::singles_avx2(self, words, draws, interior)
            },
        }
    }

    /// Eight draws at a time, in straight lines that the compiler can vectorise. Slow ones are
    /// rare, so one look at all their signs usually does.
    #[inline(always)]
    fn portably<Word: Copy, Draw>(
        self,
        words: &[Word],
        draws: &mut [Draw],
        split: impl Fn(Word) -> (u64, f64),
        round: impl Fn(f64) -> Draw,
    ) -> SlowBits {
        let (mask, edges) = (self.mask(), self.edges.as_ptr());
        let mut slow = SlowBits::default();
        let eights = words
            .as_chunks::<8>()
            .0
            .iter()
            .zip(draws.as_chunks_mut::<8>().0);
        for ((words, draws), bits) in eights.zip(slow.as_flattened_mut()) {
            let mut signs = u64::MAX;
            for (&word, draw) in words.iter().zip(draws) {
                let (word, u) = split(word);
                // SAFETY: a masked word is the index of an edge that has another after it.
                let [left, right] =
                    unsafe { edges.add((word & mask) as usize).cast::<[f64; 2]>().read() };
                *draw = round(left - u * (left - right));
                signs &= (left - right).to_bits();
            }
            if signs >> 63 == 0 {
                for (index, &word) in words.iter().enumerate() {
                    *bits |= u8::from(self.slot(split(word).0).1.is_sign_positive()) << index;
                }
            }
        }
        slow
    }

    /// Fills the block of `out` that begins at `start`, and returns the places of its void draws.
    #[inline]
    pub fn fill_block<P: Precision>(
        self,
        precision: &P,
        source: &mut Source,
        out: &mut [P::Draw],
        start: usize,
    ) -> impl Iterator<Item = usize> + use<P> {
        let end = out.len().min(start + BLOCK);
        let block = &mut out[start..end];
        let slow = if block.len().is_multiple_of(GROUP) {
            precision.look_up(self, source, block)
        } else {
            // The kernel makes whole groups, so a ragged block goes through a buffer.
            let mut buffer = [P::Draw::default(); BLOCK];
            let slow = precision.look_up(
                self,
                source,
                &mut buffer[..block.len().next_multiple_of(GROUP)],
            );
            block.copy_from_slice(&buffer[..block.len()]);
            slow
        };
        let bytes = slow.as_flattened().as_chunks().0;
        let words: [u64; BLOCK / 64] = std::array::from_fn(|i| u64::from_le_bytes(bytes[i]));
        let places = (start..).step_by(64).zip(words);
        places
            .flat_map(|(base, bits)| ones(bits).map(move |bit| base + bit))
            .filter(move |&place| place < end)
    }
}
