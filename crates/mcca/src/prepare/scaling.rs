//! The step that gives each place of a mode unit variance about the mean in use.

use std::collections::BTreeSet;

use mcca_core::checks::scales_and_factors;
use mcca_core::{Centring, Means, Statistics};
use mcca_linalg::flat;
use mcca_linalg::precision::{MEAN_ROUNDING, SURELY_REAL};
use ndarray::Array1;
use serde::{Deserialize, Serialize};

use super::tally::Tally;
use crate::error::Result;
use crate::source::{Chunk, Source};

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Scaling {
    pub means: Means,
    /// For each value of a sample: its standard deviation, and what it is multiplied by.
    pub scales: Array1<f64>,
    factors: Array1<f64>,
    /// The groups that vary only by rounding, which would pass for variation once they are centred.
    constant: BTreeSet<String>,
}

impl Scaling {
    /// The scaling of mode `k`, counting from 0, over all samples and the other modes.
    pub fn of_mode(k: usize, tally: &Tally, source: &Source) -> Result<Self> {
        let means = tally.means(source)?;
        let size = source.shape()[k];
        let inner: usize = source.shape()[k + 1..].iter().product();
        let place = |value: usize| value / inner % size;
        let mut squares = Array1::<f64>::zeros(size);
        tally.by_value().1.iter().enumerate().for_each(|(at, more)| squares[place(at)] += more);
        let constant =
            tally.cells.iter().filter(|(_, cells)| cells.iter().all(|cell| cell.scatter() == 0.0));
        let constant = constant.map(|(name, _)| name.clone()).collect();
        let width = means.pooled().len();
        let (scales, factors) =
            scales_and_factors(squares / (means.samples() as f64 * (width / size) as f64))?;
        let spread = |by_place: Array1<f64>| (0..width).map(|at| by_place[place(at)]).collect();
        Ok(Self { means, scales: spread(scales), factors: spread(factors), constant })
    }

    /// The scaling of one-mode samples, which is applied to their `statistics`.
    pub fn of_statistics(statistics: &mut Statistics, centring: Centring) -> Result<Self> {
        let means = statistics.means()?.centred(centring);
        Ok(Self::by(means, statistics.standardise(centring)?))
    }

    /// That of these `scales`. One of 0 takes its value out.
    pub fn by(means: Means, scales: Array1<f64>) -> Self {
        let factors = scales.mapv(|scale| if scale > 0.0 { scale.recip() } else { 0.0 });
        Self { means, scales, factors, constant: BTreeSet::new() }
    }

    /// Centres first, so that an offset costs no digits.
    pub fn apply(&self, chunk: &mut Chunk) {
        let factors = flat(self.factors.view());
        for (sample, &group) in chunk.values.chunks_exact_mut(factors.len()).zip(&chunk.groups) {
            let kept = f64::from(!self.constant.contains(group));
            for ((x, mean), factor) in
                sample.iter_mut().zip(flat(self.means.of(group))).zip(factors)
            {
                *x = (*x - mean) * factor * kept;
            }
        }
    }

    /// How many of these `shares` of the variance the means' rounding could have made. A method
    /// cannot tell, since it sees the samples centred.
    pub fn count_rounding(&self, shares: &[f64]) -> usize {
        let scaled = |mean: &[f64]| {
            mean.iter().zip(&self.factors).map(|(x, factor)| (x * factor).powi(2)).sum::<f64>()
        };
        let squares = self
            .means
            .each()
            .zip(self.means.counts())
            .map(|(mean, &count)| count as f64 * scaled(mean));
        let variance = self.means.samples() as f64 * self.factors.len() as f64;
        let rounding = MEAN_ROUNDING * MEAN_ROUNDING * squares.sum::<f64>() / variance;
        shares.iter().filter(|&&share| share < rounding.min(SURELY_REAL)).count()
    }
}
