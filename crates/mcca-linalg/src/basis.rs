//! Orthonormal sets of vectors: completing them and fixing their signs.

use faer::Mat;
use ndarray::{Array2, ArrayView2};

use crate::precision::EQUAL_MAGNITUDES;
use crate::products::{lend, to_array};

/// Makes independent `vectors` orthonormal, in order, and adds more until there are `rank`. Those
/// come from fixed vectors in general position, so they depend on the span of `vectors` alone.
pub fn complete(vectors: ArrayView2<f64>, rank: usize) -> Array2<f64> {
    let (known, size) = vectors.dim();
    let entry = |i, j| if j < known { vectors[(j, i)] } else { scrambled(i, j) };
    let columns = Mat::from_fn(size, rank, entry);
    to_array(columns.qr().compute_thin_Q().transpose())
}

/// A fixed number from -1 to 1 that follows no pattern in `i` and `j`.
fn scrambled(i: usize, j: usize) -> f64 {
    let mix = |x: u64| (x ^ (x >> 31)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let bits = mix(mix(mix(i as u64 + 1) ^ j as u64));
    bits as i64 as f64 / i64::MAX as f64
}

/// The vectors as columns, each with its entry of largest magnitude positive. Of entries that are
/// equal within rounding, the first counts.
pub fn canonical(vectors: ArrayView2<f64>) -> Array2<f64> {
    let mut basis = vectors.t().as_standard_layout().into_owned();
    for (mut column, vector) in basis.columns_mut().into_iter().zip(vectors.rows()) {
        let largest = vector.fold(0.0, |largest, x| x.abs().max(largest));
        if vector
            .iter()
            .find(|x| x.abs() >= largest * (1.0 - EQUAL_MAGNITUDES))
            .is_some_and(|&x| x < 0.0)
        {
            column.map_inplace(|x| *x = 0.0 - *x);
        }
    }
    basis
}

/// A matrix T with T'T = A'A and no more rows than columns.
pub fn triangular_factor(a: ArrayView2<f64>) -> Array2<f64> {
    lend(a, |a| to_array(a.qr().thin_R()))
}
