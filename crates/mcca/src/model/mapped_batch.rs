//! What a mapping does with one batch.

use mcca_core::internal::{Mapper, Scorer};
use mcca_core::pass::{Batch, Run};
use mcca_core::{Error, Result};
use mcca_linalg::{Float, sum};

use crate::preprocessing::FilledSigns;

/// What a mapping gives for each sample or core.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Operation {
    Cores,
    Restored,
    Residuals,
    Filled,
}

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

/// Applies a model to batches, with the products in floats of type `F`.
pub(super) struct BatchMapper<'a, F> {
    pub operation: Operation,
    pub products: Mapper<'a, F>,
    pub scorer: Scorer<'a>,
    /// The names of the source's groups.
    pub names: &'a [String],
    /// Where each value of a batch's sample lies in a sample of the source, if any has moved.
    pub order: Option<&'a [usize]>,
    /// The number of values in one input, and in one result.
    pub width: usize,
    pub length: usize,
}

impl<F: Float> BatchMapper<'_, F> {
    /// Writes a row of `out` for each sample of `batch`. It holds the result, and then the residual if there is room.
    pub fn map(&self, batch: &Batch, out: &mut [F]) -> Result<Seen> {
        let row_length = out.len() / batch.groups().len();
        let mut rows = Vec::from_iter(out.chunks_exact_mut(row_length));
        let has_residuals = self.operation == Operation::Residuals || row_length > self.length;
        if self.operation == Operation::Cores
            && !has_residuals
            && let Some(sum) = self.project_singles(batch, &mut rows)?
        {
            return Ok(Seen { sum, ..Seen::default() });
        }
        let mut seen = Seen::default();
        let mut waiting = Waiting::default();
        batch.for_each_run(|run| {
            let samples = run.values.chunks_exact(self.width);
            seen.blank_samples +=
                samples.filter(|sample| sample.iter().all(|x| x.is_nan())).count();
            let complete = match self.operation {
                Operation::Restored => run.values.into(),
                _ => self.scorer.complete(run)?,
            };
            seen.sum += sum(&complete);
            run.check(&[seen.sum])?;
            if has_residuals {
                for (&at, sums) in run.positions.iter().zip(self.scorer.each_sample(run, &complete))
                {
                    rows[at][row_length - 1] = finite(F::nearest(sums.error))?;
                }
            }
            match self.operation {
                Operation::Cores => self.products.centre(run.name, &complete, &mut waiting.values),
                Operation::Restored => {
                    waiting.values.extend(complete.iter().map(|&x| F::nearest(x)))
                }
                Operation::Residuals => return Ok(()),
                Operation::Filled => {
                    seen.signs.add(run.values, &complete, self.width);
                    self.write_filled(run, &complete, &mut rows);
                    return Ok(());
                }
            }
            waiting.positions.extend(run.positions);
            if waiting.positions.len() >= self.products.samples_at_once() {
                self.multiply(batch, &mut waiting, &mut rows)?;
            }
            Ok::<_, Error>(())
        })?;
        self.multiply(batch, &mut waiting, &mut rows)?;
        Ok(seen)
    }

    /// Writes the cores of a `batch` of `f32` straight from its values, and returns the sum of those. Returns `None`
    /// for any other batch, and for one with a value that is missing or infinite.
    fn project_singles(&self, batch: &Batch, rows: &mut [&mut [F]]) -> Result<Option<f64>> {
        let Some(values) = batch.singles() else { return Ok(None) };
        let at_once = self.products.samples_at_once();
        let mut total = 0.0;
        let mut waiting = Waiting::default();
        let mut at = 0;
        for run in
            batch.groups().chunk_by(|one, next| one == next).flat_map(|all| all.chunks(at_once))
        {
            let samples = &values[at * self.width..][..run.len() * self.width];
            total += sum(samples);
            if !total.is_finite() {
                return Ok(None);
            }
            self.products.centre(&self.names[run[0]], samples, &mut waiting.values);
            waiting.positions.extend(at..at + run.len());
            at += run.len();
            if waiting.positions.len() >= at_once {
                self.multiply(batch, &mut waiting, rows)?;
            }
        }
        self.multiply(batch, &mut waiting, rows)?;
        Ok(Some(total))
    }

    /// Writes the cores or the reconstructions of all that are `waiting` to their `rows`.
    fn multiply(
        &self,
        batch: &Batch,
        Waiting { positions, values, spare }: &mut Waiting<F>,
        rows: &mut [&mut [F]],
    ) -> Result<()> {
        if positions.is_empty() {
            return Ok(());
        }
        if self.operation == Operation::Cores {
            self.products.project(values, spare);
            for (&at, core) in positions.iter().zip(values.chunks_exact(self.length)) {
                core.iter().try_for_each(|&x| finite(x).map(drop))?;
                rows[at][..core.len()].copy_from_slice(core);
            }
        } else {
            self.products.expand(values, spare);
            for (&at, centred) in positions.iter().zip(values.chunks_exact(self.length)) {
                self.products.uncentre(&self.names[batch.groups()[at]], centred, rows[at])?;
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
    fn write_filled(&self, run: Run, filled: &[f64], rows: &mut [&mut [F]]) {
        let samples = filled.chunks_exact(self.width).zip(run.values.chunks_exact(self.width));
        for (&at, (filled, observed)) in run.positions.iter().zip(samples) {
            for (place, (&filled, &observed)) in filled.iter().zip(observed).enumerate() {
                let place_in_source = self.order.map_or(place, |order| order[place]);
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
