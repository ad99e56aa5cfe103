//! The AVX2 form, which AVX-512 uses too.
//!
//! The look-up reads each slot back from memory, and both its edges with one load. Gather
//! instructions are slower, by three times on the many processors whose microcode guards them.

use std::arch::x86_64::*;

use super::{BLOCK, Lookup, ONE, SlowBits};

#[target_feature(enable = "avx2")]
pub fn look_up_avx2(lookup: &Lookup, words: &[u64], draws: &mut [f64]) -> SlowBits {
    let (mask, edges) = (lookup.mask() as usize, lookup.edges.as_ptr());
    let (scale, shift) = (_mm256_set1_pd(lookup.scale), _mm256_set1_pd(lookup.shift));
    let one = _mm256_set1_epi64x(ONE as i64);
    let quarter = |words: &[u64; 4], draws: &mut [f64; 4]| {
        // SAFETY: a masked word is the index of an edge that has another after it, and both arrays
        // hold four elements. A volatile read stops the compiler extracting slots from a vector.
        unsafe {
            let pair = |index: usize| {
                let low_bits = words.as_ptr().add(index).cast::<u16>().read_volatile();
                edges.add(usize::from(low_bits) & mask)
            };
            let even = _mm256_loadu2_m128d(pair(2), pair(0));
            let odd = _mm256_loadu2_m128d(pair(3), pair(1));
            let (left, right) = (_mm256_unpacklo_pd(even, odd), _mm256_unpackhi_pd(even, odd));
            let bits = _mm256_srli_epi64::<12>(_mm256_loadu_si256(words.as_ptr().cast()));
            let u = _mm256_castsi256_pd(_mm256_or_si256(bits, one));
            let u = _mm256_sub_pd(u, _mm256_castsi256_pd(one));
            let position = _mm256_add_pd(left, _mm256_mul_pd(u, _mm256_sub_pd(right, left)));
            let values = _mm256_add_pd(shift, _mm256_mul_pd(scale, position));
            _mm256_storeu_pd(draws.as_mut_ptr(), values);
            _mm256_movemask_pd(_mm256_cmp_pd::<_CMP_LE_OQ>(right, left)) as u8
        }
    };
    let mut slow = SlowBits::default();
    let eights = words
        .as_chunks::<8>()
        .0
        .iter()
        .zip(draws.as_chunks_mut::<8>().0);
    for ((words, draws), bits) in eights.zip(slow.as_flattened_mut()) {
        // Waiting for the next block's memory then overlaps this one's arithmetic.
        _mm_prefetch::<_MM_HINT_T1>(draws.as_ptr().wrapping_add(BLOCK).cast());
        let (words, draws) = (words.as_chunks().0, draws.as_chunks_mut().0);
        *bits = quarter(&words[0], &mut draws[0]) | quarter(&words[1], &mut draws[1]) << 4;
    }
    slow
}
