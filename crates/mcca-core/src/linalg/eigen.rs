//! The leading eigenpairs of symmetric positive semidefinite matrices.

use ndarray::{Array2, ArrayView2, s};

use super::{complete, dense, gram, product};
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

/// The matrix over its trace, and the trace. None for a zero matrix.
fn normalised(matrix: ArrayView2<f64>) -> Option<(Array2<f64>, f64)> {
    let trace = matrix.diag().sum();
    (trace > 1e-300).then(|| (&matrix * trace.recip(), trace))
}

/// All eigenvalues in falling order, with those that are only rounding set to zero.
pub fn eigenvalues(matrix: ArrayView2<f64>) -> Result<Vec<f64>> {
    let Some((matrix, trace)) = normalised(matrix) else { return Ok(vec![0.0; matrix.nrows()]) };
    let values = dense::rising_values(matrix.view()).ok_or(Error::Eigen)?;
    let floor = NOISE * values[values.len() - 1];
    Ok(values.iter().rev().map(|&x| if x > floor { x * trace } else { 0.0 }).collect())
}

/// At most `rank` leading eigenpairs.
pub fn leading(matrix: ArrayView2<f64>, rank: usize) -> Result<Eigen> {
    let size = matrix.nrows();
    let Some((matrix, trace)) = normalised(matrix) else {
        return Ok(Eigen { values: Vec::new(), vectors: Array2::zeros((0, size)) });
    };
    let (values, vectors) = dense::rising_pairs(matrix.view()).ok_or(Error::Eigen)?;
    let floor = NOISE * values[size - 1];
    let values: Vec<_> =
        values.iter().rev().take(rank).take_while(|&&x| x > floor).map(|x| x * trace).collect();
    let vectors = vectors.slice(s![size - values.len()..;-1, ..]).as_standard_layout().into_owned();
    Ok(Eigen { values, vectors })
}

/// At most `rank` leading eigenpairs of B'B, from B B' if that is smaller.
pub fn leading_of_gram(factor: ArrayView2<f64>, rank: usize) -> Result<Eigen> {
    if factor.nrows() >= factor.ncols() {
        return leading(gram(factor).view(), rank);
    }
    let Eigen { values, mut vectors } = leading(gram(factor.t()).view(), rank)?;
    for (mut vector, value) in vectors.outer_iter_mut().zip(&values) {
        vector /= value.sqrt();
    }
    let mut vectors = product(vectors.view(), factor);
    // Orthogonality is lost in proportion to the spread of the eigenvalues.
    if values.last().is_some_and(|last| *last < 1e-3 * values[0]) {
        vectors = complete(vectors.view(), values.len());
    }
    Ok(Eigen { values, vectors })
}
