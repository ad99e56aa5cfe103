//! All that chooses where to call a density: the search for nodes, their refinement, and the probe.

mod diagnose;
mod edge;
mod explore;
mod failure;
mod noise;
mod place;
mod probe;
mod refine;
mod scan;
mod search;
mod thin;
mod trace;
mod valley;
mod vet;

pub use explore::Pace;
pub use failure::{evaluate, evaluate_all, excuse};
pub use place::resize;
pub use probe::{Probe, is_spot_checked};
pub use refine::refine;
pub use search::Search;
pub use vet::{admit, revise, widen};
