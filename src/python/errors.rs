//! Errors, from Python to Rust and back.

use std::ffi::CString;
use std::sync::Arc;

use pyo3::exceptions::{
    PyArithmeticError, PyException, PyFloatingPointError, PyMemoryError, PyOverflowError,
    PyRuntimeWarning, PyValueError,
};
use pyo3::import_exception;
use pyo3::prelude::*;

use super::interpreter::call;
use crate::{Error, Missed, Trouble};

import_exception!(cars_rs._errors, DensityError);
import_exception!(cars_rs._errors, SurveyWarning);
import_exception!(cars_rs._errors, NotLogConcaveError);
import_exception!(cars_rs._errors, SamplerInUseError);

/// A Python exception that must reach the caller.
impl From<PyErr> for Error {
    fn from(error: PyErr) -> Self {
        Self::External {
            source: Arc::new(error),
            trouble: Trouble::Other,
        }
    }
}

/// An exception from the user's function, with a note of where it was called.
#[cold]
pub fn from_callback(py: Python<'_>, error: PyErr, note: &str) -> Error {
    let is_ours =
        error.is_instance_of::<DensityError>(py) || error.is_instance_of::<SamplerInUseError>(py);
    let trouble = if is_ours || error.is_instance_of::<PyMemoryError>(py) {
        Trouble::Other
    } else if error.is_instance_of::<PyOverflowError>(py)
        || error.is_instance_of::<PyFloatingPointError>(py)
    {
        Trouble::Overflow
    } else if error.is_instance_of::<PyArithmeticError>(py)
        || error.is_instance_of::<PyValueError>(py)
        || error.is_instance_of::<PyRuntimeWarning>(py)
    {
        Trouble::Underflow
    } else if error.is_instance_of::<PyException>(py) {
        Trouble::Unexplained
    } else {
        Trouble::Other
    };
    add_note(py, &error, note);
    Error::External {
        source: Arc::new(error),
        trouble,
    }
}

/// The refusal of a function's result. A masked one is how `numpy.ma` reports a domain error.
#[cold]
pub fn from_result(py: Python<'_>, error: PyErr) -> Error {
    if !error.is_instance_of::<DensityError>(py) {
        return error.into();
    }
    Error::External {
        source: Arc::new(error),
        trouble: Trouble::Underflow,
    }
}

fn add_note(py: Python<'_>, error: &PyErr, note: &str) {
    // A frozen exception takes no note, and matters more than the note does.
    let _ = error.value(py).call_method1("add_note", (note,));
}

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        Python::attach(|py| exception(py, &error, None))
    }
}

/// The exception for an error in a block. `describe(index)` says which density that is.
pub fn in_block(error: Error, describe: &Bound<'_, PyAny>) -> PyErr {
    let Error::Element { index, source } = error else {
        return error.into();
    };
    match call(describe, (index,)) {
        Ok(place) => exception(describe.py(), &source, Some(&place.to_string())),
        Err(failure) => failure,
    }
}

fn exception(py: Python<'_>, error: &Error, place: Option<&str>) -> PyErr {
    if let Error::External { source, .. } = error
        && let Some(original) = source.downcast_ref::<PyErr>()
    {
        if let Some(place) = place {
            add_note(py, original, place);
        }
        return original.clone_ref(py);
    }
    let message = place.map_or_else(|| error.to_string(), |place| format!("{error} ({place})"));
    match error {
        Error::Density(fault) if fault.contradicts_concavity() => {
            let offer = "To sample a density of any shape, pass log_concave=False";
            NotLogConcaveError::new_err(format!("{message}. {offer}"))
        }
        Error::Density(_) => DensityError::new_err(message),
        _ => PyValueError::new_err(message),
    }
}

#[cold]
pub fn warn(py: Python<'_>, Missed { x, share }: &Missed) -> PyResult<()> {
    let message = format!(
        "the survey had missed about {share:.1e} of the mass, near x = {x:?}, so the draws that \
         were returned before this call are wrong by that much. Pass points=[{x:?}]"
    );
    let category = py.get_type::<SurveyWarning>();
    PyErr::warn(py, &category, &CString::new(message)?, 2)
}

#[cold]
pub fn warn_of_accuracy(py: Python<'_>, error: f64) -> PyResult<()> {
    let message = format!(
        "cdf, ppf and log_normalizer are accurate only to about {error:.0e}: the density has more \
         detail than a million evaluations resolve"
    );
    PyErr::warn(
        py,
        &py.get_type::<PyRuntimeWarning>(),
        &CString::new(message)?,
        2,
    )
}
