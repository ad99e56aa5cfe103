//! A key from a NumPy bit generator.

use std::ffi::c_void;

use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyCapsule};

/// The start of NumPy's `bitgen_t`.
#[repr(C)]
struct BitGenerator {
    state: *mut c_void,
    next_uint64: unsafe extern "C" fn(*mut c_void) -> u64,
}

/// The next 256 bits of the generator that owns `capsule`. The caller holds its lock.
#[pyfunction]
pub fn read_key<'py>(capsule: &Bound<'py, PyCapsule>) -> PyResult<Bound<'py, PyBytes>> {
    let pointer = capsule.pointer_checked(Some(c"BitGenerator"))?;
    // SAFETY: a capsule of this name holds a `bitgen_t`, whose owner the caller keeps alive.
    let generator = unsafe { pointer.cast::<BitGenerator>().as_ref() };
    // SAFETY: the function gets its own state, which the lock keeps from other threads.
    let next = |()| unsafe { (generator.next_uint64)(generator.state) }.to_le_bytes();
    Ok(PyBytes::new(capsule.py(), [(); 4].map(next).as_flattened()))
}
