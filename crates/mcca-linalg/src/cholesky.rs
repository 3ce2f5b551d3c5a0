//! Cholesky decompositions: a low-rank factor of a scatter matrix, and the test of definiteness.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt_pivoting::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::{Mat, Par, Side};
use ndarray::{Array2, ArrayView2, Axis, aview1};

use crate::dense;
use crate::precision::{ABOVE_NEGATIVE, DEPENDENT_COLUMN, EIGENVALUE_NOISE, INDEFINITE};
use crate::products::with_faer_view;

/// Factors a positive semidefinite `matrix` as B'B, where B has as many rows as the matrix's rank.
///
/// Each column is measured against its own variance, so a tiny column beside a huge one keeps its
/// digits. A matrix that is slightly indefinite because its entries were rounded for printing is
/// factored only down to the size of that rounding.
pub fn root(matrix: ArrayView2<f64>) -> Array2<f64> {
    let factor = pivoted_factor(matrix);
    let squares = factor.fold_axis(Axis(0), 0.0, |sum, x| sum + x * x);
    let overshoots =
        squares.iter().zip(matrix.diag()).any(|(got, &own)| *got > own * (1.0 + INDEFINITE));
    if overshoots { eigen_factor(matrix).unwrap_or(factor) } else { factor }
}

/// A factor B of a slightly indefinite `matrix`, from the eigenpairs whose values are clearly
/// larger than the most negative one is in magnitude. Returns `None` if the eigensolver fails.
fn eigen_factor(matrix: ArrayView2<f64>) -> Option<Array2<f64>> {
    let trace = matrix.diag().sum();
    let all = dense::leading(matrix, trace.recip(), matrix.nrows())?;
    let rounding = -ABOVE_NEGATIVE * all.values.last()?;
    let kept = all.above(rounding.max(EIGENVALUE_NOISE));
    let deviations = (&aview1(&kept.values) * trace).sqrt();
    Some(&kept.vectors * &deviations.insert_axis(Axis(1)))
}

/// A factor B of `matrix`, by Cholesky decomposition with pivoting of its correlation matrix. B
/// ends before the first pivot that is only rounding, and is zero in columns without variance.
fn pivoted_factor(matrix: ArrayView2<f64>) -> Array2<f64> {
    let deviations = matrix.diag().sqrt();
    let varying: Vec<_> = (0..deviations.len()).filter(|&j| deviations[j] > 0.0).collect();
    let size = varying.len();
    let mut lower = Mat::from_fn(size, size, |i, j| {
        let i = varying[i];
        let j = varying[j];
        matrix[(j, i)] / deviations[i] / deviations[j]
    });
    let mut order = vec![0usize; size];
    let mut inverse = order.clone();
    let scratch = cholesky_in_place_scratch::<usize, f64>(size, Par::Seq, Default::default());
    let mut scratch = MemBuffer::new(scratch);
    let stack = MemStack::new(&mut scratch);
    let outcome = cholesky_in_place(
        lower.as_mut(),
        &mut order,
        &mut inverse,
        Par::Seq,
        stack,
        Default::default(),
    );
    // The decomposition fails only on NaN, which callers have ruled out.
    let steps = outcome.map_or(0, |(info, _)| info.rank);
    let rank = (0..steps).take_while(|&i| lower[(i, i)].powi(2) > DEPENDENT_COLUMN).count();

    let mut factor = Array2::zeros((rank, deviations.len()));
    for (row, mut values) in factor.outer_iter_mut().enumerate() {
        for i in row..size {
            let column = varying[order[i]];
            values[column] = lower[(i, row)] * deviations[column];
        }
    }
    factor
}

/// Whether every eigenvalue of a symmetric matrix is above zero.
pub fn is_positive_definite(matrix: ArrayView2<f64>) -> bool {
    with_faer_view(matrix.t(), |matrix| matrix.llt(Side::Lower).is_ok())
}

#[cfg(test)]
mod tests {
    use ndarray::Array1;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{config, distance, random_matrix};

    proptest! {
        #![proptest_config(config())]

        #[test]
        fn the_root_has_the_rank_and_every_columns_digits(
            rows in 1..12usize,
            size in 2..200usize,
            seed: u64,
        ) {
            let plain = random_matrix(seed, rows, size);
            let units = Array1::from_shape_fn(size, |j| 0.01f64.powi(j as i32 % 9));
            let mut factor = &plain * &units;
            factor.column_mut(0).fill(0.0);
            let found = root(factor.t().dot(&factor).view());
            prop_assert_eq!(found.nrows(), rows.min(size - 1));
            let found = found / &units;
            let factor = factor / &units;
            prop_assert!(distance(&found.t().dot(&found), &factor.t().dot(&factor)) < 1e-12);
        }
    }
}
