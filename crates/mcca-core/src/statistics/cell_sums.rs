//! The sums of many small parts of the groups, from which the statistics of any selection of parts follow.

use mcca_linalg::precision::{CANCELLED_IN_SUMS, ROUNDING_OF_SUMS};
use mcca_linalg::{ScatterMatrix, flat, vectorised};
use ndarray::{Array2, ArrayView2};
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
struct Sums {
    count: usize,
    /// The sum of the deviations, and then each mode's sum of their products, as the rows of a lower triangle.
    arrays: Vec<Vec<f64>>,
}

impl CellSums {
    /// The most numbers that are held for each cell of samples of this `shape`.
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
    /// Returns `None` if those cells lie far from their group's mean beside their own spread. Only the samples
    /// can then give their covariances. If the places `are_standardised` afterwards, each must keep its own
    /// digits, which a rare column does not where it is constant.
    pub fn select(
        &self,
        keep: &dyn Fn(usize) -> bool,
        are_standardised: bool,
    ) -> Option<Statistics> {
        let mut names = Vec::new();
        let mut moments = Vec::new();
        for group in &self.groups {
            let kept = group.cells.iter().filter(|(cell, _)| keep(*cell)).map(|(_, sums)| sums);
            let Some(sums) = Sums::total(&Vec::from_iter(kept)) else { continue };
            names.push(group.name.clone());
            moments.push(sums.into_moments(&group.origin, &self.shape, are_standardised)?);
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
        let matrices = scatters.iter().map(|scatter| lower_triangle(scatter.matrix().view()));
        Self {
            count: mean.count,
            arrays: [times(&shift, count)].into_iter().chain(matrices).collect(),
        }
    }

    /// The total of the `parts`, if there are any. Memory delivers four of them at once sooner than one by one.
    fn total(parts: &[&Self]) -> Option<Self> {
        let (first, others) = parts.split_first()?;
        let mut arrays = first.arrays.clone();
        let (fours, rest) = others.as_chunks::<4>();
        for (k, sums) in arrays.iter_mut().enumerate() {
            fours.iter().for_each(|four| add(sums, four.map(|part| &part.arrays[k])));
            rest.iter().for_each(|part| add(sums, [&part.arrays[k]]));
        }
        Some(Self { count: parts.iter().map(|part| part.count).sum(), arrays })
    }

    /// The moments about the samples' own mean, unless taking that out would cancel too many digits.
    fn into_moments(
        mut self,
        origin: &[f64],
        shape: &[usize],
        are_standardised: bool,
    ) -> Option<Moments> {
        let count = self.count as f64;
        let total = &self.arrays.remove(0);
        let mut of_mean = Vec::from_iter(shape.iter().copied().map(ScatterMatrix::zero));
        add_samples(&mut of_mean, &times(total, count.sqrt().recip()), shape);
        let about_mean = |(products, of_mean): (Vec<f64>, ScatterMatrix)| {
            let mut scatter = symmetric(&products, of_mean.size());
            let squares = scatter.diag().to_vec();
            scatter -= &of_mean.matrix();
            let largest = scatter.diag().fold(0.0, |largest, x| x.max(largest));
            for (j, before) in squares.into_iter().enumerate() {
                let left = scatter[(j, j)];
                if (if are_standardised { left } else { largest }) < CANCELLED_IN_SUMS * before {
                    return None;
                }
                if left < ROUNDING_OF_SUMS * before {
                    // The place is constant in these samples, and what is left of it is rounding.
                    scatter.row_mut(j).fill(0.0);
                    scatter.column_mut(j).fill(0.0);
                }
            }
            Some(ScatterMatrix::of_matrix(scatter))
        };
        let scatters =
            self.arrays.into_iter().zip(of_mean).map(about_mean).collect::<Option<_>>()?;
        let mean = origin.iter().zip(total).map(|(origin, total)| origin + total / count).collect();
        Some(Moments::given(self.count, mean, scatters))
    }
}

fn add<const N: usize>(sums: &mut [f64], terms: [&Vec<f64>; N]) {
    vectorised(
        #[inline(always)]
        || {
            let terms = terms.map(|term| &term[..sums.len()]);
            for at in 0..sums.len() {
                sums[at] = terms.iter().fold(sums[at], |sum, term| sum + term[at]);
            }
        },
    );
}

fn lower_triangle(matrix: ArrayView2<f64>) -> Vec<f64> {
    let rows = flat(matrix).chunks_exact(matrix.ncols());
    Vec::from_iter(rows.enumerate().map(|(i, row)| &row[..=i])).concat()
}

/// The symmetric matrix of this `size` whose lower `triangle` is given.
fn symmetric(triangle: &[f64], size: usize) -> Array2<f64> {
    let start = |row: usize| row * (row + 1) / 2;
    let mut values = Vec::with_capacity(size * size);
    for i in 0..size {
        values.extend(&triangle[start(i)..start(i + 1)]);
        values.extend((i + 1..size).map(|j| triangle[start(j) + i]));
    }
    Array2::from_shape_vec((size, size), values).expect("a square")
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
            let found = sums.select(&|cell| [0, 3, 4].contains(&cell), true).unwrap();
            assert_eq!((found.names(), found.counts()), (plain.names(), plain.counts()));
            for (found, plain) in
                found.covariances().unwrap().iter().zip(plain.covariances().unwrap())
            {
                assert!((found - plain).iter().all(|x| x.abs() < 1e-13));
            }
            let means = &found.means().unwrap().values() - &plain.means().unwrap().values();
            assert!(means.iter().all(|x| x.abs() < 1e-14 + 3e-16 * offset));
            assert_eq!(sums.select(&|cell| cell == 5, true).unwrap().names(), ["odd"]);
        }
    }

    #[test]
    fn cells_far_from_their_groups_mean_are_left_to_the_samples() {
        let (_, sums) = cells(|c| if c == 2 { 1e4 } else { 0.0 });
        assert!(sums.select(&|cell| cell != 2, false).is_none());
        assert!(sums.select(&|cell| cell != 0, false).is_some());
    }
}
