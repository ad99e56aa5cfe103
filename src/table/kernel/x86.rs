//! The AVX2 and AVX-512 forms.
//!
//! The generator stores its words and slots a few rows ahead of the look-up, which reads the slots
//! back one by one. Gather instructions would take three times as long on the many processors
//! whose microcode guards them.

use std::arch::x86_64::*;
use std::mem::transmute;

use super::{BLOCK, LANES, Lanes, Lookup, ONE, ROWS, SlowBits, TWO_52};

/// Rows by which the generator runs ahead, so that neither part waits for the other.
const LEAD: usize = 2;
/// Rows in flight, rounded up to a power of two.
const RING: usize = 4;

/// Both edges of each of four slots.
///
/// # Safety
///
/// Each slot was masked by `lookup.mask()`, so the 8 bytes there are within `edges`.
#[inline]
#[target_feature(enable = "avx2")]
unsafe fn edge_pairs(lookup: &Lookup, slots: *const __m256i) -> __m256i {
    // SAFETY: by the contract. A volatile read stops the compiler extracting slots from a vector.
    let pair = |index: usize| unsafe {
        let slot = slots.cast::<usize>().add(index).read_volatile();
        lookup
            .edges
            .as_ptr()
            .add(slot)
            .cast::<i64>()
            .read_unaligned()
    };
    _mm256_setr_epi64x(pair(0), pair(1), pair(2), pair(3))
}

/// Asks for the output a block ahead, so that waiting for memory overlaps the arithmetic.
#[inline]
#[target_feature(enable = "sse")]
fn prefetch(out: &[f64]) {
    _mm_prefetch::<_MM_HINT_T1>(out.as_ptr().wrapping_add(BLOCK).cast());
}

#[target_feature(enable = "avx512f")]
pub fn fill_avx512(lookup: &Lookup, lanes: &mut Lanes, rows: &mut [[f64; LANES]]) -> SlowBits {
    let integers = |value: u64| _mm512_set1_epi64(value as i64);
    let (mask, rectangles) = (integers(lookup.mask()), integers(lookup.rectangles as u64));
    let (two_52, one) = (integers(TWO_52.to_bits()), integers(ONE));
    let first = _mm512_set1_pd(lookup.first - TWO_52);
    let (scale, shift) = (_mm512_set1_pd(lookup.scale), _mm512_set1_pd(lookup.shift));
    // SAFETY: both are 512 bytes in which any bits are valid.
    let mut state: [[__m512i; 2]; 4] = unsafe { transmute(lanes.state) };
    let (mut ring, mut slow) = ([[(integers(0), integers(0)); 2]; RING], [[0; 2]; ROWS]);

    for step in 0..rows.len() + LEAD {
        let row = step.wrapping_sub(LEAD);
        if let Some(outs) = rows.get_mut(row) {
            let mut bits = [0; 2];
            for (half, out) in outs.as_chunks_mut::<8>().0.iter_mut().enumerate() {
                prefetch(out);
                let (words, slots) = &ring[row % RING][half];
                let quarters = std::ptr::from_ref(slots).cast::<__m256i>();
                // SAFETY: the vector is two quarters of slots, which were masked below.
                let (low, high) = unsafe {
                    (
                        edge_pairs(lookup, quarters),
                        edge_pairs(lookup, quarters.add(1)),
                    )
                };
                let pairs = _mm512_inserti64x4::<1>(_mm512_castsi256_si512(low), high);
                let left = _mm512_castsi512_pd(_mm512_mask_mov_epi32(two_52, 0x5555, pairs));
                let right =
                    _mm512_castsi512_pd(_mm512_mask_shuffle_epi32::<0xf5>(two_52, 0x5555, pairs));
                let u = _mm512_castsi512_pd(_mm512_or_si512(_mm512_srli_epi64::<12>(*words), one));
                let u = _mm512_sub_pd(u, _mm512_castsi512_pd(one));
                let within = _mm512_mul_pd(u, _mm512_sub_pd(right, left));
                let position = _mm512_add_pd(_mm512_add_pd(left, first), within);
                let draws = _mm512_add_pd(shift, _mm512_mul_pd(scale, position));
                // SAFETY: `out` holds 8 doubles.
                unsafe { _mm512_storeu_pd(out.as_mut_ptr(), draws) };
                bits[half] = _mm512_cmpge_epu64_mask(*slots, rectangles);
            }
            slow[row % ROWS] = bits;
        }
        if step < rows.len() {
            for (half, stored) in ring[step % RING].iter_mut().enumerate() {
                let [s0, s1, s2, s3] = [
                    state[0][half],
                    state[1][half],
                    state[2][half],
                    state[3][half],
                ];
                let words = _mm512_add_epi64(_mm512_rol_epi64::<23>(_mm512_add_epi64(s0, s3)), s0);
                let xor3 = |a, b, c| _mm512_ternarylogic_epi64::<0x96>(a, b, c);
                state[0][half] = xor3(s0, s1, s3);
                state[1][half] = xor3(s0, s1, s2);
                state[2][half] = xor3(s0, s2, _mm512_slli_epi64::<17>(s1));
                state[3][half] = _mm512_rol_epi64::<45>(_mm512_xor_si512(s1, s3));
                *stored = (words, _mm512_and_si512(words, mask));
            }
        }
    }
    // SAFETY: as at the start.
    lanes.state = unsafe { transmute::<[[__m512i; 2]; 4], [[u64; LANES]; 4]>(state) };
    slow
}

/// Four lanes at a time down all the rows, since sixteen would fill every register.
#[target_feature(enable = "avx2")]
pub fn fill_avx2(lookup: &Lookup, lanes: &mut Lanes, rows: &mut [[f64; LANES]]) -> SlowBits {
    let integers = |value: u64| _mm256_set1_epi64x(value as i64);
    let (mask, last) = (
        integers(lookup.mask()),
        _mm256_set1_epi64x(lookup.rectangles as i64 - 1),
    );
    let (two_52, one) = (integers(TWO_52.to_bits()), integers(ONE));
    let first = _mm256_set1_pd(lookup.first - TWO_52);
    let (scale, shift) = (_mm256_set1_pd(lookup.scale), _mm256_set1_pd(lookup.shift));
    // SAFETY: both are 512 bytes in which any bits are valid.
    let mut state: [[__m256i; 4]; 4] = unsafe { transmute(lanes.state) };
    let (mut ring, mut slow) = ([(integers(0), integers(0)); RING], [[0; 2]; ROWS]);

    for quarter in 0..4 {
        let [mut s0, mut s1, mut s2, mut s3] = state.map(|word| word[quarter]);
        for step in 0..rows.len() + LEAD {
            let row = step.wrapping_sub(LEAD);
            if let Some(outs) = rows.get_mut(row) {
                let out = &mut outs.as_chunks_mut::<4>().0[quarter];
                prefetch(out);
                let (words, slots) = &ring[row % RING];
                // SAFETY: the slots were masked below.
                let pairs = unsafe { edge_pairs(lookup, slots) };
                let left = _mm256_castsi256_pd(_mm256_blend_epi32::<0x55>(two_52, pairs));
                let right =
                    _mm256_castsi256_pd(_mm256_or_si256(two_52, _mm256_srli_epi64::<32>(pairs)));
                let u = _mm256_castsi256_pd(_mm256_or_si256(_mm256_srli_epi64::<12>(*words), one));
                let u = _mm256_sub_pd(u, _mm256_castsi256_pd(one));
                let within = _mm256_mul_pd(u, _mm256_sub_pd(right, left));
                let position = _mm256_add_pd(_mm256_add_pd(left, first), within);
                let draws = _mm256_add_pd(shift, _mm256_mul_pd(scale, position));
                // SAFETY: `out` holds 4 doubles.
                unsafe { _mm256_storeu_pd(out.as_mut_ptr(), draws) };
                let void =
                    _mm256_movemask_pd(_mm256_castsi256_pd(_mm256_cmpgt_epi64(*slots, last)));
                slow[row % ROWS][quarter / 2] |= (void as u8) << (4 * (quarter % 2));
            }
            if step < rows.len() {
                let sum = _mm256_add_epi64(s0, s3);
                let rotated =
                    _mm256_or_si256(_mm256_slli_epi64::<23>(sum), _mm256_srli_epi64::<41>(sum));
                let words = _mm256_add_epi64(rotated, s0);
                let shifted = _mm256_slli_epi64::<17>(s1);
                (s2, s3) = (_mm256_xor_si256(s2, s0), _mm256_xor_si256(s3, s1));
                (s1, s0) = (_mm256_xor_si256(s1, s2), _mm256_xor_si256(s0, s3));
                s2 = _mm256_xor_si256(s2, shifted);
                s3 = _mm256_or_si256(_mm256_slli_epi64::<45>(s3), _mm256_srli_epi64::<19>(s3));
                ring[step % RING] = (words, _mm256_and_si256(words, mask));
            }
        }
        for (word, value) in state.iter_mut().zip([s0, s1, s2, s3]) {
            word[quarter] = value;
        }
    }
    // SAFETY: as at the start.
    lanes.state = unsafe { transmute::<[[__m256i; 4]; 4], [[u64; LANES]; 4]>(state) };
    slow
}
