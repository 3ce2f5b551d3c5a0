//! All that MCCA needs to know of the data: each group's size, mean and mode covariances.

use std::collections::HashMap;
use std::sync::OnceLock;

use ndarray::{Array2, Array3, ArrayD, ArrayRef, Axis, Dimension};
use rayon::prelude::*;

use crate::error::{
    Error, Result, check_finite, check_samples, check_variance, consistent, setting,
};
use crate::limits::check_covariances;
use crate::linalg::eigenvalues;
use crate::mode::{Mode, Projected, objective};
use crate::moments::Moments;
use crate::projection::check_bases;
use crate::tensor::flat;
use crate::{Centring, Groups, Means};

/// Each group's size, mean and mode covariances (equation 3.2).
///
/// Their size does not depend on the number of samples. Compute them once and fit them at any
/// rank with [`Mcca::fit_statistics`](crate::Mcca::fit_statistics).
///
/// ```
/// use mcca_core::{Mcca, Statistics, ndarray::Array3};
///
/// let mut statistics = Statistics::new([8, 6])?;
/// for step in 0..10 {
///     let batch = Array3::from_shape_fn((5, 8, 6), |(n, i, j)| ((step + n * i + j) as f64).cos());
///     statistics.update(if step < 4 { "early" } else { "late" }, &batch)?;
/// }
/// let fit = Mcca::new([3, 2]).fit_statistics(&statistics)?;
/// assert_eq!(fit.projection.means().counts(), [20, 30]);
/// # Ok::<(), mcca_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Statistics {
    shape: Vec<usize>,
    names: Vec<String>,
    places: HashMap<String, usize>,
    moments: Vec<Moments>,
    /// What every fit derives from the moments. Cleared when they change.
    derived: OnceLock<Result<(Means, Vec<Mode>)>>,
}

impl Statistics {
    /// Statistics of no samples yet, for samples of shape `(P_1, ..., P_M)`.
    pub fn new(shape: impl Into<Vec<usize>>) -> Result<Self> {
        let shape = shape.into();
        check_covariances(&shape, 1)?;
        let (names, places, moments, derived) = Default::default();
        Ok(Self { shape, names, places, moments, derived })
    }

    /// The statistics of data in memory.
    pub fn from_groups(groups: &Groups) -> Result<Self> {
        check_covariances(groups.shape(), groups.names().len())?;
        let mut statistics = Self::new(groups.shape())?;
        let groups: Vec<_> = groups.iter().collect();
        let measure = |(name, samples): &(&str, ndarray::ArrayViewD<f64>)| {
            statistics.measure(name, flat(samples.view()))
        };
        let moments: Vec<_> = groups.par_iter().map(measure).collect();
        for ((name, _), moments) in groups.iter().zip(moments) {
            statistics.add(name, moments?);
        }
        Ok(statistics)
    }

    /// Rebuilds statistics from their [`means`](Self::means) and [`covariances`](Self::covariances).
    pub fn from_parts(means: &Means, covariances: &[Array3<f64>]) -> Result<Self> {
        let (shape, groups) = (means.shape(), means.names().len());
        check_covariances(shape, groups)?;
        consistent(means.centring() == Centring::Group, "statistics need each group's own mean")?;
        consistent(
            covariances.iter().map(Array3::dim).eq(shape.iter().map(|&size| (groups, size, size))),
            "the covariances of each mode must have the shape (groups, size, size)",
        )?;
        let mut statistics = Self::new(shape)?;
        for (g, name) in means.names().iter().enumerate() {
            let mut moments = Moments {
                count: means.counts()[g],
                mean: flat(means.of(name)).to_vec(),
                scatters: covariances.iter().map(|c| c.index_axis(Axis(0), g).to_owned()).collect(),
            };
            for k in 0..shape.len() {
                let fibres = moments.fibres(k);
                moments.scatters[k] *= fibres;
                consistent(could_be_scatter(&moments.scatters[k]), "a matrix is not a covariance")?;
            }
            statistics.add(name, moments);
        }
        Ok(statistics)
    }

    /// Adds a batch `(n, P_1, ..., P_M)` to `group`, which may be new. An error changes nothing.
    pub fn update<D: Dimension>(&mut self, group: &str, batch: &ArrayRef<f64, D>) -> Result<()> {
        check_samples(group, batch.shape(), &self.shape)?;
        if !self.places.contains_key(group) {
            check_covariances(&self.shape, self.names.len() + 1)?;
        }
        if !batch.is_empty() {
            self.add(group, self.measure(group, flat(batch.as_standard_layout().view()))?);
        }
        Ok(())
    }

    /// Adds the statistics of other samples. Groups of one name become one group, and new names
    /// go last. An error changes nothing.
    pub fn merge(&mut self, other: &Self) -> Result<()> {
        if let Some(name) = other.names.first() {
            check_samples(name, &[&[0], other.shape()].concat(), &self.shape)?;
        }
        let new = other.names.iter().filter(|&name| !self.places.contains_key(name)).count();
        check_covariances(&self.shape, self.names.len() + new)?;
        for (name, moments) in other.names.iter().zip(&other.moments) {
            self.add(name, moments.clone());
        }
        Ok(())
    }

    /// Puts the groups in the order of `key`. Order breaks ties in the QP start, and assigns the
    /// weights of the random one.
    pub fn sort_by_key<K: Ord>(&mut self, key: impl Fn(&str) -> K) {
        let mut groups: Vec<_> = self.names.drain(..).zip(self.moments.drain(..)).collect();
        groups.sort_by_key(|(name, _)| key(name));
        self.places.clear();
        groups.into_iter().for_each(|(name, moments)| self.add(&name, moments));
    }

    /// The shape of one sample, `(P_1, ..., P_M)`.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The groups' names, sizes and means. Fails if there are no samples.
    pub fn means(&self) -> Result<Means> {
        if self.names.is_empty() {
            return Err(Error::NoSamples);
        }
        let values = self.moments.iter().map(|m| &m.mean[..]).collect::<Vec<_>>().concat();
        let shape = [&[self.names.len()], self.shape()].concat();
        let values = ArrayD::from_shape_vec(shape, values).expect("one mean a group");
        let counts = self.moments.iter().map(|m| m.count).collect();
        Means::new(self.names.clone(), counts, values, Centring::Group)
    }

    /// For each mode k, every group's covariance S(g,k) of equation 3.2, `(G, P_k, P_k)`.
    pub fn covariances(&self) -> Result<Vec<Array3<f64>>> {
        (0..self.shape.len()).map(|k| self.mode_covariances(k)).collect()
    }

    /// For each mode, the fewest directions that hold `share` (above 0, at most 1) of the pooled
    /// within-group variance.
    pub fn ranks_for_variance(&self, share: f64) -> Result<Vec<usize>> {
        check_share(share)?;
        let rank = |(k, &size): (usize, &usize)| {
            let zero = Array2::zeros((size, size));
            let pooled = self.moments.iter().fold(zero, |sum, m| sum + &m.scatters[k]);
            let total = check_variance(pooled.diag().sum())?;
            Ok(fewest_directions(&eigenvalues((pooled / total).view())?, share))
        };
        self.shape.iter().enumerate().map(rank).collect()
    }

    /// The covariance error of any orthonormal bases `(P_k, R_k)`: the share of the groups'
    /// squared Kronecker covariances that they miss, from 0 to 1. This is what MCCA minimises.
    pub fn covariance_error(&self, bases: &[Array2<f64>]) -> Result<f64> {
        check_bases(bases, &self.shape)?;
        let project = |(mode, basis): (_, &Array2<f64>)| Projected::new(mode, basis.t().to_owned());
        let modes: Vec<_> = self.derived()?.1.iter().zip(bases).map(project).collect();
        Ok(1.0 - objective(&modes))
    }

    pub(crate) fn derived(&self) -> Result<&(Means, Vec<Mode>)> {
        let derive = || {
            let means = self.means()?;
            let modes = (0..self.shape.len()).map(|k| Mode::new(self.mode_covariances(k)?));
            Ok((means, modes.collect::<Result<_>>()?))
        };
        self.derived.get_or_init(derive).as_ref().map_err(Clone::clone)
    }

    fn mode_covariances(&self, k: usize) -> Result<Array3<f64>> {
        let mut stack = Array3::zeros((self.names.len(), self.shape[k], self.shape[k]));
        for (mut out, moments) in stack.outer_iter_mut().zip(&self.moments) {
            out.assign(&moments.covariance(k));
        }
        stack.iter().all(|x: &f64| x.is_finite()).then_some(stack).ok_or(Error::Overflow)
    }

    fn measure(&self, group: &str, samples: &[f64]) -> Result<Moments> {
        let moments = Moments::of(samples, &self.shape);
        let seen = self.places.get(group).map_or(0, |&g| self.moments[g].count);
        let derived = moments.mean.iter().chain(moments.scatters[0].diag());
        check_finite(derived, group, samples, moments.mean.len(), seen)?;
        Ok(moments)
    }

    fn add(&mut self, group: &str, moments: Moments) {
        self.derived.take();
        if let Some(&g) = self.places.get(group) {
            return self.moments[g].merge(&moments, &self.shape);
        }
        self.places.insert(group.into(), self.names.len());
        self.names.push(group.into());
        self.moments.push(moments);
    }
}

/// Finite and symmetric, with no correlation beyond one.
fn could_be_scatter(matrix: &Array2<f64>) -> bool {
    matrix.indexed_iter().all(|((i, j), &x)| {
        let bound = matrix[(i, i)].sqrt() * matrix[(j, j)].sqrt() + 1e-150;
        x.is_finite() && x.abs() <= 1.001 * bound && (x - matrix[(j, i)]).abs() <= 1e-9 * bound
    })
}

/// Checks a share of the variance.
pub fn check_share(share: f64) -> Result<()> {
    setting(share > 0.0 && share <= 1.0, "the share of variance", "above 0 and at most 1")
}

/// How many of the falling `variances` it takes to hold `share` of their sum, within rounding.
pub fn fewest_directions(variances: &[f64], share: f64) -> usize {
    let mut missing = (share - 1e-12) * variances.iter().sum::<f64>();
    let last = variances.iter().position(|variance| {
        missing -= variance;
        missing <= 0.0
    });
    last.map_or(variances.len(), |last| last + 1)
}
