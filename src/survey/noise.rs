//! Measuring a function's rounding noise.
//!
//! Among points so close that curvature does not show, noise gives dips and bumps in turn. A convex
//! stretch gives only dips, kinks only bumps, and a jump or an inflection one turn: none of those
//! counts.

use super::trace::Trace;
use crate::error::Result;
use crate::hull::dip;
use crate::target::{Domain, Oracle};

/// In widths. Rounding to steps of q shows at spacings from about q / 4 to the root of q / 2, so
/// these cover all q from 2e-14 to 0.1.
pub const SPACINGS: [f64; 4] = [1e-7, 1e-5, 1e-3, 3e-2];
/// Enough at each spacing to show several turns.
pub const POINTS: usize = 16;
/// One kink or jump makes fewer turns each way than this, and is not noise.
const FEWEST_TURNS: usize = 3;
/// The largest turn is about half a rounding step, or two deviations of a long sum.
const ERROR_PER_TURN: f64 = 2.5;
/// A turn that is this many times the third largest is a feature of the function.
const OUTLIER: f64 = 4.0;
/// Multiples of this put no two points in step with any grid.
const GOLDEN: f64 = 0.618_033_988_749_895;

/// The largest error of values around `centre`, at any of the spacings. No point leaves `within`,
/// where the function is finite.
pub fn measure(centre: f64, spacings: &[f64], within: Domain, oracle: &mut Oracle) -> Result<f64> {
    let offset = |i: usize| i as f64 + 0.6 * (i as f64 * GOLDEN).fract();
    let windows = spacings.iter().map(|&spacing| {
        let length = (spacing * POINTS as f64).min(within.1 - within.0);
        let start = (centre - 0.5 * length).min(within.1 - length).max(within.0);
        let place = |i| (start + length * (offset(i) / POINTS as f64)).min(within.1);
        std::array::from_fn::<_, POINTS, _>(place)
    });
    let windows: Vec<_> = windows.collect();
    let mut trace = Trace::default();
    trace.extend(&[windows.as_flattened()], oracle)?;
    if let Some(error) = (0..trace.points.len()).find_map(|index| trace.failure_at(index)) {
        return Err(error.clone());
    }
    let turn_in = |window: &[f64; POINTS]| {
        let points = trace.points.iter();
        let points = points.filter(|p| p.value.is_finite() && window.contains(&p.at));
        let points: Vec<_> = points.collect();
        let dips: Vec<_> = points.windows(3).map(|p| dip([p[0], p[1], p[2]])).collect();
        // A dip counts once, by the larger bump beside it.
        let turn = |d: &[f64]| d[1].min(-d[0].min(d[2]));
        let mut turns: Vec<_> = dips.windows(3).map(turn).collect();
        turns.sort_by(|a, b| b.total_cmp(a));
        turns
            .get(FEWEST_TURNS - 1)
            .map_or(0.0, |last| turns[0].min(OUTLIER * last))
    };
    Ok(ERROR_PER_TURN * windows.iter().map(turn_in).fold(0.0, f64::max))
}
