//! One group's count, mean and mode scatters, accumulated without cancellation.

use mcca_linalg::precision::{CONSTANT, NEGLIGIBLE_REST};
use mcca_linalg::{
    Aligned, ByteMoments, Bytes, ScatterMatrix, ScatterSum, prefetch, squared_norm, vectorised,
};
use ndarray::Array2;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::pass::{Batch, Run};

/// Samples are centred this many values at a time, or one by one, to stay in the first-level cache.
const STEP: usize = 1024;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Moments {
    pub count: usize,
    pub mean: Vec<f64>,
    /// What rounding took from the mean, where that matters beside the variance. Otherwise empty.
    /// Without it, a mean that is large beside its steps would stall.
    pub rest: Vec<f64>,
    /// Whether some value differs between the samples by more than its own rounding.
    pub varies: bool,
    /// For each mode, the sum in equation 3.2, `(P_k, P_k)`.
    pub scatters: Vec<ScatterMatrix>,
}

impl Moments {
    /// The moments of each group that has samples in `batch`, after the group's place. All batches
    /// together hold `counts` samples.
    pub fn of(batch: &Batch, shape: &[usize], counts: &[usize]) -> Result<Vec<(usize, Self)>> {
        let longest = shape.iter().copied().max().unwrap_or(0);
        let mut buffer = Vec::new();
        let of_group = |positions: Vec<usize>| {
            let group = batch.groups()[positions[0]];
            if let Some(bytes) = batch.bytes(&positions, counts[group], longest) {
                return Ok((group, Self::of_bytes(&bytes, positions.len(), shape)));
            }
            let mut sums = Welford::new(shape);
            batch.runs_of(&positions, &mut buffer, |run| sums.add(run))?;
            Ok((group, sums.finish()?))
        };
        batch.by_group().into_iter().map(of_group).collect()
    }

    fn of_bytes(bytes: &Bytes, count: usize, shape: &[usize]) -> Self {
        let ByteMoments { origin, rest, scatters } =
            bytes.moments(shape, &Vec::from_iter(0..shape.len()));
        let varies = scatters[0].trace() > 0.0;
        let mut moments = Self { count, mean: origin, rest, varies, scatters };
        moments.settle();
        moments
    }

    /// Adds the moments of more samples of the group, by the rule of Chan, Golub and LeVeque.
    pub fn merge(&mut self, other: Self, shape: &[usize]) {
        let share = other.count as f64 / (self.count + other.count) as f64;
        let scale = (self.count as f64 * share).sqrt();
        self.varies = self.varies || other.varies || differ(&other.mean, &self.mean);
        self.rest.resize(self.mean.len(), 0.0);
        let other_rests = other.rest.iter().chain(std::iter::repeat(&0.0));
        let mut between = other.mean;
        let own = self.mean.iter().zip(&mut self.rest);
        for (((mean, rest), between), other_rest) in own.zip(&mut between).zip(other_rests) {
            let distance = (*between - mean) + (other_rest - *rest);
            *rest += share * distance;
            *between = scale * distance;
        }
        for (k, more) in other.scatters.into_iter().enumerate() {
            let mut sum = ScatterSum::new(shape[k]);
            sum.add_fibres(&between, inner(shape, k));
            self.scatters[k].merge(more);
            self.scatters[k].merge(sum.finish());
        }
        self.count += other.count;
        self.settle();
    }

    /// Moves as much of the rest into the mean as that can hold.
    fn settle(&mut self) {
        for (mean, rest) in self.mean.iter_mut().zip(&mut self.rest) {
            let sum = *mean + *rest;
            *rest -= sum - *mean;
            *mean = sum;
        }
        let diagonal = self.scatters[0].diagonal();
        let least = diagonal.iter().copied().filter(|&x| x > 0.0).fold(f64::INFINITY, f64::min);
        if self.count as f64 * squared_norm(&self.rest) <= NEGLIGIBLE_REST * least {
            self.rest = Vec::new();
        }
    }

    /// Moments that were computed elsewhere. Their values can be judged only slice by slice.
    pub fn given(count: usize, mean: Vec<f64>, scatters: Vec<ScatterMatrix>) -> Self {
        let rounding = CONSTANT * CONSTANT * count as f64;
        let mut inner = mean.len();
        let varies = scatters.iter().any(|scatter| {
            inner /= scatter.size();
            let mut excess = scatter.diagonal();
            for (at, values) in mean.chunks(inner).enumerate() {
                excess[at % scatter.size()] -= rounding * squared_norm(values);
            }
            excess.iter().any(|&excess| excess > 0.0)
        });
        Self { count, mean, rest: Vec::new(), varies, scatters }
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

/// Whether some value of `sample` differs from that of `other` by more than their rounding.
fn differ(sample: &[f64], other: &[f64]) -> bool {
    sample.iter().zip(other).any(|(x, y)| (x - y).abs() > 2.0 * CONSTANT * y.abs())
}

/// Welford's update: sample n adds (n - 1) / n times the scatter of its distance from the mean of
/// those before it. Equal samples add exactly nothing.
struct Welford<'a> {
    shape: &'a [usize],
    count: usize,
    varies: bool,
    /// The first sample. The mean is measured from it, so that an offset costs no digits.
    origin: Vec<f64>,
    mean: Vec<f64>,
    distances: Aligned,
    scatters: Vec<ScatterSum>,
}

impl<'a> Welford<'a> {
    fn new(shape: &'a [usize]) -> Self {
        let width = shape.iter().product();
        let mean = vec![0.0; width];
        let distances = Aligned::zeros((STEP / width).max(1) * width);
        let scatters = shape.iter().map(|&size| ScatterSum::new(size)).collect();
        Self { shape, count: 0, varies: false, origin: Vec::new(), mean, distances, scatters }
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
                    let shifted = sample.iter().zip(&self.origin).map(|(x, origin)| x - origin);
                    for ((x, mean), out) in shifted.zip(&mut self.mean).zip(distances) {
                        let distance = x - *mean;
                        *mean += share * distance;
                        *out = scale * distance;
                    }
                }
            },
        );
    }

    fn finish(self) -> Result<Moments> {
        let scatters: Vec<_> = self.scatters.into_iter().map(ScatterSum::finish).collect();
        if !scatters[0].trace().is_finite() {
            return Err(Error::Overflow);
        }
        let Self { count, varies, origin, mean, .. } = self;
        let mut moments = Moments { count, mean: origin, rest: mean, varies, scatters };
        moments.settle();
        Ok(moments)
    }
}
