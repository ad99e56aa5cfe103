//! Bounds on a density of any shape, cell by cell.

use std::fmt::Debug;

use crate::math::{clamp, exp, ln, ln_ratio, scaled_exp};
use crate::simd::Level;
use crate::target::{Domain, Tabulated};

/// Heights are in units of e^`log_unit`, and both bounds are monotone within a cell.
pub trait Cells: Debug + Send + Sync {
    /// Increasing. The density is zero beyond them.
    fn edges(&self) -> &[f64];

    fn log_unit(&self) -> f64;

    /// The squeeze and the envelope at `x`, which is in `cell`. Zero under a power law.
    fn heights(&self, cell: usize, x: f64) -> [f64; 2];

    /// The same at the cell's two edges, and more cheaply.
    fn corners(&self, cell: usize) -> [[f64; 2]; 2] {
        [cell, cell + 1].map(|edge| self.heights(cell, self.edges()[edge]))
    }

    /// The logarithms of the squeeze and the envelope, in the density's own units.
    fn log_bounds(&self, cell: usize, x: f64) -> [f64; 2];

    /// The areas under both, on a part of the cell. A power law's cell is always taken whole.
    fn areas(&self, cell: usize, part: Domain) -> [f64; 2];

    fn power_law(&self, _cell: usize) -> Option<PowerLaw> {
        None
    }

    fn cell_of(&self, x: f64) -> Option<usize> {
        let edges = self.edges();
        let is_inside = edges[0] <= x && x <= edges[edges.len() - 1];
        is_inside.then(|| edges[1..edges.len() - 1].partition_point(|&edge| edge <= x))
    }
}

/// The cells that overlap `domain`, each with its part within that.
pub fn parts_within(edges: &[f64], domain: Domain) -> impl Iterator<Item = (usize, Domain)> {
    let first = edges[1..].partition_point(|&edge| edge <= domain.0);
    let end = edges[..edges.len() - 1].partition_point(|&edge| edge < domain.1);
    let part = move |cell: usize| (edges[cell].max(domain.0), edges[cell + 1].min(domain.1));
    (first..end).map(move |cell| (cell, part(cell)))
}

/// The areas under the squeeze and the envelope.
pub fn total_areas(cells: &dyn Cells, domain: Domain) -> [f64; 2] {
    let areas = parts_within(cells.edges(), domain).map(|(cell, part)| cells.areas(cell, part));
    areas.fold([0.0; 2], |sum, areas| {
        [sum[0] + areas[0], sum[1] + areas[1]]
    })
}

impl Cells for Tabulated {
    fn edges(&self) -> &[f64] {
        &self.x
    }

    fn log_unit(&self) -> f64 {
        ln(self.highest)
    }

    #[inline]
    fn heights(&self, cell: usize, x: f64) -> [f64; 2] {
        [self.height(cell, x) / self.highest; 2]
    }

    fn log_bounds(&self, cell: usize, x: f64) -> [f64; 2] {
        [ln(self.height(cell, x)); 2]
    }

    fn areas(&self, cell: usize, (left, right): Domain) -> [f64; 2] {
        let mean = 0.5 * (self.heights(cell, left)[0] + self.heights(cell, right)[0]);
        [mean * (right - left); 2]
    }
}

/// The last stretch before a pole or an end, which is too short to survey: within the distance d
/// of the pole lies the share (d / |reach|)^exponent of its mass.
#[derive(Debug, Clone, Copy)]
pub struct PowerLaw {
    pub pole: f64,
    /// The signed distance to the other end.
    pub reach: f64,
    pub exponent: f64,
    pub log_mass: f64,
}

impl PowerLaw {
    /// The point with the share `u` of the mass between it and the pole. What would round to the
    /// pole goes to the nearest double.
    pub fn invert(&self, u: f64) -> f64 {
        let x = self.pole + scaled_exp(self.reach, ln(u) / self.exponent);
        if self.reach > 0.0 {
            x.max(self.pole.next_up())
        } else {
            x.min(self.pole.next_down())
        }
    }

    fn log_height(&self, x: f64) -> f64 {
        let log_length = ln(self.reach.abs());
        let log_share = ln((x - self.pole).abs().max(f64::from_bits(1))) - log_length;
        self.log_mass + ln(self.exponent) - log_length + (self.exponent - 1.0) * log_share
    }
}

/// The bounds on the log-density in one cell.
#[derive(Debug, Clone, Copy)]
pub enum Band {
    Empty,
    /// The squeeze and the envelope, each a line given by its values at the two edges.
    Lines([[f64; 2]; 2]),
    /// A flat envelope and no squeeze: the support ends somewhere in the cell.
    Ceiling(f64),
    Power(PowerLaw),
}

#[derive(Debug, Clone)]
pub struct Bands {
    edges: Vec<f64>,
    bands: Vec<Band>,
    log_unit: f64,
    corners: Vec<[[f64; 2]; 2]>,
}

impl Bands {
    pub fn new(edges: Vec<f64>, bands: Vec<Band>, log_unit: f64) -> Self {
        let corners = bands.iter().map(|band| match *band {
            Band::Empty | Band::Power(_) => [[f64::NEG_INFINITY; 2]; 2],
            Band::Ceiling(ceiling) => [[f64::NEG_INFINITY, ceiling]; 2],
            Band::Lines([squeeze, envelope]) => [0, 1].map(|end| [squeeze[end], envelope[end]]),
        });
        let mut corners: Vec<_> = corners.collect();
        let heights = corners.as_flattened_mut().as_flattened_mut();
        Level::for_short_work().map(
            heights,
            #[inline(always)]
            move |bound| exp(bound - log_unit),
        );
        Self {
            edges,
            bands,
            log_unit,
            corners,
        }
    }
}

impl Cells for Bands {
    fn edges(&self) -> &[f64] {
        &self.edges
    }

    fn log_unit(&self) -> f64 {
        self.log_unit
    }

    #[inline]
    fn heights(&self, cell: usize, x: f64) -> [f64; 2] {
        match self.bands[cell] {
            Band::Empty | Band::Power(_) => [0.0; 2],
            _ if x == self.edges[cell] => self.corners[cell][0],
            _ if x == self.edges[cell + 1] => self.corners[cell][1],
            _ => self
                .log_bounds(cell, x)
                .map(|bound| exp(bound - self.log_unit)),
        }
    }

    #[inline]
    fn corners(&self, cell: usize) -> [[f64; 2]; 2] {
        self.corners[cell]
    }

    #[inline]
    fn log_bounds(&self, cell: usize, x: f64) -> [f64; 2] {
        let (left, right) = (self.edges[cell], self.edges[cell + 1]);
        match &self.bands[cell] {
            Band::Empty => [f64::NEG_INFINITY; 2],
            Band::Ceiling(ceiling) => [f64::NEG_INFINITY, *ceiling],
            // The law is an extrapolation, and no bound.
            Band::Power(law) => [f64::NEG_INFINITY, law.log_height(x) + 1.0],
            Band::Lines(lines) => lines.map(|[first, last]| {
                // From the higher end, near which precision matters.
                let (high, low, run) = if first > last {
                    (first, last, x - left)
                } else {
                    (last, first, right - x)
                };
                high + (low - high) * clamp(run / (right - left), 0.0, 1.0)
            }),
        }
    }

    fn areas(&self, cell: usize, (left, right): Domain) -> [f64; 2] {
        if let Band::Power(law) = &self.bands[cell] {
            return [exp(law.log_mass - self.log_unit); 2];
        }
        let [first, last] = [left, right].map(|x| self.heights(cell, x));
        [0, 1].map(|bound| (right - left) * logarithmic_mean(first[bound], last[bound]))
    }

    fn power_law(&self, cell: usize) -> Option<PowerLaw> {
        match self.bands[cell] {
            Band::Power(law) => Some(law),
            _ => None,
        }
    }
}

/// The mean of an exponential that runs from `a` to `b`.
#[inline]
fn logarithmic_mean(a: f64, b: f64) -> f64 {
    let mean = 0.5 * a + 0.5 * b;
    let square = (0.5 * (a - b) / mean).powi(2);
    if square < 1e-4 {
        // The series of r / atanh r.
        mean * (1.0 - square * (1.0 / 3.0 + square * (4.0 / 45.0 + square * (44.0 / 945.0))))
    } else if a.min(b) > 0.0 {
        (a - b) / ln_ratio(a, b)
    } else {
        0.0
    }
}
