//! Whether a survey that has nothing left to split may be drawn from.

use super::anchor::{LEAST_EXPONENT, is_indivisible};
use super::split::OUTSIDE_BODY;
use super::{Reading, Survey};
use crate::error::{Fault, Result};
use crate::hull::{Band, HUGE_VALUE, Side};
use crate::math::scaled_exp;
use crate::survey::edge::overflows_beyond;
use crate::target::Oracle;

/// A stretch where the function fails may seem to hide this share of the mass.
const MOST_HIDDEN: f64 = 1e-10;
/// Doubles do not resolve a density that changes by this much between two of them, where they hold
/// this share of its mass.
const COARSE_CHANGE: f64 = 0.1;
const COARSE_SHARE: f64 = 1e-5;

impl Survey {
    /// The share of the mass in a stretch at the height of point `index`, at most as long as the
    /// body.
    fn share_at(&self, reading: &Reading, index: usize, length: f64) -> f64 {
        let body = reading.quantile(1.0 - OUTSIDE_BODY) - reading.quantile(OUTSIDE_BODY);
        let log_height = self.values[index] - reading.log_unit;
        scaled_exp(length.min(body), log_height) / reading.total
    }

    /// The length of the stretch of failures that begins at point `void`, away from point `last`.
    fn failing_length(&self, void: usize, last: usize) -> f64 {
        let step = void.wrapping_sub(last);
        let beyond = std::iter::successors(Some(void), |index| Some(index.wrapping_add(step)));
        let fails = |index: &usize| self.values.get(*index).is_some_and(|value| value.is_nan());
        let end = beyond.take_while(fails).last().unwrap_or(void);
        (self.points[end] - self.points[void]).abs()
    }

    pub(super) fn judge_cells(&self, reading: &Reading) -> Result<()> {
        let median = reading.quantile(0.5);
        let value = self.values[self
            .points
            .partition_point(|&x| x < median)
            .min(self.points.len() - 1)];
        if value.is_finite() && value.abs() > HUGE_VALUE {
            return Err(Fault::HugeValues { x: median, value }.into());
        }
        for (cell, band) in reading.bands.iter().enumerate() {
            let is_notable = reading.measures[cell].most > COARSE_SHARE * reading.total;
            let (void, last) = match band {
                Band::Empty => continue,
                Band::Lines(_) => {
                    let (x, next) = (self.points[cell], self.points[cell + 1]);
                    let change = (self.values[cell] - self.values[cell + 1]).abs();
                    if is_notable && change > COARSE_CHANGE && is_indivisible(x, next) {
                        return Err(Fault::Unresolvable { x }.into());
                    }
                    continue;
                }
                _ if self.is_finite(cell) => (cell + 1, cell),
                _ => (cell, cell + 1),
            };
            let x = self.points[void];
            if let Band::Power(law) = band {
                if law.exponent == LEAST_EXPONENT {
                    return Err(Fault::Diverges { x }.into());
                }
                let is_blurred = self.anchor_at(x).is_some_and(|anchor| anchor.is_blurred);
                let matters = reading.measures[cell].most > MOST_HIDDEN * reading.total;
                if is_blurred && matters && self.power_law(void, last).is_none() {
                    return Err(self.failure_near(x));
                }
            }
            let length = self.failing_length(void, last);
            if length > 0.0 && self.share_at(reading, last, length) > MOST_HIDDEN {
                return Err(self.failure_near(x));
            }
        }
        let has_lines = |(band, measure): (&Band, &super::band::Measure)| {
            matches!(band, Band::Lines(_)) && measure.least > 0.0
        };
        let most: f64 = reading.measures.iter().map(|measure| measure.most).sum();
        if !reading.bands.iter().zip(&reading.measures).any(has_lines) {
            return Err(Fault::Unresolvable { x: median }.into());
        } else if reading.squeezed() < 0.01 * most {
            return Err(Fault::TooRough { x: median }.into());
        }
        Ok(())
    }

    /// An outer end of the support that cuts through the mass must not be the work of an overflow.
    pub(super) fn judge_walls(&self, reading: &Reading, oracle: &mut Oracle) -> Result<()> {
        let finite = || (0..self.points.len()).filter(|&index| self.is_finite(index));
        for (side, last) in Side::BOTH
            .into_iter()
            .zip([finite().next(), finite().next_back()])
        {
            let Some(last) = last else { continue };
            let void = side.of((last.wrapping_sub(1), last + 1));
            if self.values.get(void) == Some(&f64::NEG_INFINITY)
                && self.share_at(reading, last, f64::INFINITY) > MOST_HIDDEN
                && overflows_beyond(self.points[last], self.points[void], oracle)?
            {
                let x = self.points[void];
                return Err(Fault::OverflowWall { x }.into());
            }
        }
        Ok(())
    }
}
