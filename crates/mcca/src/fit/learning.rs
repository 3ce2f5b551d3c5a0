//! Learns a filler, by turns filling the gaps and estimating the covariances from the filled samples.

use mcca_core::{Control, Means, PooledScatter};
use ndarray::{Array1, ArrayD};

use crate::error::Result;
use crate::passes::{ObservedMoments, Pool};
use crate::preprocessing::{Filler, ModeCovariance, Preprocessing, Scaling};
use crate::source::Source;

/// The covariances are estimated this many times, each time from samples that the last estimate filled.
const ROUNDS: usize = 6;

/// The filler of the samples of `source`, which have these `observed` moments.
pub(super) fn learn_filler(
    source: &Source,
    observed: &ObservedMoments,
    control: &Control,
) -> Result<Filler> {
    let means = observed.means(source.names(), source.counts(), source.shape())?;
    let scales = mode_scales(observed, source.shape());
    let mut filler = Filler::new(means, scales, Vec::new());
    let rounds = if observed.gaps.total() == 0 { 1 } else { ROUNDS };
    for _ in 0..rounds {
        filler = next_round(filler, source, control)?;
    }
    Ok(filler)
}

/// The filler with the means and covariances of the samples as `filler` fills them.
fn next_round(filler: Filler, source: &Source, control: &Control) -> Result<Filler> {
    let means = filler.means.clone();
    let scales = filler.scales.clone();
    let preprocessing = Preprocessing {
        filler: Some(filler.rough().into()),
        scaling: Some(Scaling::with_scales(means.clone(), scales.clone()).into()),
    };
    let pool = Pool { shape: source.shape().into(), centring: means.centring() };
    let sums = source.run(&preprocessing, pool, control)?;
    let PooledScatter { means: shifts, scatters } =
        sums.finish(means.names(), means.counts(), means.shape())?;

    let mut modes = Vec::new();
    for scatter in &scatters {
        let fibres = means.samples().saturating_mul(scales.len() / scatter.size());
        modes.push(ModeCovariance::of(scatter, fibres)?);
    }
    Ok(Filler::new(shifted(&means, &shifts, &scales)?, scales, modes))
}

/// Moves `means` by `shifts`, which are in units of the `scales`.
fn shifted(means: &Means, shifts: &Means, scales: &Array1<f64>) -> Result<Means> {
    let mut values = Vec::with_capacity(means.names().len() * scales.len());
    for (mean, shift) in means.each().zip(shifts.each()) {
        values.extend((0..scales.len()).map(|at| mean[at] + shift[at] * scales[at]));
    }
    let values = ArrayD::from_shape_vec([&[means.names().len()], means.shape()].concat(), values);
    let values = values.expect("one mean a group");
    Ok(Means::new(means.names().into(), means.counts().into(), values, means.centring())?)
}

/// Scales that give the places of each mode in turn unit variance, over the observed values. A value
/// that no sample has gets the scale 0.
fn mode_scales(observed: &ObservedMoments, shape: &[usize]) -> Array1<f64> {
    let counts = observed.counts();
    let squares = observed.squared_deviations();
    let mut scales = counts.mapv(|count| f64::from(count > 0.0));
    let mut stride = scales.len();
    for &size in shape {
        stride /= size;
        let mut place_squares = vec![0.0; size];
        let mut place_counts = vec![0.0; size];
        for (at, &scale) in scales.iter().enumerate().filter(|&(_, &scale)| scale > 0.0) {
            place_squares[at / stride % size] += squares[at] / scale / scale;
            place_counts[at / stride % size] += counts[at];
        }
        for (at, scale) in scales.iter_mut().enumerate() {
            let place = at / stride % size;
            if place_squares[place] > 0.0 {
                *scale *= (place_squares[place] / place_counts[place]).sqrt();
            }
        }
    }
    scales
}
