//! The sweeps of MCCA on samples of one mode, which are those of CCA.

use mcca_linalg::canonical;
use ndarray::{Array1, Array2, ArrayView2, Axis};

use super::Statistics;
use crate::error::Result;
use crate::mode::{ProjectedMode, Weights, objective};

impl Statistics {
    /// CCA's basis `(P, R)`. It starts from the sum of the covariances, and is updated for as long as
    /// `goes_on` says, which is told each covariance error.
    #[doc(hidden)]
    pub fn common_basis(
        &self,
        rank: usize,
        goes_on: &mut dyn FnMut(f64) -> Result<bool>,
    ) -> Result<Array2<f64>> {
        let modes = self.modes(Weights::Paper)?;
        let start = modes[0].complete_basis(modes[0].leading_of_sum(rank)?, rank)?;
        let mut current = ProjectedMode::new(&modes[0], start);
        while goes_on(1.0 - objective(&modes, [&current.kept]))? {
            current.update(&Array1::ones(self.moments.len()))?;
        }
        Ok(canonical(current.basis.view()))
    }

    /// Each value's sum of squared deviations from its group's mean.
    #[doc(hidden)]
    pub fn squares_within_groups(&self) -> Result<Vec<f64>> {
        Ok(self.modes(Weights::Paper)?[0].squares())
    }

    /// Each group's sum of squares along each of the `directions`, which are rows, as an array `(G, R)`.
    #[doc(hidden)]
    pub fn squares_along(&self, directions: ArrayView2<f64>) -> Array2<f64> {
        let mut squares = Array2::zeros((self.moments.len(), directions.nrows()));
        for (mut row, moments) in squares.outer_iter_mut().zip(&self.moments) {
            row.assign(
                &(moments.scatters[0].times(directions, 1.0) * directions).sum_axis(Axis(1)),
            );
        }
        squares
    }

    /// The share of the variance of all samples that each group has along each direction of a `basis`
    /// `(P, R)`, as an array `(G, R)`.
    #[doc(hidden)]
    pub fn group_shares(&self, basis: &Array2<f64>) -> Result<Array2<f64>> {
        let modes = self.modes(Weights::Paper)?;
        let latent = ProjectedMode::new(&modes[0], basis.t().to_owned()).into_latent(basis);
        let total: f64 = self.moments.iter().map(|moments| moments.scatters[0].trace()).sum();
        let share = |(g, r): (usize, usize)| self.moments[g].fibres(0) / total * latent[(g, r, r)];
        Ok(Array2::from_shape_fn((self.moments.len(), basis.ncols()), share))
    }
}
