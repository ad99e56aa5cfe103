//! A user's functions, scalar, vectorised or native, as a `LogDensity`.

use std::ops::Deref;

use numpy::prelude::*;
use numpy::{PyArray1, PyArrayDyn, PyUntypedArray};
use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyInt, PyTuple};
use pyo3::{PyTraverseError, PyVisit};

use super::arithmetic;
use super::arrays::{Column, take, to_floats, varies};
use super::errors::{from_callback, from_result};
use super::helpers::helpers;
use super::interpreter::{attach, call};
use super::native::Native;
use crate::target::log_of_pdf;
use crate::{LogDensity, Result};

const LOGPDF: &str = "logpdf";
const PDF: &str = "pdf";
const DLOGPDF: &str = "dlogpdf";
/// As many as fit on a line or two of a traceback.
const POINTS_IN_A_NOTE: usize = 8;

enum Code {
    Python(Py<PyAny>),
    Native(Native),
}

struct Function {
    name: &'static str,
    code: Code,
}

impl Function {
    /// A plain tuple, which cannot be a callable, describes a native function.
    fn new(name: &'static str, given: &Bound<'_, PyAny>, params: usize) -> PyResult<Self> {
        let code = if given.is_exact_instance_of::<PyTuple>() {
            Code::Native(Native::new(given, params)?)
        } else {
            Code::Python(given.clone().unbind())
        };
        Ok(Self { name, code })
    }

    fn native(&self) -> Option<&Native> {
        match &self.code {
            Code::Native(native) => Some(native),
            Code::Python(_) => None,
        }
    }
}

/// A parameter as Python functions get it.
enum Argument {
    Same(Py<PyAny>),
    /// An array for vectorised functions, else a list: with NumPy's scalars, `x - mean` would be
    /// rounded to a float32 mean's precision.
    Each(Py<PyAny>),
}

/// The functions and parameters of a block of densities.
pub struct Callbacks {
    logpdf: Function,
    dlogpdf: Option<Function>,
    /// The parameters for native functions, if there are any.
    numbers: Vec<Column>,
    /// The parameters for Python functions, if there are any.
    arguments: Vec<Argument>,
    pub vectorized: bool,
    /// Whether `logpdf` gives the density itself.
    pub is_pdf: bool,
}

impl Callbacks {
    pub fn new(
        logpdf: &Bound<'_, PyAny>,
        dlogpdf: Option<&Bound<'_, PyAny>>,
        vectorized: bool,
        is_pdf: bool,
        params: &Bound<'_, PyTuple>,
    ) -> PyResult<Self> {
        let mut this = Self {
            logpdf: Function::new(if is_pdf { PDF } else { LOGPDF }, logpdf, params.len())?,
            dlogpdf: dlogpdf
                .map(|f| Function::new(DLOGPDF, f, params.len()))
                .transpose()?,
            numbers: Vec::new(),
            arguments: Vec::new(),
            vectorized,
            is_pdf,
        };
        let (native, python) = (this.has_native(), this.has_python());
        this.vectorized &= python;
        for param in params {
            if native {
                this.numbers.push(Column::new(&param)?);
            }
            if python {
                this.arguments.push(match (varies(&param), vectorized) {
                    (false, _) => Argument::Same(param.unbind()),
                    (true, true) => Argument::Each(param.unbind()),
                    (true, false) => Argument::Each(param.call_method0("tolist")?.unbind()),
                });
            }
        }
        Ok(this)
    }

    fn functions(&self) -> impl Iterator<Item = &Function> {
        std::iter::once(&self.logpdf).chain(&self.dlogpdf)
    }

    pub fn has_native(&self) -> bool {
        self.functions().any(|f| f.native().is_some())
    }

    pub fn has_python(&self) -> bool {
        self.functions().any(|f| f.native().is_none())
    }

    /// Whether this thread is inside one of the native functions.
    pub fn is_running_here(&self) -> bool {
        self.functions()
            .filter_map(Function::native)
            .any(Native::is_running_here)
    }

    pub fn traverse(&self, visit: &PyVisit<'_>) -> std::result::Result<(), PyTraverseError> {
        for function in self.functions() {
            let (Code::Python(owner) | Code::Native(Native { owner, .. })) = &function.code;
            visit.call(owner)?;
        }
        for Argument::Same(value) | Argument::Each(value) in &self.arguments {
            visit.call(value)?;
        }
        Ok(())
    }

    /// The log-density at each `points[i]`, of density `owners[i]`.
    pub fn values(&self, owners: &[usize], points: &[f64]) -> Result<Vec<f64>> {
        let mut values = Vec::with_capacity(points.len());
        self.append(owners, points, &mut values, None)?;
        Ok(values)
    }

    /// The log-density at one point, from a function that is not vectorised.
    #[inline(always)]
    fn value(&self, index: usize, x: f64) -> Result<f64> {
        let value = self.call(&self.logpdf, index, x)?;
        if self.is_pdf {
            log_of_pdf(x, value)
        } else {
            Ok(value)
        }
    }

    /// Appends those `values`, and their `slopes` if they are asked for. The derivative is called
    /// only where the value is finite, and is zero elsewhere.
    pub fn append(
        &self,
        owners: &[usize],
        points: &[f64],
        values: &mut Vec<f64>,
        slopes: Option<&mut Vec<f64>>,
    ) -> Result<()> {
        let before = values.len();
        self.call_on_all(&self.logpdf, owners, points, values)?;
        let values = &mut values[before..];
        if self.is_pdf {
            for (value, &x) in values.iter_mut().zip(points) {
                *value = log_of_pdf(x, *value)?;
            }
        }
        let Some(slopes) = slopes else { return Ok(()) };
        let are_finite = values
            .iter()
            .fold(true, |all, value| all & value.is_finite());
        if let Some(dlogpdf) = self.dlogpdf.as_ref().filter(|_| are_finite) {
            return self.call_on_all(dlogpdf, owners, points, slopes);
        }
        let inside = (0..points.len()).filter(|&i| values[i].is_finite());
        let (owners, points): (Vec<_>, Vec<_>) = inside.map(|i| (owners[i], points[i])).unzip();
        let mut known = Vec::new();
        if let Some(dlogpdf) = &self.dlogpdf {
            self.call_on_all(dlogpdf, &owners, &points, &mut known)?;
        }
        let mut known = known.into_iter();
        let mut slope_at = |value: &f64| value.is_finite().then(|| known.next()).flatten();
        slopes.extend(values.iter().map(|value| slope_at(value).unwrap_or(0.0)));
        Ok(())
    }

    /// One value of a function that is not vectorised.
    #[inline(always)]
    fn call(&self, function: &Function, index: usize, x: f64) -> Result<f64> {
        match &function.code {
            Code::Native(native) => Ok(native.call(x, &self.numbers, index)),
            Code::Python(code) => self.call_python(function.name, code, index, x),
        }
    }

    #[inline(never)]
    fn call_python(&self, name: &str, code: &Py<PyAny>, index: usize, x: f64) -> Result<f64> {
        attach(|py| {
            arithmetic::quieten(py)?;
            let arguments =
                self.arguments(PyFloat::new(py, x).into_any(), |list| list.get_item(index))?;
            let result = call(code.bind(py), arguments).map_err(|error| {
                from_callback(py, error, &format!("raised by {name} at x = {x:?}"))
            })?;
            one_number(name, &result, x)
        })
    }

    /// Appends the results.
    fn call_on_all(
        &self,
        function: &Function,
        owners: &[usize],
        x: &[f64],
        results: &mut Vec<f64>,
    ) -> Result<()> {
        match &function.code {
            Code::Native(native) => {
                let before = results.len();
                results.resize(before + x.len(), 0.0);
                native.call_on_all(x, &self.numbers, owners, &mut results[before..]);
            }
            Code::Python(code) if self.vectorized && !x.is_empty() => attach(|py| {
                arithmetic::quieten(py)?;
                // Each call gets arrays of its own, as a function may work in place.
                let arguments = self
                    .arguments(PyArray1::from_slice(py, x).into_any(), |array| {
                        take(array, owners)
                    })?;
                let result = call(code.bind(py), arguments);
                let result = result.map_err(|e| from_callback(py, e, &note(function.name, x)))?;
                append_numbers(function.name, &result, x, results)
            })?,
            Code::Python(code) => {
                for (&owner, &x) in owners.iter().zip(x) {
                    results.push(self.call_python(function.name, code, owner, x)?);
                }
            }
        }
        Ok(())
    }

    /// `(x, *params)`, where `select` picks from a parameter that varies.
    fn arguments<'py>(
        &self,
        x: Bound<'py, PyAny>,
        select: impl Fn(&Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyTuple>> {
        let py = x.py();
        if self.arguments.is_empty() {
            return PyTuple::new(py, [x]);
        }
        let mut all = Vec::with_capacity(1 + self.arguments.len());
        all.push(x);
        for argument in &self.arguments {
            all.push(match argument {
                Argument::Same(value) => value.bind(py).clone(),
                Argument::Each(values) => select(values.bind(py))?,
            });
        }
        PyTuple::new(py, all)
    }
}

fn note(name: &str, points: &[f64]) -> String {
    match points.len() {
        ..=POINTS_IN_A_NOTE => format!("raised by {name} at x = {points:?}"),
        count => {
            let first = &points[..POINTS_IN_A_NOTE];
            format!("raised by {name} on {count} points, which begin x = {first:?}")
        }
    }
}

/// The array, if it holds doubles and is of no subclass, which might have a mask.
fn plain_doubles<'a, 'py>(
    result: &'a Bound<'py, PyAny>,
) -> Option<&'a Bound<'py, PyArrayDyn<f64>>> {
    result.cast_exact::<PyUntypedArray>().ok()?.cast().ok()
}

fn one_number(name: &str, result: &Bound<'_, PyAny>, x: f64) -> Result<f64> {
    if result.is_instance_of::<PyFloat>() || result.is_instance_of::<PyInt>() {
        return Ok(result.extract()?);
    }
    if let Some(array) = plain_doubles(result)
        && let Ok(&[value]) = array.to_vec().as_deref()
    {
        return Ok(value);
    }
    let py = result.py();
    let value = call(helpers().one_number.bind(py), (name, result, x));
    Ok(value.map_err(|error| from_result(py, error))?.extract()?)
}

fn append_numbers(
    name: &str,
    result: &Bound<'_, PyAny>,
    x: &[f64],
    results: &mut Vec<f64>,
) -> Result<()> {
    if let Some(array) = plain_doubles(result)
        && array.shape() == [x.len()]
        // SAFETY: no Python code runs while the slice is in use.
        && let Ok(values) = unsafe { array.as_slice() }
    {
        results.extend_from_slice(values);
        return Ok(());
    }
    let py = result.py();
    let arguments = (name, result, PyArray1::from_slice(py, x));
    let values = call(helpers().numbers.bind(py), arguments);
    results.extend(to_floats(&values.map_err(|error| from_result(py, error))?)?);
    Ok(())
}

/// One density of a block. `C` is a reference or an `Arc`.
pub struct Member<C> {
    pub callbacks: C,
    pub index: usize,
}

impl<C: Deref<Target = Callbacks> + Send + Sync> LogDensity for Member<C> {
    #[inline]
    fn at(&self, x: f64) -> Result<(f64, f64)> {
        let callbacks = &*self.callbacks;
        if callbacks.vectorized {
            return Ok(self.at_all(&[x])?[0]);
        }
        let value = callbacks.value(self.index, x)?;
        match &callbacks.dlogpdf {
            Some(dlogpdf) if value.is_finite() => {
                Ok((value, callbacks.call(dlogpdf, self.index, x)?))
            }
            _ => Ok((value, 0.0)),
        }
    }

    fn at_all(&self, points: &[f64]) -> Result<Vec<(f64, f64)>> {
        let (owners, mut values, mut slopes) =
            (vec![self.index; points.len()], Vec::new(), Vec::new());
        self.callbacks
            .append(&owners, points, &mut values, Some(&mut slopes))?;
        Ok(values.into_iter().zip(slopes).collect())
    }

    fn value_at(&self, x: f64) -> Result<f64> {
        let callbacks = &*self.callbacks;
        if callbacks.vectorized {
            return Ok(self.values_at(&[x])?[0]);
        }
        callbacks.value(self.index, x)
    }

    fn values_at(&self, points: &[f64]) -> Result<Vec<f64>> {
        self.callbacks
            .values(&vec![self.index; points.len()], points)
    }

    fn overflows(&self) -> u64 {
        arithmetic::overflows()
    }

    fn is_vectorized(&self) -> bool {
        self.callbacks.vectorized
    }

    fn has_derivative(&self) -> bool {
        self.callbacks.dlogpdf.is_some()
    }

    fn is_interpreted(&self) -> bool {
        self.callbacks.has_python()
    }
}
