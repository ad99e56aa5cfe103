//! Calls into Python that survive the interpreter's exit.
//!
//! Before 3.14, CPython ends a daemon thread that wants the GIL at exit with `pthread_exit`. That
//! unwinds its stack, and the process aborts when the unwinding reaches Rust. So whatever may run
//! Python code or release the GIL is called from here, where such a thread sleeps instead.

use std::hint::black_box;
use std::mem::{forget, transmute};

use pyo3::exceptions::PyRuntimeError;
use pyo3::ffi::{self, PyObject};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::Result;

struct SleepForever;

impl Drop for SleepForever {
    fn drop(&mut self) {
        loop {
            std::thread::park();
        }
    }
}

/// Makes one call of a "C-unwind" function. It must not panic, as that too would never return.
#[inline(always)]
pub fn without_unwinding<R>(foreign: impl FnOnce() -> R) -> R {
    let guard = SleepForever;
    let result = foreign();
    forget(guard);
    result
}

/// `function(*arguments)`.
#[inline]
pub fn call<'py>(
    function: &Bound<'py, PyAny>,
    arguments: impl IntoPyObject<'py, Output = Bound<'py, PyTuple>, Error: Into<PyErr>>,
) -> PyResult<Bound<'py, PyAny>> {
    type Plain = unsafe extern "C" fn(*mut PyObject, *mut PyObject) -> *mut PyObject;
    type Unwinding = unsafe extern "C-unwind" fn(*mut PyObject, *mut PyObject) -> *mut PyObject;
    let py = function.py();
    let arguments = arguments.into_pyobject(py).map_err(Into::into)?;
    // Hidden, or the optimiser would trust the declaration and remove the guard.
    let plain: Plain = black_box(ffi::PyObject_CallObject);
    // SAFETY: a "C" function may be called as "C-unwind". The thread is attached, both objects are
    // alive, and the result is a new reference, or null with an exception set.
    unsafe {
        let unwinding = transmute::<Plain, Unwinding>(plain);
        let result = without_unwinding(|| unwinding(function.as_ptr(), arguments.as_ptr()));
        Bound::from_owned_ptr_or_err(py, result)
    }
}

/// `Python::attach`, but with an error in place of a panic once the interpreter has gone.
#[inline]
pub fn attach<R>(work: impl FnOnce(Python<'_>) -> Result<R>) -> Result<R> {
    Python::try_attach(work)
        .unwrap_or_else(|| Err(PyRuntimeError::new_err("Python is shutting down").into()))
}
