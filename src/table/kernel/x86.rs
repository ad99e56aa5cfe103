//! The AVX2 forms, which AVX-512 uses too.
//!
//! The look-up reads each slot back from memory, and both its edges with one load. Gather
//! instructions are slower, by three times on the many processors whose microcode guards them.

use std::arch::asm;
use std::arch::x86_64::*;

use super::{BLOCK, GROUP, HALF_WORD, Lookup, ONE, SlowBits};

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
        let mut right = _mm256_unpackhi_pd(even, odd);
        // This does nothing, but stops the compiler choosing a slow horizontal subtraction.
        asm!("/* {} */", inout(ymm_reg) right, options(pure, nomem, nostack, preserves_flags));
        (left, _mm256_sub_pd(left, right))
    }
}

/// The differences of eight slots, narrowed to their signs. Each half of the vector has two of
/// `first` and then two of `second`.
#[inline]
#[target_feature(enable = "avx2")]
fn signs(first: __m256d, second: __m256d) -> __m256i {
    _mm256_packs_epi32(_mm256_castpd_si256(first), _mm256_castpd_si256(second))
}

/// A bit for each of 32 slots whose edges do not increase.
#[inline]
#[target_feature(enable = "avx2")]
fn slow_bits([a, b, c, d]: [__m256i; 4]) -> u32 {
    let bytes = _mm256_packs_epi16(_mm256_packs_epi32(a, b), _mm256_packs_epi32(c, d));
    // Packing keeps the halves of a vector apart, so their pairs of slots are dealt back in turn.
    let turns = _mm_setr_epi8(0, 1, 8, 9, 2, 3, 10, 11, 4, 5, 12, 13, 6, 7, 14, 15);
    let in_order = _mm256_shuffle_epi8(
        _mm256_permute4x64_epi64::<0b11_01_10_00>(bytes),
        _mm256_set_m128i(turns, turns),
    );
    !_mm256_movemask_epi8(in_order).cast_unsigned()
}

/// With `PREFETCH`, waiting for the next block's memory overlaps this one's arithmetic. Intel's
/// servers gain by that, and AMD's processors without AVX-512 lose.
#[target_feature(enable = "avx2")]
pub fn doubles_avx2<const PREFETCH: bool>(
    lookup: Lookup,
    words: &[u64],
    draws: &mut [f64],
) -> SlowBits {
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
    let groups = (words.as_chunks::<GROUP>().0.iter()).zip(draws.as_chunks_mut::<GROUP>().0);
    for ((words, draws), bits) in groups.zip(&mut slow) {
        let (words, draws) = (words.as_chunks().0, draws.as_chunks_mut().0);
        let mut eights = [_mm256_setzero_si256(); 4];
        for (at, eight) in [0, 2, 4, 6].into_iter().zip(&mut eights) {
            if PREFETCH {
                _mm_prefetch::<_MM_HINT_T1>(draws[at].as_ptr().wrapping_add(BLOCK).cast());
            }
            *eight = signs(
                quarter(&words[at], &mut draws[at]),
                quarter(&words[at + 1], &mut draws[at + 1]),
            );
        }
        *bits = slow_bits(eights).to_le_bytes();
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
    let groups =
        (words.as_chunks::<{ GROUP / 2 }>().0.iter()).zip(draws.as_chunks_mut::<GROUP>().0);
    for ((words, draws), bits) in groups.zip(&mut slow) {
        let (words, draws) = (words.as_chunks().0, draws.as_chunks_mut::<8>().0);
        let mut eights = [_mm256_setzero_si256(); 4];
        for (at, eight) in eights.iter_mut().enumerate() {
            let (low, high) = (quarter(&words[2 * at]), quarter(&words[2 * at + 1]));
            let rounded = _mm256_set_m128(high.0, low.0);
            let rounded = _mm256_min_ps(last, _mm256_max_ps(first, rounded));
            // SAFETY: the array holds eight singles.
            unsafe { _mm256_storeu_ps(draws[at].as_mut_ptr(), rounded) };
            *eight = signs(low.1, high.1);
        }
        *bits = slow_bits(eights).to_le_bytes();
    }
    slow
}
