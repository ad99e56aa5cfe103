//! A density given by its values at some points.

use std::sync::Arc;

use super::{Domain, LogDensity};
use crate::error::{Error, Result};
use crate::math::ln;

/// What a table stands for between its points.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Interpolation {
    /// Straight lines join the values.
    Linear,
    /// A histogram: the points are its edges, one more than the values, which are heights.
    Step,
}

/// A tabulated density, up to a constant. Clones share their data.
#[derive(Debug, Clone)]
pub struct Tabulated {
    /// Increasing.
    pub(crate) x: Arc<[f64]>,
    pdf: Arc<[f64]>,
    pub(crate) interpolation: Interpolation,
    pub(crate) highest: f64,
}

fn at_index(name: &'static str, allowed: &str, index: usize, values: &[f64]) -> Error {
    let given = format_args!("{:?} at index {index}", values[index]);
    Error::argument(name, allowed, given)
}

impl Tabulated {
    /// `x` is strictly increasing or strictly decreasing.
    pub fn new(x: &[f64], pdf: &[f64], interpolation: Interpolation) -> Result<Self> {
        let edges_over = usize::from(interpolation == Interpolation::Step);
        if x.len() != pdf.len() + edges_over {
            let allowed = ["of the same length as pdf", "of length one more than pdf"][edges_over];
            let (index, lengths) = (pdf.len().min(x.len()), (x.len(), pdf.len()));
            let given = format_args!("lengths {lengths:?}, which part at index {index}");
            return Err(Error::argument("x", allowed, given));
        }
        if x.len() < 2 {
            return Err(Error::argument("x", "of length 2 or more", x.len()));
        }
        if let Some(index) = x.iter().position(|x| !x.is_finite()) {
            return Err(at_index("x", "finite", index, x));
        }
        let sign = (x[x.len() - 1] - x[0]).signum();
        if let Some(index) = x
            .windows(2)
            .position(|pair| sign * pair[1] <= sign * pair[0])
        {
            let allowed = "strictly increasing, or strictly decreasing";
            return Err(at_index("x", allowed, index + 1, x));
        }
        if (x[x.len() - 1] - x[0]).is_infinite() {
            return Err(at_index("x", "of a finite span", x.len() - 1, x));
        }
        if let Some(index) = pdf.iter().position(|v| !(0.0..f64::INFINITY).contains(v)) {
            return Err(at_index("pdf", "finite and not negative", index, pdf));
        }
        let highest = pdf.iter().copied().fold(0.0, f64::max);
        if highest == 0.0 {
            let given = format_args!("all zeros, from index 0 to {}", pdf.len() - 1);
            return Err(Error::argument("pdf", "positive somewhere", given));
        }
        let [x, pdf] = [x, pdf].map(|values| match sign {
            1.0 => values.into(),
            _ => values.iter().rev().copied().collect(),
        });
        Ok(Self {
            x,
            pdf,
            interpolation,
            highest,
        })
    }

    /// The first point and the last.
    pub fn support(&self) -> Domain {
        (self.x[0], self.x[self.x.len() - 1])
    }

    /// The density at `x`, which is between points `cell` and `cell + 1`.
    #[inline]
    pub(crate) fn height(&self, cell: usize, x: f64) -> f64 {
        if self.interpolation == Interpolation::Step {
            return self.pdf[cell];
        }
        let (left, right) = (self.x[cell], self.x[cell + 1]);
        let width = right - left;
        self.pdf[cell] * ((right - x) / width) + self.pdf[cell + 1] * ((x - left) / width)
    }
}

impl LogDensity for Tabulated {
    fn at(&self, x: f64) -> Result<(f64, f64)> {
        if !(self.x[0]..=self.support().1).contains(&x) {
            return Ok((f64::NEG_INFINITY, 0.0));
        }
        let cell = self.x[1..self.x.len() - 1].partition_point(|&edge| edge <= x);
        Ok((ln(self.height(cell, x)), 0.0))
    }
}
