//! When a fitted model should not be trusted.

use crate::model::Model;
use crate::warning::Warning;
use crate::{Update, Weights};

/// A column with this share of the variance has ten times the spread of all others together.
const DOMINANT_COLUMN: f64 = 0.99;

/// A group with more than this share of the objective owns the fit. Among [`MANY_GROUPS`] or more,
/// more than half does.
const DOMINANT_GROUP: f64 = 0.9;
const MANY_GROUPS: usize = 4;

/// A warning for each basis that has padding, given the `counts` of that.
pub(crate) fn padding(counts: &[usize], ranks: &[usize]) -> Vec<Warning> {
    let padded = counts.iter().zip(ranks).zip(1..).filter(|&((&count, _), _)| count > 0);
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
    [convergence(model), dominant_column(model), dominant_group(model)]
        .into_iter()
        .flatten()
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

/// A direction with share s of the variance and loading v on a column gives that column at least
/// s v² of it, if the direction is a principal one, and about that otherwise.
fn dominant_column(model: &Model) -> Option<Warning> {
    let projection = &model.projection;
    let plain_table = matches!(projection.shape(), [(2..)]) && projection.scales().is_none();
    let shares = &model.component_variance().filter(|_| plain_table)?[0];
    let held = projection.bases()[0].pow2().dot(&ndarray::aview1(shares));
    let column = held.iter().position(|&share| share > DOMINANT_COLUMN)?;
    let name = model.columns().map(|names| names[column].clone());
    Some(Warning::DominantColumn { column, name, share: held[column] })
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
