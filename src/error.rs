//! Everything that can go wrong, with the offending values.

use std::sync::Arc;

/// The result of any fallible call in this crate.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a call gave no draws.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A bad argument.
    #[error("{name} must be {allowed}, got {given}")]
    Argument {
        /// The argument's name.
        name: &'static str,
        /// What is allowed.
        allowed: Box<str>,
        /// The value given.
        given: Box<str>,
    },
    /// The density cannot be sampled. A sampler that meets this keeps refusing.
    #[error(transparent)]
    Density(#[from] Fault),
    /// Valid parameters that double precision cannot serve.
    #[error("these parameters and this domain are beyond double precision: {0}")]
    Unrepresentable(&'static str),
    /// The envelope is so far above the density that no proposal is accepted.
    #[error(
        "{0} proposals in a row were rejected: the nodes fit the density too badly. \
         Give nodes nearer the mode, or nodes=None"
    )]
    Stalled(u32),
    /// A stored sampler that cannot be restored.
    #[error("the stored sampler is damaged: {0}")]
    Damaged(&'static str),
    /// A stored sampler whose function now gives other values.
    #[error(
        "the density has changed since this sampler was stored: logpdf at x = {x:?} was {stored:?} \
         and is now {now:?}. Restore what the function depends on, or make a new sampler"
    )]
    Changed {
        /// A node.
        x: f64,
        /// The log-density that was stored for it.
        stored: f64,
        /// The log-density that the function gives now.
        now: f64,
    },
    /// The caller's own error, from a callback or an interrupt.
    #[error("{source}")]
    External {
        /// The error as it was raised.
        source: Arc<dyn std::error::Error + Send + Sync>,
        /// What it says about the point.
        trouble: Trouble,
    },
    /// An error in one of many densities.
    #[error("density {index}: {source}")]
    Element {
        /// Which density.
        index: usize,
        /// Its error.
        source: Box<Error>,
    },
}

/// What a callback's error says about the point it was asked for. The search and the tail probes
/// choose their own points, and step back from those that ordinary arithmetic cannot reach.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Trouble {
    /// An intermediate result overflowed.
    Overflow,
    /// An argument left its function's domain, as in a logarithm of zero or a division by it.
    Underflow,
    /// The function failed for a reason of its own. Only a probe steps back from this, and only
    /// where the density has long vanished.
    Unexplained,
    /// Nothing: the error always reaches the caller.
    Other,
}

/// What is wrong with a density. Points are `(x, logpdf(x))`.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)] // The messages describe the variants and their fields.
pub enum Fault {
    #[error(
        "{function} gave {value:?} at x = {x:?}. If the density is zero or undefined there, \
         pass domain=(lower, upper), or return {}",
        if *function == "pdf" { "0 from pdf" } else { "-inf from logpdf" }
    )]
    BadValue {
        function: &'static str,
        x: f64,
        value: f64,
    },
    #[error(
        "the density is zero (logpdf is -inf) at x = {first:?} and wherever else it was tried. \
         Pass x0 or points, places where it is positive, or a narrower domain"
    )]
    ZeroEverywhere { first: f64 },
    #[error(
        "the density has no finite integral within the range of doubles: it has not decayed by \
         x = {x:?}. Check the sign of logpdf, and that it is the logarithm of the density, or \
         pass a bounded domain"
    )]
    NoFiniteIntegral { x: f64 },
    #[error(
        "doubles cannot resolve the density near x = {x:?}: it is too narrow, too wide or too \
         steep there. Shift or rescale the variable"
    )]
    Unresolvable { x: f64 },
    #[error(
        "logpdf is {value:?} at x = {x:?}, near its mode, so rounding hides its shape. Rewrite it \
         without the large constant"
    )]
    HugeValues { x: f64, value: f64 },
    #[error(
        "logpdf is -inf from x = {x:.4e} on only because its arithmetic overflows: the density has \
         not vanished there. Rewrite it without the overflow, such as log(1 + exp(x)) as \
         logaddexp(0, x), or pass a domain if the support does end there"
    )]
    OverflowWall { x: f64 },
    #[error(
        "the density has a peak near x = {x:.4e} that the search did not see, as it began on a \
         floor far below. Any draws so far are wrong. Pass x0, a point near the peak"
    )]
    MissedPeak { x: f64 },
    #[error(
        "the density is not log-concave: of the points (x, logpdf) {points:?}, the middle one is \
         below the chord of the others. Density::explaining_faults finds out why"
    )]
    NotConcave { points: Box<[(f64, f64); 3]> },
    #[error(
        "either the derivative contradicts the log-density, or that is not concave: of the points \
         (x, logpdf) {points:?}, the second is above the tangent at the first. \
         Density::explaining_faults finds out which"
    )]
    AboveTangent { points: Box<[(f64, f64); 2]> },
    #[error("the pdf is negative: it gave {value:?} at x = {x:?}")]
    NegativePdf { x: f64, value: f64 },
    #[error(
        "the density has no finite integral: it diverges towards x = {x:?}. Check the formula, \
         or leave that end out with domain"
    )]
    Diverges { x: f64 },
    #[error(
        "about {share:.1e} of the density's mass lies beyond the largest double that it \
         can be computed at, x = {x:.1e}. Cut the tail off with domain, or sample the variable's logarithm"
    )]
    BeyondDoubles { x: f64, share: f64 },
    #[error(
        "the density is too rough near x = {x:?}: 200,000 evaluations do not bound it. Smooth \
         it, pass a narrower domain, or tabulate it with Density.from_table"
    )]
    TooRough { x: f64 },
    /// What keeps the density from being log-concave, where, and the cure.
    #[error("{message}")]
    Explained { message: Box<str> },
    /// A fault that a stored sampler had found.
    #[error("{message}")]
    Stored { message: Box<str>, concavity: bool },
}

impl Fault {
    /// Whether the values contradict log-concavity.
    pub fn contradicts_concavity(&self) -> bool {
        matches!(
            self,
            Self::NotConcave { .. }
                | Self::AboveTangent { .. }
                | Self::Explained { .. }
                | Self::Stored {
                    concavity: true,
                    ..
                }
        )
    }
}

/// What a failed check gives: an `Error`, or nothing where a loop of checks must vectorise.
pub(crate) trait Refusal {
    fn because(error: impl FnOnce() -> Error) -> Self;
}

pub(crate) type Checked<T, R> = std::result::Result<T, R>;

impl Refusal for Error {
    #[inline(always)]
    fn because(error: impl FnOnce() -> Error) -> Self {
        error()
    }
}

impl Refusal for () {
    #[inline(always)]
    fn because(_: impl FnOnce() -> Error) {}
}

impl Error {
    #[cold]
    pub(crate) fn argument(name: &'static str, allowed: &str, given: impl std::fmt::Debug) -> Self {
        Self::Argument {
            name,
            allowed: allowed.into(),
            given: format!("{given:?}").into(),
        }
    }

    pub(crate) fn in_element(self, index: usize) -> Self {
        Self::Element {
            index,
            source: Box::new(self),
        }
    }

    /// The same error, worded for a function that gives the density itself.
    #[cfg(feature = "python")]
    pub(crate) fn of_pdf(self) -> Self {
        match self {
            Self::Element { index, source } => source.of_pdf().in_element(index),
            Self::Density(Fault::BadValue { x, value, .. }) => {
                let function = "pdf";
                Fault::BadValue { function, x, value }.into()
            }
            other => other,
        }
    }

    /// Whether the function raised it, and did not return a value that is none.
    pub(crate) fn was_raised(&self) -> bool {
        matches!(self, Self::External { .. })
    }

    pub(crate) fn trouble(&self) -> Trouble {
        match self {
            Self::External { trouble, .. } => *trouble,
            Self::Density(Fault::BadValue { value, .. }) if value.is_nan() => Trouble::Underflow,
            Self::Density(Fault::BadValue { .. }) => Trouble::Overflow,
            _ => Trouble::Other,
        }
    }
}
