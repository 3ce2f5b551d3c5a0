//! Each fast eigen path against the dense solver.

use ndarray::{Axis, aview1, s};
use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::basis::complete;
use crate::dispatch::on_every_instruction_set;
use crate::testing::{config, distance, random_matrix};

fn dense_pairs(matrix: ArrayView2<f64>, scale: f64, rank: usize) -> Result<Eigen> {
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

/// The spectrum 1, 1/4, 1/9, ..., which decays about as fast as that of a sweep's matrix.
fn inverse_squares(size: u32) -> Vec<f64> {
    (1..=size).map(|k| f64::from(k).powi(-2)).collect()
}

/// A symmetric matrix with the eigenvalues `values`. Unless `mixed`, it is diagonal, so that every
/// step of a reduction splits off a block.
fn with_spectrum(values: &[f64], seed: u64, mixed: bool) -> Array2<f64> {
    let size = values.len();
    let axes = if mixed {
        complete(random_matrix(seed, size, size).view(), size)
    } else {
        Array2::eye(size)
    };
    (&axes.t() * &aview1(values)).dot(&axes)
}

/// Asserts that `found` has the dense solver's eigenvalues, and orthonormal eigenvectors for them.
fn assert_pairs(matrix: &Array2<f64>, found: &Eigen) {
    let Eigen { values, vectors } = found;
    let rank = values.len();
    let dense = dense_pairs(matrix.view(), 1.0, rank).unwrap();
    let slack = 1e-13 * matrix.diag().sum();
    assert!(distance(&aview1(values), &aview1(&dense.values)) < slack);
    assert!(distance(&vectors.dot(&vectors.t()), &Array2::eye(rank)) < 1e-12);
    assert!(distance(&matrix.dot(&vectors.t()), &(&vectors.t() * &aview1(values))) < slack);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1500, ..config() })]

    #[test]
    fn partial_pairs_are_the_dense_ones(
        values in spectrum(),
        seed: u64,
        mixed: bool,
        share in 0.0..1.0,
    ) {
        let matrix = with_spectrum(&values, seed, mixed);
        let rank = 1 + (share * values.len() as f64) as usize;
        let scale = inverse_trace(matrix.view()).unwrap();
        on_every_instruction_set(|| {
            if let Some(found) = partial_pairs(matrix.view(), scale, rank) {
                assert_pairs(&(&matrix * scale), &found);
            }
        });
        assert_pairs(&matrix, &leading(matrix.view(), rank)?);
    }

    #[test]
    fn all_values_are_the_known_ones(mut values in spectrum(), seed: u64, mixed: bool) {
        let matrix = with_spectrum(&values, seed, mixed);
        values.sort_by(|a, b| b.total_cmp(a));
        on_every_instruction_set(|| {
            let found = eigenvalues(matrix.view()).unwrap();
            assert!(distance(&aview1(&found), &aview1(&values)) < 1e-13);
        });
    }

    /// Without this test, `partial_pairs_are_the_dense_ones` could pass on the dense fallback
    /// alone.
    #[test]
    fn distinct_repeated_and_zero_values_need_no_fallback(
        counts in vec(0..6usize, 12),
        seed: u64,
        mixed: bool,
    ) {
        let mut values = Vec::new();
        for (&count, value) in counts.iter().zip(0..) {
            values.extend(vec![f64::from(value); count + 1]);
        }
        let matrix = with_spectrum(&values, seed, mixed);
        let scale = inverse_trace(matrix.view()).unwrap();
        on_every_instruction_set(|| {
            assert!(partial_pairs(matrix.view(), scale, values.len()).is_some())
        });
    }

    /// Two blocks hide the second one's values from a reduction that begins in the first, and a
    /// reduction sees a repeated value only once until it is far along.
    #[test]
    fn a_cut_reduction_misses_no_leading_pair(
        hidden in vec(prop_oneof![Just(1.0), Just(0.25), 0.0..2.0], 1..5),
        mixed: bool,
        rank in 1..9usize,
        seed: u64,
    ) {
        let size = 50 + hidden.len();
        let mut matrix = Array2::from_diag(&aview1(&[vec![0.0; 50], hidden].concat()));
        matrix.slice_mut(s![..50, ..50]).assign(&with_spectrum(&inverse_squares(50), seed, true));
        if mixed {
            let axes = complete(random_matrix(!seed, size, size).view(), size);
            matrix = axes.t().dot(&matrix).dot(&axes);
        }
        let scale = inverse_trace(matrix.view()).unwrap();
        on_every_instruction_set(|| {
            let found = partial_pairs(matrix.view(), scale, rank).unwrap();
            assert_pairs(&(&matrix * scale), &found);
        });
    }

    /// The cutoff is set for too few pairs, yet only true eigenpairs may pass the check after it.
    #[test]
    fn a_cut_that_comes_too_soon_is_refused(rank in 2..12usize, seed: u64) {
        let matrix = with_spectrum(&inverse_squares(60), seed, true);
        let scale = inverse_trace(matrix.view()).unwrap();
        let too_soon = cutoff_for(matrix.view(), scale, rank / 2);
        if let Some(found) = pairs_by_reduction(matrix.view(), scale, rank, too_soon) {
            assert_pairs(&(&matrix * scale), &found);
        }
    }

    #[test]
    fn the_smaller_gram_matrix_gives_the_same_pairs(
        rows in 1..20usize,
        columns in 1..40usize,
        rank in 1..25usize,
        seed: u64,
    ) {
        let half = random_matrix(seed, rows, columns);
        let factor = ndarray::concatenate![Axis(0), half, half];
        let found = leading_of_gram(factor.view(), rank)?;
        prop_assert_eq!(found.values.len(), rank.min(rows).min(columns));
        assert_pairs(&factor.t().dot(&factor), &found);
    }
}

/// Without this test, the tests of the partial solver could pass on whole reductions alone.
#[test]
fn a_falling_spectrum_is_cut_off_early_and_soundly() {
    let matrices = (0..40).map(|seed| with_spectrum(&inverse_squares(150), seed, true));
    let mut sound = 0;
    for matrix in matrices {
        let scale = inverse_trace(matrix.view()).unwrap();
        let cutoff = || cutoff_for(matrix.view(), scale, 8);
        assert!(householder::reduce(matrix.view(), scale, cutoff()).0.diagonal.len() < 40);
        sound += usize::from(pairs_by_reduction(matrix.view(), scale, 8, cutoff()).is_some());
    }
    assert!(sound >= 38, "{sound}");
}
