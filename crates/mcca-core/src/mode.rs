//! One mode's covariances, and the products of them that a sweep needs.

use std::sync::OnceLock;

use ndarray::{Array1, Array2, Array3, ArrayView2, Axis};

use crate::error::{Result, check_variance};
use crate::linalg::{eigenvalues, fill, leading_of_gram, product, product_into, squared_norm};
use crate::tensor::{flat, rows};

/// S(g,k) of every group for one mode k.
///
/// All are divided by their largest trace. That moves no basis, and keeps the objective, whose
/// degree in the data is 4M, within the range of a float.
#[derive(Debug, Clone)]
pub(crate) struct Mode {
    /// `(G, P, P)`
    pub covariances: Array3<f64>,
    /// What they were divided by.
    pub scale: f64,
    /// ‖S‖² of each group.
    pub norms: Array1<f64>,
    spectra: OnceLock<Result<Vec<Vec<f64>>>>,
}

impl Mode {
    pub fn new(mut covariances: Array3<f64>) -> Result<Self> {
        let traces = covariances.outer_iter().map(|s| s.diag().sum());
        let scale = check_variance(traces.fold(0.0, f64::max))?;
        covariances /= scale;
        let norms = squared_norms(&covariances);
        Ok(Self { covariances, scale, norms, spectra: OnceLock::new() })
    }

    /// The covariances one above the other, `(G P, P)`. Its Gram matrix is the sum of S S.
    pub fn stacked(&self) -> ArrayView2<'_, f64> {
        rows(flat(self.covariances.view()), self.covariances.dim().2)
    }

    /// Each group's falling eigenvalues, with those that are only rounding set to zero.
    pub fn spectra(&self) -> Result<&Vec<Vec<f64>>> {
        let compute = || self.covariances.outer_iter().map(eigenvalues).collect();
        self.spectra.get_or_init(compute).as_ref().map_err(Clone::clone)
    }
}

/// A mode's covariances seen through a basis V. V'S serves both the objective and the next update.
pub(crate) struct Projected<'a> {
    pub mode: &'a Mode,
    /// V', `(R, P)`.
    pub basis: Array2<f64>,
    /// V'S of each group, `(G, R, P)`.
    halves: Array3<f64>,
    /// Λ = V'SV of each group, `(G, R, R)`.
    pub latent: Array3<f64>,
    /// ‖V'SV‖² of each group.
    pub latent_norms: Array1<f64>,
}

impl<'a> Projected<'a> {
    /// Takes V', `(R, P)`.
    pub fn new(mode: &'a Mode, basis: Array2<f64>) -> Self {
        let (groups, (rank, size)) = (mode.norms.len(), basis.dim());
        let mut halves = Array3::zeros((groups, rank, size));
        for (half, covariance) in halves.outer_iter_mut().zip(mode.covariances.outer_iter()) {
            product_into(half, basis.view(), covariance);
        }
        let latent = product(rows(flat(halves.view()), size), basis.t());
        let latent = latent.into_shape_with_order((groups, rank, rank)).expect("G blocks");
        let latent_norms = squared_norms(&latent);
        Self { mode, basis, halves, latent, latent_norms }
    }

    /// ‖SV‖² of each group.
    pub fn half_norms(&self) -> Array1<f64> {
        squared_norms(&self.halves)
    }

    /// The solution of problem 4.3: the leading eigenvectors of M(V), the sum of w S V V' S.
    pub fn next_basis(&self, weights: &Array1<f64>) -> Result<Array2<f64>> {
        let (rank, size) = self.basis.dim();
        let mut factor = self.halves.clone();
        for (mut half, weight) in factor.axis_iter_mut(Axis(0)).zip(weights) {
            half *= weight.sqrt();
        }
        let found = leading_of_gram(rows(flat(factor.view()), size), rank)?;
        fill(found.vectors, self.mode.stacked(), rank)
    }
}

/// F of Lemma 1, as a share of its value at full rank.
pub(crate) fn objective(modes: &[Projected]) -> f64 {
    let groups = 0..modes[0].latent_norms.len();
    let kept = groups.clone().map(|g| modes.iter().map(|m| m.latent_norms[g]).product::<f64>());
    let whole = groups.map(|g| modes.iter().map(|m| m.mode.norms[g]).product::<f64>());
    (kept.sum::<f64>() / whole.sum::<f64>()).min(1.0)
}

fn squared_norms(stack: &Array3<f64>) -> Array1<f64> {
    let (_, height, width) = stack.dim();
    flat(stack.view()).chunks_exact(height * width).map(squared_norm).collect()
}
