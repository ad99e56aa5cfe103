//! The extension module `cars_rs._core`. It converts, and holds no mathematics.
//!
//! The Python package checks and normalises arguments before they come here.
#![allow(unsafe_code)]

mod arithmetic;
mod arrays;
mod callbacks;
mod checkout;
mod customs;
mod densities;
mod engine;
mod errors;
mod families;
mod helpers;
mod interpreter;
mod key;
mod native;
mod options;
mod scatter;
mod short;
mod singles;
mod table;
mod testing;
mod watch;

use pyo3::prelude::*;

/// How many cores this process may use.
#[pyfunction]
fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

#[pymodule(gil_used = true)]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("MOST_NATIVE_PARAMS", native::MOST_PARAMS)?;
    module.add_class::<densities::Densities>()?;
    module.add_class::<table::Table>()?;
    module.add_class::<engine::Engine>()?;
    module.add_function(wrap_pyfunction!(cores, module)?)?;
    module.add_function(wrap_pyfunction!(key::draw_key, module)?)?;
    module.add_function(wrap_pyfunction!(short::short_call, module)?)?;
    module.add_function(wrap_pyfunction!(native::open_capsule, module)?)?;
    module.add_function(wrap_pyfunction!(helpers::set_helpers, module)?)?;
    module.add_function(wrap_pyfunction!(arithmetic::count_overflow, module)?)?;
    module.add_function(wrap_pyfunction!(checkout::count_fork, module)?)?;
    testing::add_to(module)
}
