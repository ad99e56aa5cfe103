//! Independent draws from any one-dimensional density. A log-concave one gets proven bounds, from
//! adaptive rejection sampling (ARS) and its fixed-node form (CARS). Any other [`Density`] is
//! surveyed, and then drawn as fast.
//!
//! ```
//! use cars_rs::{Density, Family, Key, Options, Sampler};
//!
//! # fn main() -> cars_rs::Result<()> {
//! let gamma = Family::gamma(2.0, 2.0, cars_rs::REAL_LINE)?;
//! let mut draws = vec![0.0; 100_000];
//! Sampler::new(gamma, &Options::default(), Key::from_seed(1))?.fill(&mut draws)?;
//! let mean = draws.iter().sum::<f64>() / draws.len() as f64;
//! assert!((mean - 4.0).abs() < 0.05);
//!
//! let quartic = Density::new(|x: f64| -x.powi(4), cars_rs::REAL_LINE)?;
//! let draw = Sampler::new(quartic, &Options::default(), Key::from_seed(2))?.draw()?;
//! assert!(draw.abs() < 3.0);
//! # Ok(())
//! # }
//! ```

mod adapt;
mod crowd;
mod error;
mod hull;
mod math;
#[cfg(feature = "python")]
mod python;
mod quantile;
mod rng;
mod sampler;
mod simd;
mod survey;
mod table;
mod target;
#[cfg(test)]
mod testing;

pub use adapt::{Method, Stats};
pub use error::{Error, Fault, Result, Trouble};
pub use quantile::Quantiles;
pub use rng::Key;
pub use sampler::{Crowd, Missed, Nodes, Options, Run, Sampler, Sink};
pub use target::{
    Density, Domain, Family, Interpolation, LogDensity, Pdf, REAL_LINE, Tabulated, Target,
    Transform, WithDerivative,
};
