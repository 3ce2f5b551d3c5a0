//! The step that fills gaps: each missing value gets its expected value given the others of its
//! sample, under the paper's Kronecker model of the pooled covariance.

use mcca_core::internal::FillsGaps;
use mcca_core::{Centring, Error, Means, Result};
use mcca_linalg::{flat, squared_norm};
use ndarray::Array1;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::conditional::{ModeCovariance, Precision};
use crate::stream::Chunk;

/// The solver stops when its residual has fallen to this share of the first. The solver's error is
/// then far below that of the model.
const TOLERANCE: f64 = 1e-4;

/// While the filler is being learnt, its values only lead to better covariances, and this suffices.
const ROUGH_TOLERANCE: f64 = 1e-2;

/// Samples are solved together in blocks of about this many values, which fit into the cache.
const BLOCK: usize = 1 << 14;

/// A normal distribution of the samples, from which the expected value of any gap follows.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Filler {
    pub means: Means,
    /// What each value of a sample is divided by to be free of units. It is 0 for a value that is
    /// constant or always missing. Such a value tells nothing of the others, and a gap there gets its mean.
    pub scales: Array1<f64>,
    /// The inverse covariance of the scaled values. Without one, gaps get their means.
    pub precision: Option<Precision>,
    tolerance: f64,
}

impl Filler {
    /// A filler with one covariance for each mode. Without `modes`, it gives gaps their means.
    pub fn new(means: Means, scales: Array1<f64>, modes: Vec<ModeCovariance>) -> Self {
        let precision = if modes.is_empty() { None } else { Some(Precision::new(modes)) };
        Self { means, scales, precision, tolerance: TOLERANCE }
    }

    /// Makes the filler solve only as exactly as a round of learning needs.
    pub fn rough(self) -> Self {
        Self { tolerance: ROUGH_TOLERANCE, ..self }
    }

    /// Fills the gaps of each sample of `chunk` about its group's mean.
    pub fn fill_chunk(&self, chunk: &mut Chunk) -> Result<()> {
        self.fill_about(&mut chunk.values, |n| flat(self.means.of(chunk.groups[n])))
    }

    /// Fills the gaps of `samples`, of which sample n has the mean `mean(n)`. Infinity is refused as
    /// too large.
    fn fill_about<'m>(
        &self,
        samples: &mut [f64],
        mean: impl Fn(usize) -> &'m [f64] + Sync,
    ) -> Result<()> {
        let width = self.scales.len();
        let block_size = (BLOCK / width).max(1);
        let blocks = samples.par_chunks_mut(block_size * width).enumerate();
        blocks.try_for_each(|(number, block)| {
            // One quick sum shows that a block has neither gaps nor infinity.
            if squared_norm(block).is_finite() {
                return Ok(());
            }
            self.fill_block(block, |n| mean(number * block_size + n));
            let are_finite = squared_norm(block).is_finite() || block.iter().all(|x| x.is_finite());
            if are_finite { Ok(()) } else { Err(Error::Overflow) }
        })
    }

    fn fill_block<'m>(&self, samples: &mut [f64], mean_of: impl Fn(usize) -> &'m [f64]) {
        let scales = flat(self.scales.view());
        let width = scales.len();
        let mut incomplete = Vec::new();
        let mut standardised = Vec::new();
        let mut gaps = Vec::new();
        for (n, sample) in samples.chunks_exact_mut(width).enumerate() {
            let mean = mean_of(n);
            let mut own_gaps = indices_of_nan(sample);
            own_gaps.iter().for_each(|&at| sample[at] = mean[at]);
            own_gaps.retain(|&at| scales[at] > 0.0);
            if !own_gaps.is_empty() {
                let values = sample.iter().zip(mean).zip(scales);
                standardised.extend(values.map(
                    |((x, mean), &scale)| {
                        if scale > 0.0 { (x - mean) / scale } else { 0.0 }
                    },
                ));
                gaps.push(own_gaps);
                incomplete.push(sample);
            }
        }
        let Some(precision) = self.precision.as_ref().filter(|_| !gaps.is_empty()) else { return };
        precision.solve(&mut standardised, &gaps, self.tolerance);
        for ((sample, gaps), solved) in
            incomplete.into_iter().zip(gaps).zip(standardised.chunks_exact(width))
        {
            for at in gaps {
                sample[at] += scales[at] * solved[at];
            }
        }
    }
}

impl FillsGaps for Filler {
    fn fill(&self, samples: &mut [f64], group: &str, centring: Centring) -> Result<()> {
        let mean =
            if centring == Centring::Group { self.means.of(group) } else { self.means.pooled() };
        let mean = flat(mean);
        self.fill_about(samples, |_| mean)
    }
}

/// The indices at which `values` are NaN. The loop has no branch, since gaps cannot be predicted.
fn indices_of_nan(values: &[f64]) -> Vec<usize> {
    let mut indices = vec![0; values.len() + 1];
    let mut count = 0;
    for (at, value) in values.iter().enumerate() {
        indices[count] = at;
        count += usize::from(value.is_nan());
    }
    indices.truncate(count);
    indices
}
