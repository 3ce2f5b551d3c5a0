//! One group's count, mean and mode scatters, accumulated without cancellation.

use ndarray::Array2;

use crate::linalg::{Aligned, Scatter, prefetch, vectorised};
use crate::tensor::{chunk_samples, reduce};

#[derive(Debug, Clone)]
pub(crate) struct Moments {
    pub count: usize,
    pub mean: Vec<f64>,
    /// For each mode, the sum in equation 3.2, `(P_k, P_k)`.
    pub scatters: Vec<Array2<f64>>,
}

impl Moments {
    /// The moments of a stack of at least one sample, in one parallel pass.
    pub fn of(samples: &[f64], shape: &[usize]) -> Self {
        let width: usize = shape.iter().product();
        // A merge costs about as much as a sample, or a row of a scatter if that is more.
        let longest = shape.iter().copied().max().unwrap_or(1);
        let grain = (16 * chunk_samples(width)).max(64).max(16 * longest * longest / width);
        reduce(
            0..samples.len() / width,
            grain,
            &|part| Self::welford(&samples[part.start * width..part.end * width], shape),
            &|mut left: Self, right| {
                left.merge(&right, shape);
                left
            },
        )
    }

    /// Welford's update: sample n adds (n - 1) / n times the scatter of its distance from the
    /// mean of those before it. Equal samples add exactly nothing.
    fn welford(samples: &[f64], shape: &[usize]) -> Self {
        let width: usize = shape.iter().product();
        let (first, rest) = samples.split_at(width);
        let (mut count, mut mean) = (1, Aligned::zeros(width));
        mean.copy_from_slice(first);
        let mut scatters = empty_scatters(shape);
        let mut distances = Aligned::zeros(width);
        for sample in rest.chunks_exact(width) {
            count += 1;
            let share = 1.0 / count as f64;
            let scale = (1.0 - share).sqrt();
            vectorised(
                #[inline(always)]
                || {
                    for ((x, mean), out) in sample.iter().zip(&mut *mean).zip(&mut *distances) {
                        let distance = x - *mean;
                        *mean += share * distance;
                        *out = scale * distance;
                    }
                },
            );
            prefetch(samples.get(count * width..(count + 1) * width).unwrap_or_default());
            scatters.iter_mut().for_each(|scatter| scatter.add(&distances));
        }
        Self {
            count,
            mean: mean.to_vec(),
            scatters: scatters.into_iter().map(Scatter::finish).collect(),
        }
    }

    /// Adds the moments of more samples of the group, by the rule of Chan, Golub and LeVeque.
    pub fn merge(&mut self, other: &Self, shape: &[usize]) {
        let share = other.count as f64 / (self.count + other.count) as f64;
        let scale = (self.count as f64 * share).sqrt();
        let mut between = other.mean.clone();
        for (mean, between) in self.mean.iter_mut().zip(&mut between) {
            let distance = *between - *mean;
            *mean += share * distance;
            *between = scale * distance;
        }
        for (k, mut scatter) in empty_scatters(shape).into_iter().enumerate() {
            scatter.add(&between);
            self.scatters[k] += &scatter.finish();
            self.scatters[k] += &other.scatters[k];
        }
        self.count += other.count;
    }

    /// The number of mode-k fibres, which equation 3.2 divides by.
    pub fn fibres(&self, k: usize) -> f64 {
        self.count as f64 * (self.mean.len() / self.scatters[k].nrows()) as f64
    }

    /// S(g,k) of equation 3.2, `(P_k, P_k)`.
    pub fn covariance(&self, k: usize) -> Array2<f64> {
        &self.scatters[k] / self.fibres(k)
    }
}

fn empty_scatters(shape: &[usize]) -> Vec<Scatter> {
    (0..shape.len()).map(|k| Scatter::new(shape, k)).collect()
}
