//! The inner loop: one random word to one draw. Every form does the same arithmetic in the same
//! order, with no fused multiply-add, so all give the same bits.
#![allow(unsafe_code)]

use crate::rng::{LANES, Lanes};
use crate::simd::{Instructions, Level};

/// Draws made between two looks at the slow ones.
pub const BLOCK: usize = 512;
/// The slot takes a word's low 12 bits at most, and the position within it the other 52.
pub const MOST_SLOTS: usize = 1 << 12;

/// Bit i % 8 of byte i / 8 says that draw i of a block fell in the remainder.
pub type SlowBits = [u8; BLOCK / 8];

const ONE: u64 = 1f64.to_bits();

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

    /// The draw, and whether it is void because the word chose the remainder.
    #[inline]
    pub fn draw(&self, word: u64) -> (f64, bool) {
        let slot = (word & self.mask()) as usize;
        let (left, right) = (f64::from(self.edges[slot]), f64::from(self.edges[slot + 1]));
        let u = f64::from_bits(word >> 12 | ONE) - 1.0;
        let position = (left + self.first) + u * (right - left);
        (self.shift + self.scale * position, slot >= self.rectangles)
    }

    /// Fills at most a block of rows.
    pub fn fill(&self, level: Level, lanes: &mut Lanes, rows: &mut [[f64; LANES]]) -> SlowBits {
        let mut slow = [0; BLOCK / 8];
        let rows_slow = slow.as_chunks_mut().0;
        match level.instructions() {
            Instructions::Portable => self.fill_portable(lanes, rows, rows_slow),
            // SAFETY: a `Level` holds only instructions that were detected.
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 => unsafe { x86::fill_avx2(self, lanes, rows, rows_slow) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512 => unsafe { x86::fill_avx512(self, lanes, rows, rows_slow) },
        }
        slow
    }

    fn fill_portable(&self, lanes: &mut Lanes, rows: &mut [[f64; LANES]], slow: &mut [[u8; 2]]) {
        for (row, slow) in rows.iter_mut().zip(slow) {
            let mut bits = 0;
            for (lane, word) in lanes.next_words().into_iter().enumerate() {
                let (draw, void) = self.draw(word);
                row[lane] = draw;
                bits |= u16::from(void) << lane;
            }
            *slow = bits.to_le_bytes();
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{LANES, Lanes, Lookup, ONE};

    /// An integer under 2^52, set into the low bits of this double, is added to it.
    const TWO_52: f64 = (1u64 << 52) as f64;

    #[target_feature(enable = "avx512f")]
    pub fn fill_avx512(
        lookup: &Lookup,
        lanes: &mut Lanes,
        rows: &mut [[f64; LANES]],
        slow: &mut [[u8; 2]],
    ) {
        let integers = |value: u64| _mm512_set1_epi64(value as i64);
        let (mask, rectangles) = (integers(lookup.mask()), integers(lookup.rectangles as u64));
        let (two_52, one) = (integers(TWO_52.to_bits()), integers(ONE));
        let first = _mm512_set1_pd(lookup.first - TWO_52);
        let (scale, shift) = (_mm512_set1_pd(lookup.scale), _mm512_set1_pd(lookup.shift));
        // SAFETY: both are 512 bytes in which any bits are valid.
        let mut state: [[__m512i; 2]; 4] = unsafe { std::mem::transmute(lanes.state) };
        for (row, slow) in rows.iter_mut().zip(slow) {
            for (half, out) in row.as_chunks_mut::<8>().0.iter_mut().enumerate() {
                let [s0, s1, s2, s3] = [
                    state[0][half],
                    state[1][half],
                    state[2][half],
                    state[3][half],
                ];
                let word = _mm512_add_epi64(_mm512_rol_epi64::<23>(_mm512_add_epi64(s0, s3)), s0);
                let xor3 = |a, b, c| _mm512_ternarylogic_epi64::<0x96>(a, b, c);
                state[0][half] = xor3(s0, s1, s3);
                state[1][half] = xor3(s0, s1, s2);
                state[2][half] = xor3(s0, s2, _mm512_slli_epi64::<17>(s1));
                state[3][half] = _mm512_rol_epi64::<45>(_mm512_xor_si512(s1, s3));

                let slot = _mm512_and_si512(word, mask);
                // SAFETY: by `mask`, the 8 bytes at each slot are within `edges`.
                let pair =
                    unsafe { _mm512_i64gather_epi64::<4>(slot, lookup.edges.as_ptr().cast()) };
                let left = _mm512_castsi512_pd(_mm512_mask_mov_epi32(two_52, 0x5555, pair));
                let right =
                    _mm512_castsi512_pd(_mm512_mask_shuffle_epi32::<0xf5>(two_52, 0x5555, pair));
                let u = _mm512_castsi512_pd(_mm512_or_si512(_mm512_srli_epi64::<12>(word), one));
                let u = _mm512_sub_pd(u, _mm512_castsi512_pd(one));
                let within = _mm512_mul_pd(u, _mm512_sub_pd(right, left));
                let position = _mm512_add_pd(_mm512_add_pd(left, first), within);
                let draws = _mm512_add_pd(shift, _mm512_mul_pd(scale, position));
                // SAFETY: `out` holds 8 doubles.
                unsafe { _mm512_storeu_pd(out.as_mut_ptr(), draws) };
                slow[half] = _mm512_cmpge_epu64_mask(slot, rectangles);
            }
        }
        // SAFETY: as at the start.
        lanes.state = unsafe { std::mem::transmute::<[[__m512i; 2]; 4], [[u64; LANES]; 4]>(state) };
    }

    /// Four lanes at a time down all the rows, since sixteen would fill every register.
    #[target_feature(enable = "avx2")]
    pub fn fill_avx2(
        lookup: &Lookup,
        lanes: &mut Lanes,
        rows: &mut [[f64; LANES]],
        slow: &mut [[u8; 2]],
    ) {
        let integers = |value: u64| _mm256_set1_epi64x(value as i64);
        let (mask, last) = (
            integers(lookup.mask()),
            _mm256_set1_epi64x(lookup.rectangles as i64 - 1),
        );
        let (two_52, one) = (integers(TWO_52.to_bits()), integers(ONE));
        let first = _mm256_set1_pd(lookup.first - TWO_52);
        let (scale, shift) = (_mm256_set1_pd(lookup.scale), _mm256_set1_pd(lookup.shift));
        // SAFETY: both are 512 bytes in which any bits are valid.
        let mut state: [[__m256i; 4]; 4] = unsafe { std::mem::transmute(lanes.state) };
        for quarter in 0..4 {
            let [mut s0, mut s1, mut s2, mut s3] = state.map(|word| word[quarter]);
            for (row, slow) in rows.iter_mut().zip(&mut *slow) {
                let sum = _mm256_add_epi64(s0, s3);
                let rotated =
                    _mm256_or_si256(_mm256_slli_epi64::<23>(sum), _mm256_srli_epi64::<41>(sum));
                let word = _mm256_add_epi64(rotated, s0);
                let shifted = _mm256_slli_epi64::<17>(s1);
                (s2, s3) = (_mm256_xor_si256(s2, s0), _mm256_xor_si256(s3, s1));
                (s1, s0) = (_mm256_xor_si256(s1, s2), _mm256_xor_si256(s0, s3));
                s2 = _mm256_xor_si256(s2, shifted);
                s3 = _mm256_or_si256(_mm256_slli_epi64::<45>(s3), _mm256_srli_epi64::<19>(s3));

                let slot = _mm256_and_si256(word, mask);
                // SAFETY: by `mask`, the 8 bytes at each slot are within `edges`.
                let pair =
                    unsafe { _mm256_i64gather_epi64::<4>(lookup.edges.as_ptr().cast(), slot) };
                let left = _mm256_castsi256_pd(_mm256_blend_epi32::<0x55>(two_52, pair));
                let right =
                    _mm256_castsi256_pd(_mm256_or_si256(two_52, _mm256_srli_epi64::<32>(pair)));
                let u = _mm256_castsi256_pd(_mm256_or_si256(_mm256_srli_epi64::<12>(word), one));
                let u = _mm256_sub_pd(u, _mm256_castsi256_pd(one));
                let within = _mm256_mul_pd(u, _mm256_sub_pd(right, left));
                let position = _mm256_add_pd(_mm256_add_pd(left, first), within);
                let draws = _mm256_add_pd(shift, _mm256_mul_pd(scale, position));
                let out = &mut row.as_chunks_mut::<4>().0[quarter];
                // SAFETY: `out` holds 4 doubles.
                unsafe { _mm256_storeu_pd(out.as_mut_ptr(), draws) };
                let void = _mm256_movemask_pd(_mm256_castsi256_pd(_mm256_cmpgt_epi64(slot, last)));
                slow[quarter / 2] |= (void as u8) << (4 * (quarter % 2));
            }
            for (word, value) in state.iter_mut().zip([s0, s1, s2, s3]) {
                word[quarter] = value;
            }
        }
        // SAFETY: as at the start.
        lanes.state = unsafe { std::mem::transmute::<[[__m256i; 4]; 4], [[u64; LANES]; 4]>(state) };
    }
}
