//! The inner loop: one random word to one draw. Every form does the same arithmetic in the same
//! order, with no fused multiply-add, so all give the same bits.
#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod x86;

use crate::rng::{LANES, Lanes};
use crate::simd::{Instructions, Level, ones};

/// Draws made between two looks at the slow ones.
pub const BLOCK: usize = 512;
/// The slot takes a word's low 12 bits at most, and the position within it the other 52.
pub const MOST_SLOTS: usize = 1 << 12;

const ROWS: usize = BLOCK / LANES;

/// Bit i % 8 of byte i / 8 says that draw i of a block fell in the remainder.
pub type SlowBits = [[u8; LANES / 8]; ROWS];

const ONE: u64 = 1f64.to_bits();

/// A draw is shift + scale * (left edge + u * width).
#[derive(Debug, Clone, Copy)]
pub struct Lookup<'a> {
    /// One more than the slots, which are a power of two. A slot whose edges do not increase stands
    /// for the remainder.
    pub edges: &'a [f64],
    pub scale: f64,
    pub shift: f64,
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
}

impl<'a> Lookup<'a> {
    pub fn new(edges: &'a [f64]) -> Self {
        Self {
            edges,
            scale: 1.0,
            shift: 0.0,
        }
    }

    /// A word masked with this is a slot: the index of an edge that has another after it.
    #[inline]
    fn mask(&self) -> u64 {
        assert!((2..=MOST_SLOTS + 1).contains(&self.edges.len()));
        self.edges.len() as u64 - 2
    }

    #[inline(always)]
    fn between(&self, [left, right]: [f64; 2], word: u64) -> f64 {
        let u = f64::from_bits(word >> 12 | ONE) - 1.0;
        self.shift + self.scale * (left + u * (right - left))
    }

    #[inline(always)]
    fn edges_of(&self, word: u64) -> [f64; 2] {
        let edges = &self.edges[(word & self.mask()) as usize..][..2];
        [edges[0], edges[1]]
    }

    /// The draw, and whether it is void because the word chose the remainder.
    #[inline]
    pub fn draw(&self, word: u64) -> (f64, bool) {
        let [left, right] = self.edges_of(word);
        (self.between([left, right], word), right <= left)
    }

    /// Fills at most a block of rows: one pass makes the words, and another looks them up.
    pub fn fill(&self, source: &mut Source, rows: &mut [[f64; LANES]]) -> SlowBits {
        let (level, lanes) = (source.level, &mut *source.lanes);
        let (buffer, draws) = (&mut source.words[..rows.len()], rows.as_flattened_mut());
        lanes.fill(level, buffer);
        match level.instructions() {
            Instructions::Portable => self.look_up(buffer.as_flattened(), draws),
            // SAFETY: a `Level` holds only instructions that were detected, and AVX-512 includes AVX2.
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 | Instructions::Avx512 => unsafe {
                x86::look_up_avx2(self, buffer.as_flattened(), draws)
            },
        }
    }

    fn look_up(&self, words: &[u64], draws: &mut [f64]) -> SlowBits {
        let mut slow = SlowBits::default();
        let eights = words
            .as_chunks::<8>()
            .0
            .iter()
            .zip(draws.as_chunks_mut::<8>().0);
        for ((words, draws), bits) in eights.zip(slow.as_flattened_mut()) {
            let pairs = words.map(|word| self.edges_of(word));
            for (index, [left, right]) in pairs.into_iter().enumerate() {
                draws[index] = self.between([left, right], words[index]);
                *bits |= u8::from(right <= left) << index;
            }
        }
        slow
    }

    /// Fills the block of `out` that begins at `start`, and returns the places of its void draws.
    #[inline]
    pub fn fill_block(
        &self,
        source: &mut Source,
        out: &mut [f64],
        start: usize,
    ) -> impl Iterator<Item = usize> + use<> {
        let end = out.len().min(start + BLOCK);
        let block = &mut out[start..end];
        let slow = if let (rows, []) = block.as_chunks_mut() {
            self.fill(source, rows)
        } else {
            // The kernel makes whole rows, so a ragged block goes through a buffer.
            let mut buffer = [[0.0; LANES]; ROWS];
            let slow = self.fill(source, &mut buffer[..block.len().div_ceil(LANES)]);
            block.copy_from_slice(&buffer.as_flattened()[..block.len()]);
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
