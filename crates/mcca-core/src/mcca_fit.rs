//! What Algorithm 1 returns.

use mcca_linalg::canonical;
use ndarray::Array3;

use crate::checks::count_padding;
use crate::error::Result;
use crate::mode::{Mode, ProjectedMode, Weights, group_errors, group_shares, objective};
use crate::projection::Projection;
use crate::start::{Bounds, Start};
use crate::statistics::Statistics;

/// A fitted MCCA model.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct MccaFit {
    /// The group means and the bases V(k), `(P_k, R_k)`.
    pub projection: Projection,
    /// The number of sweeps over the modes.
    pub iterations: usize,
    /// Whether the tolerance was met within the most iterations.
    pub converged: bool,
    /// For each mode, the latent covariances Λ(g,k) = V'SV in the data's units, `(G, R_k, R_k)`.
    pub latent: Vec<Array3<f64>>,
    /// For each mode, the start's contraction ratio α(k) of Definition 1.
    pub alphas: Vec<f64>,
    /// For each mode, the bounds of Theorem 1.
    pub bounds: Vec<Bounds>,
    /// The objective F of Lemma 1 under the weights in use, at the start and after each sweep:
    /// `iterations + 1` values. Each is a share of F at full rank, since F overflows on large data.
    pub objective: Vec<f64>,
    /// The share of all groups' squared covariances that the bases miss. Under the paper's weights
    /// it is one less the last objective.
    pub covariance_error: f64,
    /// Each group's own covariance error: the share of its squared covariance that the bases miss.
    /// `None` for a group without variance.
    pub group_covariance_errors: Vec<Option<f64>>,
    /// Each group's share of the objective at full rank, under the weights in use.
    pub group_shares: Vec<f64>,
    /// For each mode, each direction's share of the variance about the group means.
    pub component_variance: Vec<Vec<f64>>,
    /// For each mode and each index along it, the sum of squared deviations from the means in use.
    pub squares: Vec<Vec<f64>>,
    /// For each mode, how many directions only pad the basis, because the data's rank or the
    /// precision ran out.
    pub padding: Vec<usize>,
    /// Whether the sweeps from the start ended below the pooled start, and were replaced by sweeps
    /// from there. `iterations` counts the latter alone.
    pub restarted: bool,
}

/// The outcome of the sweeps from one start.
pub(crate) struct Sweeps<'a> {
    pub bases: Vec<ProjectedMode<'a>>,
    /// The objective at the start and after each sweep.
    pub history: Vec<f64>,
    pub converged: bool,
    pub restarted: bool,
}

impl MccaFit {
    /// Assembles the fit from the final `sweeps`: fixes the signs of the bases, and computes the
    /// diagnostics.
    pub(crate) fn new(
        statistics: &Statistics,
        modes: &[Mode],
        starts: &[Start],
        sweeps: Sweeps,
    ) -> Result<Self> {
        let Sweeps { bases: fitted, history, converged, restarted } = sweeps;
        let bounds = starts.iter().zip(&fitted).map(|(start, mode)| start.bounds(mode)).collect();
        let kept: Vec<_> = fitted.iter().map(|mode| mode.kept.clone()).collect();
        let bases: Vec<_> = fitted.iter().map(|mode| canonical(mode.basis.view())).collect();
        let latent: Vec<_> =
            fitted.into_iter().zip(&bases).map(|(mode, basis)| mode.into_latent(basis)).collect();
        let mut component_variance = Vec::new();
        let mut padding = Vec::new();
        for (mode, latent) in modes.iter().zip(&latent) {
            component_variance.push(mode.component_variance(latent));
            padding.push(count_padding(&mode.weighted_variance(latent)));
        }
        Ok(Self {
            projection: Projection::new(statistics.shared_means()?, bases)?,
            iterations: history.len() - 1,
            converged,
            alphas: starts.iter().map(|start| start.alpha).collect(),
            bounds,
            objective: history,
            covariance_error: 1.0 - objective(&statistics.modes(Weights::Paper)?, &kept),
            group_covariance_errors: group_errors(modes, &kept),
            group_shares: group_shares(modes).to_vec(),
            component_variance,
            squares: modes.iter().map(Mode::squares).collect(),
            padding,
            latent,
            restarted,
        })
    }
}
