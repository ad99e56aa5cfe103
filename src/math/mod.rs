//! Elementary functions that give the same bits on every CPU.
//!
//! The system's library picks fused multiply-adds at run time, so its last bit varies between
//! machines. These are written out, because they must also inline and vectorise: no call, no table,
//! and no branch that is more than a choice between two numbers.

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

/// From e^y to 1.062 e^y, for y within 700 of zero: the bits of a double are nearly its logarithm.
#[inline(always)]
pub fn exp_bound(y: f64) -> f64 {
    // The sum's low 32 bits are the exponent and 20 bits of the fraction, with room for rounding.
    let doublings = clamp(y, -700.0, 700.0) * std::f64::consts::LOG2_E;
    f64::from_bits((doublings + (two_to(32) + 1023.0 + 2e-6)).to_bits() << 32)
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
#[inline(always)]
pub fn exp_excess(y: f64, growth: f64) -> f64 {
    let y2 = y * y;
    let high = (1.0 / 720.0 + y * (1.0 / 5040.0)) + y2 * (1.0 / 40320.0);
    let series = (0.5 + y * (1.0 / 6.0)) + y2 * ((1.0 / 24.0 + y * (1.0 / 120.0)) + y2 * high);
    if y.abs() > 0.03 {
        growth - y
    } else {
        y2 * series
    }
}

const fn two_to(power: i64) -> f64 {
    f64::from_bits(((1023 + power) as u64) << 52)
}

/// `(k, f)` with x = 2^k (1 + f), and 1 + f from sqrt(1/2) to sqrt(2). `x` is positive and normal.
#[inline(always)]
fn split(x: f64) -> (f64, f64) {
    const LEAST: u64 = std::f64::consts::FRAC_1_SQRT_2.to_bits();
    let shifted = x.to_bits().wrapping_add(1f64.to_bits() - LEAST);
    let k = f64::from_bits(shifted >> 52 | two_to(52).to_bits()) - (two_to(52) + 1023.0);
    (k, f64::from_bits((shifted & ((1 << 52) - 1)) + LEAST) - 1.0)
}

/// `split` for any `x`. Where the logarithm is infinite or NaN, so is k.
#[inline(always)]
fn split_any(x: f64) -> (f64, f64) {
    let is_tiny = x < f64::MIN_POSITIVE;
    let (k, f) = split(x * if is_tiny { two_to(54) } else { 1.0 });
    let k = k - if is_tiny { 54.0 } else { 0.0 };
    let at_zero = if x == 0.0 {
        f64::NEG_INFINITY
    } else {
        f64::NAN
    };
    let k = if x < f64::INFINITY { k } else { x };
    (if x > 0.0 { k } else { at_zero }, f)
}

/// f - ln(1 + f), for an f from `split`. With s = f / (2 + f), ln(1 + f) = 2 atanh(s) and
/// 2 s = f - f s. The series is cut where its terms fall below 3e-17.
#[inline(always)]
fn shortfall(f: f64) -> f64 {
    let s = f / (2.0 + f);
    let z = s * s;
    let z2 = z * z;
    let z4 = z2 * z2;
    let low = (2.0 / 3.0 + z * (2.0 / 5.0)) + z2 * (2.0 / 7.0 + z * (2.0 / 9.0));
    let high = (2.0 / 11.0 + z * (2.0 / 13.0)) + z2 * (2.0 / 15.0 + z * (2.0 / 17.0));
    s * (f - z * (low + z4 * (high + z4 * (2.0 / 19.0))))
}

#[inline(always)]
fn join(k: f64, f: f64) -> f64 {
    k * LN_2_HIGH + (f - (shortfall(f) - k * LN_2_LOW))
}

#[inline(always)]
pub fn ln(x: f64) -> f64 {
    let (k, f) = split_any(x);
    join(k, f)
}

/// `ln` for a positive, normal `x`.
#[inline(always)]
pub fn ln_of_normal(x: f64) -> f64 {
    let (k, f) = split(x);
    join(k, f)
}

/// ln(1 + u). The caller gives `ratio` = 1 + u, which it may know better when u is near -1.
#[inline(always)]
pub fn ln_of_sum(u: f64, ratio: f64) -> f64 {
    let (k, f) = split_any(ratio);
    join(k, if k == 0.0 { u } else { f })
}

#[inline(always)]
pub fn ln_1p(u: f64) -> f64 {
    ln_of_sum(u, 1.0 + u)
}

/// `ln_1p` to 3%, for a `u` that is not negative.
#[inline(always)]
pub fn rough_ln_1p(u: f64) -> f64 {
    let (k, f) = split(1.0 + u);
    let rough = k * std::f64::consts::LN_2 + f * (1.0 - 0.45 * f);
    if (1e-3 < u) & (u < f64::INFINITY) {
        rough
    } else {
        u
    }
}

/// ln(1 + u) - u, with `ratio` as for `ln_of_sum`.
#[inline(always)]
pub fn ln_excess(u: f64, ratio: f64) -> f64 {
    excess_of(u, split_any(ratio))
}

/// `ln_excess` for a finite `ratio`. One that is not positive counts as the least normal double.
#[inline(always)]
pub fn ln_excess_in_lane(u: f64, ratio: f64) -> f64 {
    excess_of(u, split(max(ratio, f64::MIN_POSITIVE)))
}

/// At least ln(1 + u) - u, by the Pade approximant ln(1 + u) <= u (6 + u) / (6 + 4 u).
#[inline(always)]
pub fn ln_excess_bound(u: f64) -> f64 {
    -u * (u / (2.0 + u * (4.0 / 3.0)))
}

#[inline(always)]
fn excess_of(u: f64, (k, f): (f64, f64)) -> f64 {
    let f = if k == 0.0 { u } else { f };
    (k * std::f64::consts::LN_2 + (f - u)) - shortfall(f)
}

/// ln(a / b), accurate when the ratio is near 1 or beyond the range of doubles.
#[inline(always)]
pub fn ln_ratio(a: f64, b: f64) -> f64 {
    let ratio = a / b;
    // Doubles span 2^2098, so a shift of 2^1080 brings any ratio among the normal ones.
    let shift = if (ratio > f64::MAX) & (a <= f64::MAX) & (b > 0.0) {
        -540.0
    } else {
        0.0
    };
    let shift = if (ratio < f64::MIN_POSITIVE) & (a > 0.0) & (b <= f64::MAX) {
        540.0
    } else {
        shift
    };
    let (a, b) = (a * power_of_two(shift), b * power_of_two(-shift));
    let (k, f) = split_any(a / b);
    join(k - 2.0 * shift, if k == 0.0 { (a - b) / b } else { f })
}

/// sqrt(a^2 + b^2), scaled where the squares would leave the doubles.
#[inline(always)]
pub fn hypot(a: f64, b: f64) -> f64 {
    let larger = max(a.abs(), b.abs());
    let shift = if larger > 1e140 { -600.0 } else { 0.0 };
    let shift = if larger < 1e-140 { 600.0 } else { shift };
    let (a, b) = (a * power_of_two(shift), b * power_of_two(shift));
    (a * a + b * b).sqrt() * power_of_two(-shift)
}

#[cfg(test)]
mod tests;
