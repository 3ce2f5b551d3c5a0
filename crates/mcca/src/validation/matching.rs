//! Matches the directions of a refit to those of the whole fit.

use mcca_linalg::product;
use ndarray::{Array1, ArrayView2, s};

use crate::model::Model;
use crate::ordering::argsort_descending;

/// The angle of a direction of which nothing is known, in degrees.
pub const UNKNOWN_ANGLE: f64 = 90.0;

/// Basis `k` without its padding.
fn determined(model: &Model, k: usize) -> ArrayView2<'_, f64> {
    let basis = &model.projection.bases()[k];
    basis.slice(s![.., ..basis.ncols() - model.padding[k]])
}

/// The direction of a refit that corresponds to one of the whole fit.
#[derive(Clone, Copy)]
pub struct Match {
    /// Its index in the refit's basis.
    pub index: usize,
    /// The cosine between the two directions. It is negative if their signs are opposite.
    pub cosine: f64,
}

/// For each direction of basis `k` of `whole`, its match in `refit`. The closest pairs are matched
/// first. Padding has no match.
pub fn match_directions(whole: &Model, refit: &Model, k: usize) -> Vec<Option<Match>> {
    let cosines = product(determined(whole, k).t(), determined(refit, k));
    let closeness: Vec<_> = cosines.iter().map(|cosine| cosine.abs()).collect();
    let mut matches = vec![None; whole.projection.ranks()[k]];
    let mut is_taken = vec![false; cosines.ncols()];
    for at in argsort_descending(&closeness) {
        let own = at / cosines.ncols();
        let index = at % cosines.ncols();
        if matches[own].is_none() && !is_taken[index] {
            matches[own] = Some(Match { index, cosine: cosines[(own, index)] });
            is_taken[index] = true;
        }
    }
    matches
}

/// The degrees from each direction to its match.
pub fn angles(matches: &[Option<Match>]) -> Array1<f64> {
    let degrees = |found: Match| found.cosine.abs().min(1.0).acos().to_degrees();
    matches.iter().map(|found| found.map_or(UNKNOWN_ANGLE, degrees)).collect()
}
