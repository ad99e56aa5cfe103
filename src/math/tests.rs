//! Each function against the `libm` crate's, which is within one unit in the last place, as it is
//! compiled for every vector level.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, RngExt, SeedableRng};

use super::*;
use crate::simd::Level;

/// Doubles of every size and sign, subnormals included, and more of them near 0, 1 and the ends of
/// the exponential's range.
fn arguments() -> Vec<f64> {
    let rng = &mut Xoshiro256PlusPlus::seed_from_u64(1);
    let mut all = vec![0.0, 1.0, 5e-324, f64::MIN_POSITIVE, f64::MAX, f64::INFINITY];
    all.push(f64::NAN);
    for _ in 0..40_000 {
        let small = 10f64.powf(rng.random_range(-17.0..0.0));
        all.extend([
            f64::from_bits(rng.next_u64()),
            f64::from_bits(rng.next_u64() >> rng.random_range(12..64)),
            rng.random_range(0.0..3.0),
            rng.random_range(0.0..750.0),
            small,
            1.0 + small,
            1.0 - small,
        ]);
    }
    all.iter().flat_map(|&x| [x, -x]).collect()
}

fn ulps_between(ours: f64, reference: f64) -> f64 {
    if ours == reference || ours.is_nan() && reference.is_nan() {
        return 0.0;
    }
    (ours - reference).abs() / (reference.abs() - reference.abs().next_down())
}

#[track_caller]
fn assert_within(ulps: f64, ours: impl Fn(f64) -> f64 + Copy, reference: impl Fn(f64) -> f64) {
    let arguments = arguments();
    for level in Level::available() {
        let mut results = arguments.clone();
        level.map(&mut results, ours);
        for (&x, result) in arguments.iter().zip(results) {
            let error = ulps_between(result, reference(x));
            assert!(error <= ulps, "{error} ulps at {x:e}, {level:?}");
            assert_eq!(ulps_between(result, ours(x)), 0.0, "at {x:e}, {level:?}");
        }
    }
}

#[test]
fn the_logarithms_are_within_two_ulps() {
    assert_within(1.0, ln, libm::log);
    assert_within(2.0, ln_1p, libm::log1p);
    let normal = |x: f64| min(max(x.abs(), f64::MIN_POSITIVE), f64::MAX);
    assert_within(0.0, |x| ln_of_normal(normal(x)), |x| ln(normal(x)));
}

#[test]
fn the_exponentials_are_within_three_ulps() {
    assert_within(2.0, exp, libm::exp);
    let saturating = |y| libm::expm1(if y > EXP_LIMIT { f64::INFINITY } else { y });
    assert_within(3.0, exp_m1, saturating);
    let half = libm::exp(600.0);
    assert!(ulps_between(scaled_exp(1e-300, 1200.0), 1e-300 * half * half) <= 4.0);
}

#[test]
fn ratios_and_hypotenuses_span_all_doubles() {
    for other in [5e-324, 3e-200, 0.7, 1e155, f64::MAX] {
        let reference = |x: f64| match x / other {
            0.5..2.0 => libm::log1p((x - other) / other),
            ratio if ratio.is_normal() => libm::log(ratio),
            _ => libm::log(x) - libm::log(other),
        };
        assert_within(4.0, |x| ln_ratio(x.abs(), other), |x| reference(x.abs()));
        assert_within(2.0, |x| hypot(x, other), |x| libm::hypot(x, other));
    }
}

#[test]
fn the_excesses_keep_their_digits_near_zero() {
    // Taylor series, summed from their small ends.
    let sum = |term: &dyn Fn(i32) -> f64| (2..80).rev().map(term).sum::<f64>();
    let factorial = |n| (1..=n).map(f64::from).product::<f64>();
    for u in arguments().into_iter().step_by(97) {
        if (1e-100..0.5).contains(&u.abs()) {
            let of_ln = sum(&|n| -(-u).powi(n) / f64::from(n));
            assert!(ulps_between(ln_excess(u, 1.0 + u), of_ln) <= 32.0, "{u}");
            let of_exp = sum(&|n| u.powi(n) / factorial(n));
            assert!(
                ulps_between(exp_excess(u, exp_m1(u)), of_exp) <= 256.0,
                "{u}"
            );
        }
    }
}
