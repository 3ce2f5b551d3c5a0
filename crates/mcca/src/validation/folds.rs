//! Cross-validation: what the bases keep of held-out samples, and how far they move between folds.

use std::collections::HashMap;

use mcca_core::pass::{self, Batch};
use mcca_core::{Centring, Projection, Scorer, Statistics};
use ndarray::Array1;

use super::matching::{UNKNOWN_ANGLE, angles};
use crate::error::{Error, Result};
use crate::fit::{SufficientStatistics, fit_preprocessed, preprocess};
use crate::model::{Measure, Model};
use crate::plan::Plan;
use crate::setting::Setting;
use crate::source::Source;

/// Sums of squares over the observed values of held-out samples.
#[derive(Clone, Copy, Default)]
struct HeldOutSquares {
    total: f64,
    missed_by_common: f64,
    missed_by_own: f64,
}

impl HeldOutSquares {
    fn add(&mut self, more: &Self) {
        self.total += more.total;
        self.missed_by_common += more.missed_by_common;
        self.missed_by_own += more.missed_by_own;
    }

    /// The share that is kept by bases which have `missed` so much. NaN if there is no variance.
    fn kept(&self, missed: f64) -> f64 {
        if self.total > 0.0 { (1.0 - missed / self.total).clamp(0.0, 1.0) } else { f64::NAN }
    }
}

/// Adds to `model` the measures of refits of `source` with each of so many `folds` held out.
pub(crate) fn hold_out_folds(
    plan: &Plan,
    source: &Source,
    model: &mut Model,
    folds: usize,
) -> Result<()> {
    let ranks = model.projection.ranks();
    let refit_plan = plan.for_refit(ranks.clone());
    let mut by_group = HashMap::new();
    let mut squared_angles: Vec<_> = ranks.iter().map(|&rank| Array1::<f64>::zeros(rank)).collect();
    for fold in 0..folds {
        let select = |held_out: bool| {
            let counts = source.counts().to_vec();
            // Sample i of a group of n is in fold floor(i K / n). A single sample is in none.
            let is_in_fold =
                move |g: usize, i: usize| counts[g] > 1 && i * folds / counts[g] == fold;
            source.select_where(move |g, i| is_in_fold(g, i) == held_out)
        };
        let (refit, own) = refit(&refit_plan, &select(false)?, &ranks)
            .map_err(|error| without_fold(fold, error))?;
        score_fold(plan, &select(true)?, &refit, &own, &mut by_group)?;
        for (k, sums) in squared_angles.iter_mut().enumerate() {
            *sums += &Array1::from(angles(model, &refit, k)).pow2();
        }
    }

    let groups: Vec<_> =
        source.names().iter().map(|name| by_group.remove(name).unwrap_or_default()).collect();
    let mut all = HeldOutSquares::default();
    groups.iter().for_each(|group| all.add(group));
    let jackknife =
        |sum: &f64| ((folds - 1) as f64 * (sum / folds as f64)).sqrt().min(UNKNOWN_ANGLE);
    let measures = &mut model.measures;
    measures.set_number(Measure::Folds, folds as f64);
    measures.set_number(Measure::HeldOutExplainedVariance, all.kept(all.missed_by_common).max(0.0));
    measures.set(
        Measure::GroupHeldOut,
        vec![groups.iter().map(|group| group.kept(group.missed_by_common)).collect()],
    );
    if plan.centring == Centring::Group {
        measures.set(
            Measure::GroupHeldOutOwn,
            vec![groups.iter().map(|group| group.kept(group.missed_by_own)).collect()],
        );
    }
    measures.set(
        Measure::DirectionAngle,
        squared_angles.iter().map(|sums| sums.iter().map(jackknife).collect()).collect(),
    );
    Ok(())
}

/// Fits the `training` samples. Under group centring, it also returns each group's own projection,
/// whose bases are the leading eigenvectors of that group's covariances.
fn refit(
    plan: &Plan,
    training: &Source,
    ranks: &[usize],
) -> Result<(Model, HashMap<String, Projection>)> {
    let (data, statistics) = preprocess(plan, training, None)?;
    let own_directions = |statistics: &Statistics| statistics.own_directions(ranks);
    let directions = match &statistics {
        _ if plan.centring != Centring::Group => Vec::new(),
        SufficientStatistics::ByGroup(statistics) => own_directions(statistics)?,
        SufficientStatistics::Pooled(_) => {
            own_directions(&data.group_statistics(!plan.method().keeps_modes())?)?
        }
    };
    let model = fit_preprocessed(plan, &data, statistics)?;
    let mut own = HashMap::new();
    for (name, directions) in training.names().iter().zip(directions) {
        // A group without variance has no directions, and keeps nothing.
        if directions.iter().all(|rows| !rows.is_empty()) {
            own.insert(name.clone(), model.projection.with_directions(&directions));
        }
    }
    Ok((model, own))
}

/// Adds the sums of the `held_out` samples under the `refit` and under the groups' `own` projections.
fn score_fold(
    plan: &Plan,
    held_out: &Source,
    refit: &Model,
    own: &HashMap<String, Projection>,
    by_group: &mut HashMap<String, HeldOutSquares>,
) -> Result<()> {
    let filler = refit.filler.as_deref();
    let common = Scorer::new(&refit.projection, filler);
    let score_batch = |batch: &Batch| {
        let mut sums = Vec::new();
        batch.for_each_run(|run| {
            let complete = common.complete(run)?;
            let total_of = |scorer: Scorer| {
                scorer.each_sample(run, &complete).into_iter().sum::<mcca_core::Residual>()
            };
            let in_common = total_of(common);
            let missed_by_own = match own.get(run.name) {
                Some(projection) => total_of(Scorer::new(projection, filler)).unexplained,
                None => in_common.variance,
            };
            let squares = HeldOutSquares {
                total: in_common.variance,
                missed_by_common: in_common.unexplained,
                missed_by_own,
            };
            sums.push((run.name.to_owned(), squares));
            Ok::<_, mcca_core::Error>(())
        })?;
        Ok(sums)
    };
    pass::run(held_out.local_samples()?, plan.control(), 0, score_batch, |sums| {
        for (name, more) in sums {
            by_group.entry(name).or_default().add(&more);
        }
        Ok(())
    })
}

/// Words a refit's `error`. All the samples did vary, so a lack of variance is the fault of the folds.
fn without_fold(fold: usize, error: Error) -> Error {
    let Error::Data { cause: mcca_core::Error::NoVariance, .. } = error else { return error };
    let reason = format!("without fold {}, the samples do not vary; leave out the folds", fold + 1);
    Error::setting(Setting::Folds, reason)
}
