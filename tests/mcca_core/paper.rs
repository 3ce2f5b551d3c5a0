//! The library against the literal paper, on small random tensors.

use mcca_core::{Groups, Init, Mcca, Statistics, Update};
use ndarray::{Axis, s};
use proptest::collection::vec;
use proptest::prelude::*;
use test_support::literal::{self, Matrix};
use test_support::{config, distance, random_groups};

/// Groups of order 1 to 3, and ranks for them.
fn problem() -> impl Strategy<Value = (Groups<'static>, Vec<usize>)> {
    (any::<u64>(), vec((2..=4usize, 0..4usize), 1..=3)).prop_map(|(seed, modes)| {
        let (shape, ranks): (Vec<_>, _) =
            modes.iter().map(|&(size, at)| (size, 1 + at % size)).unzip();
        (random_groups(seed, &shape), ranks)
    })
}

fn init() -> impl Strategy<Value = Init> {
    prop_oneof![Just(Init::Qp), Just(Init::Fix), Just(Init::Random)]
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn covariances_are_equation_3_2((groups, _) in problem()) {
        let ours = Statistics::from_groups(&groups)?.covariances()?;
        for (ours, literal) in ours.iter().zip(literal::covariances(&groups)) {
            for (ours, literal) in ours.outer_iter().zip(literal) {
                prop_assert!(distance(&ours, &literal) < 1e-13);
            }
        }
    }

    #[test]
    fn lemma_1_the_objective_is_that_of_the_kronecker_products(
        (groups, ranks) in problem(),
        init in init(),
    ) {
        let statistics = Statistics::from_groups(&groups)?;
        let fit = Mcca::new(ranks).init(init).fit_statistics(&statistics)?;
        let covariances = literal::covariances(&groups);
        let bases = fit.projection.bases();
        let full: Vec<_> = groups.shape().iter().map(|&size| Matrix::eye(size)).collect();
        let at_full_rank = literal::objective(&covariances, &full);
        let share = literal::objective(&covariances, bases) / at_full_rank;
        prop_assert!((fit.objective[fit.iterations] - share).abs() < 1e-12);
        prop_assert!((fit.covariance_error - (1.0 - share)).abs() < 1e-12);
        prop_assert!((statistics.covariance_error(bases)? - (1.0 - share)).abs() < 1e-12);
        for ((latent, mode), v) in fit.latent.iter().zip(&covariances).zip(bases) {
            for (latent, s) in latent.outer_iter().zip(mode) {
                prop_assert!(distance(&latent, &v.t().dot(s).dot(v)) < 1e-12);
            }
        }
    }

    #[test]
    fn sweeps_are_algorithm_1((groups, ranks) in problem(), published: bool) {
        let update = if published { Update::Published } else { Update::Sequential };
        let mcca = Mcca::new(&*ranks).init(Init::Fix).update(update);
        let fit = mcca.tolerance(0.0).max_iterations(4).fit(&groups)?;
        prop_assert_eq!((fit.iterations, fit.converged, fit.objective.len()), (4, false, 5));
        let covariances = literal::covariances(&groups);
        let ones = vec![1.0; groups.names().len()];
        let start = |(mode, rank): (&Vec<Matrix>, usize)| literal::start(mode, &ones, rank).0;
        let mut bases: Vec<_> = covariances.iter().zip(ranks).map(start).collect();
        for _ in 0..4 {
            literal::sweep(&covariances, &mut bases, update);
        }
        for (ours, literal) in fit.projection.bases().iter().zip(bases) {
            prop_assert!(distance(&ours.abs(), &literal.abs()) < 1e-8);
        }
    }

    #[test]
    fn theorem_1_bounds_hold((groups, ranks) in problem()) {
        let fit = Mcca::new(&*ranks).init(Init::Fix).fit(&groups)?;
        let ones = vec![1.0; groups.names().len()];
        for (k, s) in literal::covariances(&groups).iter().enumerate() {
            let whole = literal::m(s, &ones, &Matrix::eye(s[0].nrows())).diag().sum();
            let f = |v: &Matrix| literal::trace_on(&literal::m(s, &ones, v), v) / whole;
            let (mut v, alpha) = literal::start(s, &ones, ranks[k]);
            let bounds = fit.bounds[k];
            let ours = [fit.alphas[k], bounds.lower, bounds.upper, bounds.at_start, bounds.at_end];
            let theirs = [alpha, alpha * alpha, alpha, f(&v), f(&fit.projection.bases()[k])];
            prop_assert!(distance(&ndarray::aview1(&ours), &ndarray::aview1(&theirs)) < 1e-10);
            for _ in 0..10 {
                prop_assert!(bounds.lower - 1e-12 <= f(&v) && f(&v) <= bounds.upper + 1e-12);
                v = literal::eigenvectors(&literal::m(s, &ones, &v), ranks[k]);
            }
        }
    }

    #[test]
    fn theorem_2_no_weights_beat_the_qp_start(
        (groups, ranks) in problem(),
        draws in vec(vec(1e-6..1.0, 4), 8),
    ) {
        let fit = Mcca::new(&*ranks).fit(&groups)?;
        for (k, s) in literal::covariances(&groups).iter().enumerate() {
            let alpha = |weights: &[f64]| literal::start(s, weights, ranks[k]).1;
            prop_assert!(draws.iter().all(|weights| alpha(weights) <= fit.alphas[k] + 1e-12));
            let vertices = Matrix::eye(s.len());
            let best = vertices.outer_iter().map(|w| alpha(&w.to_vec())).fold(0.0, f64::max);
            prop_assert!((best - fit.alphas[k]).abs() < 1e-12);
        }
    }

    #[test]
    fn theorem_3_sequential_never_lowers_the_objective(
        (groups, ranks) in problem(),
        init in init(),
    ) {
        let fit = Mcca::new(ranks).init(init).fit(&groups)?;
        prop_assert!(fit.converged && fit.iterations >= 2);
        prop_assert!(fit.objective.windows(2).all(|pair| pair[1] >= pair[0] * (1.0 - 1e-13)));
    }

    #[test]
    fn bases_are_orthonormal_with_fixed_signs((groups, ranks) in problem(), init in init()) {
        for v in Mcca::new(ranks).init(init).fit(&groups)?.projection.bases() {
            prop_assert!(distance(&v.t().dot(v), &Matrix::eye(v.ncols())) < 1e-12);
            for column in v.columns() {
                let largest = column.iter().max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap();
                prop_assert!(*largest > 0.0);
            }
        }
    }

    #[test]
    fn transform_reconstruct_and_rer_are_the_kronecker_projection((groups, ranks) in problem()) {
        let model = Mcca::new(&*ranks).fit(&groups)?.projection;
        let v = literal::kronecker(model.bases());
        let mut error = 0.0;
        let mut norm = 0.0;
        for (name, samples) in groups.iter() {
            let rows = samples.to_shape((samples.shape()[0], v.nrows()))?;
            let mean = rows.mean_axis(Axis(0)).unwrap();
            let cores = (&rows - &mean).dot(&v);
            let restored = cores.dot(&v.t()) + &mean;
            let ours = model.transform(name, &samples)?;
            prop_assert_eq!(&ours.shape()[1..], &*ranks);
            prop_assert!(distance(&ours.flatten(), &cores.flatten()) < 1e-12);
            let ours_restored = model.reconstruct(name, &ours)?;
            prop_assert!(distance(&ours_restored.flatten(), &restored.flatten()) < 1e-12);
            error += (&rows - restored).pow2().sum();
            norm += rows.pow2().sum();
        }
        prop_assert!((model.rer(&groups)? - error / norm).abs() < 1e-13);
    }

    #[test]
    fn full_rank_reconstructs_exactly((groups, _) in problem()) {
        let fit = Mcca::new(groups.shape()).fit(&groups)?;
        prop_assert!(fit.projection.rer(&groups)? < 1e-27 && fit.covariance_error < 1e-13);
    }

    #[test]
    fn merged_batches_equal_one_pass(
        (groups, _) in problem(),
        cut in 0..6usize,
        step in 1..5usize,
    ) {
        let mut left = Statistics::new(groups.shape())?;
        let mut right = Statistics::new(groups.shape())?;
        for (name, samples) in groups.iter() {
            let (head, tail) = samples.split_at(Axis(0), cut);
            left.update(name, &head)?;
            for batch in tail.axis_chunks_iter(Axis(0), step) {
                right.update(name, &batch)?;
            }
        }
        left.merge(&Statistics::from_parts(&right.means()?, &right.covariances()?)?)?;
        let whole = Statistics::from_groups(&groups)?;
        prop_assert_eq!(left.means()?.counts().to_vec(), groups.counts());
        prop_assert!(distance(&left.means()?.values(), &whole.means()?.values()) < 1e-13);
        for (merged, whole) in left.covariances()?.iter().zip(whole.covariances()?) {
            prop_assert!(distance(merged, &whole) < 1e-13);
        }
    }
}

#[test]
fn long_groups_are_split_and_merged_without_loss() {
    let value = |(n, i, j): (usize, usize, usize)| {
        ((n * n + 7 * i * j + j) % 101) as f64 + n as f64 / 100.0
    };
    let groups =
        Groups::new([("long", ndarray::Array3::from_shape_fn((9000, 13, 11), value))]).unwrap();
    let ours = Statistics::from_groups(&groups).unwrap().covariances().unwrap();
    for (ours, literal) in ours.iter().zip(literal::covariances(&groups)) {
        assert!(distance(&ours.slice(s![0, .., ..]), &literal[0]) < 1e-9);
    }
}
