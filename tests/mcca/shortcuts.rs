//! Checks two shortcuts against the direct computations: summing bytes exactly as integers, and
//! deriving the RER from the statistics without a pass.

use mcca::ndarray::{Array2, Array3, aview1};
use mcca::{Centring, Control, Element, MemoryLimit, Method, Rotation, Settings, Source};
use proptest::prelude::*;
use test_support::*;

/// Labels `samples` as two groups that alternate, and a third group of only the first sample.
fn source<T: Element>(samples: &Array3<T>) -> Source<'_> {
    let labels = (0..samples.dim().0).map(|n| if n == 0 { 2 } else { n % 2 }).collect();
    Source::from_array(samples.view(), ["a", "b", "c"].map(String::from).into(), labels).unwrap()
}

/// Fits `source`, and returns the number of passes taken and two ratios: the model's RER and its
/// explained variance, each divided by the value that a separate scoring pass gives.
fn scored(settings: Settings, source: &Source) -> (usize, [f64; 2]) {
    let (model, passes) = fit_counting_passes(&settings, source, MemoryLimit::default());
    let sums = model.projection().score(source.samples().unwrap(), &Control::default()).unwrap();
    let rer = model.rer().unwrap() / sums.rer().unwrap();
    (passes, [rer, model.explained_variance().unwrap() / sums.explained_variance().unwrap()])
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, ..config() })]

    #[test]
    fn bytes_give_the_fit_of_their_floats(
        seed: u64,
        method in prop::sample::select(&METHODS[..]),
        count in prop_oneof![Just(30), Just(9000)],
        by_group: bool,
        signed: bool
    ) {
        let values = random_matrix(seed, count, 35);
        let value = |(n, i, j): (usize, usize, usize)| {
            (values[(n, 5 * i + j)] * (9 * i + 13 * j + 7 * (n % 2)) as f64) as i8
        };
        let small = Array3::from_shape_fn((count, 7, 5), value);
        let unsigned = small.mapv(|x| x.cast_unsigned() ^ 0x80);
        let (bytes, floats) = if signed {
            (source(&small), small.mapv(f64::from))
        } else {
            (source(&unsigned), unsigned.mapv(f64::from))
        };
        let centring =
            if by_group || method.is_common() { Centring::Group } else { Centring::Global };
        let settings = settings(method, &[3, 2]).centring(centring).folds(3);
        let (exact, plain) = (settings.fit(&bytes)?, settings.fit(&source(&floats))?);
        assert_same_bases(&exact, &plain, 1e-9);
        let means = [&exact, &plain].map(|model| model.projection().means().values());
        prop_assert!(distance(&means[0], &means[1]) < 1e-12);
        prop_assert!((exact.rer().unwrap() / plain.rer().unwrap() - 1.0).abs() < 1e-12);
        let held_out = [&exact, &plain].map(|model| model.held_out().unwrap().explained_variance);
        prop_assert!((held_out[0] - held_out[1]).abs() < 1e-10);
    }

    #[test]
    fn the_statistics_of_one_mode_give_the_scores_of_a_pass(
        seed: u64,
        method in prop::sample::select(&METHODS[..]),
        rotate: bool
    ) {
        let data = Labelled::of(&random_groups(seed, &[9]));
        let settings = settings(method, &[4]).rotate(rotate.then_some(Rotation::Varimax));
        let (_, ratios) = scored(settings, &data.source());
        prop_assert!(distance(&aview1(&ratios), &aview1(&[1.0, 1.0])) < 1e-11);
    }
}

#[test]
fn a_nearly_exact_fit_is_scored_by_a_pass() {
    let passes = |noise: f64| {
        let rows: Array2<f64> = random_matrix(1, 200, 2).dot(&random_matrix(2, 2, 6))
            + random_matrix(3, 200, 6) * noise;
        let (passes, ratios) =
            scored(settings(Method::Mcca, &[2]), &Source::unlabelled(rows.view()).unwrap());
        assert!((ratios[0] - 1.0).abs() < 1e-10);
        passes
    };
    assert_eq!(passes(1e-7), passes(0.1) + 1);
}

#[test]
fn nearly_constant_bytes_keep_every_digit() {
    let mut samples = Array3::from_elem((100_001, 2, 3), 255u8);
    samples[(2, 1, 1)] = 254;
    let statistics = source(&samples).statistics(&Control::default()).unwrap();
    let mut expected = Array3::zeros((3, 2, 2));
    expected[(0, 1, 1)] = 49_999.0 / 50_000.0 / 150_000.0;
    let found = &statistics.moments().covariances().unwrap()[0];
    assert!(distance(found, &expected) <= 4.0 * f64::EPSILON * expected.sum());
    assert_eq!(Vec::from_iter(statistics.moments().varies()), [true, false, false]);
}
