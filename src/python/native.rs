//! Compiled callbacks, called by address.

use std::cell::Cell;
use std::ffi::c_void;
use std::mem::transmute;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use super::arrays::Column;
use super::interpreter::without_unwinding;

/// Each count needs a function type of its own, so there has to be a last one.
pub const MOST_PARAMS: usize = 12;

thread_local! {
    /// The address of the callback that this thread is inside, or zero.
    static RUNNING: Cell<usize> = const { Cell::new(0) };
}

/// A C function whose signature the Python package has checked: a double for x and for each
/// parameter, or else x and a pointer.
pub struct Native {
    address: usize,
    user_data: Option<usize>,
    /// Keeps the code and the data alive.
    pub owner: Py<PyAny>,
}

impl Native {
    /// `parts` is `(address, user_data, owner)`.
    pub fn new(parts: &Bound<'_, PyAny>, params: usize) -> PyResult<Self> {
        let (address, user_data, owner) = parts.extract()?;
        if address == 0 || params > MOST_PARAMS {
            return Err(PyValueError::new_err(
                "this native function cannot be called",
            ));
        }
        Ok(Self {
            address,
            user_data,
            owner,
        })
    }

    /// Whether this thread is inside the function, which may be a wrapper around Python code.
    pub fn is_running_here(&self) -> bool {
        RUNNING.get() == self.address
    }

    #[inline]
    pub fn call(&self, x: f64, params: &[Column], index: usize) -> f64 {
        let mut value = [0.0];
        self.call_on_all(&[x], params, &[index], &mut value);
        value[0]
    }

    /// Writes the value at each `points[i]`, with the parameters of `owners[i]`.
    #[inline]
    pub fn call_on_all(
        &self,
        points: &[f64],
        params: &[Column],
        owners: &[usize],
        values: &mut [f64],
    ) {
        self.while_running(|| self.dispatch(points, params, owners, values));
    }

    #[inline(always)]
    fn while_running<R>(&self, calls: impl FnOnce() -> R) -> R {
        RUNNING.with(|running| {
            let outer = running.replace(self.address);
            let result = without_unwinding(calls);
            running.set(outer);
            result
        })
    }

    fn dispatch(&self, points: &[f64], params: &[Column], owners: &[usize], values: &mut [f64]) {
        let calls = values.iter_mut().zip(points).zip(owners);
        let code = self.address as *const c_void;
        if let Some(data) = self.user_data {
            type WithData = unsafe extern "C-unwind" fn(f64, *mut c_void) -> f64;
            for ((value, &x), _) in calls {
                // SAFETY: this is the checked signature, and `owner` keeps both addresses valid.
                *value =
                    unsafe { transmute::<*const c_void, WithData>(code)(x, data as *mut c_void) };
            }
            return;
        }
        macro_rules! double {
            ($param:ident) => {
                f64
            };
        }
        macro_rules! by_count {
            ($([$($param:ident)*])*) => {
                match params {
                    $([$($param),*] => {
                        type Plain = unsafe extern "C-unwind" fn(f64 $(, double!($param))*) -> f64;
                        $(let $param = $param.masked();)*
                        for ((value, &x), _index) in calls {
                            // SAFETY: the signature was checked against this count of parameters,
                            // and `owner` keeps the code alive.
                            *value = unsafe {
                                transmute::<*const c_void, Plain>(code)(x $(, $param.0[_index & $param.1])*)
                            };
                        }
                    })*
                    _ => unreachable!("`new` refuses more parameters"),
                }
            };
        }
        by_count! {
            [] [a] [a b] [a b c] [a b c d] [a b c d e] [a b c d e f] [a b c d e f g]
            [a b c d e f g h] [a b c d e f g h i] [a b c d e f g h i j] [a b c d e f g h i j k]
            [a b c d e f g h i j k l]
        }
    }
}

/// The addresses of the function and the user data in the capsule of a `scipy.LowLevelCallable`.
#[pyfunction]
pub fn open_capsule(capsule: &Bound<'_, PyCapsule>, signature: &str) -> PyResult<(usize, usize)> {
    let function = capsule.pointer_checked(Some(&std::ffi::CString::new(signature)?))?;
    Ok((function.as_ptr() as usize, capsule.context()? as usize))
}
