//! A short factor of a large matrix of low rank, such as the covariance of a few long samples.

use ndarray::{Array2, ArrayView2, Axis};

/// Below this order a direct solve is quick anyway.
const LARGE: usize = 512;

/// A matrix B of few rows whose B'B is the matrix times `scale`, which makes its trace 1. This is
/// Cholesky's method with pivots. None if the matrix is small, or its rank is not far below its order.
pub(super) fn factor(matrix: ArrayView2<f64>, scale: f64) -> Option<Array2<f64>> {
    let size = Some(matrix.nrows()).filter(|&size| size >= LARGE)?;
    let (mut left, mut factor) = (&matrix.diag() * scale, Array2::zeros((0, size)));
    while left.iter().map(|x| x.abs()).sum::<f64>() > 1e-14 {
        let pivot = (0..size).max_by(|&i, &j| left[i].total_cmp(&left[j]))?;
        if factor.nrows() == size / 8 || left[pivot] <= 0.0 {
            return None;
        }
        let mut row = &matrix.row(pivot) * scale;
        factor.outer_iter().for_each(|earlier: ndarray::ArrayView1<f64>| {
            row.scaled_add(-earlier[pivot], &earlier)
        });
        row /= left[pivot].sqrt();
        left -= &row.pow2();
        factor.push(Axis(0), row.view()).ok()?;
    }
    Some(factor)
}
