//! The step that gives each place of a mode unit variance about the mean in use.

use std::collections::BTreeSet;

use mcca_core::checks::scales_and_factors;
use mcca_core::{Means, Result};
use mcca_linalg::flat;
use mcca_linalg::precision::{MEAN_ROUNDING, SURELY_REAL};
use ndarray::Array1;
use serde::{Deserialize, Serialize};

use crate::stream::Chunk;

/// Centres samples on their means, and divides them by their scales.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Scaling {
    pub means: Means,
    /// The standard deviation that each value of a sample is divided by, or 1 for a constant value.
    pub scales: Array1<f64>,
    /// What each value is multiplied by: one over its scale, or 0 for a constant value, so that its
    /// rounding is taken out.
    pub factors: Array1<f64>,
    /// The groups that vary only by rounding. Once centred, that would pass for real variation, so
    /// their samples become zeros.
    pub constant_groups: BTreeSet<String>,
}

impl Scaling {
    /// Standardises each place of mode `k`, counting from 0, over all samples and the other modes.
    /// `squares` holds each value's sum of squared deviations, over the `counts` samples that have it.
    pub fn of_mode(
        k: usize,
        means: Means,
        squares: &Array1<f64>,
        counts: &Array1<f64>,
    ) -> Result<Self> {
        let size = means.shape()[k];
        let stride: usize = means.shape()[k + 1..].iter().product();
        let place_of = |at: usize| at / stride % size;
        let mut variances = Array1::<f64>::zeros(size);
        let mut observed = variances.clone();
        for (at, (squares, count)) in squares.iter().zip(counts).enumerate() {
            variances[place_of(at)] += squares;
            observed[place_of(at)] += count;
        }
        variances /= &observed.mapv(|count| count.max(1.0));
        let (scales, factors) = scales_and_factors(variances)?;
        let by_value =
            |by_place: Array1<f64>| (0..squares.len()).map(|at| by_place[place_of(at)]).collect();
        Ok(Self {
            means,
            scales: by_value(scales),
            factors: by_value(factors),
            constant_groups: BTreeSet::new(),
        })
    }

    /// Gives each constant value its entry of `scales` in place of 1. In a refit, that keeps the held-out
    /// samples that do vary there from counting in their raw units.
    pub fn set_scales_of_constants(&mut self, scales: &Array1<f64>) {
        for ((own, &factor), &scale) in self.scales.iter_mut().zip(&self.factors).zip(scales) {
            if factor == 0.0 {
                *own = scale;
            }
        }
    }

    /// Divides each value by the given scale. A value whose scale is 0 becomes 0.
    pub fn with_scales(means: Means, scales: Array1<f64>) -> Self {
        let factors = scales.mapv(|scale| if scale > 0.0 { scale.recip() } else { 0.0 });
        Self { means, scales, factors, constant_groups: BTreeSet::new() }
    }

    /// Centres and scales the samples of `chunk`. Centring comes first, so that an offset costs no
    /// digits.
    pub fn apply(&self, chunk: &mut Chunk) {
        let factors = flat(self.factors.view());
        for (sample, &group) in chunk.values.chunks_exact_mut(factors.len()).zip(&chunk.groups) {
            let kept = f64::from(!self.constant_groups.contains(group));
            let mean = flat(self.means.of(group));
            for ((x, mean), factor) in sample.iter_mut().zip(mean).zip(factors) {
                *x = (*x - mean) * factor * kept;
            }
        }
    }

    /// How many of these `shares` of the variance are so small that the rounding of the means could
    /// have made them. A method cannot tell that itself, since it sees the samples centred.
    pub fn count_rounding(&self, shares: &[f64]) -> usize {
        let mut squares = 0.0;
        for (mean, &count) in self.means.each().zip(self.means.counts()) {
            let scaled = mean.iter().zip(&self.factors).map(|(x, factor)| (x * factor).powi(2));
            squares += count as f64 * scaled.sum::<f64>();
        }
        let variance = self.means.samples() as f64 * self.factors.len() as f64;
        let rounding = MEAN_ROUNDING * MEAN_ROUNDING * squares / variance;
        shares.iter().filter(|&&share| share < rounding.min(SURELY_REAL)).count()
    }
}
