//! The leading eigenpairs of symmetric positive semidefinite matrices: the choice of solver.

use ndarray::{Array2, ArrayView2};

use crate::pairs::{Eigen, NoConvergence, Result};
use crate::scatter::gram;
use crate::{dense, householder, warm};

/// An eigenvalue below this share of the largest is rounding.
const NOISE: f64 = 1e-14;

/// Bisection cannot tell an eigenvalue below this share of the trace from zero.
const RESOLUTION: f64 = 1e-15;

/// The reciprocal of a smaller trace could overflow, so its matrix counts as zero.
const LEAST_TRACE: f64 = 1e-300;

/// Up to this order, refining a guess on B'B beats a direct solve on a slightly smaller B B'.
const SMALL_ORDER: usize = 256;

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
        true => householder::reduce(matrix, scale).0.values(matrix.nrows()),
        false => dense::leading(matrix, scale, matrix.nrows()).ok_or(NoConvergence)?.values,
    };
    let floor = RESOLUTION.max(NOISE * values[0]);
    Ok(values.iter().map(|&x| if x > floor { x / scale } else { 0.0 }).collect())
}

/// At most `rank` leading eigenpairs.
pub fn leading(matrix: ArrayView2<f64>, rank: usize) -> Result<Eigen> {
    let size = matrix.nrows();
    let Some(scale) = scale(matrix) else { return Ok(Eigen::none(size)) };
    let few = FAST_PATHS && 2 * rank <= size;
    let fast = few.then(|| partial(matrix, scale, rank)).flatten();
    let found = fast.or_else(|| dense::leading(matrix, scale, rank)).ok_or(NoConvergence)?;
    let floor = NOISE * found.values[0];
    let mut found = found.above(floor);
    found.values.iter_mut().for_each(|value| *value /= scale);
    Ok(found)
}

/// The `rank` leading pairs of the scaled matrix, without the others. None if a vector fails its
/// residual check.
fn partial(matrix: ArrayView2<f64>, scale: f64, rank: usize) -> Option<Eigen> {
    let (tridiagonal, reflections) = householder::reduce(matrix, scale);
    let (values, mut vectors) = tridiagonal.leading(rank)?;
    reflections.apply(&mut vectors);
    Some(Eigen { values, vectors: Array2::from_shape_vec((rank, matrix.nrows()), vectors).ok()? })
}

/// At most `rank` leading eigenpairs of B'B, from B B' if that is smaller.
pub fn leading_of_gram(factor: ArrayView2<f64>, rank: usize) -> Result<Eigen> {
    if factor.nrows() >= factor.ncols() {
        return leading(gram(factor).view(), rank);
    }
    Ok(leading(gram(factor.t()).view(), rank)?.across(factor))
}

/// The same for as many pairs as `guess` has rows. These are orthonormal, and save time if they
/// are near the answer.
pub fn leading_of_gram_near(factor: ArrayView2<f64>, guess: ArrayView2<f64>) -> Result<Eigen> {
    let (rows, size) = factor.dim();
    let short = 3 * rows < size || rows < size && size > SMALL_ORDER;
    if !FAST_PATHS || short {
        return leading_of_gram(factor, guess.nrows());
    }
    let matrix = gram(factor);
    warm::refine(matrix.view(), guess).map_or_else(|| leading(matrix.view(), guess.nrows()), Ok)
}

#[cfg(test)]
#[path = "eigen_tests.rs"]
mod tests;
