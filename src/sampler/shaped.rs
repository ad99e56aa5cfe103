//! A sampler for a density of any shape, or a table of values.

use std::sync::Arc;

use super::bulk::{FEWEST_FOR_LANES, LONGEST_STRETCH, MOST_DOUBTS, SHORTEST_STRETCH};
use super::plan::slots_for;
use super::{Ledger, Options};
use crate::error::{Error, Fault, Result};
use crate::hull::{Cells, parts_within, total_areas};
use crate::math::{exp, ln};
use crate::survey::shape::{self, Survey};
use crate::table::{Outcome, Precision, Tiling};
use crate::target::{Domain, Oracle, Shape};

/// A call starts again after each breach of the bounds, at most this often.
const MOST_MENDS: u32 = 24;
/// A breach this small is taken for noise, as is any after a few mends, up to a size of 1.
const SMALL_BREACH: f64 = 0.01;
const PATIENT_MENDS: u32 = 8;
/// Less mass than this, missed by earlier draws, is not worth a warning.
const WORTH_A_WARNING: f64 = 1e-6;

/// Mass that a survey found after draws had been made without it, or the reverse.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Missed {
    /// Where most of it is.
    pub x: f64,
    /// Its share of the whole.
    pub share: f64,
}

#[derive(Debug, Clone)]
pub(super) struct Shaped {
    /// `None` for a table, whose bounds are the density itself.
    pub survey: Option<Arc<Survey>>,
    pub cells: Arc<dyn Cells>,
    /// Under the squeeze and the envelope.
    areas: [f64; 2],
    pub tiling: Option<Arc<Tiling>>,
    /// The number of draws for which the tiling was sized.
    pub planned: u64,
    /// Whether another sampler may have drawn under these bounds.
    pub is_shared: bool,
    pub missed: Option<Missed>,
    pub ledger: Ledger,
}

/// Values that lie outside the bounds, in order.
pub(super) struct Breach {
    points: Vec<f64>,
    outcomes: Vec<shape::Outcome>,
    size: f64,
}

impl Options {
    /// These describe the paper's algorithm.
    pub(super) fn require_defaults(&self) -> Result<()> {
        let allowed = "left at its default for a density of any shape or a table, as the algorithm \
                       that it describes needs log_concave=True";
        let default = Self::default();
        if self.method != default.method {
            Err(Error::argument("method", allowed, self.method))
        } else if self.nodes != default.nodes {
            Err(Error::argument("nodes", allowed, &self.nodes))
        } else if self.sequential {
            Err(Error::argument("sequential", allowed, self.sequential))
        } else {
            Ok(())
        }
    }
}

impl Shaped {
    pub fn new(ledger: Ledger, oracle: &mut Oracle) -> Result<Self> {
        let domain = oracle.chart().domain;
        if let Shape::Table(table) = oracle.target.shape() {
            return Self::around(None, Arc::new(table.clone()), domain, ledger);
        }
        let mut survey = Survey::new(oracle.target, 0);
        let bands = survey.run(oracle)?;
        Self::around(Some(survey), Arc::new(bands), domain, ledger)
    }

    pub fn around(
        survey: Option<Survey>,
        cells: Arc<dyn Cells>,
        domain: Domain,
        ledger: Ledger,
    ) -> Result<Self> {
        let areas = total_areas(&*cells, domain);
        if areas[0] == 0.0 {
            let allowed = "an interval where the density is positive somewhere";
            return Err(Error::argument("domain", allowed, domain));
        }
        Ok(Self {
            survey: survey.map(Arc::new),
            cells,
            areas,
            tiling: None,
            planned: 0,
            is_shared: false,
            missed: None,
            ledger,
        })
    }

    /// Gets ready for `draws` more. An error spoils nothing.
    #[inline]
    pub fn prepare(&mut self, draws: u64, oracle: &mut Oracle) -> Result<()> {
        let work = self.ledger.stats.samples.saturating_add(draws);
        if self.ledger.is_unconfirmed {
            self.confirm_function(oracle)?;
        }
        if work > self.planned.saturating_mul(4) {
            if let Some(survey) = self.survey.as_deref().filter(|s| work > s.draws()) {
                let mut survey = survey.clone();
                survey.plan_for(work);
                self.resurvey(survey, oracle)?;
            }
            (self.planned, self.tiling) = (work, None);
        }
        Ok(())
    }

    pub fn compiled(&mut self, oracle: &mut Oracle) -> Result<Arc<Tiling>> {
        if let Some(tiling) = &self.tiling {
            return Ok(Arc::clone(tiling));
        }
        let (cells, domain) = (Arc::clone(&self.cells), oracle.chart().domain);
        // A slow draw costs several times a hull's, so more slots pay.
        let slots = slots_for(self.planned.saturating_mul(16));
        let tiling = Tiling::new(cells, domain, self.areas[1], slots, oracle)?;
        Ok(Arc::clone(self.tiling.insert(Arc::new(tiling))))
    }

    /// Finishes a survey and takes its bounds.
    fn resurvey(&mut self, mut survey: Survey, oracle: &mut Oracle) -> Result<()> {
        let (bands, domain) = (survey.run(oracle)?, oracle.chart().domain);
        let areas = total_areas(&bands, domain);
        if self.is_shared || self.ledger.stats.samples > 0 {
            let old = |x: f64| match self.cells.cell_of(x) {
                Some(cell) if self.cells.power_law(cell).is_some() => None,
                Some(cell) => Some(self.cells.log_bounds(cell, x)),
                None => Some([f64::NEG_INFINITY; 2]),
            };
            let (mut share, mut worst) = (0.0, (0.0, 0.0));
            for (cell, (left, right)) in parts_within(bands.edges(), domain) {
                let x = left.midpoint(right);
                let is_bounded = bands.power_law(cell).is_none();
                let Some(old) = old(x).filter(|_| is_bounded) else {
                    continue;
                };
                let ([low, high], new) = (
                    old.map(|b| exp(b - bands.log_unit())),
                    bands.heights(cell, x),
                );
                let wrong = (new[0] - high).max(low - new[1]).max(0.0) * (right - left) / areas[1];
                share += wrong;
                worst = if wrong > worst.0 { (wrong, x) } else { worst };
            }
            if share > WORTH_A_WARNING {
                let share = (share + self.missed.map_or(0.0, |missed| missed.share)).min(1.0);
                self.missed = Some(Missed { x: worst.1, share });
            }
        }
        (self.survey, self.cells) = (Some(Arc::new(survey)), Arc::new(bands));
        (self.areas, self.tiling, self.ledger.quantiles) = (areas, None, None);
        Ok(())
    }

    /// Draws made under bounds that a value then broke are thrown away.
    pub fn fill<P: Precision>(
        &mut self,
        precision: &P,
        out: &mut [P::Draw],
        workers: usize,
        oracle: &mut Oracle,
    ) -> Result<()> {
        let mut mends = 0;
        while let Some(breach) = self.attempt(precision, out, workers, oracle)? {
            self.mend(breach, mends, oracle)?;
            mends += 1;
        }
        self.ledger.stats.samples += out.len() as u64;
        Ok(())
    }

    /// Surveys on from a breach, after so many `earlier` ones in this call.
    pub fn mend(&mut self, breach: Breach, earlier: u32, oracle: &mut Oracle) -> Result<()> {
        let x = breach.points[0];
        let survey = self.survey.as_deref().filter(|_| earlier < MOST_MENDS);
        let mut survey = survey.ok_or(Fault::TooRough { x })?.clone();
        if breach.size < SMALL_BREACH || earlier >= PATIENT_MENDS {
            survey.allow_more_noise(2.0 * breach.size);
        }
        survey.observe(&breach.points, breach.outcomes);
        self.resurvey(survey, oracle)
    }

    fn attempt<P: Precision>(
        &mut self,
        precision: &P,
        out: &mut [P::Draw],
        workers: usize,
        oracle: &mut Oracle,
    ) -> Result<Option<Breach>> {
        if out.is_empty() {
            return Ok(None);
        }
        let tiling = self.compiled(oracle)?;
        let doubtful_share = (1.0 - self.areas[0] / self.areas[1]).max(1e-9);
        let length = (MOST_DOUBTS / doubtful_share) as usize;
        let mut proposals = out.len() as u64;
        for stretch in out.chunks_mut(length.clamp(SHORTEST_STRETCH, LONGEST_STRETCH)) {
            let streams = &mut self.ledger.streams;
            let mut doubts = Vec::new();
            if stretch.len() < FEWEST_FOR_LANES {
                for (place, draw) in stretch.iter_mut().enumerate() {
                    match tiling.draw(&mut streams.scalar) {
                        Outcome::Accepted(x) => *draw = precision.round(x),
                        Outcome::Doubtful(point) => doubts.push((place, point)),
                    }
                }
            } else {
                let fill = |generators: &mut _, part: (_, &mut _), leftovers: &mut _| {
                    tiling.fill(precision, generators, part, leftovers);
                };
                doubts = streams
                    .fill_chunks(stretch, workers, 0, oracle, fill)?
                    .doubts;
            }
            while !doubts.is_empty() {
                let points: Vec<_> = doubts.iter().map(|(_, point)| point.t).collect();
                let outcomes = shape::evaluate(&points, oracle)?;
                let found = doubts
                    .iter()
                    .zip(&outcomes)
                    .map(|((_, point), outcome)| (point.fine_hull_gap, point.t, outcome));
                if let Some(breach) = Breach::among(&*self.cells, found) {
                    return Ok(Some(breach));
                }
                let mut again = Vec::new();
                for ((place, point), outcome) in doubts.into_iter().zip(outcomes) {
                    if outcome.is_ok_and(|value| point.log_height <= value) {
                        stretch[place] = precision.round(point.t);
                        continue;
                    }
                    proposals += 1;
                    match tiling.draw(&mut streams.scalar) {
                        Outcome::Accepted(x) => stretch[place] = precision.round(x),
                        Outcome::Doubtful(point) => again.push((place, point)),
                    }
                }
                doubts = again;
            }
        }
        self.ledger.stats.proposals += proposals;
        Ok(None)
    }

    /// The surveyed points where the density is positive, or a table's own.
    pub fn nodes(&self, (lower, upper): Domain) -> Vec<f64> {
        match &self.survey {
            Some(survey) => survey.nodes().map(|(x, _)| x).collect(),
            None => {
                let edges = self.cells.edges().iter().copied();
                edges.filter(|x| (lower..=upper).contains(x)).collect()
            }
        }
    }

    /// The logarithms of the squeeze and the envelope.
    pub fn log_bounds(&self, x: f64) -> [f64; 2] {
        let cell = self.cells.cell_of(x);
        cell.map_or([f64::NEG_INFINITY; 2], |cell| {
            self.cells.log_bounds(cell, x)
        })
    }

    pub fn log_areas(&self) -> [f64; 2] {
        self.areas.map(|area| self.cells.log_unit() + ln(area))
    }
}

impl Breach {
    /// Among some outcomes, each with its cell and its point.
    pub fn among<'a>(
        cells: &dyn Cells,
        outcomes: impl Iterator<Item = (usize, f64, &'a shape::Outcome)>,
    ) -> Option<Self> {
        let (mut found, mut size) = (Vec::new(), 0f64);
        for (cell, x, outcome) in outcomes {
            let [squeeze, envelope] = cells.log_bounds(cell, x);
            let value = *outcome.as_ref().unwrap_or(&f64::NEG_INFINITY);
            if value < squeeze || value > envelope {
                size = size.max((squeeze - value).max(value - envelope));
                found.push((x, outcome.clone()));
            }
        }
        found.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (points, outcomes): (Vec<_>, _) = found.into_iter().unzip();
        (!points.is_empty()).then_some(Self {
            points,
            outcomes,
            size,
        })
    }
}
