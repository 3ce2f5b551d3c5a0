//! Principal component analysis of flattened samples, on the smaller side of the data.

use mcca_core::internal::{
    canonical, check_ranks, check_share, check_variance, complete, eigenvalues, fewest_directions,
    flat, gram, leading, leading_of_gram, squared_norm,
};
use mcca_core::limits::{check_memory, check_shape};
use mcca_core::{Centring, Groups, Projection, Result};
use ndarray::Array2;

use crate::Fit;
use crate::centred::{Centred, total};

/// The settings of principal component analysis. Samples are flattened to P values.
///
/// One fit serves every lower rank too: see [`Projection::truncate`].
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Pca {
    rank: usize,
    centring: Centring,
}

impl Pca {
    /// Takes the rank R, from 1 to P.
    pub fn new(rank: usize) -> Self {
        Self { rank, centring: Centring::Global }
    }

    /// Sets the centring. The default is [`Centring::Global`].
    pub fn centring(self, centring: Centring) -> Self {
        Self { centring, ..self }
    }

    /// Checks the settings and the [limits](mcca_core::limits) before any data is read, for groups
    /// of `counts` samples of shape `(P_1, ..., P_M)`.
    pub fn check(&self, shape: &[usize], counts: &[usize]) -> Result<()> {
        let width = check_shape(shape)?;
        check_ranks(&[self.rank], &[width])?;
        let (n, p) = (counts.iter().sum::<usize>() as f64, width as f64);
        let copy = if n < p { n * p } else { 0.0 };
        check_memory("PCA", n * p + copy + 6.0 * n.min(p).powi(2) + 4.0 * p * self.rank as f64)
    }

    /// Fits the basis `(P, R)`.
    pub fn fit(&self, groups: &Groups) -> Result<Fit> {
        self.check(groups.shape(), &groups.counts())?;
        let data = Centred::new(groups, self.centring)?;
        let mut axes = match data.samples() < data.width {
            true => axes_from_samples(&data, self.rank)?,
            false => axes_from_scatter(&data, self.rank)?,
        };
        if axes.nrows() < self.rank {
            axes = complete(axes.view(), self.rank);
        }
        let projection = Projection::new(data.means, vec![canonical(axes.view())])?;
        Ok(Fit { projection, iterations: 0, converged: true })
    }
}

/// The fewest directions that hold `share` (above 0, at most 1) of the pooled within-group
/// variance of the flattened samples: a rank for [`Pca`] or [`Cca`](crate::Cca).
pub fn rank_for_variance(groups: &Groups, share: f64) -> Result<usize> {
    check_share(share)?;
    Pca::new(1).check(groups.shape(), &groups.counts())?;
    let data = Centred::new(groups, Centring::Group)?;
    let matrix = match data.samples() < data.width {
        true => gram(data.matrix().t()),
        false => data.scatter(&[data.width], 0, &[]),
    };
    total(&matrix)?;
    Ok(fewest_directions(&eigenvalues(matrix.view())?, share))
}

/// At most `rank` principal axes, as rows, through the N x N Gram matrix.
fn axes_from_samples(data: &Centred, rank: usize) -> Result<Array2<f64>> {
    let samples = data.matrix();
    check_variance(squared_norm(flat(samples.view())))?;
    Ok(leading_of_gram(samples.view(), rank)?.vectors)
}

/// At most `rank` principal axes, as rows, through the P x P scatter.
fn axes_from_scatter(data: &Centred, rank: usize) -> Result<Array2<f64>> {
    let scatter = data.scatter(&[data.width], 0, &[]);
    total(&scatter)?;
    Ok(leading(scatter.view(), rank)?.vectors)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{config, distance, random_groups};

    proptest! {
        #![proptest_config(config())]

        #[test]
        fn both_sides_agree(seed: u64, rank in 1..5usize, global: bool) {
            let groups = random_groups(seed, &[4, 3]);
            let data = Centred::new(&groups, if global { Centring::Global } else { Centring::Group })?;
            let n_sided = canonical(axes_from_samples(&data, rank)?.view());
            let p_sided = canonical(axes_from_scatter(&data, rank)?.view());
            prop_assert!(distance(&n_sided, &p_sided) < 1e-9);
        }
    }
}
