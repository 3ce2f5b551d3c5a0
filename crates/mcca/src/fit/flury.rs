//! What Flury's rotation asks of the groups. Its likelihood has no maximum if a covariance is singular.

use mcca_linalg::eigenvalues;
use mcca_linalg::precision::{EXACT_DEPENDENCE, LEFT_BY_ROUNDING};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, ArrayView3, Axis};

use super::jacobi::Criterion;
use super::solution::Solution;
use crate::error::{Error, Result};
use crate::model::Details;
use crate::setting::Setting;

/// Each group's samples less one, or 0 for a group without variance. Given covariances count alike.
pub(super) fn freedom_of_groups(solution: &Solution) -> Array1<f64> {
    let counts = solution.projection.means().counts();
    let mut freedom = Array1::zeros(counts.len());
    if let Details::Mcca(mcca) = &solution.details {
        for g in mcca.groups.iter().flat_map(|groups| groups.varying()) {
            freedom[g] = (counts[g] - 1).max(1) as f64;
        }
    }
    freedom
}

/// Fails if a group that varies has a singular latent covariance.
pub(super) fn refuse_singular_groups(solution: &Solution) -> Result<()> {
    let means = solution.projection.means();
    let freedom = freedom_of_groups(solution);
    for latent in (0..solution.padding.len()).filter_map(|k| solution.determined_latent(k)) {
        let is_at_fault =
            |&g: &usize| freedom[g] > 0.0 && is_singular(latent.index_axis(Axis(0), g));
        if let Some(g) = (0..freedom.len()).find(is_at_fault) {
            let reason = format!(
                "Flury's rotation needs every group to vary along all {} directions, and group {:?} does not, for too few samples or a constant value; lower the ranks",
                latent.dim().1,
                means.names()[g]
            );
            return Err(
                Error::setting(Setting::Rotate, reason).or_give(Setting::Rotate, "diagonal")
            );
        }
    }
    Ok(())
}

/// Flury's criterion. In a refit, a small group may be singular though it is not in the whole fit. It then
/// gets one sample's worth of the pooled covariance.
pub(super) fn likelihood(latent: ArrayView3<f64>, freedom: ArrayView1<f64>) -> Criterion {
    let mut pooled = Array2::<f64>::zeros((latent.dim().1, latent.dim().2));
    for (group, freedom_of_group) in latent.outer_iter().zip(freedom) {
        pooled.scaled_add(freedom_of_group / freedom.sum(), &group);
    }
    let mut regular = latent.to_owned();
    for (mut group, &freedom) in regular.outer_iter_mut().zip(freedom) {
        if freedom > 0.0 && is_singular(group.view()) {
            group.scaled_add(freedom.recip(), &pooled);
        }
    }
    Criterion::flury(regular.view(), freedom)
}

/// Whether a `covariance` lacks a direction. It is judged by its correlations, so units do not matter.
fn is_singular(covariance: ArrayView2<f64>) -> bool {
    let variances = covariance.diag();
    if variances.iter().any(|&variance| variance <= LEFT_BY_ROUNDING * variances.sum()) {
        return true;
    }
    let deviations = variances.sqrt();
    let correlations = &covariance / &deviations / deviations.view().insert_axis(Axis(1));
    let is_regular = |values: Vec<f64>| values.iter().all(|&value| value > EXACT_DEPENDENCE);
    !eigenvalues(correlations.view()).is_ok_and(is_regular)
}
