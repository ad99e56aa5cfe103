//! Puts each density's draws in their places in the output.

use std::marker::PhantomData;

use numpy::prelude::*;
use numpy::{Element, PyArrayDyn};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::arrays::elements;

/// Some axes of the output, as `(length, stride in elements)`, the fastest first.
#[derive(Default)]
struct Axes(Vec<(usize, usize)>);

impl Axes {
    /// Adds a slower axis, as part of the last one if it continues that.
    fn push(&mut self, length: usize, stride: usize) {
        match self.0.last_mut() {
            Some((inner, step)) if *inner * *step == stride => *inner *= length,
            _ => self.0.push((length, stride)),
        }
    }

    fn count(&self) -> usize {
        self.0.iter().map(|&(length, _)| length).product()
    }

    #[inline]
    fn offset(&self, mut index: usize) -> usize {
        let Some((&(_, slowest), faster)) = self.0.split_last() else {
            return 0;
        };
        let mut offset = 0;
        for &(length, stride) in faster {
            offset += index % length * stride;
            index /= length;
        }
        offset + index * slowest
    }
}

/// The output as a table of densities by repeats, which several threads may fill.
pub struct Scatter<'a, T> {
    data: *mut T,
    length: usize,
    densities: Axes,
    repeats: Axes,
    borrow: PhantomData<&'a mut [T]>,
}

// SAFETY: the pointer is only written through, by methods whose callers keep to separate places.
unsafe impl<T: Send> Sync for Scatter<'_, T> {}

impl<'a, T: Element + Copy> Scatter<'a, T> {
    /// `shape`, that of the parameters, broadcasts to the shape of `out`, which is not empty.
    pub fn new(out: &'a mut Bound<'_, PyArrayDyn<T>>, shape: &[usize]) -> PyResult<Self> {
        if out.is_empty() {
            return Err(PyValueError::new_err("out must not be empty"));
        }
        let (mut densities, mut repeats) = (Axes::default(), Axes::default());
        let mut own_lengths = shape.iter().rev();
        for (&length, &bytes) in out.shape().iter().zip(out.strides()).rev() {
            let varies = own_lengths.next().is_some_and(|&own| own > 1);
            if length > 1 {
                let axes = if varies { &mut densities } else { &mut repeats };
                axes.push(length, bytes.unsigned_abs() / size_of::<T>());
            }
        }
        let all = elements(out)?;
        Ok(Self {
            data: all.as_mut_ptr(),
            length: all.len(),
            densities,
            repeats,
            borrow: PhantomData,
        })
    }

    /// How many draws each density owes.
    pub fn repeats(&self) -> usize {
        self.repeats.count()
    }

    /// # Safety
    ///
    /// No other thread may be writing the same repeats of the same density.
    pub unsafe fn write(&self, density: usize, repeat: usize, draws: &[T]) {
        // SAFETY: the caller's.
        unsafe { self.write_along(&self.repeats, self.densities.offset(density), repeat, draws) }
    }

    /// Writes the draws of `width` densities from `first` on, a row for each repeat.
    ///
    /// # Safety
    ///
    /// No other thread may be writing the same densities.
    pub unsafe fn write_tile(&self, first: usize, width: usize, draws: &[T]) {
        for (repeat, row) in draws.chunks_exact(width).enumerate() {
            // SAFETY: the caller's.
            unsafe { self.write_along(&self.densities, self.repeats.offset(repeat), first, row) }
        }
    }

    /// Writes to the places from `index` on along some `axes`, `base` into the others.
    ///
    /// # Safety
    ///
    /// No other thread may be writing those places.
    #[inline]
    unsafe fn write_along(&self, axes: &Axes, base: usize, mut index: usize, mut draws: &[T]) {
        let (row, stride) = axes.0.first().copied().unwrap_or((1, 0));
        while !draws.is_empty() {
            let room = if axes.0.len() > 1 {
                row - index % row
            } else {
                row
            };
            let (run, rest) = draws.split_at(room.min(draws.len()));
            let start = base + axes.offset(index);
            assert!(start + (run.len() - 1) * stride < self.length);
            // SAFETY: the places are within the array, as just checked, and are this caller's.
            unsafe {
                let first = self.data.add(start);
                match stride {
                    1 => first.copy_from_nonoverlapping(run.as_ptr(), run.len()),
                    _ => (0..)
                        .zip(run)
                        .for_each(|(step, &x)| first.add(step * stride).write(x)),
                }
            }
            (index, draws) = (index + run.len(), rest);
        }
    }
}
