//! CCA's data in the span of the samples, and its sweep there.
//!
//! No covariance is stored. Each group has a factor Z with S = Z'Z. With Y = Z V and any T for
//! which T'T = Y Y', the matrix of a sweep, the sum of S V V' S, is B'B, where B stacks every T Z.

use std::ops::Range;

use mcca_core::checks::check_variance;
use mcca_core::limits::MemoryLimit;
use mcca_core::pass::Samples;
use mcca_core::{Control, Error, Groups, Means, Result, Statistics};
use mcca_linalg::precision::KERNEL_SPREAD;
use mcca_linalg::{
    Eigen, block_product, complete, fill, flat, gram, leading, leading_of_gram, product,
    squared_norm, triangular_factor,
};
use ndarray::{Array1, Array2, ArrayView2, Axis, concatenate, s};

use crate::fit::check_one_mode;

/// What CCA derives from the data whatever the rank. Compute it once for a sweep over ranks.
#[derive(Debug, Clone)]
pub struct CcaStatistics {
    pub(crate) means: Means,
    /// The principal axes: the leading eigenvectors of the sum of the covariances, `(d, P)`. They
    /// span the centred samples, and d is at most the smaller of N and P.
    axes: Array2<f64>,
    /// Every group's factor Z in the coordinates of `axes`, one above the other, with d columns.
    factors: Array2<f64>,
    /// The rows in `factors` of each group that has any.
    rows: Vec<Range<usize>>,
    /// The index of each group that has rows in `factors`.
    groups: Vec<usize>,
    /// The variance of all samples, in the units of the factors.
    variance: f64,
    /// Each value's sum of squared deviations, in the data's units.
    pub(crate) squares: Vec<f64>,
    /// The kernel matrix Z Z' of the stacked `factors`, if it is not much larger than they are.
    kernel: Option<Array2<f64>>,
    /// The sum of ‖S‖² over the groups, in the units of the factors.
    norm: f64,
}

/// A basis V during the sweeps.
pub(crate) struct Iterate {
    /// The scores Y = Z V of every group, one above the other.
    scores: Array2<f64>,
    basis: Basis,
}

/// The two forms in which a sweep leaves the basis V.
enum Basis {
    /// V' in the coordinates of the principal axes.
    Known(Array2<f64>),
    /// Each group's T, for which T'T = Y Y', and the eigenpairs of B B', where B stacks every T Z.
    /// V is formed from them only after the last sweep.
    Implied(Vec<Array2<f64>>, Eigen),
}

impl CcaStatistics {
    /// Computes the statistics of data in memory. It decomposes the Gram matrix of the samples or
    /// that of their values, whichever is smaller.
    pub fn from_groups(groups: &Groups) -> Result<Self> {
        Self::from_samples(groups, &Control::default())
    }

    /// Computes the statistics of any samples, in one pass. A group's samples are held in memory
    /// only if they are fewer than P.
    pub fn from_samples<S>(samples: &S, control: &Control) -> std::result::Result<Self, S::Error>
    where
        S: Samples<Error: From<Error>> + ?Sized,
    {
        let width = control.memory().check_shape(samples.shape())?;
        check_memory(control.memory(), width, &samples.counts(), 1)?;
        let statistics = Statistics::from_flattened(samples, control)?;
        Ok(Self::from_statistics(statistics, samples.shape())?)
    }

    /// Converts the `statistics` of samples that were flattened to one mode. `shape` is the shape
    /// of a sample before it was flattened.
    pub fn from_statistics(statistics: Statistics, shape: &[usize]) -> Result<Self> {
        check_one_mode(&statistics)?;
        let means = statistics.means()?.reshaped(shape)?;
        let blocks = statistics.factors(0);
        drop(statistics);
        let nonempty = || blocks.iter().zip(means.counts()).filter(|(block, _)| !block.is_empty());
        let rows = ranges(nonempty().map(|(block, _)| block.nrows()));
        let groups: Vec<_> = (0..blocks.len()).filter(|&g| !blocks[g].is_empty()).collect();
        let views: Vec<_> = blocks.iter().map(|block| block.view()).collect();
        let mut factors = concatenate(Axis(0), &views).expect("equal widths");
        let mut squares = vec![0.0; factors.ncols()];
        for (block, &count) in nonempty() {
            for row in block.rows() {
                for (sum, x) in squares.iter_mut().zip(row) {
                    *sum += count as f64 * x * x;
                }
            }
        }
        drop(blocks);

        let total = check_variance(squared_norm(flat(factors.view())))?;
        factors /= total.sqrt();
        let axes = leading_of_gram(factors.view(), factors.ncols())?.vectors;
        let factors = product(factors.view(), axes.t());
        let group = |rows: &Range<usize>| factors.slice(s![rows.clone(), ..]);
        let norm = rows.iter().map(|rows| gram_norm(group(rows))).sum();
        let variance_of =
            |(rows, &g): (_, &usize)| means.counts()[g] as f64 * squared_norm(flat(group(rows)));
        let variance: f64 = rows.iter().zip(&groups).map(variance_of).sum();
        let kernel = (4 * factors.nrows() <= 5 * factors.ncols()).then(|| gram(factors.t()));
        Ok(Self { means, axes, factors, rows, groups, variance, squares, kernel, norm })
    }

    /// The first basis: the leading principal axes, `rank` of them if the span has enough.
    pub(crate) fn start(&self, rank: usize) -> Iterate {
        let size = self.axes.nrows();
        self.iterate_at(Array2::from_shape_fn((rank.min(size), size), |(i, j)| f64::from(i == j)))
    }

    /// The iterate whose V', in the coordinates of the principal axes, is `basis`.
    fn iterate_at(&self, basis: Array2<f64>) -> Iterate {
        Iterate { scores: product(self.factors.view(), basis.t()), basis: Basis::Known(basis) }
    }

    /// The covariance error: one less the share of ‖S‖² that V'SV = Y'Y keeps.
    pub(crate) fn covariance_error(&self, current: &Iterate) -> f64 {
        let kept =
            self.rows.iter().map(|rows| gram_norm(current.scores.slice(s![rows.clone(), ..])));
        1.0 - kept.sum::<f64>() / self.norm
    }

    /// Each direction's share of the variance of all samples about their group's mean.
    pub(crate) fn shares(&self, current: &Iterate) -> Vec<f64> {
        let mut shares = Array1::<f64>::zeros(current.scores.ncols());
        for of_group in self.shares_by_group(current.scores.view()).rows() {
            shares += &of_group;
        }
        shares.iter().map(|share| share.min(1.0)).collect()
    }

    /// The share of the variance of all samples that each group has along each direction of a
    /// `basis` `(P, R)`, as an array `(G, R)`.
    #[doc(hidden)]
    pub fn group_shares(&self, basis: ArrayView2<f64>) -> Array2<f64> {
        let on_axes = product(self.axes.view(), basis);
        self.shares_by_group(product(self.factors.view(), on_axes.view()).view())
    }

    /// Each group's share of the variance in each column of `scores`, `(G, R)`.
    fn shares_by_group(&self, scores: ArrayView2<f64>) -> Array2<f64> {
        let counts = self.means.counts();
        let mut shares = Array2::zeros((counts.len(), scores.ncols()));
        for (rows, &g) in self.rows.iter().zip(&self.groups) {
            let squares = scores.slice(s![rows.clone(), ..]).pow2().sum_axis(Axis(0));
            shares.row_mut(g).scaled_add(counts[g] as f64 / self.variance, &squares);
        }
        shares
    }

    /// One sweep of CCA: the next basis holds the leading eigenvectors of the sum of S V V' S,
    /// which is B'B in the notation of this module.
    pub(crate) fn sweep(&self, current: &Iterate) -> Result<Iterate> {
        let rank = current.scores.ncols();
        let score_factor = |rows: &Range<usize>| {
            let y = current.scores.slice(s![rows.clone(), ..]);
            if y.nrows() < rank { triangular_factor(y.t()) } else { y.t().to_owned() }
        };
        let score_factors: Vec<_> = self.rows.iter().map(score_factor).collect();
        // B B' is T (Z Z') T', which is far cheaper than B and its Gram matrix.
        if let Some(kernel) = &self.kernel {
            let mixed_kernel = block_product(&score_factors, kernel.view());
            let eigen = leading(block_product(&score_factors, mixed_kernel.t()).view(), rank)?;
            if eigen.values.len() == rank && eigen.spread() < KERNEL_SPREAD {
                let scores = product(mixed_kernel.t(), eigen.whitened().t());
                return Ok(Iterate { scores, basis: Basis::Implied(score_factors, eigen) });
            }
        }
        let stacked = block_product(&score_factors, self.factors.view());
        let found = leading_of_gram(stacked.view(), rank)?;
        drop(stacked);
        let basis = fill(found.vectors, self.factors.view(), rank)?;
        Ok(self.iterate_at(basis))
    }

    /// V' in the samples' own coordinates, `(rank, P)`.
    pub(crate) fn basis(&self, current: Iterate, rank: usize) -> Array2<f64> {
        let on_axes = match current.basis {
            Basis::Known(basis) => basis,
            Basis::Implied(score_factors, eigen) => {
                eigen.across(block_product(&score_factors, self.factors.view()).view()).vectors
            }
        };
        let basis = product(on_axes.view(), self.axes.view());
        if basis.nrows() < rank { complete(basis.view(), rank) } else { basis }
    }
}

/// Checks that a few copies of the factors and of the basis fit, for samples of `width` values.
pub(crate) fn check_memory(
    memory: MemoryLimit,
    width: usize,
    counts: &[usize],
    rank: usize,
) -> Result<()> {
    let rows = counts.iter().map(|&count| count.min(width)).sum::<usize>();
    let side = rows.min(width) as f64;
    memory.check("CCA", 4.0 * (rows + rank) as f64 * width as f64 + 8.0 * side * side)
}

/// ‖A'A‖², which equals ‖A A'‖², from the smaller of the two.
fn gram_norm(a: ArrayView2<f64>) -> f64 {
    let tall = if a.nrows() < a.ncols() { a.t() } else { a.view() };
    squared_norm(flat(gram(tall).view()))
}

/// Consecutive ranges of these lengths.
fn ranges(lengths: impl Iterator<Item = usize>) -> Vec<Range<usize>> {
    let mut ranges = Vec::new();
    let mut start = 0;
    for length in lengths {
        ranges.push(start..start + length);
        start += length;
    }
    ranges
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::Cca;
    use crate::testing::{config, distance, random_groups};

    proptest! {
        #![proptest_config(config())]

        #[test]
        fn both_sides_agree(seed: u64, rank in 1..5usize, width in 5..50usize) {
            let groups = random_groups(seed, &[width]);
            let n_sided = Cca::new(rank).fit(&groups)?;
            let statistics = Statistics::from_groups(&groups)?;
            let covariances = statistics.covariances()?.remove(0);
            let names = groups.names().into();
            let dense =
                Statistics::from_covariances(names, covariances.view(), MemoryLimit::default())?;
            let from_dense = CcaStatistics::from_statistics(dense, &[width])?;
            let plain = CcaStatistics { kernel: None, ..from_dense };
            let p_sided = Cca::new(rank).fit_statistics(&plain)?;
            prop_assert_eq!(n_sided.iterations, p_sided.iterations);
            let n_basis = &n_sided.projection.bases()[0];
            prop_assert!(distance(n_basis, &p_sided.projection.bases()[0]) < 1e-8);
        }
    }
}
