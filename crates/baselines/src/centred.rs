//! Samples less their means, made chunk by chunk so that the data is not copied whole.

use mcca_core::internal::{
    Scatter, centre, check_finite, check_variance, chunk_samples, flat, multiply_modes, reduce,
    vectorised,
};
use mcca_core::{Centring, Groups, Means, Result};
use ndarray::{Array1, Array2, ArrayD, ArrayView2};
use rayon::prelude::*;

pub(crate) struct Centred<'a> {
    pub means: Means,
    /// P, the number of values in a sample.
    pub width: usize,
    /// Runs of samples of one group, and the group's place.
    chunks: Vec<(usize, &'a [f64])>,
}

impl<'a> Centred<'a> {
    pub fn new(groups: &'a Groups, centring: Centring) -> Result<Self> {
        let width: usize = groups.shape().iter().product();
        let stacks: Vec<_> = groups.iter().map(|(_, samples)| flat(samples)).collect();
        let means: Vec<_> = stacks.par_iter().map(|samples| mean(samples, width)).collect();
        let mut chunks = Vec::new();
        for (g, name) in groups.names().iter().enumerate() {
            check_finite(&means[g], name, stacks[g], width, 0)?;
            chunks.extend(stacks[g].chunks(chunk_samples(width) * width).map(|chunk| (g, chunk)));
        }
        let shape = [&[stacks.len()], groups.shape()].concat();
        let values = ArrayD::from_shape_vec(
            shape,
            means.iter().map(|mean| flat(mean.view())).collect::<Vec<_>>().concat(),
        );
        let values = values.expect("one mean a group");
        let means = Means::new(groups.names().to_vec(), groups.counts(), values, centring)?;
        Ok(Self { means, width, chunks })
    }

    /// The part that belongs to group `g`.
    pub fn group(&self, g: usize) -> Self {
        let before = |g| self.chunks.partition_point(|chunk| chunk.0 < g);
        let chunks = self.chunks[before(g)..before(g + 1)].to_vec();
        Self { means: self.means.clone(), width: self.width, chunks }
    }

    pub fn samples(&self) -> usize {
        self.chunks.iter().map(|(_, chunk)| chunk.len() / self.width).sum()
    }

    /// All samples, `(N, P)`.
    pub fn matrix(&self) -> Array2<f64> {
        let mut values = Vec::with_capacity(self.samples() * self.width);
        self.append(&self.chunks, &mut values);
        Array2::from_shape_vec((self.samples(), self.width), values).expect("one row a sample")
    }

    /// The scatter of mode `k`, `(P_k, P_k)`, of the samples read as `shape` and multiplied by
    /// `maps` along the other modes.
    pub fn scatter(
        &self,
        shape: &[usize],
        k: usize,
        maps: &[Option<ArrayView2<f64>>],
    ) -> Array2<f64> {
        let mut mapped = shape.to_vec();
        for (size, map) in mapped.iter_mut().zip(maps) {
            *size = map.map_or(*size, |map| map.nrows());
        }
        // A part allocates and merges a scatter, so it should hold many times as many values.
        let values: usize = self.chunks.iter().map(|(_, chunk)| chunk.len()).sum();
        let least = (16 * shape[k] * shape[k]).max(values / 64).max(1 << 17);
        let part = |range: std::ops::Range<usize>| {
            let mut scatter = Scatter::new(&mapped, k);
            let (mut values, mut spare) = (Vec::new(), Vec::new());
            for at in range {
                values.clear();
                self.append(&self.chunks[at..=at], &mut values);
                multiply_modes(&mut values, &mut shape.to_vec(), maps, &mut spare);
                scatter.add(&values);
            }
            scatter.finish()
        };
        let count = self.chunks.len();
        reduce(0..count, count * least / values, &part, &|left, right| left + right)
    }

    fn append(&self, chunks: &[(usize, &[f64])], out: &mut Vec<f64>) {
        let means = flat(self.means.values());
        for (g, chunk) in chunks {
            centre(chunk, &means[g * self.width..][..self.width], out);
        }
    }
}

/// The sum of squared deviations in a scatter or Gram matrix, if it can be divided by.
pub(crate) fn total(scatter: &Array2<f64>) -> Result<f64> {
    check_variance(scatter.diag().sum())
}

/// Sums the distances from the first sample, so that an offset costs no digits and the mean of
/// equal samples is exact.
fn mean(samples: &[f64], width: usize) -> Array1<f64> {
    let (first, count) = (&samples[..width], samples.len() / width);
    let part = |range: std::ops::Range<usize>| {
        let mut sum = vec![0.0; width];
        vectorised(
            #[inline(always)]
            || {
                for sample in samples[range.start * width..range.end * width].chunks_exact(width) {
                    sum.iter_mut()
                        .zip(sample)
                        .zip(first)
                        .for_each(|((sum, x), first)| *sum += x - first);
                }
            },
        );
        Array1::from(sum)
    };
    let sum = reduce(0..count, 64 * chunk_samples(width), &part, &|left, right| left + right);
    sum / count as f64 + ndarray::aview1(first)
}
