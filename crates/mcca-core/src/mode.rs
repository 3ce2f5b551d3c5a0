//! One mode's covariances, and the products of them that a sweep needs.

use std::sync::OnceLock;

use ndarray::{Array1, Array2, Array3, ArrayView2, Axis};

use crate::error::{Result, check_variance};
use crate::linalg::{Packed, eigenvalues, fill, gram, leading_of_gram_near, product, vectorised};
use crate::tensor::{flat, rows};

/// S(g,k) of every group for one mode k.
///
/// All are divided by their largest trace. That moves no basis, and keeps the objective, whose
/// degree in the data is 4M, within the range of a float.
#[derive(Debug, Clone)]
pub(crate) struct Mode {
    /// Side by side, `(P, G, P)`, so that one product serves all groups.
    covariances: Array3<f64>,
    packed: Packed,
    /// What they were divided by.
    scale: f64,
    /// ‖S‖² of each group.
    pub norms: Array1<f64>,
    /// S S of each group, flattened, `(G, P P)`.
    squares: OnceLock<Array2<f64>>,
    spectra: OnceLock<Result<Vec<Vec<f64>>>>,
}

impl Mode {
    /// Takes the covariances `(G, P, P)`.
    pub fn new(mut covariances: Array3<f64>) -> Result<Self> {
        let traces = covariances.outer_iter().map(|s| s.diag().sum());
        let scale = check_variance(traces.fold(0.0, f64::max))?;
        covariances.swap_axes(0, 1);
        let covariances = covariances.as_standard_layout().into_owned() / scale;
        let norms = squared_norms(&covariances);
        let packed =
            Packed::new(rows(flat(covariances.view()), covariances.len() / covariances.dim().0));
        Ok(Self {
            covariances,
            packed,
            scale,
            norms,
            squares: OnceLock::new(),
            spectra: OnceLock::new(),
        })
    }

    /// S of group `g`.
    pub fn covariance(&self, g: usize) -> ArrayView2<'_, f64> {
        self.covariances.index_axis(Axis(1), g)
    }

    /// The rows of all covariances, `(P G, P)`. Their Gram matrix is the sum of S S.
    pub fn stacked(&self) -> ArrayView2<'_, f64> {
        all_rows(&self.covariances)
    }

    /// M(I), the sum of w S S.
    pub fn weighted_squares(&self, weights: &Array1<f64>) -> Array2<f64> {
        let (size, groups, _) = self.covariances.dim();
        let squares = self.squares.get_or_init(|| {
            let mut squares = Array2::zeros((groups, size * size));
            for (g, mut square) in squares.outer_iter_mut().enumerate() {
                square.assign(&gram(self.covariance(g)).flatten());
            }
            squares
        });
        let sum = product(weights.view().insert_axis(Axis(0)), squares.view());
        sum.into_shape_with_order((size, size)).expect("P P values")
    }

    /// Each group's falling eigenvalues, with those that are only rounding set to zero.
    pub fn spectra(&self) -> Result<&Vec<Vec<f64>>> {
        let compute = || self.covariances.axis_iter(Axis(1)).map(eigenvalues).collect();
        self.spectra.get_or_init(compute).as_ref().map_err(Clone::clone)
    }
}

/// A mode's covariances seen through a basis V. V'S serves both the objective and the next update.
pub(crate) struct Projected<'a> {
    mode: &'a Mode,
    /// V', `(R, P)`.
    pub basis: Array2<f64>,
    /// V'S of each group, `(R, G, P)`.
    halves: Array3<f64>,
    /// Λ = V'SV of each group, `(R, G, R)`.
    latent: Array3<f64>,
    /// ‖V'SV‖² of each group.
    pub latent_norms: Array1<f64>,
}

impl<'a> Projected<'a> {
    /// Takes V', `(R, P)`.
    pub fn new(mode: &'a Mode, basis: Array2<f64>) -> Self {
        let (groups, (rank, size)) = (mode.norms.len(), basis.dim());
        let halves = mode.packed.after(basis.view());
        let halves = halves.into_shape_with_order((rank, groups, size)).expect("G blocks");
        let latent = product(all_rows(&halves), basis.t());
        let latent = latent.into_shape_with_order((rank, groups, rank)).expect("G blocks");
        let latent_norms = squared_norms(&latent);
        Self { mode, basis, halves, latent, latent_norms }
    }

    /// Λ of each group in the data's units, `(G, R, R)`, for the same basis with other signs.
    pub fn latent(&self, signed: &Array2<f64>) -> Array3<f64> {
        let signs: Vec<_> = self
            .basis
            .rows()
            .into_iter()
            .zip(signed.columns())
            .map(|(a, b)| a.dot(&b).signum())
            .collect();
        let (rank, groups, _) = self.latent.dim();
        Array3::from_shape_fn((groups, rank, rank), |(g, i, j)| {
            self.mode.scale * signs[i] * signs[j] * self.latent[(i.min(j), g, i.max(j))]
        })
    }

    /// ‖SV‖² of each group.
    pub fn half_norms(&self) -> Array1<f64> {
        squared_norms(&self.halves)
    }

    /// Moves to the solution of problem 4.3: the leading eigenvectors of M(V), the sum of
    /// w S V V' S.
    pub fn update(&mut self, weights: &Array1<f64>) -> Result<()> {
        let (rank, factor) =
            (self.basis.nrows(), weighted(std::mem::take(&mut self.halves), weights));
        let found = leading_of_gram_near(all_rows(&factor), self.basis.view())?;
        drop(factor);
        *self = Self::new(self.mode, fill(found.vectors, self.mode.stacked(), rank)?);
        Ok(())
    }
}

/// F of Lemma 1, as a share of its value at full rank.
pub(crate) fn objective(modes: &[Projected]) -> f64 {
    let groups = 0..modes[0].latent_norms.len();
    let kept = groups.clone().map(|g| modes.iter().map(|m| m.latent_norms[g]).product::<f64>());
    let whole = groups.map(|g| modes.iter().map(|m| m.mode.norms[g]).product::<f64>());
    (kept.sum::<f64>() / whole.sum::<f64>()).min(1.0)
}

fn all_rows(blocks: &Array3<f64>) -> ArrayView2<'_, f64> {
    rows(flat(blocks.view()), blocks.dim().2)
}

/// Each group's block of `(rows, G, columns)` times the root of its weight.
fn weighted(mut blocks: Array3<f64>, weights: &Array1<f64>) -> Array3<f64> {
    let (roots, (_, groups, width)) = (weights.sqrt().to_vec(), blocks.dim());
    let values = blocks.as_slice_mut().expect("standard layout");
    vectorised(
        #[inline(always)]
        || {
            for row in values.chunks_exact_mut(groups * width) {
                for (part, root) in row.chunks_exact_mut(width).zip(&roots) {
                    part.iter_mut().for_each(|x| *x *= root);
                }
            }
        },
    );
    blocks
}

/// The squared norm of each group's block of `(rows, G, columns)`.
fn squared_norms(blocks: &Array3<f64>) -> Array1<f64> {
    let (_, groups, width) = blocks.dim();
    let mut squares = vec![0.0; groups * width];
    vectorised(
        #[inline(always)]
        || {
            for row in flat(blocks.view()).chunks_exact(groups * width) {
                squares.iter_mut().zip(row).for_each(|(sum, x)| *sum += x * x);
            }
        },
    );
    rows(&squares, width).sum_axis(Axis(1))
}
