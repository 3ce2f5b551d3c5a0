//! What the three methods return.

use mcca_core::{Centring, Error, Projection, Result, Statistics};

/// A fitted PCA, CCA or MPCA model.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// The means, and the bases: `(P_k, R_k)` for MPCA, one of `(P, R)` for PCA and CCA.
    pub projection: Projection,
    /// The number of sweeps; 0 for PCA, which is exact.
    pub iterations: usize,
    /// Whether the tolerance was met within the most iterations.
    pub converged: bool,
    /// For each basis, each direction's share of the variance about the means in use.
    pub component_variance: Vec<Vec<f64>>,
    /// For each basis, each place's sum of squared deviations from the means in use.
    pub squares: Vec<Vec<f64>>,
    /// For each basis, how many directions only pad it, because the data's rank or the precision
    /// ran out.
    pub padding: Vec<usize>,
}

/// The number of means that are held for groups of these `counts`.
pub(crate) fn count_means(centring: Centring, counts: &[usize]) -> usize {
    if centring == Centring::Global { counts.len().min(1) } else { counts.len() }
}

/// Refuses statistics of several modes, which lack the covariances between the modes.
pub(crate) fn check_one_mode(statistics: &Statistics) -> Result<()> {
    let reason = "PCA and CCA need the statistics of flattened samples, or the samples";
    (statistics.shape().len() == 1).then_some(()).ok_or_else(|| Error::Inconsistent(reason.into()))
}
