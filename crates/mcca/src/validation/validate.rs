//! Runs the tests, the folds and the resamples that a plan asks for, and warns of what they cannot tell.

use mcca_core::{Centring, Means, Statistics, Weights};

use super::folds::hold_out_folds;
use super::gap_bias::{GapShares, unequal_gaps};
use super::halves::resample_halves;
use super::refits::Refits;
use super::screening::{Findings, Screen};
use crate::comparison::compare_groups;
use crate::error::Result;
use crate::fit::{Preprocessed, fit, fit_preprocessed, preprocess};
use crate::method::Method;
use crate::model::{Measure, Model};
use crate::passes::survey;
use crate::plan::{Assignment, Plan, RefitMemory, Strata};
use crate::settings::Setting;
use crate::source::Source;
use crate::warning::Warning;

/// The errors may leave out the noise of this share of a fit without a warning. They are then about a
/// tenth too small.
const MOST_UNSPLIT: f64 = 0.2;

/// With fewer resamples than this, a standard error is itself off by more than a fifth.
const FEWEST_RESAMPLES: usize = 20;

/// A group that has more than this many times the samples of another gets a sharing cost from the other's
/// noise, unless the fit heeds their sizes.
const MOST_UNEQUAL: usize = 3;

/// Fits `source` by `plan`, and adds to the model the measures of any tests and refits. Its bases stay as they are.
/// If the groups' means and covariances are `precomputed`, they are not taken again.
pub(crate) fn fit_and_validate(
    plan: &Plan,
    source: &Source,
    precomputed: Option<&Statistics>,
) -> Result<Model> {
    plan.run_within_limit(source, || {
        let Some(strata) = &plan.strata else { return fit(plan, source, precomputed) };
        let (data, statistics) = preprocess(plan, source, precomputed)?;
        let means = statistics.means()?;
        let mut model = fit_preprocessed(plan, &data, statistics)?;
        let group_sizes = strata.group_sizes.iter().map(|&size| size as f64).collect();
        model.measures.set(Measure::GroupSubjects, vec![group_sizes]);

        // Ranks that the data chose were not known when the plan was checked.
        let ranks = model.projection.ranks();
        let memory = RefitMemory::new(plan.method(), source, &ranks);
        memory.check(plan.control().memory())?;
        screen(plan, &data, &means, &mut model)?;
        if plan.settings.permutations.is_some() {
            compare_groups(plan, strata, &data, &means, &mut model)?;
            let unequal = data.gaps.as_ref().and_then(|gaps| unequal_gaps(&gaps.counts, &model));
            unequal.into_iter().for_each(|warning| model.note_of_tests(warning));
        }
        let gap_shares = data.gaps.as_ref().and_then(|gaps| gaps.shares.as_ref());
        let gaps = gap_shares.map(|shares| GapShares::new(&model.projection, shares));
        drop((data, means));

        let means = model.projection.means();
        let values = means.samples() as f64 * means.pooled().len() as f64;
        let plan = plan.for_refit(&model.projection);
        let refits = Refits { plan, source, strata: strata.clone(), memory, values };
        refit(&refits, gaps.as_ref(), &mut model)?;
        Ok(model)
    })
}

/// Reads the samples once, to warn of subjects that own a direction and of rows that form a series.
fn screen(plan: &Plan, data: &Preprocessed, means: &Means, model: &mut Model) -> Result<()> {
    let screen = Screen::new(model);
    let mut findings = Findings::new(&screen, data.source);
    let records = |centred: &[f64]| screen.records(centred);
    let mut visit = |row: usize, g: usize, record: &[f64]| findings.add(row, g, record);
    survey(&data.local_samples()?, means, plan.control(), screen.width(), &records, &mut visit)?;

    let mut warnings = findings.dominant_subjects()?;
    // Folds are blocks of rows, so only their sharing costs take the rows as independent.
    let needs_independence = plan.settings.resamples.is_some() || plan.centring == Centring::Group;
    if needs_independence && findings.is_series() {
        warnings.push(Warning::SerialDependence);
    }
    model.warnings.extend(warnings);
    Ok(())
}

/// Runs the folds and the resamples, and allows for the bias of any `gaps`.
fn refit(refits: &Refits, gaps: Option<&GapShares>, model: &mut Model) -> Result<()> {
    let Refits { plan, strata, .. } = refits;
    let mut split = None;
    if let Some(folds) = plan.settings.folds {
        hold_out_folds(refits, model, folds)?;
        model.warnings.extend(doubt_of_sharing_costs(model));
        split = Some((Setting::Folds, strata.folds(folds)));
    }
    // The resamples come last, since their angles replace those of the folds.
    if let Some(resamples) = plan.settings.resamples {
        resample_halves(refits, model, resamples, gaps)?;
        if resamples < FEWEST_RESAMPLES {
            model.warnings.push(Warning::FewResamples(resamples));
        }
        split = Some((Setting::Resamples, strata.halves(plan.settings.seed, 0)));
    }
    if let Some(gaps) = gaps {
        gaps.widen_errors_of_directions(model);
    }
    if let Some((setting, assignment)) = split {
        let share = unsplit_share(model, strata, &assignment);
        if share > MOST_UNSPLIT {
            model.warnings.push(Warning::NotSplit { setting, share });
        }
    }
    Ok(())
}

/// Why the sharing costs of a `model` mislead, if it has any and they do.
fn doubt_of_sharing_costs(model: &Model) -> Option<Warning> {
    model.measures.get(Measure::GroupSharingCost)?;
    if model.is_full_rank() {
        return Some(Warning::SharingAtFullRank);
    }
    let heeds_sizes = match model.mcca() {
        Some(mcca) => mcca.weights == Weights::Samples,
        None => !model.method().is_common(),
    };
    // A single sample does not vary, and so has no say in any fit.
    let counts = || model.projection.means().counts().iter().filter(|&&count| count > 1);
    let are_unequal = *counts().max()? > MOST_UNEQUAL * counts().min()?;
    (are_unequal && !heeds_sizes).then_some(Warning::UnequalGroups)
}

/// The share of the fit that rests on subjects which the `assignment` leaves in every refit.
fn unsplit_share(model: &Model, strata: &Strata, assignment: &Assignment) -> f64 {
    let shares = model.mcca().and_then(|mcca| mcca.groups.as_ref()).map(|groups| &groups.shares);
    let mut unsplit_weight = 0.0;
    let mut total_weight = 0.0;
    for (g, subjects) in strata.subjects_by_group.iter().enumerate() {
        let freedom = subjects.len() - 1;
        let weight = match shares {
            Some(shares) => shares[g],
            // CCA takes each group's covariance alike, whatever its number of samples.
            None if model.method() == Method::Cca => freedom.min(1) as f64,
            None => freedom as f64,
        };
        let unsplit = subjects.iter().filter(|&&subject| assignment[subject as usize].is_none());
        unsplit_weight += weight * unsplit.count() as f64 / subjects.len() as f64;
        total_weight += weight;
    }
    unsplit_weight / total_weight
}
