//! `(method, nodes, sequential)` as the engine's options.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyInt;

use super::arrays::to_floats;
use crate::{Method, Nodes, Options};

pub fn to_options(given: &Bound<'_, PyAny>) -> PyResult<Options> {
    let (method, nodes, sequential): (Bound<'_, PyAny>, Bound<'_, PyAny>, bool) =
        given.extract()?;
    let method = match method.extract()? {
        "cars" => Method::Cars,
        "cars-eager" => Method::CarsEager,
        "ars" => Method::Ars,
        "rs" => Method::Rs,
        other => return Err(PyValueError::new_err(format!("unknown method {other:?}"))),
    };
    let nodes = if nodes.is_none() {
        Nodes::Auto
    } else if nodes.is_instance_of::<PyInt>() {
        Nodes::Count(nodes.extract()?)
    } else {
        Nodes::At(to_floats(&nodes)?)
    };
    Ok(Options {
        method,
        nodes,
        sequential,
    })
}
