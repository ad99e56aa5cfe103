//! The envelope of a built-in density, in its curve's variable u. The curve knows its mode and
//! roughly where it has fallen by 1, and the tangents there need no search, check or adaptation.

use super::envelope::LONGEST_FALL;
use crate::math::{max, min};
use crate::target::Link;
use crate::target::family::{Curve, is_ordinary_within};

/// The envelope's height above the value at the centre, which is the mode but for rounding.
pub const TOP: f64 = 1e-6;
/// A tangent touches at most this share of the way to a wall, where the curve may have a pole.
const NEAREST_TO_WALL: f64 = 0.9;
/// A side of the envelope has at most about this many times the area under the density.
pub const LOOSEST: f64 = 16.0;
/// So only a failure of arithmetic brings this many rejections in a row.
pub const MOST_RETRIES: usize = 1024;

/// How far from the centre each side's tangent touches.
#[inline(always)]
pub fn touches(curve: &impl Curve, [lower, upper]: [f64; 2]) -> [f64; 2] {
    let (left, right) = curve.contacts();
    [
        min(left, -NEAREST_TO_WALL * lower),
        min(right, NEAREST_TO_WALL * upper),
    ]
}

/// The edge and the run of the tail on the side of `sign`: the `tangent` or the `wall`, whichever
/// gives less area. An unfit tail has a run of NaN.
#[inline(always)]
pub fn tail(curve: &impl Curve, sign: f64, touch: f64, tangent: (f64, f64), wall: f64) -> [f64; 2] {
    let (value, run, wall) = (tangent.0, -sign / tangent.1, sign * wall);
    let edge = max(touch + value * run, 0.0);
    let (edge, run) = if (run > 0.0) & (edge + run < wall) {
        (edge, run)
    } else {
        (wall, 0.0)
    };
    // The tangent at the centre bounds the flat part. The chord to the touch has an area of about
    // touch / (1 - value).
    let is_fit = (sign * curve.tangent(sign * 0.0).1 * edge <= TOP)
        & ((edge + run) * (1.0 - value) <= LOOSEST * touch)
        & (edge + run < f64::INFINITY);
    [sign * edge, if is_fit { run } else { f64::NAN }]
}

/// Whether lanes can draw under the envelope of these two tails.
#[inline(always)]
pub fn is_fit(
    curve: &impl Curve,
    link: Link,
    scale: f64,
    envelope: [f64; 4],
    walls: [f64; 2],
) -> bool {
    let [left, left_run, right, right_run] = envelope;
    let left = min(LONGEST_FALL * left_run - left, -walls[0]);
    let right = min(LONGEST_FALL * right_run + right, walls[1]);
    is_ordinary_within(link, scale, left, right)
        & (left_run + right_run >= 0.0)
        & curve.suits_lanes()
}

/// The point's u if it is under the curve, or else NaN.
#[inline(always)]
pub fn tested(curve: &impl Curve, [lower, upper]: [f64; 2], [u, log_height]: [f64; 2]) -> f64 {
    let (value, _) = curve.in_lane(u);
    let is_accepted = (lower < u) & (u < upper) & (TOP + log_height <= value);
    // A sum, as a plain choice would become a slow masked store.
    u + if is_accepted { 0.0 } else { f64::NAN }
}
