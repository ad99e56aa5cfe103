//! Runs the engine's work, with or without the GIL, so that Ctrl-C can stop it.

use std::time::{Duration, Instant};

use pyo3::prelude::*;

use super::arithmetic::Scope;
use crate::{Result, Run};

/// The time between two looks for a signal.
pub const PATIENCE: Duration = Duration::from_millis(50);
/// Reading the clock costs as much as a native evaluation, so while the watch is called this
/// often, only one call in `BRISK_STRIDE` reads it.
const BRISK: Duration = Duration::from_micros(100);
const BRISK_STRIDE: u32 = 8;

/// For fewer draws, releasing the GIL costs more than it gives.
const WORTH_A_RELEASE: usize = 1024;

/// What a call needs of the interpreter.
#[derive(Clone, Copy)]
pub struct Needs {
    pub release_gil: bool,
    pub calls_python: bool,
    pub calls_pdf: bool,
}

impl Needs {
    /// For so many draws or quantiles with none of the user's code.
    pub fn of_own_work(count: usize) -> Self {
        Self {
            release_gil: count >= WORTH_A_RELEASE,
            calls_python: false,
            calls_pdf: false,
        }
    }
}

pub fn run<R: Send>(
    py: Python<'_>,
    needs: Needs,
    workers: usize,
    work: impl FnOnce(&mut Run<'_>) -> Result<R> + Send,
) -> Result<R> {
    let watched = || {
        let mut timer = Timer::default();
        let watch = &mut || {
            if timer.is_due() {
                look_up(needs.release_gil)
            } else {
                Ok(())
            }
        };
        work(&mut Run { workers, watch })
    };
    let scope = needs.calls_python.then(Scope::open);
    let outcome = if needs.release_gil {
        py.detach(watched)
    } else {
        watched()
    };
    if let Some(scope) = scope {
        scope.close(py)?;
    }
    outcome.map_err(|error| {
        if needs.calls_pdf {
            error.of_pdf()
        } else {
            error
        }
    })
}

#[cold]
fn look_up(gil_released: bool) -> Result<()> {
    let outcome = Python::try_attach(|py| {
        if !gil_released {
            py.detach(|| ()); // Other threads get a turn.
        }
        py.check_signals()
    });
    Ok(outcome.unwrap_or(Ok(()))?)
}

#[derive(Default)]
struct Timer {
    calls_to_skip: u32,
    /// When the clock was last read, and when the wait began. A short call never reads it.
    times: Option<(Instant, Instant)>,
}

impl Timer {
    #[inline]
    fn is_due(&mut self) -> bool {
        if self.calls_to_skip > 0 {
            self.calls_to_skip -= 1;
            return false;
        }
        let now = Instant::now();
        let Some((read, began)) = self.times else {
            self.times = Some((now, now));
            return false;
        };
        if now - read < BRISK {
            self.calls_to_skip = BRISK_STRIDE - 1;
        }
        let due = now - began >= PATIENCE;
        self.times = Some((now, if due { now } else { began }));
        due
    }
}
