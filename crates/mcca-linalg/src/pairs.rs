//! Eigenpairs, as every solver returns them.

use ndarray::{Array2, ArrayView2, Axis, aview1, s};

use crate::basis::complete;
use crate::precision::ORTHOGONAL_SPREAD;
use crate::products::product;

/// The error that the dense eigensolver did not converge.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct NoConvergence;

pub(crate) type Result<T> = std::result::Result<T, NoConvergence>;

/// Eigenpairs in descending order of value. Pairs whose values cannot be told from zero are left
/// out, because their vectors would be the solver's choice and not the data's.
#[derive(Debug, Clone)]
pub struct Eigen {
    /// The eigenvalues.
    pub values: Vec<f64>,
    /// One vector a row.
    pub vectors: Array2<f64>,
}

impl Eigen {
    /// An empty set of eigenpairs, for a matrix of order `size`.
    pub(crate) fn empty(size: usize) -> Self {
        Self { values: Vec::new(), vectors: Array2::zeros((0, size)) }
    }

    /// The pairs whose values exceed `floor`.
    pub fn above(mut self, floor: f64) -> Self {
        self.values.retain(|&value| value > floor);
        self.vectors.slice_collapse(s![..self.values.len(), ..]);
        self
    }

    /// The pairs of the matrix times `factor`.
    #[must_use]
    pub fn scaled(mut self, factor: f64) -> Self {
        self.values.iter_mut().for_each(|value| *value *= factor);
        self
    }

    /// Converts eigenpairs of B B' to those of B'B, where B is `factor`. The values stay, and a
    /// vector u of value λ becomes B'u / √λ.
    pub fn across(&self, factor: ArrayView2<f64>) -> Self {
        let mut vectors = product(self.whitened().view(), factor);
        if self.spread() > ORTHOGONAL_SPREAD {
            vectors = complete(vectors.view(), self.values.len());
        }
        Self { values: self.values.clone(), vectors }
    }

    /// The eigenvectors as rows, each divided by the square root of its eigenvalue.
    pub fn whitened(&self) -> Array2<f64> {
        &self.vectors / &aview1(&self.values).sqrt().insert_axis(Axis(1))
    }

    /// The condition number: the largest eigenvalue over the smallest, or 1 if there are none.
    pub fn spread(&self) -> f64 {
        self.values.last().map_or(1.0, |last| self.values[0] / last)
    }
}

impl std::fmt::Display for NoConvergence {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("an eigendecomposition did not converge")
    }
}

impl std::error::Error for NoConvergence {}
