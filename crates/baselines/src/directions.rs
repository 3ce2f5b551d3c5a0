//! The leading eigenvectors of a pooled scatter, as far down as the samples' digits reach.

use mcca_core::pass::{self, Batch, Samples};
use mcca_core::{Control, Error, Means, Result};
use mcca_linalg::precision::{MEAN_ROUNDING, SURELY_REAL};
use mcca_linalg::{
    Eigen, ROWS_AT_A_TIME, ScatterMatrix, ScatterSum, centre, complete, flat, is_well_conditioned,
    multiply_modes, product, resolved, squared_norm,
};
use ndarray::ArrayView2;

/// For each mode, the matrix that the samples are multiplied by along it, if any.
pub(crate) type ModeMaps<'a> = [Option<ArrayView2<'a, f64>>];

/// At most `rank` leading eigenpairs of a `scatter` about `means`. Pairs that are so small that the
/// rounding of the means could have made them are left out.
pub(crate) fn leading_pairs(scatter: &ScatterMatrix, rank: usize, means: &Means) -> Result<Eigen> {
    let found = resolved(scatter, rank)?;
    let surely_real = SURELY_REAL * scatter.trace();
    if found.values.last().is_none_or(|&least| least > surely_real) {
        return Ok(found);
    }
    let groups = means.each().zip(means.counts());
    let squares: f64 = groups.map(|(mean, &count)| count as f64 * squared_norm(mean)).sum();
    let rounding = MEAN_ROUNDING * MEAN_ROUNDING * squares;
    Ok(found.above(rounding.min(surely_real)))
}

/// Samples that can be read again, with the means that they are centred on.
pub(crate) struct CentredSamples<'a, S: ?Sized> {
    pub samples: &'a S,
    pub means: &'a Means,
    /// The shape that each sample is read as. PCA reads it as one mode.
    pub shape: &'a [usize],
    pub control: &'a Control,
}

impl<S: Samples<Error: From<Error>> + ?Sized> CentredSamples<'_, S> {
    /// In one pass, the scatter of mode `k` of the samples after they were multiplied by `maps`.
    pub fn scatter(
        &self,
        k: usize,
        maps: &ModeMaps,
    ) -> std::result::Result<ScatterMatrix, S::Error> {
        let size = self.shape[k];
        let sum_batch = |batch: &Batch| {
            let mut sum = ScatterSum::new(size);
            let mut values = Vec::new();
            let mut spare = Vec::new();
            batch.for_each_run(|run| {
                let mut shape = self.shape.to_vec();
                values.clear();
                centre(run.values, flat(self.means.of(run.name)), &mut values);
                multiply_modes(&mut values, &mut shape, maps, &mut spare);
                sum.add_fibres(&values, shape[k + 1..].iter().product());
                Ok::<_, Error>(())
            })?;
            Ok(sum.finish())
        };
        // A mode that is longer than its number of fibres keeps those, in place of a matrix.
        let values = self.means.samples().saturating_mul(self.means.pooled().len());
        let result = Some(size.saturating_pow(2)).filter(|&square| square <= values).unwrap_or(0);
        let mut total = ScatterMatrix::zero(size);
        pass::run(self.samples, self.control, result, sum_batch, |more| {
            total.merge(more);
            Ok(())
        })?;
        total.shrink();
        Ok(total)
    }

    /// In one pass, a sum of `length` numbers to which `add` adds the terms of a few centred samples at a time.
    pub fn sum(
        &self,
        length: usize,
        add: &(dyn Fn(&mut [f64], &[f64]) + Sync),
    ) -> std::result::Result<Vec<f64>, S::Error> {
        let enough = ROWS_AT_A_TIME * self.means.pooled().len();
        let sum_batch = |batch: &Batch| {
            let mut sum = vec![0.0; length];
            let mut centred = Vec::with_capacity(enough);
            batch.for_each_run(|run| {
                let mean = flat(self.means.of(run.name));
                for sample in run.values.chunks_exact(mean.len()) {
                    centre(sample, mean, &mut centred);
                    if centred.len() == enough {
                        add(&mut sum, &centred);
                        centred.clear();
                    }
                }
                Ok::<_, Error>(())
            })?;
            add(&mut sum, &centred);
            Ok(sum)
        };
        let mut total = vec![0.0; length];
        pass::run(self.samples, self.control, length, sum_batch, |more| {
            total.iter_mut().zip(more).for_each(|(total, more)| *total += more);
            Ok(())
        })?;
        Ok(total)
    }

    /// At most `rank` leading eigenpairs of `scatter`, which is that of mode `k` under these `maps`.
    ///
    /// A sum of squares loses the small differences of large columns. If the pairs reach down to
    /// those, one more pass rotates the samples to the directions found so far, which makes those
    /// differences small columns.
    pub fn leading_pairs(
        &self,
        scatter: &ScatterMatrix,
        rank: usize,
        k: usize,
        maps: &ModeMaps,
    ) -> std::result::Result<Eigen, S::Error> {
        let found = leading_pairs(scatter, rank, self.means)?;
        let holds_fibres = scatter.order() < scatter.size();
        if holds_fibres || is_well_conditioned(&found, rank) {
            return Ok(found);
        }
        let axes = complete(found.vectors.view(), scatter.size());
        let mut maps: Vec<_> = maps.iter().map(|map| map.as_ref().map(|map| map.view())).collect();
        maps.resize(self.shape.len(), None);
        maps[k] = Some(axes.view());
        let rotated = self.scatter(k, &maps)?;
        let Eigen { values, vectors } = leading_pairs(&rotated, rank, self.means)?;
        Ok(Eigen { values, vectors: product(vectors.view(), axes.view()) })
    }
}
