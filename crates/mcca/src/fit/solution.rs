//! What any method finds, in one form.

use mcca_core::{MccaFit, Projection};
use ndarray::{Array2, ArrayView3, s};

use crate::model::{Details, GroupFits, MccaDetails};
use crate::settings::Settings;
use crate::warning::Warning;

/// The bases of the preprocessed samples, with what the method learnt on the way to them.
pub(crate) struct Solution {
    pub projection: Projection,
    pub details: Details,
    pub iterations: usize,
    pub converged: bool,
    /// For each basis, each direction's share of the variance.
    pub shares: Vec<Vec<f64>>,
    /// For each basis, each row's sum of squared deviations from the group means or the global mean.
    pub squares: Vec<Vec<f64>>,
    /// For each basis, each group's sum of squares along each direction, `(G, R_k)`, if those were
    /// taken. MCCA has its latent covariances instead.
    pub group_squares: Option<Vec<Array2<f64>>>,
    /// For each basis, how many of its last directions the data does not determine.
    pub padding: Vec<usize>,
    pub warnings: Vec<Warning>,
}

impl Solution {
    pub fn of_baseline(details: Details, fit: baselines::Fit) -> Self {
        Self {
            projection: fit.projection,
            details,
            iterations: fit.iterations,
            converged: fit.converged,
            shares: fit.component_variance,
            squares: fit.squares,
            group_squares: None,
            padding: fit.padding,
            warnings: Vec::new(),
        }
    }

    pub fn of_mcca(settings: &Settings, fit: MccaFit) -> Self {
        let errors = fit.group_covariance_errors.iter().map(|error| error.unwrap_or(0.0));
        let details = MccaDetails {
            init: settings.init.unwrap_or_default(),
            update: settings.update.unwrap_or_default(),
            weights: settings.weights.unwrap_or_default(),
            seed: settings.seed,
            alphas: fit.alphas,
            objective: fit.objective,
            covariance_error: fit.covariance_error,
            latent: fit.latent,
            groups: Some(GroupFits { errors: errors.collect(), shares: fit.group_shares }),
        };
        Self {
            projection: fit.projection,
            details: Details::Mcca(details),
            iterations: fit.iterations,
            converged: fit.converged,
            shares: fit.component_variance,
            squares: fit.squares,
            group_squares: None,
            padding: fit.padding,
            warnings: Vec::from_iter(fit.restarted.then_some(Warning::Restarted)),
        }
    }

    /// MCCA's latent covariances of mode `k`, without any padding.
    pub fn determined_latent(&self, k: usize) -> Option<ArrayView3<'_, f64>> {
        let Details::Mcca(mcca) = &self.details else { return None };
        let rank = mcca.latent[k].dim().1 - self.padding[k];
        Some(mcca.latent[k].slice(s![.., ..rank, ..rank]))
    }

    /// The sum of all squared deviations from the means in use.
    pub fn total_squares(&self) -> f64 {
        self.squares[0].iter().sum()
    }
}
