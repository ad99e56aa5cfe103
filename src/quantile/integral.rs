//! The integral of a density, in its working variable t, by polynomials on stretches that are split
//! until they fit.

use super::polynomial::{divided_differences, evaluate, expand};
use crate::error::Result;
use crate::hull::PowerLaw;
use crate::math::{exp, ln_ratio, max, scaled_exp};
use crate::target::Domain;

/// Chebyshev's points, ordered so that the last two test the polynomial through the others.
const PLACES: [f64; 9] = {
    let (a, b, c) = (
        0.923_879_532_511_286_7,
        std::f64::consts::FRAC_1_SQRT_2,
        0.382_683_432_365_089_8,
    );
    [-1.0, 1.0, 0.0, -b, b, -a, a, -c, c]
};
/// A stretch fits if that test finds an error of at most these shares of the whole mass and of its
/// own. The polynomial through all nine points is far better still.
const OF_WHOLE: f64 = 2e-13;
const OF_OWN: f64 = 5e-11;
/// About a second of a Python function. The accuracy that was reached is then reported.
const MOST_EVALUATIONS: usize = 1_000_000;
/// Stretches to one call of a vectorised function.
const STRETCHES_A_CALL: usize = 2048;
/// Noise is the misfit on so small a share of a stretch that its shape cannot show. It is measured
/// at these quantiles, and may be so many times larger elsewhere.
const NOISE_WINDOW: f64 = 1e-3;
const NOISE_LEVELS: [f64; 9] = [1e-4, 3e-3, 0.05, 0.25, 0.5, 0.75, 0.95, 0.997, 0.9999];
const NOISE_SPREAD: f64 = 8.0;

/// Where the mass is, as a hull or a survey knows it.
pub struct Outline {
    /// In order. The density is finite at their ends, or negligible.
    pub stretches: Vec<Domain>,
    /// The last stretches before poles.
    pub laws: Vec<PowerLaw>,
    /// Points with their log-density, in order, which the fit must agree with.
    pub known: Vec<(f64, f64)>,
    /// Masses are in units of e^`log_unit`.
    pub log_unit: f64,
    /// About the whole.
    pub mass: f64,
}

/// Gives the log-density at each point.
pub type Values<'a> = &'a mut dyn FnMut(&[f64]) -> Result<Vec<f64>>;

#[derive(Debug, Clone)]
enum Growth {
    /// The share of the mass below s, which runs from -1 to 1.
    Polynomial([f64; 10]),
    Power(PowerLaw),
}

#[derive(Debug, Clone)]
struct Part {
    ends: Domain,
    mass: f64,
    /// An estimate of the most by which the mass, or a part of it, is wrong.
    error: f64,
    growth: Growth,
}

impl Part {
    fn share_below(&self, t: f64) -> f64 {
        match &self.growth {
            _ if t >= self.ends.1 => 1.0,
            Growth::Polynomial(coefficients) => {
                evaluate(coefficients, place(self.ends, t)).clamp(0.0, 1.0)
            }
            Growth::Power(law) => {
                let near = exp(law.exponent * ln_ratio((t - law.pole).abs(), law.reach.abs()));
                if law.reach > 0.0 { near } else { 1.0 - near }
            }
        }
    }
}

fn place((left, right): Domain, t: f64) -> f64 {
    2.0 * ((t - left) / (right - left)) - 1.0
}

fn points_of((left, right): Domain) -> [f64; 9] {
    PLACES.map(|s| {
        if s == 1.0 {
            right
        } else {
            (left + (right - left) * (0.5 + 0.5 * s)).min(right)
        }
    })
}

impl Outline {
    fn known_within(&self, (left, right): Domain) -> &[(f64, f64)] {
        let first = self.known.partition_point(|&(t, _)| t <= left);
        let rest = &self.known[first..];
        &rest[..rest.partition_point(|&(t, _)| t < right)]
    }

    fn fit(&self, ends: Domain, values: &[f64; 9]) -> Part {
        let known = self.known_within(ends);
        let top = values
            .iter()
            .chain(known.iter().map(|(_, value)| value))
            .fold(-f64::MAX, |top, &value| max(value, top));
        // The places of the points as they were rounded.
        let (places, heights) = (
            points_of(ends).map(|t| place(ends, t)),
            values.map(|value| exp(value - top)),
        );
        let differences = divided_differences(&places, heights);
        let tested = |index: usize| {
            let through_seven = (0..7).rev().fold(0.0, |sum, i| {
                sum * (places[index] - places[i]) + differences[i]
            });
            (through_seven - heights[index]).abs()
        };
        let mut density = expand(&places, differences);
        let against = |&(t, value): &(f64, f64)| {
            (evaluate(&density, place(ends, t)) - exp(value - top)).abs()
        };
        let mut misfit = known
            .iter()
            .map(against)
            .fold(tested(7) + tested(8), f64::max);
        let mean = |density: &[f64; 9]| {
            (0..9)
                .step_by(2)
                .map(|i| density[i] / (i + 1) as f64)
                .sum::<f64>()
        };
        if !(misfit.is_finite() && mean(&density) > 0.0) {
            // Too few doubles for a polynomial, or too wild a density: a straight line.
            density = [0.0; 9];
            (density[0], density[1]) = (
                0.5 * (heights[1] + heights[0]),
                0.5 * (heights[1] - heights[0]),
            );
            let against = |i: usize| (evaluate(&density, places[i]) - heights[i]).abs();
            misfit = (2..9)
                .map(against)
                .fold(if known.is_empty() { 0.0 } else { 1.0 }, f64::max);
        }
        let (mean, mut shares) = (mean(&density), [0.0; 10]);
        for (power, coefficient) in (1..).zip(density) {
            shares[power] = coefficient / (2.0 * power as f64 * mean.max(f64::MIN_POSITIVE));
        }
        shares[0] = -evaluate(&shares, -1.0);
        let area = |height: f64| scaled_exp(ends.1 - ends.0, top - self.log_unit) * height;
        Part {
            ends,
            mass: area(mean),
            error: area(misfit),
            growth: Growth::Polynomial(shares),
        }
    }

    fn fit_all(&self, stretches: &[Domain], values: Values) -> Result<Vec<Part>> {
        let mut parts = Vec::with_capacity(stretches.len());
        for some in stretches.chunks(STRETCHES_A_CALL) {
            let points: Vec<_> = some.iter().flat_map(|&ends| points_of(ends)).collect();
            let found = values(&points)?;
            parts.extend(
                some.iter()
                    .zip(found.as_chunks().0)
                    .map(|(&ends, values)| self.fit(ends, values)),
            );
        }
        Ok(parts)
    }

    /// The misfit, as a share of a stretch's mass, that no splitting would remove.
    fn noise(&self, parts: &[Part], values: Values) -> Result<f64> {
        let sums = running_sums(parts.iter().map(|part| part.mass));
        let window = |level: &f64| {
            let part =
                parts.get(sums[1..].partition_point(|&sum| sum < level * sums[parts.len()]))?;
            let (left, width) = (part.ends.0, part.ends.1 - part.ends.0);
            let start = 0.3 + 0.3 * level;
            Some((left + start * width, left + (start + NOISE_WINDOW) * width))
        };
        let windows = NOISE_LEVELS.iter().filter_map(window);
        let windows: Vec<_> = windows.filter(|(left, right)| left < right).collect();
        let parts = self
            .fit_all(&windows, values)?
            .into_iter()
            .filter(|part| part.mass > 0.0);
        let mut misfits: Vec<_> = parts.map(|part| part.error / part.mass).collect();
        // A kink or a jump may fall in a window or two.
        misfits.sort_by(|a, b| b.total_cmp(a));
        Ok(misfits.get(2).map_or(0.0, |misfit| NOISE_SPREAD * misfit))
    }

    /// At a known point if there is one, since those crowd around kinks and jumps.
    fn middle(&self, (left, right): Domain) -> Option<f64> {
        let known = self.known_within((left, right));
        let middle = known
            .get(known.len() / 2)
            .map_or(left.midpoint(right), |&(t, _)| t);
        (left < middle && middle < right).then_some(middle)
    }
}

pub struct Integral {
    parts: Vec<Part>,
    /// The mass before each part, and then the whole.
    cumulative: Vec<f64>,
    /// An estimate of the error, as a share of the whole, beyond what noise and doubles force.
    pub error: f64,
}

impl Integral {
    pub fn new(outline: &Outline, values: Values) -> Result<Self> {
        let mut open = outline.fit_all(&outline.stretches, values)?;
        let of_own = OF_OWN + outline.noise(&open, values)?;
        let (mut parts, mut evaluations, mut error) = (Vec::new(), 0, 0.0);
        while !open.is_empty() {
            let mut halves = Vec::new();
            open.sort_by(|a, b| b.error.total_cmp(&a.error));
            for part in open {
                let fits = part.error <= OF_WHOLE * outline.mass + of_own * part.mass;
                match outline.middle(part.ends).filter(|_| !fits) {
                    Some(middle) if evaluations < MOST_EVALUATIONS => {
                        halves.extend([(part.ends.0, middle), (middle, part.ends.1)]);
                        evaluations += 2 * PLACES.len();
                    }
                    unfit => {
                        error += unfit.map_or(0.0, |_| part.error);
                        parts.push(part);
                    }
                }
            }
            open = outline.fit_all(&halves, values)?;
        }
        parts.extend(outline.laws.iter().map(|&law| Part {
            ends: (law.pole + law.reach.min(0.0), law.pole + law.reach.max(0.0)),
            mass: exp(law.log_mass - outline.log_unit),
            error: 0.0,
            growth: Growth::Power(law),
        }));
        parts.sort_by(|a, b| a.ends.0.total_cmp(&b.ends.0));
        let cumulative = running_sums(parts.iter().map(|part| part.mass));
        let error = error / cumulative[parts.len()];
        Ok(Self {
            parts,
            cumulative,
            error,
        })
    }

    pub fn mass(&self) -> f64 {
        self.cumulative[self.parts.len()]
    }

    /// The ends of the parts. The integral is smooth between them.
    pub fn joins(&self) -> impl Iterator<Item = f64> {
        self.parts
            .iter()
            .flat_map(|part| [part.ends.0, part.ends.1])
    }

    pub fn share_below(&self, t: f64) -> f64 {
        let Some(index) = self
            .parts
            .partition_point(|part| part.ends.0 < t)
            .checked_sub(1)
        else {
            return 0.0;
        };
        let part = &self.parts[index];
        (self.cumulative[index] + part.mass * part.share_below(t)) / self.mass()
    }
}

/// From zero to the total, never falling, with Kahan's compensation.
pub fn running_sums(terms: impl Iterator<Item = f64>) -> Vec<f64> {
    let (mut sums, mut sum, mut lost) = (Vec::with_capacity(terms.size_hint().0 + 1), 0.0, 0.0);
    sums.push(0.0);
    for term in terms {
        if term > 0.0 {
            let next = max(sum + (term + lost), sum);
            (lost, sum) = ((term + lost) - (next - sum), next);
        }
        sums.push(sum);
    }
    sums
}
