//! Jobs shared among threads that live only as long as the call, so a fork finds none.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError, mpsc};
use std::thread;
use std::time::Duration;

use crate::error::{Error, Result};
use crate::target::Watch;

/// More would gain nothing, and the system may refuse them.
const MOST_THREADS: usize = 256;
/// What a main thread usually has, so that a function that runs there runs on a helper too.
const STACK_BYTES: usize = 8 << 20;
const WAIT: Duration = Duration::from_millis(10);

/// The jobs' results in order. The error is the watch's, or else that of the first job to have one,
/// so it does not depend on timing. Each job gets its index and a watch to call often.
pub fn run<Job: Send, Done: Send>(
    workers: usize,
    jobs: impl ExactSizeIterator<Item = Job> + Send,
    watch: Watch,
    work: impl Fn(usize, Job, Watch) -> Result<Done> + Sync,
) -> Result<Vec<Done>> {
    let helpers = workers.min(jobs.len()).clamp(1, MOST_THREADS) - 1;
    let queue = Mutex::new(Some(jobs.enumerate()));
    let lock = || queue.lock().unwrap_or_else(PoisonError::into_inner);
    let take_jobs = |watch: Watch| {
        let mut results = Vec::new();
        loop {
            let next = lock().as_mut().and_then(Iterator::next);
            let Some((index, job)) = next else {
                return results;
            };
            let result = work(index, job, watch);
            if result.is_err() {
                *lock() = None;
            }
            results.push((index, result));
        }
    };

    let (interrupted, mut interruption) = (AtomicBool::new(false), None);
    let mut own_watch = || {
        watch().inspect_err(|error| {
            interrupted.store(true, Ordering::Relaxed);
            interruption.get_or_insert_with(|| error.clone());
        })
    };
    let mut results = if helpers == 0 {
        take_jobs(&mut own_watch)
    } else {
        // A helper's error only unwinds its job: the caller gets the interruption itself.
        let helper_watch = || {
            if interrupted.load(Ordering::Relaxed) {
                Err(Error::Stalled(0))
            } else {
                Ok(())
            }
        };
        thread::scope(|scope| {
            let (alive, all_done) = mpsc::channel::<()>();
            let spawn = |_| {
                let (alive, take_jobs) = (alive.clone(), &take_jobs);
                let helper = move || {
                    let _alive = alive;
                    take_jobs(&mut { helper_watch })
                };
                // If the system has no more threads, the others do the work.
                thread::Builder::new()
                    .name("cars-rs-worker".into())
                    .stack_size(STACK_BYTES)
                    .spawn_scoped(scope, helper)
                    .ok()
            };
            let handles: Vec<_> = (0..helpers).map_while(spawn).collect();
            drop(alive);
            let mut results = take_jobs(&mut own_watch);
            while all_done.recv_timeout(WAIT) == Err(mpsc::RecvTimeoutError::Timeout)
                && own_watch().is_ok()
            {}
            for handle in handles {
                results.extend(
                    handle
                        .join()
                        .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
                );
            }
            results
        })
    };
    if let Some(error) = interruption {
        return Err(error);
    }
    results.sort_by_key(|(index, _)| *index);
    results.into_iter().map(|(_, result)| result).collect()
}
