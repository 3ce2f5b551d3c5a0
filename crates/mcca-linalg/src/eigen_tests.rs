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

/// The inverse squares, which fall about as the values of a sweep do.
fn falling(size: u32) -> Vec<f64> {
    (1..=size).map(|k| f64::from(k).powi(-2)).collect()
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

    /// Two blocks hide the second one's values from a reduction that begins in the first, and a
    /// reduction sees a repeated value only once until it is far along.
    #[test]
    fn a_cut_reduction_misses_no_leading_pair(hidden in vec(prop_oneof![Just(1.0), Just(0.25), 0.0..2.0], 1..5), mixed: bool, rank in 1..9usize, seed: u64) {
        let size = 50 + hidden.len();
        let mut matrix = Array2::from_diag(&aview1(&[vec![0.0; 50], hidden].concat()));
        matrix.slice_mut(s![..50, ..50]).assign(&with_spectrum(&falling(50), seed, true));
        if mixed {
            let axes = complete(random_matrix(!seed, size, size).view(), size);
            matrix = axes.t().dot(&matrix).dot(&axes);
        }
        let scale = scale(matrix.view()).unwrap();
        on_every_set(|| assert_pairs(&(&matrix * scale), &partial(matrix.view(), scale, rank).unwrap()));
    }

    /// Whatever the cutoff foresees, here for too few pairs, only true pairs pass the proof.
    #[test]
    fn a_cut_that_comes_too_soon_is_refused(rank in 2..12usize, seed: u64) {
        let matrix = with_spectrum(&falling(60), seed, true);
        let scale = scale(matrix.view()).unwrap();
        if let Some(found) = reduced(matrix.view(), scale, rank, cutoff(matrix.view(), scale, rank / 2)) {
            assert_pairs(&(&matrix * scale), &found);
        }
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

/// Otherwise the tests above could pass on whole reductions alone.
#[test]
fn a_falling_spectrum_is_cut_off_early_and_soundly() {
    let matrices = (0..40).map(|seed| with_spectrum(&falling(150), seed, true));
    let mut sound = 0;
    for matrix in matrices {
        let scale = scale(matrix.view()).unwrap();
        let cutoff = || cutoff(matrix.view(), scale, 8);
        assert!(householder::reduce(matrix.view(), scale, cutoff()).0.diagonal.len() < 40);
        sound += usize::from(reduced(matrix.view(), scale, 8, cutoff()).is_some());
    }
    assert!(sound >= 38, "{sound}");
}
