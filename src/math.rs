//! Elementary functions that give the same bits on every CPU.
//!
//! The system's library picks fused multiply-adds at run time, so its last bit varies between
//! machines. The logarithms here are the `libm` crate's. The exponentials are written out, because
//! they must inline and vectorise: no branch, table or division.

pub use libm::{log as ln, log1p as ln_1p};

/// Adding this rounds to an integer, which the low bits of the sum then hold.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
/// ln 2 in two parts; the first is short enough for its multiples to be exact.
const LN_2_HIGH: f64 = f64::from_bits(0x3fe6_2e42_fee0_0000);
const LN_2_LOW: f64 = f64::from_bits(0x3dea_39ef_3579_3c76);

/// Like `f64::clamp`, without its panic. NaN passes through.
#[inline(always)]
pub fn clamp(x: f64, lower: f64, upper: f64) -> f64 {
    let x = if x < lower { lower } else { x };
    if x > upper { upper } else { x }
}

/// One instruction, where `f64::min` needs several to allow for NaN.
#[inline(always)]
pub fn min(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// As `min`, for `f64::max`.
#[inline(always)]
pub fn max(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// A whole number from x to x + 1, for x under 2^51. `f64::ceil` would be a call on plain x86-64.
#[inline(always)]
pub fn round_up(x: f64) -> f64 {
    ((x + 0.5) + ROUNDER) - ROUNDER
}

#[inline(always)]
fn power_of_two(whole: f64) -> f64 {
    f64::from_bits((whole + (ROUNDER + 1023.0)).to_bits() << 52)
}

/// `(k, q)` with e^y = 2^k (1 + q). The Taylor series is cut where its terms fall below 1e-17.
#[inline(always)]
fn reduce(y: f64) -> (f64, f64) {
    let k = (y * std::f64::consts::LOG2_E + ROUNDER) - ROUNDER;
    let r = (y - k * LN_2_HIGH) - k * LN_2_LOW;
    let r2 = r * r;
    let r4 = r2 * r2;
    let low = (1.0 / 2.0 + r * (1.0 / 6.0)) + r2 * (1.0 / 24.0 + r * (1.0 / 120.0));
    let middle = (1.0 / 720.0 + r * (1.0 / 5040.0)) + r2 * (1.0 / 40320.0 + r * (1.0 / 362880.0));
    let high = (1.0 / 3628800.0 + r * (1.0 / 39916800.0))
        + r2 * (1.0 / 479001600.0 + r * (1.0 / 6227020800.0));
    (k, r + r2 * (low + r4 * (middle + r4 * high)))
}

/// factor * e^y, finite whenever the product is.
#[inline(always)]
pub fn scaled_exp(factor: f64, y: f64) -> f64 {
    let (k, q) = reduce(clamp(y, -1415.0, 1415.0));
    let half = (0.5 * k + ROUNDER) - ROUNDER;
    (1.0 + q) * power_of_two(half) * factor * power_of_two(k - half)
}

#[inline(always)]
pub fn exp(y: f64) -> f64 {
    scaled_exp(1.0, y)
}

/// `scaled_exp` to one part in a thousand, in half the time.
#[inline(always)]
pub fn rough_scaled_exp(factor: f64, y: f64) -> f64 {
    let doublings = clamp(y, -1415.0, 1415.0) * std::f64::consts::LOG2_E;
    let k = (doublings + ROUNDER) - ROUNDER;
    let (r, half) = (
        (doublings - k) * std::f64::consts::LN_2,
        (0.5 * k + ROUNDER) - ROUNDER,
    );
    ((1.0 + r) + r * r * (0.5 + r * (1.0 / 6.0)))
        * power_of_two(half)
        * factor
        * power_of_two(k - half)
}

/// The largest argument for which `exp_m1` is finite.
pub const EXP_LIMIT: f64 = 709.4;

/// e^y - 1.
#[inline(always)]
pub fn exp_m1(y: f64) -> f64 {
    let (k, q) = reduce(clamp(y, -40.0, EXP_LIMIT));
    let scale = power_of_two(k);
    let result = scale * q + (scale - 1.0);
    if y > EXP_LIMIT { f64::INFINITY } else { result }
}

/// e^y - 1 - y, given `growth` = e^y - 1.
#[inline]
pub fn exp_excess(y: f64, growth: f64) -> f64 {
    if y.abs() > 0.03 {
        return growth - y;
    }
    let series = [40320.0, 5040.0, 720.0, 120.0, 24.0, 6.0, 2.0].map(|factorial| 1.0 / factorial);
    y * y * series.iter().fold(0.0, |sum, term| sum * y + term)
}

/// ln(1 + u) - u. The caller gives `ratio` = 1 + u, which it may know better when u is near -1.
#[inline]
pub fn ln_excess(u: f64, ratio: f64) -> f64 {
    if u.abs() > 0.1 {
        return ln(ratio) - u;
    }
    // ln(1 + u) = 2 atanh(s), and 2 s - u = -u s.
    let s = u / (2.0 + u);
    let series = [13.0, 11.0, 9.0, 7.0, 5.0, 3.0].map(|odd| 2.0 / odd);
    s * (s * s * series.iter().fold(0.0, |sum, term| sum * s * s + term) - u)
}

/// ln(a / b), accurate when the ratio is near 1 or beyond the range of doubles.
pub fn ln_ratio(a: f64, b: f64) -> f64 {
    let ratio = a / b;
    if (0.5..2.0).contains(&ratio) {
        ln_1p((a - b) / b)
    } else if ratio.is_normal() {
        ln(ratio)
    } else {
        ln(a) - ln(b)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_close(ours: f64, reference: f64, relative: f64) {
        let error = (ours - reference).abs();
        assert!(error <= relative * reference.abs(), "{ours} {reference}");
    }

    #[test]
    fn exponentials_match_libm() {
        for i in -70_000..70_000 {
            for y in [
                f64::from(i) * 0.010_1,
                f64::from(i) * 1.3e-5,
                f64::from(i) * 1e-40,
            ] {
                assert_close(exp(y), libm::exp(y), 2.0 * f64::EPSILON);
                assert_close(exp_m1(y), libm::expm1(y), 3.0 * f64::EPSILON);
            }
        }
    }

    #[test]
    fn exponentials_saturate() {
        assert_eq!(exp(f64::NEG_INFINITY), 0.0);
        assert_eq!(exp(710.0), f64::INFINITY);
        assert_eq!(exp_m1(f64::NEG_INFINITY), -1.0);
        assert_eq!(exp_m1(710.0), f64::INFINITY);
        assert!(exp(f64::NAN).is_nan());
        let half = libm::exp(600.0);
        assert_close(scaled_exp(1e-300, 1200.0), 1e-300 * half * half, 1e-15);
    }

    #[test]
    fn series_meet_the_direct_forms() {
        for sign in [-1.0, 1.0] {
            let (y, u) = (sign * 0.029_9, sign * 0.099_9);
            assert_close(exp_excess(y, f64::NAN), libm::expm1(y) - y, 1e-13);
            assert_close(ln_excess(u, f64::NAN), ln_1p(u) - u, 1e-14);
        }
    }
}
