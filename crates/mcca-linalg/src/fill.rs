//! Eigenvectors whose values lie far below the leading ones. They are found by deflation: the known
//! directions are projected out of the data, and the remainder is decomposed again.

use ndarray::{Array2, ArrayView2, Axis, CowArray, Ix2, concatenate};

use crate::basis::complete;
use crate::pairs::{Eigen, Result};
use crate::precision::{EXACT_SPREAD, LEFT_BY_ROUNDING, TRUSTED_SPREAD};
use crate::products::product;
use crate::scatter_matrix::{ScatterMatrix, ScatterSum};

/// Extends the orthonormal rows `vectors` to `rank` rows. The new rows are first the leading
/// directions of the rows of `factor` that `vectors` leave out, and arbitrary ones once those run
/// out.
pub fn fill(vectors: Array2<f64>, factor: ArrayView2<f64>, rank: usize) -> Result<Array2<f64>> {
    let norm = || factor.iter().map(|x| x * x).sum();
    fill_from_blocks(vectors, 1, |_| factor.into(), norm, rank)
}

/// Extends `vectors` to `rank` rows as [`fill`] does, for a factor that is given as `count` blocks
/// of rows. `block(i)` returns block i, and `norm` the squared norm of the whole factor.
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
    let found = extend_by_deflation(found, count, &block, LEFT_BY_ROUNDING * norm(), rank)?;
    Ok(complete(found.vectors.view(), rank))
}

/// Whether `found` are `rank` pairs that one eigendecomposition gives to eight digits or more.
pub fn is_well_conditioned(found: &Eigen, rank: usize) -> bool {
    found.values.len() == rank && found.spread() <= TRUSTED_SPREAD
}

/// At most `rank` leading eigenpairs of `scatter`, down to values of 1e-26 of the trace. That is
/// about as far as a singular value decomposition of the samples would reach. A scatter that is
/// stored as a dense matrix holds such values only where they come from small columns, and not from
/// the differences of large ones.
pub fn resolved(scatter: &ScatterMatrix, rank: usize) -> Result<Eigen> {
    let found = scatter.leading(rank)?;
    if is_well_conditioned(&found, rank) {
        return Ok(found);
    }
    let factor = scatter.factor();
    let floor = LEFT_BY_ROUNDING * scatter.trace();
    let accurate = accurate_pairs(found, floor);
    let reachable_rank = rank.min(factor.nrows());
    extend_by_deflation(accurate, 1, &|_| factor.view().into(), floor, reachable_rank)
}

/// Adds to `found` the further eigenpairs of B'B whose values exceed `floor`, until there are
/// `rank` vectors or no more such pairs. B stacks the `count` matrices that `block` returns.
fn extend_by_deflation<'a>(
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
            let scores = product(block.view(), known.t());
            let residual = &block - product(scores.view(), known);
            sum.add_rows(residual.view());
        });
        let more = accurate_pairs(rest.leading(rank - known.nrows())?, floor);
        if more.values.is_empty() {
            break;
        }
        let joined = concatenate![Axis(0), known, more.vectors];
        found.vectors = complete(joined.view(), joined.nrows());
        found.values.extend(more.values);
    }
    Ok(found)
}

/// Keeps the pairs of `found` whose values exceed `floor`, and whose vectors are accurate enough to
/// be projected out of the data.
fn accurate_pairs(found: Eigen, floor: f64) -> Eigen {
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
        fn graded_columns_are_resolved_from_rows_and_from_their_scatter(
            size in 5..40usize,
            dense: bool,
            seed: u64,
        ) {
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
            let ratios = aview1(&found.values).sqrt() / aview1(&units);
            prop_assert!(distance(&ratios, &Array1::ones(4)) < 1e-6);
        }
    }
}
