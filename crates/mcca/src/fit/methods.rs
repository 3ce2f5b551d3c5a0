//! The third stage of a fit, and the one place where a method meets the data.

use std::borrow::Cow;

use baselines::CcaStatistics;
use mcca_core::{PooledScatter, Projection, Size, Statistics};

use super::preprocess::{Preprocessed, SufficientStatistics};
use super::rotation::rotate;
use super::solution::Solution;
use crate::error::Result;
use crate::method::Method;
use crate::model::Details;
use crate::passes::ModeScatter;
use crate::plan::{Plan, Route};
use crate::settings::Rotation;

/// Runs the plan's method, and rotates its bases if that was asked for.
pub(super) fn fit_and_rotate(
    plan: &Plan,
    data: &Preprocessed,
    statistics: SufficientStatistics,
    size: Size,
) -> Result<Solution> {
    let rotates = plan.settings.rotation.is_some_and(|rotation| rotation != Rotation::None);
    let (mut solution, pooled) = match statistics {
        SufficientStatistics::Pooled(pooled) => {
            (fit_principal(plan, data, &pooled, size)?, Some(pooled))
        }
        SufficientStatistics::ByGroup(statistics) => {
            // CCA uses up the statistics, so the scatter that a rotation needs is taken before.
            let pooled =
                if rotates { Some(statistics.pooled_scatter(plan.centring)?) } else { None };
            (fit_common(plan, data, statistics, size)?, pooled)
        }
    };
    if let Some(pooled) = pooled {
        rotate(plan, &mut solution, &pooled)?;
    }
    Ok(solution)
}

/// Fits MCCA or CCA, which need nothing but the groups' statistics.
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
    if plan.method() == Method::Mcca {
        return Ok(Solution::of_mcca(
            &plan.settings,
            plan.mcca(ranks).fit_statistics(&statistics)?,
        ));
    }
    let in_span = CcaStatistics::from_statistics(statistics.into_owned(), data.source.shape())?;
    Ok(Solution::of_baseline(Details::Cca, plan.cca(ranks[0]).fit_statistics(&in_span)?))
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
        None => mpca.fit_start(pooled)?,
    };
    Ok(Solution::of_baseline(Details::Mpca, fit))
}
