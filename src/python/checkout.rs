//! A lock that is safe to hold while Python code runs.
//!
//! The value is taken out and put back, so the mutex is never held for long. It is held only with
//! the GIL, so a fork never finds it locked. Threads are served in order: one that draws in a loop
//! cannot starve a reader.

use std::collections::VecDeque;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, Thread};

use pyo3::prelude::*;

use super::errors::SamplerInUseError;
use super::watch::PATIENCE;

/// How many forks lie between this process and the one that imported the module.
static FORKS: AtomicUsize = AtomicUsize::new(0);

/// For the child of a fork to call.
#[pyfunction]
pub fn count_fork() {
    FORKS.fetch_add(1, Ordering::Relaxed);
}

pub struct Checkout<T> {
    desk: Mutex<Desk<T>>,
}

struct Desk<T> {
    value: Option<Box<T>>,
    /// The thread that has the value, while it is out.
    holder: usize,
    queue: VecDeque<(usize, Thread)>,
    /// `FORKS` in the process whose threads those are.
    forks: usize,
}

impl<T> Desk<T> {
    fn take_for(&mut self, thread: usize) -> Option<Box<T>> {
        if self.value.is_none() || self.queue.front().is_some_and(|first| first.0 != thread) {
            return None;
        }
        self.queue.pop_front();
        self.holder = thread;
        self.value.take()
    }

    fn wake_first(&self) {
        if let Some((_, first)) = self.queue.front() {
            first.unpark();
        }
    }

    /// A fork leaves the other threads behind, and with them whatever they had taken.
    #[cold]
    fn follow_fork(&mut self) -> PyResult<()> {
        if self.value.is_none() {
            return Err(SamplerInUseError::new_err(
                "this Sampler was in use when the process was forked, so its state is incomplete \
                 here. Give each process one of Sampler.spawn(n), or fork while no thread draws",
            ));
        }
        self.queue.clear();
        self.forks = FORKS.load(Ordering::Relaxed);
        Ok(())
    }
}

/// Distinct among live threads, and cheaper than a `ThreadId`.
fn this_thread() -> usize {
    thread_local!(static MARK: u8 = const { 0 });
    MARK.with(|mark| std::ptr::from_ref(mark).addr())
}

impl<T: Send> Checkout<T> {
    pub fn new(value: T) -> Self {
        Self {
            desk: Mutex::new(Desk {
                value: Some(Box::new(value)),
                holder: 0,
                queue: VecDeque::new(),
                forks: FORKS.load(Ordering::Relaxed),
            }),
        }
    }

    /// Waits for the value. `works_for_holder` tells whether this thread is one that the holder
    /// is waiting for, as then neither would ever go on.
    #[inline]
    pub fn take(
        &self,
        py: Python<'_>,
        works_for_holder: impl FnOnce() -> bool,
    ) -> PyResult<Loan<'_, T>> {
        let thread = this_thread();
        let mut desk = self.desk();
        if desk.forks != FORKS.load(Ordering::Relaxed) {
            desk.follow_fork()?;
        }
        let mut value = desk.take_for(thread);
        if value.is_none() {
            let holds_it = desk.value.is_none() && desk.holder == thread;
            let awaits_it = desk.queue.iter().any(|waiter| waiter.0 == thread);
            if holds_it || awaits_it || works_for_holder() {
                return Err(SamplerInUseError::new_err(
                    "this Sampler is in use by the call that led here: its own logpdf or dlogpdf, \
                     or a signal handler, cannot use it. Use another Sampler there",
                ));
            }
            desk.queue.push_back((thread, thread::current()));
            drop(desk);
            value = Some(self.wait(py, thread)?);
        }
        Ok(Loan { from: self, value })
    }

    #[cold]
    fn wait(&self, py: Python<'_>, thread: usize) -> PyResult<Box<T>> {
        loop {
            py.detach(|| thread::park_timeout(PATIENCE));
            if let Some(value) = self.desk().take_for(thread) {
                return Ok(value);
            }
            if let Err(interrupt) = py.check_signals() {
                let mut desk = self.desk();
                desk.queue.retain(|waiter| waiter.0 != thread);
                desk.wake_first();
                return Err(interrupt);
            }
        }
    }
}

impl<T> Checkout<T> {
    fn desk(&self) -> MutexGuard<'_, Desk<T>> {
        self.desk.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The value, until this is dropped.
pub struct Loan<'a, T> {
    from: &'a Checkout<T>,
    value: Option<Box<T>>,
}

impl<T> Deref for Loan<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.value.as_ref().expect("held until drop")
    }
}

impl<T> DerefMut for Loan<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        self.value.as_mut().expect("held until drop")
    }
}

impl<T> Drop for Loan<'_, T> {
    fn drop(&mut self) {
        let mut desk = self.from.desk();
        desk.value = self.value.take();
        desk.wake_first();
    }
}
