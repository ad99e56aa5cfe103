//! NumPy arrays as Rust numbers.

use numpy::prelude::*;
use numpy::{Element, PyArray1, PyArrayDyn, PyUntypedArray, npyffi};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyFloat;

use super::interpreter::call;

/// A copy of a one-dimensional real array of any dtype and layout.
pub fn to_floats(array: &Bound<'_, PyAny>) -> PyResult<Vec<f64>> {
    if let Ok(plain) = array.cast::<PyArray1<f64>>()
        && let Ok(values) = plain.to_vec()
    {
        return Ok(values);
    }
    let widened = call(&array.getattr("astype")?, ("float64",))?;
    Ok(widened.cast::<PyArray1<f64>>()?.to_vec()?)
}

/// One number for each density of a block.
pub enum Column {
    Same(f64),
    Each(Vec<f64>),
}

impl Column {
    pub fn new(value: &Bound<'_, PyAny>) -> PyResult<Self> {
        if varies(value) {
            to_floats(value).map(Self::Each)
        } else {
            value.extract().map(Self::Same)
        }
    }

    #[inline]
    pub fn at(&self, index: usize) -> f64 {
        match self {
            Self::Same(value) => *value,
            Self::Each(values) => values[index],
        }
    }
}

/// Whether a parameter is an array, and not one value for all densities.
pub fn varies(value: &Bound<'_, PyAny>) -> bool {
    !value.is_instance_of::<PyFloat>() && value.is_instance_of::<PyUntypedArray>()
}

/// The elements of a writable, contiguous array, in memory order.
///
/// The numpy crate's borrow tracking would cost more than a small call's draws, and cannot see
/// Python code anyway. As with NumPy's own `out`, the user must leave the array alone meanwhile.
pub fn elements<'a, T: Element>(array: &'a mut Bound<'_, PyArrayDyn<T>>) -> PyResult<&'a mut [T]> {
    // SAFETY: the pointer is that of a live array.
    let flags = unsafe { (*npyffi::_PyArray_GET_ITEM_DATA(array.as_array_ptr())).flags };
    if flags & npyffi::NPY_ARRAY_WRITEABLE == 0 {
        return Err(PyValueError::new_err("out must be writable"));
    }
    // SAFETY: our reference keeps the memory alive and stops `resize`, and no other Rust reference
    // to it exists: parameters are copied. Contiguity and alignment are checked by the call.
    Ok(unsafe { array.as_slice_mut() }?)
}
