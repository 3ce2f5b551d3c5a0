//! The two back ends: all eigenpairs of a symmetric matrix.

use ndarray::{ArrayView2, s};

use crate::pairs::Eigen;

/// The `rank` leading pairs of `matrix` times `scale`, from all of them. None without convergence.
pub(crate) fn leading(matrix: ArrayView2<f64>, scale: f64, rank: usize) -> Option<Eigen> {
    let (mut values, vectors) = backend::rising_pairs((&matrix * scale).view())?;
    let skipped = values.len().saturating_sub(rank);
    let vectors = vectors.slice(s![skipped..;-1, ..]).as_standard_layout().into_owned();
    Some(Eigen { values: values.drain(skipped..).rev().collect(), vectors })
}

#[cfg(not(feature = "lapack"))]
mod backend {
    use faer::Side;
    use ndarray::{Array2, ArrayView2};

    use crate::products::{lend, to_array};

    pub fn rising_pairs(matrix: ArrayView2<f64>) -> Option<(Vec<f64>, Array2<f64>)> {
        let eigen = lend(matrix.t(), |matrix| matrix.self_adjoint_eigen(Side::Lower)).ok()?;
        Some((eigen.S().column_vector().iter().copied().collect(), to_array(eigen.U().transpose())))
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

    /// It also serves for the values alone, for which nalgebra-lapack 0.28 passes a bad job code.
    pub fn rising_pairs(matrix: ArrayView2<f64>) -> Option<(Vec<f64>, Array2<f64>)> {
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
