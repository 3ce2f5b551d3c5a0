//! Matches the directions of a refit to those of the whole fit.

use mcca_linalg::product;
use ndarray::{ArrayView2, s};

use crate::model::Model;
use crate::words::argsort_descending;

/// The angle of a direction of which nothing is known, in degrees.
pub const UNKNOWN_ANGLE: f64 = 90.0;

/// Basis `k` without its padding.
fn determined(model: &Model, k: usize) -> ArrayView2<'_, f64> {
    let basis = &model.projection.bases()[k];
    basis.slice(s![.., ..basis.ncols() - model.padding[k]])
}

/// The degrees from each direction of basis `k` of `whole` to its match in `refit`. The closest pairs
/// are matched first. Padding has no match.
pub fn angles(whole: &Model, refit: &Model, k: usize) -> Vec<f64> {
    let cosines = product(determined(whole, k).t(), determined(refit, k));
    let closeness: Vec<_> = cosines.iter().map(|cosine| cosine.abs().min(1.0)).collect();
    let mut angles = vec![None; whole.projection.ranks()[k]];
    let mut is_taken = vec![false; cosines.ncols()];
    for at in argsort_descending(&closeness) {
        let own = at / cosines.ncols();
        let other = at % cosines.ncols();
        if angles[own].is_none() && !is_taken[other] {
            angles[own] = Some(closeness[at].acos().to_degrees());
            is_taken[other] = true;
        }
    }
    angles.into_iter().map(|angle| angle.unwrap_or(UNKNOWN_ANGLE)).collect()
}
