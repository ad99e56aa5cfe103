//! Where to look for the support, when the density is zero at the first point tried.

use crate::math::exp;
use crate::target::Domain;

/// Distances run from 2^-OCTAVES to 2^OCTAVES, nearest to one first.
const OCTAVES: u32 = 36;
const PER_OCTAVE: u32 = 5;
const PER_PASS: u32 = PER_OCTAVE * (2 * OCTAVES + 1);
/// Each pass falls between the points of the earlier ones.
pub const PASSES: u32 = 32;

/// 0, 1/2, 1/4, 3/4, 1/8, ...
fn van_der_corput(index: u32) -> f64 {
    f64::from(index.reverse_bits()) / (1u64 << 32) as f64
}

/// The next point of the scan, from around `start`, from each end, and evenly between the ends.
pub fn next(progress: &mut u32, passes: u32, start: f64, (lower, upper): Domain) -> Option<f64> {
    while *progress < passes * PER_PASS {
        let index = *progress;
        *progress += 1;
        let rank = f64::from((index % PER_PASS / PER_OCTAVE).div_ceil(2));
        let octave = if index % PER_PASS / PER_OCTAVE % 2 == 1 {
            rank
        } else {
            -rank
        };
        let distance = exp(std::f64::consts::LN_2 * (octave + van_der_corput(index / PER_PASS)));
        let fraction = van_der_corput(index / PER_OCTAVE + 1);
        let t = match index % PER_OCTAVE {
            0 => start + distance,
            1 => start - distance,
            2 => lower + distance,
            3 => upper - distance,
            _ => lower * (1.0 - fraction) + upper * fraction,
        };
        if lower < t && t < upper && t != start {
            return Some(t);
        }
    }
    None
}
