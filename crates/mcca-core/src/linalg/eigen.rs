//! The leading eigenpairs of symmetric positive semidefinite matrices.

use ndarray::{Array2, ArrayView2, Axis, aview1, s};

use super::{complete, dense, gram, householder, low_rank, product, warm};
use crate::error::{Error, Result};

/// Eigenpairs in falling order. Those that cannot be told from zero are left out, because their
/// vectors would be the solver's choice and not the data's.
#[derive(Debug, Clone)]
pub struct Eigen {
    /// The eigenvalues.
    pub values: Vec<f64>,
    /// One vector a row.
    pub vectors: Array2<f64>,
}

/// An eigenvalue below this share of the largest is rounding.
const NOISE: f64 = 1e-14;

/// With the `lapack` feature, every decomposition is LAPACK's.
const FAST_PATHS: bool = !cfg!(feature = "lapack");

/// What to multiply by for a trace of 1, which keeps the solvers in range. None for a zero matrix.
fn scale(matrix: ArrayView2<f64>) -> Option<f64> {
    Some(matrix.diag().sum()).filter(|&trace| trace > 1e-300).map(f64::recip)
}

/// All eigenvalues in falling order, with those that are only rounding set to zero.
pub fn eigenvalues(matrix: ArrayView2<f64>) -> Result<Vec<f64>> {
    let Some(scale) = scale(matrix) else { return Ok(vec![0.0; matrix.nrows()]) };
    let small = low_rank::factor(matrix, scale).map(|factor| gram(factor.t()));
    let reduced = small.unwrap_or_else(|| &matrix * scale);
    let mut values = vec![0.0; matrix.nrows() - reduced.nrows()];
    values.extend(dense::rising_values(reduced.view()).ok_or(Error::Eigen)?);
    let floor = NOISE * values[values.len() - 1];
    Ok(values.iter().rev().map(|&x| if x > floor { x / scale } else { 0.0 }).collect())
}

/// At most `rank` leading eigenpairs.
pub fn leading(matrix: ArrayView2<f64>, rank: usize) -> Result<Eigen> {
    let size = matrix.nrows();
    let Some(scale) = scale(matrix) else {
        return Ok(Eigen { values: Vec::new(), vectors: Array2::zeros((0, size)) });
    };
    let fast = match low_rank::factor(matrix, scale) {
        Some(factor) => Some(leading_of_gram(factor.view(), rank)?),
        None if FAST_PATHS && 2 * rank <= size => partial(matrix, scale, rank),
        None => None,
    };
    let Eigen { values, mut vectors } = fast.map_or_else(|| plain(matrix, scale, rank), Ok)?;
    let floor = NOISE * values[0];
    let values: Vec<_> = values.iter().take_while(|&&x| x > floor).map(|x| x / scale).collect();
    vectors.slice_collapse(s![..values.len(), ..]);
    Ok(Eigen { values, vectors })
}

/// The `rank` leading pairs of the scaled matrix, from all of them.
pub(super) fn plain(matrix: ArrayView2<f64>, scale: f64, rank: usize) -> Result<Eigen> {
    let (mut values, vectors) =
        dense::rising_pairs((&matrix * scale).view()).ok_or(Error::Eigen)?;
    let skipped = values.len().saturating_sub(rank);
    let vectors = vectors.slice(s![skipped..;-1, ..]).as_standard_layout().into_owned();
    Ok(Eigen { values: values.drain(skipped..).rev().collect(), vectors })
}

/// The same without computing the others. None if a vector fails its residual check.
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
    if !FAST_PATHS || 3 * factor.nrows() < factor.ncols() {
        return leading_of_gram(factor, guess.nrows());
    }
    let matrix = gram(factor);
    warm::refine(matrix.view(), guess).map_or_else(|| leading(matrix.view(), guess.nrows()), Ok)
}

impl Eigen {
    /// The pairs of B'B, if these are pairs of B B'.
    pub fn across(&self, factor: ArrayView2<f64>) -> Self {
        let mut vectors = product(self.whitened().view(), factor);
        // Orthogonality is lost in proportion to the spread of the eigenvalues.
        if self.spread() > 1e3 {
            vectors = complete(vectors.view(), self.values.len());
        }
        Self { values: self.values.clone(), vectors }
    }

    /// Each vector over the root of its value.
    pub fn whitened(&self) -> Array2<f64> {
        &self.vectors / &aview1(&self.values).sqrt().insert_axis(Axis(1))
    }

    /// The largest value over the least. 1 without any.
    pub fn spread(&self) -> f64 {
        self.values.last().map_or(1.0, |last| self.values[0] / last)
    }
}

#[cfg(test)]
#[path = "eigen_tests.rs"]
mod tests;
