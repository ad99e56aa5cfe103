//! A target as one call sees it: evaluations are counted, and long work can be interrupted.

use super::{Ask, Chart, Cost, Node, Target};
use crate::error::{Error, Result, Trouble};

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
    fn count_one(&mut self) -> Result<()> {
        // A user's function may take any time.
        self.tick(if self.cost == Cost::Builtin {
            1
        } else {
            STEPS_PER_WATCH
        })?;
        self.evaluations += 1;
        Ok(())
    }

    #[inline]
    pub fn evaluate(&mut self, t: f64) -> Result<Node> {
        self.count_one()?;
        self.target.evaluate(t)
    }

    #[inline]
    pub fn ask(&mut self, t: f64, ask: Ask) -> Result<Node> {
        self.count_one()?;
        match ask {
            Ask::Node => self.target.evaluate(t),
            Ask::Value => self.target.value(t),
        }
    }

    pub fn ask_at_once(&mut self, points: &[f64], ask: Ask) -> Result<Batch> {
        if points.is_empty() || self.cost == Cost::Builtin {
            return Ok(Batch::Declined);
        }
        self.watch()?;
        let Some(outcomes) = self.target.evaluate_all(points, ask) else {
            return Ok(Batch::Declined);
        };
        self.evaluations += points.len() as u64;
        match outcomes {
            Ok(outcomes) => Ok(Batch::Answered(outcomes)),
            Err(error) if error.trouble() == Trouble::Other => Err(error),
            Err(error) => Ok(Batch::Failed(error)),
        }
    }
}

/// What came of asking for several points in one call.
pub enum Batch {
    /// An outcome for each.
    Answered(Vec<Result<Node>>),
    /// A loop is as cheap.
    Declined,
    /// Only a loop can tell which point is to blame. If none is, the error stands.
    Failed(Error),
}
