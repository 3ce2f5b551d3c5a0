//! The one pass over samples, wherever they lie: [`run`] maps each batch to a partial result in
//! parallel, and merges those in a fixed order.
//!
//! To fit data of a new kind, implement [`Samples`] for it.

mod batch;
mod pipeline;
mod samples;

pub use batch::{Batch, Run};
pub use samples::{Piece, Pieces, Samples, Values};

use crate::control::{Control, Progress};
use crate::error::{Error, Result};

/// A smaller batch, in values, would not outweigh handing it to a thread.
const LEAST_BATCH: usize = 1 << 17;

/// A larger batch is taken only for partial results that are as large themselves.
const LARGE_BATCH: usize = 1 << 22;

/// A batch should hold this many times the values of its result, which is made and merged once.
const WORTH_A_RESULT: usize = 32;

/// Smaller data is still cut into about this many batches, so that threads share it.
const BATCHES: usize = 16;

/// Bytes are summed faster than floats, so it takes twice as many to outweigh a large result. They are
/// summed four samples at a time, so a batch should have at least this many.
const NARROW_SAMPLES: usize = 8;

/// A thread holds this many batches and results: at work, being unpacked, and waiting for their turn.
const HELD_BY_A_THREAD: f64 = 4.0;

/// The numbers that a batch keeps for each sample beside its values.
const BOOKKEEPING: usize = 3;

/// Calls `map` on batches of `samples` in parallel, and `merge` on their results in the order of
/// the input. `result` is about how many values one result holds.
///
/// The batches depend on the data and on `result` alone, so the outcome is the same on any number
/// of threads. So is the error, which is the first in the order of the input. No more threads
/// work on it than the memory limit has room for.
pub fn run<S: Samples<Error: From<Error>> + ?Sized, T: Send>(
    samples: &S,
    control: &Control,
    result: usize,
    map: impl Fn(&Batch) -> Result<T> + Sync,
    merge: impl FnMut(T) -> std::result::Result<(), S::Error> + Send,
) -> std::result::Result<(), S::Error> {
    let width: usize = samples.shape().iter().product();
    let total: usize = samples.counts().iter().sum();
    let all = total.saturating_mul(width);
    let mut most = (all / BATCHES).min(LARGE_BATCH).max(result);
    if samples.is_narrow() {
        let more = most.saturating_mul(2).max(width.saturating_mul(NARROW_SAMPLES));
        most = more.min(2 * (all / BATCHES)).max(most);
    }
    let values = result.saturating_mul(WORTH_A_RESULT).min(most).max(LEAST_BATCH);
    run_within(values / width, result, samples, control, map, merge)
}

/// The same for batches of about `size` samples, for results that grow with their batch.
pub fn run_in_batches_of<S: Samples<Error: From<Error>> + ?Sized, T: Send>(
    size: usize,
    samples: &S,
    control: &Control,
    map: impl Fn(&Batch) -> Result<T> + Sync,
    merge: impl FnMut(T) -> std::result::Result<(), S::Error> + Send,
) -> std::result::Result<(), S::Error> {
    run_within(size, LEAST_BATCH, samples, control, map, merge)
}

fn run_within<S: Samples<Error: From<Error>> + ?Sized, T: Send>(
    size: usize,
    result: usize,
    samples: &S,
    control: &Control,
    map: impl Fn(&Batch) -> Result<T> + Sync,
    mut merge: impl FnMut(T) -> std::result::Result<(), S::Error> + Send,
) -> std::result::Result<(), S::Error> {
    let size = size.max(1);
    let width: usize = samples.shape().iter().product();
    // Narrow values take two bytes at most, but a sample at least is widened.
    let widened = if samples.is_narrow() { size.div_ceil(4) } else { size };
    let job = widened as f64 * width as f64 + (size * BOOKKEEPING) as f64 + result as f64;
    let each = HELD_BY_A_THREAD * job + samples.scratch() as f64;
    let total: usize = samples.counts().iter().sum();
    let mut done = 0;
    control.report(Progress::Reading { done, total })?;
    let work = || {
        pipeline::run(
            Batch::plans(samples, size),
            total.div_ceil(size),
            |plan| {
                let batch = plan?.load()?;
                Ok((batch.groups().len(), map(&batch)?))
            },
            |(count, result)| {
                merge(result)?;
                done += count;
                Ok(control.report(Progress::Reading { done, total })?)
            },
        )
    };
    control.memory().confine(each, work)
}

/// Calls `visit` on each batch of at most `size` samples in turn, on the caller's thread.
pub fn in_turn<S: Samples + ?Sized, E: From<S::Error>>(
    samples: &S,
    size: usize,
    mut visit: impl FnMut(&Batch) -> std::result::Result<(), E>,
) -> std::result::Result<(), E> {
    Batch::plans(samples, size.max(1)).try_for_each(|plan| visit(&plan?.load_in_parallel()?))
}
