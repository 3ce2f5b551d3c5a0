//! The second stage of a fit: what every tuple of ranks keeps, and where the noise begins.

use mcca_core::{Size, parameters};
use mcca_linalg::precision::LEAST_SHARE;
use ndarray::{Array1, ArrayD, Axis, Dimension, IxDyn};
use serde::Serialize;

use super::preprocess::{Preprocessed, SufficientStatistics};
use crate::error::Result;
use crate::passes::CoreSquares;
use crate::plan::Plan;

/// A tuple of ranks, with what it costs to store and the variance that it keeps.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RankChoice {
    /// One rank a basis.
    pub ranks: Vec<usize>,
    /// The compression ratio (equation 6.3).
    pub cr: f64,
    /// What the leading eigenvectors of the pooled scatters keep at these ranks. That is PCA's fit
    /// and MPCA's start. MCCA and CCA, which have another aim, usually keep a little less.
    pub explained_variance: f64,
}

/// The ranks that are worth a look.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct RankTable {
    /// The ranks that keep more variance than all cheaper ones, from the cheapest up.
    pub choices: Vec<RankChoice>,
    /// The ranks at which the noise begins, by generalised cross-validation.
    pub auto: RankChoice,
}

impl RankTable {
    /// The cheapest ranks that keep this `share` of the variance, if any do.
    pub fn cheapest(&self, share: f64) -> Option<&RankChoice> {
        self.choices.iter().find(|choice| choice.explained_variance >= share)
    }
}

/// The size that the plan gives, or else the ranks at which the noise begins.
pub(crate) fn choose_ranks(
    plan: &Plan,
    data: &Preprocessed,
    statistics: &SufficientStatistics,
) -> Result<Size> {
    match &plan.size {
        Some(size) => Ok(size.clone()),
        None => Ok(Size::Ranks(rank_table(plan, data, statistics)?.auto.ranks)),
    }
}

/// What the leading eigenvectors of the pooled scatters keep at each tuple of ranks. For several modes
/// this takes one pass.
pub(crate) fn rank_table(
    plan: &Plan,
    data: &Preprocessed,
    statistics: &SufficientStatistics,
) -> Result<RankTable> {
    let pooled = statistics.pooled()?;
    let mut kept = if let [scatter] = &pooled.scatters[..] {
        let mut eigenvalues = scatter.eigenvalues().map_err(mcca_core::Error::from)?;
        eigenvalues.retain(|&value| value > 0.0);
        Array1::from(eigenvalues).into_dyn()
    } else {
        let mut directions = Vec::new();
        for scatter in &pooled.scatters {
            directions
                .push(scatter.leading(scatter.order()).map_err(mcca_core::Error::from)?.vectors);
        }
        data.run(CoreSquares { means: pooled.means.clone(), directions })?
    };
    // After cumulative sums along every mode, an entry holds what all ranks up to its own keep.
    for k in 0..kept.ndim() {
        kept.accumulate_axis_inplace(Axis(k), |before, sum| *sum += before);
    }
    kept /= kept.fold(0.0, |total, sum| sum.max(total));
    let counts = Counts {
        sizes: plan.method().sizes(data.source.shape()),
        samples: pooled.means.samples(),
        freedom: pooled.means.freedom(),
        gaps: data.gap_count(),
    };
    Ok(tabulate(&kept, &counts))
}

/// The sizes of the data, on which the cost of ranks and the degrees of freedom depend.
struct Counts {
    /// The number of rows of each basis.
    sizes: Vec<usize>,
    samples: usize,
    /// The number of samples less that of the means.
    freedom: usize,
    /// The number of filled values. They hold no noise, and so are no degrees of freedom.
    gaps: usize,
}

impl Counts {
    fn compression_ratio(&self, ranks: &[usize]) -> f64 {
        let width: usize = self.sizes.iter().product();
        parameters(&self.sizes, ranks, self.samples) as f64 / (self.samples as f64 * width as f64)
    }

    /// The criterion of generalised cross-validation (Craven and Wahba, 1979), up to a factor: the
    /// squared error over the square of the residual degrees of freedom.
    fn cross_validation(&self, choice: &RankChoice) -> f64 {
        let width: usize = self.sizes.iter().product();
        let core: usize = choice.ranks.iter().product();
        let in_bases: usize =
            self.sizes.iter().zip(&choice.ranks).map(|(size, rank)| rank * (size - rank)).sum();
        let residual_freedom =
            self.freedom as f64 * (width - core) as f64 - (in_bases + self.gaps) as f64;
        (1.0 - choice.explained_variance + LEAST_SHARE) / residual_freedom.max(0.0).powi(2)
    }
}

/// Makes the table from the share of the variance that is `kept` at each tuple of ranks less one.
fn tabulate(kept: &ArrayD<f64>, counts: &Counts) -> RankTable {
    let choice = |(index, &explained_variance): (IxDyn, &f64)| {
        let ranks: Vec<_> = index.slice().iter().map(|r| r + 1).collect();
        RankChoice { cr: counts.compression_ratio(&ranks), ranks, explained_variance }
    };
    let mut choices: Vec<_> = kept.indexed_iter().map(choice).collect();
    choices.sort_by(|a, b| {
        a.cr.total_cmp(&b.cr).then(b.explained_variance.total_cmp(&a.explained_variance))
    });
    let criterion = |choice| counts.cross_validation(choice);
    let auto = choices.iter().min_by(|a, b| criterion(*a).total_cmp(&criterion(*b))).cloned();
    let mut best_so_far = -1.0;
    choices.retain(|choice| {
        let is_better = choice.explained_variance > best_so_far;
        best_so_far = choice.explained_variance.max(best_so_far);
        is_better
    });
    choices.shrink_to_fit();
    RankTable { choices, auto: auto.expect("data that varies has a direction") }
}
