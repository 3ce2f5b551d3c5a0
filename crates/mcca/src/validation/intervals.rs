//! The 95% intervals of the groups' variances, from the standard errors of their logarithms.

use std::collections::HashMap;

use ndarray::{Array2, ArrayD};
use statrs::distribution::{ContinuousCDF, StudentsT};

use super::gap_bias::GapShares;
use crate::model::{Measure, Model, finite_or_nan};
use crate::plan::FEWEST_TO_SPLIT;

/// A two-sided interval of 95% ends at this quantile.
const UPPER_QUANTILE: f64 = 0.975;

/// Student's quantile has four digits of the normal one at so many degrees of freedom. At a few million,
/// statrs no longer finds it.
const MOST_FREEDOM: f64 = 1e5;

/// What an interval needs beside its standard error.
pub(super) struct Margins {
    /// For each group, Student's distribution and its upper quantile. A group with too few subjects to
    /// split has none, since the halves tell nothing of its noise.
    students: Vec<Option<(StudentsT, f64)>>,
    /// For each basis, how far filling may have moved the logarithm of each group's variance along each
    /// direction, `(G, R_k)`.
    gap_biases: Vec<Array2<f64>>,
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
        let bias = |(k, rank)| match gaps {
            Some(gaps) => gaps.bias_of_variances(model, k),
            None => Array2::zeros((group_sizes.len(), rank)),
        };
        Self {
            students: group_sizes.iter().map(of_group).collect(),
            gap_biases: model.projection.ranks().into_iter().enumerate().map(bias).collect(),
        }
    }

    /// Sets each group variance's interval: the variance divided and multiplied by exp(t s + b), where s is
    /// the standard error of its logarithm, t is Student's quantile, and b is the bias of any gaps.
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
            let ends: Vec<_> = self.gap_biases.iter().enumerate().map(ends_of_basis).collect();
            model.measures.set_arrays(measure, ends);
        }
    }
}

/// Student's distribution of an estimate over its standard error, and its upper quantile. That error is
/// uncertain both for the few `subjects` and for the few `resamples`, of which each pair tells one thing.
fn student(subjects: usize, resamples: usize) -> Option<(StudentsT, f64)> {
    if subjects < FEWEST_TO_SPLIT {
        return None;
    }
    let freedom = (1.0 / (subjects - 1) as f64 + 2.0 / resamples as f64).recip();
    let student = StudentsT::new(0.0, 1.0, freedom.min(MOST_FREEDOM)).ok()?;
    Some((student, student.inverse_cdf(UPPER_QUANTILE)))
}
