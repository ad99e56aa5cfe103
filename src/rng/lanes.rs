//! Sixteen SFC64 generators side by side. The count is fixed, not the CPU's vector width,
//! so that every CPU gives the same words.

use rand::Rng;

use crate::simd::{Instructions, Level};

/// Two registers of the widest vectors, so that one generator's latency hides behind the other's.
pub const LANES: usize = 16;

#[derive(Debug, Clone, PartialEq)]
#[repr(align(64))]
pub struct Lanes {
    /// `state[word][lane]`.
    pub state: [[u64; LANES]; 3],
    /// The rows made so far. Each step adds it in, so no state is bad and no cycle is under 2^64.
    pub counter: u64,
}

impl Lanes {
    /// A step is one-to-one, so two lanes ever meet with probability 2^-192.
    pub fn from_rng(rng: &mut impl Rng) -> Self {
        let (mut bytes, mut state) = ([0; 3 * LANES * 8], [[0; LANES]; 3]);
        rng.fill_bytes(&mut bytes);
        for (word, bytes) in state.as_flattened_mut().iter_mut().zip(bytes.as_chunks().0) {
            *word = u64::from_le_bytes(*bytes);
        }
        Self { state, counter: 0 }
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
        let [a, b, c] = &mut self.state;
        let mut words = [0; LANES];
        for i in 0..LANES {
            words[i] = a[i].wrapping_add(b[i]).wrapping_add(self.counter);
            a[i] = b[i] ^ b[i] >> 11;
            b[i] = c[i].wrapping_add(c[i] << 3);
            c[i] = c[i].rotate_left(24).wrapping_add(words[i]);
        }
        self.counter += 1;
        words
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;
    use crate::rng::Key;

    /// Words 9, 99 and 999 of `numpy.random.SFC64` from the state (1, 2, 3, 1).
    #[test]
    fn each_lane_is_numpys_sfc64_at_every_level() {
        let expected = [0xb5194775ed0773c4, 0x9194199ca0671fa1, 0xb4f775bda8a5cc02];
        for level in Level::available() {
            for lane in 0..LANES {
                let mut lanes = Key::from_seed(1).lanes(0);
                for (word, value) in lanes.state.iter_mut().zip([1, 2, 3]) {
                    word[lane] = value;
                }
                lanes.counter = 1;
                let mut rows = [[0; LANES]; 1000];
                for part in rows.chunks_mut(37) {
                    lanes.fill(level, part);
                }
                assert_eq!([9, 99, 999].map(|row| rows[row][lane]), expected);
            }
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
