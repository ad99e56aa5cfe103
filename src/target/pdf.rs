//! A density given as itself, and not as its logarithm.

use super::LogDensity;
use crate::error::{Fault, Result};
use crate::math::ln;

/// A function that gives the density, up to a constant. Zero means outside the support.
#[derive(Debug, Clone, Copy)]
pub struct Pdf<F>(pub F);

#[inline]
pub fn log_of_pdf(x: f64, value: f64) -> Result<f64> {
    if value < 0.0 {
        return Err(Fault::NegativePdf { x, value }.into());
    }
    Ok(ln(value))
}

impl<F: Fn(f64) -> f64 + Send + Sync> LogDensity for Pdf<F> {
    fn at(&self, x: f64) -> Result<(f64, f64)> {
        Ok((log_of_pdf(x, self.0(x))?, 0.0))
    }
}
