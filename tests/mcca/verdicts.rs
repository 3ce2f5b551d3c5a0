//! The tests of equal and proportional covariances and of common axes, the ratios, and Flury's rotation.

use std::ops::ControlFlow;

use mcca::ndarray::{Array2, ArrayD, Axis, Ix2, array, s};
use mcca::{
    Centring, Control, Error, Measure, MemoryLimit, Method, Missing, Model, Progress, Rotation,
    Settings, Warning, Weights,
};
use test_support::*;

const DEVIATIONS: [f64; 4] = [4.0, 2.0, 1.0, 1.0];

fn tested(rank: usize) -> Settings {
    Settings::new(Method::Mcca).ranks([rank]).weights(Weights::Samples).permutations(199)
}

fn first(model: &Model, measure: Measure) -> ArrayD<f64> {
    model.measure(measure).unwrap().remove(0)
}

fn p_values(model: &Model) -> [Option<f64>; 3] {
    [Measure::PEqual, Measure::PProportional, Measure::PCommonAxes]
        .map(|measure| model.measure(measure).map(|values| values[0].sum()))
}

/// Two groups of 150, of which the first has its two leading columns multiplied by `change`.
fn changed(change: Array2<f64>) -> Labelled {
    let mut rows = normal_rows(1, 300, &DEVIATIONS);
    let leading = rows.slice(s![..150, ..2]).dot(&change);
    rows.slice_mut(s![..150, ..2]).assign(&leading);
    in_groups(rows, (0..300).map(|n| n / 150))
}

/// Two groups of 150, of which the first has four times the covariance.
fn larger() -> Labelled {
    let mut data = changed(Array2::eye(2));
    data.samples.slice_mut(s![..150, ..]).mapv_inplace(|x| 2.0 * x);
    data
}

fn turned() -> Labelled {
    changed(array![[0.8, 0.6], [-0.6, 0.8]])
}

#[test]
fn each_kind_of_difference_rejects_its_own_hypotheses() {
    for (data, expected) in [
        (changed(Array2::eye(2)), [false, false, false]),
        (larger(), [true, false, false]),
        (changed(array![[2.0, 0.0], [0.0, 1.0]]), [true, true, false]),
        (turned(), [true, true, true]),
    ] {
        let model = tested(2).fit(&data.source()).unwrap();
        assert_eq!(p_values(&model).map(|p_value| p_value.unwrap() <= 0.01), expected);
        assert_eq!(model.warnings(), []);
    }
}

#[test]
fn the_p_values_depend_on_neither_the_method_nor_the_ranks_nor_the_threads_nor_the_unit() {
    let mut data = alike(2, &[30, 50, 20], &DEVIATIONS);
    let expected = p_values(&tested(3).fit(&data.source()).unwrap());
    data.samples *= 1e100;
    for (method, threads) in [(Method::Pca, 1), (Method::Cca, 3), (Method::Mpca, 2)] {
        let settings =
            Settings::new(method).ranks([threads]).centring(Centring::Group).permutations(199);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        assert_eq!(p_values(&pool.install(|| settings.fit(&data.source())).unwrap()), expected);
    }
    assert_ne!(p_values(&tested(3).seed(1).fit(&data.source()).unwrap()), expected);
}

#[test]
fn pairing_finds_a_difference_that_the_subjects_own_spreads_would_hide() {
    // Each of twelve subjects has twenty rows in each group.
    let mut rows = normal_rows(3, 480, &DEVIATIONS);
    for (n, mut row) in rows.outer_iter_mut().enumerate() {
        row *= 1.25_f64.powi(n as i32 / 20 % 12) * if n < 240 { 1.4 } else { 1.0 };
    }
    let data = in_groups(rows, (0..480).map(|n| n / 240));
    let p_equal = |subjects: usize| {
        let source = data.source().with_subjects((0..480).map(|n| n / 20 % subjects)).unwrap();
        p_values(&tested(2).fit(&source).unwrap())[0].unwrap()
    };
    assert!(p_equal(12) < 0.05 && p_equal(24) > 0.1, "{} {}", p_equal(12), p_equal(24));
}

#[test]
fn what_cannot_be_tested_gets_a_reason_and_no_p_value() {
    let mut constant = alike(4, &[20, 20], &DEVIATIONS);
    constant.samples.slice_mut(s![..20, ..]).fill(7.0);
    let too_small = alike(4, &[20, 3], &DEVIATIONS);
    for (data, reason) in [(constant, "do not vary"), (too_small, "need two groups")] {
        let model = tested(2).fit(&data.source()).unwrap();
        assert_eq!(p_values(&model), [None; 3]);
        assert!(model.test_notes()[0].contains(reason));
        assert!(model.warnings().iter().any(|warning| matches!(warning, Warning::Untested(_))));
    }
    let model = tested(1).fit(&alike(4, &[20, 3, 20], &[1.0]).source()).unwrap();
    assert_eq!(p_values(&model).map(|p_value| p_value.is_some()), [true, false, false]);
    assert!(model.test_notes()[0].contains(r#"leave out the groups ["1"]"#));
    assert!(model.test_notes()[1].contains("single direction"));
}

#[test]
fn designs_that_mislead_the_tests_get_a_warning() {
    let mut data = alike(5, &[60, 60, 60], &DEVIATIONS);
    let source = data.source().with_subjects((0..180).map(|n| if n < 120 { n % 60 } else { n }));
    let model = tested(2).permutations(9).fit(&source.unwrap()).unwrap();
    let expected = [Warning::GroupsApart(vec!["2".into()]), Warning::FewPermutations(9)];
    assert_eq!(model.warnings(), expected);

    make_gaps(&mut data, 5, 0..60, 0.15);
    let model = tested(2).missing(Missing::Fill).fit(&data.source()).unwrap();
    assert!(matches!(model.warnings(), [Warning::UnequalGaps { .. }]));
    make_gaps(&mut data, 6, 60..180, 0.15);
    assert_eq!(tested(2).missing(Missing::Fill).fit(&data.source()).unwrap().warnings(), []);
}

#[test]
fn permutations_stop_when_asked_and_keep_to_the_memory_limit() {
    let stop = |progress| match progress {
        Progress::Permutation { number: 5.., .. } => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    };
    let endless = tested(2).permutations(usize::MAX).control(Control::default().watch(stop));
    assert!(matches!(endless.fit(&turned().source()), Err(Error::Cancelled)));

    let data = alike(6, &[1000, 1000], &[1.0; 40]);
    let limited = tested(12).control(Control::default().memory_limit(MemoryLimit::gigabytes(0.02)));
    let refusal = limited.fit(&data.source()).unwrap_err().to_string();
    assert!(refusal.contains("permuting"), "{refusal}");
    let global = Settings::new(Method::Pca).ranks([2]).permutations(99).fit(&data.source());
    assert!(matches!(global, Err(Error::Setting { .. })));
}

#[test]
fn ratios_are_those_of_the_variances_and_are_adjusted_by_holm() {
    let mut data = alike(7, &[80, 80, 80], &DEVIATIONS);
    data.samples.slice_mut(s![..80, 0]).mapv_inplace(|x| 2.0 * x);
    let model = tested(2).resamples(100).fit(&data.source()).unwrap();
    let variances = first(&model, Measure::GroupVariance);
    let expected = variances.select(Axis(0), &[0, 0, 1]) / variances.select(Axis(0), &[1, 2, 2]);
    assert!(distance(&first(&model, Measure::Ratio), &expected) < 1e-12);
    assert!(first(&model, Measure::RatioLow)[[0, 0]] < 4.0);
    assert!(first(&model, Measure::RatioHigh)[[0, 0]] > 4.0);

    let raw = first(&model, Measure::RatioPValue);
    let adjusted = first(&model, Measure::RatioPAdjusted);
    let stepped = |p: f64| p * raw.iter().filter(|&&other| other >= p).count() as f64;
    let largest_up_to = |p| raw.iter().filter(|&&q| q <= p).fold(0.0, |m, &q| stepped(q).max(m));
    assert_eq!(adjusted, raw.mapv(|p| largest_up_to(p).min(1.0)));
    let found = Vec::from_iter(adjusted.iter().map(|&p_value| p_value < 0.05));
    assert_eq!(found, [true, false, true, false, false, false]);
}

#[test]
fn the_summary_leads_with_the_answer_and_survives_the_file() {
    let model = tested(2).resamples(40).fit(&larger().source()).unwrap();
    let words = model.summary_in_words();
    let flowing = words.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(flowing.starts_with("The covariances of 2 groups were compared"), "{words}");
    assert!(
        flowing.contains("The covariances differ (p = 0.005). There is no evidence"),
        "{words}"
    );
    assert!(flowing.contains(r#"times that of "1" (95% interval"#), "{words}");

    let folder = tempfile::tempdir().unwrap();
    model.save(folder.path().join("model.npz")).unwrap();
    let loaded = Model::load(folder.path().join("model.npz")).unwrap();
    assert_eq!((loaded.summary_in_words(), p_values(&loaded)), (words, p_values(&model)));
}

#[test]
fn flurys_axes_solve_his_likelihood_equations() {
    let data = turned().rows(&Vec::from_iter(110..300));
    let model = tested(4).rotate(Rotation::Flury).fit(&data.source()).unwrap();
    let rows = data.samples.view().into_dimensionality::<Ix2>().unwrap();
    let scores = rows.dot(&model.projection().bases()[0]);
    let mut gradient = Array2::<f64>::zeros((4, 4));
    for group in [scores.slice(s![..40, ..]), scores.slice(s![40.., ..])] {
        let centred = &group - &group.mean_axis(Axis(0)).unwrap();
        let scatter = centred.t().dot(&centred);
        let scaled = &scatter / &scatter.diag();
        gradient += &((&scaled - &scaled.t()) * (group.nrows() - 1) as f64);
    }
    assert!(gradient.iter().all(|slope| slope.abs() < 1e-3), "{gradient}");

    let singular = alike(8, &[3, 30], &DEVIATIONS);
    let refusal = tested(4).rotate(Rotation::Flury).fit(&singular.source()).unwrap_err();
    assert!(refusal.to_string().contains("lower the ranks"));
}

#[test]
fn the_draws_depend_on_the_groups_names_and_not_on_their_order() {
    let mut data = alike(9, &[8; 12], &DEVIATIONS);
    data.names = (1..=12).map(|g| format!("s{g}")).collect();
    // The same groups in the opposite order, both among the names and among the rows.
    let mut reversed = data.rows(&Vec::from_iter((0..12).rev().flat_map(|g| data.rows_of(g))));
    reversed.names.reverse();
    reversed.labels.iter_mut().for_each(|label| *label = 11 - *label);
    let settings = tested(2).resamples(20).init(mcca::Init::Random).max_iterations(1);
    for subjects in [96, 8] {
        let [one, other] = [&data, &reversed].map(|data| {
            let source = data.source().with_subjects((0..96).map(|n| n % subjects)).unwrap();
            settings.fit(&source).unwrap()
        });
        assert_same_bases(&one, &other, 1e-9);
        assert_eq!(p_values(&one), p_values(&other));
        let angles = [&one, &other].map(|model| first(model, Measure::DirectionAngle));
        assert!(distance(&angles[0], &angles[1]) < 1e-6);
    }
}

#[test]
fn flurys_rotation_leaves_a_stationary_point_and_ignores_the_weights() {
    let opposite = array![[[1.0, 0.6], [0.6, 1.0]], [[1.0, -0.6], [-0.6, 1.0]]];
    let names = vec!["a".into(), "b".into()];
    let source =
        mcca::Source::from_covariances(names, opposite.view(), Default::default()).unwrap();
    let flury = Settings::new(Method::Mcca).rotate(Rotation::Flury);
    let model = flury.clone().weights(Weights::Samples).fit(&source).unwrap();
    assert!(model.projection().bases()[0].iter().all(|x| (x * x - 0.5).abs() < 1e-9));
    assert!(model.summary_in_words().contains("equal weights"));

    for seed in 0..20 {
        // Three groups with steep variances along unrelated axes give the likelihood many maxima.
        let mut rows = normal_rows(seed, 180, &[20.0, 7.0, 3.0, 1.0]);
        for (g, mut group) in rows.axis_chunks_iter_mut(Axis(0), 60).enumerate() {
            let mixed = group.dot(&normal_rows(100 * seed + g as u64, 4, &[1.0; 4]));
            group.assign(&mixed);
        }
        let data = in_groups(rows, (0..180).map(|n| n / 60));
        let [one, other] = [Weights::Paper, Weights::Samples]
            .map(|weights| flury.clone().weights(weights).fit(&data.source()).unwrap());
        assert_same_bases(&one, &other, 1e-5);
    }
}

#[test]
fn one_small_group_leaves_the_blocks_to_the_large_one_and_is_still_tested() {
    let mut data = alike(10, &[12, 100_000], &[1.0; 12]);
    let limited = tested(2).control(Control::default().memory_limit(MemoryLimit::gigabytes(0.05)));
    assert!(p_values(&limited.fit(&data.source()).unwrap())[0].unwrap() > 0.05);
    data.samples.slice_mut(s![..12, ..]).mapv_inplace(|x| 2.0 * x);
    assert_eq!(p_values(&limited.fit(&data.source()).unwrap())[0], Some(0.005));
}

#[test]
fn a_design_that_cannot_reach_the_level_says_so() {
    for (subjects, groups, least) in
        [(5, 2, 1.0 / 16.0), (4, 2, 1.0 / 8.0), (6, 2, 1.0 / 32.0), (5, 3, 0.005)]
    {
        let mut data = alike(11, &vec![20 * subjects; groups], &DEVIATIONS);
        data.samples.slice_mut(s![..20 * subjects, ..]).mapv_inplace(|x| 10.0 * x);
        let source = data.source().with_subjects((0..data.labels.len()).map(|n| n % subjects));
        let model = tested(2).fit(&source.unwrap()).unwrap();
        assert_eq!(first(&model, Measure::LeastPValue).sum(), least);
        assert_eq!(model.warnings().contains(&Warning::FewSubjects(least)), least > 0.05);
        let words = model.summary_in_words();
        assert_eq!(words.contains("cannot tell whether"), least > 0.05, "{words}");
        assert_eq!(
            words.contains("3 pairs of groups, the subjects are too few"),
            groups == 3,
            "{words}"
        );
    }
}

#[test]
fn directions_that_hold_only_rounding_are_left_out_and_counted() {
    let mut shares = normal_rows(12, 120, &[3.0, 2.0, 1.5, 1.0, 1.0]);
    shares.outer_iter_mut().for_each(|mut row| row -= row.mean().unwrap());
    let printed = shares.mapv(|x| (100.0 * x).round() / 100.0);
    let units = normal_rows(12, 120, &[1e7, 1e7, 1.0, 1.0, 1.0]);
    for (rows, directions) in [(printed, 4.0), (units, 2.0)] {
        let model = tested(2).fit(&in_groups(rows, (0..120).map(|n| n % 2)).source()).unwrap();
        assert_eq!(first(&model, Measure::TestedDirections).sum(), directions);
        assert_eq!(first(&model, Measure::RoundingDirections).sum(), 5.0 - directions);
        assert!(
            model.summary_in_words().contains(&format!("leave out {} direction", 5.0 - directions))
        );
    }
}
