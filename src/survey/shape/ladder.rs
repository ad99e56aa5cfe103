//! Where to look for mass before, and beyond, any that is known.

use super::{Reading, Survey};
use crate::error::{Error, Fault, Result, Trouble};
use crate::math::exp;

/// The first ladders reach from 1e-12 to 1e12 from their feet, with ten rungs to a decade.
const DECADES: i32 = 12;
const RUNGS: f64 = 10.0;
/// Ladders are sparse in the middle of a bounded domain. This grid costs about as much as one.
const EVEN_POINTS: u32 = 256;
/// Around a hint the survey has the point itself to climb from, so few rungs do.
const HINT_RUNGS: f64 = 1.0;
/// While nothing is found, the second pass goes to the ends of the doubles, with two rungs to a
/// decade. Each later one falls between the earlier rungs, which end 0.4% apart.
const ALL_DECADES: i32 = 280;
const MOST_PASSES: u32 = 8;
/// The march from the median takes these shares of its distance, up to these numbers of widths.
const MARCH: [(f64, f64); 2] = [(0.05, 1000.0), (0.15, 2e6)];

fn power_of_ten(exponent: f64) -> f64 {
    exp(std::f64::consts::LN_10 * exponent)
}

/// Distances across twice `decades`. After the first `level`, only those that it adds.
fn rungs(decades: i32, per_decade: f64, level: u32) -> Vec<f64> {
    let per_decade = per_decade * f64::from(1 << level);
    let count = (f64::from(decades) * per_decade) as i32;
    let steps = (-count..=count).filter(|step| level == 0 || step % 2 != 0);
    steps
        .map(|step| power_of_ten(f64::from(step) / per_decade))
        .collect()
}

impl Survey {
    /// The next pass of the search for a point where the density is positive.
    pub(super) fn seek_support(&mut self) -> Result<Vec<f64>> {
        let (pass, (lower, upper)) = (self.passes, self.domain);
        let is_broken = pass > 0 && self.values.iter().all(|value| value.is_nan());
        if pass == MOST_PASSES || is_broken {
            let first = 0f64.clamp(lower, upper);
            // Far enough out, any formula overflows.
            let is_telling = |(_, error): &&(f64, Error)| error.trouble() != Trouble::Overflow;
            return Err(match self.failures.iter().find(is_telling) {
                None if !is_broken => Fault::ZeroEverywhere { first }.into(),
                _ => self.failure_near(first),
            });
        }
        self.passes += 1;
        let level = pass.saturating_sub(1);
        let (long, short) = match pass {
            0 => (rungs(DECADES, RUNGS, 0), rungs(DECADES, HINT_RUNGS, 0)),
            1 => (rungs(ALL_DECADES, 2.0, 0), Vec::new()),
            _ => (rungs(DECADES, RUNGS, level), Vec::new()),
        };
        let mut points = Vec::new();
        for (index, anchor) in self.anchors.iter().enumerate() {
            let is_hint = ![lower, upper, 0.0].contains(&anchor.at);
            points.extend((pass == 0).then_some(anchor.at));
            for (sign, next) in [(-1.0, index.wrapping_sub(1)), (1.0, index + 1)] {
                // A hint's ladder ends at the next anchor, and one from an end halfway to the
                // other.
                let room = match self.anchors.get(next) {
                    Some(next) if is_hint => (next.at - anchor.at).abs(),
                    _ if anchor.at != 0.0 => 0.5 * upper - 0.5 * lower,
                    _ => f64::INFINITY,
                };
                let distances = if is_hint { &short } else { &long }.iter();
                let distances = distances.filter(|&&d| anchor.reach <= d && d < room);
                points.extend(distances.map(|distance| anchor.at + sign * distance));
            }
        }
        points.retain(|&x| !self.is_within_reach(x));
        if lower.is_finite() && upper.is_finite() {
            let count = EVEN_POINTS << level;
            let shares = (1..count).map(|step| f64::from(step) / f64::from(count));
            points.extend(shares.map(|share| lower * (1.0 - share) + upper * share));
        }
        Ok(points)
    }

    /// Points ever further from the median, where none is yet as near: the first ladders may be
    /// coarse for a second mode, if the density is far from their feet.
    pub(super) fn march(&self, reading: &Reading) -> Vec<f64> {
        let eighths: Vec<_> = (1..8)
            .map(|k| reading.quantile(f64::from(k) / 8.0))
            .collect();
        let gaps = eighths.windows(2).map(|pair| pair[1] - pair[0]);
        let width = 3.0 * gaps.filter(|&gap| gap > 0.0).fold(f64::INFINITY, f64::min);
        let (mut points, mut widths) = (Vec::new(), 1.0);
        for (share, horizon) in MARCH {
            while widths < horizon {
                widths *= 1.0 + share;
                for x in [-1.0, 1.0].map(|sign| eighths[3] + sign * widths * width) {
                    let next = self.points.partition_point(|&point| point < x);
                    let cell = self
                        .points
                        .get(next.wrapping_sub(1))
                        .zip(self.points.get(next));
                    if cell.is_none_or(|(left, right)| right - left > share * widths * width) {
                        points.push(x);
                    }
                }
            }
        }
        points.retain(|&x| !self.is_within_reach(x));
        points
    }
}
