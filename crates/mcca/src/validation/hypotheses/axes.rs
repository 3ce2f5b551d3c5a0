//! The statistic of common axes: the groups' latent covariances that no common rotation takes away.

use mcca_core::Control;
use mcca_linalg::flat;
use mcca_linalg::precision::LEAST_SHARE;
use ndarray::{Array1, Array2, Array3, Axis};

use super::cells::{SumsLayout, sum_by_group};
use crate::error::Result;
use crate::fit::Criterion;

/// The statistic allows for a small error of the rotation, so this many sweeps are enough.
const MOST_SWEEPS: usize = 50;

/// The cells' products along each two of Flury's axes. There is a column for each such pair in each mode.
pub(super) struct OffAxes<'a> {
    labels: &'a [usize],
    /// Each cell's product, over the standard error of the sum of its group's.
    products: Array2<f64>,
    /// How a small turn of the two axes moves each group's sum. Each column has unit length.
    turns: Array2<f64>,
    /// Centring ties a group's cells together, and flipping unties them. These factors make up for that.
    corrections: Vec<f64>,
}

impl<'a> OffAxes<'a> {
    /// Takes the sums of the `cells` with their true `labels`, and the `totals` of their groups.
    pub fn new(
        layout: &SumsLayout,
        cells: &Array2<f64>,
        totals: &Array2<f64>,
        labels: &'a [usize],
        control: &Control,
    ) -> Result<Self> {
        let groups = totals.nrows();
        let pairs: usize = layout.ranks.iter().map(|rank| rank * (rank - 1) / 2).sum();
        let mut products = Array2::zeros((cells.nrows(), pairs));
        let mut gaps = Array2::<f64>::zeros((groups, pairs));
        let mut traces = Array1::<f64>::zeros(groups);
        let mut first_pair = 0;
        for (k, &rank) in layout.ranks.iter().enumerate() {
            let rotation = common_axes(layout, totals, k, control)?;
            for (at, (cell, &g)) in cells.outer_iter().zip(labels).enumerate() {
                let rotated = rotation.dot(&layout.products(flat(cell), k)).dot(&rotation.t());
                traces[g] += rotated.diag().sum();
                for (pair, (i, j)) in
                    (first_pair..).zip((0..rank).flat_map(|j| (0..j).map(move |i| (i, j))))
                {
                    products[(at, pair)] = rotated[(i, j)];
                    gaps[(g, pair)] += rotated[(i, i)] - rotated[(j, j)];
                }
            }
            first_pair += rank * (rank - 1) / 2;
        }

        // Products that are only rounding, as beside a direction that a group lacks, do not count.
        let mut precisions = sum_by_group(&products.pow2(), labels, groups, |_| 1.0).sqrt();
        for (mut errors, trace) in precisions.outer_iter_mut().zip(traces) {
            errors.mapv_inplace(
                |error| if error > LEAST_SHARE * trace { error.recip() } else { 0.0 },
            );
        }
        let mut cell_counts = vec![0.0; groups];
        for (mut of_cell, &g) in products.outer_iter_mut().zip(labels) {
            of_cell *= &precisions.row(g);
            cell_counts[g] += 1.0;
        }
        // A small turn moves a group's covariance in proportion to the gap between its two variances.
        let mut turns = gaps * precisions;
        for mut turn in turns.columns_mut() {
            turn /= turn.dot(&turn).sqrt().max(f64::MIN_POSITIVE);
        }
        let corrections =
            cell_counts.iter().map(|count: &f64| (count / (count - 1.0)).sqrt()).collect();
        Ok(Self { labels, products, turns, corrections })
    }

    pub fn observed(&self) -> f64 {
        self.statistic(|_| 1.0)
    }

    /// The statistic after each cell's products were multiplied by its entry of `signs`.
    pub fn flipped(&self, signs: &[f64]) -> f64 {
        self.statistic(|cell| signs[cell] * self.corrections[self.labels[cell]])
    }

    /// The sum of the squared latent covariances, in units of their errors, that no further turn explains.
    fn statistic(&self, weight: impl Fn(usize) -> f64) -> f64 {
        let covariances = sum_by_group(&self.products, self.labels, self.turns.nrows(), weight);
        let explained = (&covariances * &self.turns).sum_axis(Axis(0));
        covariances.pow2().sum() - explained.pow2().sum()
    }
}

/// Flury's rotation of mode `k` for groups with these `totals`. Its rows are the common axes.
fn common_axes(
    layout: &SumsLayout,
    totals: &Array2<f64>,
    k: usize,
    control: &Control,
) -> Result<Array2<f64>> {
    let all = totals.sum_axis(Axis(0));
    // One sample's worth of the pooled scatter keeps the likelihood of a small group finite.
    let of_one_sample = &layout.products(flat(all.view()), k) / all[0];
    let mut scatters = Array3::zeros((totals.nrows(), layout.ranks[k], layout.ranks[k]));
    for (mut scatter, total) in scatters.outer_iter_mut().zip(totals.outer_iter()) {
        scatter.assign(&(&layout.products(flat(total), k) + &of_one_sample));
    }
    let freedom = &totals.column(0) - 1.0;
    Ok(Criterion::flury(scatters.view(), freedom.view()).maximise(MOST_SWEEPS, control)?.0)
}
