//! When a fitted model should not be trusted.

use mcca_core::{Centring, Control, Groups};
use ndarray::{Array1, ArrayView2, aview1, s};

use crate::axes::Axis;
use crate::error::{Error, Result};
use crate::method::Method;
use crate::model::Model;
use crate::prepare::Gaps;
use crate::source::Source;
use crate::warning::Warning;
use crate::words::falling;
use crate::{Update, Weights};

/// Columns with this share of the variance have ten times the spread of all others together.
const DOMINANT_COLUMNS: f64 = 0.99;

/// Named columns often have units of their own. Up to this many of those, and a third of all, are
/// dominant too if they have that share of the kept variance, and [`MOST_OF_ALL`] of the whole.
const FEW_COLUMNS: usize = 5;
const MOST_OF_ALL: f64 = 0.95;

/// This many groups of one sample are no accident, if they are also a tenth of the samples.
const MANY_LONE: usize = 5;

/// The rows and columns at the top left of a matrix that are compared with their mirror image, and
/// how far apart `float32` may leave the two.
const CORNER: usize = 8;
const LOPSIDED: f64 = 1e-5;

/// A group with more than this share of the objective owns the fit. Among [`MANY_GROUPS`] or more,
/// more than half does.
const DOMINANT_GROUP: f64 = 0.9;
const MANY_GROUPS: usize = 4;

/// Above this share of gaps, a result says more of the filler than of the data.
const MOSTLY_MISSING: f64 = 0.5;

/// A warning for each basis that has padding.
pub(crate) fn padding(model: &Model) -> Vec<Warning> {
    let ranks = model.projection.ranks();
    let padded = model.padding.iter().zip(&ranks).zip(1..).filter(|&((&count, _), _)| count > 0);
    padded
        .map(|((&count, &rank), mode)| Warning::Padding {
            mode: (ranks.len() > 1).then_some(mode),
            count,
            rank,
        })
        .collect()
}

/// The warnings that follow from the model alone.
pub(crate) fn of(model: &Model) -> Vec<Warning> {
    let modes = (0..model.projection.shape().len()).map(|k| dominant_places(model, k));
    let all = [convergence(model), lone_samples(model)]
        .into_iter()
        .chain(modes)
        .chain([dominant_group(model)]);
    all.flatten().collect()
}

/// The warnings of samples without values, and of data or groups that are mostly gaps.
pub(crate) fn of_gaps(gaps: &Gaps, model: &Model) -> Vec<Warning> {
    let means = model.projection.means();
    let share = |(name, &count): (&String, &usize)| {
        Some(*gaps.by_group.get(name)? as f64 / count as f64 / means.pooled().len() as f64)
    };
    let groups = means.names().iter().zip(means.counts());
    let sparse: Vec<_> = groups
        .filter(|&group| share(group) > Some(MOSTLY_MISSING))
        .map(|(name, _)| name.clone())
        .collect();
    let mostly = match model.missing_share.filter(|&share| share > MOSTLY_MISSING) {
        Some(share) => Some(Warning::MostlyMissing(share)),
        None => (!sparse.is_empty()).then_some(Warning::GroupsMostlyMissing(sparse)),
    };
    (gaps.blank > 0)
        .then_some(Warning::BlankSamples(gaps.blank))
        .into_iter()
        .chain(mostly)
        .collect()
}

fn convergence(model: &Model) -> Option<Warning> {
    let can_accelerate = model.mcca().is_some_and(|mcca| mcca.update != Update::Accelerated);
    match model.iterations {
        _ if model.converged => None,
        0 => Some(Warning::StartOnly),
        iterations => Some(Warning::NotConverged { iterations, can_accelerate }),
    }
}

fn lone_samples(model: &Model) -> Option<Warning> {
    let means = model.projection.means();
    let count = means.counts().iter().filter(|&&count| count == 1).count();
    let lost = means.centring() == Centring::Group && !model.from_covariances;
    let many = count >= MANY_LONE && 10 * count >= means.samples();
    (lost && many).then_some(Warning::LoneSamples { count, groups: means.names().len() })
}

/// The warning for mode `k`. A place's share of the kept variance is taken as if the directions
/// were principal ones.
fn dominant_places(model: &Model, k: usize) -> Option<Warning> {
    let projection = &model.projection;
    let shape = projection.shape();
    if shape[k] < 2 || model.standardised_mode == Some(k + 1) {
        return None;
    }
    let basis = k.min(projection.bases().len() - 1);
    let by_place = |values: Array1<f64>| {
        let inner = if values.len() == shape[k] { 1 } else { shape[k + 1..].iter().product() };
        let mut sums = Array1::<f64>::zeros(shape[k]);
        values.iter().enumerate().for_each(|(at, x)| sums[at / inner % shape[k]] += x);
        &sums / sums.sum()
    };
    let of_all = by_place(model.squares[basis].clone().into());
    let of_kept = by_place(
        projection.bases()[basis].pow2().dot(&aview1(&model.component_variance()?[basis])),
    );
    let axis = model.axes().map_or_else(Axis::default, |axes| axes[k].clone());
    let has_units = axis.places.is_some() && (shape.len() == 1 || axis.numbers().is_none());
    let most = if has_units { (shape[k] / 3).clamp(1, FEW_COLUMNS) } else { 1 };
    let mut places = falling(mcca_linalg::flat(of_all.view()));
    let held = |shares: &Array1<f64>, count: usize| {
        places[..count].iter().map(|&at| shares[at]).sum::<f64>()
    };
    let dominate = |&count: &usize| {
        let own_the_fit = has_units && held(&of_kept, count) > DOMINANT_COLUMNS;
        held(&of_all, count) > if own_the_fit { MOST_OF_ALL } else { DOMINANT_COLUMNS }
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

/// A warning if each group is P samples of P values, or all are unlabelled samples of P x P, and the
/// first such matrix begins as a covariance does. PCA and MPCA may well be meant for the latter.
pub(crate) fn like_covariances(
    source: &Source,
    method: Method,
    control: &Control,
) -> Result<Option<Warning>> {
    let (size, samples) = match *source.shape() {
        [size] if source.counts().iter().all(|&count| count == size) => (size, size.min(CORNER)),
        [size, width] if size == width && !source.is_labelled() && method.is_common() => (size, 1),
        _ => return Ok(None),
    };
    let top = source.select(|g, _| 0..if g == 0 { samples } else { 0 })?;
    let top = match top.load(control) {
        Err(Error::Cancelled) => return Err(Error::Cancelled),
        top => top.ok(),
    };
    let Some((_, values)) = top.iter().flat_map(Groups::iter).next() else { return Ok(None) };
    let rows = mcca_linalg::rows(mcca_linalg::flat(values), size);
    let order = size.min(CORNER);
    Ok(is_like_covariance(rows.slice(s![..order, ..order])).then_some(Warning::LikeCovariances))
}

/// Made-up samples are often diagonal or constant, so neither counts.
fn is_like_covariance(matrix: ArrayView2<f64>) -> bool {
    let bound = |i: usize, j: usize| (matrix[(i, i)] * matrix[(j, j)]).sqrt();
    let mirrored = |((i, j), x): ((usize, usize), &f64)| {
        (x - matrix[(j, i)]).abs() < LOPSIDED * bound(i, j)
            && x.abs() < (1.0 + LOPSIDED) * bound(i, j)
    };
    let partly = |((i, j), &x): ((usize, usize), &f64)| i != j && x != 0.0 && x.abs() < bound(i, j);
    matrix.nrows() > 2 && matrix.indexed_iter().all(mirrored) && matrix.indexed_iter().any(partly)
}
