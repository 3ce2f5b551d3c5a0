//! The leading eigenpairs of symmetric positive semidefinite matrices: the choice of solver.

use ndarray::{Array2, ArrayView2};

use crate::cutoff::{Cutoff, is_sound};
use crate::gram_kernel::gram;
use crate::pairs::{Eigen, NoConvergence, Result};
use crate::precision::{BISECTION_RESOLUTION, EIGENVALUE_NOISE, LEAST_TRACE, SQUARABLE};
use crate::vectors::squared_norm;
use crate::{dense, householder};

/// With the `lapack` feature, every decomposition is LAPACK's.
const FAST_PATHS: bool = !cfg!(feature = "lapack");

/// What to multiply by for a trace of 1, which keeps the solvers in range. None for a zero matrix.
fn scale(matrix: ArrayView2<f64>) -> Option<f64> {
    Some(matrix.diag().sum()).filter(|&trace| trace > LEAST_TRACE).map(f64::recip)
}

/// All eigenvalues in falling order, with those that are only rounding set to zero.
pub fn eigenvalues(matrix: ArrayView2<f64>) -> Result<Vec<f64>> {
    let Some(scale) = scale(matrix) else { return Ok(vec![0.0; matrix.nrows()]) };
    let values = match FAST_PATHS {
        true => householder::reduce(matrix, scale, None).0.values(matrix.nrows()),
        false => dense::leading(matrix, scale, matrix.nrows()).ok_or(NoConvergence)?.values,
    };
    let floor = BISECTION_RESOLUTION.max(EIGENVALUE_NOISE * values[0]);
    Ok(values.iter().map(|&x| if x > floor { x / scale } else { 0.0 }).collect())
}

/// At most `rank` leading eigenpairs.
pub fn leading(matrix: ArrayView2<f64>, rank: usize) -> Result<Eigen> {
    let size = matrix.nrows();
    let Some(scale) = scale(matrix) else { return Ok(Eigen::none(size)) };
    let few = FAST_PATHS && 2 * rank <= size;
    let fast = few.then(|| partial(matrix, scale, rank)).flatten();
    let found = fast.or_else(|| dense::leading(matrix, scale, rank)).ok_or(NoConvergence)?;
    let floor = EIGENVALUE_NOISE * found.values[0];
    let mut found = found.above(floor);
    found.values.iter_mut().for_each(|value| *value /= scale);
    Ok(found)
}

/// The `rank` leading pairs of the scaled matrix, without the others. None if a vector fails its
/// residual check.
fn partial(matrix: ArrayView2<f64>, scale: f64, rank: usize) -> Option<Eigen> {
    let early = cutoff(matrix, scale, rank).and_then(|at| reduced(matrix, scale, rank, Some(at)));
    early.or_else(|| reduced(matrix, scale, rank, None))
}

/// None if the matrix's norm is not quickly and safely had.
fn cutoff(matrix: ArrayView2<f64>, scale: f64, rank: usize) -> Option<Cutoff> {
    let entries = matrix.as_slice_memory_order().filter(|_| SQUARABLE.contains(&scale))?;
    Some(Cutoff::new(rank, squared_norm(entries) * scale * scale))
}

/// The pairs from one reduction. None also if it was cut off too soon, as one in 200 is.
fn reduced(
    matrix: ArrayView2<f64>,
    scale: f64,
    rank: usize,
    cutoff: Option<Cutoff>,
) -> Option<Eigen> {
    let size = matrix.nrows();
    let (tridiagonal, reflections) = householder::reduce(matrix, scale, cutoff);
    let (values, vectors) = tridiagonal.leading(rank)?;
    let order = tridiagonal.diagonal.len();
    if order < size && !is_sound(&values, &vectors, tridiagonal.diagonal[order - 1]) {
        return None;
    }
    let vectors = Array2::from_shape_vec((rank, size), reflections.apply(&vectors)).ok()?;
    Some(Eigen { values, vectors })
}

/// At most `rank` leading eigenpairs of B'B, from B B' if that is smaller.
pub fn leading_of_gram(factor: ArrayView2<f64>, rank: usize) -> Result<Eigen> {
    if factor.nrows() >= factor.ncols() {
        return leading(gram(factor).view(), rank);
    }
    Ok(leading(gram(factor.t()).view(), rank)?.across(factor))
}

#[cfg(test)]
#[path = "eigen_tests.rs"]
mod tests;
