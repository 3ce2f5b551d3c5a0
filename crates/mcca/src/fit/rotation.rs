//! Turns each basis within its span, by Jacobi rotations of one pair of directions at a time.

use mcca_core::{Control, Progress, Projection};
use mcca_linalg::{ScatterMatrix, canonical, product};
use ndarray::{Array1, Array2, Array3, ArrayView2, ArrayViewMut3, Axis, Zip, s};
use strum::{Display, EnumString, VariantNames};

use crate::error::Result;
use crate::model::{Details, Model};
use crate::settings::Settings;
use crate::warning::Warning;
use crate::words::falling;

/// Sweeps end when no pair turns by this many radians, or after so many.
const SETTLED: f64 = 1e-9;
const MOST_SWEEPS: usize = 300;

/// A last sweep that still turns by this much leaves the directions in doubt.
const UNSETTLED: f64 = 1e-3;

/// A pair whose criterion moves by less than this share has no best angle, and stays.
const INDIFFERENT: f64 = 1e-13;

/// How the directions are chosen within each basis's span. It changes no error and no total.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default, Display, EnumString, VariantNames)]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum Rotation {
    /// As the method leaves them.
    #[default]
    None,
    /// Each direction loads on few places (Kaiser, 1958), without row normalisation.
    Varimax,
    /// For MCCA: the groups' latent covariances, each over its norm, are as nearly diagonal as they
    /// can be (Cardoso and Souloumiac, 1996).
    Diagonal,
}

impl Settings {
    /// Rotates each basis but for its padding. `scatters` give the new directions' variances.
    pub(super) fn rotate_model(
        &self,
        mut model: Model,
        scatters: &[ScatterMatrix],
    ) -> Result<Model> {
        model.rotation = self.rotation;
        if scatters.is_empty() {
            return Ok(model);
        }
        let mut bases = model.projection.bases().to_vec();
        for (k, (basis, scatter)) in bases.iter_mut().zip(scatters).enumerate() {
            let real = basis.ncols() - model.padding[k];
            let old = basis.slice(s![.., ..real]).to_owned();
            let mut criterion = match model.mcca() {
                Some(mcca) if self.rotation == Some(Rotation::Diagonal) => {
                    Criterion::diagonal(&mcca.latent[k], real)
                }
                _ => Criterion::Varimax(
                    old.t().as_standard_layout().into_owned().insert_axis(Axis(1)),
                ),
            };
            let (turn, last) = criterion.maximise(real, &self.control)?;
            if last > UNSETTLED && !model.warnings.contains(&Warning::RotationUnsettled) {
                model.warnings.push(Warning::RotationUnsettled);
            }

            let turned = product(turn.view(), old.t());
            let shares = scatter.shares(turned.view());
            let order = falling(&shares);
            let new = canonical(turned.select(Axis(0), &order).view());
            if let Some(all) = &mut model.component_variance {
                all[k].iter_mut().zip(&order).for_each(|(share, &r)| *share = shares[r]);
            }
            if let Details::Mcca(mcca) = &mut model.details {
                follow(&mut mcca.latent[k], product(new.t(), old.view()).view());
            }
            basis.slice_mut(s![.., ..real]).assign(&new);
        }
        model.projection = Projection::new(model.projection.means().clone(), bases)?;
        Ok(model)
    }
}

/// Gives the latent covariances, `(G, R, R)`, the `turn` of their leading directions.
fn follow(latent: &mut Array3<f64>, turn: ArrayView2<f64>) {
    let mut whole = Array2::eye(latent.dim().1);
    whole.slice_mut(s![..turn.nrows(), ..turn.nrows()]).assign(&turn);
    for mut group in latent.outer_iter_mut() {
        let turned = product(product(whole.view(), group.view()).view(), whole.t());
        group.assign(&((&turned + &turned.t()) / 2.0));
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

    /// The rotation that gives the new directions as rows, and the largest angle of its last sweep.
    fn maximise(&mut self, rank: usize, control: &Control) -> Result<(Array2<f64>, f64)> {
        let mut rotation = Array2::eye(rank).insert_axis(Axis(1));
        let mut largest = 0.0;
        for sweep in 1..=MOST_SWEEPS {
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

/// Turns two places of the first axis by `angle`.
fn turn(mut array: ArrayViewMut3<f64>, (i, j): (usize, usize), angle: f64) {
    let (sine, cosine) = angle.sin_cos();
    let (first, second) = array.multi_slice_mut((s![i, .., ..], s![j, .., ..]));
    Zip::from(first)
        .and(second)
        .for_each(|x, y| (*x, *y) = (cosine * *x + sine * *y, cosine * *y - sine * *x));
}
