//! How far each group lies from the rest in each view, in size and in shape, in units of the noise.

use std::f64::consts::SQRT_2;

use mcca_linalg::precision::LEAST_SHARE;
use mcca_linalg::{squared_norm, vectorised};

use super::cells::CellSums;
use super::totals::{Members, Tiled};
use super::views::{View, Views, add_scaled};

/// The sums of the cells, which any labels can put into groups. After its sums, each cell's row holds what
/// the noise is estimated from: its count squared, and [`NOISE_TERMS`] numbers for each view.
pub(super) struct Distances<'a> {
    views: &'a Views,
    groups: usize,
    cells: Tiled,
    /// The factors that give each view's directions equal sums of squares. Those off the diagonal count twice
    /// in a norm. The products in `cells` have been multiplied by them.
    whitening: Vec<f64>,
}

/// The trace squared, the trace times the count, and the squared norm of what is off the pooled shape.
const NOISE_TERMS: usize = 3;

/// The sums over some cells from which the noise of one view is estimated.
#[derive(Clone, Copy)]
struct Side {
    count: f64,
    trace: f64,
    counts_squared: f64,
    traces_squared: f64,
    traces_by_counts: f64,
    off_shape: f64,
}

impl<'a> Distances<'a> {
    /// Takes the `sums`, with each true group's cores divided by the root of its entry of `variances`.
    pub fn new(sums: &CellSums<'a>, variances: &[f64]) -> Self {
        let views = sums.views;
        let mut pooled = vec![0.0; views.width];
        sums.each().for_each(|(row, g)| add_scaled(&mut pooled, variances[g].recip(), row));
        let mut whitening = vec![0.0; views.width];
        for view in &views.all {
            let factors = view.matrix(&pooled).diag().mapv(|x| x.sqrt().recip());
            let factors = factors.mapv(|factor| if factor.is_finite() { factor } else { 0.0 });
            for (at, (i, j)) in view.products.clone().zip(view.positions()) {
                whitening[at] = factors[i] * factors[j] * if i == j { 1.0 } else { SQRT_2 };
                pooled[at] *= whitening[at];
            }
        }

        let mut cells =
            Tiled::new(sums.rows.nrows(), views.width + 1 + NOISE_TERMS * views.all.len());
        let mut row = vec![0.0; cells.width()];
        let mut off_shape = Vec::new();
        for (cell, (given, g)) in sums.each().enumerate() {
            let (own, noise) = row.split_at_mut(views.width);
            let factor = variances[g].recip();
            own.iter_mut().zip(given).zip(&whitening).for_each(|((to, x), w)| *to = x * w * factor);
            add_scaled(&mut own[views.core()], factor.sqrt(), &given[views.core()]);
            let count = given[0];
            own[0] = count;
            noise[0] = count * count;
            for (view, terms) in views.all.iter().zip(noise[1..].as_chunks_mut().0) {
                let (products, pooled) =
                    (&own[view.products.clone()], &pooled[view.products.clone()]);
                let trace = view.trace(products);
                products.clone_into(&mut off_shape);
                add_scaled(&mut off_shape, -trace / view.trace(pooled), pooled);
                *terms = [trace * trace, trace * count, squared_norm(&off_shape)];
            }
            cells.set(cell, &row);
        }
        Self { views, groups: sums.design.groups, cells, whitening }
    }

    /// The number of groups that get distances. Two groups are equally far from each other.
    pub fn rows(&self) -> usize {
        if self.groups == 2 { 1 } else { self.groups }
    }

    /// The number of values in the groups' sums under one labelling.
    pub fn numbers_per_labelling(&self) -> usize {
        self.groups * self.cells.width()
    }

    /// For each of the `labellings`, the distances in size and those in shape, by view and then by group.
    pub fn under(&self, labellings: &[Members]) -> Vec<[Vec<f64>; 2]> {
        let mut scratch = Vec::new();
        let of_labelling = |totals: &[f64]| {
            let mut found = [Vec::new(), Vec::new()];
            for at in 0..self.views.all.len() {
                self.in_view(at, totals, &mut scratch, &mut found);
            }
            found
        };
        let totals = self.cells.totals(labellings);
        totals.chunks_exact(self.numbers_per_labelling()).map(of_labelling).collect()
    }

    /// Appends the distances of the groups with these `totals` in the view of index `at`.
    fn in_view(
        &self,
        at: usize,
        totals: &[f64],
        scratch: &mut Vec<f64>,
        found: &mut [Vec<f64>; 2],
    ) {
        let view = &self.views.all[at];
        let length = view.products.len();
        scratch.clear();
        scratch.resize((self.groups + 2) * length, 0.0);
        let (scatters, rest) = scratch.split_at_mut(self.groups * length);
        let (all, difference) = rest.split_at_mut(length);
        let totals = totals.chunks_exact(self.cells.width());
        for (scatter, total) in scatters.chunks_exact_mut(length).zip(totals.clone()) {
            self.scatter(view, total, scatter, all);
        }

        let everyone = self.side(at, &self.cells.total);
        let freedom = everyone.count - self.groups as f64;
        let trace_of_all = view.trace(all);
        for (scatter, total) in scatters.chunks_exact(length).zip(totals).take(self.rows()) {
            let own = self.side(at, total);
            // Each side gets one sample's worth of the pooled covariance, which is `all` over `freedom`.
            let own_trace = view.trace(scatter) + trace_of_all / freedom;
            let rest_trace = trace_of_all - view.trace(scatter) + trace_of_all / freedom;
            if view.gives_size() {
                let ratio = own_trace / own.count / (rest_trace / (freedom - own.count + 2.0));
                found[0].push(ratio.ln().abs() / own.noise(everyone, Side::squares_of_size));
            }
            if view.order > 1 {
                let of_own = own_trace.recip() + rest_trace.recip();
                let of_all =
                    (own_trace.recip() - rest_trace.recip()) / freedom - rest_trace.recip();
                for ((to, own), all) in difference.iter_mut().zip(scatter).zip(&*all) {
                    *to = of_own * own + of_all * all;
                }
                let distance = squared_norm(difference).sqrt();
                found[1].push(distance / own.noise(everyone, |side| side.off_shape));
            }
        }
    }

    /// Makes the zeros in `scatter` that of a group with this `total`, and adds it to `all`. A permuted group
    /// is centred anew, since one of few subjects would otherwise seem to vary more than a true one.
    fn scatter(&self, view: &View, total: &[f64], scatter: &mut [f64], all: &mut [f64]) {
        view.add_products(&total[self.views.core()], -total[0].recip(), scatter);
        let terms = total[view.products.clone()].iter().zip(&self.whitening[view.products.clone()]);
        vectorised(
            #[inline(always)]
            || {
                for ((scatter, all), (product, factor)) in scatter.iter_mut().zip(all).zip(terms) {
                    *scatter = product + factor * *scatter;
                    *all += *scatter;
                }
            },
        );
    }

    fn side(&self, at: usize, total: &[f64]) -> Side {
        let view = &self.views.all[at];
        let noise = &total[self.views.width..];
        let [traces_squared, traces_by_counts, off_shape]: [f64; NOISE_TERMS] =
            noise[1..].as_chunks().0[at];
        Side {
            count: total[0],
            trace: view.trace(&total[view.products.clone()]),
            counts_squared: noise[0],
            traces_squared,
            traces_by_counts,
            off_shape,
        }
    }
}

impl Side {
    /// The sum of the squared deviations of the cells' traces from what their counts predict.
    fn squares_of_size(self) -> f64 {
        let mean = self.trace / self.count;
        self.traces_squared - 2.0 * mean * self.traces_by_counts + mean * mean * self.counts_squared
    }

    /// The standard error of a difference between these cells and the rest of `everyone`. Each side has its
    /// own noise, or the pooled noise if that is more.
    fn noise(self, everyone: Self, squares: impl Fn(Self) -> f64) -> f64 {
        let rest = Self {
            count: everyone.count - self.count,
            trace: everyone.trace - self.trace,
            counts_squared: everyone.counts_squared - self.counts_squared,
            traces_squared: everyone.traces_squared - self.traces_squared,
            traces_by_counts: everyone.traces_by_counts - self.traces_by_counts,
            off_shape: everyone.off_shape - self.off_shape,
        };
        // A permuted group may hold only zeros. One sample's worth of the trace keeps this finite.
        let relative =
            |side: Self| squares(side) / (side.trace + everyone.trace / everyone.count).powi(2);
        let variance =
            |side: Self| relative(side).max(relative(everyone) * everyone.count / side.count);
        (variance(self) + variance(rest)).max(LEAST_SHARE).sqrt()
    }
}
