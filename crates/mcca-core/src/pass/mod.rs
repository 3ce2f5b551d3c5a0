//! The one pass over samples, wherever they lie: [`run`] maps each batch to a partial result in
//! parallel, and merges those in a fixed order.
//!
//! To fit data of a new kind, implement [`Samples`] for it.

mod batch;
mod pipeline;
mod samples;

pub use batch::{Batch, Run};
pub use samples::{Piece, Pieces, Precision, Samples, Values};

use crate::control::{Control, Progress};
use crate::error::{Error, Result};

/// The fewest values in a batch. A smaller one would not outweigh handing it to a thread.
const LEAST_BATCH: usize = 1 << 17;

/// The usual limit on the values in a batch. A batch is larger only if its partial result is too.
const LARGE_BATCH: usize = 1 << 22;

/// A batch should hold this many times the values of its result, which is made and merged once.
const BATCH_TO_RESULT_RATIO: usize = 32;

/// Smaller data is still cut into about this many batches, so that threads share it.
const BATCHES: usize = 16;

/// Bytes are summed this many samples at a time, so a batch of bytes holds a multiple of it.
const SAMPLES_PER_LANE: usize = 4;

/// A batch of bytes holds up to this many times the values of another. Bytes take less room, and are
/// summed so quickly that it takes more of them to outweigh a result.
const NARROW_FACTOR: usize = 4;

/// How many batches and results a thread holds: at work, being unpacked, and waiting for their
/// turn.
const JOBS_PER_THREAD: f64 = 4.0;

/// How many numbers a batch keeps for each sample beside its values.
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
    let all_values = total.saturating_mul(width);
    let even_share = all_values / BATCHES;
    let most = even_share.min(LARGE_BATCH).max(result);
    let values = result.saturating_mul(BATCH_TO_RESULT_RATIO).min(most).max(LEAST_BATCH);
    let mut size = values / width;
    if samples.is_narrow() {
        let wanted = size.saturating_mul(NARROW_FACTOR).max(2 * SAMPLES_PER_LANE);
        let larger = wanted.min(2 * even_share / width);
        size = size.max(larger - larger % SAMPLES_PER_LANE);
    }
    run_batches(size, result, samples, control, map, merge)
}

/// Maps and merges batches as [`run`] does, but in batches of about `size` samples. Use it for
/// results that grow with their batch.
pub fn run_in_batches_of<S: Samples<Error: From<Error>> + ?Sized, T: Send>(
    size: usize,
    samples: &S,
    control: &Control,
    map: impl Fn(&Batch) -> Result<T> + Sync,
    merge: impl FnMut(T) -> std::result::Result<(), S::Error> + Send,
) -> std::result::Result<(), S::Error> {
    run_batches(size, LEAST_BATCH, samples, control, map, merge)
}

/// Runs a pass in batches of about `size` samples, each with a result of about `result` values. It
/// reports progress, and uses no more threads than the memory limit has room for.
fn run_batches<S: Samples<Error: From<Error>> + ?Sized, T: Send>(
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
    let per_thread = JOBS_PER_THREAD * job + samples.scratch() as f64;
    let total: usize = samples.counts().iter().sum();
    let mut done = 0;
    control.report(Progress::Reading { done, total })?;
    let work = || {
        pipeline::run(
            &mut Batch::plan_batches(samples, size),
            total.div_ceil(size),
            &|plan| {
                let batch = plan?.load()?;
                Ok((batch.groups().len(), map(&batch)?))
            },
            &mut |(count, result)| {
                merge(result)?;
                done += count;
                Ok(control.report(Progress::Reading { done, total })?)
            },
        )
    };
    control.memory().confine(per_thread, work)
}

/// Calls `visit` on each batch of at most `size` samples in turn, on the caller's thread.
pub fn in_turn<S: Samples + ?Sized, E: From<S::Error>>(
    samples: &S,
    size: usize,
    mut visit: impl FnMut(&Batch) -> std::result::Result<(), E>,
) -> std::result::Result<(), E> {
    for plan in Batch::plan_batches(samples, size.max(1)) {
        let batch = plan?.load_in_parallel()?;
        visit(&batch)?;
    }
    Ok(())
}
