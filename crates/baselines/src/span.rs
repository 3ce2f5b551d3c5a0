//! CCA's data in the span of the samples, and its sweep there.
//!
//! No covariance is stored. Each group has a factor Z with S = Z'Z. With Y = Z V and any T for
//! which T'T = Y Y', the matrix of a sweep, the sum of S V V' S, is B'B, where B stacks every T Z.

use std::ops::Range;

use mcca_core::internal::{
    Eigen, block_product, check_variance, complete, fill, flat, gram, leading, leading_of_gram,
    product, squared_norm, triangular_factor,
};
use mcca_core::{Centring, Groups, Means, Result};
use ndarray::{Array2, ArrayView2, Axis, concatenate, s};
use rayon::prelude::*;

use crate::Cca;
use crate::centred::Centred;

/// What CCA derives from the data whatever the rank. Compute it once for a sweep over ranks.
#[derive(Debug, Clone)]
pub struct CcaStatistics {
    pub(crate) means: Means,
    /// The leading eigenvectors of the sum of the covariances, `(d, P)`. They span the centred
    /// samples, and d is at most the smaller of N and P.
    axes: Array2<f64>,
    /// Every group's Z on those axes, one above the other, with d columns.
    factors: Array2<f64>,
    /// The rows in `factors` of each group that has any.
    rows: Vec<Range<usize>>,
    /// Z Z' of all factors, if it is not much larger than they are.
    kernel: Option<Array2<f64>>,
    /// The sum of ‖S‖².
    norm: f64,
}

/// A basis V during the sweeps.
pub(crate) struct Iterate {
    /// Y of every group, one above the other.
    scores: Array2<f64>,
    basis: Basis,
}

enum Basis {
    /// V' on the axes.
    Known(Array2<f64>),
    /// Every T, and the eigenpairs of B B'. V is formed from them only after the last sweep.
    Implied(Vec<Array2<f64>>, Eigen),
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
            let factor =
                if by_scatter(&group) { scatter_root(&group)? } else { sample_root(&group) };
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
        let kernel = (4 * factors.nrows() <= 5 * factors.ncols()).then(|| gram(factors.t()));
        Ok(Self { means: data.means.clone(), axes, factors, rows, kernel, norm })
    }

    /// The first axes, as many as `rank` if the span has them.
    pub(crate) fn start(&self, rank: usize) -> Iterate {
        let size = self.axes.nrows();
        self.iterate(Array2::from_shape_fn((rank.min(size), size), |(i, j)| f64::from(i == j)))
    }

    fn iterate(&self, basis: Array2<f64>) -> Iterate {
        Iterate { scores: product(self.factors.view(), basis.t()), basis: Basis::Known(basis) }
    }

    /// The covariance error: one less the share of ‖S‖² that V'SV = Y'Y keeps.
    pub(crate) fn error(&self, current: &Iterate) -> f64 {
        let kept =
            self.rows.iter().map(|rows| gram_norm(current.scores.slice(s![rows.clone(), ..])));
        1.0 - kept.sum::<f64>() / self.norm
    }

    /// The leading eigenvectors of B'B.
    pub(crate) fn sweep(&self, current: &Iterate) -> Result<Iterate> {
        let rank = current.scores.ncols();
        let mixer = |rows: &Range<usize>| {
            let y = current.scores.slice(s![rows.clone(), ..]);
            if y.nrows() < rank { triangular_factor(y.t()) } else { y.t().to_owned() }
        };
        let mixers: Vec<_> = self.rows.iter().map(mixer).collect();
        // B B' is T (Z Z') T', which is far cheaper than B and its Gram matrix. The scores that
        // it gives lose digits as the eigenvalues spread.
        if let Some(kernel) = &self.kernel {
            let half = block_product(&mixers, kernel.view());
            let eigen = leading(block_product(&mixers, half.t()).view(), rank)?;
            if eigen.values.len() == rank && eigen.spread() < 1e5 {
                let scores = product(eigen.whitened().view(), half.view())
                    .t()
                    .as_standard_layout()
                    .into_owned();
                return Ok(Iterate { scores, basis: Basis::Implied(mixers, eigen) });
            }
        }
        let found = leading_of_gram(block_product(&mixers, self.factors.view()).view(), rank)?;
        Ok(self.iterate(fill(found.vectors, self.factors.view(), rank)?))
    }

    /// V' in the samples' own coordinates, `(rank, P)`.
    pub(crate) fn basis(&self, current: Iterate, rank: usize) -> Array2<f64> {
        let on_axes = match current.basis {
            Basis::Known(basis) => basis,
            Basis::Implied(mixers, eigen) => {
                eigen.across(block_product(&mixers, self.factors.view()).view()).vectors
            }
        };
        let basis = product(on_axes.view(), self.axes.view());
        if basis.nrows() < rank { complete(basis.view(), rank) } else { basis }
    }
}

/// A matrix Z of N_g - 1 rows whose Z'Z is the scatter of the samples. Centred samples sum to
/// zero, so a reflection folds the last into the others.
fn sample_root(group: &Centred) -> Array2<f64> {
    let samples = group.matrix();
    let (others, last) = samples.view().split_at(Axis(0), samples.nrows() - 1);
    &others - &last / ((samples.nrows() as f64).sqrt() + 1.0)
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
        fn both_sides_agree(seed: u64, rank in 1..5usize, width in 5..50usize) {
            let groups = random_groups(seed, &[width]);
            let data = Centred::new(&groups, Centring::Group)?;
            let n_sided = Cca::new(rank).fit_statistics(&CcaStatistics::new(&data, |_| false)?)?;
            let plain = CcaStatistics { kernel: None, ..CcaStatistics::new(&data, |_| true)? };
            let p_sided = Cca::new(rank).fit_statistics(&plain)?;
            prop_assert_eq!(n_sided.iterations, p_sided.iterations);
            prop_assert!(distance(&n_sided.projection.bases()[0], &p_sided.projection.bases()[0]) < 1e-8);
        }
    }
}
