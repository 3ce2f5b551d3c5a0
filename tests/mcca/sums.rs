//! Resamples from the subjects' sums give what resamples from the samples give.

use mcca::ndarray::{Array1, s};
use mcca::{Centring, Measure, MemoryLimit, Method, Rotation, Settings, Source};
use proptest::prelude::*;
use proptest::sample::select;
use test_support::*;

const RESAMPLES: usize = 20;

/// `count` samples of this `shape` in three groups that take turns, far from zero.
fn study(seed: u64, count: usize, shape: &[usize]) -> Labelled {
    let deviations = Array1::geomspace(5.0, 0.2, shape.iter().product()).unwrap();
    let rows = normal_rows(seed, count, deviations.as_slice().unwrap()) + 1e6;
    let data = in_groups(rows, (0..count).map(|n| n % 3));
    data.with(data.samples.to_shape([&[count], shape].concat()).unwrap().into_owned())
}

/// Fits `source` freely, and under a limit of `gigabytes` that leaves no room for sums. Asserts that both
/// give the same measures, and returns the numbers of their passes.
#[track_caller]
fn compare(settings: Settings, source: &Source, gigabytes: f64) -> [usize; 2] {
    let settings = settings.resamples(RESAMPLES);
    let (summed, few) = fit_counting_passes(&settings, source, MemoryLimit::default());
    let (plain, many) = fit_counting_passes(&settings, source, MemoryLimit::gigabytes(gigabytes));
    assert!(summed.measure(Measure::LoadingSe).is_some());
    for &measure in Measure::ALL {
        let [found, expected] = [&summed, &plain].map(|model| model.measure(measure));
        assert_eq!(found.is_some(), expected.is_some(), "{measure}");
        for (found, expected) in found.iter().flatten().zip(expected.iter().flatten()) {
            let agree = |(a, b): (&f64, &f64)| {
                (a - b).abs() <= 1e-6 * (1.0 + b.abs()) || a.is_nan() && b.is_nan()
            };
            assert!(found.iter().zip(expected).all(agree), "{measure}: {found}, {expected}");
        }
    }
    [few, many]
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, ..config() })]

    #[test]
    fn sums_give_the_errors_of_the_samples(
        seed: u64,
        method in select(vec![Method::Mcca, Method::Cca, Method::Pca]),
        shape in select(vec![vec![24], vec![6, 4]]),
        (by_group, standardise, rotate, is_crossover) in any::<(bool, bool, bool, bool)>(),
    ) {
        let data = study(seed, 6000, &shape);
        // Each subject has 30 samples in each group, or in one.
        let subject = |n: usize| if is_crossover { n / 90 } else { n / 90 * 3 + n % 3 };
        let source = data.source().with_subjects((0..6000).map(subject))?;
        let is_grouped = by_group || method.is_common();
        let settings = settings(method, &vec![2; shape.len()])
            .centring(if is_grouped { Centring::Group } else { Centring::Global })
            .standardise_mode((standardise && shape.len() == 1).then_some(1))
            .rotate(rotate.then_some(Rotation::Varimax));
        let [few, many] = compare(settings, &source, 0.0004);
        prop_assert!(few < 10 && many > RESAMPLES, "{few}, {many}");
    }
}

#[test]
fn many_samples_without_subjects_are_summed_in_blocks() {
    let data = study(1, 45_000, &[24]);
    let [few, many] = compare(settings(Method::Mcca, &[2]), &data.source(), 0.003);
    assert!(few < 10 && many > RESAMPLES, "{few}, {many}");
}

#[test]
fn a_rare_column_sends_a_half_to_its_samples_only_if_it_is_standardised() {
    let mut data = study(2, 6000, &[24]);
    data.samples.slice_mut(s![30.., 3]).fill(1e6);
    let source = data.source().with_subjects((0..6000).map(|n| n / 90 * 3 + n % 3)).unwrap();
    for method in [Method::Mcca, Method::Cca] {
        let [few, _] = compare(settings(method, &[2]), &source, 0.0004);
        let [more, _] = compare(settings(method, &[2]).standardise_mode(1), &source, 0.0004);
        assert!(few < 10 && more > 10, "{few}, {more}");
    }
}
