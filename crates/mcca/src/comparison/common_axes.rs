//! The test of common axes: it measures the groups' covariances that no common rotation takes away.

use mcca_core::Control;
use mcca_linalg::precision::LEAST_SHARE;
use mcca_linalg::{Eigen, flat, product, vectorised};
use ndarray::{Array1, Array2, Array3, ArrayView2, Axis, aview1, s};

use super::cells::CellSums;
use super::permuting::{Draw, Permuter};
use super::views::{View, add_scaled, ladder};
use crate::error::Result;
use crate::fit::likeliest_rotation;
use crate::ordering::argsort_descending;

/// The most directions of a mode that are rotated.
const MOST_AXES: usize = 16;

/// The statistic allows for a small error of the rotation, so this many sweeps are enough.
const MOST_SWEEPS: usize = 30;

/// The cells' products along each two of Flury's axes of one mode. There is a column for each such pair.
pub(super) struct OffAxes {
    labels: Vec<usize>,
    /// The number of axes that are judged.
    judged: usize,
    /// Each cell's product, over the pooled standard error of the sum of its group's. Centring ties a group's
    /// cells together and flipping unties them, so they are enlarged to make up for that.
    products: Array2<f64>,
    /// Each true group's covariance, in the same units.
    observed: Array2<f64>,
    /// How a small turn of the two axes moves each group's covariance. Each column has unit length.
    turns: Array2<f64>,
}

/// The p-value of common axes in all `modes`, or None if no mode has two directions.
pub(super) fn test_common_axes(
    sums: &CellSums,
    modes: &[&Eigen],
    permuter: &Permuter,
    part: usize,
) -> Result<Option<f64>> {
    let with_axes = (0..modes.len()).filter(|&k| modes[k].values.len() > 1);
    let all = with_axes.map(|k| OffAxes::new(sums, k, modes[k], permuter.control));
    let all = all.collect::<Result<Vec<_>>>()?;
    if all.is_empty() {
        return Ok(None);
    }
    let of_draw = |draw: &mut Draw| {
        let signs = draw.as_mut().map(|random| sums.design.random_signs(random));
        [all.iter().flat_map(|mode| mode.distances(signs.as_deref())).collect()]
    };
    let measure = |draws: &mut [Draw]| draws.iter_mut().map(of_draw).collect();
    let [scores] = permuter.scores(part, 1, sums.design.cells.len(), measure)?;
    Ok(Some(scores.p_values().fold(1.0, |least, &p_value| p_value.min(least))))
}

impl OffAxes {
    pub fn new(sums: &CellSums, k: usize, eigen: &Eigen, control: &Control) -> Result<Self> {
        let view = sums.views.whole(k).expect("a mode with two directions has views");
        let order = view.order.min(MOST_AXES);
        // Whitening would change the axes, so the directions get their variances back.
        let deviations = aview1(&eigen.values[..order]).sqrt();
        let sizes = sums.variances();
        let totals = sums.by_group();
        let counts = Array1::from_iter(totals.iter().map(|total| total[0]));
        let mut scatters = Array3::zeros((totals.len(), order, order));
        for (g, mut total) in totals.into_iter().enumerate() {
            let mean = sums.views.mean(&total);
            sums.views.subtract(&mut total, &mean);
            let own = along(Array2::from_diag(&deviations).view(), view, &total);
            scatters.index_axis_mut(Axis(0), g).assign(&(own / sizes[g]));
        }

        // One sample's worth of the pooled scatter keeps the likelihood of a small group finite.
        let pooled = scatters.sum_axis(Axis(0));
        let regular = &scatters + &pooled / counts.sum();
        let freedom = &counts - 1.0;
        let (axes, _) = likeliest_rotation(regular.view(), freedom.view(), MOST_SWEEPS, control)?;
        let variances = (axes.dot(&pooled) * &axes).sum_axis(Axis(1)).to_vec();
        // Near the cut, the span mixes with axes beyond it, so only the leading half is judged.
        let is_cut = order >= 4 && eigen.vectors.ncols() > order;
        let judged = if is_cut { order / 2 } else { order };
        let leading = &argsort_descending(&variances)[..judged];
        let axes = axes.select(Axis(0), leading);

        let pairs = Vec::from_iter((0..judged).flat_map(|j| (0..j).map(move |i| (i, j))));
        let mut products = Array2::zeros((sums.rows.nrows(), pairs.len()));
        let in_cores = &axes * &deviations;
        let mut cell_counts = vec![0.0f64; counts.len()];
        for (mut of_cell, (row, g)) in products.outer_iter_mut().zip(sums.each()) {
            let rotated = along(in_cores.view(), view, row);
            of_cell.iter_mut().zip(&pairs).for_each(|(to, &pair)| *to = rotated[pair] / sizes[g]);
            cell_counts[g] += 1.0;
        }

        // A group's own error would be small just where its skewed products are, so all share the pooled one.
        let errors = products.pow2().sum_axis(Axis(0)).sqrt();
        let precisions = Array2::from_shape_fn((counts.len(), pairs.len()), |(g, at)| {
            let (i, j) = pairs[at];
            let rounding = LEAST_SHARE * (variances[leading[i]] * variances[leading[j]]).sqrt();
            if errors[at] > rounding { (counts.sum() / counts[g]).sqrt() / errors[at] } else { 0.0 }
        });
        let labels = sums.design.labels();
        for (mut of_cell, &g) in products.outer_iter_mut().zip(&labels) {
            of_cell *= &(&precisions.row(g) * (cell_counts[g] / (cell_counts[g] - 1.0)).sqrt());
        }
        let mut observed = precisions.clone();
        let mut turns = precisions;
        for (g, scatter) in scatters.outer_iter().enumerate() {
            let rotated = axes.dot(&scatter).dot(&axes.t());
            for (at, &(i, j)) in pairs.iter().enumerate() {
                observed[(g, at)] *= rotated[(i, j)];
                turns[(g, at)] *= rotated[(i, i)] - rotated[(j, j)];
            }
        }
        for mut turn in turns.columns_mut() {
            turn /= turn.dot(&turn).sqrt().max(f64::MIN_POSITIVE);
        }
        Ok(Self { labels, judged, products, observed, turns })
    }

    /// For each depth, the norm of the covariances that no further turn explains. With `signs`, those are
    /// the sums of the cells' products times their signs.
    pub fn distances(&self, signs: Option<&[f64]>) -> Vec<f64> {
        let covariances = signs.map_or_else(|| self.observed.clone(), |signs| self.flipped(signs));
        let explained = (&covariances * &self.turns).sum_axis(Axis(0)).pow2();
        let left = (covariances.pow2().sum_axis(Axis(0)) - explained).mapv(|x| x.max(0.0));
        let to_depth = |depth: usize| left.slice(s![..depth * (depth - 1) / 2]).sum().sqrt();
        ladder(2, self.judged).into_iter().map(to_depth).collect()
    }

    fn flipped(&self, signs: &[f64]) -> Array2<f64> {
        let width = self.products.ncols();
        let mut sums = Array2::zeros(self.observed.dim());
        let values = sums.as_slice_mut().expect("standard layout");
        let cells = flat(self.products.view()).chunks_exact(width).zip(&self.labels).zip(signs);
        vectorised(
            #[inline(always)]
            || {
                for ((cell, &g), &sign) in cells {
                    add_scaled(&mut values[g * width..][..width], sign, cell);
                }
            },
        );
        sums
    }
}

/// The products of a `view` in a `row` of sums, along some `axes` that combine its leading directions.
fn along(axes: ArrayView2<f64>, view: &View, row: &[f64]) -> Array2<f64> {
    let products = view.matrix(row);
    let leading = products.slice(s![..axes.ncols(), ..axes.ncols()]);
    product(product(axes, leading).view(), axes.t())
}
