//! Which cells to split, and where.

use super::anchor::{APPROACH, is_indivisible};
use super::{MOST_EVALUATIONS, NEGLIGIBLE, Reading, Survey};
use crate::error::{Fault, Result};
use crate::hull::Band;
use crate::math::{ln_ratio, scaled_exp};

/// Bounds further apart than this are no estimate at all, and a steeper cell makes a wasteful box.
const LOOSE: f64 = 0.25;
const STEEP: f64 = 2.0;
/// So small a disagreement may be the flank of a spike, in a cell with `NOTABLE` of the mass. In a
/// noisy function it is everywhere, so it is followed only within `CURIOSITY` evaluations.
const SUSPECT: f64 = 1.5e-3;
const NOTABLE: f64 = 1e-6;
const CURIOSITY: usize = 30_000;
/// At a cusp the density goes further than the lines show, so any change of curvature is
/// followed down to this.
const CUSP: f64 = 2e-5;
/// An uneven curvature is followed where the share of the mass in doubt is above this.
const UNEVEN_DOUBT: f64 = 1e-11;
/// A split costs about as much as this many doubtful draws.
const DOUBTS_PER_SPLIT: f64 = 2.0;
/// Splits for the sake of speed alone stop here.
const THRIFT: usize = 120_000;
/// Peaks that seem to have no mass may be the flanks of far modes, or mere noise. The highest few
/// are climbed, within a budget.
const MOST_CLIMBS: usize = 32;
const CLIMBING_BUDGET: usize = 4000;
/// The scan leaves no cell with more than one part in this of the mass, or of the body's length.
const SCAN: f64 = 1024.0;
/// From so many draws on, that grows with their fourth root, up to `FINEST_SCAN` times.
pub const SCAN_GROWS_FROM: f64 = 1e5;
const FINEST_SCAN: f64 = 16.0;
/// The share of the mass on each side that is outside the body.
pub const OUTSIDE_BODY: f64 = 1e-3;
/// A cell in which the support ends is cut into this many, to spare rounds.
const EDGE_PARTS: usize = 5;
/// A cell whose ends' distances from an anchor differ by this factor is split geometrically.
const GEOMETRIC: f64 = 4.0;

impl Survey {
    #[inline]
    fn is_peak(&self, index: usize) -> bool {
        let beside = |other: usize| match self.is_finite(other) {
            true => self.values[other],
            false => f64::NEG_INFINITY,
        };
        let value = self.values[index];
        value > beside(index.wrapping_sub(1)) && value >= beside(index + 1)
    }

    /// The points of the next round.
    pub(super) fn splits(&mut self, reading: &Reading, peaks_only: bool) -> Result<Vec<f64>> {
        let growth = (self.draws as f64 / SCAN_GROWS_FROM).sqrt().sqrt();
        let scan = SCAN * growth.clamp(1.0, FINEST_SCAN);
        let body = [OUTSIDE_BODY, 1.0 - OUTSIDE_BODY].map(|u| reading.quantile(u));
        let (mut points, mut climbs) = (Vec::new(), Vec::new());
        let mut worst = (0.0, reading.quantile(0.5));
        for (cell, measure) in reading.measures.iter().enumerate() {
            let (left, right) = (self.points[cell], self.points[cell + 1]);
            let band = &reading.bands[cell];
            if matches!(band, Band::Power(_)) || is_indivisible(left, right) {
                continue;
            }
            let (share, slack) = (measure.most / reading.total, measure.slack);
            let fall = (self.values[cell] - self.values[cell + 1]).abs();
            let at_peak = self.is_peak(cell) || self.is_peak(cell + 1);
            let (is_loose, is_rough_peak, parts) = match band {
                Band::Lines(_) => (slack > LOOSE || fall > STEEP, slack.max(fall) > 1.0, 2),
                Band::Ceiling(_) => (true, slack > 1.0, EDGE_PARTS),
                _ => (false, false, 1),
            };
            let around = &reading.measures[cell.saturating_sub(1)..];
            let matters = share * slack > UNEVEN_DOUBT;
            let turns = || {
                let mut around = around.iter().take(3);
                around.any(|measure| measure.is_inflected || measure.is_uneven && matters)
            };
            let is_suspect = self.evaluations < CURIOSITY
                && (slack > SUSPECT + self.noise && share > NOTABLE
                    || self.is_scanning
                        && slack > CUSP + self.noise
                        && share > NEGLIGIBLE
                        && turns());
            let doubts = share * (slack - self.noise) * self.draws as f64;
            let is_wanted = is_loose && share > NEGLIGIBLE
                || is_suspect
                || self.is_scanning && doubts > DOUBTS_PER_SPLIT && self.evaluations < THRIFT;
            if is_wanted && !peaks_only {
                self.divide(cell, parts, &mut points);
                if is_loose && share > worst.0 {
                    worst = (share, left);
                }
            } else if at_peak && is_rough_peak {
                climbs.push((self.values[cell].max(self.values[cell + 1]), cell, parts));
            } else if self.is_scanning && !peaks_only && self.evaluations < THRIFT {
                let overlap = 0.5 * right.min(body[1]) - 0.5 * left.max(body[0]);
                let by_length = overlap / (0.5 * body[1] - 0.5 * body[0]);
                if scan * (measure.least / reading.total).max(by_length) > 1.0 {
                    // Enough for even the heaviest part to pass, which spares a round.
                    let parts = (scan * share.max(by_length)).min(scan) as usize + 1;
                    points.extend(evenly(left, right, parts));
                }
            }
        }
        if self.spent_on_climbs < CLIMBING_BUDGET {
            climbs.sort_by(|a, b| b.0.total_cmp(&a.0));
            let before = points.len();
            for &(_, cell, parts) in climbs.iter().take(MOST_CLIMBS) {
                self.divide(cell, parts, &mut points);
            }
            self.spent_on_climbs += points.len() - before;
        }
        if self.evaluations + points.len() > MOST_EVALUATIONS && !points.is_empty() {
            return Err(Fault::TooRough { x: worst.1 }.into());
        }
        Ok(points)
    }

    /// Evenly, or geometrically where an anchor is near.
    fn divide(&self, cell: usize, parts: usize, points: &mut Vec<f64>) {
        let (left, right) = (self.points[cell], self.points[cell + 1]);
        let next = self.anchors.partition_point(|anchor| anchor.at <= left);
        let below = self.anchors.get(next.wrapping_sub(1));
        let beside = [(below, left, right), (self.anchors.get(next), right, left)];
        let distances = beside.into_iter().filter_map(|(anchor, near, far)| {
            let anchor = anchor?;
            let (near, far) = (near - anchor.at, far - anchor.at);
            (near.abs() * GEOMETRIC < far.abs() && far.is_finite()).then_some((anchor, near, far))
        });
        let before = points.len();
        match distances.min_by(|a, b| a.1.abs().total_cmp(&b.1.abs())) {
            Some((anchor, 0.0, far)) => {
                let steps = std::iter::successors(Some(far), |d| Some(d / APPROACH));
                let steps = steps.take(parts).skip(1);
                let steps = steps.filter(|distance| distance.abs() >= anchor.reach);
                points.extend(steps.map(|distance| anchor.at + distance));
            }
            Some((anchor, near, far)) => {
                let growth = ln_ratio(far.abs(), near.abs()) / parts as f64;
                let steps = (1..parts).map(|step| scaled_exp(near, growth * step as f64));
                points.extend(steps.map(|distance| anchor.at + distance));
            }
            None => {}
        }
        if !points[before..].iter().any(|&x| left < x && x < right) {
            points.extend(evenly(left, right, parts));
        }
    }
}

/// An anchor at zero keeps every cell's width finite.
fn evenly(left: f64, right: f64, parts: usize) -> impl Iterator<Item = f64> {
    (1..parts).map(move |index| left + (right - left) * (index as f64 / parts as f64))
}
