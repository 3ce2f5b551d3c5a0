//! Ties, unknown groups, reuse of statistics, and typed errors.

use mcca_core::{Centring, Error, Groups, Init, Mcca, Means, Projection, Statistics};
use ndarray::{Array2, Array3, ArrayD, Axis, array};
use proptest::prelude::*;
use test_support::{config, distance, random_groups};

proptest! {
    #![proptest_config(config())]

    #[test]
    fn an_unknown_group_is_centred_on_the_pooled_mean(seed: u64) {
        let groups = random_groups(seed, &[3, 4]);
        let model = Mcca::new([2, 2]).fit(&groups)?.projection;
        let stacks: Vec<_> = groups.iter().map(|(_, samples)| samples).collect();
        let all = ndarray::concatenate(Axis(0), &stacks)?;
        let pooled = all.mean_axis(Axis(0)).unwrap().insert_axis(Axis(0));
        let centre = model.reconstruct("new", &Array3::zeros((1, 2, 2)))?;
        prop_assert!(distance(&centre, &pooled) < 1e-14);
    }

    #[test]
    fn statistics_that_grew_are_fitted_afresh(seed: u64) {
        let groups = random_groups(seed, &[3, 4]);
        let mut statistics = Statistics::from_groups(&groups.select(|_, _| 0..3)?)?;
        let early = Mcca::new([2, 2]).fit_statistics(&statistics)?;
        statistics.merge(&Statistics::from_groups(&groups.select(|_, count| 3..count)?)?)?;
        let late = Mcca::new([2, 2]).fit_statistics(&statistics)?;
        let whole = Mcca::new([2, 2]).fit(&groups)?;
        prop_assert!((late.covariance_error - whole.covariance_error).abs() < 1e-12);
        prop_assert_ne!(early.covariance_error, late.covariance_error);
    }
}

#[test]
fn the_qp_start_skips_constant_groups_breaks_ties_by_order_and_fills_from_all_groups() {
    // Both of the rank-one groups lose nothing. The first is along axis 3; the rest favour axis 1.
    let groups = Groups::new([
        ("constant", Array2::from_elem((7, 4), 0.1)),
        ("first", array![[0., 0., 0., 1.], [0., 0., 0., -1.]]),
        ("second", array![[0., 0., 2., 0.], [0., 0., -2., 0.]]),
        (
            "wide",
            array![
                [0., 6., 0., 0.],
                [0., -6., 0., 0.],
                [1., 0., 0., 0.],
                [-1., 0., 0., 0.],
                [0., 0., 1., 0.],
                [0., 0., -1., 0.]
            ],
        ),
    ])
    .unwrap();
    let statistics = Statistics::from_groups(&groups).unwrap();
    let fit = Mcca::new([2]).fit_statistics(&statistics).unwrap();
    let start = [array![[0., 0.], [0., 1.], [0., 0.], [1., 0.]]];
    let start_error = statistics.covariance_error(&start).unwrap();
    assert!((fit.objective[0] - (1.0 - start_error)).abs() < 1e-14);
    assert!((fit.alphas[0] - 1.0).abs() < 1e-14);
}

#[test]
fn the_seed_decides_the_random_start() {
    let groups = random_groups(2, &[5, 4]);
    let alphas =
        |seed| Mcca::new([2, 2]).init(Init::Random).seed(seed).fit(&groups).unwrap().alphas;
    assert_eq!(alphas(1), alphas(1));
    assert_ne!(alphas(1), alphas(2));
}

#[test]
fn variance_picks_the_fewest_directions() {
    // The variances are in the ratio 9 : 4 : 1 : 0.
    let half = Array2::from_diag(&array![3., 2., 1., 0.]);
    let groups = Groups::new([("a", ndarray::concatenate![Axis(0), half, -&half])]).unwrap();
    let statistics = Statistics::from_groups(&groups).unwrap();
    let ranks = [0.5, 9. / 14., 0.65, 0.95, 1.0]
        .map(|share| statistics.ranks_for_variance(share).unwrap()[0]);
    assert_eq!(ranks, [1, 1, 2, 3, 3]);
    assert!(matches!(statistics.ranks_for_variance(1.5), Err(Error::Setting { .. })));
}

#[test]
fn ratios_count_the_parameters_and_the_means() {
    let groups = random_groups(0, &[5, 4]);
    let model = Mcca::new([3, 2]).fit(&groups.select(|_, _| 0..5).unwrap()).unwrap().projection;
    assert_eq!(model.parameters(), 5 * 3 + 4 * 2 + 10 * 6);
    assert_eq!(model.cr(), 83.0 / 200.0);
    assert!((model.cr_with_means() - 123.0 / 200.0).abs() < 1e-15);
}

#[test]
fn malformed_groups_are_typed_errors() {
    let error = |groups: &[(&str, &[usize])]| {
        Groups::new(groups.iter().map(|&(name, shape)| (name, ArrayD::<f64>::ones(shape))))
            .unwrap_err()
    };
    assert_eq!(error(&[]), Error::NoSamples);
    assert_eq!(error(&[("a", &[0, 2])]), Error::EmptyGroup("a".into()));
    assert_eq!(error(&[("a", &[1, 2]), ("a", &[1, 2])]), Error::DuplicateGroup("a".into()));
    let unequal = error(&[("a", &[1, 2]), ("b", &[1, 3])]);
    assert!(matches!(unequal, Error::Shape { group, .. } if group == "b"));
    for shape in [&[][..], &[3], &[3, 0], &[1; 18]] {
        assert!(matches!(error(&[("a", shape)]), Error::Order(_)));
    }
}

#[test]
fn a_refused_batch_leaves_the_statistics_as_they_were() {
    let mut statistics = Statistics::new([2]).unwrap();
    assert_eq!(Mcca::new([1]).fit_statistics(&statistics), Err(Error::NoSamples));
    statistics.update("a", &array![[1., 2.], [3., 5.]]).unwrap();
    let before = statistics.covariances();
    let error = statistics.update("a", &array![[1., 2.], [f64::NAN, 5.]]);
    assert!(matches!(error, Err(Error::NonFinite { sample: 3, .. })));
    assert!(matches!(statistics.update("a", &array![[1., 2., 3.]]), Err(Error::Shape { .. })));
    assert_eq!(statistics.update("a", &array![[1e200, 2.], [0., 5.]]), Err(Error::Overflow));
    assert_eq!(statistics.covariances(), before);
}

#[test]
fn sizes_beyond_the_limits_are_refused_before_they_are_allocated() {
    assert_eq!(Statistics::new([20_000]).unwrap_err(), Error::ModeSize(20_000));
    assert!(matches!(Statistics::new([usize::MAX; 3]), Err(Error::Memory { .. })));
    assert!(matches!(
        Mcca::new([1, 1]).check(&[2000, 2000], &[1; 5000]),
        Err(Error::Memory { .. })
    ));
}

#[test]
fn parts_that_do_not_fit_together_are_refused() {
    let means =
        Means::new(vec!["a".into()], vec![2], ArrayD::zeros(&[1, 2][..]), Centring::Group).unwrap();
    for basis in [array![[1.], [1.]], array![[f64::NAN], [0.]], array![[1.]]] {
        assert!(matches!(Projection::new(means.clone(), vec![basis]), Err(Error::Inconsistent(_))));
    }
    for covariance in [array![[[1., 2.], [2., 1.]]], array![[[-1., 0.], [0., 1.]]], array![[[1.]]]]
    {
        assert!(matches!(
            Statistics::from_parts(&means, &[covariance]),
            Err(Error::Inconsistent(_))
        ));
    }
}
