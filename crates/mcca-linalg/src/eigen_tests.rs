//! Each fast eigen path against the dense solver.

use ndarray::{Axis, aview1, s};
use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::basis::complete;
use crate::dispatch::on_every_set;
use crate::testing::{config, distance, random_matrix};

fn plain(matrix: ArrayView2<f64>, scale: f64, rank: usize) -> Result<Eigen> {
    dense::leading(matrix, scale, rank).ok_or(NoConvergence)
}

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
        on_every_set(|| partial(matrix.view(), scale, rank).iter().for_each(|found| assert_pairs(&(&matrix * scale), found)));
        assert_pairs(&matrix, &leading(matrix.view(), rank)?);
    }

    #[test]
    fn all_values_are_the_known_ones(mut values in spectrum(), seed: u64, mixed: bool) {
        let matrix = with_spectrum(&values, seed, mixed);
        values.sort_by(|a, b| b.total_cmp(a));
        on_every_set(|| assert!(distance(&aview1(&eigenvalues(matrix.view()).unwrap()), &aview1(&values)) < 1e-13));
    }

    /// Otherwise the first test could pass on the dense fallback alone.
    #[test]
    fn distinct_repeated_and_zero_values_need_no_fallback(counts in vec(0..6usize, 12), seed: u64, mixed: bool) {
        let values: Vec<_> = counts.iter().zip(0..).flat_map(|(&count, at)| vec![f64::from(at); count + 1]).collect();
        let matrix = with_spectrum(&values, seed, mixed);
        on_every_set(|| assert!(partial(matrix.view(), scale(matrix.view()).unwrap(), values.len()).is_some()));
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
        on_every_set(|| assert_pairs(&matrix, &warm::refine(matrix.view(), guess.view()).unwrap()));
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
