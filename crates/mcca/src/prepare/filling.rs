//! The step that fills gaps: each missing value gets its expected one, given the others of its
//! sample, under the paper's Kronecker model of the pooled covariance.

use std::sync::Arc;

use mcca_core::pass::{self, Batch};
use mcca_core::{Centring, Control, Error as DataError, Means, Projection, Residual};
use mcca_linalg::flat;
use ndarray::{Array1, ArrayD};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::conditional::{Precision, Spectrum};
use super::scaling::Scaling;
use super::tally::Tally;
use super::{Prepared, Steps};
use crate::error::Result;
use crate::source::{Chunk, Stream};
use crate::task::{Work, part};

/// The covariances are taken this many times, each from samples that the last ones filled. More
/// rounds change little.
const ROUNDS: usize = 6;

/// The share of its first residual at which a solution is taken. Its error is then far below that of
/// the model. A round that only leads to better covariances needs less.
const TOLERANCE: f64 = 1e-4;
const ROUGH: f64 = 1e-2;

/// The values that are solved together, few enough for the cache.
const BLOCK: usize = 1 << 14;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Filler {
    pub means: Means,
    /// What makes each value free of units. It is 0 for one that no sample had, which gets its mean.
    pub scales: Array1<f64>,
    /// None if gaps get their means.
    pub precision: Option<Precision>,
    tolerance: f64,
}

impl Filler {
    pub fn new(means: Means, scales: Array1<f64>, spectra: Vec<Spectrum>) -> Self {
        Self { means, scales, precision: Some(Precision::new(spectra)), tolerance: TOLERANCE }
    }

    /// Learns from the samples of `data`, which have this `tally`.
    pub fn learn(data: &Prepared, tally: &Tally) -> Result<Self> {
        let means = tally.means(data.source)?;
        let scales = mode_scales(tally, means.shape());
        let mut filler = Self { means, scales, precision: None, tolerance: ROUGH };
        for _ in 0..if tally.gaps.is_empty() { 1 } else { ROUNDS } {
            filler = Self { tolerance: ROUGH, ..filler }.improved(data)?;
        }
        Ok(filler)
    }

    /// One round: the means and covariances of the samples as this fills them.
    fn improved(self, data: &Prepared) -> Result<Self> {
        let means = self.means.clone();
        let scales = self.scales.clone();
        let centring = means.centring();
        let scaling = Scaling::by(means.clone(), scales.clone());
        let steps = Steps { filler: Some(self.into()), scaling: Some(scaling.into()) };
        let statistics =
            part!(Statistics, data.run_after(steps, Work::Summed { flattened: false, centring }));

        let shifts = statistics.means()?;
        let moved = means.each().zip(shifts.each()).flat_map(|(mean, shift)| {
            mean.iter().zip(shift).zip(&scales).map(|((mean, shift), scale)| mean + shift * scale)
        });
        let values = ArrayD::from_shape_vec(
            [&[means.names().len()], means.shape()].concat(),
            moved.collect(),
        );
        let means = Means::new(
            means.names().into(),
            means.counts().into(),
            values.expect("one mean a group"),
            centring,
        )?;
        let spectrum = |(k, size): (usize, &usize)| {
            let fibres = means.samples().saturating_mul(scales.len() / size);
            Spectrum::of(&statistics.pooled(k, centring)?, fibres)
        };
        let spectra =
            means.shape().iter().enumerate().map(spectrum).collect::<mcca_core::Result<_>>()?;
        Ok(Self::new(means, scales, spectra))
    }

    /// Fills a chunk's gaps about its groups' means.
    pub fn apply(&self, chunk: &mut Chunk) -> mcca_core::Result<()> {
        self.fill(&mut chunk.values, |n| flat(self.means.of(chunk.groups[n])))
    }

    /// Samples of `group` as the `model` takes them: with their gaps filled, about the pooled mean if
    /// that is the model's. The model knows nothing of a value that no sample had, so that is a gap too.
    pub fn filled(
        &self,
        model: &Projection,
        group: &str,
        samples: &[f64],
    ) -> mcca_core::Result<Vec<f64>> {
        let own = model.means().centring() == Centring::Group;
        let mean = flat(if own { self.means.of(group) } else { self.means.pooled() });
        let known =
            |(&x, &scale): (&f64, &f64)| if scale > 0.0 || x.is_infinite() { x } else { f64::NAN };
        let mut values: Vec<_> =
            samples.iter().zip(flat(self.scales.view()).iter().cycle()).map(known).collect();
        self.fill(&mut values, |_| mean)?;
        Ok(values)
    }

    /// How many of a sample's values no sample had.
    pub fn unknown(&self) -> usize {
        self.scales.iter().filter(|&&scale| scale == 0.0).count()
    }

    /// The sums of RER and of the explained variance over the observed values, in one pass.
    pub fn score(
        &self,
        model: &Projection,
        samples: &Stream,
        control: &Control,
    ) -> Result<Residual> {
        let map = |batch: &Batch| {
            let mut sums = Residual::default();
            batch.for_each_run(|run| {
                let filled = self.filled(model, run.name, run.values)?;
                sums = model
                    .residuals(run.name, &filled, run.values)
                    .into_iter()
                    .fold(sums, |sum, more| sum + more);
                Ok::<_, DataError>(())
            })?;
            Ok(sums)
        };
        let mut all = Residual::default();
        pass::run(samples, control, 0, map, |more| {
            all = all + more;
            Ok(())
        })?;
        Ok(all)
    }

    /// `mean` gives that of each sample. Infinity is refused as too large.
    fn fill<'m>(
        &self,
        samples: &mut [f64],
        mean: impl Fn(usize) -> &'m [f64] + Sync,
    ) -> mcca_core::Result<()> {
        let step = (BLOCK / self.scales.len()).max(1);
        samples.par_chunks_mut(step * self.scales.len()).enumerate().try_for_each(|(at, block)| {
            self.fill_block(block, |n| mean(at * step + n));
            block.iter().all(|x| x.is_finite()).then_some(()).ok_or(DataError::Overflow)
        })
    }

    fn fill_block<'m>(&self, samples: &mut [f64], mean: impl Fn(usize) -> &'m [f64]) {
        let scales = flat(self.scales.view());
        let all = samples.chunks_exact_mut(scales.len()).enumerate();
        let incomplete: Vec<_> = all
            .filter(|(_, sample)| sample.iter().any(|x| x.is_nan()))
            .map(|(n, sample)| (sample, mean(n)))
            .collect();
        let mut centred = Vec::new();
        let mut gaps = Vec::new();
        for (sample, mean) in &incomplete {
            let known = |at: usize| !sample[at].is_nan() && scales[at] > 0.0;
            centred.extend(
                (0..scales.len())
                    .map(|at| if known(at) { (sample[at] - mean[at]) / scales[at] } else { 0.0 }),
            );
            gaps.push(
                (0..scales.len()).filter(|&at| sample[at].is_nan() && scales[at] > 0.0).collect(),
            );
        }
        if let Some(precision) = self.precision.as_ref().filter(|_| !gaps.is_empty()) {
            precision.solve(&mut centred, &gaps, self.tolerance);
        }
        for ((sample, mean), solved) in
            incomplete.into_iter().zip(centred.chunks_exact(scales.len()))
        {
            for (at, x) in sample.iter_mut().enumerate().filter(|(_, x)| x.is_nan()) {
                *x = mean[at] + scales[at] * solved[at];
            }
        }
    }
}

/// The step, for a stream.
pub(super) fn filling<'a>(samples: &Stream<'a>, filler: Arc<Filler>) -> Stream<'a> {
    samples.stepped(&samples.shape, move |chunk| Ok(filler.apply(chunk)?))
}

/// Scales that give the places of each mode in turn unit variance, over the observed values.
fn mode_scales(tally: &Tally, shape: &[usize]) -> Array1<f64> {
    let (counts, squares) = tally.by_value();
    let mut scales = counts.mapv(|count| f64::from(count > 0.0));
    let mut inner = scales.len();
    for &size in shape {
        inner /= size;
        let mut places = vec![(0.0, 0.0); size];
        for (at, &scale) in scales.iter().enumerate().filter(|&(_, &scale)| scale > 0.0) {
            let (sum, count) = &mut places[at / inner % size];
            *sum += squares[at] / scale / scale;
            *count += counts[at];
        }
        for (at, scale) in scales.iter_mut().enumerate() {
            let (sum, count) = places[at / inner % size];
            *scale *= if sum > 0.0 { (sum / count).sqrt() } else { 1.0 };
        }
    }
    scales
}
