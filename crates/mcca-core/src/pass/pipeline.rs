//! Jobs that are taken in order, mapped in parallel and merged in order, with few under way.
//!
//! No thread ever waits for a result. One that did could have stolen the job it waits for, since
//! the work inside a job uses rayon too. Instead, merging a result starts the next job.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use rayon::Scope;

/// Jobs under way for each thread, so that one slow job does not hold up the others at once.
const AHEAD: usize = 2;

/// Runs about `expected` jobs. The first error in their order ends the work.
///
/// The arguments are trait objects, so that passes with one type of result share their machine code.
pub(super) fn run<J, T: Send, E: Send>(
    jobs: &mut (dyn Iterator<Item = J> + Send),
    expected: usize,
    map: &(dyn Fn(J) -> Result<T, E> + Sync),
    merge: &mut (dyn FnMut(T) -> Result<(), E> + Send),
) -> Result<(), E> {
    let pipeline = Pipeline {
        jobs: Mutex::new(Some(jobs.fuse().enumerate())),
        map,
        mapped: Mutex::default(),
        merger: Mutex::new(Merger { merge, next: 0, outcome: Ok(()) }),
    };
    run_steps(expected, &|start_step| pipeline.step(start_step));
    pipeline.merger.into_inner().unwrap_or_else(PoisonError::into_inner).outcome
}

/// Work on one job. Its argument starts one more such step on the thread pool.
type Step<'a> = dyn Fn(&dyn Fn()) + Sync + 'a;

/// Starts the first few of about `expected` steps, and waits for them and for all that they start.
fn run_steps(expected: usize, step: &Step) {
    fn perform<'s>(step: &'s Step<'s>, scope: &Scope<'s>) {
        step(&|| scope.spawn(move |scope| perform(step, scope)));
    }
    rayon::scope(|scope| {
        for _ in 1..expected.min(AHEAD * rayon::current_num_threads()) {
            scope.spawn(|scope| perform(step, scope));
        }
        perform(step, scope);
    });
}

struct Pipeline<I, F, M, T, E> {
    /// The numbered jobs that have not been started. `None` after an error.
    jobs: Mutex<Option<I>>,
    map: F,
    /// The results that wait for their turn, by their job's number.
    mapped: Mutex<HashMap<usize, Result<T, E>>>,
    merger: Mutex<Merger<M, E>>,
}

struct Merger<M, E> {
    merge: M,
    next: usize,
    outcome: Result<(), E>,
}

/// Locks `mutex` even if it is poisoned. The panic that poisoned it reaches the caller through the
/// scope.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<I, J, F, M, T, E> Pipeline<I, F, M, T, E>
where
    I: Iterator<Item = (usize, J)> + Send,
    F: Fn(J) -> Result<T, E> + Sync,
    M: FnMut(T) -> Result<(), E> + Send,
    T: Send,
    E: Send,
{
    /// Maps one job, and merges whatever is due unless another thread is merging.
    fn step(&self, start_step: &dyn Fn()) {
        let Some((number, job)) = lock(&self.jobs).as_mut().and_then(I::next) else { return };
        let result = (self.map)(job);
        lock(&self.mapped).insert(number, result);
        while let Ok(mut merger) = self.merger.try_lock() {
            self.merge_due(&mut merger, start_step);
            let next = merger.next;
            drop(merger);
            // A result that came while the lock was held has nobody else to merge it.
            if !lock(&self.mapped).contains_key(&next) {
                break;
            }
        }
    }

    /// Merges waiting results for as long as the next in order is there, and starts a job for each.
    fn merge_due(&self, merger: &mut Merger<M, E>, start_step: &dyn Fn()) {
        loop {
            let Some(result) = lock(&self.mapped).remove(&merger.next) else { return };
            merger.outcome = result.and_then(&mut merger.merge);
            if merger.outcome.is_err() {
                *lock(&self.jobs) = None;
                return;
            }
            merger.next += 1;
            start_step();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    use rayon::prelude::*;

    use super::*;

    #[test]
    fn results_come_in_order_with_few_under_way_up_to_the_first_error() {
        for threads in [1, 2, 7] {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let started = AtomicUsize::new(0);
            let map = |job: usize| {
                started.fetch_add(1, Relaxed);
                let uneven: usize = (0..job % 7 * 500).into_par_iter().sum();
                std::hint::black_box(uneven);
                if job >= 900 { Err(job) } else { Ok(job) }
            };
            let mut merged = Vec::new();
            let mut merge = |job| {
                assert!(started.load(Relaxed) <= job + AHEAD * threads);
                merged.push(job);
                Ok(())
            };
            assert_eq!(pool.install(|| run(&mut (0..1000), 1000, &map, &mut merge)), Err(900));
            assert!(merged.into_iter().eq(0..900));
        }
    }
}
