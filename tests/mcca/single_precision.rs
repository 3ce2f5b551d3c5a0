//! Single precision beside the default, on offsets, wide ranges and together with other settings.

use mcca::ndarray::{Array1, aview1};
use mcca::{Centre, Method, Missing, Model, Precision, Settings, Source, Warning};
use proptest::prelude::*;
use proptest::sample::select;
use test_support::*;

/// Samples of 6 x 5 in two groups, whose values' standard deviations fall from `largest` by the factor `range`.
fn study(seed: u64, largest: f64, range: f64) -> Labelled {
    let deviations = Array1::geomspace(largest, largest / range, 30).unwrap();
    let rows = normal_rows(seed, 3001, deviations.as_slice().unwrap());
    let data = in_groups(rows, (0..3001).map(|n| n % 2));
    data.with(data.samples.to_shape(vec![3001, 6, 5]).unwrap().into_owned())
}

/// The models in single precision and in double.
fn both(settings: Settings, data: &Labelled) -> [Model; 2] {
    let fit = |precision| settings.clone().precision(precision).fit(&data.source()).unwrap();
    [Precision::Single, Precision::Double].map(fit)
}

/// The largest difference between the models' shares of the variance.
fn difference([single, double]: &[Model; 2]) -> f64 {
    let shares = |model: &Model| model.component_variance().unwrap().concat();
    distance(&aview1(&shares(single)), &aview1(&shares(double)))
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, ..config() })]

    #[test]
    fn no_offset_or_unit_costs_digits(
        seed: u64,
        method in select(&METHODS[..]),
        unit in select(vec![1e-30, 1e-9, 1.0, 1e11, 1e30]),
        offset in select(vec![0.0, 1e3, 1e8]),
        (standardise, has_gaps) in any::<(bool, bool)>(),
    ) {
        let mut data = study(seed, unit, 100.0);
        data.samples += offset * unit;
        make_gaps(&mut data, seed, 0..3001, if has_gaps { 0.05 } else { 0.0 });
        let settings = settings(method, &[3, 2])
            .standardise_mode(standardise.then_some(2))
            .missing(if has_gaps { Missing::Fill } else { Missing::Refuse });
        let models = both(settings, &data);
        prop_assert!(difference(&models) < 1e-6, "{}", difference(&models));
        assert_same_bases(&models[0], &models[1], 1e-4);
        prop_assert_eq!(models[0].warnings().len(), models[1].warnings().len());
    }
}

#[test]
fn the_products_are_single_and_the_file_says_so() {
    for method in [Method::Mcca, Method::Cca, Method::Pca] {
        let models = both(settings(method, &[3, 2]).resamples(4).folds(2), &study(1, 1.0, 100.0));
        assert!((1e-12..1e-6).contains(&difference(&models)), "{method}: {}", difference(&models));
        let saved = models.map(|model| Model::from_bytes(&model.to_bytes().unwrap()).unwrap());
        assert_eq!(saved.map(|model| model.precision()), [Precision::Single, Precision::Double]);
    }
}

#[test]
fn only_variances_that_single_precision_does_not_resolve_get_a_warning() {
    let data = study(2, 1.0, 1e3);
    let unresolved = |model: &Model| {
        model.warnings().iter().any(|warning| matches!(warning, Warning::Unresolved { .. }))
    };
    assert_eq!(both(settings(Method::Pca, &[30]), &data).each_ref().map(unresolved), [true, false]);
    assert_eq!(both(settings(Method::Pca, &[20]), &data).each_ref().map(unresolved), [false; 2]);
}

#[test]
fn the_tests_do_not_depend_on_the_precision() {
    let [single, double] =
        both(settings(Method::Mcca, &[2, 2]).permutations(99), &study(3, 1.0, 9.0));
    for measure in [mcca::Measure::PEqual, mcca::Measure::SizeRatio] {
        let [single, double] = [&single, &double].map(|model| model.measure(measure).unwrap());
        assert!(distance(&single[0], &double[0]) < 1e-14);
    }
}

#[test]
fn long_samples_of_f32_have_the_cores_of_their_wider_copies() {
    let rows = random_matrix(4, 700, 300).mapv(|x| x as f32 + 50.0);
    let mut holed = rows.clone();
    holed[(600, 7)] = f32::NAN;
    let names = ["a", "b", "c"].map(String::from).to_vec();
    let labels = Vec::from_iter((0..700).map(|n| n % 3));
    // Each rank leaves another number of columns beside those that are multiplied together.
    for (samples, rank, mode) in [(&rows, 3, None), (&rows, 18, Some(1)), (&holed, 25, None)] {
        let narrow = Source::from_array(samples.view(), names.clone(), labels.clone()).unwrap();
        let wide = in_groups(samples.mapv(f64::from), labels.clone());
        let wide = Labelled { names: names.clone(), ..wide };
        let settings = settings(Method::Mcca, &[rank]).standardise_mode(mode).max_iterations(2);
        let model = settings.missing(Missing::Fill).fit(&narrow).unwrap();
        let cores = |source: &Source| model.transform(source, Centre::Model).unwrap().collect();
        let expected = cores(&wide.source()).unwrap();
        assert!(distance(&cores(&narrow).unwrap(), &expected) < 1e-12);
        let mut single = expected.mapv(|_| 0f32);
        let mut mapping = model.transform(&narrow, Centre::Model).unwrap();
        mapping.collect_into(single.as_slice_mut().unwrap()).unwrap();
        assert!(distance(&single.mapv(f64::from), &expected) < 1e-5);
    }
}
