//! Fits of samples with missing values.

use mcca::ndarray::{ArrayD, Axis, Zip, s};
use mcca::{Centre, Control, Error, Method, Missing, Model, Progress, Source, Warning};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use test_support::*;

/// Smooth samples of 6 x 5, and the same with a fifth of the values missing.
fn complete_and_holed(long: bool) -> (Labelled, Labelled) {
    let groups = if long { long_groups(1, &[6, 5]) } else { random_groups(2, &[6, 5]) };
    let mut data = Labelled::of(&groups).shuffled(3);
    (1..3).for_each(|axis| {
        data.samples.accumulate_axis_inplace(Axis(axis), |before, x| *x += before)
    });
    let draws = random_matrix(4, 1, data.samples.len());
    let mut holed = data.clone();
    holed
        .samples
        .iter_mut()
        .zip(draws)
        .filter(|&(_, draw)| draw > 0.6)
        .for_each(|(x, _)| *x = f64::NAN);
    (data, holed)
}

fn fit(method: Method, data: &Labelled) -> Model {
    settings(method, &[3, 2]).missing(Missing::Fill).fit(&data.source()).unwrap()
}

fn filled(model: &Model, source: &Source) -> ArrayD<f64> {
    model.fill(source, Centre::Model).unwrap().collect().unwrap()
}

#[test]
fn a_fit_is_that_of_the_filled_samples_and_is_measured_on_the_observed_values() {
    let (complete, holed) = complete_and_holed(true);
    for method in METHODS {
        let model = Model::from_bytes(&fit(method, &holed).to_bytes().unwrap()).unwrap();
        let filled = holed.with(filled(&model, &holed.source()));
        assert_same_bases(&model, &settings(method, &[3, 2]).fit(&filled.source()).unwrap(), 1e-7);

        let whole = filled.source();
        let cores = holed.with(model.transform(&whole, Centre::Model).unwrap().collect().unwrap());
        let restored = model.reconstruct(&cores.source(), None).unwrap().collect().unwrap();
        let [mut error, mut norm, mut missed, mut gaps] = [0.0; 4];
        Zip::from(&holed.samples)
            .and(&complete.samples)
            .and(&filled.samples)
            .and(&restored)
            .for_each(|given, truth, filled, restored| {
                if given.is_nan() {
                    missed += (filled - truth).powi(2);
                    gaps += 1.0;
                } else {
                    assert_eq!(given, filled);
                    error += (restored - given).powi(2);
                    norm += given * given;
                }
            });
        assert!((model.rer().unwrap() / (error / norm) - 1.0).abs() < 1e-7, "{method}");
        let residuals = model.residuals(&holed.source(), Centre::Model).unwrap().collect().unwrap();
        assert!((residuals.sum() / error - 1.0).abs() < 1e-7);
        assert_eq!(model.missing_share(), Some(gaps / holed.samples.len() as f64));
        assert!(missed / gaps < 0.15 * model.total_variance().unwrap() / 30.0, "{method}");
    }
}

#[test]
fn complete_samples_give_the_same_model_and_a_filler_for_later_ones() {
    let (complete, holed) = complete_and_holed(false);
    for method in METHODS {
        let model = fit(method, &complete);
        let plain = settings(method, &[3, 2]).fit(&complete.source()).unwrap();
        assert_eq!((model.projection(), model.rer()), (plain.projection(), plain.rer()));
        let all = filled(&model, &Source::unlabelled(holed.samples.view()).unwrap());
        let one =
            filled(&model, &Source::unlabelled(holed.samples.slice(s![3..4, .., ..])).unwrap());
        assert!(distance(&one, &all.slice(s![3..4, .., ..]).into_dyn()) < 1e-8);
        assert!(plain.fill(&holed.source(), Centre::Model).is_err());
    }
}

#[test]
fn units_and_threads_change_nothing_and_a_callback_can_cancel() {
    let (_, holed) = complete_and_holed(true);
    let on = |threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| fit(Method::Mpca, &holed))
    };
    let model = on(1);
    assert_eq!(model.to_bytes().unwrap(), on(5).to_bytes().unwrap());

    let mut scaled = holed.clone();
    scaled.samples.index_axis_mut(Axis(1), 2).mapv_inplace(|x| 1e6 * x);
    let mut back = filled(&fit(Method::Mpca, &scaled), &scaled.source());
    back.index_axis_mut(Axis(1), 2).mapv_inplace(|x| x / 1e6);
    assert!(distance(&back, &filled(&model, &holed.source())) < 1e-3);

    let passes = Arc::new(AtomicUsize::new(0));
    let control = Control::default().watch(move |progress| match progress {
        Progress::Reading { done: 0, .. } if passes.fetch_add(1, Relaxed) == 3 => {
            ControlFlow::Break(())
        }
        _ => ControlFlow::Continue(()),
    });
    let cancelled =
        settings(Method::Pca, &[2]).missing(Missing::Fill).control(control).fit(&holed.source());
    assert!(matches!(cancelled, Err(Error::Cancelled)));
}

#[test]
fn land_gets_no_loading_and_what_is_mostly_gaps_gets_a_warning() {
    let (_, mut holed) = complete_and_holed(false);
    holed.samples.slice_mut(s![.., 0, ..]).fill(f64::NAN);
    for method in METHODS {
        let model = fit(method, &holed);
        assert!(model.projection().bases()[0].row(0).iter().all(|x| x.abs() < 1e-12), "{method}");
        assert!(!model.warnings().iter().any(|warning| warning.to_string().contains("missing")));
    }
    let first = holed.labels[0];
    holed.samples.index_axis_mut(Axis(0), 0).fill(f64::NAN);
    for n in (0..holed.labels.len()).filter(|&n| holed.labels[n] == first) {
        holed.samples.slice_mut(s![n, ..4, ..]).fill(f64::NAN);
    }
    let sparse = Warning::GroupsMostlyMissing(vec![holed.names[first].clone()]);
    let model = fit(Method::Cca, &holed);
    assert!(
        [Warning::BlankSamples(1), sparse].iter().all(|warning| model.warnings().contains(warning))
    );
    let is_lacking = |warning: &Warning| matches!(warning, Warning::GroupsLackValues(names) if names.contains(&holed.names[first]));
    assert!(model.warnings().iter().any(is_lacking));
}
