//! Equal weights, acceleration, the pooled start and given covariances, against the literal paper.

use mcca_core::limits::MemoryLimit;
use mcca_core::{Groups, Init, Mcca, Statistics, Update, Weights};
use ndarray::{Array2, Axis, array};
use proptest::collection::vec;
use proptest::prelude::*;
use test_support::literal::{self, Matrix};
use test_support::{config, distance, random_groups, random_matrix};

fn problem() -> impl Strategy<Value = (Groups<'static>, Vec<usize>)> {
    (any::<u64>(), vec((3..=5usize, 1..3usize), 1..=3)).prop_map(|(seed, modes)| {
        let (shape, ranks): (Vec<_>, _) = modes.into_iter().unzip();
        (random_groups(seed, &shape), ranks)
    })
}

fn never_falls(objective: &[f64]) -> bool {
    objective.windows(2).all(|pair| pair[1] >= pair[0] * (1.0 - 1e-13))
}

fn squared_norm(matrix: &Matrix) -> f64 {
    matrix.pow2().sum()
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn equal_weights_are_the_papers_fit_on_rescaled_covariances((groups, ranks) in problem()) {
        let mcca = Mcca::new(&*ranks).weights(Weights::Equal).init(Init::Fix);
        let fit = mcca.tolerance(0.0).max_iterations(2).fit(&groups)?;
        let plain = literal::covariances(&groups);
        let normalise = |s: &Matrix| s / squared_norm(s).sqrt();
        let rescaled: Vec<Vec<_>> =
            plain.iter().map(|mode| mode.iter().map(normalise).collect()).collect();
        let count = groups.names().len();
        let ones = vec![1.0; count];
        let start = |(mode, rank): (&Vec<Matrix>, usize)| literal::start(mode, &ones, rank).0;
        let mut bases: Vec<_> = rescaled.iter().zip(ranks).map(start).collect();
        for _ in 0..2 {
            literal::sweep(&rescaled, &mut bases, Update::Sequential);
        }
        for (ours, literal) in fit.projection.bases().iter().zip(&bases) {
            prop_assert!(distance(&ours.abs(), &literal.abs()) < 1e-8);
        }
        let objective = literal::objective(&rescaled, &bases) / count as f64;
        prop_assert!((fit.objective[2] - objective).abs() < 1e-10);
        for share in &fit.group_shares {
            prop_assert!((share * count as f64 - 1.0).abs() < 1e-14);
        }

        // The errors and the latent covariances are the data's own.
        let whole = |g: usize| plain.iter().map(|mode| squared_norm(&mode[g])).product::<f64>();
        let kept = |g: usize| {
            let latent = fit.latent.iter().map(|mode| mode.index_axis(Axis(0), g));
            latent.map(|matrix| matrix.pow2().sum()).product::<f64>()
        };
        let total_kept: f64 = (0..count).map(kept).sum();
        prop_assert!((total_kept / literal::objective(&plain, &bases) - 1.0).abs() < 1e-8);
        for g in 0..count {
            let error = fit.group_covariance_errors[g].unwrap();
            prop_assert!((error - 1.0 + kept(g) / whole(g)).abs() < 1e-12);
        }
        let pooled = 1.0 - total_kept / (0..count).map(whole).sum::<f64>();
        prop_assert!((fit.covariance_error - pooled).abs() < 1e-12);
    }

    #[test]
    fn equal_weights_ignore_a_groups_scale_and_a_constant_group(
        (groups, ranks) in problem(),
        powers in vec(-60..60, 4),
    ) {
        let scaled = groups
            .iter()
            .zip(powers)
            .map(|((name, samples), power)| (name, &samples * 10f64.powi(power)));
        let constant =
            groups.iter().take(1).map(|(_, samples)| ("constant", samples.mapv(|_| 0.1)));
        let mcca = Mcca::new(ranks).weights(Weights::Equal);
        let plain = mcca.fit(&groups)?;
        let scaled = mcca.fit(&Groups::new(scaled.chain(constant))?)?;
        for (a, b) in plain.projection.bases().iter().zip(scaled.projection.bases()) {
            prop_assert!(distance(a, b) < 1e-9);
        }
        prop_assert_eq!(scaled.group_covariance_errors.last(), Some(&None));
    }

    #[test]
    fn acceleration_never_falls_and_ends_where_a_literal_sweep_gains_nothing(
        (groups, ranks) in problem(),
        equal: bool,
    ) {
        let weights = if equal { Weights::Equal } else { Weights::Paper };
        let quick = Mcca::new(ranks).update(Update::Accelerated).tolerance(1e-12);
        let fit = quick.clone().weights(weights).fit(&groups)?;
        prop_assert!(fit.converged && never_falls(&fit.objective));
        let covariances = literal::covariances(&groups);
        let mut bases = quick.fit(&groups)?.projection.bases().to_vec();
        let reached = literal::objective(&covariances, &bases);
        literal::sweep(&covariances, &mut bases, Update::Sequential);
        prop_assert!(literal::objective(&covariances, &bases) / reached - 1.0 < 1e-10);
    }

    #[test]
    fn no_fit_ends_below_the_pooled_start(
        (groups, ranks) in problem(),
        most in prop_oneof![Just(1), Just(1000)],
    ) {
        let covariances = literal::covariances(&groups);
        let sum = |mode: &Vec<Matrix>| mode.iter().cloned().reduce(|a, b| a + b).unwrap();
        let pooled: Vec<_> = covariances
            .iter()
            .zip(&ranks)
            .map(|(mode, &rank)| literal::eigenvectors(&sum(mode), rank))
            .collect();
        let fit = Mcca::new(ranks).max_iterations(most).fit(&groups)?;
        let reached = literal::objective(&covariances, fit.projection.bases());
        prop_assert!(reached >= literal::objective(&covariances, &pooled) * (1.0 - 1e-9));
        prop_assert!(fit.iterations <= most && never_falls(&fit.objective));
    }

    /// The covariances come from fewer rows than columns, so any rounding makes some of their
    /// eigenvalues negative.
    #[test]
    fn rounded_covariances_are_taken(seed: u64, size in 4..60usize, digits in 2..9, unit in -4..5) {
        let rows = random_matrix(seed, 3, size);
        let exact = rows.t().dot(&rows);
        let spreads = exact.diag().sqrt();
        let correlations = &exact / &spreads / spreads.view().insert_axis(Axis(1));
        let scaled = &exact * 10f64.powi(unit);
        let printed = |x: f64| format!("{x:.0$e}", digits as usize).parse().unwrap();
        for matrix in [
            correlations.mapv(|x| (x * 10f64.powi(digits)).round() / 10f64.powi(digits)),
            scaled.mapv(printed),
            scaled.mapv(|x| f64::from(printed(x) as f32)),
            scaled.mapv(|x| f64::from(x as f32)),
        ] {
            prop_assert_eq!(fit_covariance(matrix), Ok(()));
        }
    }
}

/// Fits MCCA to one group whose covariance is `matrix`, and returns the message of any error.
fn fit_covariance(matrix: Array2<f64>) -> Result<(), String> {
    let stack = matrix.insert_axis(Axis(0));
    let statistics =
        Statistics::from_covariances(vec!["g".into()], stack.view(), MemoryLimit::default());
    statistics
        .and_then(|statistics| Mcca::new([2]).fit_statistics(&statistics))
        .map(drop)
        .map_err(|error| error.to_string())
}

#[test]
fn matrices_that_are_no_covariances_are_refused_by_name() {
    for (matrix, fault) in [
        (array![[1., 0.5], [0.4, 1.]], "not symmetric"),
        (array![[1., 0.512345678], [0.512245678, 1.]], "not symmetric"),
        (array![[1., 0.9, 0.9], [0.9, 1., -0.9], [0.9, -0.9, 1.]], "not positive semidefinite"),
        (array![[1., 1.000123456], [1.000123456, 1.]], "not positive semidefinite"),
        (
            array![[1.23456789e8, 0., 0.], [0., 1.1234567891e-3, 2e-3], [0., 2e-3, 1e-3]],
            "not positive semidefinite",
        ),
        (array![[1., 0.], [0., -1e-9]], "not positive semidefinite"),
        (array![[1., f64::NAN], [f64::NAN, 1.]], "NaN"),
    ] {
        let message = fit_covariance(matrix).unwrap_err();
        assert!(message.contains("group \"g\"") && message.contains(fault), "{message}");
    }
}

#[test]
fn statistics_with_an_indefinite_covariance_are_refused() {
    let statistics = Statistics::from_groups(&random_groups(0, &[3])).unwrap();
    let mut covariances = statistics.covariances().unwrap();
    covariances[0].index_axis_mut(Axis(0), 1).assign(&array![
        [1., 0.9, 0.9],
        [0.9, 1., -0.9],
        [0.9, -0.9, 1.]
    ]);
    let error = Statistics::from_parts(&statistics.means().unwrap(), &covariances).unwrap_err();
    assert!(error.to_string().contains("group \"g1\""));
}
