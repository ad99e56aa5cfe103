//! A lock that is safe to hold while Python code runs.
//!
//! The value is taken out and put back, so the mutex is never held for long, nor while waiting for
//! the GIL. Threads are served in order: one that draws in a loop cannot starve a reader.

use std::collections::VecDeque;
use std::ops::{Deref, DerefMut};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use super::watch::PATIENCE;

pub struct Checkout<T> {
    desk: Mutex<Desk<T>>,
    returned: Condvar,
}

struct Desk<T> {
    value: Option<Box<T>>,
    /// The thread that has the value, while it is out.
    holder: usize,
    queue: VecDeque<usize>,
}

impl<T> Desk<T> {
    fn is_ready_for(&self, thread: usize) -> bool {
        self.value.is_some() && self.queue.front().is_none_or(|&first| first == thread)
    }

    fn take_for(&mut self, thread: usize) -> Option<Box<T>> {
        if !self.is_ready_for(thread) {
            return None;
        }
        self.queue.pop_front();
        self.holder = thread;
        self.value.take()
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
            }),
            returned: Condvar::new(),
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
        let mut value = desk.take_for(thread);
        if value.is_none() {
            let holds_it = desk.value.is_none() && desk.holder == thread;
            if holds_it || desk.queue.contains(&thread) || works_for_holder() {
                return Err(PyRuntimeError::new_err(
                    "this Sampler is in use by the call that led here: its own logpdf or dlogpdf, \
                     or a signal handler, cannot use it. Use another Sampler there",
                ));
            }
            desk.queue.push_back(thread);
            drop(desk);
            value = Some(self.wait(py, thread)?);
        }
        Ok(Loan { from: self, value })
    }

    #[cold]
    fn wait(&self, py: Python<'_>, thread: usize) -> PyResult<Box<T>> {
        loop {
            py.detach(|| {
                let not_yet = |desk: &mut Desk<T>| !desk.is_ready_for(thread);
                drop(
                    self.returned
                        .wait_timeout_while(self.desk(), PATIENCE, not_yet),
                );
            });
            if let Some(value) = self.desk().take_for(thread) {
                return Ok(value);
            }
            if let Err(interrupt) = py.check_signals() {
                self.desk().queue.retain(|&waiter| waiter != thread);
                self.returned.notify_all();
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
        if !desk.queue.is_empty() {
            self.from.returned.notify_all();
        }
    }
}
