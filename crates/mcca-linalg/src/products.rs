//! Matrix products. Each entry is summed on one thread, so its rounding does not depend on the pool.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, MatMut, MatRef, Par};
use ndarray::{Array2, ArrayView2, ArrayViewMut2};
use rayon::prelude::*;

/// Calls `work` on `matrix` as a faer view. The matrix is copied only if it is not contiguous.
pub(crate) fn with_faer_view<F: Clone, T>(
    matrix: ArrayView2<F>,
    work: impl FnOnce(MatRef<F>) -> T,
) -> T {
    let (height, width) = matrix.dim();
    match (matrix.as_slice(), matrix.t().as_slice()) {
        (Some(rows), _) => work(MatRef::from_row_major_slice(rows, height, width)),
        (_, Some(columns)) => work(MatRef::from_column_major_slice(columns, height, width)),
        _ => with_faer_view(matrix.as_standard_layout().view(), work),
    }
}

pub(crate) fn to_array(matrix: MatRef<f64>) -> Array2<f64> {
    Array2::from_shape_fn(matrix.shape(), |index| matrix[index])
}

/// The transpose of `matrix`, which is in standard layout. faer is fastest on columns.
fn transposed<F>(matrix: ArrayViewMut2<'_, F>) -> MatMut<'_, F> {
    let (height, width) = matrix.dim();
    MatMut::from_column_major_slice_mut(
        matrix.into_slice().expect("standard layout"),
        width,
        height,
    )
}

/// Sets `out`, which is in standard layout, to A B.
pub fn product_into(out: ArrayViewMut2<f64>, a: ArrayView2<f64>, b: ArrayView2<f64>) {
    with_faer_view(b.t(), |b| {
        with_faer_view(a.t(), |a| matmul(transposed(out), Accum::Replace, b, a, 1.0, Par::Seq));
    });
}

/// As [`product_into`], in single precision.
///
/// faer takes 16 columns of the result at a time, so a few further ones would cost as much as 16. If the sums are
/// long, each of those is a product of its own with a vector.
pub(crate) fn single_product_into(out: ArrayViewMut2<f32>, a: ArrayView2<f32>, b: ArrayView2<f32>) {
    const LANES: usize = 16;
    const LONG: usize = 256;
    let odd = b.ncols() % LANES;
    let together = b.ncols() - if odd <= LANES / 4 && b.nrows() >= LONG { odd } else { 0 };
    let (first, others) = transposed(out).split_at_row_mut(together);
    with_faer_view(a, |a| {
        with_faer_view(b, |b| {
            let (b, rest) = b.split_at_col(together);
            matmul(first, Accum::Replace, b.transpose(), a.transpose(), 1.0, Par::Seq);
            for (out, column) in others.row_iter_mut().zip(rest.col_iter()) {
                matmul(out.transpose_mut(), Accum::Replace, a, column.to_owned(), 1.0, Par::Seq);
            }
        });
    });
}

/// Sets `out` to A B times `scale`. Each matrix is a slice of its rows end to end, and B has
/// `width` columns.
pub fn flat_product(a: &[f64], b: &[f64], width: usize, scale: f64, out: &mut [f64]) {
    let depth = b.len() / width;
    let height = out.len() / width;
    matmul(
        MatMut::from_column_major_slice_mut(out, width, height),
        Accum::Replace,
        MatRef::from_column_major_slice(b, width, depth),
        MatRef::from_column_major_slice(a, depth, height),
        scale,
        Par::Seq,
    );
}

/// The matrix product A B.
pub fn product(a: ArrayView2<f64>, b: ArrayView2<f64>) -> Array2<f64> {
    let mut out = Array2::zeros((a.nrows(), b.ncols()));
    product_into(out.view_mut(), a, b);
    out
}

/// The block-diagonal matrix of `blocks`, times B.
pub fn block_product(blocks: &[Array2<f64>], b: ArrayView2<f64>) -> Array2<f64> {
    let mut product = Array2::zeros((blocks.iter().map(Array2::nrows).sum(), b.ncols()));
    with_faer_view(b.t(), |mut b| {
        let mut out = transposed(product.view_mut());
        for block in blocks {
            let (part, factor);
            (part, out) = out.split_at_col_mut(block.nrows());
            (factor, b) = b.split_at_col(block.ncols());
            with_faer_view(block.t(), |block| {
                matmul(part, Accum::Replace, factor, block, 1.0, Par::Seq)
            });
        }
    });
    product
}

/// A'A, with each band of its rows as a task of its own. The bands depend on the size alone.
pub(crate) fn gram_in_bands(a: ArrayView2<f64>) -> Array2<f64> {
    const BAND: usize = 288;
    let size = a.ncols();
    let mut sum = vec![0.0; size * size];
    with_faer_view(a, |a| {
        let bands = sum.par_chunks_mut(BAND * size).enumerate().rev().with_max_len(1);
        bands.for_each(|(at, band)| {
            let height = band.len() / size;
            let out = MatMut::from_column_major_slice_mut(band, size, height);
            let (left_of_diagonal, rest) = out.split_at_row_mut(at * BAND);
            let before = a.subcols(0, at * BAND).transpose();
            let in_band = a.subcols(at * BAND, height);
            matmul(left_of_diagonal, Accum::Replace, before, in_band, 1.0, Par::Seq);
            add_lower_gram(rest.subrows_mut(0, height).transpose_mut(), in_band, 1.0);
        });
    });
    mirror_lower(MatMut::from_row_major_slice_mut(&mut sum, size, size));
    Array2::from_shape_vec((size, size), sum).expect("a square")
}

/// Copies the lower triangle of `square` to the upper one, in tiles that stay in the cache.
fn mirror_lower(mut square: MatMut<f64>) {
    const TILE: usize = 32;
    for first in (0..square.nrows()).step_by(TILE) {
        for j in first..square.ncols() {
            for i in first..j.min(first + TILE) {
                square[(i, j)] = square[(j, i)];
            }
        }
    }
}

/// Adds A'A times `weight` to the symmetric `sum`.
pub(crate) fn add_gram_with_faer(sum: &mut Array2<f64>, a: ArrayView2<f64>, weight: f64) {
    let mut sum = transposed(sum.view_mut());
    with_faer_view(a, |a| add_lower_gram(sum.as_mut(), a, weight));
    mirror_lower(sum);
}

/// Adds A'A times `weight` to the lower triangle of `sum`.
fn add_lower_gram(sum: MatMut<f64>, a: MatRef<f64>, weight: f64) {
    let lower = BlockStructure::TriangularLower;
    let whole = BlockStructure::Rectangular;
    triangular::matmul(sum, lower, Accum::Add, a.transpose(), whole, a, whole, weight, Par::Seq);
}
