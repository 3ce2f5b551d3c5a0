//! Refits with each fold held out: what the bases keep of other samples, and how far they move.

use std::collections::HashMap;
use std::ops::Range;

use mcca_core::pass::{self, Batch};
use mcca_core::{Centring, Means, Size};
use mcca_linalg::{centre, flat, product};
use ndarray::Array2;

use super::ranks::cores;
use crate::error::{Error, Result};
use crate::model::{HeldOut, Model};
use crate::prepare::Prepared;
use crate::setting::Setting;
use crate::settings::Settings;
use crate::source::{Chunk, Stream};
use crate::words::falling;

/// The angle of a direction of which nothing is known, in degrees.
const UNKNOWN: f64 = 90.0;

/// For each basis, its directions as rows.
type Directions = Vec<Array2<f64>>;

/// Sums of squares over the observed values of held-out samples.
#[derive(Clone, Copy, Default)]
struct Squares {
    variance: f64,
    /// What the common bases miss, and what the group's own do.
    missed: f64,
    missed_by_own: f64,
}

impl Squares {
    fn add(&mut self, more: &Self) {
        self.variance += more.variance;
        self.missed += more.missed;
        self.missed_by_own += more.missed_by_own;
    }

    fn explained(&self, missed: f64) -> Option<f64> {
        (self.variance > 0.0).then(|| (1.0 - missed / self.variance).clamp(0.0, 1.0))
    }
}

/// A fit without one fold.
struct Refit {
    model: Model,
    /// Each group's own directions, under group centring.
    own: HashMap<String, Directions>,
}

/// The samples of a group of `count` that are in a `fold`: those whose i K / n rounds down to it.
/// A single sample is in none.
fn block(fold: usize, folds: usize, count: usize) -> Range<usize> {
    let start = |fold: usize| if count > 1 { (fold * count).div_ceil(folds) } else { 0 };
    start(fold)..start(fold + 1)
}

impl Settings {
    /// The measures of `folds` refits of the `whole` model, which is that of the prepared samples.
    pub(super) fn hold_out(&self, whole: &Model, data: &Prepared, folds: usize) -> Result<HeldOut> {
        let ranks = whole.projection.ranks();
        let given = data.source.only_samples()?;
        let prepared = data.samples().expect("the samples are here");
        let mut by_group = HashMap::new();
        let mut squared_angles = Vec::from_iter(ranks.iter().map(|&rank| vec![0.0; rank]));
        for fold in 0..folds {
            let within = |_, count| block(fold, folds, count);
            let rest = data.restricted_to(prepared.select(false, within));
            let refit = self.refit(rest, &ranks).map_err(|error| without_fold(fold, error))?;
            self.score_fold(&refit, &given.select(true, within), data, &mut by_group)?;
            for (k, sums) in squared_angles.iter_mut().enumerate() {
                let angles = angles(&determined(whole, k), &determined(&refit.model, k), ranks[k]);
                sums.iter_mut().zip(angles).for_each(|(sum, angle)| *sum += angle * angle);
            }
        }

        let groups =
            data.source.names().iter().map(|name| by_group.remove(name).unwrap_or_default());
        let groups: Vec<Squares> = groups.collect();
        let mut all = Squares::default();
        groups.iter().for_each(|group| all.add(group));
        let jackknife = |sum: &f64| ((folds - 1) as f64 * (sum / folds as f64)).sqrt();
        let bounded = |(k, sums): (usize, &Vec<f64>)| {
            let mut angles = Vec::from_iter(sums.iter().map(|sum| jackknife(sum).min(UNKNOWN)));
            angles[ranks[k] - whole.padding[k]..].fill(UNKNOWN);
            angles
        };
        let own = groups.iter().map(|group| group.explained(group.missed_by_own));
        Ok(HeldOut {
            folds,
            explained_variance: all.explained(all.missed).unwrap_or(0.0),
            groups: groups.iter().map(|group| group.explained(group.missed)).collect(),
            own: (self.centring_in_use() == Centring::Group).then(|| own.collect()),
            angles: squared_angles.iter().enumerate().map(bounded).collect(),
        })
    }

    fn refit(&self, mut rest: Prepared, ranks: &[usize]) -> Result<Refit> {
        let mut own = HashMap::new();
        if self.centring_in_use() == Centring::Group {
            own.extend(rest.by_group(|statistics| {
                let directions = statistics.own_directions(ranks)?;
                Ok(Vec::from_iter(statistics.names().iter().cloned().zip(directions)))
            })?);
        }
        Ok(Refit { model: self.fit_rotated(&mut rest, &Size::Ranks(ranks.into()))?, own })
    }

    /// Adds the sums of the `held_out` samples, which are as the source gave them, in one pass.
    fn score_fold(
        &self,
        refit: &Refit,
        held_out: &Stream,
        data: &Prepared,
        by_group: &mut HashMap<String, Squares>,
    ) -> Result<()> {
        let means: &Means = refit.model.projection.means();
        let bases = refit.model.projection.bases();
        let common = Vec::from_iter(bases.iter().map(|basis| basis.t().to_owned()));
        let map = |batch: &Batch| {
            let mut sums = Vec::new();
            batch.for_each_run(|run| {
                let groups = vec![run.name; run.values.len() / held_out.width()];
                let mut chunk = Chunk { first: 0, groups, values: run.values.into() };
                data.steps.apply(&mut chunk)?;
                let mut centred = Vec::new();
                centre(&chunk.values, flat(means.of(run.name)), &mut centred);
                let missed = |directions: &[_]| missed(&centred, run.values, directions);
                let squares = Squares {
                    variance: missed(&[]),
                    missed: missed(&common),
                    missed_by_own: refit.own.get(run.name).map_or(0.0, |own| missed(own)),
                };
                sums.push((run.name.to_owned(), squares));
                Ok::<_, mcca_core::Error>(())
            })?;
            Ok(sums)
        };
        pass::run(held_out, &self.control, 0, map, |sums| {
            sums.into_iter().for_each(|(name, more)| by_group.entry(name).or_default().add(&more));
            Ok::<_, Error>(())
        })
    }
}

/// A refit's `error`. All the samples did vary, so a lack of variance is the folds' fault.
fn without_fold(fold: usize, error: Error) -> Error {
    let Error::Data { cause: mcca_core::Error::NoVariance, .. } = error else { return error };
    let reason = format!("without fold {}, the samples do not vary; leave out the folds", fold + 1);
    Error::setting(Setting::Folds, reason)
}

/// The squares of what `directions` miss of `centred` samples, at the values that were `observed`.
fn missed(centred: &[f64], observed: &[f64], directions: &[Array2<f64>]) -> f64 {
    let restored = if directions.is_empty() || directions.iter().any(Array2::is_empty) {
        vec![0.0; centred.len()]
    } else {
        let back = Vec::from_iter(directions.iter().map(|map| map.t().to_owned()));
        cores(cores(centred.into(), directions), &back)
    };
    let errors = centred.iter().zip(restored).zip(observed).filter(|(_, x)| !x.is_nan());
    errors.map(|((x, restored), _)| (x - restored).powi(2)).sum()
}

/// Basis `k` without its padding.
fn determined(model: &Model, k: usize) -> Array2<f64> {
    let basis = &model.projection.bases()[k];
    basis.slice(ndarray::s![.., ..basis.ncols() - model.padding[k]]).to_owned()
}

/// The degrees from each of the `rank` directions of `whole` to its match in `refit`. The closest
/// pairs are matched first.
fn angles(whole: &Array2<f64>, refit: &Array2<f64>, rank: usize) -> Vec<f64> {
    let cosines = Vec::from_iter(product(whole.t(), refit.view()).iter().map(|x| x.abs().min(1.0)));
    let mut angles = vec![None; rank];
    let mut taken = vec![false; rank];
    for at in falling(&cosines) {
        let own = at / refit.ncols();
        let other = at % refit.ncols();
        if angles[own].is_none() && !taken[other] {
            angles[own] = Some(cosines[at].acos().to_degrees());
            taken[other] = true;
        }
    }
    angles.into_iter().map(|angle| angle.unwrap_or(UNKNOWN)).collect()
}
