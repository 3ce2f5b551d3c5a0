//! The two back ends: all eigenpairs of a symmetric matrix, in rising order.

pub(super) use backend::{rising_pairs, rising_values};

#[cfg(not(feature = "lapack"))]
mod backend {
    use faer::Side;
    use ndarray::{Array2, ArrayView2};

    use crate::linalg::products::{lend, to_array};

    pub fn rising_pairs(matrix: ArrayView2<f64>) -> Option<(Vec<f64>, Array2<f64>)> {
        let eigen = lend(matrix.t(), |matrix| matrix.self_adjoint_eigen(Side::Lower)).ok()?;
        Some((eigen.S().column_vector().iter().copied().collect(), to_array(eigen.U().transpose())))
    }

    pub fn rising_values(matrix: ArrayView2<f64>) -> Option<Vec<f64>> {
        lend(matrix.t(), |matrix| matrix.self_adjoint_eigenvalues(Side::Lower)).ok()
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

    /// nalgebra-lapack 0.28 passes LAPACK a bad job code when it is asked for the values alone.
    pub fn rising_values(matrix: ArrayView2<f64>) -> Option<Vec<f64>> {
        rising_pairs(matrix).map(|(values, _)| values)
    }
}
