//! Rotates each basis within its span, and orders the new directions.

use mcca_core::internal::PooledScatter;
use mcca_core::{Control, Projection};
use mcca_linalg::precision::{EQUAL_VARIANCES, EXACT_DEPENDENCE};
use mcca_linalg::{canonical, product};
use ndarray::{Array2, Array3, ArrayView2, Axis, s};
use rayon::prelude::*;

use super::flury::{freedom_of_groups, likeliest_rotation, refuse_singular_groups, regular};
use super::jacobi::Criterion;
use super::solution::Solution;
use crate::error::Result;
use crate::model::Details;
use crate::ordering::argsort_descending;
use crate::plan::Plan;
use crate::settings::Rotation;
use crate::warning::Warning;

const MOST_SWEEPS: usize = 300;

/// If the last sweep still turns a pair by this many radians, the directions are in doubt.
const UNSETTLED: f64 = 1e-3;

/// Rotates each basis of `solution` as the plan asks, apart from its padding. The `pooled` scatter gives
/// the variances of the new directions, by which they are ordered.
pub(crate) fn rotate(plan: &Plan, solution: &mut Solution, pooled: &PooledScatter) -> Result<()> {
    match plan.settings.rotation {
        None | Some(Rotation::None) => Ok(()),
        Some(rotation) => {
            if rotation == Rotation::Flury && !plan.is_refit {
                refuse_singular_groups(solution)?;
            }
            rotate_by(rotation, MOST_SWEEPS, solution, pooled, plan.control())
        }
    }
}

fn rotate_by(
    rotation: Rotation,
    most_sweeps: usize,
    solution: &mut Solution,
    pooled: &PooledScatter,
    control: &Control,
) -> Result<()> {
    let mut bases = solution.projection.bases().to_vec();
    let has_modes = bases.len() > 1;
    let mut is_settled = true;
    let maximise = |(k, basis): (usize, &Array2<f64>)| {
        let rank = basis.ncols() - solution.padding[k];
        let criterion = match (rotation, solution.determined_latent(k)) {
            (Rotation::Diagonal, Some(latent)) => Criterion::diagonal(latent),
            (Rotation::Flury, Some(latent)) => {
                let freedom = freedom_of_groups(solution);
                let latent = regular(latent, freedom.view());
                return likeliest_rotation(latent.view(), freedom.view(), most_sweeps, control);
            }
            _ => Criterion::varimax(basis.slice(s![.., ..rank])),
        };
        criterion.maximise(most_sweeps, control)
    };
    let found = bases.par_iter().enumerate().map(maximise).collect::<Result<Vec<_>>>()?;
    for (k, (basis, (matrix, last_angle))) in bases.iter_mut().zip(found).enumerate() {
        let rank = matrix.nrows();
        let old = basis.slice(s![.., ..rank]).to_owned();
        is_settled &= last_angle <= UNSETTLED;

        let rotated = product(matrix.view(), old.t());
        let shares = pooled.scatters[k].shares(rotated.view());
        let order = by_falling_variance(rotated.view(), &shares);
        let new = canonical(rotated.select(Axis(0), &order).view());
        for (share, &r) in solution.shares[k].iter_mut().zip(&order) {
            *share = shares[r];
        }
        if let Details::Mcca(mcca) = &mut solution.details {
            rotate_latent(&mut mcca.latent[k], product(new.t(), old.view()).view());
        }
        basis.slice_mut(s![.., ..rank]).assign(&new);
        if rotation == Rotation::Varimax && spans_its_places(&shares, &solution.squares[k]) {
            solution.warnings.push(Warning::VarimaxAtFullRank { mode: has_modes.then_some(k + 1) });
        }
    }
    if !is_settled {
        solution.warnings.push(Warning::RotationUnsettled);
    }
    solution.projection = Projection::new(solution.projection.means().clone(), bases)?;
    Ok(())
}

/// The order of the `directions`, which are rows, by their falling `shares` of the variance. Tied ones
/// go by the place of their largest loading, so that rounding does not decide.
fn by_falling_variance(directions: ArrayView2<f64>, shares: &[f64]) -> Vec<usize> {
    let largest_place = |&r: &usize| {
        let largest = directions.row(r).fold(0.0, |largest, x| x.abs().max(largest));
        directions.row(r).iter().position(|x| x.abs() >= largest * (1.0 - EQUAL_VARIANCES))
    };
    let mut order = argsort_descending(shares);
    for tied in order.chunk_by_mut(|&a, &b| shares[a] - shares[b] <= EQUAL_VARIANCES * shares[a]) {
        tied.sort_by_key(largest_place);
    }
    order
}

/// Whether directions with these `shares` keep all of a mode's variance, and are more than half as many
/// as its places that vary. `squares` holds each place's sum of squares.
fn spans_its_places(shares: &[f64], squares: &[f64]) -> bool {
    let varying = squares.iter().filter(|&&sum| sum > 0.0).count();
    let keeps_all = 1.0 - shares.iter().sum::<f64>() < EXACT_DEPENDENCE;
    keeps_all && shares.len() > 1 && 2 * shares.len() > varying
}

/// Applies the `rotation` of the leading directions to the latent covariances, `(G, R, R)`.
fn rotate_latent(latent: &mut Array3<f64>, rotation: ArrayView2<f64>) {
    let mut whole = Array2::eye(latent.dim().1);
    whole.slice_mut(s![..rotation.nrows(), ..rotation.nrows()]).assign(&rotation);
    for mut group in latent.outer_iter_mut() {
        let rotated = product(product(whole.view(), group.view()).view(), whole.t());
        group.assign(&((&rotated + &rotated.t()) / 2.0));
    }
}

#[cfg(test)]
mod tests {
    use mcca_core::Centring;

    use super::*;
    use crate::testing::random_groups;

    #[test]
    fn a_rotation_that_runs_out_of_sweeps_gets_a_warning() {
        let groups = random_groups(1, &[12]);
        let control = Control::default();
        let pooled =
            PooledScatter::from_samples(&groups, &[12], Centring::Global, &control).unwrap();
        let warnings_after = |sweeps| {
            let fit = baselines::Pca::new(5).fit(&groups).unwrap();
            let mut solution = Solution::of_baseline(Details::Pca, fit);
            rotate_by(Rotation::Varimax, sweeps, &mut solution, &pooled, &control).unwrap();
            solution.warnings
        };
        assert_eq!(warnings_after(1), [Warning::RotationUnsettled]);
        assert_eq!(warnings_after(MOST_SWEEPS), []);
    }
}
