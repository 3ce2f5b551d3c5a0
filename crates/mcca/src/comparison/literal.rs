//! The statistics of the tests as `docs/method.md` states them, computed slowly from the samples. The fast
//! versions, which work on sums over the cells, must give the same numbers.

use mcca_core::{Centring, Control};
use mcca_linalg::{Eigen, leading};
use ndarray::{Array1, Array2, Array3, ArrayView2, Axis, aview1, s};
use rand::RngExt;

use super::cells::{CellSums, Study};
use super::common_axes::OffAxes;
use super::contrasts::contrast;
use super::design::Design;
use super::directions::Spread;
use super::distances::Distances;
use super::permuting::random_stream;
use super::totals::Members;
use super::views::Views;
use crate::fit::likeliest_rotation;
use crate::ordering::argsort_descending;
use crate::plan::Strata;
use crate::source::Source;

type Matrix = Array2<f64>;

/// Skewed samples of 3 x 5 in three groups of unlike sizes and means. Some subjects are in two groups.
struct Data {
    samples: Vec<Matrix>,
    groups: Vec<usize>,
    /// Each sample's cell, and each cell's group.
    cells: Vec<usize>,
    labels: Vec<usize>,
}

fn sum(matrices: impl IntoIterator<Item = Matrix>) -> Matrix {
    matrices.into_iter().reduce(|a, b| a + b).unwrap()
}

fn rows_where(labels: &[usize], label: usize) -> impl Iterator<Item = usize> + Clone {
    (0..labels.len()).filter(move |&n| labels[n] == label)
}

fn mean_where(matrices: &[Matrix], labels: &[usize], label: usize) -> Matrix {
    let rows = rows_where(labels, label);
    sum(rows.clone().map(|n| matrices[n].clone())) / rows.count() as f64
}

fn centred(matrices: &[Matrix], labels: &[usize]) -> Vec<Matrix> {
    matrices.iter().zip(labels).map(|(x, &label)| x - mean_where(matrices, labels, label)).collect()
}

fn scatter_where(matrices: &[Matrix], labels: &[usize], label: usize) -> Matrix {
    sum(rows_where(labels, label).map(|n| matrices[n].dot(&matrices[n].t())))
}

fn norm(matrix: &Matrix) -> f64 {
    matrix.pow2().sum().sqrt()
}

impl Data {
    fn directions(&self) -> [Eigen; 2] {
        let signs =
            Vec::from_iter(centred(&self.samples, &self.groups).iter().map(|x| x / norm(x)));
        let scatters =
            [sum(signs.iter().map(|x| x.dot(&x.t()))), sum(signs.iter().map(|x| x.t().dot(x)))];
        scatters.map(|scatter| leading(scatter.view(), scatter.nrows()).unwrap())
    }

    fn cores(&self, [rows, columns]: &[Eigen; 2]) -> Vec<Matrix> {
        let core = |x: &Matrix| rows.whitened().dot(x).dot(&columns.whitened().t());
        let cores = Vec::from_iter(self.samples.iter().map(core));
        let median = |g: usize| {
            let means = Vec::from_iter(
                rows_where(&self.labels, g).map(|c| mean_where(&cores, &self.cells, c)),
            );
            Array2::from_shape_fn((3, 5), |at| {
                let mut values = Vec::from_iter(means.iter().map(|mean| mean[at]));
                values.sort_by(f64::total_cmp);
                values[(values.len() - 1) / 2].midpoint(values[values.len() / 2])
            })
        };
        cores.iter().zip(&self.groups).map(|(core, &g)| core - median(g)).collect()
    }

    fn at_one_size(&self, cores: &[Matrix]) -> Vec<Matrix> {
        let residuals = centred(cores, &self.groups);
        let variance = |g: usize| {
            scatter_where(&residuals, &self.groups, g).diag().sum()
                / (rows_where(&self.groups, g).count() - 1) as f64
        };
        cores.iter().zip(&self.groups).map(|(core, &g)| core / variance(g).sqrt()).collect()
    }

    /// Each group's distances in size and in shape in one `view`, if the cells had these `labels`.
    fn distances(&self, view: &[Matrix], labels: &[usize]) -> [Vec<f64>; 2] {
        let deviations =
            sum(view.iter().map(|x| x.pow2())).sum_axis(Axis(1)).sqrt().insert_axis(Axis(1));
        let view = Vec::from_iter(view.iter().map(|x| x / &deviations));
        let groups = Vec::from_iter(self.cells.iter().map(|&cell| labels[cell]));
        let residuals = centred(&view, &groups);
        let scatters = [0, 1, 2].map(|g| scatter_where(&residuals, &groups, g));
        let pooled = sum(scatters.clone()) / (view.len() - 3) as f64;
        let products =
            Vec::from_iter((0..labels.len()).map(|c| scatter_where(&view, &self.cells, c)));
        let trace = |matrix: &Matrix| matrix.diag().sum();
        let all = sum(products.clone());

        // The squared deviations of the cells for which `is_in` holds, relative to their trace, and their count.
        let relative = |is_in: &dyn Fn(usize) -> bool, of_size: bool| {
            let cells = (0..labels.len()).filter(|&c| is_in(labels[c]));
            let count = |c: usize| rows_where(&self.cells, c).count() as f64;
            let total: f64 = cells.clone().map(|c| trace(&products[c])).sum();
            let samples: f64 = cells.clone().map(count).sum();
            let deviation = |c: usize| match of_size {
                true => trace(&products[c]) - count(c) * total / samples,
                false => norm(&(&products[c] - &all * trace(&products[c]) / trace(&all))),
            };
            let squares: f64 = cells.map(|c| deviation(c).powi(2)).sum();
            (squares / (total + trace(&all) / view.len() as f64).powi(2), samples)
        };
        let noise = |g: usize, of_size: bool| {
            let (pooled, count) = relative(&|_| true, of_size);
            let sides =
                [relative(&|label| label == g, of_size), relative(&|label| label != g, of_size)];
            sides.iter().map(|(own, samples)| own.max(pooled * count / samples)).sum::<f64>().sqrt()
        };
        let of_group = |g: usize| {
            let count = rows_where(&groups, g).count() as f64;
            let own = (&scatters[g] + &pooled) / count;
            let rest = (sum(scatters.clone()) - &scatters[g] + &pooled)
                / (view.len() as f64 - count - 1.0);
            let in_size = (trace(&own) / trace(&rest)).ln().abs() / noise(g, true);
            (in_size, norm(&(&own / trace(&own) - &rest / trace(&rest))) / noise(g, false))
        };
        <[_; 2]>::from((0..3).map(of_group).unzip())
    }

    /// The distances from common axes of a mode's `view`, all of whose directions are judged.
    fn off_axes(&self, view: &[Matrix], signs: Option<&[f64]>) -> Vec<f64> {
        let order = view[0].nrows();
        let residuals = centred(view, &self.groups);
        let scatters = [0, 1, 2].map(|g| scatter_where(&residuals, &self.groups, g));
        let counts = Array1::from_iter((0..3).map(|g| rows_where(&self.groups, g).count() as f64));
        let all = sum(scatters.clone());
        let regular = Array3::from_shape_fn((3, order, order), |(g, i, j)| {
            scatters[g][(i, j)] + all[(i, j)] / counts.sum()
        });
        let (axes, _) =
            likeliest_rotation(regular.view(), (&counts - 1.0).view(), 30, &Control::default())
                .unwrap();
        let axes = axes
            .select(Axis(0), &argsort_descending(&axes.dot(&all).dot(&axes.t()).diag().to_vec()));
        let rotated = |matrix: &Matrix| axes.dot(matrix).dot(&axes.t());
        let left = |i: usize, j: usize| {
            let products = Array1::from_iter(
                (0..self.labels.len())
                    .map(|c| rotated(&scatter_where(view, &self.cells, c))[(i, j)]),
            );
            let errors = (&counts * products.dot(&products) / counts.sum()).sqrt();
            let covariance = |g: usize| {
                let Some(signs) = signs else { return rotated(&scatters[g])[(i, j)] };
                let many = rows_where(&self.labels, g).count() as f64;
                rows_where(&self.labels, g).map(|c| signs[c] * products[c]).sum::<f64>()
                    * (many / (many - 1.0)).sqrt()
            };
            let z = Array1::from_iter((0..3).map(covariance)) / &errors;
            let turn =
                Array1::from_iter(scatters.iter().map(|s| rotated(s)[(i, i)] - rotated(s)[(j, j)]))
                    / errors;
            z.dot(&z) - z.dot(&turn).powi(2) / turn.dot(&turn)
        };
        let to_depth = |depth: usize| {
            (0..depth)
                .flat_map(|j| (0..j).map(move |i| (i, j)))
                .map(|(i, j)| left(i, j))
                .sum::<f64>()
                .sqrt()
        };
        [2, 4, order].map(to_depth).into()
    }
}

/// Each view of the `cores`, and whether it gives a size.
fn views(cores: &[Matrix], [rows, columns]: &[Eigen; 2]) -> Vec<(Vec<Matrix>, bool)> {
    let mut views = Vec::new();
    for depth in [1, 2, 4, 5] {
        let corners = Vec::from_iter(
            cores.iter().map(|core| core.slice(s![..depth.min(3), ..depth]).to_owned()),
        );
        let transposed = corners.iter().map(|corner| corner.t().to_owned()).collect();
        views.extend([(corners, true), (transposed, false)]);
    }
    let order = argsort_descending(&Vec::from_iter(
        (0..15).map(|at| rows.values[at / 5] * columns.values[at % 5]),
    ));
    for depth in [2, 4, 8, 15] {
        let entries = |core: &Matrix| {
            Array2::from_shape_fn((depth, 1), |(r, _)| core[(order[r] / 5, order[r] % 5)])
        };
        views.push((cores.iter().map(entries).collect(), false));
    }
    views
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64]) {
    assert_eq!(found.len(), expected.len());
    assert!(
        (&aview1(found) - &aview1(expected)).iter().all(|x| x.abs() < 1e-8),
        "{found:?} {expected:?}"
    );
}

#[test]
fn the_sums_of_the_cells_give_the_literal_statistics() {
    let mut random = random_stream(1, 0, 0);
    let groups = Vec::from_iter((0..75).map(|n| [0, 0, 1, 2, 2][n / 15]));
    let subjects = Vec::from_iter((0..75).map(|n| if n < 60 { n * 2 / 5 } else { n % 7 }));
    let array = Array3::from_shape_fn((75, 3, 5), |(n, i, j)| {
        (3.0 * random.random::<f64>()).exp() * (1 + i + j * j + groups[n]) as f64
            + (9 * groups[n]) as f64
    });
    let source =
        Source::from_array(array.view(), ["a", "b", "c"].map(String::from).into(), groups.clone());
    let source = source.and_then(|source| source.with_subjects(&subjects)).unwrap();

    let control = &Control::default();
    let means = &source.statistics(control).unwrap().moments.means().unwrap();
    let study = Study {
        samples: source.local_samples().unwrap(),
        source: &source,
        means,
        unit: 7.0,
        control,
    };
    let (design, finder) =
        Design::new(&Strata::new(&source, Centring::Group).unwrap(), &[0, 1, 2], &mut random);
    let cells =
        (0..75).map(|n| design.find(&finder, source.subject_of(n), groups[n]).unwrap()).collect();
    let samples = array.outer_iter().map(|sample| sample.to_owned()).collect();
    let data = Data { samples, groups, cells, labels: design.labels() };
    let found = Spread::of(study.samples, means, &[true; 3], study.unit, control)
        .unwrap()
        .directions(99)
        .unwrap();
    let modes = Vec::from_iter(found.iter().map(|mode| &mode.eigen));
    let all_views = Views::new(&modes);
    let sums = CellSums::of(&study, &modes, &all_views, (design, finder)).unwrap();

    let directions = data.directions();
    let cores = data.cores(&directions);
    let at_one_size = data.at_one_size(&cores);
    let labellings = [data.labels.clone(), sums.design.permuted_labels(&mut random)];
    for (cores, variances) in [(&cores, vec![1.0; 3]), (&at_one_size, sums.variances())] {
        let members = labellings.each_ref().map(|labels| Members::new(labels, 3));
        for (labels, found) in
            labellings.iter().zip(Distances::new(&sums, &variances).under(&members))
        {
            let mut expected = [Vec::new(), Vec::new()];
            for (view, gives_size) in views(cores, &directions) {
                let [sizes, shapes] = data.distances(&view, labels);
                expected[0].extend(sizes.into_iter().filter(|_| gives_size));
                expected[1].extend(shapes.into_iter().filter(|_| view[0].nrows() > 1));
            }
            assert_close(&found.concat(), &expected.concat());
        }
    }

    let deviations = aview1(&directions[1].values).sqrt();
    let columns =
        Vec::from_iter(at_one_size.iter().map(|core| (core * &deviations).reversed_axes()));
    let off_axes = OffAxes::new(&sums, 1, modes[1], control).unwrap();
    for signs in [None, Some(&sums.design.random_signs(&mut random)[..])] {
        assert_close(&off_axes.distances(signs), &data.off_axes(&columns, signs));
    }

    // A contrast's direction solves the relative eigenproblem in the data's own places, but for the ridge.
    let pair = sums.of_pair([0, 1]);
    let found = contrast(&pair, all_views.whole(1).unwrap(), &modes, 0).unwrap();
    let rows = directions[0].whitened();
    let fibres = centred(
        &Vec::from_iter(data.samples.iter().map(|x| rows.dot(x).reversed_axes())),
        &data.groups,
    );
    let [first, second] =
        [(0, 30.0), (1, 15.0)].map(|(g, count)| scatter_where(&fibres, &data.groups, g) / count);
    let along =
        |matrix: &Matrix, ends: ArrayView2<f64>| (ends.dot(matrix) * ends).sum_axis(Axis(1));
    let whitening = leading(second.view(), 5).unwrap().whitened();
    let exact = leading(whitening.dot(&first).dot(&whitening.t()).view(), 5).unwrap().values;
    let ratios = along(&first, found.loadings.view()) / along(&second, found.loadings.view());
    assert!((ratios[0] / exact[0] - 1.0).abs() < 0.01 && (ratios[1] / exact[4] - 1.0).abs() < 0.01);
    for (loading, pattern) in found.loadings.outer_iter().zip(found.patterns.outer_iter()) {
        let expected = (&first + &second).dot(&loading);
        assert_close(&pattern.to_vec(), &(&expected / expected.dot(&expected).sqrt()).to_vec());
    }
}
