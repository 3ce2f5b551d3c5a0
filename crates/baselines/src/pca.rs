//! Principal component analysis of flattened samples, on the smaller side of the data.

use mcca_core::checks::check_variance;
use mcca_core::internal::{PooledScatter, Size};
use mcca_core::pass::Samples;
use mcca_core::{Centring, Control, Error, Groups, Means, Projection, Result, Statistics};
use mcca_linalg::{
    Eigen, add_gram_times, are_few, canonical, complete, flat, is_well_conditioned,
    leading_by_products, memory_of_products, rows, transposed,
};

use crate::directions::{CentredSamples, leading_pairs};
use crate::fit::{Fit, check_one_mode, count_means};

/// A pass reads and centres the samples again, so passes need a tall table this many times wider to pay.
const READING_HANDICAP: usize = 2;

/// The same for bytes, whose scatter is four times as quick to sum.
const BYTES_HANDICAP: usize = 4 * READING_HANDICAP;

/// More values than these, which take 2 GiB as floats, may have to be decoded or fetched from the disk again
/// in every pass.
const MOST_VALUES_REREAD: usize = 1 << 28;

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

    /// Fits the basis to any samples in one pass, and a second if the variances asked for span more
    /// than eight digits. The samples are held only if they are fewer than P. For few
    /// components of a table with thousands of rows and columns, some twenty passes take the place of both.
    pub fn fit_samples<S>(&self, samples: &S) -> std::result::Result<Fit, S::Error>
    where
        S: Samples<Error: From<Error>> + ?Sized,
    {
        match self.fit_by_passes(samples)? {
            Some(fit) => Ok(fit),
            None => self.fit_pooled(&self.pooled_scatter(samples)?, Some(samples)),
        }
    }

    /// The rank, if passes over samples of this `shape` and these `counts` find so few components sooner than their
    /// scatter would, and keep to the memory limit. `is_narrow` says that the values are bytes.
    #[doc(hidden)]
    pub fn rank_by_passes(
        &self,
        shape: &[usize],
        counts: &[usize],
        is_narrow: bool,
    ) -> Option<usize> {
        let width = self.control.memory().check_shape(shape).ok()?;
        self.size.check(&[width]).ok()?;
        let count: usize = counts.iter().sum();
        let handicap = match (count < width, is_narrow) {
            // The other way would copy all samples, and then take the same products.
            (true, _) => 1,
            (false, false) => READING_HANDICAP,
            (false, true) => BYTES_HANDICAP,
        };
        let order = count.min(width);
        let Size::Ranks(ranks) = &self.size else { return None };
        let is_cached = count.saturating_mul(width) <= MOST_VALUES_REREAD;
        let beside = (4 * ranks[0] + count_means(self.centring, counts)) as f64 * width as f64;
        let fits =
            self.control.memory().check("PCA", beside + memory_of_products(width, order)).is_ok();
        (is_cached && fits && are_few(ranks[0], order / handicap)).then_some(ranks[0])
    }

    /// Fits few components of a large table, with a pass for each product with its scatter. Returns `None`
    /// if forming the scatter is quicker, or if the components need it to be certain.
    #[doc(hidden)]
    pub fn fit_by_passes<S>(&self, samples: &S) -> std::result::Result<Option<Fit>, S::Error>
    where
        S: Samples<Error: From<Error>> + ?Sized,
    {
        let Some(rank) =
            self.rank_by_passes(samples.shape(), &samples.counts(), samples.is_narrow())
        else {
            return Ok(None);
        };
        let width: usize = samples.shape().iter().product();
        let order = width.min(samples.counts().iter().sum());
        let means = &PooledScatter::from_samples(samples, &[], self.centring, &self.control)?.means;
        let data = CentredSamples { samples, means, shape: &[width], control: &self.control };
        let squares = data.sum(width, &|sum, centred| {
            for sample in centred.chunks_exact(width) {
                sum.iter_mut().zip(sample).for_each(|(sum, x)| *sum += x * x);
            }
        })?;
        let total = check_variance(squares.iter().sum())?;

        let mut failure = Ok(());
        let found = leading_by_products(width, order, rank, &mut |block| {
            let columns = transposed(block);
            let product = data.sum(columns.len(), &|sum, centred| {
                add_gram_times(sum, centred, flat(columns.view()), block.nrows(), total.recip());
            });
            let product = product.map_err(|error| failure = Err(error)).ok()?;
            Some(transposed(rows(&product, block.nrows())))
        });
        failure?;
        let certain = found.filter(|found| is_well_conditioned(found, rank));
        Ok(certain.map(|found| finish(means, found.scaled(total), rank, squares)).transpose()?)
    }

    /// Fits the basis to the statistics of samples of one mode, which are all that PCA needs.
    pub fn fit_statistics(&self, statistics: &Statistics) -> Result<Fit> {
        check_one_mode(statistics)?;
        self.check(statistics.shape(), &[])?;
        self.fit_pooled(&statistics.pooled_scatter(self.centring)?, None::<&Groups>)
    }

    fn pooled_scatter<S>(&self, samples: &S) -> std::result::Result<PooledScatter, S::Error>
    where
        S: Samples<Error: From<Error>> + ?Sized,
    {
        self.check(samples.shape(), &samples.counts())?;
        let flattened = [samples.shape().iter().product()];
        PooledScatter::from_samples(samples, &flattened, self.centring, &self.control)
    }

    /// Fits the basis to the pooled scatter of flattened samples. If the `samples` are at hand, they
    /// may be read once more to resolve very small variances.
    #[doc(hidden)]
    pub fn fit_pooled<S>(
        &self,
        pooled: &PooledScatter,
        samples: Option<&S>,
    ) -> std::result::Result<Fit, S::Error>
    where
        S: Samples<Error: From<Error>> + ?Sized,
    {
        let means = &pooled.means;
        let scatter = &pooled.scatters[0];
        let rank = self.size.rank(0, scatter)?;
        let possible = rank.min(means.freedom().max(1));
        let found = match samples {
            Some(samples) => {
                let data = CentredSamples {
                    samples,
                    means,
                    shape: &[scatter.size()],
                    control: &self.control,
                };
                data.leading_pairs(scatter, possible, 0, &[])?
            }
            None => leading_pairs(scatter, possible, means)?,
        };
        Ok(finish(means, found, rank, scatter.diagonal().to_vec())?)
    }
}

/// The fit of `rank` directions that begin with those `found`. `squares` is the scatter's diagonal.
fn finish(means: &Means, found: Eigen, rank: usize, squares: Vec<f64>) -> Result<Fit> {
    let padding = rank - found.values.len();
    let axes = if padding > 0 { complete(found.vectors.view(), rank) } else { found.vectors };
    let total: f64 = squares.iter().sum();
    let mut shares: Vec<_> = found.values.iter().map(|value| (value / total).min(1.0)).collect();
    shares.resize(rank, 0.0);
    Ok(Fit {
        projection: Projection::new(means.clone(), vec![canonical(axes.view())])?,
        iterations: 0,
        converged: true,
        component_variance: vec![shares],
        squares: vec![squares],
        padding: vec![padding],
    })
}

/// The fewest directions that hold `share` (above 0, at most 1) of the pooled within-group
/// variance of the flattened samples: a rank for [`Cca`](crate::Cca), or for [`Pca`] under group
/// centring. [`Pca::for_variance`] measures the variance about the mean that it uses.
pub fn rank_for_variance(groups: &Groups, share: f64) -> Result<usize> {
    let pca = Pca::for_variance(share).centring(Centring::Group);
    pca.size.rank(0, &pca.pooled_scatter(groups)?.scatters[0])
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
            let mut pooled = pca.pooled_scatter(&groups)?;
            let dense = pooled.scatters[0].matrix().into_owned();
            pooled.scatters = vec![mcca_linalg::ScatterMatrix::of_matrix(dense)];
            let plain = pca.fit_pooled(&pooled, None::<&Groups>)?;
            for fit in [pca.fit(&groups)?, pca.fit_statistics(&Statistics::from_groups(&groups)?)?] {
                prop_assert!(distance(&fit.projection.bases()[0], &plain.projection.bases()[0]) < 1e-9);
                prop_assert!(distance(&fit.projection.means().values(), &plain.projection.means().values()) < 1e-14);
            }
        }
    }
}
