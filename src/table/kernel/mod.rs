//! The inner loop: one random word to one draw. Every form does the same arithmetic in the same
//! order, with no fused multiply-add, so all give the same bits.
#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod x86;

use crate::rng::{LANES, Lanes};
use crate::simd::{Instructions, Level};

/// Draws made between two looks at the slow ones.
pub const BLOCK: usize = 512;
/// The slot takes a word's low 12 bits at most, and the position within it the other 52.
pub const MOST_SLOTS: usize = 1 << 12;

const ROWS: usize = BLOCK / LANES;

/// Bit i % 8 of byte i / 8 says that draw i of a block fell in the remainder.
pub type SlowBits = [[u8; LANES / 8]; ROWS];

const ONE: u64 = 1f64.to_bits();
/// An integer under 2^52, set into the low bits of this double, is added to it.
const TWO_52: f64 = (1u64 << 52) as f64;

/// A draw is shift + scale * (first + left edge + u * width).
#[derive(Debug, Clone, Copy)]
pub struct Lookup<'a> {
    /// One more than the slots, which are a power of two.
    pub edges: &'a [u32],
    /// The slots from this one on stand for the remainder.
    pub rectangles: usize,
    pub first: f64,
    pub scale: f64,
    pub shift: f64,
}

impl Lookup<'_> {
    /// A word masked with this is a slot: the index of an edge that has another after it.
    #[inline]
    fn mask(&self) -> u64 {
        assert!(self.edges.len() >= 2);
        self.edges.len() as u64 - 2
    }

    /// The left edge of a word's slot in the low half, and the right edge in the high half.
    #[inline(always)]
    fn edge_pair(&self, word: u64) -> u64 {
        let edges = &self.edges[(word & self.mask()) as usize..][..2];
        u64::from(edges[0]) | u64::from(edges[1]) << 32
    }

    #[inline(always)]
    fn between(&self, pair: u64, word: u64) -> f64 {
        let left = f64::from_bits(TWO_52.to_bits() | pair & u64::from(u32::MAX));
        let right = f64::from_bits(TWO_52.to_bits() | pair >> 32);
        let u = f64::from_bits(word >> 12 | ONE) - 1.0;
        let position = (left + (self.first - TWO_52)) + u * (right - left);
        self.shift + self.scale * position
    }

    #[inline(always)]
    fn is_slow(&self, word: u64) -> bool {
        word & self.mask() >= self.rectangles as u64
    }

    /// The draw, and whether it is void because the word chose the remainder.
    #[inline]
    pub fn draw(&self, word: u64) -> (f64, bool) {
        (self.between(self.edge_pair(word), word), self.is_slow(word))
    }

    /// Fills at most a block of rows.
    pub fn fill(&self, level: Level, lanes: &mut Lanes, rows: &mut [[f64; LANES]]) -> SlowBits {
        match level.instructions() {
            Instructions::Portable => self.fill_portable(lanes, rows),
            // SAFETY: a `Level` holds only instructions that were detected.
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 => unsafe { x86::fill_avx2(self, lanes, rows) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512 => unsafe { x86::fill_avx512(self, lanes, rows) },
        }
    }

    /// In passes, so that the compiler can vectorise the first and the last.
    fn fill_portable(&self, lanes: &mut Lanes, rows: &mut [[f64; LANES]]) -> SlowBits {
        let (mut words, mut pairs, mut slow) =
            ([[0; LANES]; ROWS], [0; BLOCK], SlowBits::default());
        words[..rows.len()].fill_with(|| lanes.next_words());
        let words = words[..rows.len()].as_flattened();
        for (place, (pair, &word)) in pairs.iter_mut().zip(words).enumerate() {
            *pair = self.edge_pair(word);
            if self.is_slow(word) {
                slow.as_flattened_mut()[place / 8] |= 1 << (place % 8);
            }
        }
        for ((draw, &pair), &word) in rows.as_flattened_mut().iter_mut().zip(&pairs).zip(words) {
            *draw = self.between(pair, word);
        }
        slow
    }
}
