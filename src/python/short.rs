//! Short calls on one built-in density, which need no sampler.

use numpy::PyArray1;
use numpy::prelude::*;
use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyInt};

use super::arrays::{Output, elements};
use super::key::key_from;
use crate::crowd::{MOST_LONE_DRAWS, draw_lone};
use crate::table::{Double, Single};
use crate::target::family::{Name, Recipe};
use crate::{Key, REAL_LINE};

fn plain_number(value: &Bound<'_, PyAny>) -> Option<f64> {
    let is_plain = value.is_instance_of::<PyFloat>() || value.is_exact_instance_of::<PyInt>();
    is_plain.then(|| value.extract().ok()).flatten()
}

/// The draws of a whole family with two plain parameters, with no Python object built on the way.
/// `None`, with `rng` untouched, for any call that is not as simple.
#[pyfunction]
pub fn short_call<'py>(
    name: &str,
    first: &Bound<'py, PyAny>,
    second: &Bound<'py, PyAny>,
    size: &Bound<'py, PyAny>,
    rng: &Bound<'py, PyAny>,
) -> PyResult<Option<Bound<'py, PyArray1<f64>>>> {
    let py = rng.py();
    let simple = || {
        let count: usize = size.cast_exact::<PyInt>().ok()?.extract().ok()?;
        let params = [plain_number(first)?, plain_number(second)?, 0.0];
        let recipe = Name::parse(name)?.recipe(params, REAL_LINE).ok()?;
        (count <= MOST_LONE_DRAWS).then_some((recipe, count))
    };
    let Some((recipe, count)) = simple() else {
        return Ok(None);
    };
    let mut out = PyArray1::zeros(py, count, false).to_dyn().clone();
    let key = &mut || Ok(key_from(rng)?);
    let is_served = draw_lone(recipe, key, &Double, elements(&mut out)?)?;
    Ok(is_served.then(|| out.cast_into()).transpose()?)
}

/// Whether it has filled `out`.
pub fn fill_short(recipe: Recipe, key: Key, out: &mut Output<'_>) -> PyResult<bool> {
    let key = &mut || Ok(key);
    Ok(match out {
        _ if out.len() > MOST_LONE_DRAWS => false,
        Output::Doubles(out) => draw_lone(recipe, key, &Double, elements(out)?)?,
        Output::Singles(out) => {
            draw_lone(recipe, key, &Single::within(recipe.domain)?, elements(out)?)?
        }
    })
}
