//! Orthonormal sets of vectors: completing them and fixing their signs.

use faer::Mat;
use ndarray::{Array2, ArrayView2};

use crate::gram_kernel::gram;
use crate::precision::{EQUAL_MAGNITUDES, ORTHONORMAL};
use crate::products::{to_array, with_faer_view};

/// Orthonormalises the linearly independent rows of `vectors` in order, by a QR decomposition, and
/// adds rows until there are `rank`. The added rows come from fixed vectors in general position, so
/// they depend on the span of `vectors` alone.
pub fn complete(vectors: ArrayView2<f64>, rank: usize) -> Array2<f64> {
    let (known, size) = vectors.dim();
    let entry = |i, j| if j < known { vectors[(j, i)] } else { pseudorandom_entry(i, j) };
    let columns = Mat::from_fn(size, rank, entry);
    to_array(columns.qr().compute_thin_Q().transpose())
}

/// A fixed number from -1 to 1 that follows no pattern in `i` and `j`.
fn pseudorandom_entry(i: usize, j: usize) -> f64 {
    let mix = |x: u64| (x ^ (x >> 31)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let bits = mix(mix(mix(i as u64 + 1) ^ j as u64));
    bits as i64 as f64 / i64::MAX as f64
}

/// Returns the rows of `vectors` as columns, each signed so that its entry of largest magnitude is
/// positive. If several entries are largest within rounding, the first decides.
pub fn canonical(vectors: ArrayView2<f64>) -> Array2<f64> {
    let mut basis = vectors.t().as_standard_layout().into_owned();
    for (mut column, vector) in basis.columns_mut().into_iter().zip(vectors.rows()) {
        let largest = vector.fold(0.0, |largest, x| x.abs().max(largest));
        let threshold = largest * (1.0 - EQUAL_MAGNITUDES);
        let first_largest = vector.iter().find(|x| x.abs() >= threshold);
        if first_largest.is_some_and(|&x| x < 0.0) {
            column.map_inplace(|x| *x = 0.0 - *x);
        }
    }
    basis
}

/// Whether the `columns` are orthonormal, as far as an eigensolver makes them so.
pub fn is_orthonormal(columns: ArrayView2<f64>) -> bool {
    gram(columns).indexed_iter().all(|((i, j), x)| (x - f64::from(i == j)).abs() < ORTHONORMAL)
}

/// The triangular factor T of the thin QR decomposition of A. It satisfies T'T = A'A, and has no
/// more rows than columns.
pub fn triangular_factor(a: ArrayView2<f64>) -> Array2<f64> {
    with_faer_view(a, |a| to_array(a.qr().thin_R()))
}
