//! Products of a few vectors with a matrix that is too large for the cache, in parallel.

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use ndarray::{Array2, ArrayView2, ShapeBuilder};
use rayon::prelude::*;

use crate::products::flat_product;
use crate::tensor::{flat, reduce, rows};

/// The number of rows of a factor that stay in the cache between their two products, and still fill faer's kernels.
pub const ROWS_AT_A_TIME: usize = 16;

/// A matrix of this many values is worth sharing among threads.
pub(crate) const LARGE_MATRIX: usize = 1 << 20;

/// A thread's share of a factor has at least this number of rows for each vector, which outweigh its own result.
const ROWS_PER_VECTOR: usize = 6;

/// Fewer vectors than this leave lanes of a register empty, unless the lanes run along each vector.
const VECTORS_TO_FILL_LANES: usize = 7;

/// Adds Z'Z V times `scale` to `sum`, and reads Z from memory only once. `factor` is Z, `columns` is
/// V, `(P, rank)`, and `sum` has the shape of V. Each is a slice of its rows end to end.
pub fn add_gram_times(sum: &mut [f64], factor: &[f64], columns: &[f64], rank: usize, scale: f64) {
    let sum = MatMut::from_column_major_slice_mut(sum, rank, columns.len() / rank);
    add_times_gram(sum, factor, columns, scale);
}

/// Adds V'Z'Z times `scale` to `sum`, whose layout tells faer along which side to run its lanes.
fn add_times_gram(mut sum: MatMut<f64>, factor: &[f64], columns: &[f64], scale: f64) {
    let (rank, size) = sum.shape();
    let at_a_time = ROWS_AT_A_TIME.max(rank);
    let mut scores = vec![0.0; at_a_time * rank];
    for part in factor.chunks(at_a_time * size) {
        let height = part.len() / size;
        let scores = &mut scores[..height * rank];
        flat_product(part, columns, rank, scale, scores);
        let scores = MatRef::from_column_major_slice(scores, rank, height);
        let part = MatRef::from_row_major_slice(part, height, size);
        matmul(sum.as_mut(), Accum::Add, scores, part, 1.0, Par::Seq);
    }
}

/// V'Z'Z times `scale`, for the rows `vectors` of V' and the rows of Z end to end in `factor`.
pub(crate) fn times_gram(vectors: ArrayView2<f64>, factor: &[f64], scale: f64) -> Array2<f64> {
    let (rank, size) = vectors.dim();
    let columns = transposed(vectors);
    let by_columns = rank >= VECTORS_TO_FILL_LANES;
    let part = |range: std::ops::Range<usize>| {
        let mut values = vec![0.0; columns.len()];
        let sum = match by_columns {
            true => MatMut::from_column_major_slice_mut(&mut values, rank, size),
            false => MatMut::from_row_major_slice_mut(&mut values, rank, size),
        };
        let part = &factor[range.start * size..range.end * size];
        add_times_gram(sum, part, flat(columns.view()), scale);
        Array2::from_shape_vec((rank, size).set_f(by_columns), values).expect("the shape of V'")
    };
    let height = factor.len() / size;
    let grain = height.div_ceil(8).max(ROWS_PER_VECTOR * rank).max(LARGE_MATRIX / 2 / size);
    reduce(0..height, grain, &part, &|left, right| left + right).as_standard_layout().into_owned()
}

/// V'S times `scale`, for the rows `vectors` of V' and the rows of a symmetric S end to end in `matrix`.
pub(crate) fn times_symmetric(vectors: ArrayView2<f64>, matrix: &[f64], scale: f64) -> Array2<f64> {
    let (rank, size) = vectors.dim();
    let columns = transposed(vectors);
    let mut result = vec![0.0; columns.len()];
    let height = (LARGE_MATRIX / 4 / size).next_multiple_of(ROWS_AT_A_TIME).max(ROWS_AT_A_TIME);
    let bands = result.par_chunks_mut(height * rank).zip(matrix.par_chunks(height * size));
    bands.for_each(|(out, band)| flat_product(band, flat(columns.view()), rank, scale, out));
    transposed(rows(&result, rank))
}

/// The transpose of `matrix`, in standard layout.
pub fn transposed(matrix: ArrayView2<f64>) -> Array2<f64> {
    matrix.t().as_standard_layout().into_owned()
}
