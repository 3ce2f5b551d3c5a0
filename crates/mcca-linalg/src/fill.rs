//! Directions far below the leading ones, found by taking those out and looking again.

use ndarray::{Array2, ArrayView2, Axis, CowArray, Ix2, concatenate};

use crate::basis::complete;
use crate::pairs::{Eigen, Result};
use crate::precision::{EXACT_SPREAD, LEFT_BY_ROUNDING, TRUSTED_SPREAD};
use crate::products::product;
use crate::scatter_matrix::{ScatterMatrix, ScatterSum};

/// Extends orthonormal `vectors` to `rank`: first by the leading directions of `factor`'s rows
/// that they leave out, and by any others once those are used up.
pub fn fill(vectors: Array2<f64>, factor: ArrayView2<f64>, rank: usize) -> Result<Array2<f64>> {
    let norm = || factor.iter().map(|x| x * x).sum();
    fill_from_blocks(vectors, 1, |_| factor.into(), norm, rank)
}

/// The same for a factor that is `count` blocks one above the other, of this squared `norm`.
pub fn fill_from_blocks<'a>(
    vectors: Array2<f64>,
    count: usize,
    block: impl Fn(usize) -> CowArray<'a, f64, Ix2> + Sync,
    norm: impl FnOnce() -> f64,
    rank: usize,
) -> Result<Array2<f64>> {
    if vectors.nrows() == rank {
        return Ok(vectors);
    }
    let found = Eigen { values: Vec::new(), vectors };
    let found = extend(found, count, &block, LEFT_BY_ROUNDING * norm(), rank)?;
    Ok(complete(found.vectors.view(), rank))
}

/// Whether `found` are `rank` pairs that one eigendecomposition gives to eight digits or more.
pub fn is_well_conditioned(found: &Eigen, rank: usize) -> bool {
    found.values.len() == rank && found.spread() <= TRUSTED_SPREAD
}

/// At most `rank` leading eigenpairs, down to values of 1e-26 of the trace. That is about as far as
/// a singular value decomposition of the samples would reach. A whole matrix holds such values only
/// where they come from small columns, and not from the differences of large ones.
pub fn resolved(spread: &ScatterMatrix, rank: usize) -> Result<Eigen> {
    let found = spread.leading(rank)?;
    if is_well_conditioned(&found, rank) {
        return Ok(found);
    }
    let factor = spread.factor();
    let floor = LEFT_BY_ROUNDING * spread.trace();
    extend(exact(found, floor), 1, &|_| factor.view().into(), floor, rank.min(factor.nrows()))
}

/// Adds pairs above `floor` until there are `rank` vectors, or no more such pairs.
fn extend<'a>(
    mut found: Eigen,
    count: usize,
    block: &(impl Fn(usize) -> CowArray<'a, f64, Ix2> + Sync),
    floor: f64,
    rank: usize,
) -> Result<Eigen> {
    while found.vectors.nrows() < rank {
        let known = found.vectors.view();
        let rest = ScatterSum::over(known.ncols(), count, |sum, at| {
            let block = block(at);
            sum.add_rows((&block - product(product(block.view(), known.t()).view(), known)).view());
        });
        let more = exact(rest.leading(rank - known.nrows())?, floor);
        if more.values.is_empty() {
            break;
        }
        let joined = concatenate![Axis(0), known, more.vectors];
        found.vectors = complete(joined.view(), joined.nrows());
        found.values.extend(more.values);
    }
    Ok(found)
}

/// The pairs above `floor` that are exact enough to be taken out.
fn exact(found: Eigen, floor: f64) -> Eigen {
    let largest = found.values.first().copied().unwrap_or(0.0);
    found.above(floor.max(largest / EXACT_SPREAD))
}

#[cfg(test)]
mod tests {
    use ndarray::{Array1, aview1};
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{config, distance, random_matrix};

    proptest! {
        #![proptest_config(config())]

        /// The columns are orthogonal, so the answer is known: the axes, with the squared units.
        #[test]
        fn graded_columns_are_resolved_from_rows_and_from_their_scatter(size in 5..40usize, dense: bool, seed: u64) {
            let rows = if dense { 50 } else { 4 };
            let units = [1e11, 3e5, 2.0, 1.0];
            let columns = complete(random_matrix(seed, 4, rows).view(), 4);
            let mut factor = Array2::zeros((rows, size));
            for (j, unit) in units.iter().enumerate() {
                factor.column_mut(j).assign(&(&columns.row(j) * *unit));
            }
            let found = resolved(&ScatterMatrix::of_rows(factor), 5)?;
            let axes = Array2::from_shape_fn((4, size), |(i, j)| f64::from(i == j));
            prop_assert!(distance(&found.vectors.abs(), &axes) < 1e-4);
            prop_assert!(distance(&(aview1(&found.values).sqrt() / aview1(&units)), &Array1::ones(4)) < 1e-6);
        }
    }
}
