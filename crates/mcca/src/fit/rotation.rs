//! Rotates each basis within its span, by Jacobi rotations of one pair of directions at a time.

use mcca_core::{Control, PooledScatter, Progress, Projection};
use mcca_linalg::precision::{EQUAL_VARIANCES, EXACT_DEPENDENCE};
use mcca_linalg::{canonical, product};
use ndarray::{Array1, Array2, Array3, ArrayView2, ArrayViewMut3, Axis, Zip, s};

use super::solution::Solution;
use crate::error::Result;
use crate::model::Details;
use crate::plan::Plan;
use crate::settings::Rotation;
use crate::warning::Warning;
use crate::words::argsort_descending;

/// The sweeps end when no pair of directions turns by this many radians.
const SETTLED: f64 = 1e-9;

const MOST_SWEEPS: usize = 300;

/// If the last sweep still turns a pair by this many radians, the directions are in doubt.
const UNSETTLED: f64 = 1e-3;

/// A pair whose criterion moves by less than this share has no best angle, and is not turned.
const INDIFFERENT: f64 = 1e-13;

/// Rotates each basis of `solution` as the plan asks, apart from its padding. The `pooled` scatter gives
/// the variances of the new directions, by which they are ordered.
pub(crate) fn rotate(plan: &Plan, solution: &mut Solution, pooled: &PooledScatter) -> Result<()> {
    match plan.settings.rotation {
        None | Some(Rotation::None) => Ok(()),
        Some(rotation) => rotate_by(rotation, MOST_SWEEPS, solution, pooled, plan.control()),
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
    for (k, basis) in bases.iter_mut().enumerate() {
        let rank = basis.ncols() - solution.padding[k];
        let old = basis.slice(s![.., ..rank]).to_owned();
        let mut criterion = match (&solution.details, rotation) {
            (Details::Mcca(mcca), Rotation::Diagonal) => Criterion::diagonal(&mcca.latent[k], rank),
            _ => Criterion::Varimax(old.t().as_standard_layout().into_owned().insert_axis(Axis(1))),
        };
        let (matrix, last_angle) = criterion.maximise(rank, most_sweeps, control)?;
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

/// What a rotation is judged by. The first axis is that of the directions.
enum Criterion {
    /// The loadings, `(R, 1, P)`.
    Varimax(Array3<f64>),
    /// The normalised latent covariances, `(R, R, G)`.
    Diagonal(Array3<f64>),
}

impl Criterion {
    fn diagonal(latent: &Array3<f64>, rank: usize) -> Self {
        let mut groups = latent.slice(s![.., ..rank, ..rank]).to_owned();
        for mut group in groups.outer_iter_mut() {
            let norm = group.fold(0.0, |norm: f64, &x| norm.hypot(x));
            group.mapv_inplace(|x| if norm > 0.0 { x / norm } else { 0.0 });
        }
        Self::Diagonal(groups.permuted_axes([1, 2, 0]).as_standard_layout().into_owned())
    }

    /// Finds the rotation matrix, whose rows give the new directions in terms of the old ones. Also
    /// returns the largest angle of the last sweep.
    fn maximise(
        &mut self,
        rank: usize,
        most_sweeps: usize,
        control: &Control,
    ) -> Result<(Array2<f64>, f64)> {
        let mut rotation = Array2::eye(rank).insert_axis(Axis(1));
        let mut largest = 0.0;
        for sweep in 1..=most_sweeps {
            control.report(Progress::Sweep(sweep))?;
            largest = 0.0;
            for pair in (0..rank).flat_map(|j| (0..j).map(move |i| (i, j))) {
                let angle = self.best_angle(pair);
                largest = angle.abs().max(largest);
                turn(rotation.view_mut(), pair, angle);
                match self {
                    Self::Varimax(loadings) => turn(loadings.view_mut(), pair, angle),
                    Self::Diagonal(groups) => {
                        turn(groups.view_mut(), pair, angle);
                        turn(groups.view_mut().permuted_axes([1, 0, 2]), pair, angle);
                    }
                }
            }
            if largest < SETTLED {
                break;
            }
        }
        Ok((rotation.remove_axis(Axis(1)), largest))
    }

    /// Both criteria sum the squared differences of the diagonals of 2 x 2 matrices: one for each
    /// group, or for each place about their mean. So one formula gives the best angle.
    fn best_angle(&self, (i, j): (usize, usize)) -> f64 {
        let centred = |values: Array1<f64>| &values - values.mean().unwrap_or(0.0);
        let (difference, off_diagonal, trace) = match self {
            Self::Varimax(loadings) => {
                let [x, y] = [i, j].map(|r| loadings.slice(s![r, 0, ..]));
                (centred(x.pow2() - y.pow2()), centred(&x * &y * 2.0), x.pow2() + y.pow2())
            }
            Self::Diagonal(groups) => {
                let [a, b, c] = [(i, i), (j, j), (i, j)].map(|(i, j)| groups.slice(s![i, j, ..]));
                (&a - &b, &c * 2.0, &a + &b)
            }
        };
        let sine = 2.0 * difference.dot(&off_diagonal);
        let cosine = difference.dot(&difference) - off_diagonal.dot(&off_diagonal);
        let matters = sine.hypot(cosine) > INDIFFERENT * trace.dot(&trace);
        if matters { sine.atan2(cosine) / 4.0 } else { 0.0 }
    }
}

/// Applies a Givens rotation by `angle` to the entries `i` and `j` of the first axis.
fn turn(mut array: ArrayViewMut3<f64>, (i, j): (usize, usize), angle: f64) {
    let (sine, cosine) = angle.sin_cos();
    let (first, second) = array.multi_slice_mut((s![i, .., ..], s![j, .., ..]));
    Zip::from(first)
        .and(second)
        .for_each(|x, y| (*x, *y) = (cosine * *x + sine * *y, cosine * *y - sine * *x));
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
