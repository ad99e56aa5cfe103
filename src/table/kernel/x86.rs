//! The AVX2 forms, which AVX-512 uses too.
//!
//! The look-up reads each slot back from memory, and both its edges with one load. Gather
//! instructions are slower, by three times on the many processors whose microcode guards them.

use std::arch::x86_64::*;

use super::{BLOCK, HALF_WORD, Lookup, ONE, SlowBits};

/// The left edges of four slots, and those less the right ones. The slots are the low bits of four
/// numbers that are `STRIDE` times two bytes apart.
///
/// # Safety
///
/// Those numbers can be read, and a slot under `mask` has two `edges`.
#[inline]
#[target_feature(enable = "avx2")]
unsafe fn slots<const STRIDE: usize>(
    edges: *const f64,
    mask: usize,
    low_bits: *const u16,
) -> (__m256d, __m256d) {
    // SAFETY: the caller's. A volatile read stops the compiler extracting slots from a vector.
    unsafe {
        let pair = |index: usize| {
            edges.add(usize::from(low_bits.add(STRIDE * index).read_volatile()) & mask)
        };
        let even = _mm256_loadu2_m128d(pair(2), pair(0));
        let odd = _mm256_loadu2_m128d(pair(3), pair(1));
        let left = _mm256_unpacklo_pd(even, odd);
        (left, _mm256_sub_pd(left, _mm256_unpackhi_pd(even, odd)))
    }
}

/// A bit for each of eight slots whose edges do not increase, from the signs of their differences.
#[inline]
#[target_feature(enable = "avx2")]
fn slow_bits(first: __m256d, second: __m256d) -> u8 {
    let signs =
        _mm256_shuffle_ps::<0b11_01_11_01>(_mm256_castpd_ps(first), _mm256_castpd_ps(second));
    let in_order = _mm256_permute4x64_pd::<0b11_01_10_00>(_mm256_castps_pd(signs));
    !(_mm256_movemask_ps(_mm256_castpd_ps(in_order)) as u8)
}

#[target_feature(enable = "avx2")]
pub fn doubles_avx2(lookup: Lookup, words: &[u64], draws: &mut [f64]) -> SlowBits {
    let (mask, edges) = (lookup.mask() as usize, lookup.edges.as_ptr());
    let one = _mm256_set1_epi64x(ONE as i64);
    // SAFETY: a masked word is the index of an edge that has another after it, and both arrays hold
    // four elements.
    let quarter = |words: &[u64; 4], draws: &mut [f64; 4]| unsafe {
        let (left, back) = slots::<4>(edges, mask, words.as_ptr().cast());
        let bits = _mm256_srli_epi64::<12>(_mm256_loadu_si256(words.as_ptr().cast()));
        let u = _mm256_castsi256_pd(_mm256_or_si256(bits, one));
        let u = _mm256_sub_pd(u, _mm256_castsi256_pd(one));
        _mm256_storeu_pd(
            draws.as_mut_ptr(),
            _mm256_sub_pd(left, _mm256_mul_pd(u, back)),
        );
        back
    };
    let mut slow = SlowBits::default();
    let rows = words
        .as_chunks::<16>()
        .0
        .iter()
        .zip(draws.as_chunks_mut::<16>().0);
    for ((words, draws), bits) in rows.zip(&mut slow) {
        // Waiting for the next block's memory then overlaps this one's arithmetic.
        _mm_prefetch::<_MM_HINT_T1>(draws.as_ptr().wrapping_add(BLOCK).cast());
        _mm_prefetch::<_MM_HINT_T1>(draws.as_ptr().wrapping_add(BLOCK + 8).cast());
        let (words, draws) = (words.as_chunks().0, draws.as_chunks_mut().0);
        bits[0] = slow_bits(
            quarter(&words[0], &mut draws[0]),
            quarter(&words[1], &mut draws[1]),
        );
        bits[1] = slow_bits(
            quarter(&words[2], &mut draws[2]),
            quarter(&words[3], &mut draws[3]),
        );
    }
    slow
}

#[target_feature(enable = "avx2")]
pub fn singles_avx2(
    lookup: Lookup,
    words: &[u64],
    draws: &mut [f32],
    (first, last): (f32, f32),
) -> SlowBits {
    let (mask, edges) = (lookup.mask() as usize, lookup.edges.as_ptr());
    let (unit, half) = (_mm256_set1_pd(HALF_WORD), _mm256_set1_pd(0.5));
    let (first, last) = (_mm256_set1_ps(first), _mm256_set1_ps(last));
    // SAFETY: as for doubles. Two words are four halves, the low one first.
    let quarter = |words: &[u64; 2]| unsafe {
        let (left, back) = slots::<2>(edges, mask, words.as_ptr().cast());
        let signed = _mm256_cvtepi32_pd(_mm_loadu_si128(words.as_ptr().cast()));
        let u = _mm256_add_pd(_mm256_mul_pd(signed, unit), half);
        (
            _mm256_cvtpd_ps(_mm256_sub_pd(left, _mm256_mul_pd(u, back))),
            back,
        )
    };
    let mut slow = SlowBits::default();
    let eights = words
        .as_chunks::<4>()
        .0
        .iter()
        .zip(draws.as_chunks_mut::<8>().0);
    for ((words, draws), bits) in eights.zip(slow.as_flattened_mut()) {
        let words = words.as_chunks().0;
        let (low, high) = (quarter(&words[0]), quarter(&words[1]));
        let rounded = _mm256_min_ps(last, _mm256_max_ps(first, _mm256_set_m128(high.0, low.0)));
        // SAFETY: the array holds eight singles.
        unsafe { _mm256_storeu_ps(draws.as_mut_ptr(), rounded) };
        *bits = slow_bits(low.1, high.1);
    }
    slow
}
