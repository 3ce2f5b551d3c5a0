//! Stacks of samples as flat slices in C order: centring, mode products and chunked parallel work.

use std::ops::Range;

use ndarray::{ArrayView, ArrayView2, ArrayViewMut2, Dimension};

use crate::dispatch::vectorised;
use crate::float::Float;

/// The values of `array` as a slice. Panics unless the array is in standard layout, as those that
/// this workspace allocates are.
pub fn flat<'a, D: Dimension>(array: ArrayView<'a, f64, D>) -> &'a [f64] {
    array.to_slice().expect("the array is in standard layout")
}

/// `values` as a matrix with rows of `width`.
pub fn rows<F>(values: &[F], width: usize) -> ArrayView2<'_, F> {
    ArrayView2::from_shape((values.len() / width, width), values).expect("whole rows")
}

/// How many samples of `width` values to work on at once, so that they stay in the cache.
pub fn chunk_samples(width: usize) -> usize {
    (32_768 / width).max(1)
}

/// Appends `samples` less `mean` to `out`.
pub fn centre<T: Float, F: Float>(samples: &[T], mean: &[f64], out: &mut Vec<F>) {
    vectorised(
        #[inline(always)]
        || {
            for sample in samples.chunks_exact(mean.len()) {
                out.extend(sample.iter().zip(mean).map(|(&x, m)| F::nearest(x.into() - m)));
            }
        },
    );
}

/// Multiplies mode k of a stack of samples of shape `shape` by `maps[k]`, `(new size, size)`.
/// A mode without a map is kept. `values` and `shape` are replaced, and `spare` is scratch space.
pub fn multiply_modes<F: Float>(
    values: &mut Vec<F>,
    shape: &mut [usize],
    maps: &[Option<ArrayView2<F>>],
    spare: &mut Vec<F>,
) {
    for (k, map) in maps.iter().enumerate() {
        let Some(map) = map else { continue };
        let (new, size) = map.dim();
        let inner: usize = shape[k + 1..].iter().product();
        spare.resize(values.len() / size * new, F::default());
        if inner == 1 {
            F::product_into(rows_mut(spare, new), rows(values, size), map.t());
        } else {
            let slabs = values.chunks_exact(size * inner);
            for (slab, out) in slabs.zip(spare.chunks_exact_mut(new * inner)) {
                F::product_into(rows_mut(out, inner), map.view(), rows(slab, inner));
            }
        }
        shape[k] = new;
        std::mem::swap(values, spare);
    }
}

/// For each value of a rearranged sample, its flat index in the original sample of `shape`. Each
/// entry of `modes` describes one new mode: the old mode, and the indices that it takes from that.
pub fn rearranged(shape: &[usize], modes: &[(usize, Vec<usize>)]) -> Vec<usize> {
    let mut offsets = vec![0];
    for (k, indices) in modes {
        let stride: usize = shape[k + 1..].iter().product();
        let along_mode = |start: usize| indices.iter().map(move |index| start + index * stride);
        offsets = offsets.into_iter().flat_map(along_mode).collect();
    }
    offsets
}

/// `values` as a matrix with rows of `width`, to write to.
pub fn rows_mut<F>(values: &mut [F], width: usize) -> ArrayViewMut2<'_, F> {
    ArrayViewMut2::from_shape((values.len() / width, width), values).expect("whole rows")
}

/// Halves `range` in parallel down to parts of at most `grain`, and merges their results. The
/// tree depends on the arguments alone, so the rounding is the same on any number of threads.
pub fn reduce<T: Send>(
    range: Range<usize>,
    grain: usize,
    part: &(impl Fn(Range<usize>) -> T + Sync),
    merge: &(impl Fn(T, T) -> T + Sync),
) -> T {
    if range.len() <= grain.max(1) {
        return part(range);
    }
    let middle = range.start + range.len() / 2;
    let (left, right) = rayon::join(
        || reduce(range.start..middle, grain, part, merge),
        || reduce(middle..range.end, grain, part, merge),
    );
    merge(left, right)
}
