//! Keys, and the streams that they open.
//!
//! A stream is ChaCha8 under (key, index). It only seeds the faster generators that do the
//! work, so that their states are unrelated however close two keys or indices are.
#![allow(unsafe_code)]

mod lanes;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use lanes::{LANES, Lanes};
use rand::rngs::ChaCha8Rng;
use rand::{Rng, SeedableRng};

/// The one-lane generator.
pub type Scalar = rand::rngs::Xoshiro256PlusPlus;

/// Stream indices with this bit make the keys of children.
const CHILDREN: u64 = 1 << 63;

/// The 256 bits from which all of a sampler's randomness follows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Key(pub [u8; 32]);

impl Key {
    /// Expands a small seed.
    pub fn from_seed(seed: u64) -> Self {
        Self::from_rng(&mut ChaCha8Rng::seed_from_u64(seed))
    }

    /// Draws a key from another generator.
    pub fn from_rng(rng: &mut impl Rng) -> Self {
        let mut bytes = [0; 32];
        rng.fill_bytes(&mut bytes);
        Self(bytes)
    }

    fn stream(&self, index: u64) -> ChaCha8Rng {
        let mut stream = ChaCha8Rng::from_seed(self.0);
        stream.set_stream(index);
        stream
    }

    pub(crate) fn child(&self, index: u64) -> Self {
        Self::from_rng(&mut self.stream(CHILDREN | index))
    }

    pub(crate) fn scalar(&self, index: u64) -> Scalar {
        Scalar::from_rng(&mut self.stream(index))
    }

    /// Those of `chunk`.
    #[inline]
    pub(crate) fn lanes(&self, index: u64) -> Lanes {
        Lanes::from_rng(&mut self.stream(index))
    }

    /// The generators of one chunk: lanes for its fast draws, a scalar one for its slow draws.
    pub(crate) fn chunk(&self, index: u64) -> (Lanes, Scalar) {
        let mut stream = self.stream(index);
        (Lanes::from_rng(&mut stream), Scalar::from_rng(&mut stream))
    }
}

/// Uniform on [0, 1), in steps of 2^-53.
#[inline]
pub fn uniform(rng: &mut impl Rng) -> f64 {
    uniform_of(rng.next_u64())
}

#[inline(always)]
pub fn uniform_of(word: u64) -> f64 {
    (word >> 11) as f64 * (0.5 * f64::EPSILON)
}

/// Uniform on (0, 1], so that its logarithm is finite.
#[inline]
pub fn positive_uniform(rng: &mut impl Rng) -> f64 {
    1.0 - uniform(rng)
}
