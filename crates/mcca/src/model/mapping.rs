//! Samples on their way to cores, or cores on their way back.

use std::sync::Arc;

use mcca_core::internal::{Mapper, Scorer};
use mcca_core::pass::{self, Batch, Samples};
use mcca_core::{Control, Projection};
use mcca_linalg::{Float, flat};
use ndarray::ArrayD;
use strum::{Display, EnumString, VariantNames};

use super::fitted::Model;
use super::mapped_batch::{BatchMapper, MappedBatch, Operation, Seen};
use super::unwritten::Unwritten;
use crate::error::Result;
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
        self.control.memory().check("the result", self.count() as f64 * self.length() as f64)?;
        let mut values = vec![0.0; self.count() * self.length()];
        self.collect_into(&mut values)?;
        Ok(ArrayD::from_shape_vec(shape, values).expect("one result a sample"))
    }

    /// Writes all results end to end to `out`, each thread its own. The products are taken in the type of `out`.
    #[doc(hidden)]
    pub fn collect_into<F: Float>(&mut self, out: &mut [F]) -> Result<()> {
        let length = self.length();
        assert_eq!(out.len(), self.count() * length, "there is one result a sample");
        let unwritten = Unwritten::new(out);
        let map = |mapper: &BatchMapper<F>, batch: &Batch| {
            let out = unwritten.take(batch.rows().start * length..batch.rows().end * length);
            Ok(((), mapper.map(batch, out)?))
        };
        self.make_pass(map, Ok)
    }

    /// The number of values in one result.
    fn length(&self) -> usize {
        self.shape.iter().product()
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
        take: impl FnMut(MappedBatch) -> Result<()> + Send,
    ) -> Result<()> {
        let row_length = self.length() + usize::from(residuals);
        let map = |mapper: &BatchMapper<f64>, batch: &Batch| {
            let mut values = vec![0.0; batch.groups().len() * row_length];
            let seen = mapper.map(batch, &mut values)?;
            Ok((MappedBatch { groups: batch.groups().into(), values }, seen))
        };
        self.make_pass(map, take)
    }

    /// Calls `map` on each batch, and `take` on what that gives in the order of the input. Then notes the warnings.
    fn make_pass<F: Float, T: Send>(
        &mut self,
        map: impl Fn(&BatchMapper<F>, &Batch) -> mcca_core::Result<(T, Seen)> + Sync,
        mut take: impl FnMut(T) -> Result<()> + Send,
    ) -> Result<()> {
        let mut seen = Seen::default();
        let merge = |(mapped, more)| {
            seen.merge(more);
            take(mapped)
        };
        let filler = self.model.filler.as_deref().filter(|_| self.operation != Operation::Restored);
        let mapper = BatchMapper {
            operation: self.operation,
            products: Mapper::new(&self.projection),
            scorer: Scorer::new(&self.projection, filler),
            names: self.samples.names(),
            order: self.order.as_deref(),
            width: self.samples.width(),
            length: self.length(),
        };
        let size = (BATCH / self.means().pooled().len()).max(mapper.products.samples_at_once());
        let map = |batch: &Batch| map(&mapper, batch);
        let outcome = pass::run_in_batches_of(size, &self.samples, &self.control, map, merge);
        outcome.map_err(|error| self.source.locate_error(error))?;

        let Seen { sum, blank_samples, signs } = seen;
        let scale = self.other_scale(sum).map(Warning::Scale);
        let blank = (blank_samples > 0).then_some(Warning::BlankSamples(blank_samples));
        for warning in scale.into_iter().chain(blank).chain(signs.warning()) {
            if !self.warnings.contains(&warning) {
                self.warnings.push(warning);
            }
        }
        Ok(())
    }

    /// The ratio of the mean of values with this `sum` to that of the fitted ones, if it is far from 1.
    /// Images are read from 0 to 1 and arrays as they are, so pixels can arrive on another scale.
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
