//! Learns a filler, by turns filling the gaps and estimating the covariances from the filled samples.
//!
//! This is the EM algorithm for a normal distribution, but it leaves out the conditional covariance of
//! the gaps. The floor under the variances in `preprocessing/conditional.rs` takes its place.

use mcca_core::internal::PooledScatter;
use mcca_core::{Centring, Control, Means};
use ndarray::{Array1, ArrayD};

use super::units::unit_free_scales;
use crate::error::Result;
use crate::passes::{Observe, ObservedMoments, Pool};
use crate::preprocessing::{Filler, ModeCovariance, Preprocessing, Scaling, count_varying};
use crate::source::Source;
use crate::subsample::is_in_even_subset;

/// The filler has settled when a round moves the eigenvalues by less than this share of the variance
/// that the gaps stand for.
const SETTLED: f64 = 0.01;

/// The most rounds. Tables that are wide, or lack whole blocks, settle in about 25.
const MOST_ROUNDS: usize = 200;

/// A subsample to learn from has at least this many samples, and at least this many values.
const FEWEST_SAMPLES: f64 = 2000.0;
const FEWEST_VALUES: f64 = 2e6;

/// A subsample has at least this many fibres of each mode for each of its places.
const FIBRES_PER_PLACE: f64 = 20.0;

/// A subsample has at least this many samples of each group, and as many that have each value.
const FEWEST_OF_EACH: f64 = 200.0;

/// A filler, and whether it had settled when its rounds ended.
pub(super) struct Learnt {
    pub filler: Filler,
    pub is_settled: bool,
}

/// The filler of the samples of `source`, which have these `observed` moments.
pub(super) fn learn_filler(
    source: &Source,
    observed: ObservedMoments,
    control: &Control,
) -> Result<Learnt> {
    let start = Start::new(source, &observed)?;
    let scales = unit_free_scales(&observed, source.shape());
    let subsample = subsample(source, &observed, start.means.centring());
    drop(observed);
    if let Some(subsample) = subsample {
        let pass = Observe { centring: start.means.centring(), allows_gaps: true };
        let observed = subsample.run(&Preprocessing::default(), pass, control)?;
        if observed.squared_deviations().sum() > 0.0 {
            let own_start = Start::new(&subsample, &observed)?;
            let own_means = own_start.means.clone();
            drop(observed);
            let Learnt { mut filler, is_settled } =
                own_start.iterate(&subsample, scales, control)?;
            // The means of all samples move as far as filling has moved those of the subsample.
            let rows = filler.means.each().zip(own_means.each());
            let shifts = rows.flat_map(|(filled, own)| filled.iter().zip(own).map(|(a, b)| a - b));
            filler.means = shifted(&start.means, shifts)?;
            return Ok(Learnt { filler, is_settled });
        }
    }
    start.iterate(source, scales, control)
}

/// What the first round starts from.
struct Start {
    /// The means of the observed values.
    means: Means,
    /// The gaps as a share of all values but those that no sample has.
    gap_share: f64,
}

impl Start {
    fn new(source: &Source, observed: &ObservedMoments) -> Result<Self> {
        let gaps = observed.gaps(source.names(), source.counts()).total() as f64;
        Ok(Self {
            means: observed.means(source.names(), source.counts(), source.shape())?,
            gap_share: gaps / (gaps + observed.counts().sum()),
        })
    }

    /// Makes rounds over `source` until the filler settles.
    fn iterate(self, source: &Source, scales: Array1<f64>, control: &Control) -> Result<Learnt> {
        let mut filler = Filler::new(self.means, scales, Vec::new());
        let mut earlier_spectrum = Vec::new();
        for _ in 0..MOST_ROUNDS {
            let spectrum;
            (filler, spectrum) = next_round(filler, source, control)?;
            let moved: f64 =
                spectrum.iter().zip(&earlier_spectrum).map(|(a, b): (_, &f64)| (a - b).abs()).sum();
            let of_gaps = self.gap_share * spectrum.iter().sum::<f64>();
            let no_gaps = self.gap_share == 0.0;
            let settled = !earlier_spectrum.is_empty() && moved < SETTLED * of_gaps;
            if no_gaps || settled {
                return Ok(Learnt { filler, is_settled: true });
            }
            earlier_spectrum = spectrum;
        }
        Ok(Learnt { filler, is_settled: false })
    }
}

/// The filler with the means and covariances of the samples as `filler` fills them. Also returns the
/// eigenvalues of all modes, in which the directions that a mode does not keep count as one.
fn next_round(filler: Filler, source: &Source, control: &Control) -> Result<(Filler, Vec<f64>)> {
    let means = filler.means.clone();
    let scales = filler.scales.clone();
    let preprocessing = Preprocessing {
        filler: Some(filler.rough().into()),
        scaling: Some(Scaling::with_scales(means.clone(), scales.clone()).into()),
        ..Preprocessing::default()
    };
    let pool = Pool { shape: source.shape().into(), centring: means.centring() };
    let sums = source.run(&preprocessing, pool, control)?;
    let PooledScatter { means: shifts, scatters } =
        sums.finish(means.names(), means.counts(), means.shape())?;

    let varying: Vec<_> = scatters.iter().map(count_varying).collect();
    let varying_values: usize = varying.iter().product();
    let mut modes = Vec::new();
    let mut spectrum = Vec::new();
    for (scatter, &places) in scatters.iter().zip(&varying) {
        let fibres = means.samples().saturating_mul(varying_values / places);
        let mode = ModeCovariance::of(scatter, fibres)?;
        let kept = &mode.variances[..mode.directions.nrows()];
        let rest = places as f64 - kept.iter().sum::<f64>();
        let mean_variance = scatter.trace() / places as f64;
        spectrum.extend(kept.iter().chain([&rest]).map(|variance| variance * mean_variance));
        modes.push(mode);
    }
    let in_units =
        shifts.each().flat_map(|shift| shift.iter().zip(&scales).map(|(x, scale)| x * scale));
    let means = shifted(&means, in_units)?;
    Ok((Filler::new(means, scales, modes), spectrum))
}

/// Adds `shifts` to the `means`, group after group.
fn shifted(means: &Means, shifts: impl Iterator<Item = f64>) -> Result<Means> {
    let mut values = Vec::with_capacity(means.names().len() * means.pooled().len());
    values.extend(means.each().flatten().zip(shifts).map(|(mean, shift)| mean + shift));
    let values = ArrayD::from_shape_vec([&[means.names().len()], means.shape()].concat(), values);
    let values = values.expect("one mean a group");
    Ok(Means::new(means.names().into(), means.counts().into(), values, means.centring())?)
}

/// An evenly spread subsample of `source` that is enough to learn a filler from. Returns None if that
/// would be over half of the samples, or if those are on workers.
fn subsample<'a>(
    source: &Source<'a>,
    observed: &ObservedMoments,
    centring: Centring,
) -> Option<Source<'a>> {
    source.stream()?;
    let samples = source.counts().iter().sum::<usize>() as f64;
    let width = source.shape().iter().product::<usize>() as f64;
    let longest = source.shape().iter().copied().max()? as f64;
    let for_fibres = FIBRES_PER_PLACE * longest * longest / width;
    let rarest =
        observed.counts().fold(samples, |least, &n| if n > 0.0 { least.min(n) } else { least });
    let wanted = FEWEST_SAMPLES.max(FEWEST_VALUES / width).max(for_fibres);
    let overall = (wanted / samples).max(FEWEST_OF_EACH / rarest);

    // For each group: the number of samples in the groups before it, and the share of its own to keep.
    let mut groups = Vec::new();
    let mut before = 0;
    let mut kept = 0.0;
    for &count in source.counts() {
        let for_mean =
            if centring == Centring::Group { FEWEST_OF_EACH / count as f64 } else { 0.0 };
        let share = overall.max(for_mean).min(1.0);
        groups.push((before, share));
        before += count;
        kept += share * count as f64;
    }
    let keep = move |g: usize, index: usize| {
        let (before, share) = groups[g];
        is_in_even_subset(before + index, share)
    };
    if 2.0 * kept > samples { None } else { source.select_where(keep).ok() }
}
