//! The checks that all methods share. They are public so that other crates can add a method.

use mcca_linalg::precision::{CONSTANT, LEAST_SHARE, LEAST_VARIANCE};
use ndarray::Array1;

use crate::error::{Error, Result, setting};

/// Checks that there is one rank a mode, from 1 to the mode's size.
pub fn check_ranks(ranks: &[usize], sizes: &[usize]) -> Result<()> {
    let within = ranks.iter().zip(sizes).all(|(rank, &size)| (1..=size).contains(rank));
    if !within || ranks.len() != sizes.len() {
        return Err(Error::Ranks { ranks: ranks.to_vec(), sizes: sizes.to_vec() });
    }
    Ok(())
}

/// Checks that the sum of squared deviations `total` is finite and large enough to divide by, and
/// returns it.
pub fn check_variance(total: f64) -> Result<f64> {
    match total {
        _ if !total.is_finite() => Err(Error::Overflow),
        ..LEAST_VARIANCE => Err(Error::NoVariance),
        _ => Ok(total),
    }
}

/// Returns `squares`, the sum of `count` squared deviations of one variable from its `mean`, or
/// zero if those deviations are no larger than the variable's rounding.
pub fn beyond_rounding(squares: f64, count: f64, mean: f64) -> f64 {
    if (squares / count).sqrt() > CONSTANT * mean.abs() { squares } else { 0.0 }
}

/// Returns the standard deviations of `variances`, and their reciprocals, which standardise the
/// variables. A variable without variance gets the scale 1 and the factor 0, which removes what
/// rounding has left of it.
pub fn scales_and_factors(variances: Array1<f64>) -> Result<(Array1<f64>, Array1<f64>)> {
    check_variance(variances.sum())?;
    let scales = variances.mapv(|x| if x < LEAST_VARIANCE { 1.0 } else { x.sqrt() });
    let factors = variances.mapv(|x| if x < LEAST_VARIANCE { 0.0 } else { x.sqrt().recip() });
    Ok((scales, factors))
}

/// Checks that a share of the variance is above 0 and at most 1.
pub fn check_share(share: f64) -> Result<()> {
    setting(share > 0.0 && share <= 1.0, "the share of variance", "above 0 and at most 1")
}

/// How many of `variances`, which are in descending order, it takes to hold `share` of their sum,
/// within rounding.
pub fn fewest_directions(variances: &[f64], share: f64) -> usize {
    let mut missing = (share - LEAST_SHARE) * variances.iter().sum::<f64>();
    for (index, variance) in variances.iter().enumerate() {
        missing -= variance;
        if missing <= 0.0 {
            return index + 1;
        }
    }
    variances.len()
}

/// How many directions of a common basis are padding, which holds no measurable variance, given
/// each direction's share of the variance.
pub fn count_padding(shares: &[f64]) -> usize {
    shares.iter().filter(|&&share| share < LEAST_SHARE).count()
}

/// Checks that an array of shape `array` is a stack of samples of shape `expected`.
pub(crate) fn check_samples(group: &str, array: &[usize], expected: &[usize]) -> Result<()> {
    let found = array.get(1..).unwrap_or_default();
    if found == expected {
        return Ok(());
    }
    Err(Error::Shape { group: group.into(), expected: expected.to_vec(), found: found.to_vec() })
}

/// Checks that the values `derived` from `samples` are finite, which spares good data a pass of its
/// own. If they are not, the error names the first sample that is not finite, or else reports an
/// overflow. Each sample has `width` values, and `first` is the index of the first in its group.
pub(crate) fn check_finite(
    derived: &[f64],
    group: &str,
    samples: &[f64],
    width: usize,
    first: usize,
) -> Result<()> {
    let finite = mcca_linalg::vectorised(
        #[inline(always)]
        || derived.iter().fold(true, |finite, x| finite & x.is_finite()),
    );
    if finite { Ok(()) } else { Err(not_finite(group, samples, width, first)) }
}

/// The error of [`check_finite`].
pub(crate) fn not_finite(group: &str, samples: &[f64], width: usize, first: usize) -> Error {
    match samples.iter().position(|x| !x.is_finite()) {
        Some(at) => Error::NonFinite { group: group.into(), sample: first + at / width },
        None => Error::Overflow,
    }
}

/// Checks the `indices` of the values that no sample has, for samples of `width` values.
pub fn check_always_missing(indices: &[usize], width: usize) -> Result<()> {
    let are_rising = indices.is_sorted_by(|a, b| a < b);
    let are_some = indices.len() < width && indices.iter().all(|&at| at < width);
    crate::error::consistent(
        are_rising && are_some,
        "the values that no sample has must be rising indices of some of a sample's values",
    )
}
