//! The Rust sampler behind `cars_rs.Sampler`.

use std::sync::Arc;

use numpy::{PyArray1, PyArrayDyn};
use pyo3::prelude::*;
use pyo3::{PyTraverseError, PyVisit};

use super::arrays::{Output, elements};
use super::callbacks::Callbacks;
use super::checkout::{Checkout, Loan};
use super::densities::Densities;
use super::errors::{warn, warn_of_accuracy};
use super::options::to_options;
use super::watch::{self, Needs};
use crate::{Key, Nodes, Quantiles, Result, Run, Target};

/// Quantiles between two calls of the watch.
const WATCHED: usize = 1 << 14;

type Sampler = crate::Sampler<Arc<dyn Target>>;

/// It needs no `__clear__`: like a tuple it never changes, so a cycle has another link to break.
#[pyclass(frozen, module = "cars_rs._core")]
pub struct Engine {
    sampler: Checkout<Sampler>,
    densities: Py<Densities>,
}

impl Engine {
    fn around(sampler: Sampler, densities: &Bound<'_, Densities>) -> Self {
        Self {
            sampler: Checkout::new(sampler),
            densities: densities.clone().unbind(),
        }
    }

    fn sampler(&self, py: Python<'_>) -> PyResult<Loan<'_, Sampler>> {
        let callbacks = self.densities.get().callbacks();
        self.sampler
            .take(py, || callbacks.is_some_and(Callbacks::is_running_here))
    }

    fn run<R: Send>(
        &self,
        py: Python<'_>,
        draws: usize,
        workers: usize,
        work: impl FnOnce(&mut Sampler, &mut Run<'_>) -> Result<R> + Send,
    ) -> PyResult<R> {
        let (result, missed) = {
            let sampler = &mut *self.sampler(py)?;
            let needs = self.densities.get().needs(draws);
            let result = watch::run(py, needs, workers, |run| work(sampler, run))?;
            (result, sampler.take_missed())
        };
        missed.map_or(Ok(()), |missed| warn(py, &missed))?;
        Ok(result)
    }

    /// The sampler is free again while they are in use.
    fn quantiles(&self, py: Python<'_>) -> PyResult<Quantiles> {
        let quantiles = self.run(py, 0, 1, Sampler::quantiles_with)?;
        if let Some(error) = quantiles.missed_accuracy() {
            warn_of_accuracy(py, error)?;
        }
        Ok(quantiles)
    }

    fn map_quantiles(
        &self,
        mut values: Bound<'_, PyArrayDyn<f64>>,
        map: fn(&Quantiles, &mut [f64]),
    ) -> PyResult<()> {
        let py = values.py();
        let (quantiles, values) = (self.quantiles(py)?, elements(&mut values)?);
        Ok(watch::run(
            py,
            Needs::of_own_work(values.len()),
            1,
            |run| {
                values
                    .chunks_mut(WATCHED)
                    .try_for_each(|part| (run.watch)().map(|()| map(&quantiles, part)))
            },
        )?)
    }

    fn map(
        &self,
        mut points: Bound<'_, PyArrayDyn<f64>>,
        curve: fn(&Sampler, f64) -> f64,
    ) -> PyResult<()> {
        let sampler = self.sampler(points.py())?;
        for x in elements(&mut points)? {
            *x = curve(&sampler, *x);
        }
        Ok(())
    }
}

#[pymethods]
impl Engine {
    #[new]
    fn new(
        densities: &Bound<'_, Densities>,
        options: &Bound<'_, PyAny>,
        key: [u8; 32],
    ) -> PyResult<Self> {
        let (target, options) = (densities.get().first()?, to_options(options)?);
        let needs = densities.get().needs(match &options.nodes {
            Nodes::Auto => 0,
            Nodes::Count(count) => *count,
            Nodes::At(points) => points.len(),
        });
        let sampler = watch::run(densities.py(), needs, 1, |run| {
            Sampler::new_with(target, &options, Key(key), run)
        })?;
        Ok(Self::around(sampler, densities))
    }

    #[staticmethod]
    fn from_bytes(densities: &Bound<'_, Densities>, bytes: &[u8]) -> PyResult<Self> {
        let sampler = Sampler::from_bytes(densities.get().first()?, bytes)?;
        Ok(Self::around(sampler, densities))
    }

    fn to_bytes(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        Ok(self.sampler(py)?.to_bytes())
    }

    fn draw(&self, py: Python<'_>) -> PyResult<f64> {
        self.run(py, 1, 1, Sampler::draw_with)
    }

    fn fill(&self, out: &Bound<'_, PyAny>, workers: usize) -> PyResult<()> {
        let py = out.py();
        match &mut Output::new(out)? {
            Output::Doubles(out) => {
                let out = elements(out)?;
                self.run(py, out.len(), workers, |sampler, run| {
                    sampler.fill_with(out, run)
                })
            }
            Output::Singles(out) => {
                let out = elements(out)?;
                self.run(py, out.len(), workers, |sampler, run| {
                    sampler.fill_f32_with(out, run)
                })
            }
        }
    }

    fn prepare(&self, py: Python<'_>, draws: u64) -> PyResult<()> {
        self.run(py, usize::MAX, 1, |sampler, run| {
            sampler.prepare(draws, run)
        })
    }

    fn child(&self, py: Python<'_>, index: u64) -> PyResult<Self> {
        let child = self.sampler(py)?.child(index);
        Ok(Self::around(child, self.densities.bind(py)))
    }

    /// One at a time, so that a loop in Python can be interrupted.
    fn spawn(&self, py: Python<'_>) -> PyResult<Self> {
        let child = self.sampler(py)?.spawn(1).remove(0);
        Ok(Self::around(child, self.densities.bind(py)))
    }

    fn nodes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let nodes = self.sampler(py)?.nodes();
        Ok(PyArray1::from_slice(py, &nodes))
    }

    fn wedges(&self, py: Python<'_>) -> PyResult<Vec<[f64; 5]>> {
        Ok(self.sampler(py)?.wedges())
    }

    fn stats(&self, py: Python<'_>) -> PyResult<(u64, u64, u64, u64)> {
        let stats = self.sampler(py)?.stats();
        Ok((
            stats.samples,
            stats.proposals,
            stats.evaluations,
            stats.swaps,
        ))
    }

    /// In place.
    fn log_envelope(&self, points: Bound<'_, PyArrayDyn<f64>>) -> PyResult<()> {
        self.map(points, Sampler::log_envelope)
    }

    /// In place.
    fn log_squeeze(&self, points: Bound<'_, PyArrayDyn<f64>>) -> PyResult<()> {
        self.map(points, Sampler::log_squeeze)
    }

    /// In place.
    fn cdf(&self, points: Bound<'_, PyArrayDyn<f64>>) -> PyResult<()> {
        self.map_quantiles(points, |quantiles, points| {
            points.iter_mut().for_each(|x| *x = quantiles.cdf(*x))
        })
    }

    /// In place.
    fn ppf(&self, shares: Bound<'_, PyArrayDyn<f64>>) -> PyResult<()> {
        self.map_quantiles(shares, Quantiles::quantiles_in_place)
    }

    fn log_normalizer(&self, py: Python<'_>) -> PyResult<f64> {
        Ok(self.quantiles(py)?.log_normalizer())
    }

    fn log_normalizer_bounds(&self, py: Python<'_>) -> PyResult<(f64, f64)> {
        Ok(self.sampler(py)?.log_normalizer_bounds())
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> std::result::Result<(), PyTraverseError> {
        visit.call(&self.densities)
    }
}
