//! A target as one call sees it: evaluations are counted, and long work can be interrupted.

use super::{Chart, Cost, Node, Target};
use crate::error::Result;

/// Called often during long work. Its error ends the call.
pub type Watch<'a> = &'a mut dyn FnMut() -> Result<()>;

/// Steps of some 10 to 100 ns between two calls of the watch.
const STEPS_PER_WATCH: usize = 4096;

pub struct Oracle<'a> {
    pub target: &'a dyn Target,
    pub cost: Cost,
    pub evaluations: u64,
    watch: Watch<'a>,
    steps: usize,
}

impl<'a> Oracle<'a> {
    pub fn new(target: &'a dyn Target, watch: Watch<'a>) -> Self {
        Self {
            target,
            cost: target.cost(),
            evaluations: 0,
            watch,
            steps: 0,
        }
    }

    pub fn chart(&self) -> &'a Chart {
        self.target.chart()
    }

    pub fn watch(&mut self) -> Result<()> {
        self.steps = 0;
        (self.watch)()
    }

    #[inline]
    pub fn tick(&mut self, steps: usize) -> Result<()> {
        self.steps += steps;
        if self.steps < STEPS_PER_WATCH {
            Ok(())
        } else {
            self.watch()
        }
    }

    #[inline]
    pub fn evaluate(&mut self, t: f64) -> Result<Node> {
        // A user's function may take any time.
        self.tick(if self.cost == Cost::Builtin {
            1
        } else {
            STEPS_PER_WATCH
        })?;
        self.evaluations += 1;
        self.target.evaluate(t)
    }

    pub fn evaluate_all(&mut self, points: &[f64]) -> Result<Vec<Node>> {
        if points.is_empty() || !self.target.prefers_batches() {
            let mut nodes = Vec::with_capacity(points.len());
            for &t in points {
                nodes.push(self.evaluate(t)?);
            }
            return Ok(nodes);
        }
        self.watch()?;
        self.evaluations += points.len() as u64;
        self.target.evaluate_all(points)
    }
}
