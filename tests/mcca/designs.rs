//! The errors hold in the designs of real studies: subjects in several groups, gaps, few resamples, groups of
//! unequal size, series and artefacts.

use mcca::ndarray::{Array2, ArrayD, Axis, s};
use mcca::{
    Centre, Control, Measure, MemoryLimit, Method, Missing, Model, Options, Settings, Source,
    Warning, Weights,
};
use test_support::*;

const DEVIATIONS: [f64; 8] = [4.0, 3.0, 2.0, 1.0, 1.0, 1.0, 1.0, 1.0];

fn mcca(rank: usize, weights: Weights) -> Settings {
    Settings::new(Method::Mcca).ranks([rank]).weights(weights)
}

fn first(model: &Model, measure: Measure) -> ArrayD<f64> {
    model.measure(measure).unwrap().remove(0)
}

/// Whether the interval of group `g` along the first direction holds the `truth`.
fn covers(model: &Model, g: usize, truth: f64) -> bool {
    let end = |measure| first(model, measure)[[g, 0]];
    end(Measure::GroupVarianceLow) < truth && truth < end(Measure::GroupVarianceHigh)
}

#[test]
fn a_crossover_has_the_same_errors_whichever_group_each_subject_starts_in() {
    // Twelve subjects have two rows in each of six groups.
    let subjects = || (0..144).map(|n| n / 12);
    let data = in_groups(normal_rows(1, 144, &DEVIATIONS), (0..144).map(|n| n / 2 % 6));
    let rotated = Vec::from_iter((0..144).map(|n| n / 12 * 12 + (n + n / 12 * 2) % 12));
    let settings = mcca(2, Weights::Samples).resamples(20).folds(5);
    let fit = |data: &Labelled| settings.fit(&data.source().with_subjects(subjects())?);
    let by_group = fit(&data).unwrap();
    let counterbalanced = fit(&data.rows(&rotated)).unwrap();
    assert_eq!(counterbalanced.warnings(), []);
    for measure in [Measure::DirectionAngle, Measure::GroupVarianceHigh, Measure::GroupHeldOut] {
        assert!(distance(&first(&by_group, measure), &first(&counterbalanced, measure)) < 1e-6);
    }
}

#[test]
fn groups_that_share_only_some_subjects_are_split_and_fill_every_fold() {
    // Each group has three subjects of its own, and three that are in both.
    let data = alike(2, &[6, 6], &[3.0, 1.0]);
    let source = data.source().with_subjects([0, 1, 2, 3, 4, 5, 3, 4, 5, 6, 7, 8]).unwrap();
    let model = mcca(1, Weights::Samples).folds(6).resamples(20).fit(&source).unwrap();
    assert_eq!(model.warnings(), []);
    assert!(first(&model, Measure::GroupVarianceLow).iter().all(|&low| low > 0.0));
}

#[test]
fn intervals_from_few_resamples_hold_the_truth_and_get_a_warning() {
    let mut covered = 0;
    for seed in 0..200 {
        let data = alike(seed, &[100, 100], &[4.0, 1.0]);
        let model = mcca(1, Weights::Equal).resamples(4).fit(&data.source()).unwrap();
        assert!(model.warnings().contains(&Warning::FewResamples(4)));
        covered += usize::from(covers(&model, 0, 16.0));
    }
    assert!(covered >= 182, "{covered}");
}

#[test]
fn gaps_widen_the_interval_of_their_group_until_it_holds_the_truth() {
    for seed in 0..5 {
        let rows = normal_rows(seed, 6000, &[1.0; 5]) + normal_rows(!seed, 6000, &[0.7]);
        let mut data = in_groups(rows, (0..6000).map(|n| n / 3000));
        make_gaps(&mut data, seed, 0..3000, 0.3);
        let settings = mcca(1, Weights::Equal).missing(Missing::Fill).resamples(20);
        let model = settings.fit(&data.source()).unwrap();
        assert!(covers(&model, 0, 3.45));
        let margins =
            first(&model, Measure::GroupVarianceHigh) / first(&model, Measure::GroupVariance);
        assert!(margins[[0, 0]] > 1.0 / 0.7 && margins[[1, 0]] < 1.1, "{margins}");
    }
}

#[test]
fn the_angle_of_a_direction_allows_for_the_bias_of_gaps() {
    let truth = mcca::ndarray::array![0.9, 0.3, 0.3, 0.1];
    let rows = normal_rows(1, 40_000, &[1.0; 4]) + normal_rows(2, 40_000, &[2.0]) * &truth;
    let mut data = in_groups(rows, vec![0; 40_000]);
    make_gaps(&mut data, 3, 0..40_000, 0.3);
    let settings = Settings::new(Method::Pca).ranks([1]).missing(Missing::Fill).resamples(20);
    let model = settings.fit(&data.source()).unwrap();
    let error = model.projection().bases()[0].column(0).dot(&truth).acos().to_degrees();
    let angle = model.direction_angles().unwrap()[0][0];
    assert!(error > 1.0 && error < 2.0 * angle && angle < 3.0 * error, "{error} and {angle}");
}

#[test]
fn weights_by_samples_multiply_each_group_s_term_by_its_degrees_of_freedom() {
    let data = alike(1, &[8, 200], &[1.0; 12]);
    let matrices = data.with(data.samples.to_shape(vec![208, 3, 4]).unwrap().into_owned());
    for (data, ranks) in [(&data, &[3][..]), (&matrices, &[2, 2])] {
        let settings = Settings::new(Method::Mcca).ranks(ranks).weights(Weights::Samples);
        let model = settings.fit(&data.source()).unwrap();
        let details = model.mcca().unwrap();
        let groups = details.groups.as_ref().unwrap();
        assert!((groups.shares[0] - 7.0 / 206.0).abs() < 1e-12);
        let missed = (7.0 * groups.errors[0] + 199.0 * groups.errors[1]) / 206.0;
        assert!((1.0 - details.objective.last().unwrap() - missed).abs() < 1e-12);
    }
    let balanced = alike(2, &[30, 30], &DEVIATIONS);
    let fit = |weights| mcca(3, weights).fit(&balanced.source()).unwrap();
    assert_same_bases(&fit(Weights::Samples), &fit(Weights::Equal), 0.0);
}

#[test]
fn weights_by_samples_cure_the_warnings_of_unequal_groups() {
    let mut outside = [0.0; 2];
    for seed in 0..10 {
        let data = alike(seed, &[8, 200], &DEVIATIONS);
        let fit = |weights| mcca(3, weights).folds(4).fit(&data.source()).unwrap();
        let models = [Weights::Equal, Weights::Samples].map(fit);
        assert!(matches!(
            models[0].warnings(),
            [.., Warning::SmallGroups(_), Warning::UnequalGroups]
        ));
        assert_eq!(models[1].warnings(), []);
        for (sum, model) in outside.iter_mut().zip(models) {
            *sum += model.projection().bases()[0].slice(s![3.., ..]).pow2().sum();
        }
    }
    assert!(outside[1] < outside[0] / 5.0, "{outside:?}");
}

#[test]
fn a_group_that_leaves_two_samples_to_fit_has_no_sharing_cost() {
    let data = alike(1, &[10, 4, 3, 2], &DEVIATIONS);
    let model = mcca(2, Weights::Samples).folds(5).fit(&data.source()).unwrap();
    for measure in [Measure::GroupSharingCost, Measure::GroupSharingCostSe] {
        let are_lacking = first(&model, measure).mapv(f64::is_nan);
        assert_eq!(Vec::from_iter(are_lacking), [false, false, true, true]);
    }
}

#[test]
fn a_column_that_is_constant_in_a_refit_counts_the_same_in_any_unit() {
    let held_out = |unit: f64| {
        let mut rows = normal_rows(1, 100, &[0.4; 6]) + normal_rows(2, 100, &[1.0]);
        rows.column_mut(5).fill(0.0);
        rows.slice_mut(s![10..14, 5]).fill(unit);
        let settings = Settings::new(Method::Pca).ranks([2]).standardise(true).folds(5);
        let model = settings.fit(&Source::unlabelled(rows.view()).unwrap()).unwrap();
        model.held_out().unwrap().explained_variance
    };
    assert!((held_out(1e-3) - held_out(1e3)).abs() < 1e-9);
}

#[test]
fn a_series_gets_a_warning_that_blocks_of_rows_cure() {
    let independent = alike(1, &[200, 200], &DEVIATIONS);
    let mut in_value = independent.clone();
    in_value.samples.accumulate_axis_inplace(Axis(0), |before, x| *x += 0.9 * before);
    let spreads = Array2::from_shape_fn((400, 1), |(n, _)| (n as f64 / 10.0).sin().exp());
    let in_size = independent.with(&independent.samples * &spreads);
    for method in METHODS {
        let settings = settings(method, &[2]).resamples(20);
        let is_told = |source: Source| {
            settings.fit(&source).unwrap().warnings().contains(&Warning::SerialDependence)
        };
        assert!(!is_told(independent.source()));
        for series in [&in_value, &in_size] {
            assert!(is_told(series.source()));
            assert!(!is_told(series.source().with_subjects((0..400).map(|n| n / 20)).unwrap()));
        }
    }
}

#[test]
fn rows_that_are_sorted_by_group_or_mostly_equal_are_no_series() {
    let mut data = alike(1, &[100, 100], &DEVIATIONS);
    data.samples.slice_mut(s![100.., ..]).mapv_inplace(|x| 3.0 * x + 50.0);
    data.samples.slice_mut(s![..100, ..]).outer_iter_mut().enumerate().for_each(|(n, mut row)| {
        row *= f64::from(n % 7 == 0);
    });
    let model = settings(Method::Pca, &[2]).resamples(20).fit(&data.source()).unwrap();
    assert_eq!(model.warnings(), []);
}

#[test]
fn a_subject_that_owns_a_direction_is_named() {
    let mut data = alike(1, &[100, 100], &DEVIATIONS);
    data.samples.slice_mut(s![35..40, 5]).assign(&normal_rows(2, 5, &[100.0]).column(0));
    data.samples[[37, 5]] = 900.0;
    let names = Vec::from_iter((0..40).map(|subject| format!("p{subject}")));
    let labels = Vec::from_iter((0..200).map(|n| n / 5));
    let settings = mcca(2, Weights::Samples).resamples(20);
    for (source, who) in [
        (data.source(), "sample 37 (counting from 0)"),
        (
            data.source().with_subjects(&labels).unwrap(),
            "the subject of sample 35 (counting from 0)",
        ),
        (data.source().with_named_subjects(&names, &labels).unwrap(), "the subject \"p7\""),
    ] {
        let model = settings.fit(&source).unwrap();
        let is_named = |warning: &Warning| matches!(warning, Warning::DominantSubject { subject, .. } if subject == who);
        assert!(model.warnings().iter().any(is_named), "{:?}", model.warnings());
    }
    let others = data.rows(&Vec::from_iter((0..35).chain(40..200)));
    assert_eq!(settings.fit(&others.source()).unwrap().warnings(), []);
}

#[test]
fn skewed_data_with_gaps_gets_warnings_that_logarithms_cure() {
    let settings = Settings::new(Method::Pca).ranks([2]).standardise(true).missing(Missing::Fill);
    let mut told = Vec::new();
    for seed in 0..10 {
        let rows = normal_rows(seed, 60, &[3.0]).dot(&normal_rows(!seed, 1, &[1.0; 200]));
        let mut logarithms = in_groups(rows, vec![0; 60]);
        make_gaps(&mut logarithms, seed, 0..60, 0.01);
        assert_eq!(settings.clone().ranks([1]).fit(&logarithms.source()).unwrap().warnings(), []);

        let skewed = logarithms.with(logarithms.samples.exp());
        let source = skewed.source();
        let model = settings.fit(&source).unwrap();
        let mut mapping = model.fill(&source, Centre::Model).unwrap();
        let negative = mapping.collect().unwrap().iter().filter(|&&x| x < 0.0).count();
        assert_eq!(mapping.warnings(), [Warning::NegativeFills(negative)]);
        assert!(model.warnings().contains(&Warning::NegativeFills(negative)));
        told.extend_from_slice(model.warnings());
    }
    assert!(told.contains(&Warning::FillerUnsettled));
}

#[test]
fn the_memory_limit_counts_the_arrays_of_resamples_and_the_names_of_subjects() {
    let limit = MemoryLimit::gigabytes(0.01);
    let data = alike(1, &[5; 200], &[1.0; 30]);
    let plain = mcca(30, Weights::Equal).control(Control::default().memory_limit(limit));
    plain.fit(&data.source()).unwrap();
    for settings in [plain.clone().resamples(4), plain.variance(1.0).resamples(4)] {
        let error = settings.fit(&data.source()).unwrap_err().to_string();
        assert!(error.contains("validating") && error.contains("limit"), "{error}");
    }

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("visits.csv");
    let rows = String::from_iter((0..50_000).map(|n| format!("p{n},{}\n", n % 7)));
    std::fs::write(&path, format!("patient,x\n{rows}")).unwrap();
    let mut options = Options::default();
    options.memory_limit = limit;
    options.subject_column = Some("patient".into());
    let error = Source::open([&path], &options).unwrap_err().to_string();
    assert!(
        error.contains("visits.csv") && error.contains("names of the groups and subjects"),
        "{error}"
    );
}
