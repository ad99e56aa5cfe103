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
fn step([s0, s1, s2, s3]: &mut [__m256i; 4]) -> __m256i {
    let sum = _mm256_add_epi64(*s0, *s3);
    let rotated = _mm256_or_si256(_mm256_slli_epi64::<23>(sum), _mm256_srli_epi64::<41>(sum));
    let words = _mm256_add_epi64(rotated, *s0);
    let shifted = _mm256_slli_epi64::<17>(*s1);
    (*s2, *s3) = (_mm256_xor_si256(*s2, *s0), _mm256_xor_si256(*s3, *s1));
    (*s1, *s0) = (_mm256_xor_si256(*s1, *s2), _mm256_xor_si256(*s0, *s3));
    *s2 = _mm256_xor_si256(*s2, shifted);
    *s3 = _mm256_or_si256(_mm256_slli_epi64::<45>(*s3), _mm256_srli_epi64::<19>(*s3));
    words
}

/// Eight lanes at a time down all the rows, since sixteen would fill every register.
#[target_feature(enable = "avx2")]
pub fn words_avx2(lanes: &mut Lanes, rows: &mut [[u64; LANES]]) {
    // SAFETY: both are 512 bytes in which any bits are valid.
    let mut state: [[__m256i; 4]; 4] = unsafe { transmute(lanes.state) };
    for half in 0..2 {
        let mut quarters = [2 * half, 2 * half + 1].map(|quarter| state.map(|word| word[quarter]));
        for row in rows.iter_mut() {
            let words = [step(&mut quarters[0]), step(&mut quarters[1])];
            // SAFETY: both are 64 bytes in which any bits are valid.
            row.as_chunks_mut().0[half] = unsafe { transmute::<[__m256i; 2], [u64; 8]>(words) };
        }
        for (index, word) in state.iter_mut().enumerate() {
            word.as_chunks_mut().0[half] = [quarters[0][index], quarters[1][index]];
        }
    }
    // SAFETY: as at the start.
    lanes.state = unsafe { transmute::<[[__m256i; 4]; 4], [[u64; LANES]; 4]>(state) };
}
