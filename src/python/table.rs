//! A tabulated density, checked once and shared by every target that is made from it.

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use crate::{Interpolation, Tabulated};

#[pyclass(frozen, module = "cars_rs._core")]
pub struct Table(pub Tabulated);

#[pymethods]
impl Table {
    #[new]
    fn new(
        x: PyReadonlyArray1<'_, f64>,
        pdf: PyReadonlyArray1<'_, f64>,
        is_step: bool,
    ) -> PyResult<Self> {
        let kind = if is_step {
            Interpolation::Step
        } else {
            Interpolation::Linear
        };
        Ok(Self(Tabulated::new(x.as_slice()?, pdf.as_slice()?, kind)?))
    }
}
