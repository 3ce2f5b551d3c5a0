//! The sum of outer products of one mode's fibres.

use ndarray::Array2;

use super::products::{add_gram, mirror};
use crate::tensor::{chunk_samples, rows};

/// The sum of X X' over samples, where X is a sample unfolded along one mode.
pub struct Scatter {
    sum: Array2<f64>,
    /// The distance between two values of a fibre.
    inner: usize,
    unfolded: Vec<f64>,
}

impl Scatter {
    /// An empty sum for mode `k` of samples of shape `shape`.
    pub fn new(shape: &[usize], k: usize) -> Self {
        let inner = shape[k + 1..].iter().product();
        Self { sum: Array2::zeros((shape[k], shape[k])), inner, unfolded: Vec::new() }
    }

    /// How many samples of `width` values to add at once.
    pub fn batch(&self, width: usize) -> usize {
        chunk_samples(width).max(256 * self.sum.nrows() / width)
    }

    /// Adds a stack of samples.
    pub fn add(&mut self, samples: &[f64]) {
        let size = self.sum.nrows();
        if self.inner == 1 {
            return add_gram(&mut self.sum, rows(samples, size));
        }
        self.unfolded.clear();
        for i in 0..size {
            for slab in samples.chunks_exact(size * self.inner) {
                self.unfolded.extend_from_slice(&slab[i * self.inner..][..self.inner]);
            }
        }
        add_gram(&mut self.sum, rows(&self.unfolded, samples.len() / size).t());
    }

    /// The sum, `(P_k, P_k)`.
    pub fn finish(self) -> Array2<f64> {
        mirror(self.sum)
    }
}
