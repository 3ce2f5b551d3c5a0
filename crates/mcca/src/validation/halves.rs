//! Standard errors from refits of random halves of the subjects.
//!
//! The fit of a half differs from the whole fit as much as the whole fit differs from the truth. So a
//! quantity's standard error is the root mean square of its differences between the two, with no factor.

use std::collections::HashMap;
use std::sync::Arc;

use ndarray::{Array1, Array2, Array3, ArrayD, Zip};
use statrs::distribution::{ContinuousCDF, StudentsT};

use super::matching::{angles, match_directions};
use super::refits::Refits;
use crate::error::Result;
use crate::fit::fit;
use crate::model::{Measure, Model, finite_or_nan};
use crate::plan::FEWEST_TO_SPLIT;
use crate::setting::Setting;

/// A two-sided interval of 95% ends at this quantile.
const UPPER_QUANTILE: f64 = 0.975;

/// A quantity whose standard error is wanted.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Quantity {
    Direction,
    Loading,
    Share,
    LogGroupVariance,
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

/// Adds to `model` the standard errors from refits of so many random halves, in complementary pairs.
pub(super) fn resample_halves(refits: &Refits, model: &mut Model, resamples: usize) -> Result<()> {
    let seed = refits.plan.settings.seed;
    let modes = model.projection.bases().len();
    let refit_half = |number: usize| {
        let assignment = Arc::new(refits.strata.halves(seed, number / 2));
        let left_out = Some(number as u32 % 2);
        let half = refits.select(&assignment, move |half| half != left_out)?;
        let refit = fit(&refits.plan, &half, None)?;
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
    let quantiles = student_quantiles(refits);
    if let Some(mut errors) = errors_of(Quantity::LatentCorrelation) {
        for errors in &mut errors {
            let of_groups = errors.outer_iter_mut().zip(&quantiles);
            for (mut of_group, _) in of_groups.filter(|(_, quantile)| quantile.is_nan()) {
                of_group.fill(f64::NAN);
            }
        }
        model.measures.set_arrays(Measure::LatentCorrelationSe, errors);
    }
    if let Some(log_errors) = errors_of(Quantity::LogGroupVariance) {
        set_variance_intervals(model, &log_errors, &quantiles);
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
    let share = |model: &Model, r| model.measures.value(Measure::ComponentVariance, k, r);
    let shares = Array1::from_shape_fn(rank, |r| {
        let in_refit = matches[r].and_then(|found| share(refit, found.index));
        in_refit.unwrap_or(0.0) - share(whole, r).unwrap_or(0.0)
    });
    let mut all = vec![
        (Quantity::Direction, angles(&matches).into_dyn()),
        (Quantity::Loading, loadings.into_dyn()),
        (Quantity::Share, shares.into_dyn()),
    ];

    // A half lacks a group if all of that group's subjects were split along with other groups.
    let in_refit: HashMap<_, _> = refit.projection.means().names().iter().zip(0usize..).collect();
    let groups: Vec<_> =
        whole.projection.means().names().iter().map(|name| in_refit.get(name).copied()).collect();
    if whole.measures.get(Measure::GroupVariance).is_some() {
        let variance = |model: &Model, g: usize, r: usize| {
            model.measures.value(Measure::GroupVariance, k, g * rank + r)
        };
        let log_ratio = |(g, r): (usize, usize)| {
            let ratio = variance(refit, groups[g]?, matches[r]?.index)? / variance(whole, g, r)?;
            Some(ratio.ln())
        };
        let logs =
            Array2::from_shape_fn((groups.len(), rank), |at| log_ratio(at).unwrap_or(f64::NAN));
        all.push((Quantity::LogGroupVariance, logs.into_dyn()));
    }
    if whole.measures.get(Measure::LatentCorrelation).is_some() {
        let correlation = |model: &Model, g: usize, i: usize, j: usize| {
            model.measures.value(Measure::LatentCorrelation, k, (g * rank + i) * rank + j)
        };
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

/// For each group, Student's quantile for its subjects less one. It is NaN for a group of which too few
/// subjects are split, since the halves then tell nothing of its noise.
fn student_quantiles(refits: &Refits) -> Vec<f64> {
    let assignment = refits.strata.halves(refits.plan.settings.seed, 0);
    let mut by_subjects = HashMap::new();
    let quantile = |g| match refits.strata.assigned_subjects(g, &assignment) {
        ..FEWEST_TO_SPLIT => f64::NAN,
        subjects => *by_subjects.entry(subjects).or_insert_with(|| {
            let student = StudentsT::new(0.0, 1.0, (subjects - 1) as f64);
            student.expect("the degrees of freedom are positive").inverse_cdf(UPPER_QUANTILE)
        }),
    };
    (0..refits.source.names().len()).map(quantile).collect()
}

/// Sets each group variance's interval: the variance divided and multiplied by exp(t s), where s is the
/// standard error of its logarithm and t is the group's entry of `quantiles`.
fn set_variance_intervals(model: &mut Model, log_errors: &[ArrayD<f64>], quantiles: &[f64]) {
    let variances = model.measure(Measure::GroupVariance).expect("they have errors");
    for (measure, sign) in [(Measure::GroupVarianceLow, -1.0), (Measure::GroupVarianceHigh, 1.0)] {
        let ends = variances.iter().zip(log_errors).map(|(variances, errors)| {
            ArrayD::from_shape_fn(variances.raw_dim(), |at| {
                let margin = finite_or_nan(quantiles[at[0]] * errors[&at]);
                finite_or_nan(variances[&at] * (sign * margin).exp())
            })
        });
        model.measures.set_arrays(measure, ends);
    }
}
