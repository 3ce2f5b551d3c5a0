//! The last stage of a fit: the solution for the preprocessed samples becomes a model of the source,
//! with its measures and warnings.

use mcca_core::{Centring, Projection, Residual};
use mcca_linalg::precision::CANCELLED;
use mcca_linalg::squared_norm;

use super::diagnosis::diagnose;
use super::gathering::Preprocessed;
use super::solution::Solution;
use crate::error::Result;
use crate::model::{Measure, Model};
use crate::passes::{Score, Scores};
use crate::plan::Plan;
use crate::preprocessing::Preprocessing;

/// Turns the `solution` for the preprocessed samples into a model of their source.
pub(crate) fn measure(plan: &Plan, data: &Preprocessed, solution: Solution) -> Result<Model> {
    let source = data.source;
    let total_squares = solution.total_squares();
    let Solution {
        projection,
        details,
        iterations,
        converged,
        shares,
        squares,
        group_squares,
        mut padding,
        warnings,
    } = solution;
    // Scaling magnifies the rounding of large means, and a direction that holds only that is padding.
    if let Some(scaling) = &data.preprocessing.scaling {
        for (padding, shares) in padding.iter_mut().zip(&shares) {
            *padding = scaling.count_rounding(shares).max(*padding);
        }
    }
    let mut model = Model {
        iterations,
        converged,
        dimension_names: source.dimension_names.clone(),
        filler: data.gaps.as_ref().map(|gaps| gaps.filler.clone()),
        standardised_mode: plan.standardised_mode,
        rotation: plan.settings.rotation,
        precision: plan.settings.precision,
        from_covariances: source.is_covariances(),
        padding,
        warnings,
        ..Model::new(in_units_of_source(projection, data)?, details, plan.stopping())
    };

    let means = model.projection.means();
    // A given covariance counts as one sample, and has lost no degree of freedom to a mean.
    let freedom = if model.from_covariances { means.samples() } else { means.freedom().max(1) };
    if total_squares.is_finite() {
        model.measures.set_number(Measure::TotalVariance, total_squares / freedom as f64);
    }
    let always_missing = model.projection.always_missing().len();
    model.measures.set_number(Measure::AlwaysMissing, always_missing as f64);
    if plan.fills_gaps() {
        let values = means.samples() as f64 * model.projection.width() as f64;
        model.measures.set_number(Measure::MissingShare, data.gap_count() as f64 / values);
    }
    if let Some(subjects) = &source.subjects {
        model.measures.set_number(Measure::Subjects, subjects.count as f64);
    }
    model.measures.set(Measure::ComponentVariance, shares);
    match group_squares {
        Some(squares) => model.set_group_variances(squares),
        None => model.set_group_variances_from_latent(),
    }
    if plan.strata.is_some() {
        model.set_latent_correlations();
    }
    if !plan.is_refit {
        score(plan, data, &mut model, total_squares)?;
        model.warnings = diagnose(plan, data, &model, &squares)?;
    }
    Ok(model)
}

/// Gives a `projection` of preprocessed samples the means, scales, groups and shape of their source.
fn in_units_of_source(mut projection: Projection, data: &Preprocessed) -> Result<Projection> {
    let source = data.source;
    let mut means = projection.means().clone();
    if let Some(scaling) = &data.preprocessing.scaling {
        means = scaling.means.clone();
        projection = projection.with_scales(scaling.scales.clone())?;
    }
    if means.centring() == Centring::Global {
        means = means.shared_by(source.names().into(), source.counts().into())?;
    }
    let projection = projection.with_means(means.reshaped(source.shape())?)?;
    Ok(projection.with_always_missing(data.always_missing().0)?)
}

/// Sets the RER and the explained variance. A source that cannot be scored gives no RER, and gives the
/// explained variance only for a single basis, where that is the sum of the directions' shares.
fn score(plan: &Plan, data: &Preprocessed, model: &mut Model, total_squares: f64) -> Result<()> {
    let has_gaps = data.gap_count() > 0;
    let kept_by_single_basis = match model.component_variance() {
        Some([shares]) => Some(shares.iter().sum::<f64>()),
        _ => None,
    };
    if !data.source.is_scored() && !has_gaps {
        if let Some(kept) = kept_by_single_basis {
            model.measures.set_number(Measure::ExplainedVariance, kept.min(1.0));
        }
        return Ok(());
    }
    let projection = &model.projection;
    let sums = match kept_by_single_basis {
        Some(kept) if !has_gaps && projection.scales().is_none() && 1.0 - kept >= CANCELLED => {
            sums_from_statistics(projection, kept, total_squares)
        }
        _ => {
            let filler = model.filler.clone().filter(|_| has_gaps);
            let pass = Score { projection: projection.clone(), filler };
            let Scores { sums, signs, core_squares } = match &data.spooled {
                Some(spooled) => {
                    let pairs = spooled.beside_filled(data.source.local_samples()?);
                    pass.run_on_pairs(&pairs, plan.control())?
                }
                None => data.source.run(&Preprocessing::default(), pass, plan.control())?,
            };
            model.warnings.extend(signs.warning());
            if kept_by_single_basis.is_none() && total_squares.is_normal() {
                let shares = core_squares.iter().map(|squares| (squares / total_squares).min(1.0));
                model.measures.set(Measure::CoreVariance, vec![shares.collect()]);
            }
            sums
        }
    };
    model.measures.set_number(Measure::Rer, sums.rer()?);
    model.measures.set_number(Measure::ExplainedVariance, sums.explained_variance()?);
    Ok(())
}

/// The sums that a pass would give for a single basis that has `kept` this share of `total_squares`.
/// This spares the pass for complete, unscaled samples that lose more than rounding.
fn sums_from_statistics(projection: &Projection, kept: f64, total_squares: f64) -> Residual {
    let means = projection.means();
    let groups = means.each().zip(means.counts());
    let squares_of_means: f64 =
        groups.map(|(mean, &count)| count as f64 * squared_norm(mean)).sum();
    let mut sums = Residual::default();
    sums.error = (1.0 - kept) * total_squares;
    sums.norm = total_squares + squares_of_means;
    sums.unexplained = sums.error;
    sums.variance = total_squares;
    sums
}
