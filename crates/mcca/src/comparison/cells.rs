//! The sums of each cell's cores. They are all that the permutations need of the samples.

use mcca_core::{Control, Means};
use mcca_linalg::{Eigen, flat, multiply_modes, vectorised};
use ndarray::{Array2, Axis};

use super::design::{CellFinder, Design};
use super::views::{Views, add_scaled};
use crate::error::Result;
use crate::passes::survey;
use crate::source::Source;
use crate::stream::Stream;

/// The sums of the cells of a design, with one row for each.
pub(super) struct CellSums<'a> {
    pub views: &'a Views,
    pub design: Design,
    pub rows: Array2<f64>,
}

/// The preprocessed samples, and what is known of them.
pub(super) struct Study<'a> {
    pub samples: &'a Stream<'a>,
    pub source: &'a Source<'a>,
    pub means: &'a Means,
    /// The variance of a sample. It divides all sums of squares, whose products could overflow.
    pub unit: f64,
    pub control: &'a Control,
}

impl<'a> CellSums<'a> {
    /// Reads the samples once, and sums their cores along the eigenvectors of the `modes`. The cores are in
    /// units of their directions' deviations, and about their group's median of its cells' means.
    pub fn of(
        study: &Study,
        modes: &[&Eigen],
        views: &'a Views,
        (design, finder): (Design, CellFinder),
    ) -> Result<Self> {
        let mut whitened = Vec::from_iter(modes.iter().map(|eigen| eigen.whitened()));
        whitened[0] /= study.unit.sqrt();
        let maps = Vec::from_iter(whitened.iter().map(|rows| Some(rows.view())));
        let records = |centred: &[f64]| {
            let mut cores = centred.to_vec();
            multiply_modes(&mut cores, &mut study.samples.shape.clone(), &maps, &mut Vec::new());
            let cores = cores.chunks_exact(views.core().len());
            let mut records = Array2::zeros((cores.len(), views.width));
            for (record, core) in rows_mut(&mut records).zip(cores) {
                record[0] = 1.0;
                record[views.core()].copy_from_slice(core);
                views.add_products(core, 1.0, record);
            }
            records
        };
        let mut rows = Array2::zeros((design.cells.len(), views.width));
        let mut add = |row: usize, g: usize, record: &[f64]| {
            if let Some(cell) = design.find(&finder, study.source.subject_of(row), g) {
                let sums = rows.row_mut(cell).into_slice().expect("standard layout");
                vectorised(
                    #[inline(always)]
                    || add_scaled(sums, 1.0, record),
                );
            }
        };
        survey(study.samples, study.means, study.control, views.width, &records, &mut add)?;
        let mut sums = Self { views, design, rows };
        sums.centre_on_medians();
        Ok(sums)
    }

    /// An outlier shifts its group's mean, and so enlarges all of that group's residuals. Permuting would
    /// scatter those, and make the true groups seem more unlike than the permuted ones.
    fn centre_on_medians(&mut self) {
        let mut means_by_group = vec![Vec::new(); self.design.groups];
        for (row, g) in self.each() {
            means_by_group[g].push(self.views.mean(row));
        }
        let medians = |means: &Vec<Vec<f64>>| {
            let of_entry = |at: usize| median(means.iter().map(|mean| mean[at]).collect());
            Vec::from_iter((0..self.views.core().len()).map(of_entry))
        };
        let medians = Vec::from_iter(means_by_group.iter().map(medians));
        for (row, cell) in rows_mut(&mut self.rows).zip(&self.design.cells) {
            self.views.subtract(row, &medians[cell.group as usize]);
        }
    }

    /// Each cell's sums and true group.
    pub fn each(&self) -> impl Iterator<Item = (&[f64], usize)> {
        flat(self.rows.view()).chunks_exact(self.views.width).zip(self.design.labels())
    }

    /// The sums of `count` sets of cells. `sets` gives the set of each cell.
    pub fn totals(&self, count: usize, sets: impl IntoIterator<Item = usize>) -> Vec<Vec<f64>> {
        let mut totals = vec![vec![0.0; self.views.width]; count];
        for ((row, _), set) in self.each().zip(sets) {
            add_scaled(&mut totals[set], 1.0, row);
        }
        totals
    }

    /// The sums of the true groups.
    pub fn by_group(&self) -> Vec<Vec<f64>> {
        self.totals(self.design.groups, self.design.labels())
    }

    /// Each group's variance, summed over the entries of the core.
    pub fn variances(&self) -> Vec<f64> {
        self.by_group().iter().map(|total| self.views.variance(total)).collect()
    }

    /// The cells of two groups alone, which become the groups 0 and 1.
    pub fn of_pair(&self, pair: [usize; 2]) -> Self {
        let (design, indices) = self.design.of_pair(pair);
        Self { views: self.views, design, rows: self.rows.select(Axis(0), &indices) }
    }
}

fn rows_mut(matrix: &mut Array2<f64>) -> impl Iterator<Item = &mut [f64]> {
    matrix.outer_iter_mut().map(|row| row.into_slice().expect("standard layout"))
}

fn median(mut values: Vec<f64>) -> f64 {
    let count = values.len();
    let (below, &mut upper, _) = values.select_nth_unstable_by(count / 2, f64::total_cmp);
    let lower = below.iter().copied().fold(f64::MIN, f64::max);
    if count % 2 == 1 { upper } else { lower.midpoint(upper) }
}
