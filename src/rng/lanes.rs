//! Sixteen xoshiro256++ generators side by side. The count is fixed, not the CPU's vector width,
//! so that every CPU gives the same words.

use rand::Rng;

use crate::simd::{Instructions, Level};

/// Two registers of the widest vectors, so that one generator's latency hides behind the other's.
pub const LANES: usize = 16;

/// `state[word][lane]`.
#[derive(Debug, Clone, PartialEq)]
#[repr(align(64))]
pub struct Lanes {
    pub state: [[u64; LANES]; 4],
}

impl Lanes {
    /// A lane is all zero, the one bad state, with probability 2^-256.
    pub fn from_rng(rng: &mut impl Rng) -> Self {
        let (mut bytes, mut state) = ([0; 4 * LANES * 8], [[0; LANES]; 4]);
        rng.fill_bytes(&mut bytes);
        for (word, bytes) in state.as_flattened_mut().iter_mut().zip(bytes.as_chunks().0) {
            *word = u64::from_le_bytes(*bytes);
        }
        Self { state }
    }

    /// Gives each row the `next_words`.
    #[inline]
    pub fn fill(&mut self, level: Level, rows: &mut [[u64; LANES]]) {
        match level.instructions() {
            Instructions::Portable => self.fill_portably(rows),
            // SAFETY: a `Level` holds only instructions that were detected.
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 => unsafe { super::x86::words_avx2(self, rows) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512 => unsafe { super::x86::words_avx512(self, rows) },
        }
    }

    #[inline(always)]
    pub(super) fn fill_portably(&mut self, rows: &mut [[u64; LANES]]) {
        let mut local = self.clone();
        for row in rows {
            *row = local.next_words();
        }
        *self = local;
    }

    #[inline(always)]
    pub fn next_words(&mut self) -> [u64; LANES] {
        let [s0, s1, s2, s3] = &mut self.state;
        let mut words = [0; LANES];
        for i in 0..LANES {
            words[i] = s0[i]
                .wrapping_add(s3[i])
                .rotate_left(23)
                .wrapping_add(s0[i]);
            let shifted = s1[i] << 17;
            s2[i] ^= s0[i];
            s3[i] ^= s1[i];
            s1[i] ^= s2[i];
            s0[i] ^= s3[i];
            s2[i] ^= shifted;
            s3[i] = s3[i].rotate_left(45);
        }
        words
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use rand::SeedableRng;

    use super::*;
    use crate::rng::{Key, Scalar};

    #[test]
    fn each_lane_is_rands_xoshiro() {
        let (mut lanes, _) = Key::from_seed(1).chunk(0);
        let mut references: [Scalar; LANES] = std::array::from_fn(|lane| {
            Scalar::from_seed(std::array::from_fn(|byte| {
                lanes.state[byte / 8][lane].to_le_bytes()[byte % 8]
            }))
        });
        for _ in 0..1000 {
            assert_eq!(lanes.next_words(), references.each_mut().map(Rng::next_u64));
        }
    }

    #[test]
    fn lanes_chunks_and_children_share_no_word() {
        let parent = Key::from_seed(2);
        let mut seen = HashSet::new();
        for key in [parent, parent.child(0), parent.child(1)] {
            for index in 0..50 {
                let (mut lanes, mut scalar) = key.chunk(index);
                for _ in 0..20 {
                    assert!(seen.insert(scalar.next_u64()));
                    assert!(lanes.next_words().iter().all(|&word| seen.insert(word)));
                }
            }
        }
    }
}
