//! The checks that all methods share, for those who write another.

use mcca_linalg::precision::{CONSTANT, LEAST_SHARE, LEAST_VARIANCE};
use ndarray::Array1;

use crate::error::{Error, Result, setting};

/// Checks that there is one rank a mode, from 1 to the mode's size.
pub fn check_ranks(ranks: &[usize], sizes: &[usize]) -> Result<()> {
    let within = ranks.iter().zip(sizes).all(|(rank, &size)| (1..=size).contains(rank));
    (within && ranks.len() == sizes.len())
        .then_some(())
        .ok_or_else(|| Error::Ranks { ranks: ranks.to_vec(), sizes: sizes.to_vec() })
}

/// Checks that a sum of squared deviations is one that can be divided by.
pub fn check_variance(total: f64) -> Result<f64> {
    match total {
        _ if !total.is_finite() => Err(Error::Overflow),
        ..LEAST_VARIANCE => Err(Error::NoVariance),
        _ => Ok(total),
    }
}

/// The `squares` of `count` deviations of one value from its `mean`, or zero if they are only that
/// value's rounding.
pub fn beyond_rounding(squares: f64, count: f64, mean: f64) -> f64 {
    if (squares / count).sqrt() > CONSTANT * mean.abs() { squares } else { 0.0 }
}

/// The standard deviations of these `variances`, and what to multiply by to make them 1. Without
/// variance the scale is 1 and the factor 0, which takes out what rounding has left.
pub fn scales_and_factors(variances: Array1<f64>) -> Result<(Array1<f64>, Array1<f64>)> {
    check_variance(variances.sum())?;
    let scales = variances.mapv(|x| if x < LEAST_VARIANCE { 1.0 } else { x.sqrt() });
    let factors = variances.mapv(|x| if x < LEAST_VARIANCE { 0.0 } else { x.sqrt().recip() });
    Ok((scales, factors))
}

/// Checks a share of the variance.
pub fn check_share(share: f64) -> Result<()> {
    setting(share > 0.0 && share <= 1.0, "the share of variance", "above 0 and at most 1")
}

/// How many of the falling `variances` it takes to hold `share` of their sum, within rounding.
pub fn fewest_directions(variances: &[f64], share: f64) -> usize {
    let mut missing = (share - LEAST_SHARE) * variances.iter().sum::<f64>();
    let last = variances.iter().position(|variance| {
        missing -= variance;
        missing <= 0.0
    });
    last.map_or(variances.len(), |last| last + 1)
}

/// How many directions of a common basis are padding, given each one's share of the variance.
pub fn count_padding(shares: &[f64]) -> usize {
    shares.iter().filter(|&&share| share < LEAST_SHARE).count()
}

/// Checks that an array of shape `array` is a stack of samples of shape `expected`.
pub(crate) fn check_samples(group: &str, array: &[usize], expected: &[usize]) -> Result<()> {
    let found = array.get(1..).unwrap_or_default();
    (found == expected).then_some(()).ok_or_else(|| Error::Shape {
        group: group.into(),
        expected: expected.to_vec(),
        found: found.to_vec(),
    })
}

/// Checks what was `derived` from `samples` of `width` values each, and names the cause if it is
/// not finite. This spares good data a pass of its own. `first` is the first sample's number.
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
    if finite {
        return Ok(());
    }
    Err(match samples.iter().position(|x| !x.is_finite()) {
        Some(at) => Error::NonFinite { group: group.into(), sample: first + at / width },
        None => Error::Overflow,
    })
}
