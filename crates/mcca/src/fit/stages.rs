//! The four stages of a fit: preprocess, choose the ranks, fit and rotate, and measure.

use mcca_core::Statistics;

use super::gathering::{Preprocessed, SufficientStatistics, preprocess};
use super::measuring::measure;
use super::methods::fit_and_rotate;
use super::ranks::choose_ranks;
use crate::error::Result;
use crate::model::Model;
use crate::plan::Plan;
use crate::source::Source;

/// Fits `source` by `plan`. If the groups' means and covariances are `precomputed`, they are not taken again.
pub(crate) fn fit(plan: &Plan, source: &Source, precomputed: Option<&Statistics>) -> Result<Model> {
    let (data, statistics) = preprocess(plan, source, precomputed)?;
    fit_preprocessed(plan, &data, statistics)
}

/// Runs the three stages that follow the preprocessing.
pub(crate) fn fit_preprocessed(
    plan: &Plan,
    data: &Preprocessed,
    statistics: SufficientStatistics,
) -> Result<Model> {
    let (size, warnings) = choose_ranks(plan, data, &statistics)?;
    let mut solution = fit_and_rotate(plan, data, statistics, size)?;
    solution.warnings.extend(warnings);
    measure(plan, data, solution)
}
