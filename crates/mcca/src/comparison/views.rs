//! The *views* of a core, in each of which the groups' covariances are compared, and the sums that they need.

use std::ops::Range;

use mcca_linalg::{Eigen, vectorised};
use ndarray::{Array2, Dimension};

use crate::ordering::argsort_descending;

/// A difference may lie in the first few directions or in a minor one, so each depth gets its own views.
pub(super) const DEPTHS: [usize; 6] = [1, 2, 4, 8, 16, 32];

/// The most entries of the core that count as its patterns.
const MOST_PATTERNS: usize = 16;

/// The products of this number of fibres are summed in registers.
const FIBRES_AT_A_TIME: usize = 16;

/// The [`DEPTHS`] from `least` on, each cut to `most`, without repeats.
pub(super) fn ladder(least: usize, most: usize) -> Vec<usize> {
    let mut depths = Vec::from_iter(DEPTHS.iter().filter(|&&d| d >= least).map(|&d| d.min(most)));
    depths.dedup();
    depths
}

/// A covariance of some entries of the core.
pub(super) struct View {
    /// The mode whose covariance it is. None for that of the leading entries, the *patterns*.
    pub mode: Option<usize>,
    /// The order of the covariance.
    pub order: usize,
    /// The indices of its entries in the core, fibre by fibre.
    pub entries: Vec<usize>,
    /// Where a row of sums holds the lower triangle of the sum of its fibres' products.
    pub products: Range<usize>,
}

/// All views. The sums of any set of cores lie in one row: their number, their sum, and each view's products.
pub(super) struct Views {
    pub ranks: Vec<usize>,
    pub all: Vec<View>,
    /// The number of values in a row.
    pub width: usize,
}

impl Views {
    /// The views of cores along the eigenvectors of these `modes`.
    pub fn new(modes: &[&Eigen]) -> Self {
        let ranks = Vec::from_iter(modes.iter().map(|eigen| eigen.values.len()));
        let indices =
            Vec::from_iter(ndarray::indices(&ranks[..]).into_iter().map(|at| at.slice().to_vec()));
        let mut views = Self { all: Vec::new(), width: 1 + indices.len(), ranks: ranks.clone() };
        for depth in ladder(1, ranks.iter().copied().fold(1, usize::max)) {
            // The first mode's views give the sizes, even where they have no shape.
            for k in (0..ranks.len()).filter(|&k| k == 0 || ranks[k].min(depth) > 1) {
                let is_in_corner = |&at: &usize| indices[at].iter().all(|&r| r < depth);
                let mut corner = Vec::from_iter((0..indices.len()).filter(is_in_corner));
                corner.sort_by_key(|&at| (&indices[at][..k], &indices[at][k + 1..]));
                views.add(Some(k), ranks[k].min(depth), corner);
            }
        }
        if ranks.iter().filter(|&&rank| rank > 1).count() > 1 {
            let variance =
                |at: &Vec<usize>| modes.iter().zip(at).map(|(mode, &r)| mode.values[r]).product();
            let leading = argsort_descending(&Vec::from_iter(indices.iter().map(variance)));
            for depth in ladder(2, leading.len().min(MOST_PATTERNS)) {
                views.add(None, depth, leading[..depth].into());
            }
        }
        views
    }

    fn add(&mut self, mode: Option<usize>, order: usize, entries: Vec<usize>) {
        let products = self.width..self.width + order * (order + 1) / 2;
        self.width = products.end;
        self.all.push(View { mode, order, entries, products });
    }

    /// Where a row holds the sum of the cores.
    pub fn core(&self) -> Range<usize> {
        1..1 + self.ranks.iter().product::<usize>()
    }

    /// The views in which the groups' shapes are compared.
    pub fn of_shapes(&self) -> impl Iterator<Item = &View> {
        self.all.iter().filter(|view| view.order > 1)
    }

    /// The view of mode `k` over the whole core, unless that is a later mode with one direction.
    pub fn whole(&self, k: usize) -> Option<&View> {
        self.all.iter().rfind(|view| view.mode == Some(k))
    }

    /// Adds to every view's products in a `row` those of one `core`, times `weight`.
    pub fn add_products(&self, core: &[f64], weight: f64, row: &mut [f64]) {
        for view in &self.all {
            view.add_products(core, weight, &mut row[view.products.clone()]);
        }
    }

    /// The mean of the cores of a `row`.
    pub fn mean(&self, row: &[f64]) -> Vec<f64> {
        row[self.core()].iter().map(|sum| sum / row[0]).collect()
    }

    /// Makes a `row` that of its cores less `centre`.
    pub fn subtract(&self, row: &mut [f64], centre: &[f64]) {
        let count = row[0];
        let mut mean = self.mean(row);
        self.add_products(&mean, -count, row);
        mean.iter_mut().zip(centre).for_each(|(mean, centre)| *mean -= centre);
        self.add_products(&mean, count, row);
        row[self.core()].iter_mut().zip(mean).for_each(|(sum, mean)| *sum = count * mean);
    }

    /// The variance of the cores of a `row` about their mean, summed over all entries.
    pub fn variance(&self, row: &[f64]) -> f64 {
        let whole = self.whole(0).expect("the first mode has views");
        let of_mean = mcca_linalg::squared_norm(&row[self.core()]) / row[0];
        (whole.trace(&row[whole.products.clone()]) - of_mean) / (row[0] - 1.0)
    }
}

impl View {
    /// Whether the groups' sizes are compared in this view. The other modes' views have the same entries.
    pub fn gives_size(&self) -> bool {
        self.mode == Some(0)
    }

    /// The row and the column of each value of a lower triangle.
    pub fn positions(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        (0..self.order).flat_map(|i| (0..=i).map(move |j| (i, j)))
    }

    pub fn trace(&self, triangle: &[f64]) -> f64 {
        (0..self.order).map(|i| triangle[i * (i + 3) / 2]).sum()
    }

    /// This view's products in a `row`, as a whole matrix.
    pub fn matrix(&self, row: &[f64]) -> Array2<f64> {
        let triangle = &row[self.products.clone()];
        let entry = |(i, j): (usize, usize)| triangle[i.max(j) * (i.max(j) + 1) / 2 + i.min(j)];
        Array2::from_shape_fn((self.order, self.order), entry)
    }

    /// Adds to a lower `triangle` the products of the fibres of one `core`, times `weight`.
    pub fn add_products(&self, core: &[f64], weight: f64, triangle: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || match self.order {
                ..=4 => self.add_padded::<4>(core, weight, triangle),
                5..=8 => self.add_padded::<8>(core, weight, triangle),
                9..=16 => self.add_padded::<16>(core, weight, triangle),
                _ => self.add_padded::<32>(core, weight, triangle),
            },
        );
    }

    /// Pads each fibre to a length `N` that the compiler knows, so that it uses whole registers.
    #[inline(always)]
    fn add_padded<const N: usize>(&self, core: &[f64], weight: f64, triangle: &mut [f64]) {
        for entries in self.entries.chunks(FIBRES_AT_A_TIME * self.order) {
            let mut fibres = [[0.0; N]; FIBRES_AT_A_TIME];
            let fibres = &mut fibres[..entries.len() / self.order];
            for (fibre, entries) in fibres.iter_mut().zip(entries.chunks_exact(self.order)) {
                fibre.iter_mut().zip(entries).for_each(|(value, &at)| *value = core[at]);
            }
            for i in 0..self.order.min(N) {
                let mut line = [0.0; N];
                for fibre in &*fibres {
                    line = std::array::from_fn(|j| line[j] + fibre[i] * fibre[j]);
                }
                add_scaled(&mut triangle[i * (i + 1) / 2..][..=i], weight, &line);
            }
        }
    }
}

/// Adds `weight` times `values` to `sums`.
#[inline(always)]
pub(super) fn add_scaled(sums: &mut [f64], weight: f64, values: &[f64]) {
    sums.iter_mut().zip(values).for_each(|(sum, x)| *sum += weight * x);
}
