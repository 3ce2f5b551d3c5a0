//! Sums of outer products: the covariance pass, and every other Gram matrix.
//!
//! faer's triangular product pads small matrices heavily and wants them unfolded. The kernel here
//! copies fibres once, into panels as wide as a vector register, which then serve as both factors.

use std::array::from_fn;

use ndarray::{Array2, ArrayView2, ArrayView3, Axis};
use pulp::{Simd, WithSimd};

use crate::dispatch::dispatch;
use crate::lanes::{Floats, Lane, Quads, Terms};
use crate::products::plain_gram;
use crate::tensor::{flat, reduce, rows};
use crate::vectors::{Aligned, transposed};

/// The sum of X X' over samples, where X is a sample unfolded along one mode.
pub(crate) struct GramKernel {
    /// The length of a fibre.
    size: usize,
    /// Up to `depth` fibres that are yet to be summed, as (panel, fibre, place in the panel).
    waiting: Aligned,
    filled: usize,
    depth: usize,
    /// What the fibres hold, and what their products are multiplied by.
    terms: Terms,
    weight: f64,
    /// The lower triangle in square blocks, as (column panel, row panel, row, column).
    blocks: Aligned,
    /// The sum on a processor without wide registers, where faer does the work.
    plain: Option<Array2<f64>>,
}

/// A part of a Gram matrix that is worth a thread takes this many operations.
const PARALLEL_WORK: usize = 1 << 23;

/// A'A.
pub fn gram(a: ArrayView2<f64>) -> Array2<f64> {
    let (fibres, size) = a.dim();
    if a.is_empty() {
        return Array2::zeros((size, size));
    }
    let by_columns = !a.is_standard_layout() && a.t().is_standard_layout();
    let part = |range: std::ops::Range<usize>| {
        let part = a.slice_axis(Axis(0), range.into());
        let mut scatter = GramKernel::new(size, part.nrows());
        match by_columns {
            true => scatter.add(flat(part.t().as_standard_layout().view()), part.nrows()),
            false => scatter.add(flat(part.as_standard_layout().view()), 1),
        }
        scatter.finish()
    };
    // Each part has a result of its own to clear, unpack and add, which its fibres must outweigh.
    let grain = (PARALLEL_WORK / (size * size)).max(1024).max(fibres / 16).max(2 * size);
    reduce(0..fibres, grain, &part, &|left, right| left + right)
}

struct Work<'a>(&'a mut GramKernel, Step<'a>);

enum Step<'a> {
    /// Adds samples whose fibres have their values this far apart.
    Pack(&'a [f64], usize),
    SumWaiting,
    Unpack,
}

impl WithSimd for Work<'_> {
    /// The sum, if it was unpacked.
    type Output = Option<Array2<f64>>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self(scatter, step) = self;
        match (S::F64_LANES, step) {
            (8, step) => return scatter.step::<S, 8>(simd, step),
            (4, step) => return scatter.step::<S, 4>(simd, step),
            (_, Step::Pack(samples, inner)) => scatter.add_plainly(samples, inner),
            (_, Step::SumWaiting) => {}
            (_, Step::Unpack) => return scatter.plain.take(),
        }
        None
    }
}

impl GramKernel {
    /// An empty sum that expects at most `fibres` of length `size`.
    pub fn new(size: usize, fibres: usize) -> Self {
        // Short fibres wait in the first-level cache. Long ones must outweigh a pass over the sum.
        let depth = fibres.clamp(1, if size <= 64 { 84 } else { 168 });
        let padded = size.next_multiple_of(8);
        Self {
            size,
            waiting: Aligned::zeros(padded * depth),
            filled: 0,
            depth,
            terms: Terms::Floats,
            weight: 1.0,
            blocks: Aligned::zeros(padded * (padded + 8) / 2),
            plain: None,
        }
    }

    /// Says what the next samples hold, and how much they count. At first they are floats that count once.
    pub fn expect(&mut self, terms: Terms, weight: f64) {
        dispatch(Work(self, Step::SumWaiting));
        self.terms = terms;
        self.weight = weight;
    }

    /// Adds a stack of samples, whose values lie `inner` apart along the mode.
    pub fn add(&mut self, samples: &[f64], inner: usize) {
        if !samples.is_empty() {
            dispatch(Work(self, Step::Pack(samples, inner)));
        }
    }

    /// The sum, `(P_k, P_k)`.
    pub fn finish(mut self) -> Array2<f64> {
        dispatch(Work(&mut self, Step::SumWaiting));
        let sum = dispatch(Work(&mut self, Step::Unpack));
        sum.unwrap_or_else(|| Array2::zeros((self.size, self.size)))
    }

    fn add_plainly(&mut self, samples: &[f64], inner: usize) {
        let size = self.size;
        let samples = self.terms.floats(samples);
        let shape = (samples.len() / (size * inner), size, inner);
        let slabs = ArrayView3::from_shape(shape, &samples).expect("whole samples");
        let fibres = slabs.permuted_axes([0, 2, 1]);
        let fibres = fibres.as_standard_layout();
        let sum = self.plain.get_or_insert_with(|| Array2::zeros((size, size)));
        plain_gram(sum, rows(flat(fibres.view()), size), self.weight);
    }

    #[inline(always)]
    fn step<S: Simd, const W: usize>(&mut self, simd: S, step: Step) -> Option<Array2<f64>> {
        match (step, self.terms) {
            (Step::Pack(samples, inner), _) => self.pack::<S, W>(simd, samples, inner),
            (Step::SumWaiting, _) if self.filled == 0 => {}
            (Step::SumWaiting, Terms::Floats) => self.sum_waiting::<Floats, S, W>(simd),
            (Step::SumWaiting, Terms::Quads) => self.sum_waiting::<Quads, S, W>(simd),
            (Step::Unpack, _) => return Some(self.unpack::<S, W>(simd)),
        }
        None
    }

    #[inline(always)]
    fn pack<S: Simd, const W: usize>(&mut self, simd: S, samples: &[f64], inner: usize) {
        let Self { size, depth, .. } = *self;
        let fibres = samples.len() / size;
        let mut done = 0;
        while done < fibres {
            let slab = done / inner;
            let first = done % inner;
            let count =
                (depth - self.filled).min(if inner == 1 { fibres - done } else { inner - first });
            let panels = self.waiting.as_chunks_mut::<W>().0.chunks_exact_mut(depth);
            for (panel, from) in panels.zip((0..size).step_by(W)) {
                let out = &mut panel[self.filled..][..count];
                let width = W.min(size - from);
                let values = &samples[(slab * size + from) * inner + first..];
                match inner {
                    1 => copy_rows(out, values, size, width),
                    _ => copy_columns(simd, out, values, inner, width),
                }
            }
            done += count;
            self.filled += count;
            if self.filled == depth {
                dispatch(Work(self, Step::SumWaiting));
            }
        }
    }

    #[inline(always)]
    fn sum_waiting<L: Lane, S: Simd, const W: usize>(&mut self, simd: S) {
        let count = self.size.div_ceil(W);
        let filled = std::mem::take(&mut self.filled);
        let waiting = self.waiting.as_chunks::<W>().0;
        let blocks = self.blocks.as_chunks_mut::<W>().0.as_chunks_mut::<W>().0;
        let panel = |at: usize| &waiting[at * self.depth..][..filled];
        for left in (0..count).step_by(3) {
            for row in left..count {
                let half = W == 8 && self.size - row * W <= 4;
                macro_rules! tile {
                    ($rows:expr, $panels:expr) => {
                        tile::<L, S, W, $rows, $panels>(
                            simd,
                            panel(row),
                            from_fn(|j| panel(left + j)),
                            self.weight,
                            blocks,
                            from_fn(|j| block_at(row, left + j, count)),
                        )
                    };
                }
                match (half, row - left) {
                    (true, 0) => tile!(4, 1),
                    (true, 1) => tile!(4, 2),
                    (true, _) => tile!(4, 3),
                    (false, 0) => tile!(W, 1),
                    (false, 1) => tile!(W, 2),
                    (false, _) => tile!(W, 3),
                }
            }
        }
    }

    #[inline(always)]
    fn unpack<S: Simd, const W: usize>(&mut self, simd: S) -> Array2<f64> {
        let size = self.size;
        let count = size.div_ceil(W);
        let blocks = self.blocks.as_chunks::<W>().0.as_chunks::<W>().0;
        let mut sum = Vec::with_capacity(size * size + W);
        let mut line = vec![[[0.0; W]; W]; count];
        for row in 0..count {
            for (j, block) in line.iter_mut().enumerate() {
                *block = if j <= row {
                    blocks[block_at(row, j, count)]
                } else {
                    transposed(simd, blocks[block_at(j, row, count)])
                };
            }
            for i in 0..W.min(size - row * W) {
                line.iter().for_each(|block| sum.extend_from_slice(&block[i]));
                sum.truncate((row * W + i + 1) * size);
            }
        }
        Array2::from_shape_vec((size, size), sum).expect("whole rows")
    }
}

/// Where a block lies in a lower triangle of `count` panels.
#[inline(always)]
fn block_at(row: usize, column: usize, count: usize) -> usize {
    column * count - column * (column + 1) / 2 + row
}

/// Sets `out[i]` to the `width` values at `i * stride`. What follows them is never used.
#[inline(always)]
fn copy_rows<const W: usize>(out: &mut [[f64; W]], values: &[f64], stride: usize, width: usize) {
    for (i, out) in out.iter_mut().enumerate() {
        match values[i * stride..].first_chunk() {
            Some(whole) => *out = *whole,
            None => out[..width].copy_from_slice(&values[i * stride..][..width]),
        }
    }
}

/// Sets `out[i][j]` to the value at `j * stride + i`, for j below `width`.
#[inline(always)]
fn copy_columns<S: Simd, const W: usize>(
    simd: S,
    out: &mut [[f64; W]],
    values: &[f64],
    stride: usize,
    width: usize,
) {
    let (count, line) = (out.len(), |j: usize| j.min(width - 1) * stride);
    if count < W {
        return out
            .iter_mut()
            .enumerate()
            .for_each(|(i, out)| *out = from_fn(|j| values[line(j) + i]));
    }
    for at in (0..count).step_by(W) {
        // The last square overlaps the one before.
        let (at, mut square) = (at.min(count - W), [[0.0; W]; W]);
        for j in 0..W {
            square[j].copy_from_slice(&values[line(j) + at..][..W]);
        }
        out[at..at + W].copy_from_slice(&transposed(simd, square));
    }
}

/// Adds to the `blocks` at `places` the products of the first `ROWS` places of panel `a` with each
/// panel of `b`, times `weight`. The sums stay in registers.
#[inline(always)]
fn tile<L: Lane, S: Simd, const W: usize, const ROWS: usize, const PANELS: usize>(
    simd: S,
    a: &[[f64; W]],
    b: [&[[f64; W]]; PANELS],
    weight: f64,
    blocks: &mut [[[f64; W]; W]],
    places: [usize; PANELS],
) {
    let b = b.map(|panel| &S::as_simd_f64s(panel.as_flattened()).0[..a.len()]);
    let mut sums = [[simd.splat_f64s(0.0); ROWS]; PANELS];
    for (k, a) in a.iter().enumerate() {
        for i in 0..ROWS.min(W) {
            let a = simd.splat_f64s(a[i]);
            for j in 0..PANELS {
                sums[j][i] = L::multiply_add(simd, a, b[j][k], sums[j][i]);
            }
        }
    }
    let weight = simd.splat_f64s(weight);
    for j in 0..PANELS {
        let out = S::as_mut_simd_f64s(blocks[places[j]].as_flattened_mut()).0;
        for i in 0..ROWS.min(W) {
            out[i] = simd.mul_add_e_f64s(L::total(simd, sums[j][i]), weight, out[i]);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::dispatch::on_every_set;
    use crate::testing::{config, distance, random_matrix};

    proptest! {
        #![proptest_config(config())]

        #[test]
        fn the_kernel_gives_the_plain_product(size in 1..80usize, inner in prop_oneof![Just(1), 2..30usize], slabs in 1..200usize, cut in 0..200usize, seed: u64) {
            let fibres = random_matrix(seed, slabs * inner, size);
            let samples = fibres.to_shape((slabs, inner, size))?.permuted_axes([0, 2, 1]).flatten().to_vec();
            let (head, tail) = samples.split_at(cut % slabs * size * inner);
            let plain = fibres.t().dot(&fibres);
            let slack = 1e-13 * fibres.nrows() as f64;
            on_every_set(|| {
                let mut scatter = GramKernel::new(size, usize::MAX);
                [head, tail].iter().for_each(|part| scatter.add(part, inner));
                let sum = scatter.finish();
                assert!(distance(&sum, &plain) < slack && sum == sum.t());
                assert!(distance(&gram(fibres.view()), &plain) < slack);
                assert!(distance(&gram(fibres.t().as_standard_layout().t()), &plain) < slack);
            });
        }
    }
}
