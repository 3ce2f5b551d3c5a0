//! Resamples, subjects and the groups' variances, and the faults that once misled about trust.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

use mcca::ndarray::{Array2, ArrayD, Axis, concatenate, s};
use mcca::{
    Centring, Control, Error, Measure, MemoryLimit, Method, Missing, Model, Progress, Rotation,
    Setting, Settings, Source, Warning,
};
use test_support::*;

/// Samples of this shape whose variance falls along the first mode, in three groups that take turns.
fn falling(count: usize, shape: &[usize]) -> Labelled {
    let values = random_matrix(5, count, shape.iter().product());
    let mut samples = values.into_shape_with_order([&[count], shape].concat()).unwrap();
    samples.accumulate_axis_inplace(Axis(1), |before, x| *x += before);
    let labels = (0..count).map(|n| n % 3).collect();
    Labelled { samples, names: ["a", "b", "c"].map(String::from).into(), labels }
}

/// A table of this rank, under a little noise.
fn planted(rows: usize, columns: usize, rank: usize) -> Array2<f64> {
    let signal = random_matrix(1, rows, rank).dot(&random_matrix(2, rank, columns));
    signal + random_matrix(3, rows, columns) * 0.05
}

fn first(model: &Model, measure: Measure) -> ArrayD<f64> {
    model.measure(measure).unwrap().remove(0)
}

#[test]
fn resamples_leave_the_bases_alone_and_do_not_depend_on_the_threads() {
    let mut data = falling(48, &[6, 5]);
    data.samples.iter_mut().step_by(13).for_each(|x| *x = f64::NAN);
    let source = data.source().with_subjects((0..48).map(|n| n % 24)).unwrap();
    for method in METHODS {
        let plain = settings(method, &[2, 2])
            .centring(Centring::Group)
            .missing(Missing::Fill)
            .standardise_mode(2)
            .rotate(Rotation::Varimax);
        let fit = |threads, seed| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| plain.clone().folds(2).resamples(9).seed(seed).fit(&source).unwrap())
        };
        let model = fit(1, 0);
        let bytes = model.to_bytes().unwrap();
        assert_eq!(bytes, fit(3, 0).to_bytes().unwrap());
        assert_eq!(bytes, Model::from_bytes(&bytes).unwrap().to_bytes().unwrap());
        assert_ne!(model.direction_angles(), fit(3, 1).direction_angles());
        assert_same_bases(&model, &plain.fit(&source).unwrap(), 1e-9);
        let variances = first(&model, Measure::GroupVariance);
        assert!((&variances - &first(&model, Measure::GroupVarianceLow)).iter().all(|&x| x > 0.0));
    }
}

#[test]
fn a_group_s_variance_is_that_of_its_samples_along_the_direction() {
    let data = falling(31, &[6, 5]);
    for method in METHODS {
        let settings =
            settings(method, &[2, 3]).centring(Centring::Group).rotate(Rotation::Varimax);
        let model =
            settings.resamples((!method.is_common()).then_some(2)).fit(&data.source()).unwrap();
        let sizes = method.sizes(&[6, 5]);
        for (k, basis) in model.projection().bases().iter().enumerate() {
            for g in 0..3 {
                let samples = data.samples.select(Axis(0), &data.rows_of(g));
                let count = samples.len_of(Axis(0));
                let centred = &samples - &samples.mean_axis(Axis(0)).unwrap();
                let mut stack = centred.to_shape([&[count], &*sizes].concat()).unwrap();
                stack.swap_axes(0, k + 1);
                let fibres = stack.to_shape((sizes[k], 30 * count / sizes[k])).unwrap();
                let expected = basis.t().dot(&fibres).pow2().sum_axis(Axis(1)) / (count - 1) as f64;
                let found = &model.measure(Measure::GroupVariance).unwrap()[k];
                assert!(distance(&found.slice(s![g, ..]), &expected) < 1e-9, "{method}");
            }
        }
    }
}

#[test]
fn repeating_every_subject_s_sample_changes_no_error() {
    let once = falling(60, &[6]);
    let thrice = once.rows(&Vec::from_iter((0..180).map(|n| n % 60)));
    let repeated = thrice.source().with_subjects((0..180).map(|n| n % 60)).unwrap();
    let assert_same = |settings: Settings, measures: &[Measure]| {
        let expected = settings.fit(&once.source()).unwrap();
        let found = settings.fit(&repeated).unwrap();
        assert_eq!(first(&found, Measure::Subjects).sum(), 60.0);
        for &measure in measures {
            assert!(
                distance(&first(&found, measure), &first(&expected, measure)) < 1e-6,
                "{measure}"
            );
        }
    };
    let mcca = settings(Method::Mcca, &[2]);
    let of_folds =
        [Measure::DirectionAngle, Measure::GroupSharingCost, Measure::GroupSharingCostSe];
    assert_same(mcca.clone().folds(4), &of_folds);
    let of_halves = [Measure::DirectionAngle, Measure::LoadingSe, Measure::LatentCorrelationSe];
    assert_same(mcca.resamples(10), &of_halves);

    let selection = repeated.select(|_, _| 15..25).unwrap();
    let model = settings(Method::Pca, &[1]).fit(&selection).unwrap();
    assert_eq!(first(&model, Measure::Subjects).sum(), 30.0);
}

#[test]
fn subjects_that_are_in_every_group_give_every_group_an_interval() {
    let data = falling(36, &[4]);
    let paired = data.source().with_subjects((0..36).map(|n| n / 3)).unwrap();
    let model = settings(Method::Cca, &[2]).folds(3).resamples(20).fit(&paired).unwrap();
    assert_eq!(model.warnings(), []);
    for measure in [Measure::GroupVarianceHigh, Measure::GroupSharingCostSe] {
        assert!(first(&model, measure).iter().all(|x| *x > 0.0));
    }
}

#[test]
fn groups_that_are_too_small_to_split_get_no_interval() {
    let data = falling(60, &[4]);
    let rows = Vec::from_iter((0..60).filter(|n| n % 3 == 0 || *n < 9));
    let settings = settings(Method::Cca, &[2]).resamples(20);
    let model = settings.fit(&data.rows(&rows).source()).unwrap();
    let lows = first(&model, Measure::GroupVarianceLow);
    assert_eq!(Vec::from_iter((0..3).map(|g| lows[[g, 0]].is_nan())), [false, true, true]);
    assert!(matches!(model.warnings(), [Warning::NotSplit { setting: Setting::Resamples, .. }]));

    let error = settings.fit(&data.rows(&Vec::from_iter(0..9)).source()).unwrap_err();
    assert!(error.to_string().contains("the largest group has 3 samples"), "{error}");
}

#[test]
fn under_a_global_mean_samples_with_labels_of_their_own_are_held_out() {
    let noise = random_matrix(1, 200, 8).into_dyn();
    let labels: Vec<_> = (0..200usize).map(|n| n.saturating_sub(4)).collect();
    let names = (0..196).map(|g| g.to_string()).collect();
    let source = Source::from_array(noise.view(), names, labels).unwrap();
    let pca = settings(Method::Pca, &[3]);
    for settings in [pca.clone().folds(5), pca.resamples(20)] {
        let model = settings.fit(&source).unwrap();
        assert!(model.direction_angles().unwrap()[0].iter().all(|&angle| angle > 20.0));
    }
}

#[test]
fn each_refit_is_reported_and_can_be_cancelled() {
    let data = falling(30, &[4]);
    let seen = Arc::new(Mutex::new(Vec::new()));
    let noted = seen.clone();
    let control = Control::default().watch(move |progress| {
        noted.lock().unwrap().push(progress);
        let stop = progress == Progress::Resample { number: 3, total: 1000 };
        if stop { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    let settings = settings(Method::Pca, &[2]).folds(2).resamples(1000).control(control);
    assert!(matches!(settings.fit(&data.source()), Err(Error::Cancelled)));
    let seen = seen.lock().unwrap();
    assert!(seen.contains(&Progress::Fold { number: 2, total: 2 }));
    assert!(!seen.contains(&Progress::Resample { number: 1000, total: 1000 }));
}

#[test]
fn folds_that_need_too_much_memory_are_refused_before_a_sample_is_read() {
    let samples = ArrayD::from_elem(vec![200, 10, 200], f64::INFINITY);
    let names = (0..20).map(|g| g.to_string()).collect();
    let source = Source::from_array(samples.view(), names, (0..200).map(|n| n % 20).collect());
    let control = Control::default().memory_limit(MemoryLimit::gigabytes(0.004));
    let settings = settings(Method::Mpca, &[3, 3]).centring(Centring::Group).control(control);
    let error = settings.folds(2).fit(&source.unwrap()).unwrap_err();
    assert!(error.to_string().contains("memory"), "{error}");
}

#[test]
fn auto_is_not_misled_by_exactly_dependent_values() {
    let auto = |method, samples: ArrayD<f64>| {
        let source = Source::unlabelled(samples.view()).unwrap();
        let table = Settings::new(method).rank_table(&source).unwrap();
        (table.auto.ranks, table.warnings)
    };
    let tall = planted(200, 20, 3);
    let wide = planted(40, 300, 3);
    let row_means = tall.mean_axis(Axis(1)).unwrap().insert_axis(Axis(1));
    for table in [
        concatenate![Axis(1), tall, Array2::ones((200, 30))],
        concatenate![Axis(1), tall, tall.slice(s![.., ..2])],
        (&tall - &row_means).mapv(|x| f64::from(x as f32)),
        concatenate![Axis(0), wide, wide.slice(s![..1, ..])],
        random_matrix(1, 200, 3).dot(&random_matrix(2, 3, 20)),
    ] {
        assert_eq!(auto(Method::Pca, table.into_dyn()), (vec![3], vec![]));
    }

    let bases = mcca::ndarray::linalg::kron(&random_matrix(4, 3, 16), &random_matrix(5, 4, 30));
    let rows = random_matrix(6, 100, 12).dot(&bases) + random_matrix(7, 100, 480) * 0.1;
    let trials = rows.into_shape_with_order(vec![100, 16, 30]).unwrap();
    let referenced = &trials - &trials.mean_axis(Axis(1)).unwrap().insert_axis(Axis(1));
    assert_eq!(auto(Method::Mpca, referenced), (vec![3, 4], vec![]));

    let mut without_floor = random_matrix(1, 200, 12);
    for (column, mut values) in without_floor.columns_mut().into_iter().enumerate() {
        values *= 0.4f64.powi(column as i32);
    }
    assert_eq!(auto(Method::Pca, without_floor.into_dyn()).1, [Warning::NoNoiseFloor]);
}

#[test]
fn what_means_nothing_at_full_rank_gets_a_warning() {
    let data = falling(90, &[8, 5]);
    let varimax = settings(Method::Mcca, &[8, 2]).standardise_mode(1).rotate(Rotation::Varimax);
    let model = varimax.fit(&data.source()).unwrap();
    assert!(matches!(model.warnings(), [Warning::VarimaxAtFullRank { mode: Some(1), .. }]));
    // The eight variances tie, so the directions are in the order of the places.
    assert!(distance(&model.projection().bases()[0], &Array2::eye(8)) < 1e-6);

    let model = Settings::new(Method::Mcca).folds(3).fit(&data.source()).unwrap();
    assert_eq!(model.warnings(), [Warning::SharingAtFullRank]);
    assert!(first(&model, Measure::GroupSharingCost).iter().all(|&cost| cost == 0.0));
}

#[test]
fn a_fit_that_is_exact_at_once_has_converged() {
    let trials = falling(30, &[6, 5]);
    let table = falling(30, &[6]);
    let one_group = table.rows(&table.rows_of(0));
    for (settings, data) in [
        (settings(Method::Mpca, &[2]), &table),
        (settings(Method::Mpca, &[2, 5]), &trials),
        (settings(Method::Mcca, &[6, 5]), &trials),
        (settings(Method::Mcca, &[2]), &one_group),
        (settings(Method::Cca, &[2]), &one_group),
        (settings(Method::Cca, &[6]), &table),
    ] {
        assert_eq!(settings.max_iterations(1).fit(&data.source()).unwrap().warnings(), []);
    }
}
