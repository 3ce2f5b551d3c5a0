//! Orthonormal sets of vectors: completing them and fixing their signs.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::householder::{
    apply_block_householder_sequence_on_the_left_in_place_scratch as apply_scratch,
    apply_block_householder_sequence_on_the_left_in_place_with_conj as apply,
};
use faer::{Conj, Mat, Par};
use ndarray::{Array2, ArrayView2};

use crate::precision::EQUAL_MAGNITUDES;
use crate::products::{lend, to_array};

/// Makes independent `vectors` orthonormal, in order, and adds more until there are `rank`.
pub fn complete(vectors: ArrayView2<f64>, rank: usize) -> Array2<f64> {
    let size = vectors.ncols();
    let mut columns = Mat::identity(size, rank);
    if !vectors.is_empty() {
        let qr = lend(vectors.t(), |columns| columns.qr());
        let mut scratch = MemBuffer::new(apply_scratch::<f64>(size, qr.Q_coeff().nrows(), rank));
        let stack = MemStack::new(&mut scratch);
        apply(qr.Q_basis(), qr.Q_coeff(), Conj::No, columns.as_mut(), Par::Seq, stack);
    }
    to_array(columns.transpose())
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
