//! Standard errors from refits of random halves of the subjects.
//!
//! The fit of a half differs from the whole fit as much as the whole fit differs from the truth. So a
//! quantity's standard error is the root mean square of its differences between the two, with no factor.

use std::collections::HashMap;
use std::sync::Arc;

use ndarray::{Array1, Array2, Array3, ArrayD, Axis, Zip};

use super::gap_bias::GapShares;
use super::intervals::Margins;
use super::matching::{angles, match_directions};
use super::refits::Refits;
use super::summed_source::{Cells, SummedSource};
use crate::error::Result;
use crate::fit::fit;
use crate::model::{FEWEST_SUBJECTS, MOST_PAIRED_GROUPS, Measure, Model, pairs_of};
use crate::settings::Setting;

/// A quantity whose standard error is wanted.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Quantity {
    Direction,
    Loading,
    Share,
    LogGroupVariance,
    LogRatio,
    LatentCorrelation,
}

/// The running root mean square of each entry of an array. An entry that is NaN is passed over.
struct RootMeanSquare {
    sums: ArrayD<f64>,
    counts: ArrayD<f64>,
}

impl RootMeanSquare {
    fn new(shape: &[usize]) -> Self {
        Self { sums: ArrayD::zeros(shape), counts: ArrayD::zeros(shape) }
    }

    fn add(&mut self, values: &ArrayD<f64>) {
        Zip::from(&mut self.sums).and(&mut self.counts).and(values).for_each(|sum, count, x| {
            if !x.is_nan() {
                *sum += x * x;
                *count += 1.0;
            }
        });
    }

    fn finish(self) -> ArrayD<f64> {
        (self.sums / self.counts).sqrt()
    }
}

/// Adds to `model` the standard errors from refits of random halves. There are `resamples` of those, in complementary pairs.
pub(super) fn resample_halves(
    refits: &Refits,
    model: &mut Model,
    resamples: usize,
    gaps: Option<&GapShares>,
) -> Result<()> {
    let mut refits = refits.clone();
    let mut summed = None;
    if let Some(cells) = Cells::serving(&refits, model) {
        refits.strata = cells.strata.clone();
        summed = SummedSource::new(&refits, cells)?;
        refits.values = summed.as_ref().map_or(refits.values, SummedSource::values);
    }
    let seed = refits.plan.settings.seed;
    let modes = model.projection.bases().len();
    let refit_half = |number: usize| {
        let assignment = Arc::new(refits.strata.halves(seed, number / 2));
        let left_out = Some(number as u32 % 2);
        let is_kept = |subject: u32| assignment[subject as usize] != left_out;
        let refit = match summed.as_ref().and_then(|summed| summed.fit(is_kept)) {
            Some(refit) => refit?,
            None => {
                fit(&refits.plan, &refits.select(&assignment, move |half| half != left_out)?, None)?
            }
        };
        Ok(Vec::from_iter((0..modes).map(|k| differences(model, &refit, k))))
    };
    let mut running = HashMap::new();
    refits.run(Setting::Resamples, resamples, refit_half, |by_basis| {
        for (k, differences) in by_basis.into_iter().enumerate() {
            for (quantity, values) in differences {
                let new = || RootMeanSquare::new(values.shape());
                running.entry((quantity, k)).or_insert_with(new).add(&values);
            }
        }
    })?;
    let mut errors_of = |quantity| -> Option<Vec<_>> {
        (0..modes).map(|k| Some(running.remove(&(quantity, k))?.finish())).collect()
    };

    model.resampling_seed = Some(seed);
    model.measures.set_number(Measure::Resamples, resamples as f64);
    for (quantity, measure) in [
        (Quantity::Direction, Measure::DirectionAngle),
        (Quantity::Loading, Measure::LoadingSe),
        (Quantity::Share, Measure::VarianceShareSe),
    ] {
        let errors = errors_of(quantity).expect("every refit has these");
        let most = *measure.range().end();
        model.measures.set_arrays(measure, errors.iter().map(|errors| errors.clamp(0.0, most)));
    }
    if let Some(mut errors) = errors_of(Quantity::LatentCorrelation) {
        for errors in &mut errors {
            let of_groups = errors.outer_iter_mut().zip(&refits.strata.group_sizes);
            for (mut of_group, _) in of_groups.filter(|(_, size)| **size < FEWEST_SUBJECTS) {
                of_group.fill(f64::NAN);
            }
        }
        model.measures.set_arrays(Measure::LatentCorrelationSe, errors);
    }
    if let Some(log_errors) = errors_of(Quantity::LogGroupVariance) {
        let margins = Margins::new(model, &refits.strata.group_sizes, resamples, gaps);
        margins.set_variance_intervals(model, &log_errors);
        if let Some(log_errors) = errors_of(Quantity::LogRatio) {
            margins.set_ratios(model, &log_errors);
        }
    }
    Ok(())
}

/// How far each quantity of basis `k` of a `refit` is from that of the `whole` fit, once the refit's
/// directions have the order and the signs of the whole fit's.
fn differences(whole: &Model, refit: &Model, k: usize) -> Vec<(Quantity, ArrayD<f64>)> {
    let matches = match_directions(whole, refit, k);
    let basis = &whole.projection.bases()[k];
    let rank = basis.ncols();
    let loadings = Array2::from_shape_fn(basis.dim(), |(place, r)| match matches[r] {
        Some(found) => {
            let loading = refit.projection.bases()[k][(place, found.index)];
            found.cosine.signum() * loading - basis[(place, r)]
        }
        // A direction without a match is as far off as a random one would be.
        None => basis[(place, r)].hypot((basis.nrows() as f64).sqrt().recip()),
    });
    let share = |model: &Model, r| model.value(Measure::ComponentVariance, k, [r]);
    let shares = Array1::from_shape_fn(rank, |r| {
        let in_refit = matches[r].and_then(|found| share(refit, found.index));
        in_refit.unwrap_or(0.0) - share(whole, r).unwrap_or(0.0)
    });
    let mut all = vec![
        (Quantity::Direction, angles(&matches).into_dyn()),
        (Quantity::Loading, loadings.into_dyn()),
        (Quantity::Share, shares.into_dyn()),
    ];

    // A half lacks a group if all of that group's subjects are in several groups, and in the other half.
    let in_refit: HashMap<_, _> = refit.projection.means().names().iter().zip(0usize..).collect();
    let groups: Vec<_> =
        whole.projection.means().names().iter().map(|name| in_refit.get(name).copied()).collect();
    if whole.measures.get(Measure::GroupVariance).is_some() {
        let variance = |model: &Model, g, r| model.value(Measure::GroupVariance, k, [g, r]);
        let log_ratio = |(g, r): (usize, usize)| {
            let ratio = variance(refit, groups[g]?, matches[r]?.index)? / variance(whole, g, r)?;
            Some(ratio.ln())
        };
        let logs =
            Array2::from_shape_fn((groups.len(), rank), |at| log_ratio(at).unwrap_or(f64::NAN));
        if (2..=MOST_PAIRED_GROUPS).contains(&groups.len()) {
            let (ones, others): (Vec<_>, Vec<_>) = pairs_of(groups.len()).into_iter().unzip();
            let of_pairs = logs.select(Axis(0), &ones) - logs.select(Axis(0), &others);
            all.push((Quantity::LogRatio, of_pairs.into_dyn()));
        }
        all.push((Quantity::LogGroupVariance, logs.into_dyn()));
    }
    if whole.measures.get(Measure::LatentCorrelation).is_some() {
        let correlation =
            |model: &Model, g, i, j| model.value(Measure::LatentCorrelation, k, [g, i, j]);
        let difference = |(g, i, j): (usize, usize, usize)| {
            let row = matches[i]?;
            let column = matches[j]?;
            let sign = row.cosine.signum() * column.cosine.signum();
            let of_refit = correlation(refit, groups[g]?, row.index, column.index)?;
            Some(sign * of_refit - correlation(whole, g, i, j)?)
        };
        let shape = (groups.len(), rank, rank);
        let correlations = Array3::from_shape_fn(shape, |at| difference(at).unwrap_or(f64::NAN));
        all.push((Quantity::LatentCorrelation, correlations.into_dyn()));
    }
    all
}
