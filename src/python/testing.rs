//! What the tests and the validation need to see of the engine's insides.

use numpy::PyArrayDyn;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::arrays::elements;
use crate::Key;
use crate::rng::LANES;
use crate::sampler::CHUNK;
use crate::simd::Level;
use crate::table::BLOCK;

pub fn add_to(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("LANES", LANES)?;
    module.add("BLOCK", BLOCK)?;
    module.add("CHUNK", CHUNK)?;
    module.add_function(wrap_pyfunction!(super::arithmetic::overflows, module)?)?;
    module.add_function(wrap_pyfunction!(vector_levels, module)?)?;
    module.add_function(wrap_pyfunction!(set_vector_level, module)?)?;
    module.add_function(wrap_pyfunction!(random_words, module)?)
}

/// The vector instructions that this CPU has, narrowest first.
#[pyfunction]
fn vector_levels() -> Vec<String> {
    let name = |level: Level| format!("{:?}", level.instructions()).to_lowercase();
    Level::available().map(name).collect()
}

/// Keeps the process to one of `vector_levels()`, or with None lifts the limit.
#[pyfunction]
fn set_vector_level(name: Option<&str>) -> PyResult<()> {
    let levels = vector_levels();
    let count = match name.map(|name| levels.iter().position(|level| level == name)) {
        None => usize::MAX,
        Some(Some(position)) => position + 1,
        Some(None) => return Err(PyValueError::new_err(format!("name must be in {levels:?}"))),
    };
    Level::allow(count);
    Ok(())
}

/// Fills `out` with the lanes' words, `CHUNK` from each chunk.
#[pyfunction]
fn random_words(
    key: [u8; 32],
    first_chunk: u64,
    mut out: Bound<'_, PyArrayDyn<u64>>,
) -> PyResult<()> {
    for (chunk, index) in elements(&mut out)?.chunks_mut(CHUNK).zip(first_chunk..) {
        let (mut lanes, _) = Key(key).chunk(index);
        for words in chunk.chunks_mut(LANES) {
            words.copy_from_slice(&lanes.next_words()[..words.len()]);
        }
    }
    Ok(())
}
