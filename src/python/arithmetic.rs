//! The floating-point state in which a user's function runs: silent, with overflows counted.
//!
//! The library chooses points far out in the tails, so what NumPy would say of them is no fault of
//! the function's. Every value that comes back is checked.

use std::cell::Cell;
use std::ffi::c_int;

use pyo3::prelude::*;
use pyo3::types::PyTuple;

use super::helpers::helpers;
use super::interpreter::call;
use crate::Result;

/// C's `FE_OVERFLOW`, or no flag at all where its value is not known.
const FE_OVERFLOW: c_int = if cfg!(any(
    target_env = "msvc",
    target_arch = "aarch64",
    target_arch = "riscv64"
)) {
    4
} else if cfg!(any(target_arch = "x86_64", target_arch = "x86")) {
    8
} else {
    0
};

// SAFETY: these are C99's signatures, and both functions touch only this thread's status flags.
unsafe extern "C" {
    safe fn fetestexcept(flags: c_int) -> c_int;
    safe fn feclearexcept(flags: c_int) -> c_int;
}

thread_local! {
    static OVERFLOWS: Cell<u64> = const { Cell::new(0) };
    /// What restores NumPy's error state, once this thread's innermost call has changed it.
    static TOKEN: Cell<Option<Py<PyAny>>> = const { Cell::new(None) };
}

/// NumPy's handler. NumPy clears the processor's flag at each operation, so it has to report.
#[pyfunction]
#[pyo3(signature = (*_details))]
pub fn count_overflow(_details: &Bound<'_, PyTuple>) {
    OVERFLOWS.set(OVERFLOWS.get() + 1);
}

/// A count that has grown if arithmetic overflowed on this thread since it was last read. The
/// processor's flag is sticky, so evaluations need not look at it.
#[pyfunction]
pub fn overflows() -> u64 {
    let flagged = fetestexcept(FE_OVERFLOW) != 0;
    if flagged {
        feclearexcept(FE_OVERFLOW);
    }
    OVERFLOWS.with(|count| {
        count.set(count.get() + u64::from(flagged));
        count.get()
    })
}

/// Sets NumPy's error state until the enclosing `restoring` ends.
#[inline]
pub fn quieten(py: Python<'_>) -> PyResult<()> {
    TOKEN.with(|slot| {
        let token = match slot.take() {
            Some(token) => token,
            None => call(helpers().quieten.bind(py), ())?.unbind(),
        };
        slot.set(Some(token));
        Ok(())
    })
}

/// Does work that may `quieten`, and leaves NumPy's error state as it was.
pub fn restoring<R>(py: Python<'_>, work: impl FnOnce() -> Result<R>) -> Result<R> {
    // A function that calls the library may have set a state of its own meanwhile.
    let outer = TOKEN.take();
    let outcome = work();
    if let Some(token) = TOKEN.replace(outer) {
        call(helpers().restore.bind(py), (token,))?;
    }
    outcome
}
