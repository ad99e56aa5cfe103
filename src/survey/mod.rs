//! All that chooses where to call a density: the search for nodes, their refinement, the probe,
//! and the survey of any shape.

mod diagnose;
mod edge;
mod explore;
mod failure;
mod noise;
mod place;
mod probe;
mod refine;
pub mod scan;
pub mod screen;
mod search;
pub mod shape;
mod thin;
mod trace;
mod valley;
mod vet;

pub use explore::Pace;
pub use failure::{evaluate, evaluate_all, is_excusable};
pub use place::resize;
pub use probe::{Probe, check_home, check_points, is_spot_checked};
pub use refine::{refine, spread};
pub use search::{Search, first_point};
pub use vet::{admit, admit_before_draws, revise, widen};
