//! Samples on their way to cores, or cores on their way back.

mod verbs;

use std::sync::Arc;

use mcca_core::pass::{self, Batch, Samples};
use mcca_core::{Control, Projection};
use mcca_linalg::flat;
use ndarray::{Array1, ArrayD, ArrayViewD};
use strum::{Display, EnumString, VariantNames};

use crate::error::Result;
use crate::model::Model;

use crate::source::{Source, Stream};
use crate::warning::Warning;

/// The values in a batch's samples or in its results, whichever are more.
const BATCH: usize = 1 << 18;

/// The ZIP comment of cores is this, the model's checksum, and then perhaps [`POOLED`].
const MARK: &str = "mcca model ";
const POOLED: &str = " pooled";

/// Values that average this many times more or less than the fitted ones are on another scale, as
/// pixels of 0 to 255 are beside those of 0 to 1.
const OTHER_SCALE: f64 = 50.0;

/// Which mean is taken from a sample, and given back to its reconstruction.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Display, EnumString, VariantNames)]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum Centre {
    /// The one that the model was fitted with. Under group centring that is the group's own, and
    /// the pooled one for a group that the model does not know.
    #[default]
    Model,
    /// The mean of all fitted samples, so that cores of any samples can be compared.
    Pooled,
}

/// A source and a model, ready to be streamed to memory or to a file.
#[must_use = "nothing is computed until it is collected or written"]
pub struct Mapping<'a> {
    model: &'a Model,
    projection: Projection,
    pub(crate) source: &'a Source<'a>,
    samples: Stream<'a>,
    /// Where each value of `samples` lies in a sample of the source, if any has moved.
    order: Option<Arc<[usize]>>,
    shape: Vec<usize>,
    pub(crate) output: Output,
    /// Whether a table gets a last column of residuals.
    pub(crate) residuals: bool,
    /// Whether the pooled mean stands in for several.
    pooled: bool,
    assumed: bool,
    control: Control,
    pub(crate) warnings: Vec<Warning>,
}

/// What a mapping gives for each sample or core.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Output {
    Cores,
    Restored,
    Residuals,
    Filled,
}

/// The results of some consecutive samples of the input.
pub(crate) struct Mapped {
    /// Each one's group, as its place among the source's names.
    pub groups: Vec<usize>,
    pub values: Vec<f64>,
    /// The sum of the values that they come from, and how many samples had none.
    sum: f64,
    blank: usize,
}

fn checksum(projection: &Projection) -> u32 {
    let mut checksum = crc32fast::Hasher::new();
    let bases = projection.bases().iter().map(|basis| flat(basis.view()));
    let scales = projection.scales().map(|scales| flat(scales.view()));
    for values in
        bases.chain(projection.means().each()).chain(scales).flat_map(|values| values.chunks(4096))
    {
        checksum.update(Vec::from_iter(values.iter().map(|x| x.to_le_bytes())).as_flattened());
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
        Self { residuals: residuals && self.output == Output::Cores, ..self }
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
        self.assumed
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

    /// The pass. `take` gets the results in the order of the input.
    pub(crate) fn run(&mut self, take: impl FnMut(Mapped) -> Result<()> + Send) -> Result<()> {
        self.run_with(false, take)
    }

    /// The same with each result followed by its sample's residual, if those are asked for.
    pub(crate) fn run_with(
        &mut self,
        residuals: bool,
        mut take: impl FnMut(Mapped) -> Result<()> + Send,
    ) -> Result<()> {
        let mut sum = 0.0;
        let mut blank = 0;
        let merge = |mapped: Mapped| {
            sum += mapped.sum;
            blank += mapped.blank;
            take(mapped)
        };
        let size = BATCH / self.projection.means().pooled().len();
        pass::run_in_batches_of(
            size,
            &self.samples,
            &self.control,
            |batch| self.map(batch, residuals),
            merge,
        )
        .map_err(|error| self.source.blame(error))?;
        let scale = self.other_scale(sum).map(Warning::Scale);
        for warning in scale.into_iter().chain((blank > 0).then_some(Warning::BlankSamples(blank)))
        {
            if !self.warnings.contains(&warning) {
                self.warnings.push(warning);
            }
        }
        Ok(())
    }

    fn map(&self, batch: &Batch, residuals: bool) -> mcca_core::Result<Mapped> {
        let length: usize = self.shape.iter().product();
        let width = length + usize::from(residuals);
        let mut values = vec![0.0; batch.groups().len() * width];
        let mut sum = 0.0;
        let mut blank = 0;
        let filler = self.model.filler.as_ref().filter(|_| self.output != Output::Restored);
        batch.for_each_run(|run| {
            let filled = filler
                .map(|filler| filler.filled(&self.projection, run.name, run.values))
                .transpose()?;
            blank += run
                .values
                .chunks_exact(self.samples.width())
                .filter(|sample| sample.iter().all(|x| x.is_nan()))
                .count();
            let shape = [&[run.positions.len()], self.samples.shape()].concat();
            let stack = ArrayViewD::from_shape(shape, filled.as_deref().unwrap_or(run.values))
                .expect("whole samples");
            sum += stack.sum();
            run.check(&[sum])?;
            let errors = || {
                let sums = self.projection.residuals(run.name, flat(stack.view()), run.values);
                let errors: Array1<f64> = sums.iter().map(|sums| sums.error).collect();
                errors.sum().is_finite().then_some(errors).ok_or(mcca_core::Error::Overflow)
            };
            let results = match self.output {
                Output::Cores => self.projection.transform(run.name, &stack)?,
                Output::Restored => self.projection.reconstruct(run.name, &stack)?,
                Output::Residuals => errors()?.into_dyn(),
                Output::Filled => self.put_back(stack.view(), run.values),
            };
            for (&at, result) in run.positions.iter().zip(flat(results.view()).chunks_exact(length))
            {
                values[at * width..][..length].copy_from_slice(result);
            }
            if residuals {
                run.positions
                    .iter()
                    .zip(errors()?)
                    .for_each(|(at, error)| values[at * width + length] = error);
            }
            Ok::<_, mcca_core::Error>(())
        })?;
        Ok(Mapped { groups: batch.groups().into(), values, sum, blank })
    }

    /// The `observed` samples with their gaps as in `filled`, and their values where the source has them.
    fn put_back(&self, filled: ArrayViewD<f64>, observed: &[f64]) -> ArrayD<f64> {
        let mut samples = filled.to_owned();
        let values = samples.iter_mut().zip(observed).filter(|(_, x)| !x.is_nan());
        values.for_each(|(out, &x)| *out = x);
        let Some(order) = &self.order else { return samples };
        let mut out = samples.clone();
        let targets = out.as_slice_mut().expect("standard layout").chunks_exact_mut(order.len());
        for (target, sample) in targets.zip(flat(samples.view()).chunks_exact(order.len())) {
            order.iter().zip(sample).for_each(|(&at, &x)| target[at] = x);
        }
        out
    }

    /// How many times the fitted values these average, if that is far from 1. Images are read from
    /// 0 to 1 and arrays as they are, so pixels can arrive on another scale.
    fn other_scale(&self, sum: f64) -> Option<f64> {
        let means = self.projection.means().pooled();
        let like_pixels = self.output != Output::Restored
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
