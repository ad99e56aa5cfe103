//! The functions of `cars_rs._callbacks`, which hands them over when it is imported.

use std::sync::OnceLock;

use pyo3::prelude::*;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Helpers {
    pub quieten: Py<PyAny>,
    pub restore: Py<PyAny>,
    pub one_number: Py<PyAny>,
    pub numbers: Py<PyAny>,
    pub as_generator: Py<PyAny>,
    pub urandom: Py<PyAny>,
}

static HELPERS: OnceLock<Helpers> = OnceLock::new();

#[pyfunction]
pub fn set_helpers(helpers: Helpers) {
    HELPERS.get_or_init(|| helpers);
}

pub fn helpers() -> &'static Helpers {
    HELPERS.get().expect("set when the package is imported")
}
