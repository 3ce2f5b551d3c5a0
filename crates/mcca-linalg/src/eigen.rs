//! The leading eigenpairs of symmetric positive semidefinite matrices: the choice of solver.

use ndarray::{Array2, ArrayView2};

use crate::cutoff::{Cutoff, are_leading_pairs};
use crate::gram_kernel::gram;
use crate::pairs::{Eigen, NoConvergence, Result};
use crate::precision::{BISECTION_RESOLUTION, EIGENVALUE_NOISE, LEAST_TRACE, SQUARABLE};
use crate::vectors::squared_norm;
use crate::{dense, householder};

/// With the `lapack` feature, every decomposition is LAPACK's.
pub(crate) const FAST_PATHS: bool = !cfg!(feature = "lapack");

/// The factor that scales `matrix` to a trace of 1, which keeps the solvers in range. Returns
/// `None` for a matrix that counts as zero.
fn inverse_trace(matrix: ArrayView2<f64>) -> Option<f64> {
    let trace = matrix.diag().sum();
    (trace > LEAST_TRACE).then(|| trace.recip())
}

/// All eigenvalues of a positive semidefinite `matrix` in descending order. Values that are only
/// rounding are set to zero.
pub fn eigenvalues(matrix: ArrayView2<f64>) -> Result<Vec<f64>> {
    leading_eigenvalues(matrix, matrix.nrows())
}

/// The first `count` of the [`eigenvalues`], which must be from 1 to all of them.
pub fn leading_eigenvalues(matrix: ArrayView2<f64>, count: usize) -> Result<Vec<f64>> {
    let Some(scale) = inverse_trace(matrix) else { return Ok(vec![0.0; count]) };
    let values = if FAST_PATHS {
        let (tridiagonal, _) = householder::reduce(matrix, scale, None);
        tridiagonal.values(count)
    } else {
        dense::leading(matrix, scale, count).ok_or(NoConvergence)?.values
    };
    let floor = BISECTION_RESOLUTION.max(EIGENVALUE_NOISE * values[0]);
    Ok(values.iter().map(|&x| if x > floor { x / scale } else { 0.0 }).collect())
}

/// The `rank` leading eigenpairs of a positive semidefinite `matrix`, or fewer if the remaining
/// values are only rounding.
pub fn leading(matrix: ArrayView2<f64>, rank: usize) -> Result<Eigen> {
    let size = matrix.nrows();
    let Some(scale) = inverse_trace(matrix) else { return Ok(Eigen::empty(size)) };
    let few = FAST_PATHS && 2 * rank <= size;
    let fast = if few { partial_pairs(matrix, scale, rank) } else { None };
    let found = fast.or_else(|| dense::leading(matrix, scale, rank)).ok_or(NoConvergence)?;
    let floor = EIGENVALUE_NOISE * found.values[0];
    let mut found = found.above(floor);
    found.values.iter_mut().for_each(|value| *value /= scale);
    Ok(found)
}

/// The `rank` leading eigenpairs of `matrix` times `scale`, without computing the others. Tries a
/// reduction that stops early, and then a whole one. Returns `None` if a vector fails its residual
/// check.
fn partial_pairs(matrix: ArrayView2<f64>, scale: f64, rank: usize) -> Option<Eigen> {
    let cutoff = cutoff_for(matrix, scale, rank);
    let early = cutoff.and_then(|cutoff| pairs_by_reduction(matrix, scale, rank, Some(cutoff)));
    early.or_else(|| pairs_by_reduction(matrix, scale, rank, None))
}

/// The rule that ends the reduction of `matrix` early. The rule needs the matrix's norm, so there
/// is none if the matrix is not contiguous or its squares could leave the range of a float.
fn cutoff_for(matrix: ArrayView2<f64>, scale: f64, rank: usize) -> Option<Cutoff> {
    let entries = matrix.as_slice_memory_order().filter(|_| SQUARABLE.contains(&scale))?;
    Some(Cutoff::new(rank, squared_norm(entries) * scale * scale))
}

/// The `rank` leading eigenpairs of `matrix` times `scale`, from one reduction to tridiagonal form.
/// Returns `None` if a vector fails its residual check, or if `cutoff` ended the reduction too
/// soon, as happens about once in 200.
fn pairs_by_reduction(
    matrix: ArrayView2<f64>,
    scale: f64,
    rank: usize,
    cutoff: Option<Cutoff>,
) -> Option<Eigen> {
    let size = matrix.nrows();
    let (tridiagonal, reflections) = householder::reduce(matrix, scale, cutoff);
    let (values, vectors) = tridiagonal.leading(rank)?;
    let order = tridiagonal.diagonal.len();
    if order < size && !are_leading_pairs(&values, &vectors, tridiagonal.diagonal[order - 1]) {
        return None;
    }
    let vectors = Array2::from_shape_vec((rank, size), reflections.apply(&vectors)).ok()?;
    Some(Eigen { values, vectors })
}

/// At most `rank` leading eigenpairs of B'B, where B is `factor`. They are computed from B B' if
/// that is the smaller matrix.
pub fn leading_of_gram(factor: ArrayView2<f64>, rank: usize) -> Result<Eigen> {
    if factor.nrows() >= factor.ncols() {
        return leading(gram(factor).view(), rank);
    }
    let of_rows = leading(gram(factor.t()).view(), rank)?;
    Ok(of_rows.across(factor))
}

#[cfg(test)]
#[path = "eigen_tests.rs"]
mod tests;
