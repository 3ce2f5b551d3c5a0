//! What a [`Mapping`] does with one batch.

use mcca_core::internal::{Mapper, Scorer};
use mcca_core::pass::{Batch, Run};
use mcca_core::{Error, Result};
use mcca_linalg::{Float, sum};

use super::mapping::{Mapping, Operation};
use crate::preprocessing::FilledSigns;

/// The results of some consecutive samples of the input.
pub(crate) struct MappedBatch {
    /// Each sample's group, as its index among the source's names.
    pub groups: Vec<usize>,
    pub values: Vec<f64>,
}

/// What mapping some samples has shown of them, for the warnings.
#[derive(Default)]
pub(super) struct Seen {
    /// The sum of all their values.
    pub sum: f64,
    /// How many had no value at all.
    pub blank_samples: usize,
    /// The signs of the filled values, if those are the results.
    pub signs: FilledSigns,
}

impl Seen {
    pub fn merge(&mut self, other: Self) {
        self.sum += other.sum;
        self.blank_samples += other.blank_samples;
        self.signs.merge(other.signs);
    }
}

/// Centred samples or cores of any groups, which wait to be multiplied together.
#[derive(Default)]
struct Waiting<F> {
    /// Each one's position in the batch.
    positions: Vec<usize>,
    values: Vec<F>,
    spare: Vec<F>,
}

impl Mapping<'_> {
    /// Writes a row of `out` for each sample of `batch`. It holds the result, and then the residual if there is room.
    pub(super) fn map_batch<F: Float>(
        &self,
        mapper: &Mapper<F>,
        batch: &Batch,
        out: &mut [F],
    ) -> Result<Seen> {
        let row_length = out.len() / batch.groups().len();
        let mut rows = Vec::from_iter(out.chunks_exact_mut(row_length));
        let has_residuals = self.operation == Operation::Residuals || row_length > self.length();
        let filler = self.model.filler.as_deref().filter(|_| self.operation != Operation::Restored);
        let scorer = Scorer::new(&self.projection, filler);
        let mut seen = Seen::default();
        let mut waiting = Waiting::default();
        batch.for_each_run(|run| {
            let samples = run.values.chunks_exact(self.samples.width());
            seen.blank_samples +=
                samples.filter(|sample| sample.iter().all(|x| x.is_nan())).count();
            let complete = match self.operation {
                Operation::Restored => run.values.into(),
                _ => scorer.complete(run)?,
            };
            seen.sum += sum(&complete);
            run.check(&[seen.sum])?;
            if has_residuals {
                for (&at, sums) in run.positions.iter().zip(scorer.each_sample(run, &complete)) {
                    rows[at][row_length - 1] = finite(F::nearest(sums.error))?;
                }
            }
            match self.operation {
                Operation::Cores => mapper.centre(run.name, &complete, &mut waiting.values),
                Operation::Restored => {
                    waiting.values.extend(complete.iter().map(|&x| F::nearest(x)))
                }
                Operation::Residuals => return Ok(()),
                Operation::Filled => {
                    seen.signs.add(run.values, &complete, self.samples.width());
                    self.write_filled(run, &complete, &mut rows);
                    return Ok(());
                }
            }
            waiting.positions.extend(run.positions);
            if waiting.positions.len() >= mapper.samples_at_once() {
                self.multiply(mapper, batch, &mut waiting, &mut rows)?;
            }
            Ok::<_, Error>(())
        })?;
        self.multiply(mapper, batch, &mut waiting, &mut rows)?;
        Ok(seen)
    }

    /// Writes the cores or the reconstructions of all that are `waiting` to their `rows`.
    fn multiply<F: Float>(
        &self,
        mapper: &Mapper<F>,
        batch: &Batch,
        Waiting { positions, values, spare }: &mut Waiting<F>,
        rows: &mut [&mut [F]],
    ) -> Result<()> {
        if positions.is_empty() {
            return Ok(());
        }
        if self.operation == Operation::Cores {
            mapper.project(values, spare);
            for (&at, core) in positions.iter().zip(values.chunks_exact(self.length())) {
                core.iter().try_for_each(|&x| finite(x).map(drop))?;
                rows[at][..core.len()].copy_from_slice(core);
            }
        } else {
            mapper.expand(values, spare);
            let names = mcca_core::pass::Samples::names(&self.samples);
            for (&at, centred) in positions.iter().zip(values.chunks_exact(self.length())) {
                mapper.uncentre(&names[batch.groups()[at]], centred, rows[at])?;
            }
            // The longer vector stays the spare one, which then need not grow and be cleared again.
            if values.len() > spare.len() {
                std::mem::swap(values, spare);
            }
        }
        positions.clear();
        values.clear();
        Ok(())
    }

    /// Writes the `filled` samples of `run` with every observed value as it was, and with their values in
    /// the order that the source has them in.
    fn write_filled<F: Float>(&self, run: Run, filled: &[f64], rows: &mut [&mut [F]]) {
        let width = self.samples.width();
        let samples = filled.chunks_exact(width).zip(run.values.chunks_exact(width));
        for (&at, (filled, observed)) in run.positions.iter().zip(samples) {
            for (place, (&filled, &observed)) in filled.iter().zip(observed).enumerate() {
                let place_in_source = self.order.as_ref().map_or(place, |order| order[place]);
                rows[at][place_in_source] =
                    F::nearest(if observed.is_nan() { filled } else { observed });
            }
        }
    }
}

/// Returns a `result` that was computed from finite values, unless it has overflowed.
fn finite<F: Float>(result: F) -> Result<F> {
    if result.into().is_finite() { Ok(result) } else { Err(Error::Overflow) }
}
