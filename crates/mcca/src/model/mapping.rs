//! Samples on their way to cores, or cores on their way back.

use std::sync::Arc;

use mcca_core::internal::Scorer;
use mcca_core::pass::{self, Batch, Run, Samples};
use mcca_core::{Control, Projection};
use mcca_linalg::flat;
use ndarray::{ArrayD, ArrayViewD};
use strum::{Display, EnumString, VariantNames};

use super::fitted::Model;
use crate::error::Result;
use crate::preprocessing::FilledSigns;
use crate::source::Source;
use crate::stream::Stream;
use crate::warning::Warning;

/// About how many values a batch has in its samples or in its results, whichever are more.
const BATCH: usize = 1 << 18;

/// Begins the ZIP comment of a file of cores. The model's checksum follows it.
pub(super) const MARK: &str = "mcca model ";

/// Ends the ZIP comment of cores that were made about the pooled mean.
pub(super) const POOLED: &str = " pooled";

/// Values that average this many times more or less than the fitted ones are on another scale, as
/// pixels of 0 to 255 are beside those of 0 to 1.
const OTHER_SCALE: f64 = 50.0;

/// Which mean is taken from a sample, and given back to its reconstruction.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Display, EnumString, VariantNames)]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum Centre {
    /// The mean that the model was fitted with. Under group centring that is the group's own, and
    /// the pooled one for a group that the model does not know.
    #[default]
    Model,
    /// The mean of all fitted samples, so that cores of any samples can be compared.
    Pooled,
}

/// A source and a model, ready to be streamed to memory or to a file.
#[must_use = "nothing is computed until it is collected or written"]
pub struct Mapping<'a> {
    pub(super) model: &'a Model,
    pub(super) projection: Projection,
    pub(crate) source: &'a Source<'a>,
    pub(super) samples: Stream<'a>,
    /// Where each value of `samples` lies in a sample of the source, if any has moved.
    pub(super) order: Option<Arc<[usize]>>,
    pub(super) shape: Vec<usize>,
    pub(crate) operation: Operation,
    /// Whether a table gets a last column of residuals.
    pub(crate) residuals: bool,
    /// Whether the pooled mean is used although the model has a mean for each group.
    pub(super) pooled: bool,
    pub(super) assumes_group_means: bool,
    pub(super) control: Control,
    pub(crate) warnings: Vec<Warning>,
}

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
    /// The sum of all values of the samples that the results come from.
    input_sum: f64,
    /// How many of those samples had no value at all.
    blank_samples: usize,
    /// The signs of the filled values, if those are the results.
    signs: FilledSigns,
}

/// A checksum of the bases, means and scales, by which a file of cores knows its model.
fn checksum(projection: &Projection) -> u32 {
    let mut checksum = crc32fast::Hasher::new();
    let bases = projection.bases().iter().map(|basis| flat(basis.view()));
    let scales = projection.scales().map(|scales| flat(scales.view()));
    let arrays = bases.chain(projection.means().each()).chain(scales);
    for values in arrays.flat_map(|values| values.chunks(4096)) {
        let bytes: Vec<_> = values.iter().map(|x| x.to_le_bytes()).collect();
        checksum.update(bytes.as_flattened());
    }
    checksum.finalize()
}

impl Mapping<'_> {
    /// Sets the memory limit, and the callback for progress and cancelling.
    pub fn control(self, control: Control) -> Self {
        Self { control, ..self }
    }

    /// Has [`write_table`](Self::write_table) end each row of cores with the sample's residual.
    pub fn with_residuals(self, residuals: bool) -> Self {
        Self { residuals: residuals && self.operation == Operation::Cores, ..self }
    }

    /// The shape of one result.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The number of results, one for each sample or core.
    pub fn count(&self) -> usize {
        self.source.counts().iter().sum()
    }

    /// Whether each group's own mean is added to cores only because nothing says which was taken.
    pub fn assumes_group_means(&self) -> bool {
        self.assumes_group_means
    }

    /// Why the results may mislead. Some are known only once they were collected or written.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// All results in the order of the input, `(N, ...)`.
    pub fn collect(&mut self) -> Result<ArrayD<f64>> {
        let shape = [&[self.count()], self.shape()].concat();
        let length: f64 = shape.iter().map(|&size| size as f64).product();
        self.control.memory().check("the result", length)?;
        let mut values = Vec::with_capacity(length as usize);
        self.run(|mapped| {
            values.extend(mapped.values);
            Ok(())
        })?;
        Ok(ArrayD::from_shape_vec(shape, values).expect("one result a sample"))
    }

    /// The comment that ties cores to their model.
    pub(crate) fn mark(&self) -> String {
        let pooled = if self.pooled { POOLED } else { "" };
        format!("{MARK}{:08x}{pooled}", checksum(&self.model.projection))
    }

    /// Makes the pass, and hands the results to `take` in the order of the input.
    pub(crate) fn run(&mut self, take: impl FnMut(MappedBatch) -> Result<()> + Send) -> Result<()> {
        self.run_with(false, take)
    }

    /// Makes the pass as [`run`](Self::run) does. With `residuals`, each result is followed by its
    /// sample's residual.
    pub(crate) fn run_with(
        &mut self,
        residuals: bool,
        mut take: impl FnMut(MappedBatch) -> Result<()> + Send,
    ) -> Result<()> {
        let mut sum = 0.0;
        let mut blank_samples = 0;
        let mut signs = FilledSigns::default();
        let merge = |mut batch: MappedBatch| {
            signs.merge(std::mem::take(&mut batch.signs));
            sum += batch.input_sum;
            blank_samples += batch.blank_samples;
            take(batch)
        };
        let size = BATCH / self.projection.means().pooled().len();
        let map = |batch: &Batch| self.map_batch(batch, residuals);
        let outcome = pass::run_in_batches_of(size, &self.samples, &self.control, map, merge);
        outcome.map_err(|error| self.source.locate_error(error))?;

        let scale = self.other_scale(sum).map(Warning::Scale);
        let blank = (blank_samples > 0).then_some(Warning::BlankSamples(blank_samples));
        for warning in scale.into_iter().chain(blank).chain(signs.warning()) {
            if !self.warnings.contains(&warning) {
                self.warnings.push(warning);
            }
        }
        Ok(())
    }

    fn map_batch(&self, batch: &Batch, with_residuals: bool) -> mcca_core::Result<MappedBatch> {
        let length: usize = self.shape.iter().product();
        let row_length = length + usize::from(with_residuals);
        let mut values = vec![0.0; batch.groups().len() * row_length];
        let mut input_sum = 0.0;
        let mut blank_samples = 0;
        let mut signs = FilledSigns::default();
        let filler = self.model.filler.as_deref().filter(|_| self.operation != Operation::Restored);
        let scorer = Scorer::new(&self.projection, filler);
        batch.for_each_run(|run| {
            let samples = run.values.chunks_exact(self.samples.width());
            blank_samples += samples.filter(|sample| sample.iter().all(|x| x.is_nan())).count();
            let complete = scorer.complete(run)?;
            let shape = [&[run.positions.len()], self.samples.shape()].concat();
            let stack = ArrayViewD::from_shape(shape, &complete).expect("whole samples");
            input_sum += stack.sum();
            run.check(&[input_sum])?;

            let results = match self.operation {
                Operation::Cores => self.projection.transform(run.name, &stack)?,
                Operation::Restored => self.projection.reconstruct(run.name, &stack)?,
                Operation::Residuals => squared_errors(scorer, run, &complete)?,
                Operation::Filled => {
                    signs.add(run.values, &complete, self.samples.width());
                    self.in_order_of_source(stack, run.values)
                }
            };
            for (&at, result) in run.positions.iter().zip(flat(results.view()).chunks_exact(length))
            {
                values[at * row_length..][..length].copy_from_slice(result);
            }
            if with_residuals {
                for (&at, error) in
                    run.positions.iter().zip(squared_errors(scorer, run, &complete)?)
                {
                    values[at * row_length + length] = error;
                }
            }
            Ok::<_, mcca_core::Error>(())
        })?;
        Ok(MappedBatch { groups: batch.groups().into(), values, input_sum, blank_samples, signs })
    }

    /// The `filled` samples with every `observed` value as it was, and with their values in the order
    /// that the source has them in.
    fn in_order_of_source(&self, filled: ArrayViewD<f64>, observed: &[f64]) -> ArrayD<f64> {
        let mut samples = filled.to_owned();
        let width = self.samples.width();
        let targets = samples.as_slice_mut().expect("standard layout");
        for (at, (&filled, &observed)) in flat(filled).iter().zip(observed).enumerate() {
            let place = at % width;
            let place_in_source = self.order.as_ref().map_or(place, |order| order[place]);
            targets[at - place + place_in_source] =
                if observed.is_nan() { filled } else { observed };
        }
        samples
    }

    /// The ratio of the mean of values with this `sum` to that of the fitted ones, if it is far from 1.
    /// Images are read from
    /// 0 to 1 and arrays as they are, so pixels can arrive on another scale.
    fn other_scale(&self, sum: f64) -> Option<f64> {
        let means = self.projection.means().pooled();
        let like_pixels = self.operation != Operation::Restored
            && means.len() > 100
            && flat(means.view()).iter().all(|&x| x >= 0.0);
        let values = self.count() * means.len();
        let ratio = sum / values as f64 / means.mean().filter(|&mean| like_pixels && mean > 0.0)?;
        Some(ratio).filter(|&ratio| ratio > 0.0 && ratio.max(ratio.recip()) > OTHER_SCALE)
    }

    pub(crate) fn means(&self) -> &mcca_core::Means {
        self.projection.means()
    }
}

/// The squared error of the reconstruction of each sample of `run`, in the data's units.
fn squared_errors(scorer: Scorer, run: Run, complete: &[f64]) -> mcca_core::Result<ArrayD<f64>> {
    let errors: ndarray::Array1<f64> =
        scorer.each_sample(run, complete).iter().map(|sums| sums.error).collect();
    if errors.sum().is_finite() { Ok(errors.into_dyn()) } else { Err(mcca_core::Error::Overflow) }
}
