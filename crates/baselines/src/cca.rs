//! Common component analysis (Wang, Banerjee and Boley, 2011) of flattened samples.
//!
//! No covariance is stored. Each group has a factor Z with S = Z'Z, so that with Y = Z V the
//! matrix of a sweep, the sum of S V V' S, is the sum of Z' Y Y' Z.

use std::ops::Range;

use mcca_core::internal::{
    Stopping, canonical, check_ranks, check_variance, complete, fill, flat, gram, leading,
    leading_of_gram, product, product_into, squared_norm, triangular_factor,
};
use mcca_core::limits::{check_memory, check_shape};
use mcca_core::{Centring, Groups, Means, Projection, Result};
use ndarray::{Array2, ArrayView2, Axis, concatenate, s};
use rayon::prelude::*;

use crate::Fit;
use crate::centred::Centred;

/// The settings of common component analysis, which finds the one basis that best describes every
/// group's covariance. Samples are flattened to P values and centred on their group's mean.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Cca {
    rank: usize,
    stopping: Stopping,
}

/// What CCA derives from the data whatever the rank. Compute it once for a sweep over ranks.
#[derive(Debug, Clone)]
pub struct CcaStatistics {
    means: Means,
    /// The leading eigenvectors of the sum of the covariances, `(d, P)`. They span the centred
    /// samples, and d is at most the smaller of N and P.
    axes: Array2<f64>,
    /// Every group's Z on those axes, one above the other, with d columns.
    factors: Array2<f64>,
    /// The rows in `factors` of each group that has any.
    rows: Vec<Range<usize>>,
    /// The sum of ‖S‖².
    norm: f64,
}

impl Cca {
    /// The default [`tolerance`](Self::tolerance).
    pub const TOLERANCE: f64 = 1e-6;

    /// Takes the rank R, from 1 to P.
    pub fn new(rank: usize) -> Self {
        Self { rank, stopping: Stopping::new(Self::TOLERANCE) }
    }

    /// Stops at the first sweep, from the second on, that changes the covariance error by less
    /// than this share.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.stopping.tolerance = tolerance;
        self
    }

    /// Sets the most sweeps. The default is 1,000.
    pub fn max_iterations(mut self, max_iterations: usize) -> Self {
        self.stopping.max_iterations = max_iterations;
        self
    }

    /// Checks the settings and the [limits](mcca_core::limits) before any data is read, for groups
    /// of `counts` samples of shape `(P_1, ..., P_M)`.
    pub fn check(&self, shape: &[usize], counts: &[usize]) -> Result<()> {
        let width = check_shape(shape)?;
        check_ranks(&[self.rank], &[width])?;
        self.stopping.check()?;
        let (n, p) = (counts.iter().sum::<usize>() as f64, width as f64);
        let rows = counts.iter().map(|&count| count.min(width)).sum::<usize>() as f64;
        check_memory("CCA", (n + 4.0 * rows + 4.0 * self.rank as f64) * p + 6.0 * n.min(p).powi(2))
    }

    /// Fits the basis `(P, R)`.
    pub fn fit(&self, groups: &Groups) -> Result<Fit> {
        self.check(groups.shape(), &groups.counts())?;
        self.fit_statistics(&CcaStatistics::from_groups(groups)?)
    }

    /// Fits the basis `(P, R)` to what was derived from the data before.
    pub fn fit_statistics(&self, data: &CcaStatistics) -> Result<Fit> {
        self.check(data.means.shape(), data.means.counts())?;
        let size = data.axes.nrows();
        let rank = self.rank.min(size);

        let mut basis = Array2::from_shape_fn((rank, size), |(i, j)| f64::from(i == j));
        let mut scores = data.scores(&basis);
        let (mut errors, mut converged) = (vec![data.error(&scores)], false);
        while !converged && errors.len() <= self.stopping.max_iterations {
            let found = leading_of_gram(data.sweep_factor(&scores).view(), rank)?;
            basis = fill(found.vectors, data.factors.view(), rank)?;
            scores = data.scores(&basis);
            errors.push(data.error(&scores));
            // An exact fit leaves only rounding, whose relative change never settles.
            converged = self
                .stopping
                .converged(&errors, |before| before.max(1e-14 / self.stopping.tolerance));
        }

        let mut basis = product(basis.view(), data.axes.view());
        if rank < self.rank {
            basis = complete(basis.view(), self.rank);
        }
        let projection = Projection::new(data.means.clone(), vec![canonical(basis.view())])?;
        Ok(Fit { projection, iterations: errors.len() - 1, converged })
    }
}

impl CcaStatistics {
    /// Decomposes data in memory, on its smaller side.
    pub fn from_groups(groups: &Groups) -> Result<Self> {
        Cca::new(1).check(groups.shape(), &groups.counts())?;
        let data = Centred::new(groups, Centring::Group)?;
        Self::new(&data, |group| group.samples() > group.width)
    }

    /// A group's factor is its samples, or the root of its P x P scatter if `by_scatter` says so.
    fn new(data: &Centred, by_scatter: impl Fn(&Centred) -> bool + Sync) -> Result<Self> {
        let factor = |g| {
            let group = data.group(g);
            let factor = if by_scatter(&group) { scatter_root(&group)? } else { group.matrix() };
            Ok(factor / (group.samples() as f64).sqrt())
        };
        let blocks: Vec<_> =
            (0..data.means.names().len()).into_par_iter().map(factor).collect::<Result<_>>()?;
        let rows = ranges(blocks.iter().map(Array2::nrows).filter(|&rows| rows > 0));
        let views: Vec<_> = blocks.iter().map(|block| block.view()).collect();
        let mut factors = concatenate(Axis(0), &views).expect("equal widths");
        drop(blocks);
        factors /= check_variance(squared_norm(flat(factors.view())))?.sqrt();
        let axes = leading_of_gram(factors.view(), data.width)?.vectors;
        let factors = product(factors.view(), axes.t());
        let norm = rows.iter().map(|rows| gram_norm(factors.slice(s![rows.clone(), ..]))).sum();
        Ok(Self { means: data.means.clone(), axes, factors, rows, norm })
    }

    /// Y = Z V of every group, from V'.
    fn scores(&self, basis: &Array2<f64>) -> Array2<f64> {
        product(self.factors.view(), basis.t())
    }

    /// The covariance error: one less the share of ‖S‖² that V'SV = Y'Y keeps.
    fn error(&self, scores: &Array2<f64>) -> f64 {
        let kept = self.rows.iter().map(|rows| gram_norm(scores.slice(s![rows.clone(), ..])));
        1.0 - kept.sum::<f64>() / self.norm
    }

    /// A matrix B with B'B equal to the sweep's matrix, and as few rows as each group allows.
    fn sweep_factor(&self, scores: &Array2<f64>) -> Array2<f64> {
        let places = ranges(self.rows.iter().map(|rows| rows.len().min(scores.ncols())));
        let mut factor =
            Array2::zeros((places.last().map_or(0, |last| last.end), self.factors.ncols()));
        for (rows, place) in self.rows.iter().zip(places) {
            let (y, z) =
                (scores.slice(s![rows.clone(), ..]), self.factors.slice(s![rows.clone(), ..]));
            let out = factor.slice_mut(s![place, ..]);
            match y.nrows() < y.ncols() {
                true => product_into(out, triangular_factor(y.t()).view(), z),
                false => product_into(out, y.t(), z),
            }
        }
        factor
    }
}

/// A matrix Z of at most P rows whose Z'Z is the scatter of the samples.
fn scatter_root(group: &Centred) -> Result<Array2<f64>> {
    let scatter = group.scatter(&[group.width], 0, &[]);
    if !scatter.diag().sum().is_finite() {
        return Err(mcca_core::Error::Overflow);
    }
    let mut eigen = leading(scatter.view(), group.width)?;
    for (mut vector, value) in eigen.vectors.outer_iter_mut().zip(&eigen.values) {
        vector *= value.sqrt();
    }
    Ok(eigen.vectors)
}

/// ‖A'A‖², which equals ‖A A'‖², from the smaller of the two.
fn gram_norm(a: ArrayView2<f64>) -> f64 {
    squared_norm(flat(gram(if a.nrows() < a.ncols() { a.t() } else { a.view() }).view()))
}

/// Consecutive ranges of these lengths.
fn ranges(lengths: impl Iterator<Item = usize>) -> Vec<Range<usize>> {
    let next = |end: &mut usize, length| {
        *end += length;
        Some(*end - length..*end)
    };
    lengths.scan(0, next).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{config, distance, random_groups};

    proptest! {
        #![proptest_config(config())]

        #[test]
        fn both_sides_agree(seed: u64, rank in 1..5usize, width in 5..30usize) {
            let groups = random_groups(seed, &[width]);
            let data = Centred::new(&groups, Centring::Group)?;
            let n_sided = Cca::new(rank).fit_statistics(&CcaStatistics::new(&data, |_| false)?)?;
            let p_sided = Cca::new(rank).fit_statistics(&CcaStatistics::new(&data, |_| true)?)?;
            prop_assert_eq!(n_sided.iterations, p_sided.iterations);
            prop_assert!(distance(&n_sided.projection.bases()[0], &p_sided.projection.bases()[0]) < 1e-8);
        }
    }
}
