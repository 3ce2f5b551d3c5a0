//! The statistics of equal and of proportional covariances: how much the groups differ in size and in shape.

use mcca_linalg::flat;
use mcca_linalg::precision::LEAST_SHARE;
use ndarray::{Array1, Array2, ArrayView2, Axis};

use super::cells::{SumsLayout, sum_by_group};

/// The sums of the cells, which any labels can put into groups.
pub(super) struct Comparison<'a> {
    layout: &'a SumsLayout,
    pub cells: Array2<f64>,
    groups: usize,
    /// For each mode, what turns the pooled covariance into correlations. A direction along which the cores
    /// hold only rounding gets zeros.
    whitening: Vec<Array2<f64>>,
}

/// How much the groups' covariances differ. Either is NaN if some group does not vary.
#[derive(Default)]
pub(super) struct Differences {
    pub in_size: f64,
    pub in_shape: f64,
}

impl<'a> Comparison<'a> {
    pub fn new(layout: &'a SumsLayout, cells: Array2<f64>, groups: usize) -> Self {
        let all = cells.sum_axis(Axis(0));
        let whitening_of_mode = |k| {
            let variances = layout.products(flat(all.view()), k).diag().to_owned() / all[0];
            let least = LEAST_SHARE * variances.sum();
            let factors = variances.mapv(|x| if x > least { x.sqrt().recip() } else { 0.0 });
            &factors * &factors.view().insert_axis(Axis(1))
        };
        let whitening = (0..layout.ranks.len()).map(whitening_of_mode).collect();
        Self { layout, cells, groups, whitening }
    }

    /// Whether the cores vary along two directions of some mode. Otherwise a covariance is only a size.
    pub fn has_shapes(&self) -> bool {
        self.whitening.iter().any(|factors| factors.diag().iter().filter(|&&x| x > 0.0).count() > 1)
    }

    /// The sums of the groups that the `labels` make of the cells.
    pub fn totals(&self, labels: &[usize]) -> Array2<f64> {
        sum_by_group(&self.cells, labels, self.groups, |_| 1.0)
    }

    /// The size of each group's covariance: the mean of its whitened variances.
    pub fn sizes(&self, labels: &[usize]) -> Array1<f64> {
        let totals = self.totals(labels);
        let modes = self.layout.ranks.len();
        let sizes_of_mode = |k| self.sizes_and_shapes(&totals, k).0 / modes as f64;
        (0..modes).map(sizes_of_mode).fold(Array1::zeros(self.groups), |sum, more| sum + more)
    }

    /// The same cells, each multiplied by the entry of `factors` for its group among the `labels`.
    pub fn scaled(&self, labels: &[usize], factors: &Array1<f64>) -> Self {
        let mut cells = self.cells.clone();
        for (mut cell, &group) in cells.outer_iter_mut().zip(labels) {
            self.layout.scale(cell.as_slice_mut().expect("standard layout"), factors[group]);
        }
        Self::new(self.layout, cells, self.groups)
    }

    /// How much the groups differ that the `labels` make of the cells. Each group is centred anew, since a
    /// permuted group of few subjects would otherwise seem to vary more than a true one.
    pub fn differences(&self, labels: &[usize]) -> Differences {
        let totals = self.totals(labels);
        let freedom = &totals.column(0) - 1.0;
        let mut found = Differences::default();
        for (k, &rank) in self.layout.ranks.iter().enumerate() {
            let (sizes, shapes) = self.sizes_and_shapes(&totals, k);
            found.in_size += rank as f64 * spread(sizes.ln().view().insert_axis(Axis(1)), &freedom);
            found.in_shape += spread(shapes.view(), &freedom);
        }
        found
    }

    /// The size of each group's whitened covariance of mode `k`, and that covariance over its size as a row.
    fn sizes_and_shapes(&self, totals: &Array2<f64>, k: usize) -> (Array1<f64>, Array2<f64>) {
        let rank = self.layout.ranks[k];
        let mut sizes = Array1::zeros(self.groups);
        let mut shapes = Array2::zeros((self.groups, rank * rank));
        for (g, total) in totals.outer_iter().enumerate() {
            let whitened = self.layout.covariance(flat(total), k) * &self.whitening[k];
            sizes[g] = whitened.diag().sum() / rank as f64;
            shapes.row_mut(g).assign(&(whitened / sizes[g]).flatten());
        }
        (sizes, shapes)
    }
}

/// The weighted sum of the squared distances of the `rows` from their weighted mean.
fn spread(rows: ArrayView2<f64>, weights: &Array1<f64>) -> f64 {
    let mean = weights.dot(&rows) / weights.sum();
    (&rows - &mean).pow2().sum_axis(Axis(1)).dot(weights)
}
