//! From an accurate CDF to cells in x, each with a ramp for the CDF and one for its inverse.
//! Nothing here calls the density.

use super::polynomial::Ramp;
use crate::error::Result;
use crate::math::clamp;
use crate::target::Oracle;

/// Chebyshev's points on [0, 1]. A ramp goes through every other one, and is tested at the rest.
const PLACES: [f64; 11] = [
    0.0, 0.024_472, 0.095_492, 0.206_107, 0.345_492, 0.5, 0.654_508, 0.793_893, 0.904_508,
    0.975_528, 1.0,
];
/// The error allowed in u. In a tail it is a share of the tail, down to the least.
const MOST_ERROR: f64 = 2e-11;
const OF_TAIL: f64 = 1e-4;
const LEAST_ERROR: f64 = 1e-14;

#[derive(Default)]
pub struct Ramps {
    pub x: Vec<f64>,
    pub u: Vec<f64>,
    pub forward: Vec<Ramp>,
    pub inverse: Vec<Ramp>,
}

impl Ramps {
    /// `joins` increase, from where `cdf` is 0 to where it is 1. It is smooth between them.
    pub fn new(joins: &[f64], cdf: impl Fn(f64) -> f64, oracle: &mut Oracle) -> Result<Self> {
        let mut ramps = Self {
            x: vec![joins[0]],
            u: vec![0.0],
            ..Self::default()
        };
        let (last, mut ahead) = (joins[joins.len() - 1], joins[1..].to_vec());
        ahead.reverse();
        while let Some(&right) = ahead.last() {
            oracle.tick(PLACES.len())?;
            let (left, below) = (ramps.x[ramps.forward.len()], ramps.u[ramps.forward.len()]);
            let above = if right == last {
                1.0
            } else {
                clamp(cdf(right), below, 1.0)
            };
            let allowed = clamp(OF_TAIL * below.min(1.0 - above), LEAST_ERROR, MOST_ERROR);
            let middle = left.midpoint(right);
            let is_final = above - below <= allowed || !(left < middle && middle < right);
            let fitted = match is_final {
                true => Some([Ramp::STRAIGHT; 2]),
                false => fit(
                    (left, right),
                    |x| (cdf(x) - below) / (above - below),
                    allowed / (above - below),
                ),
            };
            let Some([forward, inverse]) = fitted else {
                ahead.push(middle);
                continue;
            };
            ramps.x.extend(ahead.pop());
            ramps.u.push(above);
            ramps.forward.push(forward);
            ramps.inverse.push(inverse);
        }
        Ok(ramps)
    }
}

/// The two ramps of a cell, if both give the `share` of its mass to within what is `allowed`.
fn fit((left, right): (f64, f64), share: impl Fn(f64) -> f64, allowed: f64) -> Option<[Ramp; 2]> {
    let (width, mut places, mut shares) = (right - left, PLACES, PLACES);
    for i in 1..PLACES.len() - 1 {
        let x = left + width * PLACES[i];
        (places[i], shares[i]) = ((x - left) / width, share(x));
    }
    let even = |all: [f64; 11]| std::array::from_fn(|i| all[2 * i]);
    let forward = Ramp::through(&even(places), even(shares))?;
    let inverse = Ramp::through(&even(shares), even(places))?;
    let is_close = |i: usize| {
        let there_and_back = forward.at(inverse.at(shares[i]));
        (forward.at(places[i]) - shares[i]).abs() <= allowed
            && (there_and_back - shares[i]).abs() <= allowed
    };
    // Points that have rounded together test nothing.
    (places.is_sorted_by(|a, b| a < b) && (1..PLACES.len()).step_by(2).all(is_close))
        .then_some([forward, inverse])
}
