//! What a model holds only under a certain method.

use mcca_core::{Init, Update, Weights};
use ndarray::Array3;

/// A model's method, with what only that method has.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is the method of its name")]
pub enum Details {
    Mcca(MccaDetails),
    Mpca,
    Cca,
    Pca,
}

/// What only MCCA has.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct MccaDetails {
    /// The start that was asked for.
    pub init: Init,
    /// The update rule.
    pub update: Update,
    /// How much each group counted.
    pub weights: Weights,
    /// The seed of the random start.
    pub seed: u64,
    /// For each mode, the start's contraction ratio.
    pub alphas: Vec<f64>,
    /// The objective under the weights in use, as a share of its value at full rank: at the start,
    /// and after each sweep.
    pub objective: Vec<f64>,
    /// The share of all groups' squared covariances that the bases miss. The groups that vary
    /// most decide it.
    pub covariance_error: f64,
    /// For each mode, the groups' latent covariances V'SV, `(G, R_k, R_k)`.
    pub latent: Vec<Array3<f64>>,
    /// Each group's own error and share. A file of release 0.1 does not hold them.
    pub groups: Option<GroupFits>,
}

/// How well MCCA's bases describe each group, and how much each one counted. Both are 0 for a group
/// without variance.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct GroupFits {
    /// Each group's own covariance error, from 0 to 1.
    pub errors: Vec<f64>,
    /// Each group's share of the objective at full rank, under the weights in use.
    pub shares: Vec<f64>,
}

impl GroupFits {
    /// The effective number of groups: one over the sum of the squared shares.
    pub fn effective(&self) -> f64 {
        self.shares.iter().map(|share| share * share).sum::<f64>().recip()
    }

    /// The mean error of the groups that have variance.
    pub fn mean_error(&self) -> f64 {
        self.errors.iter().sum::<f64>() / self.varying().count() as f64
    }

    /// The index of the group with the largest error; of several, the first.
    pub fn worst(&self) -> usize {
        self.varying().rev().max_by(|&a, &b| self.errors[a].total_cmp(&self.errors[b])).unwrap_or(0)
    }

    /// The indices of the groups that have variance.
    pub(crate) fn varying(&self) -> impl DoubleEndedIterator<Item = usize> {
        (0..self.errors.len()).filter(|&g| self.shares[g] > 0.0 || self.errors[g] > 0.0)
    }
}
