//! The sums that the tests need of any set of cores, such as those of a cell or of a group.

use std::ops::Range;

use mcca_linalg::{rows, vectorised};
use ndarray::{Array2, ArrayView2};

/// How the sums lie in one row: the number of cores, their sum, and for each mode the sum of the products
/// of their fibres, `(R_k, R_k)`.
pub(super) struct SumsLayout {
    pub ranks: Vec<usize>,
}

impl SumsLayout {
    /// The number of entries of a core.
    pub fn entries(&self) -> usize {
        self.ranks.iter().product()
    }

    /// The number of values in a row.
    pub fn width(&self) -> usize {
        self.products_range(self.ranks.len() - 1).end
    }

    fn products_range(&self, k: usize) -> Range<usize> {
        let before: usize = self.ranks[..k].iter().map(|rank| rank * rank).sum();
        let start = 1 + self.entries() + before;
        start..start + self.ranks[k] * self.ranks[k]
    }

    /// The sum of the products of mode `k` in a `row`.
    pub fn products<'a>(&self, row: &'a [f64], k: usize) -> ArrayView2<'a, f64> {
        rows(&row[self.products_range(k)], self.ranks[k])
    }

    /// Makes an empty `row` that of a single `core`.
    pub fn set(&self, row: &mut [f64], core: &[f64]) {
        row[0] = 1.0;
        row[1..=core.len()].copy_from_slice(core);
        for k in 0..self.ranks.len() {
            self.add_products(core, k, 1.0, &mut row[self.products_range(k)]);
        }
    }

    /// Makes a `row` that of its cores times `factor`.
    pub fn scale(&self, row: &mut [f64], factor: f64) {
        let (sum, products) = row[1..].split_at_mut(self.entries());
        sum.iter_mut().for_each(|x| *x *= factor);
        products.iter_mut().for_each(|x| *x *= factor * factor);
    }

    /// The covariance of mode `k` of the cores of a `row`, about their own mean.
    pub fn covariance(&self, row: &[f64], k: usize) -> Array2<f64> {
        let count = row[0];
        let mut scatter = self.products(row, k).to_owned();
        let values = scatter.as_slice_mut().expect("standard layout");
        self.add_products(&row[1..=self.entries()], k, -count.recip(), values);
        scatter / (count - 1.0)
    }

    /// Adds the products of the fibres of a `core` along mode `k`, times `weight`, to the matrix `sum`.
    fn add_products(&self, core: &[f64], k: usize, weight: f64, sum: &mut [f64]) {
        let rank = self.ranks[k];
        let stride: usize = self.ranks[k + 1..].iter().product();
        let mut fibre = vec![0.0; rank];
        for slab in core.chunks_exact(rank * stride) {
            for offset in 0..stride {
                fibre
                    .iter_mut()
                    .zip(slab[offset..].iter().step_by(stride))
                    .for_each(|(to, &x)| *to = x);
                for (line, x) in sum.chunks_exact_mut(rank).zip(&fibre) {
                    add_scaled(line, weight * x, &fibre);
                }
            }
        }
    }
}

/// Adds `weight` times `values` to `sums`.
#[inline(always)]
pub(super) fn add_scaled(sums: &mut [f64], weight: f64, values: &[f64]) {
    sums.iter_mut().zip(values).for_each(|(sum, x)| *sum += weight * x);
}

/// Sums the rows of the `cells` by their `labels` into so many `groups`, each row times its weight.
pub(super) fn sum_by_group(
    cells: &Array2<f64>,
    labels: &[usize],
    groups: usize,
    weight: impl Fn(usize) -> f64,
) -> Array2<f64> {
    let width = cells.ncols();
    let mut sums = vec![0.0; groups * width];
    let cells = mcca_linalg::flat(cells.view()).chunks_exact(width);
    vectorised(
        #[inline(always)]
        || {
            for (at, (cell, &group)) in cells.zip(labels).enumerate() {
                add_scaled(&mut sums[group * width..][..width], weight(at), cell);
            }
        },
    );
    Array2::from_shape_vec((groups, width), sums).expect("one row a group")
}
