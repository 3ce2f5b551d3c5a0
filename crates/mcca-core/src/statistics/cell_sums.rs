//! The sums of many small parts of the groups, from which the statistics of any selection of parts follow.

use mcca_linalg::precision::CANCELLED_IN_SUMS;
use mcca_linalg::{ScatterMatrix, flat, rows, vectorised};
use rayon::prelude::*;

use super::Statistics;
use crate::control::Control;
use crate::error::Error;
use crate::limits::MemoryLimit;
use crate::moments::{Moments, add_samples};
use crate::pass::Samples;

/// Each cell is some samples of one group, such as those of one subject. Its sums are taken about the mean
/// of its whole group, so that they can be added without losing digits to an offset.
pub struct CellSums {
    shape: Vec<usize>,
    groups: Vec<Group>,
    memory: MemoryLimit,
}

struct Group {
    name: String,
    /// The mean of all its samples.
    origin: Vec<f64>,
    /// Its cells, each with its index among all cells.
    cells: Vec<(usize, Sums)>,
}

/// The number of some samples, and the sums of their deviations from an origin.
#[derive(Clone)]
struct Sums {
    count: usize,
    /// The sum of the deviations, and then each mode's sum of their products, as a whole matrix.
    arrays: Vec<Vec<f64>>,
}

impl CellSums {
    /// How many numbers are kept for each cell of samples of this `shape`.
    pub fn values_per_cell(shape: &[usize]) -> f64 {
        let sizes = || shape.iter().map(|&size| size as f64);
        sizes().product::<f64>() + sizes().map(|size| size * size).sum::<f64>()
    }

    /// Reads `cells`, whose groups are the cells, in one pass and as if each sample had this `shape`. Cell c is
    /// a part of the group `names[groups[c]]`.
    pub fn from_samples<S: Samples<Error: From<Error>> + ?Sized>(
        cells: &S,
        shape: &[usize],
        names: &[String],
        groups: &[usize],
        control: &Control,
    ) -> Result<Self, S::Error> {
        let statistics = Statistics::accumulate_interleaved(cells, shape, groups.len(), control)?;
        let mut by_group = vec![Vec::new(); names.len()];
        for (cell, moments) in statistics.moments.into_iter().enumerate() {
            by_group[groups[cell]].push((cell, moments));
        }
        let group = |(name, cells): (&String, _)| Group::new(name, cells, shape);
        let groups = names.par_iter().zip(by_group).map(group).collect();
        Ok(Self { shape: shape.into(), groups, memory: control.memory() })
    }

    /// The statistics of the cells for which `keep` is true. Groups that have none are dropped.
    ///
    /// Returns `None` if those cells lie far from their group's mean beside their own spread, as when
    /// a rare column is constant in them. Only the samples can then give their covariances.
    pub fn select(&self, keep: &dyn Fn(usize) -> bool) -> Option<Statistics> {
        let mut names = Vec::new();
        let mut moments = Vec::new();
        for group in &self.groups {
            let mut kept = group.cells.iter().filter(|(cell, _)| keep(*cell));
            let Some((_, first)) = kept.next() else { continue };
            let sums = kept.fold(first.clone(), |sums, (_, more)| sums.plus(more));
            names.push(group.name.clone());
            moments.push(sums.into_moments(&group.origin, &self.shape)?);
        }
        Some(Statistics::assemble(self.shape.clone(), names, moments, self.memory))
    }
}

impl Group {
    fn new(name: &str, cells: Vec<(usize, Moments)>, shape: &[usize]) -> Self {
        let mut mean = cells[0].1.mean.clone();
        for (_, moments) in &cells[1..] {
            mean.merge(moments.mean.clone());
        }
        mean.normalise(0.0);
        let origin = mean.values;
        let about_origin = |(cell, moments)| (cell, Sums::new(moments, &origin, shape));
        let cells = cells.into_par_iter().map(about_origin).collect();
        Self { name: name.into(), origin, cells }
    }
}

impl Sums {
    fn new(Moments { mean, mut scatters }: Moments, origin: &[f64], shape: &[usize]) -> Self {
        let mut shift =
            Vec::from_iter(mean.values.iter().zip(origin).map(|(x, origin)| x - origin));
        shift.iter_mut().zip(&mean.remainder).for_each(|(x, remainder)| *x += remainder);
        let count = mean.count as f64;
        add_samples(&mut scatters, &times(&shift, count.sqrt()), shape);
        let matrices = scatters.iter().map(|scatter| flat(scatter.matrix().view()).to_vec());
        Self {
            count: mean.count,
            arrays: [times(&shift, count)].into_iter().chain(matrices).collect(),
        }
    }

    fn plus(mut self, other: &Self) -> Self {
        self.count += other.count;
        for (sums, more) in self.arrays.iter_mut().zip(&other.arrays) {
            vectorised(
                #[inline(always)]
                || sums.iter_mut().zip(more).for_each(|(sum, more)| *sum += more),
            );
        }
        self
    }

    /// The moments about the samples' own mean, unless taking that out would cancel most of some place's sum.
    fn into_moments(self, origin: &[f64], shape: &[usize]) -> Option<Moments> {
        let count = self.count as f64;
        let (total, products) = self.arrays.split_first().expect("the deviations come first");
        let mut of_mean = Vec::from_iter(shape.iter().copied().map(ScatterMatrix::zero));
        add_samples(&mut of_mean, &times(total, count.sqrt().recip()), shape);
        let about_mean = |(products, of_mean): (&Vec<f64>, ScatterMatrix)| {
            let products = rows(products, of_mean.size());
            let scatter = &products - &of_mean.matrix();
            let is_sound = |(left, all): (&f64, &f64)| *left >= CANCELLED_IN_SUMS * all;
            let are_sound = scatter.diag().iter().zip(products.diag()).all(is_sound);
            are_sound.then(|| ScatterMatrix::of_matrix(scatter))
        };
        let scatters = products.iter().zip(of_mean).map(about_mean).collect::<Option<_>>()?;
        let mean = origin.iter().zip(total).map(|(origin, total)| origin + total / count).collect();
        Some(Moments::given(self.count, mean, scatters))
    }
}

fn times(values: &[f64], factor: f64) -> Vec<f64> {
    values.iter().map(|x| x * factor).collect()
}

#[cfg(test)]
mod tests {
    use ndarray::{Array3, Axis, concatenate};

    use super::*;
    use crate::Groups;
    use crate::testing::random_matrix;

    /// Six cells that take turns between two groups, and their sums.
    fn cells(offset: impl Fn(usize) -> f64) -> (Vec<Array3<f64>>, CellSums) {
        let cell = |c: usize| {
            let draws = random_matrix(c as u64, 1 + 3 * c, 40) + offset(c);
            draws.into_shape_with_order((1 + 3 * c, 2, 20)).unwrap()
        };
        let cells = Vec::from_iter((0..6).map(cell));
        let named = Groups::new((0..6).map(|c| (c.to_string(), cells[c].clone()))).unwrap();
        let names = ["even".into(), "odd".into()];
        let groups = [0, 1, 0, 1, 0, 1];
        let sums = CellSums::from_samples(&named, &[2, 20], &names, &groups, &Control::default());
        (cells, sums.unwrap())
    }

    #[test]
    fn a_selection_has_the_statistics_of_its_samples() {
        for offset in [0.0, 1e9] {
            let (cells, sums) = cells(|c| offset + c as f64);
            let even = concatenate![Axis(0), cells[0], cells[4]];
            let groups = Groups::new([("even", even), ("odd", cells[3].clone())]).unwrap();
            let plain = Statistics::from_groups(&groups).unwrap();
            let found = sums.select(&|cell| [0, 3, 4].contains(&cell)).unwrap();
            assert_eq!((found.names(), found.counts()), (plain.names(), plain.counts()));
            for (found, plain) in
                found.covariances().unwrap().iter().zip(plain.covariances().unwrap())
            {
                assert!((found - plain).iter().all(|x| x.abs() < 1e-13));
            }
            let means = &found.means().unwrap().values() - &plain.means().unwrap().values();
            assert!(means.iter().all(|x| x.abs() < 1e-14 + 3e-16 * offset));
            assert_eq!(sums.select(&|cell| cell == 5).unwrap().names(), ["odd"]);
        }
    }

    #[test]
    fn cells_far_from_their_groups_mean_are_left_to_the_samples() {
        let (_, sums) = cells(|c| if c == 2 { 1e4 } else { 0.0 });
        assert!(sums.select(&|cell| cell != 2).is_none());
        assert!(sums.select(&|cell| cell != 0).is_some());
    }
}
