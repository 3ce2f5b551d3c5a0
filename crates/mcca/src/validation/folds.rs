//! Cross-validation: what the bases keep of held-out samples, and how far they move between folds.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use mcca_core::internal::Scorer;
use mcca_core::pass::{self, Batch};
use mcca_core::{Centring, Projection, Statistics};
use ndarray::Array1;

use super::held_out_sums::{GroupSums, HeldOutSquares};
use super::matching::{UNKNOWN_ANGLE, angles, match_directions};
use super::refits::Refits;
use crate::error::Result;
use crate::fit::{SufficientStatistics, fit_preprocessed, preprocess};
use crate::model::{Measure, Model};
use crate::plan::{Assignment, Plan};
use crate::settings::Setting;
use crate::source::Source;

/// A group's own bases need this many samples. Two span a single direction about their mean, whatever
/// their population.
const FEWEST_FOR_OWN_BASES: usize = 3;

/// A fit of all folds but one.
struct Refit {
    model: Model,
    /// Under group centring, each group's own projection by the group's name. Its bases are the leading
    /// eigenvectors of that group's covariances.
    own: HashMap<String, Projection>,
}

/// Adds to `model` the measures of refits with each of the `folds` held out in turn.
pub(super) fn hold_out_folds(refits: &Refits, model: &mut Model, folds: usize) -> Result<()> {
    let ranks = model.projection.ranks();
    let assignment = Arc::new(refits.strata.folds(folds));
    // Squares of sums of squares could overflow, so all are taken as shares of a sample's variance.
    let unit = model.total_variance().unwrap_or(1.0);
    let hold_out = |fold: usize| {
        let fold = Some(fold as u32);
        let training = refits.select(&assignment, move |own| own != fold)?;
        let refit = refit(&refits.plan, &training, &ranks)?;
        let angles_of_basis = |k| angles(&match_directions(model, &refit.model, k));
        let angles: Vec<_> = (0..ranks.len()).map(angles_of_basis).collect();
        Ok((angles, score_fold(refits, &assignment, fold, &refit, unit)?))
    };
    let mut squared_angles: Vec<_> = ranks.iter().map(|&rank| Array1::<f64>::zeros(rank)).collect();
    let mut groups = vec![GroupSums::default(); refits.source.names().len()];
    refits.run(Setting::Folds, folds, hold_out, |(angles, sums)| {
        for (total, angles) in squared_angles.iter_mut().zip(angles) {
            *total += &angles.pow2();
        }
        for (g, more) in sums {
            groups[g].merge(&more);
        }
    })?;

    // The jackknife's variance is K - 1 times the mean squared difference of the K refits.
    let jackknife =
        |sum: f64| ((folds - 1) as f64 * (sum / folds as f64)).sqrt().min(UNKNOWN_ANGLE);
    let mut all = GroupSums::default();
    groups.iter().for_each(|group| all.merge(group));
    // At full rank the cost is zero, and what was computed is only rounding.
    let unless_full_rank =
        |value: f64| if model.is_full_rank() && !value.is_nan() { 0.0 } else { value };
    let by_group = |value: &dyn Fn(&GroupSums) -> f64| vec![groups.iter().map(value).collect()];
    let mut found = vec![(Measure::GroupHeldOut, by_group(&GroupSums::kept_by_common))];
    if refits.plan.centring == Centring::Group {
        found.extend([
            (Measure::GroupHeldOutOwn, by_group(&GroupSums::kept_by_own)),
            (Measure::GroupSharingCost, by_group(&|sums| unless_full_rank(sums.cost()))),
            (Measure::GroupSharingCostSe, by_group(&|sums| unless_full_rank(sums.cost_error()))),
        ]);
    }
    let measures = &mut model.measures;
    found.into_iter().for_each(|(measure, values)| measures.set(measure, values));
    measures.set_number(Measure::Folds, folds as f64);
    // If no held-out sample varies, the share is NaN, which `max` turns into 0.
    measures.set_number(Measure::HeldOutExplainedVariance, all.kept_by_common().max(0.0));
    measures.set_arrays(
        Measure::DirectionAngle,
        squared_angles.iter().map(|sums| sums.mapv(jackknife)),
    );
    Ok(())
}

/// Fits the `training` samples, and under group centring each group's own bases of these `ranks` too.
fn refit(plan: &Plan, training: &Source, ranks: &[usize]) -> Result<Refit> {
    let (data, statistics) = preprocess(plan, training, None)?;
    let own_directions = |statistics: &Statistics| statistics.own_directions(ranks);
    let directions = match &statistics {
        _ if plan.centring != Centring::Group => Vec::new(),
        SufficientStatistics::ByGroup(statistics) => own_directions(statistics)?,
        _ => own_directions(&data.group_statistics(!plan.method().keeps_modes())?)?,
    };
    let model = fit_preprocessed(plan, &data, statistics)?;
    let mut own = HashMap::new();
    for (name, directions) in training.names().iter().zip(directions) {
        // A group without variance has no directions, and keeps nothing.
        if directions.iter().all(|rows| !rows.is_empty()) {
            own.insert(name.clone(), model.projection.with_directions(&directions));
        }
    }
    Ok(Refit { model, own })
}

/// The sums of the samples of one `fold` under the `refit` without them, by the index of their group.
fn score_fold(
    refits: &Refits,
    assignment: &Arc<Assignment>,
    fold: Option<u32>,
    refit: &Refit,
    unit: f64,
) -> Result<BTreeMap<usize, GroupSums>> {
    let held_out = refits.select(assignment, move |own| own == fold)?;
    // For each group by name: its index, and the subjects of its held-out samples in their order.
    let mut groups = HashMap::new();
    let subjects_by_group = refits.strata.subjects_by_group.iter();
    for (g, (name, subjects)) in refits.source.names().iter().zip(subjects_by_group).enumerate() {
        let in_fold = subjects.iter().filter(move |&&subject| assignment[subject as usize] == fold);
        groups.insert(name.as_str(), (g, in_fold));
    }
    let mut by_group = BTreeMap::<usize, GroupSums>::new();
    let mut by_subject = BTreeMap::<(usize, u32), HeldOutSquares>::new();
    let score_batch = |batch: &Batch| score_batch(batch, refit, unit);
    pass::run(held_out.local_samples()?, refits.plan.control(), 0, score_batch, |samples| {
        for (index, squares) in samples {
            let (g, subjects) =
                groups.get_mut(&*held_out.names()[index]).expect("it is a selection");
            let subject = *subjects.next().expect("each sample has a subject");
            match refits.source.subjects {
                Some(_) => by_subject.entry((*g, subject)).or_default().add(&squares),
                None => by_group.entry(*g).or_default().add_subject(&squares),
            }
        }
        Ok(())
    })?;
    for ((g, _), squares) in by_subject {
        by_group.entry(g).or_default().add_subject(&squares);
    }
    for (name, count) in held_out.names().iter().zip(held_out.counts()) {
        let (g, _) = groups[name.as_str()];
        let left_to_fit = refits.source.counts()[g] - count;
        by_group.entry(g).or_default().lacks_own_bases = left_to_fit < FEWEST_FOR_OWN_BASES;
    }
    Ok(by_group)
}

/// The group and the sums of squares of each sample of a `batch`, as multiples of `unit`.
fn score_batch(
    batch: &Batch,
    refit: &Refit,
    unit: f64,
) -> mcca_core::Result<Vec<(usize, HeldOutSquares)>> {
    let projection = &refit.model.projection;
    let filler = refit.model.filler.as_deref();
    let common = Scorer::new(projection, filler);
    let mut samples = Vec::new();
    batch.for_each_run(|run| {
        // A group whose subjects all lie in this fold has no mean in the refit, and cannot be scored.
        let means = projection.means();
        if means.centring() == Centring::Group && !means.contains(run.name) {
            return Ok(());
        }
        let complete = common.complete(run)?;
        let own = refit.own.get(run.name).map(|own| Scorer::new(own, filler));
        let in_own = own.map(|scorer| scorer.each_sample(run, &complete));
        for (n, in_common) in common.each_sample(run, &complete).into_iter().enumerate() {
            let missed_by_own =
                in_own.as_ref().map_or(in_common.variance, |own| own[n].unexplained);
            let squares = HeldOutSquares {
                total: in_common.variance / unit,
                missed_by_common: in_common.unexplained / unit,
                missed_by_own: missed_by_own / unit,
            };
            samples.push((run.group, squares));
        }
        Ok::<_, mcca_core::Error>(())
    })?;
    Ok(samples)
}
