//! Lanes: a few draws from each of many densities, side by side in vector registers.
//!
//! A fixed number of nodes gives every density a state of the same size. The states are kept as
//! columns, and each step is a pass over them with no branch, which the compiler vectorises. The
//! rare density that lanes cannot serve is a *straggler*: it is handed back for the scalar hull,
//! which also words the errors.

mod columns;
mod envelope;
mod families;
mod family_block;
mod flight;
mod known_envelope;
mod lone;
mod nodes;
mod opening;
mod secants;
mod seekers;
mod source;
mod tangents;
#[cfg(test)]
mod tests;
mod user_block;

pub use families::Sorter;
pub use flight::{Outcome, Straggler, draw_from_source};
pub use lone::{MOST_LONE_DRAWS, draw_lone};
pub use source::{Calls, Opening, Source};

/// The draws of a group of densities, with a row for each repeat. A missing one is NaN.
pub struct Tile {
    pub draws: Vec<f64>,
    /// The number of densities.
    pub width: usize,
    pub repeats: usize,
}

impl Tile {
    pub fn new(width: usize, repeats: usize) -> Self {
        Self {
            draws: vec![f64::NAN; width * repeats],
            width,
            repeats,
        }
    }

    /// The draws of one density.
    pub fn column(&mut self, density: usize) -> impl Iterator<Item = &mut f64> {
        self.draws[density..].iter_mut().step_by(self.width)
    }
}
