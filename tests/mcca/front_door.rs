//! Tests of the public interface: every method on every kind of source, progress and cancelling,
//! memory limits, and saving and loading.

use mcca::ndarray::{Array1, Array3, Axis, ShapeBuilder, concatenate, s};
use mcca::{
    Centre, Centring, Control, Error, Groups, MemoryLimit, Method, Model, Progress, Settings,
    Source, Statistics, Warning,
};
use proptest::prelude::*;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use test_support::{
    METHODS, assert_same_bases, config, distance, long_groups, random_groups, random_matrix,
    settings,
};

/// Samples of bytes that fill many batches, with the names of three groups and the labels of the
/// samples, which cycle through the groups.
fn interleaved() -> (Array3<u8>, Vec<String>, Vec<usize>) {
    let values = random_matrix(1, 6000, 120).into_shape_with_order((6000, 12, 10)).unwrap();
    let value = |(n, i, j): (usize, usize, usize)| {
        128.0 + values[(n, i, j)] * (i * 6 + j * 5 + n % 3) as f64
    };
    let names = ["a", "b", "c"].map(String::from).into();
    (
        Array3::from_shape_fn(values.dim(), |at| value(at) as u8),
        names,
        (0..6000).map(|n| n % 3).collect(),
    )
}

#[test]
fn any_type_strides_and_thread_count_give_the_fit_of_plain_groups() {
    let (bytes, names, labels) = interleaved();
    let floats = bytes.mapv(f64::from);
    let groups = Groups::new((0..3).map(|g| (&names[g], floats.slice(s![g..;3, .., ..])))).unwrap();
    let mut columns_first = Array3::<f32>::zeros(bytes.dim().f());
    columns_first.assign(&bytes.mapv(f32::from));
    let narrow = Source::from_array(bytes.view(), names.clone(), labels.clone()).unwrap();
    let wide = Source::from_array(floats.view(), names.clone(), labels.clone()).unwrap();
    let strided = Source::from_array(columns_first.view(), names, labels).unwrap();
    for method in METHODS {
        let settings = settings(method, &[3, 2]);
        let on = |threads, source: &Source| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| settings.fit(source)).unwrap()
        };
        let model = on(1, &narrow);
        assert!(model.to_bytes().unwrap() == on(5, &narrow).to_bytes().unwrap());
        assert!(on(1, &wide).to_bytes().unwrap() == on(5, &strided).to_bytes().unwrap());
        assert_same_bases(&model, &on(1, &wide), 1e-9);
        assert_same_bases(&model, &settings.fit(&Source::from(&groups)).unwrap(), 1e-9);
        let cores = model.transform(&strided, Centre::Model).unwrap().collect().unwrap();
        let plain = model.projection().transform("b", &floats.slice(s![1..;3, .., ..])).unwrap();
        let from_second = cores.slice_axis(Axis(0), (1..).into());
        let of_b = from_second.slice_axis(Axis(0), mcca::ndarray::Slice::new(0, None, 3));
        assert!(distance(&of_b, &plain) < 1e-10);
    }
}

#[test]
fn a_callback_sees_progress_and_can_cancel_at_any_point() {
    let (bytes, names, labels) = interleaved();
    let source = Source::from_array(bytes.view(), names, labels).unwrap();
    for method in METHODS {
        let fit_until = |last: usize| {
            let calls = Arc::new(AtomicUsize::new(0));
            let counter = calls.clone();
            let control = Control::default().watch(move |progress| {
                if let Progress::Reading { done, total } = progress {
                    assert!(done <= total && total == 6000);
                }
                if counter.fetch_add(1, Relaxed) == last {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            });
            (settings(method, &[3, 2]).control(control).fit(&source), calls.load(Relaxed))
        };
        let (whole, calls) = fit_until(usize::MAX);
        assert!(whole.is_ok() && calls > 4);
        for last in [0, 1, calls / 2, calls - 1] {
            assert!(matches!(fit_until(last), (Err(Error::Cancelled), made) if made == last + 1));
        }
    }
}

#[test]
fn a_callback_that_cancels_once_is_obeyed_in_the_look_for_covariances_too() {
    let rows = random_matrix(1, 6, 6);
    let source = Source::unlabelled(rows.view()).unwrap();
    for last in 0.. {
        let calls = Arc::new(AtomicUsize::new(0));
        let counter = calls.clone();
        let control = Control::default().watch(move |_| {
            if counter.fetch_add(1, Relaxed) == last {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        if settings(Method::Mcca, &[2]).control(control).fit(&source).is_ok() {
            return assert_eq!(calls.load(Relaxed), last);
        }
    }
}

#[test]
fn limits_are_checked_before_a_sample_is_read() {
    let source = Source::from(random_groups(1, &[4000]));
    let control = Control::default()
        .memory_limit(MemoryLimit::gigabytes(0.1))
        .watch(|_| panic!("a pass began"));
    let refused =
        |error| matches!(error, Error::Data { cause: mcca_core::Error::Memory { .. }, .. });
    assert!(refused(source.statistics_to_save(&control).unwrap_err()));
    for method in METHODS {
        let settings = settings(method, &[4000]).standardise(true).control(control.clone());
        assert!(refused(settings.fit(&source).unwrap_err()), "{method}");
    }
}

#[test]
fn the_threads_of_a_pass_keep_to_the_memory_limit_and_change_nothing() {
    let (bytes, names, labels) = interleaved();
    let floats = bytes.mapv(f32::from);
    let source = Source::from_array(floats.view(), names, labels).unwrap();
    let fit = |gigabytes| {
        let most = Arc::new(AtomicUsize::new(0));
        let seen = most.clone();
        let control = Control::default().memory_limit(MemoryLimit::gigabytes(gigabytes)).watch(
            move |progress| {
                if matches!(progress, Progress::Reading { done: 1.., .. }) {
                    seen.fetch_max(rayon::current_num_threads(), Relaxed);
                }
                ControlFlow::Continue(())
            },
        );
        let pool = rayon::ThreadPoolBuilder::new().num_threads(16).build().unwrap();
        let model = pool.install(|| settings(Method::Pca, &[3]).control(control).fit(&source));
        (model.unwrap().to_bytes().unwrap(), most.load(Relaxed))
    };
    let (roomy, tight) = (fit(16.0), fit(0.02));
    assert_eq!((roomy.1, tight.1), (16, 2));
    assert_eq!(roomy.0, tight.0);
}

#[test]
fn the_memory_limit_is_a_setting() {
    let groups = random_groups(1, &[30, 30]);
    for method in METHODS {
        let control = Control::default().memory_limit(MemoryLimit::gigabytes(5e-5));
        let error =
            settings(method, &[2, 2]).control(control).fit(&Source::from(&groups)).unwrap_err();
        assert!(
            matches!(error, Error::Data { cause: mcca_core::Error::Memory { .. }, .. }),
            "{method}"
        );
    }
}

#[test]
fn columns_in_another_order_are_matched_and_a_lacking_one_is_refused() {
    let rows = random_matrix(1, 20, 3);
    let names = |names: [&str; 3]| names.map(String::from).to_vec();
    let source =
        Source::unlabelled(rows.view()).unwrap().with_columns(names(["a", "b", "c"])).unwrap();
    let model = Settings::new(Method::Pca).ranks([2]).fit(&source).unwrap();
    let reordered = rows.select(Axis(1), &[2, 0, 1]);
    let cores = |source: &Source| {
        model.transform(source, Centre::Model).and_then(|mut cores| cores.collect())
    };
    let other = |columns| {
        Source::unlabelled(reordered.view()).unwrap().with_columns(names(columns)).unwrap()
    };
    assert_eq!(cores(&other(["c", "a", "b"])).unwrap(), cores(&source).unwrap());
    assert!(cores(&other(["c", "a", "z"])).unwrap_err().to_string().contains("\"b\""));
}

#[test]
fn padding_is_counted_where_the_datas_rank_runs_out() {
    let mixed =
        |seed| (format!("g{seed}"), random_matrix(seed, 30, 2).dot(&random_matrix(9, 2, 6)) + 1e3);
    let groups = Groups::new([mixed(1), mixed(2)]).unwrap();
    for method in METHODS {
        let padding = |rank| {
            let model = Settings::new(method).ranks([rank]).fit(&Source::from(&groups)).unwrap();
            model.warnings().iter().find_map(|warning| {
                if let Warning::Padding { count, .. } = warning { Some(*count) } else { None }
            })
        };
        assert_eq!([padding(2), padding(3), padding(6)], [None, Some(1), Some(4)], "{method}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 32, ..config() })]

    #[test]
    fn models_and_statistics_come_back_whole_from_their_bytes(
        seed: u64,
        method in prop::sample::select(&METHODS[..])
    ) {
        let source = Source::from(random_groups(seed, &[5, 4]));
        let model = settings(method, &[3, 2]).fit(&source)?;
        let loaded = Model::from_bytes(&model.to_bytes()?)?;
        prop_assert_eq!(
            (loaded.projection(), loaded.details()),
            (model.projection(), model.details())
        );
        prop_assert_eq!(loaded.to_bytes()?, model.to_bytes()?);

        let half = |first: bool| {
            source
                .select(|_, count| if first { 0..3 } else { 3..count })?
                .statistics(&Control::default())
        };
        let mut merged = Statistics::from_bytes(&half(true)?.to_bytes()?)?;
        merged.merge(half(false)?)?;
        let mcca = settings(Method::Mcca, &[3, 2]);
        assert_same_bases(&mcca.fit(&Source::from(&merged))?, &mcca.fit(&source)?, 1e-9);
    }

    #[test]
    fn the_variances_are_those_of_the_cores(
        seed: u64,
        long: bool,
        method in prop::sample::select(&METHODS[..])
    ) {
        let groups = if long { long_groups(seed, &[5, 4]) } else { random_groups(seed, &[5, 4]) };
        let source = Source::from(&groups);
        let model = settings(method, &[3, 4]).fit(&source)?;
        let centred = groups
            .iter()
            .map(|(name, samples)| (&samples - &model.projection().means().of(name)).pow2().sum());
        let cores = model.transform(&source, Centre::Model)?.collect()?;
        let shares = cores.pow2().sum_axis(Axis(0)) / centred.sum::<f64>();
        prop_assert!((model.explained_variance().unwrap() - shares.sum()).abs() < 1e-12);
        // The second mode is whole, so the first one's shares are sums over it.
        let first: Array1<f64> = shares.outer_iter().map(|row| row.sum()).collect();
        let reported = Array1::from(model.component_variance().unwrap()[0].clone());
        prop_assert!(distance(&first, &reported) < 1e-10);
    }

    #[test]
    fn standardising_is_the_fit_of_scaled_columns_and_a_constant_one_does_no_harm(
        seed: u64,
        method in prop::sample::select(&METHODS[..])
    ) {
        let plain = random_groups(seed, &[4]);
        let units = Array1::from(vec![1e6, 1.0, 1e-4, 0.0]);
        let groups =
            Groups::new(plain.iter().map(|(name, samples)| (name, &samples * &units + 0.1)))?;
        let model =
            Settings::new(method).ranks([2]).standardise(true).fit(&Source::from(&groups))?;
        let means = model.projection().means();
        prop_assert_eq!(means.centring() == Centring::Group, method.is_common());
        let centred: Vec<_> =
            groups.iter().map(|(name, samples)| &samples - &means.of(name)).collect();
        let all = concatenate(Axis(0), &Vec::from_iter(centred.iter().map(|group| group.view())))?;
        let scales =
            all.pow2().mean_axis(Axis(0)).unwrap().sqrt().mapv(|x| if x > 0.0 { x } else { 1.0 });
        let scaled = Source::from(Groups::new(
            groups.iter().map(|(name, samples)| (name, &samples / &scales)),
        )?);
        let expected = Settings::new(method).ranks([2]).fit(&scaled)?;
        assert_same_bases(&model, &expected, 1e-8);
        let difference =
            model.explained_variance().unwrap() - expected.explained_variance().unwrap();
        prop_assert!(difference.abs() < 1e-9);

        let (name, samples) = groups.iter().next().unwrap();
        let whole =
            Settings::new(method).ranks([3]).standardise(true).fit(&Source::from(&groups))?;
        let whole = Model::from_bytes(&whole.to_bytes()?)?;
        let cores = whole.projection().transform(name, &samples)?;
        let back = whole.projection().reconstruct(name, &cores)?;
        prop_assert!(distance(&(back / &scales), &(&samples / &scales)) < 1e-9);
    }

    #[test]
    fn a_remote_fit_is_the_local_one(seed: u64) {
        let source = Source::from(random_groups(seed, &[5, 4, 3]));
        let control = Control::default();
        let parts = [source.select(|_, _| 0..2)?, source.select(|_, count| 2..count)?];
        let mpca = settings(Method::Mpca, &[3, 2, 2]);
        let scatter = |model: &Model, k| {
            Ok::<_, Error>(
                model.scatter(k, &parts[0], &control)? + model.scatter(k, &parts[1], &control)?,
            )
        };
        let statistics = source.statistics(&control)?;
        let remote = mpca.fit_remotely(&Source::from(&statistics), scatter)?;
        assert_same_bases(&remote, &mpca.fit(&source)?, 1e-9);
    }
}

#[test]
fn an_error_gives_its_cause() {
    use std::error::Error as _;

    let constant = Array3::<f64>::ones((4, 3, 2));
    let error =
        settings(Method::Pca, &[1]).fit(&Source::unlabelled(constant.view()).unwrap()).unwrap_err();
    assert_eq!(error.source().unwrap().downcast_ref(), Some(&mcca::DataError::NoVariance));

    let error = Model::load("no such folder/model.npz").unwrap_err();
    let cause = error.source().unwrap().source().unwrap();
    assert_eq!(
        cause.downcast_ref::<std::io::Error>().unwrap().kind(),
        std::io::ErrorKind::NotFound
    );
}

#[test]
fn large_samples_in_column_order_give_the_fit_of_row_order() {
    let value = |(n, i, j): (usize, usize, usize)| ((n * n + 3 * i * n + i * j * j) % 251) as f64;
    let by_rows = Array3::from_shape_fn((70, 50, 41), value);
    let by_columns = Array3::from_shape_fn((70, 50, 41).f(), value);
    let fit = |samples: &Array3<f64>| {
        let source = Source::unlabelled(samples.view()).unwrap();
        settings(Method::Mcca, &[3, 2]).fit(&source).unwrap().to_bytes().unwrap()
    };
    assert!(fit(&by_rows) == fit(&by_columns));
}

#[test]
fn only_a_failed_write_is_told_as_one() {
    let read = || -> mcca::Result<_> { Ok(std::fs::read("no such file")?) };
    let error = read().unwrap_err();
    assert!(matches!(error, Error::Io(_)) && !error.to_string().contains("write"));

    let source = Source::from(random_groups(1, &[3]));
    let model = settings(Method::Pca, &[1]).fit(&source).unwrap();
    let full = || std::io::Cursor::new([0; 8]);
    let statistics = source.statistics(&Control::default()).unwrap();
    let mut cores = model.transform(&source, Centre::Model).unwrap();
    let table = model.tables().remove(0);
    for outcome in [
        model.write(full()),
        statistics.write(full()),
        cores.write_table(full()),
        table.write(full()),
    ] {
        assert!(matches!(outcome, Err(Error::Write { .. })), "{outcome:?}");
    }
}

#[test]
fn a_merge_tells_of_every_mode_that_went_by_position() {
    let groups = random_groups(1, &[2, 2]);
    let named = |places: [&str; 2]| {
        let axes = ["row", "column"].map(|name| mcca::Axis::named(name).with_places(places));
        Source::from(&groups).with_axes(axes).unwrap().statistics(&Control::default()).unwrap()
    };
    let warning = named(["a", "b"]).merge(named(["x", "y"])).unwrap().unwrap().to_string();
    assert!(warning.contains("\"row\"") && warning.contains("\"column\""), "{warning}");
}
