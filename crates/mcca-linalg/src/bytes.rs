//! The mean and the scatter matrices of 8-bit samples, from exact integer sums.
//!
//! For n samples X whose sum is T, n times the scatter is n Σ X X' - T T'. Both terms are whole
//! numbers that floats hold exactly, so their difference loses nothing however little the samples
//! vary.

use pulp::bytemuck::cast;

use crate::dispatch::vectorised;
use crate::gram_kernel::GramKernel;
use crate::lanes::LaneFormat;
use crate::scatter_matrix::ScatterMatrix;

/// The largest n² P for which the sums over n samples of P bytes are exact. Both n Σ X X' and T T'
/// are below n² P 2^16, so up to this limit they are below 2^53.
const EXACT_SUM_LIMIT: u64 = 1 << 37;

/// The fewest samples that are summed as bytes. Fewer do not fill a vector lane, and gain nothing.
const LEAST_SAMPLES: usize = 4;

/// What number a byte stands for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Coding {
    /// Whether the byte is read as an `i8`, and not as a `u8`.
    pub signed: bool,
    /// The divisor that turns the integer into the value, such as 255 for pixels from 0 to 1.
    pub white: f64,
}

/// Samples that store one byte a value, all in the same [`Coding`].
pub struct Bytes<'a> {
    samples: Vec<&'a [u8]>,
    coding: Coding,
}

/// The mean and the scatter matrices that [`Bytes::moments`] computes.
pub struct ByteMoments {
    /// The mean, rounded to the nearest value that a byte stands for. The exact mean is
    /// `origin + rest`.
    pub origin: Vec<f64>,
    /// The mean minus `origin`.
    pub rest: Vec<f64>,
    /// The scatter about the mean of each mode that was asked for.
    pub scatters: Vec<ScatterMatrix>,
}

impl<'a> Bytes<'a> {
    /// Collects `samples` to be summed as integers. Returns `None` unless all of them are bytes of
    /// one coding, and they are enough to gain by it but few enough for exact sums.
    pub fn new(samples: impl Iterator<Item = Option<(&'a [u8], Coding)>>) -> Option<Self> {
        let (samples, codings): (Vec<_>, Vec<_>) = samples.collect::<Option<_>>()?;
        let coding = *codings.first()?;
        let most = (EXACT_SUM_LIMIT / samples[0].len() as u64).isqrt() as usize;
        let same_coding = codings.iter().all(|&other| other == coding);
        let suitable_count = (LEAST_SAMPLES..=most).contains(&samples.len());
        (same_coding && suitable_count).then_some(Self { samples, coding })
    }

    /// Computes the mean of the samples, each read as `shape`, and the scatter matrix of each of
    /// `modes`.
    pub fn moments(&self, shape: &[usize], modes: &[usize]) -> ByteMoments {
        let count = self.samples.len() as f64;
        let width = self.samples[0].len();
        let inner = |k: usize| shape[k + 1..].iter().product();
        let mut kernels: Vec<_> =
            modes.iter().map(|&k| (GramKernel::new(shape[k], usize::MAX), inner(k))).collect();

        for (kernel, _) in &mut kernels {
            kernel.set_input(LaneFormat::PackedBytes, count);
        }
        let mut sums = vec![0; width];
        let mut lanes = vec![0.0; width];
        for four in self.samples.chunks(4) {
            self.interleave(four, &mut lanes, &mut sums);
            for (kernel, inner) in &mut kernels {
                kernel.add(&lanes, *inner);
            }
        }

        let mut totals = lanes;
        totals.iter_mut().zip(sums).for_each(|(total, sum)| *total = sum.into());
        let Coding { signed, white } = self.coding;
        let scale = (count * white * white).recip();
        let scatter = |(mut kernel, inner): (GramKernel, usize)| {
            kernel.set_input(LaneFormat::Floats, -1.0);
            kernel.add(&totals, inner);
            ScatterMatrix::of_matrix(kernel.finish() * scale)
        };
        let scatters = kernels.into_iter().map(scatter).collect();

        let offset = if signed { 128.0 } else { 0.0 };
        let mut origin = vec![0.0; width];
        let mut rest = totals;
        vectorised(
            #[inline(always)]
            || {
                for (origin, total) in origin.iter_mut().zip(&mut rest) {
                    let nearest = (*total / count).round_ties_even();
                    *origin = (nearest - offset) / white;
                    *total = (*total - count * nearest) / (count * white);
                }
            },
        );
        ByteMoments { origin, rest, scatters }
    }

    /// Packs up to four samples side by side in `lanes`, as integers from 0 to 255, and adds them
    /// to `sums`. Signed bytes are shifted up by 128, and absent samples count as zeros.
    fn interleave(&self, four: &[&[u8]], lanes: &mut [f64], sums: &mut [i32]) {
        let flip = if self.coding.signed { 0x80 } else { 0 };
        let width = lanes.len();
        let samples: [_; 4] = std::array::from_fn(|n| &four[n % four.len()][..width]);
        let masks: [u8; 4] = std::array::from_fn(|n| if n < four.len() { 0xff } else { 0 });
        let sums = &mut sums[..width];
        vectorised(
            #[inline(always)]
            move || {
                for j in 0..width {
                    let value = |n: usize| u16::from((samples[n][j] ^ flip) & masks[n]);
                    let quad = [value(0), value(1), value(2), value(3)];
                    lanes[j] = cast(quad);
                    sums[j] += i32::from(quad[0] + quad[1] + quad[2] + quad[3]);
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use ndarray::{Array2, Array3, Axis};
    use proptest::prelude::*;

    use super::*;
    use crate::dispatch::on_every_instruction_set;
    use crate::testing::{config, random_matrix};

    const UNSIGNED: Coding = Coding { signed: false, white: 1.0 };

    fn bytes(values: &[u8], width: usize, coding: Coding) -> Option<Bytes<'_>> {
        Bytes::new(values.chunks(width).map(|sample| Some((sample, coding))))
    }

    proptest! {
        #![proptest_config(config())]

        #[test]
        fn the_sums_are_those_of_integers(
            shape in [1..45usize, 1..12usize],
            count in 4..90usize,
            signed: bool,
            seed: u64,
        ) {
            let width = shape[0] * shape[1];
            let draws = random_matrix(seed, count, width);
            let values: Vec<_> = draws.iter().map(|x| (x * 400.0) as i32 as u8).collect();
            let number = |&byte: &u8| if signed { i64::from(byte as i8) } else { byte.into() };
            let numbers = values.iter().map(number).collect();
            let numbers = Array3::from_shape_vec((count, shape[0], shape[1]), numbers)?;
            let total = numbers.sum_axis(Axis(0));
            let times_count = |square: fn(Array2<i64>) -> Array2<i64>| {
                let squares = numbers.outer_iter().map(|x| square(x.to_owned()) * count as i64);
                squares.fold(-square(total.clone()), |sum, more| sum + more)
            };
            let exact = [times_count(|x| x.dot(&x.t())), times_count(|x| x.t().dot(&x))];
            on_every_instruction_set(|| {
                let coding = Coding { signed, white: 255.0 };
                let found = bytes(&values, width, coding).unwrap().moments(&shape, &[0, 1]);
                let scale = (count as f64 * 255.0 * 255.0).recip();
                for (scatter, exact) in found.scatters.iter().zip(&exact) {
                    assert_eq!(scatter.matrix(), exact.mapv(|x| x as f64 * scale));
                }
                for ((origin, rest), &total) in found.origin.iter().zip(&found.rest).zip(&total) {
                    assert!((origin + rest - total as f64 / (255.0 * count as f64)).abs() < 3e-16);
                }
            });
        }
    }

    #[test]
    fn one_step_among_the_most_white_samples_is_found_exactly() {
        let most = (EXACT_SUM_LIMIT / 64).isqrt() as usize;
        let mut values = vec![255; 64 * (most + 1)];
        values[0] = 254;
        assert!(bytes(&values, 64, UNSIGNED).is_none());
        on_every_instruction_set(|| {
            let found = bytes(&values[..64 * most], 64, UNSIGNED).unwrap().moments(&[1, 64], &[0]);
            assert_eq!(found.scatters[0].trace(), (most - 1) as f64 * (most as f64).recip());
        });
    }

    #[test]
    fn samples_of_two_codings_are_not_summed_as_bytes() {
        let codings = [UNSIGNED, UNSIGNED, UNSIGNED, Coding { white: 100.0, ..UNSIGNED }];
        assert!(Bytes::new(codings.into_iter().map(|coding| Some((&[1u8][..], coding)))).is_none());
    }
}
