//! A few leading eigenpairs of a large matrix S from products with it alone, by the block Lanczos
//! method with full orthogonalisation.
//!
//! Each step multiplies a block of vectors by S, and makes the result orthonormal to all earlier blocks.
//! On the span of the blocks, S is a block tridiagonal matrix T, whose leading pairs soon are those of S.

use ndarray::{Array2, ArrayView2, s};

use crate::basis::complete;
use crate::eigen::{FAST_PATHS, leading};
use crate::pairs::Eigen;
use crate::precision::{KRYLOV_RESIDUAL, KRYLOV_ROUNDING, KRYLOV_TIE};
use crate::products::product;
use crate::tensor::{flat, rows};
use crate::thin::times_gram;
use crate::vectors::squared_norm;

/// The vectors in a block. faer multiplies twelve in little more than the time that memory takes to
/// deliver the matrix, and sixteen take over a half longer.
pub const KRYLOV_BLOCK: usize = 12;

/// Once the blocks hold this share of the matrix's order, they have cost as much as its Gram matrix.
const MOST_VECTORS: f64 = 0.25;

/// T is decomposed whenever it has grown by this share, so that doing so stays a small part of the work.
const GROWTH_BETWEEN_CHECKS: f64 = 0.08;

/// Whether `rank` pairs are so few that products find them sooner than a decomposition of this `order`
/// does. The vectors that they need were counted on slowly falling spectra under noise.
pub fn are_few(rank: usize, order: usize) -> bool {
    let usually_needed = 140 + 6 * rank;
    FAST_PATHS && usually_needed as f64 <= MOST_VECTORS * order as f64
}

/// The most numbers that [`leading_by_products`] holds for this `size` and `order`: its vectors, a few blocks of
/// products, and the small matrix with its decomposition.
pub fn memory_of_products(size: usize, order: usize) -> f64 {
    let vectors = MOST_VECTORS * order as f64;
    (vectors + 8.0 * KRYLOV_BLOCK as f64) * size as f64 + 6.0 * vectors * vectors
}

/// The `rank` leading eigenpairs of a positive semidefinite matrix S of this `size`, or fewer if the
/// remaining values are only rounding. `times` gives V'S for the rows V', and S must have a trace near 1.
///
/// Returns `None` if `times` does, or if the pairs are not certain by the time that a decomposition of
/// this `order` would have been as quick.
pub fn leading_by_products(
    size: usize,
    order: usize,
    rank: usize,
    times: &mut dyn FnMut(ArrayView2<f64>) -> Option<Array2<f64>>,
) -> Option<Eigen> {
    let steps = (MOST_VECTORS * order as f64) as usize / KRYLOV_BLOCK;
    let mut tridiagonal = Array2::zeros([(steps + 1) * KRYLOV_BLOCK; 2]);
    let mut blocks = Vec::new();
    let mut block = complete(rows(&[], size), KRYLOV_BLOCK);
    let mut next_check = rank.min(steps * KRYLOV_BLOCK);
    for step in 1..=steps {
        let count = step * KRYLOV_BLOCK;
        let this = count - KRYLOV_BLOCK..count;
        let next = count..count + KRYLOV_BLOCK;
        let image = times(block.view())?;
        let diagonal = product(image.view(), block.t());
        blocks.extend_from_slice(flat(block.view()));
        block = orthonormal_rest(&image, &blocks)?;
        let coupling = product(image.view(), block.t());
        let symmetric = (&diagonal + &diagonal.t()) / 2.0;
        tridiagonal.slice_mut(s![this.clone(), this.clone()]).assign(&symmetric);
        tridiagonal.slice_mut(s![this.clone(), next.clone()]).assign(&coupling);
        tridiagonal.slice_mut(s![next, this.clone()]).assign(&coupling.t());
        if count < next_check && step < steps {
            continue;
        }
        next_check = count + (GROWTH_BETWEEN_CHECKS * count as f64) as usize;
        let Eigen { values, vectors } =
            leading(tridiagonal.slice(s![..count, ..count]), rank).ok()?;
        // All that S adds to a vector of T lies in the next block.
        let residuals = product(vectors.slice(s![.., this]), coupling.view());
        if have_settled(&values, &residuals) {
            let vectors = product(vectors.view(), rows(&blocks, size));
            return (!may_hide_copies(&values, rank)).then_some(Eigen { values, vectors });
        }
    }
    None
}

/// An orthonormal block that spans what `image` adds to the `blocks`, and is orthogonal to them.
fn orthonormal_rest(image: &Array2<f64>, blocks: &[f64]) -> Option<Array2<f64>> {
    // But for rounding, the image has no part along any blocks before the last two.
    let last_two = rows(&blocks[blocks.len().saturating_sub(2 * image.len())..], image.ncols());
    let along_last = product(product(image.view(), last_two.t()).view(), last_two);
    let mut block = complete((along_last - image).view(), KRYLOV_BLOCK);
    for _ in 0..3 {
        let along_all = times_gram(block.view(), blocks, 1.0);
        block -= &along_all;
        if squared_norm(flat(along_all.view())) <= f64::EPSILON {
            return Some(block);
        }
        block = complete(block.view(), KRYLOV_BLOCK);
    }
    None
}

/// Whether each row of `residuals` is negligible beside its eigenvalue, or is the rounding of the largest.
fn have_settled(values: &[f64], residuals: &Array2<f64>) -> bool {
    let Some(largest) = values.first() else { return false };
    values.iter().zip(residuals.rows()).all(|(value, residual)| {
        residual.dot(&residual).sqrt() <= (KRYLOV_RESIDUAL * value).max(KRYLOV_ROUNDING * largest)
    })
}

/// Whether a whole block of `values` is tied above the last of the `rank`. The blocks cannot show more
/// copies of an eigenvalue than that.
fn may_hide_copies(values: &[f64], rank: usize) -> bool {
    let mut runs = values[..values.len().min(rank - 1)].windows(KRYLOV_BLOCK);
    runs.any(|run| run[0] - run[KRYLOV_BLOCK - 1] <= KRYLOV_TIE * run[0])
}

#[cfg(test)]
mod tests {
    use ndarray::{Array1, Axis, aview1};

    use super::*;
    use crate::testing::{distance, random_matrix};
    use crate::{ScatterMatrix, dense, gram, resolved};

    const ORDER: usize = 1100;
    const RANK: usize = 20;

    /// Rows whose scatter has the eigenvalues `value(0)`, `value(1)` and so on.
    fn factor(value: impl Fn(f64) -> f64) -> Array2<f64> {
        let axes = complete(random_matrix(1, ORDER, ORDER + 50).view(), ORDER);
        axes * Array1::from_shape_fn(ORDER, |k| value(k as f64).sqrt()).insert_axis(Axis(1))
    }

    fn by_products(factor: &Array2<f64>) -> Option<Eigen> {
        let scale = factor.pow2().sum().recip();
        let mut times =
            |block: ArrayView2<f64>| Some(times_gram(block, flat(factor.view()), scale));
        leading_by_products(factor.ncols(), ORDER, RANK, &mut times)
    }

    #[test]
    fn every_spectrum_gives_the_dense_pairs_and_only_the_hard_ones_fall_back() {
        type Spectrum = fn(f64) -> f64;
        let spectra: [(&str, Spectrum, bool); 8] = [
            ("falling", |k| 1.0 / (1.0 + k).powi(2), true),
            ("tied in fives", |k| 0.5f64.powf((k / 5.0).floor()), true),
            ("tied across the last", |k| 0.3f64.powf((k / 8.0).floor()), true),
            ("low rank", |k| (7.0 - k).max(0.0), true),
            ("a huge range", |k| 0.3f64.powf(k), true),
            ("repeated past a block", |k| if k < 15.0 { 1.0 } else { 1.0 / (k * k) }, false),
            ("all equal", |_| 1.0, false),
            ("flat", |k| 2.0 - k / ORDER as f64, false),
        ];
        for (name, value, settles) in spectra {
            let factor = factor(value);
            assert_eq!(by_products(&factor).is_some(), settles, "{name}");
            let matrix = gram(factor.view());
            let plain = dense::leading(matrix.view(), 1.0, RANK).unwrap().above(1e-13);
            for scatter in
                [ScatterMatrix::of_rows(factor), ScatterMatrix::of_matrix(matrix.clone())]
            {
                let Eigen { values, vectors } = scatter.leading(RANK).unwrap();
                let slack = 1e-12 * values[0];
                assert!(distance(&aview1(&values), &aview1(&plain.values)) < slack, "{name}");
                let identity = Array2::eye(values.len());
                assert!(
                    distance(&product(vectors.view(), vectors.t()), &identity) < 1e-12,
                    "{name}"
                );
                let images = product(matrix.view(), vectors.t());
                assert!(distance(&images, &(&vectors.t() * &aview1(&values))) < slack, "{name}");
            }
        }
    }

    #[test]
    fn values_of_any_size_keep_their_digits_on_any_threads() {
        let value = |k: f64| if k < 3.0 { 1e18 - k * 1e17 } else { 1.0 / (k * k) };
        let sizes = Array1::from_shape_fn(ORDER, |k| value(k as f64).sqrt());
        let mut factor = Array2::zeros((ORDER, ORDER + 50));
        let mixing = complete(random_matrix(2, ORDER, ORDER).view(), ORDER);
        factor.slice_mut(s![.., 50..]).assign(&(mixing * sizes));
        for unit in [1.0, 1e-130, 1e130] {
            let scatter = ScatterMatrix::of_rows(&factor * unit);
            let on = |threads| {
                let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
                pool.install(|| resolved(&scatter, RANK).unwrap())
            };
            let found = on(1);
            assert_eq!(found.vectors, on(3).vectors);
            assert_eq!(found.values.len(), RANK);
            for (k, found) in found.values.iter().enumerate() {
                assert!((found / unit / unit / value(k as f64) - 1.0).abs() < 1e-9, "{unit}, {k}");
            }
        }
    }
}
