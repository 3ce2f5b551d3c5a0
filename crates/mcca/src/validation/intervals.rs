//! The 95% intervals of the groups' variances and of their ratios, from the standard errors of their logarithms.

use std::collections::HashMap;

use mcca_linalg::precision::{EQUAL_RATIOS, LEAST_SHARE};
use ndarray::{Array2, ArrayD};
use statrs::distribution::{ContinuousCDF, StudentsT};

use super::gap_bias::GapShares;
use crate::model::{FEWEST_SUBJECTS, FIRM_DEGREES, Measure, Model, finite_or_nan, pairs_of};

/// A two-sided interval of 95% ends at this quantile.
const UPPER_QUANTILE: f64 = 0.975;

/// At these degrees of freedom, Student's quantile has four digits of the normal one. At a few million,
/// statrs no longer finds it.
const MOST_FREEDOM: f64 = 1e5;

/// A direction with a larger angle than this, in degrees, has more of the noise than of any true direction.
const CHOSEN_BY_NOISE: f64 = 45.0;

/// What an interval needs beside its standard error.
pub(super) struct Margins {
    /// For each group, Student's distribution and its upper quantile. A group with too few subjects to
    /// split has none, since the halves tell nothing of its noise.
    students: Vec<Option<(StudentsT, f64)>>,
    /// For each basis, how far the logarithm of each group's variance along each direction may be off in
    /// every refit alike, `(G, R_k)`. That comes of gaps, and of directions that noise has chosen.
    biases: Vec<Array2<f64>>,
}

impl Margins {
    /// The margins of a `model` whose groups have these numbers of subjects.
    pub fn new(
        model: &Model,
        group_sizes: &[usize],
        resamples: usize,
        gaps: Option<&GapShares>,
    ) -> Self {
        let mut known = HashMap::new();
        let of_group = |&subjects: &usize| {
            *known.entry(subjects).or_insert_with(|| student(subjects, resamples))
        };
        let bias = |k| match gaps {
            Some(gaps) => bias_of_selection(model, k) + gaps.bias_of_variances(model, k),
            None => bias_of_selection(model, k),
        };
        Self {
            students: group_sizes.iter().map(of_group).collect(),
            biases: (0..model.projection.bases().len()).map(bias).collect(),
        }
    }

    /// Sets each group variance's interval: the variance divided and multiplied by exp(t s + b), where s is
    /// the standard error of its logarithm, t is Student's quantile, and b is the bias.
    pub fn set_variance_intervals(&self, model: &mut Model, log_errors: &[ArrayD<f64>]) {
        for (measure, sign) in
            [(Measure::GroupVarianceLow, -1.0), (Measure::GroupVarianceHigh, 1.0)]
        {
            let ends_of_basis = |(k, biases): (usize, &Array2<f64>)| {
                let end = |(g, r): (usize, usize)| {
                    let (_, quantile) = self.students[g]?;
                    let margin = finite_or_nan(quantile * log_errors[k][[g, r]] + biases[(g, r)]);
                    let variance = model.value(Measure::GroupVariance, k, [g, r])?;
                    Some(finite_or_nan(variance * (sign * margin).exp()))
                };
                Array2::from_shape_fn(biases.dim(), |at| end(at).unwrap_or(f64::NAN))
            };
            let ends: Vec<_> = self.biases.iter().enumerate().map(ends_of_basis).collect();
            model.measures.set_arrays(measure, ends);
        }
    }

    /// Sets the ratio of each two groups' variances along each direction, with its interval and its p-values.
    /// `log_errors` holds the standard errors of the ratios' logarithms.
    pub fn set_ratios(&self, model: &mut Model, log_errors: &[ArrayD<f64>]) {
        let pairs = pairs_of(self.students.len());
        let mut ratios = Vec::new();
        for (k, errors) in log_errors.iter().enumerate() {
            let compare = |(at, &error): (ndarray::IxDyn, &f64)| {
                self.compare(model, k, at[1], pairs[at[0]], error)
            };
            ratios.push(Vec::from_iter(errors.indexed_iter().map(compare)));
        }
        let p_values =
            ratios.iter_mut().flatten().map(|ratio| (ratio.p_value, &mut ratio.p_adjusted));
        adjust_by_holm(p_values.collect());
        let mut set = |measure, field: fn(&Ratio) -> f64| {
            let of_basis =
                |ratios: &Vec<Ratio>| ratios.iter().map(field).map(finite_or_nan).collect();
            model.measures.set(measure, ratios.iter().map(of_basis).collect());
        };
        set(Measure::Ratio, |ratio| ratio.value);
        set(Measure::RatioLow, |ratio| ratio.value / ratio.margin.exp());
        set(Measure::RatioHigh, |ratio| ratio.value * ratio.margin.exp());
        set(Measure::RatioPValue, |ratio| ratio.p_value);
        set(Measure::RatioPAdjusted, |ratio| ratio.p_adjusted);
    }

    /// Compares a pair of `groups` along direction `r` of basis `k`. The smaller group gives the degrees of
    /// freedom, and the larger bias counts. The p-value is that of what the bias does not explain.
    fn compare(
        &self,
        model: &Model,
        k: usize,
        r: usize,
        groups: (usize, usize),
        log_error: f64,
    ) -> Ratio {
        let groups: [usize; 2] = groups.into();
        let [one, other] =
            groups.map(|g| model.value(Measure::GroupVariance, k, [g, r]).unwrap_or(f64::NAN));
        let value = one / other;
        let mut ratio = Ratio { value, margin: f64::NAN, p_value: f64::NAN, p_adjusted: f64::NAN };
        let [Some(first), Some(second)] = groups.map(|g| self.students[g]) else { return ratio };
        let (student, quantile) = if first.1 > second.1 { first } else { second };
        let bias = self.biases[k][(groups[0], r)].max(self.biases[k][(groups[1], r)]);
        // A variance that is only rounding, or that some half lacks, has no logarithm to speak of.
        let both_vary = value.min(value.recip()) > LEAST_SHARE;
        if both_vary && (log_error + bias).is_finite() {
            let unexplained = (value.ln().abs() - bias).max(0.0);
            ratio.margin = quantile * log_error + bias;
            ratio.p_value = (2.0 * student.sf(unexplained / log_error.max(EQUAL_RATIOS))).min(1.0);
        }
        ratio
    }
}

/// The bias of the logarithm of each group's variance along each direction of basis `k` that noise has chosen.
/// Among P places and n fibres, such a direction finds up to (1 + sqrt(P / n))^2 times the true variance
/// (Marchenko and Pastur, 1967), so a small group would seem to vary most. A group of under half the largest's
/// size therefore gets this allowance along every direction that is unstable.
fn bias_of_selection(model: &Model, k: usize) -> Array2<f64> {
    let means = model.projection.means();
    let (places, rank) = model.projection.bases()[k].dim();
    let fibres_per_sample = (means.pooled().len() / places) as f64;
    let largest = means.counts().iter().copied().max().unwrap_or(0);
    let angles = &model.direction_angles().expect("the resamples gave them")[k];
    Array2::from_shape_fn((means.names().len(), rank), |(g, r)| {
        let count = means.counts()[g];
        let fibres = fibres_per_sample * count as f64;
        let limit = if 2 * count < largest { FIRM_DEGREES } else { CHOSEN_BY_NOISE };
        if angles[r] > limit { 2.0 * (places as f64 / fibres).sqrt().ln_1p() } else { 0.0 }
    })
}

/// The ratio of two groups' variances. What is not known of it is NaN.
struct Ratio {
    value: f64,
    /// Half the width of its interval, on the logarithmic scale.
    margin: f64,
    p_value: f64,
    p_adjusted: f64,
}

/// Adjusts each p-value for all those that are not NaN (Holm, 1979), and writes it to the place beside it.
fn adjust_by_holm(mut p_values: Vec<(f64, &mut f64)>) {
    p_values.retain(|(p_value, _)| !p_value.is_nan());
    p_values.sort_by(|a, b| a.0.total_cmp(&b.0));
    let remaining = (1..=p_values.len()).rev();
    let mut largest: f64 = 0.0;
    for ((p_value, adjusted), remaining) in p_values.into_iter().zip(remaining) {
        largest = largest.max(p_value * remaining as f64);
        *adjusted = largest.min(1.0);
    }
}

/// Student's distribution of an estimate over its standard error, and its upper quantile. That error is
/// uncertain both for the few `subjects` and for the few `resamples`, of which each pair tells one thing.
fn student(subjects: usize, resamples: usize) -> Option<(StudentsT, f64)> {
    if subjects < FEWEST_SUBJECTS {
        return None;
    }
    let freedom = (1.0 / (subjects - 1) as f64 + 2.0 / resamples as f64).recip();
    let student = StudentsT::new(0.0, 1.0, freedom.min(MOST_FREEDOM)).ok()?;
    Some((student, student.inverse_cdf(UPPER_QUANTILE)))
}
