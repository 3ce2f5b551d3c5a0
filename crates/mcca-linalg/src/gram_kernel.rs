//! Sums of outer products: the covariance pass, and every other Gram matrix.
//!
//! faer's triangular product pads small matrices heavily and wants them unfolded. The kernel here
//! copies fibres once, into panels as wide as a vector register, which then serve as both factors.

use std::array::from_fn;

use ndarray::{Array2, ArrayView2, ArrayView3, Axis};
use pulp::{Simd, WithSimd};

use crate::dispatch::dispatch;
use crate::lanes::{Floats, Lane, LaneFormat, PackedBytes, PackedSingles};
use crate::products::{add_gram_with_faer, gram_in_bands};
use crate::tensor::{flat, reduce, rows};
use crate::vectors::{Aligned, transposed};

/// Accumulates the sum of X X' over samples, where X is a sample unfolded along one mode. The
/// columns of X are the fibres of that mode.
pub(crate) struct GramKernel {
    /// The length of a fibre.
    size: usize,
    /// Up to `capacity` fibres that are yet to be summed, indexed (panel, fibre, index in the
    /// panel).
    buffer: Aligned,
    /// The number of fibres in `buffer`.
    buffered: usize,
    capacity: usize,
    /// What the lanes of the buffered fibres hold.
    format: LaneFormat,
    /// The factor by which the products of the buffered fibres are multiplied.
    weight: f64,
    /// The lower triangle of the sum in square blocks, indexed (column panel, row panel, row,
    /// column).
    blocks: Aligned,
    /// The sum on a processor without wide registers, where faer does the work.
    fallback: Option<Array2<f64>>,
    /// Fibres that are yet to be added to `fallback`, as floats, end to end.
    waiting: Vec<f64>,
}

/// A part of a Gram matrix that is worth a thread takes this many operations.
const PARALLEL_WORK: usize = 1 << 23;

/// Without wide registers, fibres wait until they are this many, since each of faer's products ends with
/// a pass over the whole sum.
const FIBRES_FOR_FAER: usize = 512;

/// From this size on, threads share the rows of a Gram matrix, unless the fibres are enough for several sums.
const BANDED_SIZE: usize = 1024;

/// The Gram matrix A'A, summed in parallel if A is large.
pub fn gram(a: ArrayView2<f64>) -> Array2<f64> {
    let (fibres, size) = a.dim();
    if a.is_empty() {
        return Array2::zeros((size, size));
    }
    if size >= BANDED_SIZE && fibres <= 8 * size {
        return gram_in_bands(a);
    }
    let by_columns = !a.is_standard_layout() && a.t().is_standard_layout();
    let part = |range: std::ops::Range<usize>| {
        let part = a.slice_axis(Axis(0), range.into());
        let mut kernel = GramKernel::new(size, part.nrows());
        if by_columns {
            kernel.add(flat(part.t().as_standard_layout().view()), part.nrows());
        } else {
            kernel.add(flat(part.as_standard_layout().view()), 1);
        }
        kernel.finish()
    };
    // Each part has a result of its own to clear, unpack and add, which its fibres must outweigh.
    let grain = (PARALLEL_WORK / (size * size)).max(1024).max(fibres / 16).max(2 * size);
    reduce(0..fibres, grain, &part, &|left, right| left + right)
}

/// One operation on a kernel, as work for [`dispatch`].
struct Work<'a>(&'a mut GramKernel, Operation<'a>);

enum Operation<'a> {
    /// Buffers a stack of samples. The number is the stride between the values of a fibre.
    Pack(&'a [f64], usize),
    /// Adds the products of the buffered fibres to the sum, and empties the buffer.
    Flush,
    /// Returns the sum as a whole symmetric matrix.
    Unpack,
}

impl WithSimd for Work<'_> {
    /// The sum, if it was unpacked.
    type Output = Option<Array2<f64>>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self(kernel, operation) = self;
        match (S::F64_LANES, operation) {
            (8, operation) => return kernel.perform::<S, 8>(simd, operation),
            (4, operation) => return kernel.perform::<S, 4>(simd, operation),
            (_, Operation::Pack(samples, inner)) => kernel.add_with_faer(samples, inner),
            (_, Operation::Flush) => kernel.flush_with_faer(),
            (_, Operation::Unpack) => return kernel.fallback.take(),
        }
        None
    }
}

impl GramKernel {
    /// An empty sum that expects at most `fibres` of length `size`.
    pub fn new(size: usize, fibres: usize) -> Self {
        // Short fibres wait in the first-level cache. Long ones must outweigh a pass over the sum.
        let capacity = fibres.clamp(1, if size <= 64 { 84 } else { 168 });
        let padded = size.next_multiple_of(8);
        Self {
            size,
            buffer: Aligned::zeros(padded * capacity),
            buffered: 0,
            capacity,
            format: LaneFormat::Floats,
            weight: 1.0,
            blocks: Aligned::zeros(padded * (padded + 8) / 2),
            fallback: None,
            waiting: Vec::new(),
        }
    }

    /// Sets the lane format and the weight of the samples that are added from now on. A new kernel
    /// takes floats of weight 1.
    pub fn set_input(&mut self, format: LaneFormat, weight: f64) {
        dispatch(Work(self, Operation::Flush));
        self.format = format;
        self.weight = weight;
    }

    /// Adds a stack of samples, whose values lie `inner` apart along the mode.
    pub fn add(&mut self, samples: &[f64], inner: usize) {
        if !samples.is_empty() {
            dispatch(Work(self, Operation::Pack(samples, inner)));
        }
    }

    /// Returns the sum of X X' over all added samples, `(P_k, P_k)`.
    pub fn finish(mut self) -> Array2<f64> {
        dispatch(Work(&mut self, Operation::Flush));
        let sum = dispatch(Work(&mut self, Operation::Unpack));
        sum.unwrap_or_else(|| Array2::zeros((self.size, self.size)))
    }

    /// Adds `samples` to the fallback sum, on a processor without wide registers.
    fn add_with_faer(&mut self, samples: &[f64], inner: usize) {
        let size = self.size;
        let shape = (samples.len() / (size * inner), size, inner);
        let slabs = ArrayView3::from_shape(shape, samples).expect("whole samples");
        let fibres = slabs.permuted_axes([0, 2, 1]);
        let fibres = fibres.as_standard_layout();
        self.format.append_floats(flat(fibres.view()), &mut self.waiting);
        if self.waiting.len() >= FIBRES_FOR_FAER * size {
            self.flush_with_faer();
        }
    }

    /// Adds the waiting fibres to the fallback sum.
    fn flush_with_faer(&mut self) {
        if !self.waiting.is_empty() {
            let sum = self.fallback.get_or_insert_with(|| Array2::zeros((self.size, self.size)));
            add_gram_with_faer(sum, rows(&self.waiting, self.size), self.weight);
            self.waiting.clear();
        }
    }

    #[inline(always)]
    fn perform<S: Simd, const W: usize>(
        &mut self,
        simd: S,
        operation: Operation,
    ) -> Option<Array2<f64>> {
        match (operation, self.format) {
            (Operation::Pack(samples, inner), _) => self.pack::<S, W>(simd, samples, inner),
            (Operation::Flush, _) if self.buffered == 0 => {}
            (Operation::Flush, LaneFormat::Floats) => self.flush::<Floats, S, W>(simd),
            (Operation::Flush, LaneFormat::PackedSingles) => {
                self.flush::<PackedSingles, S, W>(simd)
            }
            (Operation::Flush, LaneFormat::PackedBytes) => self.flush::<PackedBytes, S, W>(simd),
            (Operation::Unpack, _) => return Some(self.unpack::<S, W>(simd)),
        }
        None
    }

    /// Copies the fibres of `samples` into panels of width `W`, and flushes the buffer when it is
    /// full.
    #[inline(always)]
    fn pack<S: Simd, const W: usize>(&mut self, simd: S, samples: &[f64], inner: usize) {
        let Self { size, capacity, .. } = *self;
        let fibres = samples.len() / size;
        let mut done = 0;
        while done < fibres {
            let slab = done / inner;
            let first = done % inner;
            let contiguous = if inner == 1 { fibres - done } else { inner - first };
            let count = (capacity - self.buffered).min(contiguous);
            let panels = self.buffer.as_chunks_mut::<W>().0.chunks_exact_mut(capacity);
            for (panel, from) in panels.zip((0..size).step_by(W)) {
                let out = &mut panel[self.buffered..][..count];
                let width = W.min(size - from);
                let values = &samples[(slab * size + from) * inner + first..];
                match inner {
                    1 => copy_rows(out, values, size, width),
                    _ => copy_columns(simd, out, values, inner, width),
                }
            }
            done += count;
            self.buffered += count;
            if self.buffered == capacity {
                dispatch(Work(self, Operation::Flush));
            }
        }
    }

    /// Adds the products of the buffered fibres to the lower triangle, up to three column panels at
    /// a time, and empties the buffer.
    #[inline(always)]
    fn flush<L: Lane, S: Simd, const W: usize>(&mut self, simd: S) {
        let count = self.size.div_ceil(W);
        let buffered = std::mem::take(&mut self.buffered);
        let buffer = self.buffer.as_chunks::<W>().0;
        let blocks = self.blocks.as_chunks_mut::<W>().0.as_chunks_mut::<W>().0;
        let panel = |at: usize| &buffer[at * self.capacity..][..buffered];
        // Three panels take all 16 registers of AVX2, and a sum that waits in memory halves the speed.
        let most_panels = if W == 4 && L::NEEDS_SPARE_REGISTER { 2 } else { 3 };
        for left in (0..count).step_by(most_panels) {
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
                            from_fn(|j| block_index(row, left + j, count)),
                        )
                    };
                }
                match (half, (row - left).min(most_panels - 1)) {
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

    /// Expands the blocks of the lower triangle to the whole symmetric matrix.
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
                    blocks[block_index(row, j, count)]
                } else {
                    transposed(simd, blocks[block_index(j, row, count)])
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

/// The index of a block in a lower triangle of `count` panels, which is stored column by column.
#[inline(always)]
fn block_index(row: usize, column: usize, count: usize) -> usize {
    column * count - column * (column + 1) / 2 + row
}

/// Sets `out[i]` to the `width` values at `i * stride`. Any further entries of `out[i]` are
/// padding, which never reaches the result.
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
    let count = out.len();
    let line = |j: usize| j.min(width - 1) * stride;
    if count < W {
        out.iter_mut().enumerate().for_each(|(i, out)| *out = from_fn(|j| values[line(j) + i]));
        return;
    }
    for at in (0..count).step_by(W) {
        // The last square overlaps the one before.
        let at = at.min(count - W);
        let mut square = [[0.0; W]; W];
        for j in 0..W {
            square[j].copy_from_slice(&values[line(j) + at..][..W]);
        }
        out[at..at + W].copy_from_slice(&transposed(simd, square));
    }
}

/// Adds to the `blocks` at `targets` the products of the first `ROWS` entries of panel `a` with
/// each panel of `b`, times `weight`. The sums stay in registers.
#[inline(always)]
fn tile<L: Lane, S: Simd, const W: usize, const ROWS: usize, const PANELS: usize>(
    simd: S,
    a: &[[f64; W]],
    b: [&[[f64; W]]; PANELS],
    weight: f64,
    blocks: &mut [[[f64; W]; W]],
    targets: [usize; PANELS],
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
        let out = S::as_mut_simd_f64s(blocks[targets[j]].as_flattened_mut()).0;
        for i in 0..ROWS.min(W) {
            out[i] = simd.mul_add_e_f64s(L::total(simd, sums[j][i]), weight, out[i]);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::dispatch::on_every_instruction_set;
    use crate::testing::{config, distance, random_matrix};

    #[test]
    fn bands_give_the_plain_product() {
        let fibres = random_matrix(1, 30, BANDED_SIZE + 7);
        let plain = fibres.t().dot(&fibres);
        assert!(distance(&gram(fibres.view()), &plain) < 1e-13);
        assert!(distance(&gram(fibres.t().as_standard_layout().t()), &plain) < 1e-13);
    }

    proptest! {
        #![proptest_config(config())]

        #[test]
        fn the_kernel_gives_the_plain_product(
            size in 1..80usize,
            inner in prop_oneof![Just(1), 2..30usize],
            slabs in 1..200usize,
            cut in 0..200usize,
            seed: u64,
        ) {
            let fibres = random_matrix(seed, slabs * inner, size);
            let stack = fibres.to_shape((slabs, inner, size))?;
            let samples = stack.permuted_axes([0, 2, 1]).flatten().to_vec();
            let (head, tail) = samples.split_at(cut % slabs * size * inner);
            let plain = fibres.t().dot(&fibres);
            let slack = 1e-13 * fibres.nrows() as f64;
            on_every_instruction_set(|| {
                let mut kernel = GramKernel::new(size, usize::MAX);
                kernel.add(head, inner);
                kernel.add(tail, inner);
                let sum = kernel.finish();
                assert!(distance(&sum, &plain) < slack && sum == sum.t());
                assert!(distance(&gram(fibres.view()), &plain) < slack);
                assert!(distance(&gram(fibres.t().as_standard_layout().t()), &plain) < slack);
            });
        }
    }
}
