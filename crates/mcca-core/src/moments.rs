//! One group's count, mean and mode scatters, accumulated without cancellation. Every mean of
//! complete samples is computed here.

use mcca_linalg::precision::{CONSTANT, NEGLIGIBLE_REST};
use mcca_linalg::{
    Aligned, ByteMoments, ScatterMatrix, ScatterSum, Singles, prefetch, squared_norm, vectorised,
};
use ndarray::Array2;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::pass::{Batch, Precision, Run};

/// Samples are centred this many values at a time, or one by one, to stay in the first-level cache.
const VALUES_AT_A_TIME: usize = 1024;

/// The mean of some samples, to which that of further samples can be added.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct RunningMean {
    pub count: usize,
    pub values: Vec<f64>,
    /// What rounding took from the mean, or nothing where that is negligible beside the variance.
    /// Without it, a mean that is large beside its updates would stop moving.
    pub remainder: Vec<f64>,
    /// Whether some value differs between the samples by more than its own rounding.
    pub varies: bool,
}

impl RunningMean {
    /// The mean of the samples of `batch` in these `groups`, each of which is given by its positions
    /// in the batch. Their scatters about that mean are added to `sums`, one for each mode of `shape`.
    /// `total` is the number of such samples in all batches.
    pub fn of(
        batch: &Batch,
        groups: &[Vec<usize>],
        shape: &[usize],
        total: usize,
        sums: &mut [ScatterSum],
    ) -> Result<Self> {
        let positions = groups.concat();
        let longest = shape.iter().copied().max().unwrap_or(0);
        if let Some(bytes) = batch.bytes(&positions, total, longest).filter(|_| !shape.is_empty()) {
            let modes: Vec<_> = (0..shape.len()).collect();
            let ByteMoments { origin, rest, scatters } = bytes.moments(shape, &modes);
            let varies = scatters[0].trace() > 0.0;
            for (sum, scatter) in sums.iter_mut().zip(scatters) {
                sum.absorb(scatter);
            }
            return Ok(Self { count: positions.len(), values: origin, remainder: rest, varies });
        }
        if batch.precision == Precision::Single
            && !shape.is_empty()
            && batch.fill_matrices(&positions, total, longest)
        {
            let mut singles = Singles::new(shape);
            let mean = Self::with_deviations(batch, groups, &mut |few| singles.add(few))?;
            if let Some(scatters) = singles.finish() {
                sums.iter_mut().zip(scatters).for_each(|(sum, scatter)| sum.absorb(scatter));
                return Ok(mean);
            }
        }
        Self::with_deviations(batch, groups, &mut |few| {
            for (k, sum) in sums.iter_mut().enumerate() {
                sum.add_fibres(few, stride(shape, k));
            }
        })
    }

    /// The mean of the samples of `batch` in these `groups`. `add` gets deviations whose scatter is that about the mean.
    fn with_deviations(
        batch: &Batch,
        groups: &[Vec<usize>],
        add: &mut dyn FnMut(&[f64]),
    ) -> Result<Self> {
        let mut welford = Welford::new(batch.width(), add);
        let mut buffer = Vec::new();
        for positions in groups {
            batch.runs_of(positions, &mut buffer, |run| welford.add(run))?;
        }
        Ok(welford.finish())
    }

    /// Adds the mean of more samples, by the rule of Chan, Golub and LeVeque. Returns the weighted
    /// difference of the two means, whose scatter must be added to the sum of the two scatters.
    pub fn merge(&mut self, other: Self) -> Vec<f64> {
        let share = other.count as f64 / (self.count + other.count) as f64;
        let weight = (self.count as f64 * share).sqrt();
        self.varies = self.varies || other.varies || differ(&other.values, &self.values);
        self.remainder.resize(self.values.len(), 0.0);
        let mut differences = other.values;
        for (at, value) in differences.iter_mut().enumerate() {
            let other_remainder = other.remainder.get(at).copied().unwrap_or(0.0);
            let difference = (*value - self.values[at]) + (other_remainder - self.remainder[at]);
            self.remainder[at] += share * difference;
            *value = weight * difference;
        }
        self.count += other.count;
        differences
    }

    /// Moves as much of the remainder into the mean as that can hold, and forgets what is left if it
    /// is negligible beside `least_squares`, the least sum of squared deviations that matters.
    pub fn normalise(&mut self, least_squares: f64) {
        for (mean, remainder) in self.values.iter_mut().zip(&mut self.remainder) {
            let sum = *mean + *remainder;
            *remainder -= sum - *mean;
            *mean = sum;
        }
        if self.count as f64 * squared_norm(&self.remainder) <= NEGLIGIBLE_REST * least_squares {
            self.remainder = Vec::new();
        }
    }
}

/// The least positive entry on the diagonal of `scatter`, or infinity if there is none.
pub(crate) fn least_squares(scatter: &ScatterMatrix) -> f64 {
    scatter.diagonal().into_iter().filter(|&squares| squares > 0.0).fold(f64::INFINITY, f64::min)
}

/// An empty sum for each mode of `shape`.
pub(crate) fn empty_sums(shape: &[usize]) -> Vec<ScatterSum> {
    shape.iter().map(|&size| ScatterSum::new(size)).collect()
}

/// The scatters that `sums` have gathered. Fails if they have overflowed.
pub(crate) fn finish_sums(sums: Vec<ScatterSum>) -> Result<Vec<ScatterMatrix>> {
    let scatters: Vec<_> = sums.into_iter().map(ScatterSum::finish).collect();
    let is_finite = scatters.first().is_none_or(|scatter| scatter.trace().is_finite());
    if is_finite { Ok(scatters) } else { Err(Error::Overflow) }
}

/// Adds the scatter of some `samples` of this `shape` to each mode's scatter.
pub(crate) fn add_samples(scatters: &mut [ScatterMatrix], samples: &[f64], shape: &[usize]) {
    for (k, scatter) in scatters.iter_mut().enumerate() {
        let mut sum = ScatterSum::new(shape[k]);
        sum.add_fibres(samples, stride(shape, k));
        scatter.merge(sum.finish());
    }
}

/// One group's mean, and its scatters about that mean.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Moments {
    pub mean: RunningMean,
    /// For each mode, the sum in equation 3.2, `(P_k, P_k)`.
    pub scatters: Vec<ScatterMatrix>,
}

impl Moments {
    /// The index and the moments of each group that has samples in `batch`. `counts` are the groups'
    /// sizes in all batches together.
    pub fn of(batch: &Batch, shape: &[usize], counts: &[usize]) -> Result<Vec<(usize, Self)>> {
        let of_group = |positions: Vec<usize>| {
            let group = batch.groups()[positions[0]];
            let mut sums = empty_sums(shape);
            let mut mean = RunningMean::of(batch, &[positions], shape, counts[group], &mut sums)?;
            let scatters = finish_sums(sums)?;
            mean.normalise(least_squares(&scatters[0]));
            Ok((group, Self { mean, scatters }))
        };
        batch.by_group().into_iter().map(of_group).collect()
    }

    /// Adds the moments of more samples of the same group.
    pub fn merge(&mut self, other: Self, shape: &[usize]) {
        let between_means = self.mean.merge(other.mean);
        for (scatter, more) in self.scatters.iter_mut().zip(other.scatters) {
            scatter.merge(more);
        }
        add_samples(&mut self.scatters, &between_means, shape);
        self.mean.normalise(least_squares(&self.scatters[0]));
    }

    /// Takes moments that were computed elsewhere. Without the samples, whether they vary beyond
    /// rounding can be judged only for each place of each mode, and not for each value.
    pub fn given(count: usize, mean: Vec<f64>, scatters: Vec<ScatterMatrix>) -> Self {
        let rounding = CONSTANT * CONSTANT * count as f64;
        let mut stride = mean.len();
        let varies = scatters.iter().any(|scatter| {
            stride /= scatter.size();
            let mut excess = scatter.diagonal();
            for (at, values) in mean.chunks(stride).enumerate() {
                excess[at % scatter.size()] -= rounding * squared_norm(values);
            }
            excess.iter().any(|&excess| excess > 0.0)
        });
        Self { mean: RunningMean { count, values: mean, remainder: Vec::new(), varies }, scatters }
    }

    /// The number of mode-k fibres, which equation 3.2 divides by.
    pub fn fibres(&self, k: usize) -> f64 {
        self.mean.count as f64 * (self.mean.values.len() / self.scatters[k].size()) as f64
    }

    /// S(g,k) of equation 3.2, `(P_k, P_k)`.
    pub fn covariance(&self, k: usize) -> Array2<f64> {
        &self.scatters[k].matrix() / self.fibres(k)
    }
}

/// The distance between two neighbouring values of a fibre of mode `k`, in a sample in C order.
pub(crate) fn stride(shape: &[usize], k: usize) -> usize {
    shape[k + 1..].iter().product()
}

/// Whether some value of `sample` differs from that of `other` by more than their rounding.
fn differ(sample: &[f64], other: &[f64]) -> bool {
    sample.iter().zip(other).any(|(x, y)| (x - y).abs() > 2.0 * CONSTANT * y.abs())
}

/// Welford's update: sample n adds (n - 1) / n times the scatter of its deviation from the mean of
/// the samples before it. Equal samples add exactly nothing.
struct Welford<'a> {
    count: usize,
    varies: bool,
    /// The first sample. The mean is measured from it, so that an offset costs no digits.
    origin: Vec<f64>,
    mean: Vec<f64>,
    /// Room for the weighted deviations of a few samples.
    deviations: Aligned,
    /// Takes the deviations, and adds their scatter.
    add: &'a mut dyn FnMut(&[f64]),
}

impl<'a> Welford<'a> {
    fn new(width: usize, add: &'a mut dyn FnMut(&[f64])) -> Self {
        let mean = vec![0.0; width];
        let deviations = Aligned::zeros((VALUES_AT_A_TIME / width).max(1) * width);
        Self { count: 0, varies: false, origin: Vec::new(), mean, deviations, add }
    }

    fn add(&mut self, run: Run) -> Result<()> {
        let mut rest = run.values;
        if self.count == 0 {
            let first = rest.split_off(..self.mean.len()).expect("a run has a sample");
            run.check(first)?;
            self.origin = first.into();
            self.count = 1;
        }
        let mut samples = rest.chunks_exact(self.origin.len());
        self.varies = self.varies || samples.any(|sample| differ(sample, &self.origin));
        while !rest.is_empty() {
            let samples;
            (samples, rest) = rest.split_at(rest.len().min(self.deviations.len()));
            self.centre(samples);
            prefetch(rest);
            (self.add)(&self.deviations[..samples.len()]);
        }
        run.check(&self.mean)
    }

    /// Updates the mean with each of `samples` in turn, and stores their weighted deviations.
    fn centre(&mut self, samples: &[f64]) {
        let width = self.mean.len();
        let pairs = samples.chunks_exact(width).zip(self.deviations.chunks_exact_mut(width));
        vectorised(
            #[inline(always)]
            || {
                for (sample, deviations) in pairs {
                    self.count += 1;
                    let share = 1.0 / self.count as f64;
                    let weight = (1.0 - share).sqrt();
                    let shifted = sample.iter().zip(&self.origin).map(|(x, origin)| x - origin);
                    for ((x, mean), out) in shifted.zip(&mut self.mean).zip(deviations) {
                        let deviation = x - *mean;
                        *mean += share * deviation;
                        *out = weight * deviation;
                    }
                }
            },
        );
    }

    fn finish(self) -> RunningMean {
        RunningMean {
            count: self.count,
            values: self.origin,
            remainder: self.mean,
            varies: self.varies,
        }
    }
}
