//! Runs the folds and the resamples that a plan asks for, and warns of what they cannot tell.

use mcca_core::Centring;

use super::folds::hold_out_folds;
use super::halves::resample_halves;
use super::refits::Refits;
use crate::error::Result;
use crate::method::Method;
use crate::model::Model;
use crate::plan::{Assignment, Plan, Strata};
use crate::setting::Setting;
use crate::source::Source;
use crate::warning::Warning;

/// The errors may leave out the noise of this share of a fit without a warning. They are then about a
/// tenth too small.
const MOST_UNSPLIT: f64 = 0.2;

/// Adds to the `model` of `source` the measures of its refits. Its bases stay as they are.
pub(crate) fn validate(plan: &Plan, source: &Source, model: &mut Model) -> Result<()> {
    let Some(strata) = &plan.strata else { return Ok(()) };
    let refits = Refits { plan: plan.for_refit(model.projection.ranks()), source, strata };
    if let Some(folds) = plan.settings.folds {
        hold_out_folds(&refits, model, folds)?;
        if plan.centring == Centring::Group && model.is_full_rank() {
            model.warnings.push(Warning::SharingAtFullRank);
        }
    }
    // The resamples come last, since their angles replace those of the folds.
    let (setting, assignment) = match (plan.settings.resamples, plan.settings.folds) {
        (Some(resamples), _) => {
            resample_halves(&refits, model, resamples)?;
            (Setting::Resamples, strata.halves(plan.settings.seed, 0))
        }
        (None, Some(folds)) => (Setting::Folds, strata.folds(folds)),
        (None, None) => return Ok(()),
    };
    let share = unsplit_share(model, strata, &assignment);
    if share > MOST_UNSPLIT {
        model.warnings.push(Warning::NotSplit { setting, share });
    }
    Ok(())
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
