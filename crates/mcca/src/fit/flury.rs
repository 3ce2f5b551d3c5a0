//! Flury's rotation. Its likelihood has local maxima, and no maximum at all if a covariance is singular.

use mcca_core::Control;
use mcca_linalg::precision::{EQUAL_STATISTICS, EXACT_DEPENDENCE, LEFT_BY_ROUNDING};
use mcca_linalg::{complete, eigenvalues, leading, product};
use ndarray::{Array1, Array2, Array3, ArrayView1, ArrayView2, ArrayView3, Axis};
use rayon::prelude::*;

use super::jacobi::Criterion;
use super::solution::Solution;
use crate::error::{Error, Result};
use crate::model::Details;
use crate::settings::Setting;

/// The number of groups that lend their own axes as starts.
const STARTING_GROUPS: usize = 6;

/// The rotation that maximises the likelihood of common axes, for groups with these `covariances` and degrees of
/// `freedom`, and the largest angle of its last sweep. Its rows are the axes.
///
/// It is the best from several starts: the pooled axes, the least-squares rotation of those, and the own axes of
/// the largest groups. None of these depends on the basis in which the covariances are given.
pub(crate) fn likeliest_rotation(
    covariances: ArrayView3<f64>,
    freedom: ArrayView1<f64>,
    most_sweeps: usize,
    control: &Control,
) -> Result<(Array2<f64>, f64)> {
    let axes_of = |covariance: ArrayView2<f64>| -> Result<_> {
        let order = covariance.nrows();
        let found = leading(covariance, order).map_err(mcca_core::Error::from)?;
        Ok(complete(found.vectors.view(), order))
    };
    let pooled_axes = axes_of(pooled(covariances, freedom).view())?;
    let least_squares = Criterion::diagonal(along(&pooled_axes, covariances).view());
    let least_squares = least_squares.maximise(most_sweeps, control)?.0.dot(&pooled_axes);
    let mut starts = vec![pooled_axes, least_squares];

    let size = |g: usize| (freedom[g], covariances.index_axis(Axis(0), g).diag().sum());
    let mut largest = Vec::from_iter((0..freedom.len()).filter(|&g| freedom[g] > 0.0));
    largest.sort_by(|&a, &b| size(b).0.total_cmp(&size(a).0).then(size(b).1.total_cmp(&size(a).1)));
    for &g in largest.iter().take(STARTING_GROUPS) {
        starts.push(axes_of(covariances.index_axis(Axis(0), g))?);
    }

    let climb = |start: &Array2<f64>| -> Result<_> {
        let criterion = Criterion::flury(along(start, covariances).view(), freedom);
        let (turn, last_angle) = criterion.maximise(most_sweeps, control)?;
        let axes = turn.dot(start);
        let rotated = along(&axes, covariances);
        let deviance = |&g: &usize| freedom[g] * rotated.index_axis(Axis(0), g).diag().ln().sum();
        Ok((largest.iter().map(deviance).sum::<f64>(), (axes, last_angle)))
    };
    let ends = starts.par_iter().map(climb).collect::<Result<Vec<_>>>()?;
    let tie = EQUAL_STATISTICS * freedom.sum();
    let best = ends.into_iter().reduce(|best, end| if end.0 < best.0 - tie { end } else { best });
    Ok(best.expect("there are starts").1)
}

/// The `covariances` along `axes`, which are rows.
fn along(axes: &Array2<f64>, covariances: ArrayView3<f64>) -> Array3<f64> {
    let mut rotated = covariances.to_owned();
    for mut group in rotated.outer_iter_mut() {
        let half = product(axes.view(), group.view());
        group.assign(&product(half.view(), axes.t()));
    }
    rotated
}

fn pooled(covariances: ArrayView3<f64>, freedom: ArrayView1<f64>) -> Array2<f64> {
    let mut pooled = Array2::zeros((covariances.dim().1, covariances.dim().2));
    for (group, freedom_of_group) in covariances.outer_iter().zip(freedom) {
        pooled.scaled_add(freedom_of_group / freedom.sum(), &group);
    }
    pooled
}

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

/// The `latent` covariances, with none singular. In a refit, a small group may be singular though it is not in the
/// whole fit. It then gets one sample's worth of the pooled covariance.
pub(super) fn regular(latent: ArrayView3<f64>, freedom: ArrayView1<f64>) -> Array3<f64> {
    let pooled = pooled(latent, freedom);
    let mut regular = latent.to_owned();
    for (mut group, &freedom) in regular.outer_iter_mut().zip(freedom) {
        if freedom > 0.0 && is_singular(group.view()) {
            group.scaled_add(freedom.recip(), &pooled);
        }
    }
    regular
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
