//! From the values to the bounds of each cell.
//!
//! If the log-density is concave, or convex, over a cell and its two neighbours, it lies between
//! the least and the greatest of three lines: the cell's chord, and the neighbours' chords
//! extended. So one rule serves both kinds of stretch. Around an inflection, a kink or a jump the
//! lines disagree, and the cell gets split.

use super::{Survey, tail};
use crate::hull::{Band, Bands, Side, rounding};
use crate::math::{exp, max, min, rough_scaled_exp};
use crate::target::Node;

/// A line that misses by more than this says only that the cell needs splitting, if it has mass.
const LARGEST_MISS: f64 = 4.0;
/// If one line misses by this many times the other's miss, and by `SMALL_MISS`, the trouble is in
/// the neighbour that it comes from.
const LOPSIDED: f64 = 16.0;
const SMALL_MISS: f64 = 0.1;
/// The margin, as a share of the larger miss: beyond the extended lines, and beyond the chord or
/// at an inflection.
const MARGINS: [f64; 2] = [1.0 / 16.0, 0.25];
/// A square-root cusp that passes the wider margin changes the curvature from one point to the next
/// by a factor of 1.5, though the stretch may stay convex.
const UNEVEN: f64 = 1.4;
/// The height of a cell in which the support ends, above its finite end.
const HEADROOM: f64 = 3.0;

/// What decides whether a cell is split. Masses are in the bounds' unit.
#[derive(Debug, Clone, Copy, Default)]
pub struct Measure {
    /// The area at the envelope's greatest height.
    pub most: f64,
    /// At most the area under the squeeze.
    pub least: f64,
    /// How far apart the lines are, or how far a ceiling's neighbour rises across it.
    pub slack: f64,
    /// Whether one line passes above its end, and the other below.
    pub is_inflected: bool,
    /// Whether the curvature at its two ends differs by more than `UNEVEN`.
    pub is_uneven: bool,
}

pub struct Reading {
    pub bands: Vec<Band>,
    pub log_unit: f64,
    edges: Vec<f64>,
    pub measures: Vec<Measure>,
    /// About the mass.
    pub total: f64,
    /// Whether each tail is a floor, which counts as zero.
    pub floors: [bool; 2],
    /// The sum of `least` before each point.
    cumulative: Vec<f64>,
}

/// Within 0.7 of ln x.
#[inline]
pub fn rough_ln(x: f64) -> f64 {
    std::f64::consts::LN_2 * ((x.to_bits() >> 52) as f64 - 1022.5)
}

impl Reading {
    pub fn new(survey: &Survey) -> Self {
        let (points, cells) = (&survey.points, 0..survey.points.len() - 1);
        let floors = Side::BOTH.map(|side| tail::floor_start(survey, side));
        let live = floors[0].unwrap_or(0)..floors[1].unwrap_or(cells.end);
        let band = |cell| match live.contains(&cell) {
            true => survey.band(cell),
            false => (Band::Empty, Measure::default()),
        };
        let (bands, mut measures): (Vec<_>, Vec<_>) = cells.clone().map(band).unzip();
        let width = |cell: usize| points[cell + 1] - points[cell];
        let log_most = |cell: usize| match bands[cell] {
            Band::Empty => f64::NEG_INFINITY,
            Band::Lines([_, upper]) => max(upper[0], upper[1]) + rough_ln(width(cell)),
            Band::Ceiling(ceiling) => ceiling + rough_ln(width(cell)),
            Band::Power(law) => law.log_mass,
        };
        let log_unit = cells.clone().map(log_most).fold(-f64::MAX, max);
        for (cell, measure) in measures.iter_mut().enumerate() {
            let area = |log_height: f64| rough_scaled_exp(width(cell), log_height - log_unit);
            [measure.least, measure.most] = match bands[cell] {
                _ if log_most(cell) < log_unit - 100.0 => [0.0; 2],
                Band::Empty => [0.0; 2],
                Band::Lines([[a, b], [c, d]]) => [area(0.5 * a + 0.5 * b), area(max(c, d))],
                Band::Ceiling(ceiling) => [0.0, area(ceiling)],
                Band::Power(law) => [exp(law.log_mass - log_unit); 2],
            };
        }
        let mut cumulative = Vec::with_capacity(points.len());
        cumulative.push(0.0);
        for measure in &measures {
            cumulative.push(cumulative[cumulative.len() - 1] + measure.least);
        }
        let most: f64 = measures.iter().map(|measure| measure.most).sum();
        Self {
            edges: points.clone(),
            bands,
            log_unit,
            // While a peak is unresolved, its squeeze may be nothing.
            total: cumulative[measures.len()].max(1e-3 * most),
            floors: floors.map(|start| start.is_some()),
            measures,
            cumulative,
        }
    }

    pub fn into_bounds(self) -> Bands {
        Bands::new(self.edges, self.bands, self.log_unit)
    }

    /// About the area under the squeeze.
    pub fn squeezed(&self) -> f64 {
        self.cumulative[self.measures.len()]
    }

    /// Roughly the point with the share `u` of the mass below it.
    pub fn quantile(&self, u: f64) -> f64 {
        let mark = u * self.squeezed();
        let cell = self.cumulative[1..self.measures.len()].partition_point(|&sum| sum < mark);
        let share = ((mark - self.cumulative[cell]) / self.measures[cell].least).min(1.0);
        let edges = &self.edges;
        edges[cell] * (1.0 - share) + edges[cell + 1] * share
    }
}

impl Survey {
    /// How far the chord behind point `near`, extended to point `far`, rises.
    #[inline(always)]
    fn extended_rise(&self, near: usize, far: usize) -> Option<f64> {
        let behind = Some((2 * near).wrapping_sub(far)).filter(|&index| self.is_finite(index))?;
        let (x, values) = (&self.points, &self.values);
        let rise = (values[near] - values[behind]) * ((x[far] - x[near]) / (x[near] - x[behind]));
        Some(if rise.is_nan() { 0.0 } else { rise })
    }

    /// The bounds of a cell, and its measure but for the masses.
    #[inline]
    fn band(&self, cell: usize) -> (Band, Measure) {
        let (void, last) = match (self.is_finite(cell), self.is_finite(cell + 1)) {
            (true, true) => return self.lines(cell),
            (false, false) => return (Band::Empty, Measure::default()),
            (true, false) => (cell + 1, cell),
            (false, true) => (cell, cell + 1),
        };
        if let Some(law) = self.closure(void, last) {
            return (Band::Power(law), Measure::default());
        }
        let rise = self.extended_rise(last, void).unwrap_or(f64::INFINITY);
        let ceiling = self.values[last] + HEADROOM + rise.clamp(0.0, LARGEST_MISS);
        (
            Band::Ceiling(ceiling),
            Measure {
                slack: rise,
                ..Measure::default()
            },
        )
    }

    #[inline(always)]
    fn lines(&self, cell: usize) -> (Band, Measure) {
        let ends = [self.values[cell], self.values[cell + 1]];
        let change = (ends[1] - ends[0]).clamp(-f64::MAX, f64::MAX);
        // By how much the line from the other neighbour passes above each end.
        let at_left = self.extended_rise(cell + 1, cell).map(|rise| rise + change);
        let at_right = self.extended_rise(cell, cell + 1).map(|rise| rise - change);
        let limited = |own: f64, other: f64| {
            min(own.abs(), max(SMALL_MISS, LOPSIDED * other.abs())).copysign(own)
        };
        let misses = match (at_left, at_right) {
            _ if self.points[cell].next_up() >= self.points[cell + 1] => [0.0; 2],
            (Some(left), Some(right)) => [limited(left, right), limited(right, left)],
            (Some(only), None) | (None, Some(only)) => [only; 2],
            (None, None) => [LARGEST_MISS, -LARGEST_MISS],
        };
        let is_uneven = at_left.zip(at_right).is_some_and(|(left, right)| {
            let x = &self.points[cell - 1..cell + 3];
            let ratio = (left / right) * ((x[2] - x[0]) / (x[3] - x[1]));
            !(1.0 / UNEVEN..UNEVEN).contains(&ratio)
        });
        let slack = max(misses[0].abs(), misses[1].abs());
        let is_inflected = misses[0] * misses[1] < 0.0;
        let margin = |is_wide: bool| {
            MARGINS[usize::from(is_wide || is_inflected)] * min(slack, LARGEST_MISS) + self.noise
        };
        let is_convex = misses[0] + misses[1] < 0.0;
        let (below, above) = (margin(!is_convex), margin(is_convex));
        let bounds_at = |end: usize| {
            let rounding = 2.0 * rounding(&Node::new(0.0, ends[end], 0.0));
            let squeeze = ends[end] + min(misses[end], 0.0) - (below + rounding);
            let envelope =
                ends[end] + min(max(misses[end], 0.0), LARGEST_MISS) + (above + rounding);
            [max(squeeze, -f64::MAX), min(envelope, f64::MAX)]
        };
        let (left, right) = (bounds_at(0), bounds_at(1));
        let lines = [[left[0], right[0]], [left[1], right[1]]];
        (
            Band::Lines(lines),
            Measure {
                slack,
                is_inflected,
                is_uneven,
                ..Measure::default()
            },
        )
    }
}
