//! The warnings of a fit: when its model should not be trusted.

use mcca_core::pass::{Precision, Samples};
use mcca_core::{Centring, Groups, Means, Update, Weights};
use mcca_linalg::precision::SINGLE_RESOLUTION;
use ndarray::{Array1, ArrayView2, aview1, s};

use super::gathering::{Gaps, Preprocessed, SufficientStatistics};
use crate::axes::Axis;
use crate::error::{Error, Result};
use crate::model::Model;
use crate::ordering::argsort_descending;
use crate::plan::Plan;
use crate::source::Source;
use crate::stream::Stream;
use crate::warning::Warning;

/// Places dominate a mode if they hold this share of its variance. Their standard deviation is then
/// ten times that of all other places together.
const DOMINANT_SHARE: f64 = 0.99;

/// Named places often have units of their own. They dominate with this lesser share of all variance,
/// if they hold [`DOMINANT_SHARE`] of the variance that the basis keeps.
const DOMINANT_SHARE_OF_NAMED: f64 = 0.95;

/// The most named places that can dominate a mode together. They are also at most a third of it.
const MOST_DOMINANT_PLACES: usize = 5;

/// This many groups of one sample are no accident, if they are also a tenth of the samples.
const MANY_LONE_SAMPLES: usize = 5;

/// To tell whether samples are covariance matrices, this many first rows and columns are looked at.
const CORNER: usize = 8;

/// How far `float32` may leave the two halves of a symmetric matrix apart, as a share of their size.
const ASYMMETRY: f64 = 1e-5;

/// Among few groups, one dominates the fit if it holds more than this share of the objective.
const DOMINANT_GROUP: f64 = 0.9;

/// Among this many groups or more, one dominates the fit if it holds more than half of the objective.
const MANY_GROUPS: usize = 4;

/// A group is very small if it has fewer samples than this, and at most [`SMALL_GROUP_RATIO`] of the mean
/// size of the other groups. Its variances are then off by a third or more.
const SMALL_GROUP: usize = 20;
const SMALL_GROUP_RATIO: f64 = 0.25;

/// Above this share of gaps, a result says more of the filler than of the data.
const MOSTLY_MISSING: f64 = 0.5;

/// All warnings about `model`, with those that it has already. `squares` holds, for each basis, each
/// place's sum of squared deviations.
pub(super) fn diagnose(
    plan: &Plan,
    data: &Preprocessed,
    model: &Model,
    squares: &[Vec<f64>],
) -> Result<Vec<Warning>> {
    let mut warnings = padding(model);
    warnings.extend_from_slice(&model.warnings);
    if plan.method().is_common() && !data.source.is_labelled() {
        warnings.push(Warning::OneGroup);
    }
    warnings.extend(convergence(model));
    if plan.precision() == Precision::Single && data.source.has_samples() {
        warnings.extend(unresolved(model));
    }
    // A place's share of the kept variance is taken as if the directions were uncorrelated.
    let bases = model.projection.bases().iter().zip(model.component_variance().unwrap_or_default());
    let kept =
        Vec::from_iter(bases.map(|(basis, shares)| basis.pow2().dot(&aview1(shares)).to_vec()));
    warnings.extend(of_data(plan, data, model.projection.means(), squares, &kept));
    warnings.extend(dominant_group(model));
    warnings.extend(small_groups(model));
    if data.source.stream().is_some() && looks_like_covariances(plan, data.source)? {
        warnings.push(Warning::LikeCovariances);
    }
    if let Some(stream) = data.source.stream().filter(|_| !plan.is_refit)
        && looks_like_distances(stream)?
    {
        warnings.push(Warning::LikeDistances);
    }
    Ok(warnings)
}

/// The warnings that the samples get at any ranks.
pub(crate) fn diagnose_data(
    plan: &Plan,
    data: &Preprocessed,
    statistics: &SufficientStatistics,
) -> Result<Vec<Warning>> {
    let pooled = statistics.pooled()?;
    let squares = Vec::from_iter(pooled.scatters.iter().map(|scatter| scatter.diagonal().to_vec()));
    Ok(of_data(plan, data, &pooled.means, &squares, &squares))
}

/// The warnings of empty columns, gaps, lone samples and dominant places. For each basis, `squares` holds each
/// place's sum of squared deviations, and `kept` what the basis keeps of that.
fn of_data(
    plan: &Plan,
    data: &Preprocessed,
    means: &Means,
    squares: &[Vec<f64>],
    kept: &[Vec<f64>],
) -> Vec<Warning> {
    let source = data.source;
    let mut warnings = Vec::from_iter(empty_columns(data));
    if let Some(gaps) = &data.gaps {
        warnings.extend(too_many_gaps(gaps, source));
        warnings.extend((!gaps.is_settled).then_some(Warning::FillerUnsettled));
    }
    warnings.extend(lone_samples(means).filter(|_| !source.is_covariances()));
    let unscaled = (0..source.shape().len()).filter(|k| plan.standardised_mode != Some(k + 1));
    warnings.extend(unscaled.filter_map(|k| dominant_places(source, squares, kept, k)));
    warnings
}

/// A warning for each basis that has padding.
fn padding(model: &Model) -> Vec<Warning> {
    let ranks = model.projection.ranks();
    let mut warnings = Vec::new();
    for (k, (&count, &rank)) in model.padding.iter().zip(&ranks).enumerate() {
        if count > 0 {
            let mode = (ranks.len() > 1).then_some(k + 1);
            warnings.push(Warning::Padding { mode, count, rank });
        }
    }
    warnings
}

/// A warning for each basis with directions, other than padding, whose variances single precision does not resolve.
fn unresolved(model: &Model) -> Vec<Warning> {
    let bases = model.component_variance().unwrap_or_default();
    let of_basis = |(k, shares): (usize, &Vec<f64>)| {
        let least = SINGLE_RESOLUTION * shares.iter().copied().fold(0.0, f64::max);
        let determined = &shares[..shares.len() - model.padding[k]];
        let count = determined.iter().filter(|&&share| share < least).count();
        (count > 0)
            .then_some(Warning::Unresolved { mode: (bases.len() > 1).then_some(k + 1), count })
    };
    bases.iter().enumerate().filter_map(of_basis).collect()
}

/// Warns of the columns of a table that no row has a value in. On a map, such values are expected.
fn empty_columns(data: &Preprocessed) -> Option<Warning> {
    let columns = data.always_missing().0;
    let name = |&at: &usize| match data.source.columns() {
        Some(names) => names[at].clone(),
        None => format!("{at} (counting from 0)"),
    };
    let is_table = data.source.shape().len() == 1;
    (is_table && !columns.is_empty())
        .then(|| Warning::EmptyColumns(columns.iter().map(name).collect()))
}

/// The warnings of samples without values, of groups that never have some value, and of data or groups
/// that are mostly gaps.
fn too_many_gaps(
    Gaps { counts: gaps, always_missing, .. }: &Gaps,
    source: &Source,
) -> Vec<Warning> {
    let mut warnings = Vec::new();
    if gaps.blank_samples > 0 {
        warnings.push(Warning::BlankSamples(gaps.blank_samples));
    }
    if !gaps.groups_lacking_values.is_empty() {
        warnings.push(Warning::GroupsLackValues(gaps.groups_lacking_values.clone()));
    }
    let width = source.shape().iter().product::<usize>() - always_missing.count();
    let mut sparse_groups = Vec::new();
    for (name, &count) in source.names().iter().zip(source.counts()) {
        let missing = gaps.by_group.get(name).copied().unwrap_or(0);
        if missing as f64 > MOSTLY_MISSING * count as f64 * width as f64 {
            sparse_groups.push(name.clone());
        }
    }
    let samples: usize = source.counts().iter().sum();
    match gaps.total() as f64 / (samples as f64 * width as f64) {
        share if share > MOSTLY_MISSING => warnings.push(Warning::MostlyMissing(share)),
        _ if !sparse_groups.is_empty() => {
            warnings.push(Warning::GroupsMostlyMissing(sparse_groups))
        }
        _ => {}
    }
    warnings
}

fn convergence(model: &Model) -> Option<Warning> {
    let can_accelerate = model.mcca().is_some_and(|mcca| mcca.update != Update::Accelerated);
    match model.iterations {
        _ if model.converged => None,
        0 => Some(Warning::StartOnly),
        iterations => Some(Warning::NotConverged { iterations, can_accelerate }),
    }
}

/// Warns of many groups of one sample, each of which its own mean takes out of the fit.
fn lone_samples(means: &Means) -> Option<Warning> {
    let count = means.counts().iter().filter(|&&count| count == 1).count();
    let lost = means.centring() == Centring::Group;
    let many = count >= MANY_LONE_SAMPLES && 10 * count >= means.samples();
    (lost && many).then_some(Warning::LoneSamples { count, groups: means.names().len() })
}

/// Warns if a few places of mode `k` hold nearly all of the variance.
fn dominant_places(
    source: &Source,
    squares: &[Vec<f64>],
    kept: &[Vec<f64>],
    k: usize,
) -> Option<Warning> {
    let shape = source.shape();
    if shape[k] < 2 {
        return None;
    }
    // PCA and CCA have one basis for all modes, whose rows are summed to the places of this mode.
    let basis = k.min(squares.len() - 1);
    let shares_by_place = |rows: &[f64]| {
        let stride = if rows.len() == shape[k] { 1 } else { shape[k + 1..].iter().product() };
        let mut sums = Array1::<f64>::zeros(shape[k]);
        for (at, value) in rows.iter().enumerate() {
            sums[at / stride % shape[k]] += value;
        }
        (&sums / sums.sum()).to_vec()
    };
    let of_all = shares_by_place(&squares[basis]);
    let of_kept = shares_by_place(kept.get(basis)?);

    let axis = source.axes().map_or_else(Axis::default, |axes| axes[k].clone());
    let may_have_units = axis.places.is_some() && (shape.len() == 1 || axis.numbers().is_none());
    let most = if may_have_units { (shape[k] / 3).clamp(1, MOST_DOMINANT_PLACES) } else { 1 };
    let mut places = argsort_descending(&of_all);
    let held =
        |shares: &[f64], count: usize| places[..count].iter().map(|&at| shares[at]).sum::<f64>();
    let dominate = |&count: &usize| {
        let own_the_basis = may_have_units && held(&of_kept, count) > DOMINANT_SHARE;
        held(&of_all, count) > if own_the_basis { DOMINANT_SHARE_OF_NAMED } else { DOMINANT_SHARE }
    };
    let count = (1..=most).find(dominate)?;
    let share = held(&of_all, count);
    places.truncate(count);
    let names = places.iter().filter_map(|&at| Some(axis.places.as_ref()?[at].clone())).collect();
    Some(match shape.len() {
        1 => Warning::DominantColumns { columns: places, names, share },
        _ => Warning::DominantPlaces { mode: k + 1, name: axis.name, places, names, share },
    })
}

/// Warns if one group holds most of MCCA's objective under the paper's weights.
fn dominant_group(model: &Model) -> Option<Warning> {
    let mcca = model.mcca().filter(|mcca| mcca.weights == Weights::Paper)?;
    let groups = mcca.groups.as_ref()?;
    let limit = match groups.varying().count() {
        0 | 1 => return None,
        2..MANY_GROUPS => DOMINANT_GROUP,
        _ => 0.5,
    };
    let g = groups.shares.iter().position(|&share| share > limit)?;
    Some(Warning::DominantGroup {
        name: model.projection.means().names()[g].clone(),
        share: groups.shares[g],
    })
}

/// Warns if equal weights give a very small group as much say as the others.
fn small_groups(model: &Model) -> Option<Warning> {
    let mcca = model.mcca().filter(|mcca| mcca.weights == Weights::Equal)?;
    let means = model.projection.means();
    let voting: Vec<_> = mcca.groups.as_ref()?.varying().collect();
    let samples: usize = voting.iter().map(|&g| means.counts()[g]).sum();
    let is_small = |&&g: &&usize| {
        let count = means.counts()[g];
        let mean_of_others = (samples - count) as f64 / (voting.len() - 1).max(1) as f64;
        count < SMALL_GROUP && count as f64 <= SMALL_GROUP_RATIO * mean_of_others
    };
    let names: Vec<_> = voting.iter().filter(is_small).map(|&g| means.names()[g].clone()).collect();
    (!names.is_empty()).then_some(Warning::SmallGroups(names))
}

/// Whether each group is P samples of P values, or all are unlabelled samples of P x P, and the first
/// such matrix begins as a covariance does. PCA and MPCA may well be meant for samples of P x P.
fn looks_like_covariances(plan: &Plan, source: &Source) -> Result<bool> {
    let method = plan.method();
    let (size, samples) = match *source.shape() {
        [size] if source.counts().iter().all(|&count| count == size) => (size, size.min(CORNER)),
        [size, width] if size == width && !source.is_labelled() && method.is_common() => (size, 1),
        _ => return Ok(false),
    };
    let first_samples = source.select(|g, _| 0..if g == 0 { samples } else { 0 })?;
    let loaded = match first_samples.load(plan.control()) {
        Err(Error::Cancelled) => return Err(Error::Cancelled),
        // Samples with gaps cannot be loaded, and are no covariances.
        loaded => loaded.ok(),
    };
    let Some((_, values)) = loaded.iter().flat_map(Groups::iter).next() else { return Ok(false) };
    let rows = mcca_linalg::rows(mcca_linalg::flat(values), size);
    let order = size.min(CORNER);
    Ok(is_like_covariance(rows.slice(s![..order, ..order])))
}

/// Whether there are as many samples as each has values, and the first ones begin as a matrix of distances does.
fn looks_like_distances(samples: &Stream) -> Result<bool> {
    let size = samples.width();
    if samples.shape.len() > 1 || size < 3 || size != samples.counts().iter().sum::<usize>() {
        return Ok(false);
    }
    let order = size.min(CORNER);
    let first = samples.first_samples(order)?;
    let corner = mcca_linalg::rows(&first, size).slice_move(s![.., ..order]);
    let is_distance = |((i, j), &x): ((usize, usize), &f64)| {
        let is_symmetric = (x - corner[(j, i)]).abs() <= ASYMMETRY * x;
        // A distance that was computed from products can leave a little rounding on the diagonal.
        is_symmetric && (i != j || x <= ASYMMETRY * corner.sum())
    };
    // The border of an image has a corner of zeros.
    Ok(corner.indexed_iter().all(is_distance) && corner.sum() > 0.0)
}

/// Whether `matrix` is symmetric with correlations of at most 1. Made-up samples are often diagonal or
/// constant, so some correlation must lie strictly between 0 and 1 in size.
fn is_like_covariance(matrix: ArrayView2<f64>) -> bool {
    let bound = |i: usize, j: usize| (matrix[(i, i)] * matrix[(j, j)]).sqrt();
    let is_possible = |((i, j), x): ((usize, usize), &f64)| {
        let is_symmetric = (x - matrix[(j, i)]).abs() < ASYMMETRY * bound(i, j);
        is_symmetric && x.abs() < (1.0 + ASYMMETRY) * bound(i, j)
    };
    let is_partial =
        |((i, j), &x): ((usize, usize), &f64)| i != j && x != 0.0 && x.abs() < bound(i, j);
    matrix.nrows() > 2
        && matrix.indexed_iter().all(is_possible)
        && matrix.indexed_iter().any(is_partial)
}
