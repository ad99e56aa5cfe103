//! The CDF and its inverse, on the cells of a hull, a survey or a table.

mod integral;
pub mod outline;
mod polynomial;
mod ramps;

use std::sync::Arc;

pub use integral::{Integral, Outline};
use polynomial::Ramp;
use ramps::Ramps;
use rand::Rng;
use rand::distr::Distribution;

use crate::error::{Error, Result};
use crate::hull::{Cells, parts_within};
use crate::math::{clamp, ln, min};
use crate::target::{Domain, Oracle, Tabulated};

/// Buckets of u for each cell, so that few hold a join, up to what a cache holds.
const BUCKETS_A_CELL: usize = 16;
const MOST_CACHED_BUCKETS: usize = 1 << 16;

/// A density's CDF, quantile function and normalising constant, from
/// [`Sampler::quantiles`](crate::Sampler::quantiles). It never calls the density and cannot fail,
/// and its clones share their data.
///
/// It is a [`Distribution`], by inversion. Those draws are accurate to 1e-10 in u, not exact.
///
/// ```
/// use cars_rs::{Density, Key, Options, REAL_LINE, Sampler};
/// use rand::distr::Distribution;
/// use rand::{SeedableRng, rngs::Xoshiro256PlusPlus};
///
/// # fn main() -> cars_rs::Result<()> {
/// let cauchy = Density::from_pdf(|x: f64| 1.0 / (1.0 + x * x), REAL_LINE)?;
/// let quantiles = Sampler::new(cauchy, &Options::default(), Key::from_seed(1))?.quantiles()?;
/// assert!((quantiles.quantile(0.75) - 1.0).abs() < 1e-9);
/// assert!((quantiles.log_normalizer() - std::f64::consts::PI.ln()).abs() < 1e-9);
///
/// let draws = quantiles.sample_iter(Xoshiro256PlusPlus::seed_from_u64(2)).take(10_000);
/// assert!((4800..5200).contains(&draws.filter(|x| x.abs() < 1.0).count()));
/// # Ok(())
/// # }
/// ```
#[derive(Debug, Clone)]
pub struct Quantiles(Arc<Grid>);

#[derive(Debug)]
struct Grid {
    /// The joins of the cells, and the CDF there.
    x: Vec<f64>,
    u: Vec<f64>,
    within: Within,
    /// The cell that holds the start of each of some equal buckets of u, and then the last cell.
    buckets: Vec<u32>,
    support: Domain,
    log_normalizer: f64,
    error: f64,
}

/// How the share of a cell's mass and the share of its width follow from each other.
#[derive(Debug)]
enum Within {
    Ramps {
        forward: Vec<Ramp>,
        inverse: Vec<Ramp>,
    },
    /// The density is 1 - lean at the left, and 1 + lean at the right.
    Trapezoids { leans: Vec<f64> },
}

impl Quantiles {
    /// `log_unit` is that of the integral's masses, in the density's own units.
    pub(crate) fn of_integral(
        integral: &Integral,
        log_unit: f64,
        support: Domain,
        oracle: &mut Oracle,
    ) -> Result<Self> {
        let chart = oracle.chart();
        let mut joins: Vec<_> = integral.joins().map(|t| chart.to_x(t)).collect();
        joins.sort_by(f64::total_cmp);
        joins.dedup();
        if joins.is_empty() || !integral.mass().is_normal() {
            return Err(Error::Unrepresentable(
                "the density's integral is out of range",
            ));
        }
        // What rounds to the first or the last double gets a cell of its own.
        let (first, last) = (joins[0].next_down(), joins[joins.len() - 1].next_up());
        joins.splice(..0, first.is_finite().then_some(first));
        joins.extend(last.is_finite().then_some(last));
        let Ramps {
            x,
            u,
            forward,
            inverse,
        } = Ramps::new(&joins, |x| integral.share_below(chart.to_t(x)), oracle)?;
        let log_normalizer = ln(integral.mass()) + log_unit;
        Ok(Self::around(
            x,
            u,
            Within::Ramps { forward, inverse },
            support,
            log_normalizer,
            integral.error,
        ))
    }

    pub(crate) fn of_table(table: &Tabulated, oracle: &mut Oracle) -> Result<Self> {
        let (mut x, mut leans, mut areas) = (Vec::new(), Vec::new(), Vec::new());
        for (cell, ends) in parts_within(table.edges(), oracle.chart().domain) {
            oracle.tick(1)?;
            let [left, right] = [ends.0, ends.1].map(|x| table.heights(cell, x)[0]);
            x.extend(x.is_empty().then_some(ends.0).into_iter().chain([ends.1]));
            leans.push(if left == right {
                0.0
            } else {
                (right - left) / (right + left)
            });
            areas.push(table.areas(cell, ends)[0]);
        }
        let first = areas.iter().position(|&area| area > 0.0).unwrap_or(0);
        let last = areas.iter().rposition(|&area| area > 0.0).unwrap_or(0);
        let mut u = integral::running_sums(areas.into_iter());
        let (total, support) = (u[leans.len()], (x[first], x[last + 1]));
        u.iter_mut().for_each(|sum| *sum /= total);
        Ok(Self::around(
            x,
            u,
            Within::Trapezoids { leans },
            support,
            ln(total) + table.log_unit(),
            0.0,
        ))
    }

    fn around(
        x: Vec<f64>,
        u: Vec<f64>,
        within: Within,
        support: Domain,
        log_normalizer: f64,
        error: f64,
    ) -> Self {
        let cells = x.len() - 1;
        let count = (BUCKETS_A_CELL * cells)
            .min(MOST_CACHED_BUCKETS)
            .max(cells)
            .next_power_of_two();
        let mut cell = 0;
        let cell_of = |bucket: usize| {
            while cell + 1 < cells && u[cell + 1] <= bucket as f64 / count as f64 {
                cell += 1;
            }
            cell as u32
        };
        let buckets = (0..=count).map(cell_of).collect();
        Self(Arc::new(Grid {
            x,
            u,
            within,
            buckets,
            support,
            log_normalizer,
            error,
        }))
    }

    /// The x below which the share `u` of the mass lies. It never falls as `u` rises. It gives the
    /// ends of the support at 0 and 1, and NaN outside those.
    #[inline]
    pub fn quantile(&self, u: f64) -> f64 {
        self.0.quantile(u, self.0.interior())
    }

    /// Replaces each u by its [`quantile`](Self::quantile).
    pub fn quantiles_in_place(&self, values: &mut [f64]) {
        let (grid, interior) = (&*self.0, self.0.interior());
        values
            .iter_mut()
            .for_each(|u| *u = grid.quantile(*u, interior));
    }

    /// The share of the mass below `x`. It never falls as `x` rises, and is NaN for NaN.
    pub fn cdf(&self, x: f64) -> f64 {
        let grid = &*self.0;
        let cell = match grid.x.partition_point(|&join| join <= x) {
            _ if x.is_nan() => return x,
            _ if x <= grid.support.0 => return 0.0,
            _ if x >= grid.support.1 => return 1.0,
            0 => return 0.0,
            next if next == grid.x.len() => return 1.0,
            next => next - 1,
        };
        let s = (x - grid.x[cell]) / (grid.x[cell + 1] - grid.x[cell]);
        let share = match &grid.within {
            Within::Ramps { forward, .. } => forward[cell].at(s),
            // From the lower side, so that every factor rises.
            Within::Trapezoids { leans } => match leans[cell] {
                lean if lean >= 0.0 => s * ((1.0 - lean) + lean * s),
                lean => 1.0 - (1.0 - s) * ((1.0 + lean) - lean * (1.0 - s)),
            },
        };
        between(&grid.u, cell, share)
    }

    /// The logarithm of the density's integral.
    pub fn log_normalizer(&self) -> f64 {
        self.0.log_normalizer
    }

    /// An estimate of the error in u, if a million evaluations did not bring that to 1e-10. What
    /// the spacing of doubles or the function's own noise forces is not counted.
    pub fn missed_accuracy(&self) -> Option<f64> {
        Some(self.0.error).filter(|&error| error > 5e-11)
    }
}

/// The point a `share` of the way through a cell, and never past its end.
#[inline(always)]
fn between(joins: &[f64], cell: usize, share: f64) -> f64 {
    let (left, right) = (joins[cell], joins[cell + 1]);
    min(left + (right - left) * share, right)
}

impl Grid {
    fn interior(&self) -> Domain {
        (self.support.0.next_up(), self.support.1.next_down())
    }

    #[inline(always)]
    fn quantile(&self, u: f64, (first, last): Domain) -> f64 {
        if !(0.0 < u && u < 1.0) {
            return match u {
                0.0 => self.support.0,
                1.0 => self.support.1,
                _ => f64::NAN,
            };
        }
        let bucket = (u * (self.buckets.len() - 1) as f64) as u32 as usize;
        let mut cell = self.buckets[bucket] as usize;
        if self.u[cell + 1] <= u {
            let end = self.buckets[bucket + 1] as usize;
            cell += self.u[cell + 1..=end].partition_point(|&join| join <= u);
        }
        let share = (u - self.u[cell]) / (self.u[cell + 1] - self.u[cell]);
        let s = match &self.within {
            Within::Ramps { inverse, .. } => inverse[cell].at(share),
            Within::Trapezoids { leans } => {
                // The root of the quadratic, from the lower side, where nothing cancels.
                let (lean, share) = (leans[cell], Ramp::coarsened(share));
                let (low, rest) = (
                    1.0 - lean.abs(),
                    if lean < 0.0 { 1.0 - share } else { share },
                );
                let root =
                    2.0 * rest / (low + (low * low + 4.0 * lean.abs() * rest).sqrt() + 1e-300);
                clamp(if lean < 0.0 { 1.0 - root } else { root }, 0.0, 1.0)
            }
        };
        clamp(between(&self.x, cell, s), first, last)
    }
}

impl Distribution<f64> for Quantiles {
    #[inline]
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        self.quantile(((rng.next_u64() >> 12) as f64 + 0.5) * f64::EPSILON)
    }
}
