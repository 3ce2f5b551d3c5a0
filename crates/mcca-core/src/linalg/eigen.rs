//! The leading eigenpairs of symmetric positive semidefinite matrices.

use ndarray::{Array2, ArrayView2, Axis, aview1, s};

use super::{complete, dense, gram, householder, product, warm};
use crate::error::{Error, Result};

/// Eigenpairs in falling order. Those that cannot be told from zero are left out, because their
/// vectors would be the solver's choice and not the data's.
#[derive(Debug, Clone)]
pub struct Eigen {
    /// The eigenvalues.
    pub values: Vec<f64>,
    /// One vector a row.
    pub vectors: Array2<f64>,
}

/// An eigenvalue below this share of the largest is rounding.
const NOISE: f64 = 1e-14;

/// With the `lapack` feature, every decomposition is LAPACK's.
const FAST_PATHS: bool = !cfg!(feature = "lapack");

/// What to multiply by for a trace of 1, which keeps the solvers in range. None for a zero matrix.
fn scale(matrix: ArrayView2<f64>) -> Option<f64> {
    Some(matrix.diag().sum()).filter(|&trace| trace > 1e-300).map(f64::recip)
}

/// All eigenvalues in falling order, with those that are only rounding set to zero.
pub fn eigenvalues(matrix: ArrayView2<f64>) -> Result<Vec<f64>> {
    let Some(scale) = scale(matrix) else { return Ok(vec![0.0; matrix.nrows()]) };
    let values = dense::rising_values((&matrix * scale).view()).ok_or(Error::Eigen)?;
    let floor = NOISE * values[values.len() - 1];
    Ok(values.iter().rev().map(|&x| if x > floor { x / scale } else { 0.0 }).collect())
}

/// At most `rank` leading eigenpairs.
pub fn leading(matrix: ArrayView2<f64>, rank: usize) -> Result<Eigen> {
    let size = matrix.nrows();
    let Some(scale) = scale(matrix) else {
        return Ok(Eigen { values: Vec::new(), vectors: Array2::zeros((0, size)) });
    };
    let few = FAST_PATHS && 2 * rank <= size;
    let fast = few.then(|| partial(matrix, scale, rank)).flatten();
    let Eigen { values, mut vectors } = fast.map_or_else(|| plain(matrix, scale, rank), Ok)?;
    let floor = NOISE * values[0];
    let values: Vec<_> = values.iter().take_while(|&&x| x > floor).map(|x| x / scale).collect();
    vectors.slice_collapse(s![..values.len(), ..]);
    Ok(Eigen { values, vectors })
}

/// The `rank` leading pairs of the scaled matrix, from all of them.
pub(super) fn plain(matrix: ArrayView2<f64>, scale: f64, rank: usize) -> Result<Eigen> {
    let (mut values, vectors) =
        dense::rising_pairs((&matrix * scale).view()).ok_or(Error::Eigen)?;
    let skipped = values.len().saturating_sub(rank);
    let vectors = vectors.slice(s![skipped..;-1, ..]).as_standard_layout().into_owned();
    Ok(Eigen { values: values.drain(skipped..).rev().collect(), vectors })
}

/// The same without computing the others. None if a vector fails its residual check.
fn partial(matrix: ArrayView2<f64>, scale: f64, rank: usize) -> Option<Eigen> {
    let (tridiagonal, reflections) = householder::reduce(matrix, scale);
    let (values, mut vectors) = tridiagonal.leading(rank)?;
    reflections.apply(&mut vectors);
    Some(Eigen { values, vectors: Array2::from_shape_vec((rank, matrix.nrows()), vectors).ok()? })
}

/// At most `rank` leading eigenpairs of B'B, from B B' if that is smaller.
pub fn leading_of_gram(factor: ArrayView2<f64>, rank: usize) -> Result<Eigen> {
    if factor.nrows() >= factor.ncols() {
        return leading(gram(factor).view(), rank);
    }
    Ok(leading(gram(factor.t()).view(), rank)?.across(factor))
}

/// The same for as many pairs as `guess` has rows. These are orthonormal, and save time if they
/// are near the answer.
pub fn leading_of_gram_near(factor: ArrayView2<f64>, guess: ArrayView2<f64>) -> Result<Eigen> {
    if !FAST_PATHS || 3 * factor.nrows() < factor.ncols() {
        return leading_of_gram(factor, guess.nrows());
    }
    let matrix = gram(factor);
    warm::refine(matrix.view(), guess).map_or_else(|| leading(matrix.view(), guess.nrows()), Ok)
}

impl Eigen {
    /// The pairs of B'B, if these are pairs of B B'.
    pub fn across(&self, factor: ArrayView2<f64>) -> Self {
        let mut vectors = product(self.whitened().view(), factor);
        // Orthogonality is lost in proportion to the spread of the eigenvalues.
        if self.spread() > 1e3 {
            vectors = complete(vectors.view(), self.values.len());
        }
        Self { values: self.values.clone(), vectors }
    }

    /// Each vector over the root of its value.
    pub fn whitened(&self) -> Array2<f64> {
        &self.vectors / &aview1(&self.values).sqrt().insert_axis(Axis(1))
    }

    /// The largest value over the least. 1 without any.
    pub fn spread(&self) -> f64 {
        self.values.last().map_or(1.0, |last| self.values[0] / last)
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{config, distance, random_matrix};

    /// Spectra with plain, repeated, nearly repeated, tiny and zero values.
    fn spectrum() -> impl Strategy<Value = Vec<f64>> {
        let value = prop_oneof![
            4 => 0.0..1.0,
            2 => Just(0.5),
            2 => Just(0.0),
            1 => (4..16).prop_map(|digits| 0.25 + 0.1f64.powi(digits)),
            1 => (1..20).prop_map(|digits| 0.1f64.powi(digits)),
        ];
        vec(value, 1..70).prop_map(|values| [values, vec![0.75]].concat())
    }

    /// A matrix of this spectrum. If not `mixed`, it is diagonal, so that every step splits off.
    fn with_spectrum(values: &[f64], seed: u64, mixed: bool) -> Array2<f64> {
        let size = values.len();
        let axes = if mixed {
            complete(random_matrix(seed, size, size).view(), size)
        } else {
            Array2::eye(size)
        };
        (&axes.t() * &aview1(values)).dot(&axes)
    }

    /// The values are the dense solver's, and the vectors are orthonormal and belong to them.
    fn assert_pairs(matrix: &Array2<f64>, found: &Eigen) {
        let (rank, Eigen { values, vectors }) = (found.values.len(), found);
        let dense = plain(matrix.view(), 1.0, rank).unwrap();
        let slack = 1e-13 * matrix.diag().sum();
        assert!(distance(&aview1(values), &aview1(&dense.values)) < slack);
        assert!(distance(&vectors.dot(&vectors.t()), &Array2::eye(rank)) < 1e-12);
        assert!(distance(&matrix.dot(&vectors.t()), &(&vectors.t() * &aview1(values))) < slack);
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 1500, ..config() })]

        #[test]
        fn partial_pairs_are_the_dense_ones(values in spectrum(), seed: u64, mixed: bool, share in 0.0..1.0) {
            let matrix = with_spectrum(&values, seed, mixed);
            let (rank, scale) = (1 + (share * values.len() as f64) as usize, scale(matrix.view()).unwrap());
            if let Some(found) = partial(matrix.view(), scale, rank) {
                assert_pairs(&(&matrix * scale), &found);
            }
            assert_pairs(&matrix, &leading(matrix.view(), rank)?);
        }

        /// Otherwise the test above could pass on the dense fallback alone.
        #[test]
        fn distinct_repeated_and_zero_values_need_no_fallback(counts in vec(0..6usize, 12), seed: u64, mixed: bool) {
            let values: Vec<_> = counts.iter().zip(0..).flat_map(|(&count, at)| vec![f64::from(at); count + 1]).collect();
            let matrix = with_spectrum(&values, seed, mixed);
            prop_assert!(partial(matrix.view(), scale(matrix.view()).unwrap(), values.len()).is_some());
        }

        /// A guess at the wrong vectors has no residual either, and must not be taken.
        #[test]
        fn refined_pairs_are_the_dense_ones(values in spectrum(), lead in vec(prop_oneof![Just(20.0), 1.0..1e4], 0..4), rank in 1..5usize, skip in 0..2usize, noise in 0..9, seed: u64) {
            let matrix = with_spectrum(&[values, vec![0.0; 6], lead].concat(), seed, true);
            let exact = plain(matrix.view(), 1.0, rank + skip)?.vectors.slice_move(s![skip.., ..]);
            let guess = complete((exact + random_matrix(!seed, rank, matrix.nrows()) * 0.01f64.powi(noise)).view(), rank);
            if let Some(found) = warm::refine(matrix.view(), guess.view()) {
                assert_pairs(&matrix, &found);
            }
        }

        #[test]
        fn a_near_guess_before_a_clear_gap_is_refined(repeated: bool, seed: u64) {
            let values = [vec![9.0, if repeated { 9.0 } else { 4.0 }, 0.2, 0.2, 0.1], vec![0.0; 35]].concat();
            let matrix = with_spectrum(&values, seed, true);
            let guess = complete((plain(matrix.view(), 1.0, 2)?.vectors + random_matrix(!seed, 2, 40) * 0.01).view(), 2);
            assert_pairs(&matrix, &warm::refine(matrix.view(), guess.view()).unwrap());
        }

        #[test]
        fn the_smaller_gram_matrix_gives_the_same_pairs(rows in 1..20usize, columns in 1..40usize, rank in 1..25usize, seed: u64) {
            let half = random_matrix(seed, rows, columns);
            let factor = ndarray::concatenate![Axis(0), half, half];
            let found = leading_of_gram(factor.view(), rank)?;
            prop_assert_eq!(found.values.len(), rank.min(rows).min(columns));
            assert_pairs(&factor.t().dot(&factor), &found);
        }
    }
}
