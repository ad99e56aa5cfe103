//! Calls on one built-in density that are so short that Python objects, or a sampler, would show.

use numpy::PyArrayDyn;
use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyInt};

use super::arrays::elements;
use super::key::key_from;
use super::watch::{self, Needs};
use crate::crowd::{MOST_LONE_DRAWS, draw_lone};
use crate::hull::MOST_NODES;
use crate::sampler::CHUNK;
use crate::table::Double;
use crate::target::family::Name;
use crate::{Nodes, Options, REAL_LINE, Sampler};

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
    nodes: &Bound<'py, PyAny>,
    rng: &Bound<'py, PyAny>,
) -> PyResult<Option<Bound<'py, PyArrayDyn<f64>>>> {
    let py = rng.py();
    let simple = || {
        let count: usize = size.cast_exact::<PyInt>().ok()?.extract().ok()?;
        let params = [plain_number(first)?, plain_number(second)?, 0.0];
        let recipe = Name::parse(name)?.recipe(params, REAL_LINE).ok()?;
        let nodes = match nodes.is_none() {
            true => Nodes::Auto,
            false => Nodes::Count(
                nodes
                    .cast_exact::<PyInt>()
                    .ok()?
                    .extract()
                    .ok()
                    .filter(|m| (2..=MOST_NODES).contains(m))?,
            ),
        };
        (count <= CHUNK).then_some((recipe, count, nodes))
    };
    let Some((recipe, count, nodes)) = simple() else {
        return Ok(None);
    };
    let is_lone = count <= MOST_LONE_DRAWS && nodes == Nodes::Auto;
    let family = if is_lone { None } else { recipe.build().ok() };
    // SAFETY: the array is returned only once it has been filled.
    let mut out = unsafe { PyArrayDyn::<f64>::new(py, [count].as_slice(), false) };
    let draws = elements(&mut out)?;
    let Some(family) = family else {
        // The stream of a sampler's first chunk, so that the values are a sampler's too.
        let lanes = &mut || Ok(key_from(rng)?.lanes(1));
        let is_served = is_lone && draw_lone(recipe, lanes, &Double, draws)?.is_some();
        return Ok(is_served.then_some(out));
    };
    let (options, key) = (
        Options {
            nodes,
            ..Options::default()
        },
        key_from(rng)?,
    );
    watch::run(py, Needs::of_own_work(count), 1, |run| {
        Sampler::new_with(family, &options, key, run)?.fill_finally(draws, run)
    })?;
    Ok(Some(out))
}
