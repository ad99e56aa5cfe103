//! A key from whatever `numpy.random.default_rng` accepts.

use std::ffi::c_void;
use std::sync::OnceLock;

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyCapsule};

use super::helpers::helpers;
use super::interpreter::call;
use crate::Key;

/// NumPy's class, once it has been needed: importing it takes longer than this whole package does.
static GENERATOR: OnceLock<Py<PyAny>> = OnceLock::new();

/// The start of NumPy's `bitgen_t`.
#[repr(C)]
struct BitGenerator {
    state: *mut c_void,
    next_uint64: unsafe extern "C" fn(*mut c_void) -> u64,
}

#[pyfunction]
pub fn draw_key<'py>(rng: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyBytes>> {
    Ok(PyBytes::new(rng.py(), &key_from(rng)?.0))
}

/// The next 256 bits of a generator, or fresh ones from the system for `None`.
pub fn key_from(rng: &Bound<'_, PyAny>) -> PyResult<Key> {
    let py = rng.py();
    if rng.is_none() {
        return Ok(Key(call(helpers().urandom.bind(py), (32,))?.extract()?));
    }
    let generator = if GENERATOR
        .get()
        .is_some_and(|known| rng.get_type().is(known))
    {
        rng.clone()
    } else {
        let generator = call(helpers().as_generator.bind(py), (rng,))?;
        if GENERATOR.get().is_none() {
            let known = py.import("numpy.random")?.getattr("Generator")?.unbind();
            GENERATOR.get_or_init(|| known);
        }
        generator
    };
    let bits = generator.getattr(intern!(py, "bit_generator"))?;
    let capsule = bits
        .getattr(intern!(py, "capsule"))?
        .cast_into::<PyCapsule>()?;
    let pointer = capsule.pointer_checked(Some(c"BitGenerator"))?;
    // SAFETY: a capsule of this name holds a `bitgen_t`, whose owner `bits` is alive.
    let generator = unsafe { pointer.cast::<BitGenerator>().as_ref() };
    let lock = bits.getattr(intern!(py, "lock"))?;
    let release = lock.getattr(intern!(py, "release"))?;
    call(&lock.getattr(intern!(py, "acquire"))?, ())?;
    let mut key = [0; 32];
    for bytes in key.as_chunks_mut().0 {
        // SAFETY: the function gets its own state, which the lock keeps from other threads.
        *bytes = unsafe { (generator.next_uint64)(generator.state) }.to_le_bytes();
    }
    call(&release, ())?;
    Ok(Key(key))
}
