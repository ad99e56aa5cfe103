//! A block of densities of one kind. A target without arrays is a block of one.

use std::sync::Arc;

use numpy::PyArrayDyn;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use pyo3::{PyTraverseError, PyVisit};

use super::arrays::{Column, Interval, Output, elements};
use super::callbacks::Callbacks;
use super::customs::Customs;
use super::errors::in_block;
use super::families::Families;
use super::options::to_options;
use super::scatter::Scatter;
use super::singles::Rounding;
use super::table::Table;
use super::watch::{self, Needs};
use crate::crowd::Tile;
use crate::sampler::TileSink;
use crate::target::Shape;
use crate::target::family::Name;
use crate::{Crowd, Density, Domain, Key, LogDensity, Result, Sink, Tabulated, Target, Transform};

type Object<'py> = Bound<'py, PyAny>;
type Floats<'py> = Bound<'py, PyArrayDyn<f64>>;

struct Tables {
    table: Tabulated,
    domain: Interval,
}

impl Tables {
    fn at(&self, index: usize) -> Result<Density<Tabulated>> {
        Density::from_table(self.table.clone(), self.domain.at(index))
    }
}

enum Kind {
    Families(Families),
    Customs(Customs),
    Tables(Tables),
}

/// Every value given is a number, or a one-dimensional array with an element for each density.
///
/// This alone reports the callbacks to the garbage collector, so whoever shares them through
/// `first` must also hold a reference to this object.
#[pyclass(frozen, module = "cars_rs._core")]
pub struct Densities(Kind);

/// Where a user's density lies: the domain asked for, its known support, and a start.
#[derive(FromPyObject)]
struct Frame<'py> {
    lower: Object<'py>,
    upper: Object<'py>,
    least: Object<'py>,
    most: Object<'py>,
    x0: Option<Object<'py>>,
}

#[pymethods]
impl Densities {
    #[staticmethod]
    fn family(
        name: &str,
        params: &Bound<'_, PyTuple>,
        frame: (Object<'_>, Object<'_>),
    ) -> PyResult<Self> {
        let name = Name::parse(name).ok_or_else(|| PyValueError::new_err("unknown family"))?;
        let mut columns = [const { Column::Same(0.0) }; 3];
        for (column, param) in columns.iter_mut().zip(params) {
            *column = Column::borrowed(&param)?;
        }
        Ok(Self(Kind::Families(Families {
            name,
            params: columns,
            domain: Interval(Column::borrowed(&frame.0)?, Column::borrowed(&frame.1)?),
        })))
    }

    /// `shape` is `(log_concave, is_pdf, points)`.
    #[staticmethod]
    #[pyo3(signature = (logpdf, dlogpdf, vectorized, transform, params, frame, shape=None))]
    fn custom(
        logpdf: &Object<'_>,
        dlogpdf: Option<&Object<'_>>,
        vectorized: bool,
        transform: Option<&str>,
        params: &Bound<'_, PyTuple>,
        frame: Frame<'_>,
        shape: Option<(Option<bool>, bool, Vec<f64>)>,
    ) -> PyResult<Self> {
        let (log_concave, is_pdf, points) = shape.unwrap_or((Some(true), false, Vec::new()));
        Ok(Self(Kind::Customs(Customs {
            callbacks: Arc::new(Callbacks::new(logpdf, dlogpdf, vectorized, is_pdf, params)?),
            transform: match transform {
                None => |_, _| Ok(Transform::Identity),
                Some("log") => Transform::log,
                Some("logit") => Transform::logit,
                Some("asinh") => |_, _| Ok(Transform::Asinh),
                Some(_) => return Err(PyValueError::new_err("unknown transform")),
            },
            domain: Interval::new(&frame.lower, &frame.upper)?,
            support: Interval::new(&frame.least, &frame.most)?,
            x0: frame.x0.as_ref().map(Column::new).transpose()?,
            shape: match log_concave.or(transform.map(|_| true)) {
                Some(true) => Shape::LogConcave,
                Some(false) if transform.is_none() => Shape::Any,
                Some(false) => return Err(PyValueError::new_err("any shape takes no transform")),
                None => Shape::Either,
            },
            points: (!points.is_empty()).then(|| points.into()),
        })))
    }

    #[staticmethod]
    fn table(table: &Table, frame: (Object<'_>, Object<'_>)) -> PyResult<Self> {
        Ok(Self(Kind::Tables(Tables {
            table: table.0.clone(),
            domain: Interval::new(&frame.0, &frame.1)?,
        })))
    }

    /// The first density's domain. This checks its parameters.
    fn domain(&self) -> PyResult<Domain> {
        Ok(self.domain_at(0)?)
    }

    /// Writes the ends of each density's domain.
    fn domains(
        &self,
        mut lower: Floats<'_>,
        mut upper: Floats<'_>,
        describe: &Object<'_>,
    ) -> PyResult<()> {
        let ends = elements(&mut lower)?.iter_mut().zip(elements(&mut upper)?);
        for (index, (lower, upper)) in ends.enumerate() {
            let domain = self.domain_at(index);
            (*lower, *upper) = domain.map_err(|e| in_block(e.in_element(index), describe))?;
        }
        Ok(())
    }

    /// Replaces each point by its log-density: that of its own density if `one_each`, and else
    /// that of the first.
    fn logpdf(
        &self,
        mut points: Floats<'_>,
        one_each: bool,
        describe: &Object<'_>,
    ) -> PyResult<()> {
        let py = points.py();
        let points = elements(&mut points)?;
        let per_density = if one_each { 1 } else { points.len().max(1) };
        let outcome = watch::run(py, self.needs(points.len()), 1, |_| match &self.0 {
            Kind::Families(families) => {
                for (index, own) in points.chunks_mut(per_density).enumerate() {
                    let family = families.at(index).map_err(|e| e.in_element(index))?;
                    own.iter_mut().for_each(|x| *x = family.logpdf(*x));
                }
                Ok(())
            }
            Kind::Customs(customs) => customs.logpdf(points, per_density),
            Kind::Tables(tables) => table_logpdf(tables, points, per_density),
        });
        outcome.map_err(|error| in_block(error, describe))
    }

    /// Fills the places of `out` that belong to this block. `place` is `(shape, first, count)`:
    /// the block is densities `first..first + count` of those that make up `shape`.
    fn draw(
        &self,
        out: &Object<'_>,
        place: (Vec<usize>, usize, usize),
        options: &Object<'_>,
        key: [u8; 32],
        workers: usize,
        describe: &Object<'_>,
    ) -> PyResult<()> {
        let py = out.py();
        let (shape, first, count) = place;
        let options = &to_options(options)?;
        let draw = |repeats: usize, sink: Sink, deliver: TileSink| {
            let crowd = Crowd {
                options,
                key: Key(key),
                first: first as u64,
                count,
                repeats,
                sink,
            };
            watch::run(
                py,
                self.needs(count * repeats),
                workers,
                |run| match &self.0 {
                    Kind::Families(families) => families.draw(&crowd, deliver, run),
                    Kind::Customs(customs) => customs.draw(&crowd, deliver, run),
                    Kind::Tables(tables) => crowd.draw(|index| tables.at(index), run),
                },
            )
        };
        let outcome = match &mut Output::new(out)? {
            Output::Doubles(out) => {
                let scatter = Scatter::new(out, &shape)?;
                // SAFETY: a crowd gives the draws of each density from one thread.
                let sink = |density, repeat, draws: &[f64]| unsafe {
                    scatter.write(first + density, repeat, draws)
                };
                // SAFETY: as above.
                let deliver = |start, tile: &Tile| unsafe {
                    scatter.write_tile(first + start, tile.width, &tile.draws)
                };
                draw(scatter.repeats(), &sink, &deliver)
            }
            Output::Singles(out) => {
                let scatter = Scatter::new(out, &shape)?;
                let (given, domain) = (
                    |index| self.given_domain(index),
                    |index| self.domain_at(index),
                );
                let rounding = Rounding::new(&given, &domain);
                let sink = |density, repeat, draws: &[f64]| {
                    let draws = rounding.round(density, 1, draws);
                    // SAFETY: as for doubles.
                    unsafe { scatter.write(first + density, repeat, &draws) }
                };
                let deliver = |start, tile: &Tile| {
                    let draws = rounding.round(start, tile.width, &tile.draws);
                    // SAFETY: as for doubles.
                    unsafe { scatter.write_tile(first + start, tile.width, &draws) }
                };
                draw(scatter.repeats(), &sink, &deliver).and_then(|()| rounding.confirm())
            }
        };
        outcome.map_err(|error| in_block(error, describe))
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> std::result::Result<(), PyTraverseError> {
        self.callbacks()
            .map_or(Ok(()), |callbacks| callbacks.traverse(&visit))
    }
}

impl Densities {
    pub fn first(&self) -> Result<Arc<dyn Target>> {
        Ok(match &self.0 {
            Kind::Families(families) => Arc::new(families.at(0)?),
            Kind::Customs(customs) => Arc::new(customs.through(customs.callbacks.clone(), 0)?),
            Kind::Tables(tables) => Arc::new(tables.at(0)?),
        })
    }

    pub fn callbacks(&self) -> Option<&Callbacks> {
        match &self.0 {
            Kind::Families(_) | Kind::Tables(_) => None,
            Kind::Customs(customs) => Some(&customs.callbacks),
        }
    }

    /// Python functions keep the GIL: beside a busy thread, winning it back for each evaluation
    /// would take milliseconds.
    pub fn needs(&self, draws: usize) -> Needs {
        self.callbacks()
            .map_or(Needs::of_own_work(draws), |callbacks| Needs {
                release_gil: callbacks.has_native(),
                calls_python: callbacks.has_python(),
                calls_pdf: callbacks.is_pdf,
            })
    }

    /// The domain, but for the support of a family or a transform.
    fn given_domain(&self, index: usize) -> Domain {
        let common = |a: Domain, b: Domain| (a.0.max(b.0), a.1.min(b.1));
        match &self.0 {
            Kind::Families(families) => families.domain.at(index),
            Kind::Customs(customs) => common(customs.domain.at(index), customs.support.at(index)),
            Kind::Tables(tables) => common(tables.domain.at(index), tables.table.support()),
        }
    }

    fn domain_at(&self, index: usize) -> Result<Domain> {
        Ok(match &self.0 {
            Kind::Families(families) => families.at(index)?.domain(),
            Kind::Customs(customs) => customs.at(index)?.domain(),
            Kind::Tables(tables) => tables.at(index)?.domain(),
        })
    }
}

fn table_logpdf(tables: &Tables, points: &mut [f64], per_density: usize) -> Result<()> {
    for (index, own) in points.chunks_mut(per_density).enumerate() {
        let (lower, upper) = tables.at(index).map_err(|e| e.in_element(index))?.domain();
        for x in own.iter_mut().filter(|x| !x.is_nan()) {
            let is_inside = lower < *x && *x < upper;
            *x = if is_inside {
                tables.table.value_at(*x)?
            } else {
                f64::NEG_INFINITY
            };
        }
    }
    Ok(())
}
