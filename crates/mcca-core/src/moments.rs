//! One group's count, mean and mode scatters, accumulated without cancellation.

use mcca_linalg::precision::CONSTANT;
use mcca_linalg::{Aligned, Spread, SpreadSum, prefetch, squared_norm, vectorised};
use ndarray::Array2;

use crate::error::{Error, Result};
use crate::pass::{Batch, Run};

/// Samples are centred this many values at a time, or one by one, to stay in the first-level cache.
const STEP: usize = 1024;

#[derive(Debug, Clone, Default)]
pub(crate) struct Moments {
    pub count: usize,
    pub mean: Vec<f64>,
    /// For each mode, the sum in equation 3.2, `(P_k, P_k)`.
    pub scatters: Vec<Spread>,
}

impl Moments {
    /// The moments of each group that has samples in `batch`, after the group's place.
    pub fn of(batch: &Batch, shape: &[usize]) -> Result<Vec<(usize, Self)>> {
        let mut done = Vec::new();
        let mut current: Option<Welford> = None;
        batch.for_each_run(|run| {
            if let Some(ended) = current.take_if(|sums| sums.group != run.group) {
                done.push(ended.finish()?);
            }
            current.get_or_insert_with(|| Welford::new(run.group, shape)).add(run)
        })?;
        done.extend(current.map(Welford::finish).transpose()?);
        Ok(done)
    }

    /// Adds the moments of more samples of the group, by the rule of Chan, Golub and LeVeque.
    pub fn merge(&mut self, other: Self, shape: &[usize]) {
        let share = other.count as f64 / (self.count + other.count) as f64;
        let scale = (self.count as f64 * share).sqrt();
        let mut between = other.mean;
        for (mean, between) in self.mean.iter_mut().zip(&mut between) {
            let distance = *between - *mean;
            *mean += share * distance;
            *between = scale * distance;
        }
        for (k, more) in other.scatters.into_iter().enumerate() {
            let mut sum = SpreadSum::new(shape[k]);
            sum.add_fibres(&between, inner(shape, k));
            self.scatters[k].merge(more);
            self.scatters[k].merge(sum.finish());
        }
        self.count += other.count;
    }

    /// Whether the samples are equal but for their rounding. Each slice along each mode must be, so
    /// that a large constant value does not hide the others.
    pub fn is_constant(&self) -> bool {
        let rounding = CONSTANT * CONSTANT * self.count as f64;
        if self.scatters[0].trace() > rounding * squared_norm(&self.mean) {
            return false;
        }
        let mut inner = self.mean.len();
        self.scatters.iter().all(|scatter| {
            inner /= scatter.size();
            let mut excess = scatter.diagonal();
            for (at, values) in self.mean.chunks(inner).enumerate() {
                excess[at % scatter.size()] -= rounding * squared_norm(values);
            }
            excess.iter().all(|&excess| excess <= 0.0)
        })
    }

    /// The number of mode-k fibres, which equation 3.2 divides by.
    pub fn fibres(&self, k: usize) -> f64 {
        self.count as f64 * (self.mean.len() / self.scatters[k].size()) as f64
    }

    /// S(g,k) of equation 3.2, `(P_k, P_k)`.
    pub fn covariance(&self, k: usize) -> Array2<f64> {
        &self.scatters[k].matrix() / self.fibres(k)
    }
}

/// The distance between two values of a fibre of mode `k`.
pub(crate) fn inner(shape: &[usize], k: usize) -> usize {
    shape[k + 1..].iter().product()
}

/// Welford's update: sample n adds (n - 1) / n times the scatter of its distance from the mean of
/// those before it. Equal samples add exactly nothing.
struct Welford<'a> {
    group: usize,
    shape: &'a [usize],
    count: usize,
    mean: Aligned,
    distances: Aligned,
    scatters: Vec<SpreadSum>,
}

impl<'a> Welford<'a> {
    fn new(group: usize, shape: &'a [usize]) -> Self {
        let width = shape.iter().product();
        let mean = Aligned::zeros(width);
        let distances = Aligned::zeros((STEP / width).max(1) * width);
        let scatters = shape.iter().map(|&size| SpreadSum::new(size)).collect();
        Self { group, shape, count: 0, mean, distances, scatters }
    }

    fn add(&mut self, run: Run) -> Result<()> {
        let mut rest = run.values;
        if self.count == 0 {
            let first = rest.split_off(..self.mean.len()).expect("a run has a sample");
            self.mean.copy_from_slice(first);
            self.count = 1;
        }
        while !rest.is_empty() {
            let samples;
            (samples, rest) = rest.split_at(rest.len().min(self.distances.len()));
            self.centre(samples);
            prefetch(rest);
            for (k, scatter) in self.scatters.iter_mut().enumerate() {
                scatter.add_fibres(&self.distances[..samples.len()], inner(self.shape, k));
            }
        }
        run.check(&self.mean)
    }

    /// Moves the mean, and sets the weighted distances.
    fn centre(&mut self, samples: &[f64]) {
        let width = self.mean.len();
        let pairs = samples.chunks_exact(width).zip(self.distances.chunks_exact_mut(width));
        vectorised(
            #[inline(always)]
            || {
                for (sample, distances) in pairs {
                    self.count += 1;
                    let share = 1.0 / self.count as f64;
                    let scale = (1.0 - share).sqrt();
                    for ((x, mean), out) in sample.iter().zip(&mut *self.mean).zip(distances) {
                        let distance = x - *mean;
                        *mean += share * distance;
                        *out = scale * distance;
                    }
                }
            },
        );
    }

    fn finish(self) -> Result<(usize, Moments)> {
        let scatters: Vec<_> = self.scatters.into_iter().map(SpreadSum::finish).collect();
        if !scatters[0].trace().is_finite() {
            return Err(Error::Overflow);
        }
        Ok((self.group, Moments { count: self.count, mean: self.mean.to_vec(), scatters }))
    }
}
