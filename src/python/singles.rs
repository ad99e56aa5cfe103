//! The draws of many densities, rounded to singles that are inside each one's domain.

use std::sync::{Mutex, PoisonError};

use crate::table::{Precision, Single};
use crate::{Domain, Error, Result};

pub struct Rounding<'a> {
    /// Quick to get. A single inside it is in the domain, unless it is 0 or 1, where a support may
    /// end.
    given: &'a (dyn Fn(usize) -> Domain + Sync),
    domain: &'a (dyn Fn(usize) -> Result<Domain> + Sync),
    /// That of the first density to have one.
    failure: Mutex<Option<(usize, Error)>>,
}

impl<'a> Rounding<'a> {
    pub fn new(
        given: &'a (dyn Fn(usize) -> Domain + Sync),
        domain: &'a (dyn Fn(usize) -> Result<Domain> + Sync),
    ) -> Self {
        Self {
            given,
            domain,
            failure: Mutex::new(None),
        }
    }

    /// Rounds the draws of `width` densities from `first` on, a row for each repeat.
    pub fn round(&self, first: usize, width: usize, draws: &[f64]) -> Vec<f32> {
        let given: Vec<_> = (first..first + width).map(self.given).collect();
        let mut singles: Vec<_> = draws.iter().map(|&x| x as f32).collect();
        for (singles, draws) in singles.chunks_mut(width).zip(draws.chunks(width)) {
            for (offset, (single, &(lower, upper))) in singles.iter_mut().zip(&given).enumerate() {
                let x = f64::from(*single);
                if !(lower < x && x < upper && x != 0.0 && x != 1.0) {
                    *single = self.carefully(first + offset, draws[offset]);
                }
            }
        }
        singles
    }

    #[cold]
    fn carefully(&self, index: usize, x: f64) -> f32 {
        let rounded = (self.domain)(index)
            .and_then(Single::within)
            .and_then(|single| {
                let rounded = single.round(x);
                single.confirm().map(|()| rounded)
            });
        rounded.unwrap_or_else(|error| {
            let mut failure = self.failure.lock().unwrap_or_else(PoisonError::into_inner);
            if failure.as_ref().is_none_or(|(other, _)| index < *other) {
                *failure = Some((index, error));
            }
            f32::NAN
        })
    }

    pub fn confirm(self) -> Result<()> {
        let failure = self
            .failure
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner);
        failure.map_or(Ok(()), |(index, error)| Err(error.in_element(index)))
    }
}
