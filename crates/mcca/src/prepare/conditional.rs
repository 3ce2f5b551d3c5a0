//! The expected value of a sample's gaps given its other values, under a Kronecker covariance.
//!
//! In the modes' eigenvectors the covariance is diagonal. So a product with its inverse takes two
//! matrix products a mode, and conjugate gradients need nothing else.

use mcca_core::Result;
use mcca_linalg::{ScatterMatrix, complete, product, product_into, rows, rows_mut, squared_norm};
use ndarray::{Array2, ArrayD, Axis, Dimension, Slice, s};
use serde::{Deserialize, Serialize};

/// Every coefficient has at least this share of the mean variance, which the model does not explain.
const FLOOR: f64 = 0.1;

/// A mode with fewer fibres than this many times its size would only remember its own samples.
const FIBRES_A_PLACE: usize = 2;

/// Such a mode keeps one direction for this many fibres, up to [`MOST_OF_FEW`].
const FIBRES_A_DIRECTION: usize = 5;
const MOST_OF_FEW: usize = 50;

/// A longer mode keeps [`MOST_OF_LONG`] directions, since all would cost its square in every step.
const LONG_MODE: usize = 1024;
const MOST_OF_LONG: usize = 256;

/// Far more steps than the floor lets any sound covariance take.
const MOST_STEPS: usize = 2000;

/// One mode's covariance, over its mean variance.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Spectrum {
    /// All its eigenvectors or the leading ones, one a row.
    pub directions: Array2<f64>,
    /// Their variances, and then that of every other direction.
    pub variances: Vec<f64>,
}

impl Spectrum {
    pub fn of(scatter: &ScatterMatrix, fibres: usize) -> Result<Self> {
        let size = scatter.size();
        let rank = match size {
            _ if fibres < FIBRES_A_PLACE * size => {
                (fibres / FIBRES_A_DIRECTION).clamp(1, MOST_OF_FEW)
            }
            ..=LONG_MODE => size,
            _ => MOST_OF_LONG,
        };
        let found = scatter.leading(rank)?;
        let mean = scatter.trace() / size as f64;
        let mut variances: Vec<_> = found.values.iter().map(|value| value / mean).collect();
        let others = size - variances.len();
        let rest = (size as f64 - variances.iter().sum::<f64>()).max(0.0) / others.max(1) as f64;
        let directions = if rank == size && others > 0 {
            complete(found.vectors.view(), size)
        } else {
            found.vectors
        };
        variances.resize(directions.nrows() + 1, rest);
        Ok(Self { directions, variances })
    }

    /// A fibre's coefficients: along each direction, and unless those are all, its own values too.
    fn coefficients(&self) -> usize {
        let (rank, size) = self.directions.dim();
        if rank == size { size } else { rank + size }
    }

    /// From `(P_k, rest)` to `(rest, coefficients)`, so that the next mode comes first.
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

    /// The transpose of that.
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

/// The inverse of the covariance of whole samples.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Precision {
    pub spectra: Vec<Spectrum>,
    /// What each coefficient is multiplied by.
    weights: Vec<f64>,
}

/// Conjugate gradients on one sample's gaps.
struct Search<'a> {
    /// The sample's place among all, and its gaps' in it.
    sample: usize,
    gaps: &'a [usize],
    residual: Vec<f64>,
    step: Vec<f64>,
    /// The squared norm of the residual, and that at which to stop.
    size: f64,
    enough: f64,
}

impl Precision {
    pub fn new(spectra: Vec<Spectrum>) -> Self {
        let variance = |(spectrum, &at): (&Spectrum, &usize)| {
            spectrum.variances[at.min(spectrum.directions.nrows())]
        };
        let shape: Vec<_> = spectra.iter().map(Spectrum::coefficients).collect();
        let mut weights = ArrayD::from_shape_fn(shape, |index| {
            (spectra.iter().zip(index.slice()).map(variance).product::<f64>() + FLOOR).recip()
        });
        // A fibre's own values weigh all its directions as the others, so the leading ones add the difference.
        for (k, spectrum) in
            spectra.iter().enumerate().filter(|(_, spectrum)| !spectrum.directions.is_square())
        {
            let (mut leading, others) =
                weights.view_mut().split_at(Axis(k), spectrum.directions.nrows());
            leading -= &others.slice_axis(Axis(k), Slice::from(..1));
        }
        Self { spectra, weights: weights.into_iter().collect() }
    }

    /// Multiplies samples that lie as `(P_1, ..., P_M, n)`, so that each mode is one large product.
    fn multiply(&self, values: &mut Vec<f64>, spare: &mut Vec<f64>) {
        for spectrum in &self.spectra {
            spectrum.analyse(values, spare);
            std::mem::swap(values, spare);
        }
        for sample in values.chunks_exact_mut(self.weights.len()) {
            sample.iter_mut().zip(&self.weights).for_each(|(x, weight)| *x *= weight);
        }
        for spectrum in self.spectra.iter().rev() {
            spectrum.synthesise(values, spare);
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
        let mut searches = Vec::new();
        for (sample, own) in gaps.iter().enumerate() {
            let residual: Vec<_> = own.iter().map(|at| -values[at * gaps.len() + sample]).collect();
            let size = squared_norm(&residual);
            let enough = tolerance * tolerance * size;
            searches.push(Search {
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
            searches.retain(|search| search.size > search.enough);
            let count = searches.len();
            if count == 0 {
                break;
            }
            values.clear();
            values.resize(width * count, 0.0);
            for (slot, search) in searches.iter().enumerate() {
                search
                    .gaps
                    .iter()
                    .zip(&search.step)
                    .for_each(|(at, step)| values[at * count + slot] = *step);
            }
            self.multiply(&mut values, &mut spare);
            for (slot, search) in searches.iter_mut().enumerate() {
                image.clear();
                image.extend(search.gaps.iter().map(|at| values[at * count + slot]));
                search.advance(&image, &mut samples[search.sample * width..][..width]);
            }
        }
    }
}

impl Search<'_> {
    /// `image` is the precision times the step, at the gaps.
    fn advance(&mut self, image: &[f64], sample: &mut [f64]) {
        let length = self.size / ndarray::aview1(&self.step).dot(&ndarray::aview1(image));
        self.gaps.iter().zip(&self.step).for_each(|(&at, step)| sample[at] += length * step);
        self.residual
            .iter_mut()
            .zip(image)
            .for_each(|(residual, image)| *residual -= length * image);
        let size = squared_norm(&self.residual);
        let kept = size / std::mem::replace(&mut self.size, size);
        self.step
            .iter_mut()
            .zip(&self.residual)
            .for_each(|(step, residual)| *step = residual + kept * *step);
    }
}

#[cfg(test)]
mod tests {
    use ndarray::linalg::kron;
    use ndarray::{Array1, aview1};
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{config, distance, random_matrix};

    /// By Gauss and Jordan, for a positive definite matrix.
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
        fn the_gaps_get_the_conditional_mean_of_the_dense_covariance(seed: u64, modes in prop::collection::vec((1..7usize, 1..30usize), 1..4)) {
            let spectrum = |&(size, fibres): &(usize, usize)| Spectrum::of(&ScatterMatrix::of_rows(random_matrix(seed, fibres, size) + 0.5), fibres).unwrap();
            let precision = Precision::new(modes.iter().map(spectrum).collect());
            let dense = precision.spectra.iter().map(|Spectrum { directions, variances }| {
                let (rest, leading) = variances.split_last().unwrap();
                let excess = directions * &(&aview1(leading) - *rest).insert_axis(Axis(1));
                directions.t().dot(&excess) + Array2::<f64>::eye(directions.ncols()) * *rest
            });
            let mut covariance = dense.reduce(|a, b| kron(&a, &b)).unwrap();
            covariance.diag_mut().map_inplace(|x| *x += FLOOR);

            let width = covariance.nrows();
            let mut samples = random_matrix(!seed, 3, width);
            let gaps: Vec<Vec<_>> = samples.outer_iter().map(|sample| (0..width).filter(|&at| sample[at] > 0.3).collect()).collect();
            samples.mapv_inplace(|x| if x > 0.3 { 0.0 } else { x });
            let given = samples.clone();
            precision.solve(samples.as_slice_mut().unwrap(), &gaps, 1e-13);
            for ((ours, given), gaps) in samples.outer_iter().zip(given.outer_iter()).zip(&gaps) {
                let seen: Vec<_> = (0..width).filter(|at| !gaps.contains(at)).collect();
                let with_seen = covariance.select(Axis(1), &seen);
                let expected = with_seen.dot(&solved(with_seen.select(Axis(0), &seen), given.select(Axis(0), &seen)));
                prop_assert!(distance(&ours, &expected) < 1e-9);
            }
        }
    }
}
