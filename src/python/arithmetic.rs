//! The floating-point state in which a user's function runs: silent, with overflows counted.
//!
//! The library chooses points far out in the tails, so what NumPy would say of them is no fault of
//! the function's. Every value that comes back is checked.

use std::cell::Cell;
use std::ffi::c_int;
use std::mem::ManuallyDrop;

use pyo3::prelude::*;
use pyo3::types::PyTuple;

use super::helpers::helpers;
use super::interpreter::call;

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

/// What restores NumPy's error state. A destructor would slow every access to the thread-local.
type Token = Option<ManuallyDrop<Py<PyAny>>>;

thread_local! {
    static OVERFLOWS: Cell<u64> = const { Cell::new(0) };
    /// That of this thread's innermost `Scope`.
    static TOKEN: Cell<Token> = const { Cell::new(None) };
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

/// Sets NumPy's error state until the enclosing `Scope` is closed.
#[inline]
pub fn quieten(py: Python<'_>) -> PyResult<()> {
    TOKEN.with(|slot| {
        let token = match slot.take() {
            Some(token) => token,
            None => ManuallyDrop::new(call(helpers().quieten.bind(py), ())?.unbind()),
        };
        slot.set(Some(token));
        Ok(())
    })
}

/// One call that may `quieten`. It sets aside the token of any call that it is nested in, since
/// that call's function may have set a state of its own.
#[must_use]
pub struct Scope(Token);

impl Scope {
    #[inline]
    pub fn open() -> Self {
        Self(TOKEN.with(Cell::take))
    }

    /// Leaves NumPy's error state as it was found.
    #[inline]
    pub fn close(self, py: Python<'_>) -> PyResult<()> {
        if let Some(token) = TOKEN.with(|slot| slot.replace(self.0)) {
            call(
                helpers().restore.bind(py),
                (ManuallyDrop::into_inner(token),),
            )?;
        }
        Ok(())
    }
}
