//! NumPy arrays as Rust numbers.

use numpy::prelude::*;
use numpy::{Element, PyArray1, PyArrayDyn, PyUntypedArray, npyffi};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyFloat;

use super::interpreter::call;
use crate::Domain;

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

/// A new array of some elements of a one-dimensional one, in its own dtype.
pub fn take<'py>(array: &Bound<'py, PyAny>, indices: &[usize]) -> PyResult<Bound<'py, PyAny>> {
    fn gather<'py, T: Element + Copy>(
        array: &Bound<'py, PyAny>,
        indices: &[usize],
    ) -> Option<Bound<'py, PyAny>> {
        let plain = array
            .cast_exact::<PyUntypedArray>()
            .ok()?
            .cast::<PyArray1<T>>()
            .ok()?;
        // SAFETY: no Python code runs while the slice is in use.
        let all = unsafe { plain.as_slice() }.ok()?;
        let some = indices.iter().map(|&index| all[index]).collect();
        Some(PyArray1::from_vec(array.py(), some).into_any())
    }

    if let Some(some) = gather::<f64>(array, indices).or_else(|| gather::<i64>(array, indices)) {
        return Ok(some);
    }
    let rows = PyArray1::from_iter(array.py(), indices.iter().map(|&index| index as isize));
    call(&array.getattr("take")?, (rows,))
}

/// One number for each density of a block.
pub enum Column {
    Same(f64),
    Each(Vec<f64>),
    Borrowed(Borrowed),
}

/// The elements of an array, where they are. As with NumPy's own functions, the user must leave
/// them alone during a call.
pub struct Borrowed {
    elements: *const [f64],
    _owner: Py<PyArray1<f64>>,
}

// SAFETY: the elements are only read, and live as long as their owner.
unsafe impl Send for Borrowed {}
// SAFETY: as above.
unsafe impl Sync for Borrowed {}

impl Column {
    pub fn new(value: &Bound<'_, PyAny>) -> PyResult<Self> {
        if varies(value) {
            to_floats(value).map(Self::Each)
        } else {
            value.extract().map(Self::Same)
        }
    }

    /// With no copy, where that can be. For work that runs none of the user's code.
    pub fn borrowed(value: &Bound<'_, PyAny>) -> PyResult<Self> {
        let plain = value
            .cast_exact::<PyUntypedArray>()
            .ok()
            .and_then(|array| array.cast::<PyArray1<f64>>().ok());
        // SAFETY: an output never shares memory with a parameter, so no Rust code writes to it.
        match plain.and_then(|array| Some((array, unsafe { array.as_slice() }.ok()?))) {
            Some((array, elements)) => Ok(Self::Borrowed(Borrowed {
                elements,
                _owner: array.clone().unbind(),
            })),
            None => Self::new(value),
        }
    }

    pub fn same(&self) -> Option<f64> {
        match self {
            Self::Same(value) => Some(*value),
            _ => None,
        }
    }

    #[inline(always)]
    pub fn each(&self) -> Option<&[f64]> {
        match self {
            Self::Same(_) => None,
            Self::Each(values) => Some(values),
            // SAFETY: the owner keeps the memory alive, and stops `resize`.
            Self::Borrowed(borrowed) => Some(unsafe { &*borrowed.elements }),
        }
    }

    /// The numbers, and a mask that turns a density's index into theirs.
    #[inline(always)]
    pub fn masked(&self) -> (&[f64], usize) {
        match self {
            Self::Same(value) => (std::slice::from_ref(value), 0),
            _ => (self.each().unwrap_or_default(), usize::MAX),
        }
    }

    /// Copies the numbers from index `first` on.
    #[inline]
    pub fn copy_to(&self, first: usize, part: &mut [f64]) {
        match self.each() {
            Some(values) => part.copy_from_slice(&values[first..][..part.len()]),
            None => part.fill(self.at(first)),
        }
    }

    #[inline(always)]
    pub fn at(&self, index: usize) -> f64 {
        let (values, mask) = self.masked();
        values[index & mask]
    }
}

/// The two ends of an interval, for each density.
pub struct Interval(pub Column, pub Column);

impl Interval {
    pub fn new(lower: &Bound<'_, PyAny>, upper: &Bound<'_, PyAny>) -> PyResult<Self> {
        Ok(Self(Column::new(lower)?, Column::new(upper)?))
    }

    pub fn same(&self) -> Option<Domain> {
        self.0.same().zip(self.1.same())
    }

    #[inline(always)]
    pub fn at(&self, index: usize) -> Domain {
        (self.0.at(index), self.1.at(index))
    }
}

/// Whether a parameter is an array, and not one value for all densities.
pub fn varies(value: &Bound<'_, PyAny>) -> bool {
    !value.is_instance_of::<PyFloat>() && value.is_instance_of::<PyUntypedArray>()
}

/// An array for draws.
pub enum Output<'py> {
    Doubles(Bound<'py, PyArrayDyn<f64>>),
    Singles(Bound<'py, PyArrayDyn<f32>>),
}

impl<'py> Output<'py> {
    pub fn new(array: &Bound<'py, PyAny>) -> PyResult<Self> {
        Ok(match array.cast() {
            Ok(doubles) => Self::Doubles(Bound::clone(doubles)),
            Err(_) => Self::Singles(Bound::clone(array.cast()?)),
        })
    }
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
    // to it exists: a parameter that overlaps it is copied. Contiguity and alignment are checked by
    // the call.
    Ok(unsafe { array.as_slice_mut() }?)
}
