//! The third stage of a fit, and the one place where a method meets the data.

use std::borrow::Cow;

use mcca_core::internal::{PooledScatter, Size};
use mcca_core::{Centring, Projection, Statistics};
use ndarray::Array2;

use super::gathering::{Preprocessed, SufficientStatistics};
use super::rotation::rotate;
use super::solution::Solution;
use crate::error::Result;
use crate::method::Method;
use crate::model::Details;
use crate::passes::{GroupSquares, ModeScatter, Pass};
use crate::plan::{Plan, Route};
use crate::preprocessing::Preprocessing;

/// Runs the plan's method, and rotates its bases if that was asked for.
pub(super) fn fit_and_rotate(
    plan: &Plan,
    data: &Preprocessed,
    statistics: SufficientStatistics,
    size: Size,
) -> Result<Solution> {
    let mut solution = match statistics {
        SufficientStatistics::ByGroup(statistics) => {
            return fit_common(plan, data, statistics, size);
        }
        SufficientStatistics::Components(fit) => Solution::of_baseline(Details::Pca, fit),
        SufficientStatistics::Pooled(pooled) => {
            let mut solution = fit_principal(plan, data, &pooled, size)?;
            rotate(plan, &mut solution, &pooled)?;
            solution
        }
    };
    // PCA and MPCA know nothing of single groups, so the groups' variances cost a pass.
    if plan.settings.resamples.is_some() && plan.centring == Centring::Group {
        solution.group_squares = Some(group_squares(plan, data, &solution.projection)?);
    }
    Ok(solution)
}

/// Each group's sum of squares along each direction, `(G, R_k)` for each basis. Statistics serve for a single basis.
fn group_squares(
    plan: &Plan,
    data: &Preprocessed,
    projection: &Projection,
) -> Result<Vec<Array2<f64>>> {
    if data.source.has_samples() {
        return GroupSquares(projection).run(&data.local_samples()?, plan.control());
    }
    let mut directions = projection.bases()[0].t().to_owned();
    if let Some(scaling) = &data.preprocessing.scaling {
        directions *= &scaling.factors;
    }
    let unscaled =
        data.source.group_statistics(&Preprocessing::without_gaps(), true, plan.control())?;
    Ok(vec![unscaled.squares_along(directions.view())])
}

/// Fits and rotates MCCA or CCA, which need nothing but the groups' statistics.
fn fit_common(
    plan: &Plan,
    data: &Preprocessed,
    statistics: Cow<Statistics>,
    size: Size,
) -> Result<Solution> {
    let ranks = match size {
        Size::Ranks(ranks) => ranks,
        Size::Share(share) => statistics.ranks_for_variance(share)?,
    };
    // CCA uses up the statistics, so the scatter that a rotation needs is taken first.
    let pooled = plan.rotates().then(|| statistics.pooled_scatter(plan.centring)).transpose()?;
    let rotated = |mut solution: Solution| -> Result<Solution> {
        if let Some(pooled) = &pooled {
            rotate(plan, &mut solution, pooled)?;
        }
        Ok(solution)
    };
    if plan.method() == Method::Mcca {
        let fit = plan.mcca(ranks).fit_statistics(&statistics)?;
        return rotated(Solution::of_mcca(&plan.settings, fit));
    }
    let (fit, group_shares) =
        plan.cca(ranks[0]).fit_flattened(statistics.into_owned(), data.source.shape())?;
    let solution = rotated(Solution::of_baseline(Details::Cca, fit))?;
    let shares = group_shares(&solution.projection.bases()[0])?;
    Ok(Solution { group_squares: Some(vec![shares * solution.total_squares()]), ..solution })
}

/// Fits PCA or MPCA, which start from the pooled scatter and may read the samples again.
fn fit_principal(
    plan: &Plan,
    data: &Preprocessed,
    pooled: &PooledScatter,
    size: Size,
) -> Result<Solution> {
    let samples = if plan.route == Route::Samples { Some(data.local_samples()?) } else { None };
    if plan.method() == Method::Pca {
        let fit = plan.pca(size).fit_pooled(pooled, samples.as_ref())?;
        return Ok(Solution::of_baseline(Details::Pca, fit));
    }
    let mpca = plan.mpca(size);
    let fit = match samples {
        Some(samples) => mpca.fit_pooled(pooled, &samples)?,
        None if plan.route == Route::Workers && pooled.scatters.len() > 1 => {
            let scatter = |projection: &Projection, mode| {
                data.run(ModeScatter { projection: projection.clone(), mode })
            };
            mpca.fit_pooled_remotely(pooled, scatter)?
        }
        // Without samples there can be no sweeps. With one mode, none are needed.
        None => mpca.fit_start(pooled)?,
    };
    Ok(Solution::of_baseline(Details::Mpca, fit))
}
