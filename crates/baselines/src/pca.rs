//! Principal component analysis of flattened samples, on the smaller side of the data.

use mcca_core::checks::check_variance;
use mcca_core::pass::Samples;
use mcca_core::{Centring, Control, Error, Groups, Means, Projection, Result, Size, Statistics};
use mcca_linalg::{Eigen, ScatterMatrix, canonical, complete};

use crate::centred::{Centred, count_means};
use crate::directions;
use crate::fit::{Fit, check_one_mode};

/// The settings of principal component analysis. Samples are flattened to P values.
///
/// One fit serves every lower rank too: see [`Projection::truncate`].
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Pca {
    size: Size,
    centring: Centring,
    control: Control,
}

impl Pca {
    /// Takes the rank R, from 1 to P.
    pub fn new(rank: usize) -> Self {
        Self::of_size(Size::Ranks(vec![rank]))
    }

    #[doc(hidden)]
    pub fn of_size(size: Size) -> Self {
        Self { size, centring: Centring::Global, control: Control::default() }
    }

    /// Keeps the fewest directions that hold `share` (above 0, at most 1) of the variance about the
    /// mean in use.
    pub fn for_variance(share: f64) -> Self {
        Self::of_size(Size::Share(share))
    }

    /// Sets the centring. The default is [`Centring::Global`].
    pub fn centring(self, centring: Centring) -> Self {
        Self { centring, ..self }
    }

    mcca_core::setters!();

    /// Checks the settings and the [limits](mcca_core::limits) before any data is read, for groups
    /// of `counts` samples of shape `(P_1, ..., P_M)`.
    pub fn check(&self, shape: &[usize], counts: &[usize]) -> Result<()> {
        let width = self.control.memory().check_shape(shape)?;
        self.size.check(&[width])?;
        let side = counts.iter().sum::<usize>().min(width) as f64;
        let rank = if let Size::Ranks(ranks) = &self.size { ranks[0] } else { 1 };
        let rows = 2.0 * side + 4.0 * rank as f64 + count_means(self.centring, counts) as f64;
        self.control.memory().check("PCA", rows * width as f64 + 6.0 * side * side)
    }

    /// Fits the basis `(P, R)`.
    pub fn fit(&self, groups: &Groups) -> Result<Fit> {
        self.fit_samples(groups)
    }

    /// The same for any samples, in two passes, and a third if the variances asked for span more
    /// than eight digits. They are held only if they are fewer than P.
    pub fn fit_samples<S>(&self, samples: &S) -> std::result::Result<Fit, S::Error>
    where
        S: Samples<Error: From<Error>> + ?Sized,
    {
        let (data, scatter) = self.scatter(samples)?;
        let find = |rank| data.directions(&scatter, rank, &[scatter.size()], 0, &[]);
        self.fit_directions(&data.means, &scatter, find)
    }

    /// The same from the statistics of samples of one mode, which are all that it needs.
    pub fn fit_statistics(&self, statistics: &Statistics) -> Result<Fit> {
        check_one_mode(statistics)?;
        self.check(statistics.shape(), &[])?;
        let means = statistics.means()?.centred(self.centring);
        self.fit_scatter(
            &means,
            &ScatterMatrix::of_rows(statistics.pooled_factor(0, self.centring)?),
        )
    }

    fn scatter<'a, S>(
        &'a self,
        samples: &'a S,
    ) -> std::result::Result<(Centred<'a, S>, ScatterMatrix), S::Error>
    where
        S: Samples<Error: From<Error>> + ?Sized,
    {
        self.check(samples.shape(), &samples.counts())?;
        let data = Centred::new(samples, self.centring, &self.control)?;
        let scatter = data.scatters(&[data.means.pooled().len()], &[0], &[])?.remove(0);
        check_variance(scatter.trace())?;
        Ok((data, scatter))
    }

    fn fit_scatter(&self, means: &Means, scatter: &ScatterMatrix) -> Result<Fit> {
        self.fit_directions(means, scatter, |rank| directions::of_scatter(scatter, rank, means))
    }

    /// `find` gives at most so many leading pairs of the `scatter`.
    fn fit_directions<E: From<Error>>(
        &self,
        means: &Means,
        scatter: &ScatterMatrix,
        find: impl FnOnce(usize) -> std::result::Result<Eigen, E>,
    ) -> std::result::Result<Fit, E> {
        let rank = self.size.rank(0, scatter)?;
        let found = find(rank.min(means.freedom().max(1)))?;
        let padding = rank - found.values.len();
        let axes = if padding > 0 { complete(found.vectors.view(), rank) } else { found.vectors };
        let total = scatter.trace();
        let mut shares: Vec<_> =
            found.values.iter().map(|value| (value / total).min(1.0)).collect();
        shares.resize(rank, 0.0);
        Ok(Fit {
            projection: Projection::new(means.clone(), vec![canonical(axes.view())])?,
            iterations: 0,
            converged: true,
            component_variance: vec![shares],
            squares: vec![scatter.diagonal().to_vec()],
            padding: vec![padding],
        })
    }
}

/// The fewest directions that hold `share` (above 0, at most 1) of the pooled within-group
/// variance of the flattened samples: a rank for [`Cca`](crate::Cca), or for [`Pca`] under group
/// centring. [`Pca::for_variance`] measures the variance about the mean that it uses.
pub fn rank_for_variance(groups: &Groups, share: f64) -> Result<usize> {
    let pca = Pca::for_variance(share).centring(Centring::Group);
    pca.size.rank(0, &pca.scatter(groups)?.1)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{config, distance, random_groups};

    proptest! {
        #![proptest_config(config())]

        #[test]
        fn both_sides_and_the_statistics_agree(seed: u64, width in 5..80usize, rank in 1..5usize, global: bool) {
            let groups = random_groups(seed, &[width]);
            let pca = Pca::new(rank).centring(if global { Centring::Global } else { Centring::Group });
            let (data, scatter) = pca.scatter(&groups)?;
            let plain = pca.fit_scatter(&data.means, &ScatterMatrix::of_matrix(scatter.matrix().into_owned()))?;
            for fit in [pca.fit(&groups)?, pca.fit_statistics(&Statistics::from_groups(&groups)?)?] {
                prop_assert!(distance(&fit.projection.bases()[0], &plain.projection.bases()[0]) < 1e-9);
                prop_assert!(distance(&fit.projection.means().values(), &plain.projection.means().values()) < 1e-14);
            }
        }
    }
}
