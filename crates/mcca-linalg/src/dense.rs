//! The full eigendecomposition of a symmetric matrix, by faer or, with the feature `lapack`, by
//! LAPACK.

use ndarray::{ArrayView2, s};

use crate::pairs::Eigen;

/// The `rank` leading eigenpairs of `matrix` times `scale`, taken from a full decomposition.
/// Returns `None` if the solver does not converge.
pub(crate) fn leading(matrix: ArrayView2<f64>, scale: f64, rank: usize) -> Option<Eigen> {
    let (mut values, vectors) = backend::ascending_pairs((&matrix * scale).view())?;
    let skipped = values.len().saturating_sub(rank);
    let vectors = vectors.slice(s![skipped..;-1, ..]).as_standard_layout().into_owned();
    Some(Eigen { values: values.drain(skipped..).rev().collect(), vectors })
}

#[cfg(not(feature = "lapack"))]
mod backend {
    use faer::Side;
    use ndarray::{Array2, ArrayView2};

    use crate::products::{to_array, with_faer_view};

    /// All eigenvalues of `matrix` in ascending order, and their vectors as rows.
    pub fn ascending_pairs(matrix: ArrayView2<f64>) -> Option<(Vec<f64>, Array2<f64>)> {
        let eigen =
            with_faer_view(matrix.t(), |matrix| matrix.self_adjoint_eigen(Side::Lower)).ok()?;
        let values = eigen.S().column_vector().iter().copied().collect();
        Some((values, to_array(eigen.U().transpose())))
    }
}

#[cfg(feature = "lapack")]
mod backend {
    use std::ffi::c_int;
    use std::sync::Once;

    use nalgebra::DMatrix;
    use nalgebra_lapack::SymmetricEigen;
    use ndarray::{Array2, ArrayView2};

    // Invariant: this is the signature in OpenBLAS's cblas.h, and the function takes any value.
    // It is called once, before this crate's first call into the library.
    #[allow(unsafe_code)]
    #[link(name = "openblas")]
    unsafe extern "C" {
        safe fn openblas_set_num_threads(threads: c_int);
    }

    /// All eigenvalues of `matrix` in ascending order, and their vectors as rows. Callers that need
    /// only the values use this function too, since nalgebra-lapack 0.28 passes a bad job code when
    /// asked for the values alone.
    pub fn ascending_pairs(matrix: ArrayView2<f64>) -> Option<(Vec<f64>, Array2<f64>)> {
        // OpenBLAS's threads would compete with rayon's, and change the rounding.
        static ONE_THREAD: Once = Once::new();
        ONE_THREAD.call_once(|| openblas_set_num_threads(1));
        let size = matrix.nrows();
        let eigen =
            SymmetricEigen::try_new(DMatrix::from_iterator(size, size, matrix.iter().copied()))?;
        let vectors = Array2::from_shape_vec((size, size), eigen.eigenvectors.data.into()).ok()?;
        Some((eigen.eigenvalues.data.into(), vectors))
    }
}
