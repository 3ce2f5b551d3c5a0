//! Every reason for which settings are refused before a sample is read.

use mcca_core::checks::{check_ranks, check_share};
use mcca_core::internal::Size;
use mcca_core::{Centring, Stopping};
use mcca_readers::Missing;

use super::defaults::{centring, standardised_mode, stopping};
use super::strata::Strata;
use crate::error::{Error, Result};
use crate::method::Method;
use crate::model::FEWEST_SUBJECTS;
use crate::settings::{MISSING, RankRule, Rotation, Setting, Settings};
use crate::source::Source;
use crate::words::sizes;

fn refuse(setting: Setting, reason: impl ToString) -> Result<()> {
    Err(Error::setting(setting, reason))
}

/// Checks the settings against each other.
pub fn check(settings: &Settings) -> Result<()> {
    if let RankRule::Given(Size::Share(share)) = settings.ranks {
        check_share(share).or_else(|cause| refuse(Setting::Variance, cause))?;
    }
    let stopping = stopping(settings);
    Stopping::new(stopping.tolerance).check().or_else(|cause| refuse(Setting::Tolerance, cause))?;
    stopping.check().or_else(|cause| refuse(Setting::MaxIterations, cause))?;
    if settings.method.is_common() && centring(settings) != Centring::Group {
        let reason =
            "global centring is for PCA and MPCA; MCCA and CCA centre each group on its own mean";
        return refuse(Setting::Centring, reason);
    }
    if settings.folds.is_some_and(|folds| folds < 2) {
        return refuse(Setting::Folds, "give 2 folds or more, such as 5");
    }
    if settings.resamples.is_some_and(|resamples| resamples < 2) {
        return refuse(Setting::Resamples, "give 2 resamples or more, such as 100");
    }
    if settings.permutations == Some(0) {
        return refuse(Setting::Permutations, "give 1 permutation or more, such as 999");
    }
    if settings.permutations.is_some() && centring(settings) != Centring::Group {
        let reason = "the tests compare the groups' covariances about their own means, and the fit subtracts a global one; leave out the permutations";
        return Err(
            Error::setting(Setting::Permutations, reason).or_give(Setting::Centring, "group")
        );
    }
    if settings.method == Method::Mcca {
        return Ok(());
    }
    if let Some(rotation @ (Rotation::Diagonal | Rotation::Flury)) = settings.rotation {
        let reason = format!(
            "{rotation} turns the groups' latent covariances, which only MCCA has; varimax serves every method"
        );
        return refuse(Setting::Rotate, reason);
    }
    let of_mcca = [
        settings.init.map(|_| Setting::Init),
        settings.update.map(|_| Setting::Update),
        settings.weights.map(|_| Setting::Weights),
    ];
    match of_mcca.into_iter().flatten().next() {
        Some(setting) => refuse(setting, "only MCCA has this setting"),
        None => Ok(()),
    }
}

/// Checks the settings against each other, and against samples of this `shape`.
pub fn check_shape(settings: &Settings, shape: &[usize]) -> Result<()> {
    check(settings)?;
    settings.control.memory().check_shape(shape)?;
    if let RankRule::Given(Size::Ranks(ranks)) = &settings.ranks {
        check_ranks(ranks, &settings.method.sizes(shape))
            .or_else(|cause| refuse(Setting::Ranks, cause))?;
    }
    let modes = shape.len();
    if let Some(mode) = settings.standardise_mode.filter(|mode| !(1..=modes).contains(mode)) {
        let reason = format!(
            "there is no mode {mode}; samples of {} have the modes 1 to {modes}",
            sizes(shape)
        );
        return refuse(Setting::StandardiseMode, reason);
    }
    if settings.standardise && modes > 1 {
        let reason = "only samples of one mode, such as the rows of a table, can be standardised as a whole; leave that out";
        return Err(
            Error::setting(Setting::Standardise, reason).or_give(Setting::StandardiseMode, "K")
        );
    }
    Ok(())
}

/// Checks the settings against each other, and against everything that is known of `source`.
pub fn check_source(settings: &Settings, source: &Source) -> Result<()> {
    check_shape(settings, source.shape())?;
    check_method(settings.method, source)?;
    if settings.ranks == RankRule::Auto && source.is_covariances() {
        let reason = "covariances do not tell their number of samples, on which the noise and CR depend; give ranks or a share of the variance";
        return refuse(Setting::Ranks, reason);
    }
    if !source.has_samples()
        && let Some((setting, why)) = need_of_samples(settings, source.shape())
    {
        return refuse(
            setting,
            format!(
                "{why}, but covariances and statistics files hold no samples; give the samples themselves"
            ),
        );
    }
    match validations(settings).next() {
        Some(setting) if source.stream().is_none() => {
            let reason = format!(
                "{setting} need the samples on this machine; fit them from memory or files, or leave out the {setting}"
            );
            refuse(setting, reason)
        }
        _ => Ok(()),
    }
}

/// The settings that divide or permute the subjects, as far as they were asked for.
pub fn validations(settings: &Settings) -> impl Iterator<Item = Setting> {
    let folds = settings.folds.map(|_| Setting::Folds);
    let resamples = settings.resamples.map(|_| Setting::Resamples);
    let permutations = settings.permutations.map(|_| Setting::Permutations);
    [folds, resamples, permutations].into_iter().flatten()
}

/// Checks that `source` holds what `method` needs.
pub fn check_method(method: Method, source: &Source) -> Result<()> {
    if source.is_covariances() && !method.is_common() {
        let reason = "covariances alone serve MCCA and CCA; the other methods need the samples";
        return refuse(Setting::Method, reason);
    }
    if source.statistics_have_modes() && !method.keeps_modes() {
        return Err(statistics_cannot_be_flattened(source));
    }
    Ok(())
}

/// The error of PCA and CCA on statistics of several modes.
pub fn statistics_cannot_be_flattened(source: &Source) -> Error {
    let reason = format!(
        "statistics of several modes serve MCCA and MPCA; PCA and CCA need the samples, or \
         statistics that were taken with the shape {}",
        source.shape().iter().product::<usize>()
    );
    Error::setting(Setting::Method, reason)
}

/// The first setting that statistics cannot serve for samples of this `shape`, and why.
pub fn need_of_samples(settings: &Settings, shape: &[usize]) -> Option<(Setting, &'static str)> {
    let has_modes = shape.len() > 1;
    if settings.missing == Missing::Fill {
        Some((
            MISSING,
            "missing values are imputed from the covariances of all samples, in several passes over them",
        ))
    } else if has_modes && standardised_mode(settings).is_some() {
        Some((Setting::StandardiseMode, "scaling one mode changes the covariances of the others"))
    } else if has_modes && settings.ranks == RankRule::Auto {
        Some((
            Setting::Ranks,
            "the variance that the ranks of several modes keep together is found in a second pass over the samples",
        ))
    } else if settings.folds.is_some() {
        Some((Setting::Folds, "each fold of the samples is held out in turn"))
    } else if settings.resamples.is_some() {
        Some((Setting::Resamples, "each resample is a fit of half of the samples"))
    } else if settings.permutations.is_some() {
        Some((Setting::Permutations, "each permutation moves samples between the groups"))
    } else {
        None
    }
}

/// Checks that `source`, which has these `strata`, has enough subjects for the [`validations`].
pub fn check_strata(settings: &Settings, source: &Source, strata: &Strata) -> Result<()> {
    let largest = strata.largest();
    let units = if source.subjects.is_some() { "subjects" } else { "samples" };
    let whole =
        if centring(settings) == Centring::Group { "the largest group" } else { "the data" };
    if let Some(setting) = validations(settings).next().filter(|_| largest < FEWEST_SUBJECTS) {
        let reason = format!(
            "{whole} has {largest} {units}, and {setting} need {FEWEST_SUBJECTS}; leave out the {setting}"
        );
        return refuse(setting, reason);
    }
    match settings.folds {
        Some(folds) if folds > largest => refuse(
            Setting::Folds,
            format!(
                "{folds} folds are more than the {largest} {units} of {whole}; give at most {largest}"
            ),
        ),
        _ => Ok(()),
    }
}
