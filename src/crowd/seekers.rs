//! The lanes of a block whose envelope is not yet snug. They are a minority and their next guess
//! is dear, so they are closed up for it.

use super::columns::{Columns, WIDTH, pass};
use super::nodes::{Nodes, Step};
use crate::simd::Level;

#[derive(Default)]
pub struct Seekers {
    nodes: Columns<6>,
    earlier: Columns<6>,
    steps: Columns<4>,
    guesses: Columns<1>,
}

impl Seekers {
    /// Takes the arguments of `Nodes::guess`.
    #[inline(always)]
    pub fn put(&mut self, seat: usize, nodes: [f64; 6], earlier: [f64; 6], step: Step) {
        let Step { walls, age, jitter } = step;
        self.nodes.set(seat % WIDTH, nodes);
        self.earlier.set(seat % WIDTH, earlier);
        self.steps
            .set(seat % WIDTH, [walls.0, walls.1, age, jitter]);
    }

    /// Those of the first `count` seats.
    pub fn guesses<N: Nodes>(&mut self, level: Level, count: usize) -> &[f64] {
        pass!(level, self, count, |this, seat| {
            let [lower, upper, age, jitter] = this.steps.get(seat);
            let step = Step {
                walls: (lower, upper),
                age,
                jitter,
            };
            let earlier = N::from_numbers(this.earlier.get(seat));
            this.guesses.0[0][seat] = N::from_numbers(this.nodes.get(seat)).guess(earlier, step);
        });
        &self.guesses.0[0][..count]
    }
}
