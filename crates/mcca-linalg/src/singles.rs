//! The scatter matrices of centred samples, with the products taken in single precision.

use pulp::bytemuck::cast;

use crate::dispatch::vectorised;
use crate::gram_kernel::GramKernel;
use crate::lanes::LaneFormat;
use crate::precision::SINGLE_SQUARES;
use crate::scatter_matrix::ScatterMatrix;
use crate::vectors::Aligned;

/// Sums the scatter of each mode. Samples go through the kernels in pairs.
pub struct Singles {
    /// Each mode's kernel, and the stride between the values of its fibres.
    kernels: Vec<(GramKernel, usize)>,
    width: usize,
    /// Pairs of samples that are yet to be summed. The last may lack its second sample.
    lanes: Aligned,
    /// The number of samples in `lanes`.
    waiting: usize,
    /// The number of all samples so far.
    count: usize,
}

/// Short samples wait until they fill this many lanes, which outweigh a call of the kernels.
const LANES_AT_A_TIME: usize = 1024;

impl Singles {
    /// Empty sums for samples of this `shape`.
    pub fn new(shape: &[usize]) -> Self {
        let kernel = |k: usize| {
            let mut kernel = GramKernel::new(shape[k], usize::MAX);
            kernel.set_input(LaneFormat::PackedSingles, 1.0);
            (kernel, shape[k + 1..].iter().product())
        };
        let width: usize = shape.iter().product();
        let lanes = Aligned::zeros((LANES_AT_A_TIME / width).max(1) * width);
        Self { kernels: (0..shape.len()).map(kernel).collect(), width, lanes, waiting: 0, count: 0 }
    }

    /// Adds centred `samples`, which lie end to end.
    pub fn add(&mut self, samples: &[f64]) {
        for sample in samples.chunks_exact(self.width) {
            let lanes = &mut self.lanes[self.waiting / 2 * self.width..];
            let is_first = self.waiting.is_multiple_of(2);
            vectorised(
                #[inline(always)]
                || {
                    for (lane, &value) in lanes.iter_mut().zip(sample) {
                        let other = if is_first { 0 } else { lane.to_bits() << 32 };
                        *lane = cast(other | u64::from((value as f32).to_bits()));
                    }
                },
            );
            self.waiting += 1;
            if self.waiting * self.width == 2 * self.lanes.len() {
                self.flush();
            }
        }
    }

    fn flush(&mut self) {
        let lanes = &self.lanes[..self.waiting.div_ceil(2) * self.width];
        self.kernels.iter_mut().for_each(|(kernel, inner)| kernel.add(lanes, *inner));
        self.count += std::mem::take(&mut self.waiting);
    }

    /// Each mode's scatter. Returns `None` if the values were too large or too small for `f32` to hold their squares.
    pub fn finish(mut self) -> Option<Vec<ScatterMatrix>> {
        self.flush();
        let scatter = |(kernel, _): (GramKernel, _)| ScatterMatrix::of_matrix(kernel.finish());
        let scatters = Vec::from_iter(self.kernels.into_iter().map(scatter));
        let values = self.count as f64 * self.width as f64;
        let is_sound =
            |scatter: &ScatterMatrix| SINGLE_SQUARES.contains(&(scatter.trace() / values));
        scatters.iter().all(is_sound).then_some(scatters)
    }
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;
    use proptest::prelude::*;

    use super::*;
    use crate::dispatch::on_every_instruction_set;
    use crate::tensor::flat;
    use crate::testing::{config, distance, random_matrix};

    proptest! {
        #![proptest_config(config())]

        #[test]
        fn the_sums_are_the_plain_ones_to_six_digits(
            shape in [1..45usize, 1..30usize],
            count in 1..90usize,
            seed: u64,
        ) {
            let samples = random_matrix(seed, count, shape[0] * shape[1]);
            let mut plain = shape.map(|size| Array2::<f64>::zeros((size, size)));
            for sample in samples.outer_iter() {
                let sample = sample.to_shape(shape)?;
                plain[0] += &sample.dot(&sample.t());
                plain[1] += &sample.t().dot(&sample);
            }
            on_every_instruction_set(|| {
                let mut singles = Singles::new(&shape);
                flat(samples.view()).chunks(3 * samples.ncols()).for_each(|few| singles.add(few));
                for (found, plain) in singles.finish().unwrap().iter().zip(&plain) {
                    let largest = plain.fold(0.0, |largest: f64, &x| largest.max(x));
                    assert!(distance(&found.matrix(), plain) < 1e-6 * largest);
                }
            });
        }
    }

    #[test]
    fn squares_beyond_the_range_of_f32_give_nothing() {
        for value in [1e-23, 1e20, 1e60, f64::NAN] {
            let mut singles = Singles::new(&[2]);
            singles.add(&[value; 6]);
            assert!(singles.finish().is_none());
        }
    }
}
