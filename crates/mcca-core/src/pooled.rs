//! The scatter of all samples together, about their group means or about the global mean.

use std::collections::HashMap;

use mcca_linalg::ScatterMatrix;
use ndarray::ArrayD;
use serde::{Deserialize, Serialize};

use crate::checks::check_variance;
use crate::control::Control;
use crate::error::{Error, Result};
use crate::means::{Centring, Means};
use crate::moments::{RunningMean, add_samples, empty_sums, finish_sums, least_squares};
use crate::pass::{self, Batch, Samples};

/// The result of a batch is reckoned to hold the means of up to this many groups.
const GROUPS_PER_BATCH: usize = 8;

/// The name under which the one mean of global centring is kept.
const GLOBAL: &str = "";

/// The means in use, and each mode's scatter of all samples about them. It is all that PCA, MPCA's
/// start, the choice of ranks, a rotation and the filling of gaps need to know of the data.
#[derive(Debug, Clone)]
pub struct PooledScatter {
    /// The group means, or the global mean.
    pub means: Means,
    /// One matrix for each mode, or a single one for flattened samples. Their trace is above zero.
    pub scatters: Vec<ScatterMatrix>,
}

impl PooledScatter {
    /// Reads `samples` in one pass, as if they had the modes of `shape`.
    pub fn from_samples<S: Samples<Error: From<Error>> + ?Sized>(
        samples: &S,
        shape: &[usize],
        centring: Centring,
        control: &Control,
    ) -> std::result::Result<Self, S::Error> {
        let sums = PooledSums::from_samples(samples, shape, centring, control)?;
        Ok(sums.finish(samples.names(), &samples.counts(), samples.shape())?)
    }
}

/// A [`PooledScatter`] of some of the samples, to which that of the others can be added.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct PooledSums {
    centring: Centring,
    /// Each mean in use, by the name of its group.
    means: HashMap<String, RunningMean>,
    scatters: Vec<ScatterMatrix>,
}

impl PooledSums {
    /// Reads `samples` in one pass, as if they had the modes of `shape`. Without modes, it takes only the means.
    pub fn from_samples<S: Samples<Error: From<Error>> + ?Sized>(
        samples: &S,
        shape: &[usize],
        centring: Centring,
        control: &Control,
    ) -> std::result::Result<Self, S::Error> {
        let counts = samples.counts();
        let total: usize = counts.iter().sum();
        let width: usize = samples.shape().iter().product();
        let means = if centring == Centring::Group { counts.len() } else { 1 };
        control.memory().check("the means", 2.0 * means as f64 * width as f64)?;
        control.memory().check("the pooled scatter", 2.0 * scatter_values(shape, total))?;

        // A mode that is longer than its number of fibres keeps those in place of a matrix. They grow
        // with the batch, and so are no reason for a larger one.
        let squares = shape.iter().map(|size| size.saturating_pow(2));
        let matrices: usize = squares.filter(|&square| square <= total.saturating_mul(width)).sum();
        let result = matrices + width * means.min(GROUPS_PER_BATCH);
        let scatters = shape.iter().copied().map(ScatterMatrix::zero).collect();
        let mut all = Self { centring, means: HashMap::new(), scatters };
        let sum_batch =
            |batch: &Batch| Self::of_batch(batch, samples.names(), shape, centring, total);
        pass::run(samples, control, result, sum_batch, |more| {
            all.merge(more);
            Ok(())
        })?;
        Ok(all)
    }

    fn of_batch(
        batch: &Batch,
        names: &[String],
        shape: &[usize],
        centring: Centring,
        total: usize,
    ) -> Result<Self> {
        let mut sums = empty_sums(shape);
        let mut means = HashMap::new();
        let groups = batch.by_group();
        let groups_to_a_mean = if centring == Centring::Group { 1 } else { groups.len() };
        for groups in groups.chunks(groups_to_a_mean) {
            let name = match centring {
                Centring::Group => &names[batch.groups()[groups[0][0]]],
                Centring::Global => GLOBAL,
            };
            means.insert(name.into(), RunningMean::of(batch, groups, shape, total, &mut sums)?);
        }
        let scatters = finish_sums(sums)?;
        let least = scatters.first().map_or(0.0, least_squares);
        means.values_mut().for_each(|mean: &mut RunningMean| mean.normalise(least));
        Ok(Self { centring, means, scatters })
    }

    /// Adds the sums of further samples, which have the same shape and centring.
    pub fn merge(&mut self, other: Self) {
        let shape: Vec<_> = self.scatters.iter().map(ScatterMatrix::size).collect();
        for (scatter, more) in self.scatters.iter_mut().zip(other.scatters) {
            scatter.merge(more);
        }
        // The order of the terms fixes the rounding, so it must not be that of a hash map.
        let mut more_means: Vec<_> = other.means.into_iter().collect();
        more_means.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        let mut between_means = Vec::new();
        for (name, more) in more_means {
            if let Some(mean) = self.means.get_mut(&name) {
                between_means.extend(mean.merge(more));
                mean.normalise(0.0);
            } else {
                self.means.insert(name, more);
            }
        }
        add_samples(&mut self.scatters, &between_means, &shape);
    }

    /// The pooled scatter of groups of these `names` and `counts`, whose samples have this `shape`.
    /// Fails if the samples do not vary.
    pub fn finish(
        mut self,
        names: &[String],
        counts: &[usize],
        shape: &[usize],
    ) -> Result<PooledScatter> {
        self.scatters.first().map(|scatter| check_variance(scatter.trace())).transpose()?;
        self.scatters.iter_mut().for_each(ScatterMatrix::shrink);
        let global = [GLOBAL.to_owned()];
        let keys = if self.centring == Centring::Group { names } else { &global };
        let mut values = Vec::with_capacity(keys.len() * shape.iter().product::<usize>());
        let mut sizes = Vec::new();
        for key in keys {
            let mean = self.means.remove(key).ok_or_else(|| Error::EmptyGroup(key.clone()))?;
            sizes.push(mean.count);
            values.extend(mean.values);
        }
        let values = ArrayD::from_shape_vec([&[keys.len()], shape].concat(), values);
        let mut means =
            Means::new(keys.into(), sizes, values.expect("one mean a key"), self.centring)?;
        if self.centring == Centring::Global {
            means = means.shared_by(names.into(), counts.into())?;
        }
        Ok(PooledScatter { means, scatters: self.scatters })
    }

    /// The bytes that the sums hold.
    pub fn bytes(&self) -> usize {
        let scatters = self.scatters.iter().map(ScatterMatrix::values);
        let means = self.means.values().map(|mean| mean.values.len() + mean.remainder.len());
        8 * scatters.chain(means).sum::<usize>()
    }

    /// About the bytes that the sums will hold, for these numbers of `samples` and `means` of this `shape`.
    pub fn bytes_for(shape: &[usize], samples: usize, means: usize) -> f64 {
        let width: usize = shape.iter().product();
        8.0 * (scatter_values(shape, samples) + 2.0 * means as f64 * width as f64)
    }
}

/// The numbers in the mode scatters of this number of `samples`: a matrix, or the fibres if they are fewer.
fn scatter_values(shape: &[usize], samples: usize) -> f64 {
    let values = samples as f64 * shape.iter().product::<usize>() as f64;
    shape.iter().map(|&size| (size as f64).powi(2).min(values)).sum()
}
