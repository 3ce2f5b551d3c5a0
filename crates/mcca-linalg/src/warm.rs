//! The leading eigenpairs from a guess that is nearly right, as the basis of the last sweep is.

use std::f64::consts::PI;

use ndarray::{Array2, ArrayView2, Axis, aview1};
use pulp::{Simd, WithSimd};

use crate::dense;
use crate::dispatch::dispatch;
use crate::pairs::Eigen;
use crate::products::{flat_product, product};
use crate::tensor::flat;
use crate::vectors::{orthonormalise, squared_norm};

/// The residual that counts as exact, as a share of the trace.
const EXACT: f64 = 1e-14;

/// The rounding of a difference of squared norms, as a share of the larger.
const ROUNDING: f64 = 1e-14;

/// The traces whose squares neither overflow nor lose digits.
const TRACES: std::ops::Range<f64> = 1e-100..1e100;

/// As many leading pairs as `guess` has orthonormal rows, by block iteration with Chebyshev
/// shifts. None if that would cost more than a direct solve, or if the result is not certain.
pub(crate) fn refine(matrix: ArrayView2<f64>, guess: ArrayView2<f64>) -> Option<Eigen> {
    let (rank, size) = guess.dim();
    let norm = |matrix: &Array2<f64>| squared_norm(flat(matrix.view()));
    let (trace, whole) = (matrix.diag().sum(), squared_norm(matrix.as_slice()?));
    // No eigenvalue after the first `rank` exceeds the norm that any such block leaves out.
    let ceiling = |kept: f64| (whole - kept + ROUNDING * whole).sqrt();
    if 4 * rank > size || !TRACES.contains(&trace) {
        return None;
    }

    let multiply = |vectors: &Array2<f64>, images: &mut Array2<f64>| {
        flat_product(vectors.as_slice()?, matrix.as_slice()?, size, 1.0, images.as_slice_mut()?);
        Some(())
    };
    let mut vectors = guess.as_standard_layout().into_owned();
    let mut images = Array2::zeros(guess.dim());
    multiply(&vectors, &mut images)?;
    let block = product(images.view(), vectors.t());
    let (least, rest) = (block.diag().fold(trace, |least, x| x.min(least)), ceiling(norm(&block)));
    let residual = (norm(&images) - norm(&block) + ROUNDING * whole).sqrt();
    let steps =
        ((2.0 * residual / (EXACT * trace)).acosh() / (2.0 * least / rest - 1.0).acosh()).ceil();
    if !(1.0..=(size / rank) as f64).contains(&steps) {
        return None;
    }
    for step in 0..steps as usize {
        let shift = rest * (1.0 + (PI * (step as f64 + 0.5) / steps).cos()) / 2.0;
        dispatch(Step(vectors.as_slice_mut()?, images.as_slice()?, size, shift));
        multiply(&vectors, &mut images)?;
    }

    let Eigen { values, vectors: turn } =
        dense::leading(product(images.view(), vectors.t()).view(), 1.0, rank)?;
    let (vectors, images) =
        (product(turn.view(), vectors.view()), product(turn.view(), images.view()));
    let residual = norm(&(images - &vectors * &aview1(&values).insert_axis(Axis(1)))).sqrt();
    let certain = residual <= EXACT * trace && values[rank - 1] > ceiling(squared_norm(&values));
    certain.then_some(Eigen { values, vectors })
}

/// Sets vectors of this size to their images less the shift times themselves, made orthonormal.
struct Step<'a>(&'a mut [f64], &'a [f64], usize, f64);

impl WithSimd for Step<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(vectors, images, size, shift) = self;
        vectors.iter_mut().zip(images).for_each(|(x, image)| *x = image - shift * *x);
        for start in (0..vectors.len()).step_by(size) {
            let (before, rest) = vectors.split_at_mut(start);
            if !orthonormalise(simd, &mut rest[..size], before) {
                orthonormalise(simd, &mut rest[..size], before);
            }
        }
    }
}
