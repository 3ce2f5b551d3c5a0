//! The expected value of a sample's gaps given its other values, under a Kronecker covariance.
//!
//! In the modes' eigenvectors the covariance is diagonal. So a product with its inverse takes two
//! matrix products a mode, and conjugate gradients need nothing else.

use mcca_core::Result;
use mcca_linalg::{ScatterMatrix, complete, product, product_into, rows, rows_mut, squared_norm};
use ndarray::{Array2, ArrayD, Axis, Dimension, Slice, s};
use serde::{Deserialize, Serialize};

/// This share of the mean variance is added to that of every coefficient, for the noise that the
/// Kronecker model does not describe.
const FLOOR: f64 = 0.1;

/// A mode needs this many fibres for each place to estimate its whole covariance. With fewer, that
/// covariance would only reproduce the fitted samples.
const FIBRES_PER_PLACE: usize = 2;

/// A mode with too few fibres keeps one direction for this many of them.
const FIBRES_PER_DIRECTION: usize = 5;

/// The most directions that a mode with too few fibres keeps.
const MOST_OF_FEW: usize = 50;

/// A mode of more places than this keeps only its leading directions, since all of them would cost
/// the square of its size in every step.
const LONG_MODE: usize = 1024;

/// The directions that a long mode keeps.
const MOST_OF_LONG: usize = 256;

/// The most steps of conjugate gradients. The floor bounds the condition number, so a sound
/// covariance needs far fewer.
const MOST_STEPS: usize = 2000;

/// One mode's covariance divided by its mean variance, as eigenvectors and eigenvalues.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct ModeCovariance {
    /// All its eigenvectors or the leading ones, one a row.
    pub directions: Array2<f64>,
    /// The variance along each of the directions, and last the one variance of all other directions.
    pub variances: Vec<f64>,
}

impl ModeCovariance {
    /// Estimates the covariance from the `scatter` of this number of `fibres`. Places that do not vary have no
    /// part in it.
    pub fn of(scatter: &ScatterMatrix, fibres: usize) -> Result<Self> {
        let size = scatter.size();
        let varying = count_varying(scatter);
        let rank = match varying {
            _ if fibres < FIBRES_PER_PLACE * varying => {
                (fibres / FIBRES_PER_DIRECTION).clamp(1, MOST_OF_FEW)
            }
            ..=LONG_MODE if size <= LONG_MODE => size,
            ..=LONG_MODE => varying,
            _ => MOST_OF_LONG,
        };
        let found = scatter.leading(rank)?;
        let mean = scatter.trace() / varying as f64;
        let mut variances: Vec<_> = found.values.iter().map(|value| value / mean).collect();
        let others = size - variances.len();
        let unexplained = (varying as f64 - variances.iter().sum::<f64>()).max(0.0);
        // The other directions get the mean of the remaining eigenvalues that the fibres can have, as in
        // regularised iterative PCA (Josse and Husson, 2012). With less, the leading directions would fit
        // the noise of the filled values more closely in every round.
        let remaining = varying.min(fibres).saturating_sub(variances.len());
        let rest = unexplained / remaining.max(1) as f64;
        let directions = if rank == size && others > 0 {
            complete(found.vectors.view(), size)
        } else {
            found.vectors
        };
        variances.resize(directions.nrows() + 1, rest);
        Ok(Self { directions, variances })
    }

    /// The number of a fibre's coefficients. It has one along each direction, and unless the directions
    /// span the mode, its own values follow those.
    fn coefficients(&self) -> usize {
        let (rank, size) = self.directions.dim();
        if rank == size { size } else { rank + size }
    }

    /// Maps `values` of shape `(P_k, rest)` to their coefficients, of shape `(rest, coefficients)`. So
    /// the next mode comes first in the result.
    fn analyse(&self, values: &[f64], out: &mut Vec<f64>) {
        let (rank, size) = self.directions.dim();
        let fibres = rows(values, values.len() / size).reversed_axes();
        out.resize(fibres.nrows() * self.coefficients(), 0.0);
        let mut out = rows_mut(out, self.coefficients());
        if rank == size {
            return product_into(out, fibres, self.directions.t());
        }
        out.slice_mut(s![.., ..rank]).assign(&product(fibres, self.directions.t()));
        out.slice_mut(s![.., rank..]).assign(&fibres);
    }

    /// Applies the transpose of the map of [`analyse`](Self::analyse).
    fn synthesise(&self, values: &[f64], out: &mut Vec<f64>) {
        let (rank, size) = self.directions.dim();
        let coefficients = rows(values, self.coefficients()).reversed_axes();
        let (along, own) = coefficients.split_at(Axis(0), rank);
        out.resize(size * along.ncols(), 0.0);
        let mut out = rows_mut(out, along.ncols());
        product_into(out.view_mut(), self.directions.t(), along);
        if rank < size {
            out += &own;
        }
    }
}

/// The number of a mode's places that vary.
pub(crate) fn count_varying(scatter: &ScatterMatrix) -> usize {
    scatter.diagonal().iter().filter(|&&squares| squares > 0.0).count()
}

/// The inverse of the covariance of whole samples.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Precision {
    pub modes: Vec<ModeCovariance>,
    /// What each coefficient is multiplied by: one over its variance.
    weights: Vec<f64>,
}

/// Conjugate gradients on one sample's gaps.
struct GapSolver<'a> {
    /// The index of the sample among those that are solved together.
    sample: usize,
    /// The indices of the gaps within the sample.
    gaps: &'a [usize],
    residual: Vec<f64>,
    step: Vec<f64>,
    /// The squared norm of the residual.
    size: f64,
    /// The squared norm of the residual at which the solver stops.
    enough: f64,
}

impl Precision {
    pub fn new(modes: Vec<ModeCovariance>) -> Self {
        let variance = |(mode, &at): (&ModeCovariance, &usize)| {
            mode.variances[at.min(mode.directions.nrows())]
        };
        let shape: Vec<_> = modes.iter().map(ModeCovariance::coefficients).collect();
        let mut weights = ArrayD::from_shape_fn(shape, |index| {
            (modes.iter().zip(index.slice()).map(variance).product::<f64>() + FLOOR).recip()
        });
        // The weight on a fibre's own values already gives every direction the weight of the others. So
        // the leading directions need only the difference.
        for (k, mode) in modes.iter().enumerate().filter(|(_, mode)| !mode.directions.is_square()) {
            let (mut leading, others) =
                weights.view_mut().split_at(Axis(k), mode.directions.nrows());
            leading -= &others.slice_axis(Axis(k), Slice::from(..1));
        }
        Self { modes, weights: weights.into_iter().collect() }
    }

    /// Multiplies samples that lie as `(P_1, ..., P_M, n)`, so that each mode is one large product.
    fn multiply(&self, values: &mut Vec<f64>, spare: &mut Vec<f64>) {
        for mode in &self.modes {
            mode.analyse(values, spare);
            std::mem::swap(values, spare);
        }
        for sample in values.chunks_exact_mut(self.weights.len()) {
            sample.iter_mut().zip(&self.weights).for_each(|(x, weight)| *x *= weight);
        }
        for mode in self.modes.iter().rev() {
            mode.synthesise(values, spare);
            std::mem::swap(values, spare);
        }
    }

    /// Moves the zeros at each centred sample's `gaps` to their expected values, until the residual
    /// has fallen to `tolerance` times the first.
    pub fn solve(&self, samples: &mut [f64], gaps: &[Vec<usize>], tolerance: f64) {
        let width = samples.len() / gaps.len();
        let mut values: Vec<_> = rows(samples, width).t().iter().copied().collect();
        let mut spare = Vec::new();
        self.multiply(&mut values, &mut spare);
        let mut solvers = Vec::new();
        for (sample, own) in gaps.iter().enumerate() {
            let residual: Vec<_> = own.iter().map(|at| -values[at * gaps.len() + sample]).collect();
            let size = squared_norm(&residual);
            let enough = tolerance * tolerance * size;
            solvers.push(GapSolver {
                sample,
                gaps: own,
                step: residual.clone(),
                residual,
                size,
                enough,
            });
        }
        let mut image = Vec::new();
        for _ in 0..MOST_STEPS {
            solvers.retain(|solver| solver.size > solver.enough);
            let count = solvers.len();
            if count == 0 {
                break;
            }
            values.clear();
            values.resize(width * count, 0.0);
            for (slot, solver) in solvers.iter().enumerate() {
                for (at, step) in solver.gaps.iter().zip(&solver.step) {
                    values[at * count + slot] = *step;
                }
            }
            self.multiply(&mut values, &mut spare);
            for (slot, solver) in solvers.iter_mut().enumerate() {
                image.clear();
                image.extend(solver.gaps.iter().map(|at| values[at * count + slot]));
                solver.advance(&image, &mut samples[solver.sample * width..][..width]);
            }
        }
    }
}

impl GapSolver<'_> {
    /// Takes one step of conjugate gradients. `image` is the precision times the step, at the gaps.
    fn advance(&mut self, image: &[f64], sample: &mut [f64]) {
        let length = self.size / ndarray::aview1(&self.step).dot(&ndarray::aview1(image));
        for (n, &at) in self.gaps.iter().enumerate() {
            sample[at] += length * self.step[n];
            self.residual[n] -= length * image[n];
        }
        let size = squared_norm(&self.residual);
        let momentum = size / self.size;
        self.size = size;
        for (step, residual) in self.step.iter_mut().zip(&self.residual) {
            *step = residual + momentum * *step;
        }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::linalg::kron;
    use ndarray::{Array1, aview1};
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{config, distance, random_matrix};

    /// Solves a positive definite system by Gauss-Jordan elimination.
    fn solved(mut matrix: Array2<f64>, mut right: Array1<f64>) -> Array1<f64> {
        for (pivot, row) in
            ndarray::indices(matrix.dim()).into_iter().filter(|(pivot, row)| pivot != row)
        {
            let factor = matrix[(row, pivot)] / matrix[(pivot, pivot)];
            let line = matrix.row(pivot).to_owned();
            matrix.row_mut(row).scaled_add(-factor, &line);
            right[row] -= factor * right[pivot];
        }
        right / matrix.diag()
    }

    proptest! {
        #![proptest_config(config())]

        #[test]
        fn the_gaps_get_the_conditional_mean_of_the_dense_covariance(
            seed: u64,
            sizes_and_fibres in prop::collection::vec((1..7usize, 1..30usize), 1..4),
        ) {
            let mut modes = Vec::new();
            let mut covariance = Array2::eye(1);
            for (size, fibres) in sizes_and_fibres {
                let scatter = ScatterMatrix::of_rows(random_matrix(seed, fibres, size) + 0.5);
                let mode = ModeCovariance::of(&scatter, fibres)?;
                let (rest, leading) = mode.variances.split_last().unwrap();
                let excess = &mode.directions * &(&aview1(leading) - *rest).insert_axis(Axis(1));
                let dense = mode.directions.t().dot(&excess) + Array2::<f64>::eye(size) * *rest;
                covariance = kron(&covariance, &dense);
                modes.push(mode);
            }
            covariance.diag_mut().map_inplace(|x| *x += FLOOR);

            let width = covariance.nrows();
            let mut samples = random_matrix(!seed, 3, width);
            let gaps_of = |n: usize| (0..width).filter(|&at| samples[(n, at)] > 0.3).collect();
            let gaps: Vec<Vec<_>> = (0..3).map(gaps_of).collect();
            samples.mapv_inplace(|x| if x > 0.3 { 0.0 } else { x });
            let given = samples.clone();
            Precision::new(modes).solve(samples.as_slice_mut().unwrap(), &gaps, 1e-13);
            for (n, gaps) in gaps.iter().enumerate() {
                let seen: Vec<_> = (0..width).filter(|at| !gaps.contains(at)).collect();
                let with_seen = covariance.select(Axis(1), &seen);
                let among_seen = with_seen.select(Axis(0), &seen);
                let weights = solved(among_seen, given.row(n).select(Axis(0), &seen));
                prop_assert!(distance(&samples.row(n), &with_seen.dot(&weights)) < 1e-9);
            }
        }
    }
}
