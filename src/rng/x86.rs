//! The vector kernel's generators, for AVX2 and AVX-512.

use std::arch::x86_64::*;
use std::mem::transmute;

use super::{LANES, Lanes};

#[target_feature(enable = "avx512f")]
pub fn words_avx512(lanes: &mut Lanes, rows: &mut [[u64; LANES]]) {
    lanes.fill_portably(rows);
}

#[inline]
#[target_feature(enable = "avx2")]
fn step([a, b, c]: &mut [__m256i; 3], counter: __m256i) -> __m256i {
    // A rotation by 24 bits moves whole bytes.
    let turn = _mm_setr_epi8(5, 6, 7, 0, 1, 2, 3, 4, 13, 14, 15, 8, 9, 10, 11, 12);
    let words = _mm256_add_epi64(_mm256_add_epi64(*a, *b), counter);
    *a = _mm256_xor_si256(*b, _mm256_srli_epi64::<11>(*b));
    *b = _mm256_add_epi64(*c, _mm256_slli_epi64::<3>(*c));
    *c = _mm256_add_epi64(_mm256_shuffle_epi8(*c, _mm256_set_m128i(turn, turn)), words);
    words
}

/// Eight lanes at a time down all the rows, since sixteen would fill every register.
#[target_feature(enable = "avx2")]
pub fn words_avx2(lanes: &mut Lanes, rows: &mut [[u64; LANES]]) {
    // SAFETY: both are 384 bytes in which any bits are valid.
    let mut state: [[__m256i; 4]; 3] = unsafe { transmute(lanes.state) };
    for half in 0..2 {
        let mut quarters = [2 * half, 2 * half + 1].map(|quarter| state.map(|word| word[quarter]));
        let mut counter = _mm256_set1_epi64x(lanes.counter.cast_signed());
        for row in rows.iter_mut() {
            let words = [
                step(&mut quarters[0], counter),
                step(&mut quarters[1], counter),
            ];
            counter = _mm256_add_epi64(counter, _mm256_set1_epi64x(1));
            // SAFETY: both are 64 bytes in which any bits are valid.
            row.as_chunks_mut().0[half] = unsafe { transmute::<[__m256i; 2], [u64; 8]>(words) };
        }
        for (index, word) in state.iter_mut().enumerate() {
            word.as_chunks_mut().0[half] = [quarters[0][index], quarters[1][index]];
        }
    }
    // SAFETY: as at the start.
    lanes.state = unsafe { transmute::<[[__m256i; 4]; 3], [[u64; LANES]; 3]>(state) };
    lanes.counter += rows.len() as u64;
}
