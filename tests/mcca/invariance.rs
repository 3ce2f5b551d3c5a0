//! What must not move a result: batches, the order of the rows, an offset, and rounding.

use mcca::ndarray::{Array1, Array2, Array3, Axis, aview1, s};
use mcca::{Control, Groups, MemoryLimit, Method, Model, Source, Statistics, Warning, Weights};
use proptest::prelude::*;
use test_support::*;

fn method() -> impl Strategy<Value = Method> {
    prop::sample::select(&METHODS[..])
}

/// The number of basis vectors that `model` warns are padding, beyond the rank of the data.
fn padding(model: &Model) -> usize {
    let count =
        |warning: &Warning| if let Warning::Padding { count, .. } = warning { *count } else { 0 };
    model.warnings().iter().map(count).sum()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, ..config() })]

    #[test]
    fn covariances_of_many_batches_in_any_order_are_the_plain_ones(seed: u64) {
        let groups = long_groups(seed, &[5]);
        let statistics =
            Labelled::of(&groups).shuffled(seed).source().statistics(&Control::default())?;
        for ((_, rows), ours) in
            groups.iter().zip(statistics.moments().covariances()?[0].outer_iter())
        {
            let centred = (&rows - rows.mean_axis(Axis(0)).unwrap())
                .into_dimensionality::<mcca::ndarray::Ix2>()?;
            let expected = centred.t().dot(&centred) / centred.nrows() as f64;
            prop_assert!(distance(&ours, &expected) < 1e-13);
        }
    }

    /// The samples are whole numbers, so adding the offset loses no digit. The first variable
    /// drifts from the first sample to the last.
    #[test]
    fn neither_an_offset_nor_the_order_moves_a_fit(
        seed: u64,
        method in method(),
        standardise: bool
    ) {
        let mut near = Labelled::of(&long_groups(seed, &[4]));
        let drift = Array1::linspace(0.0, 3.0, near.labels.len());
        near.samples.index_axis_mut(Axis(1), 0).scaled_add(1.0, &drift);
        near.samples.mapv_inplace(|x| (30.0 * x).round());
        let far = near.with(&near.samples + &aview1(&[1e14, 0.0, -1e13, 0.0]));
        let settings =
            settings(method, &[2]).standardise(standardise).tolerance(0.0).max_iterations(5);
        let expected = settings.fit(&near.source())?;
        for moved in [far.shuffled(seed), far] {
            let model = settings.fit(&moved.source())?;
            // A mean of 1e14 is rounded by up to 0.008. The shares may change only by the square
            // of that error, relative to a variance of 300.
            let shares =
                |model: &Model| Array1::from(model.component_variance().unwrap()[0].clone());
            prop_assert!(distance(&shares(&model), &shares(&expected)) < 1e-6);
            let offsets =
                &model.projection().means().pooled() - &expected.projection().means().pooled();
            prop_assert!((offsets[0] - 1e14).abs() < 0.04);
        }
    }

    #[test]
    fn padding_does_not_move_with_the_order(
        seed: u64,
        method in method(),
        rows in prop_oneof![Just(3), Just(40)],
        modes in 1..3usize
    ) {
        let mixing = random_matrix(seed, 2, 12);
        let shape = if modes == 1 { vec![rows, 12] } else { vec![rows, 1, 12] };
        let group = |g: u64| {
            (
                g.to_string(),
                random_matrix(seed ^ g, rows, 2)
                    .dot(&mixing)
                    .into_shape_with_order(&*shape)
                    .unwrap(),
            )
        };
        let data = Labelled::of(&Groups::new([group(1), group(2)])?);
        let settings =
            settings(method, if modes == 2 && method.keeps_modes() { &[1, 5] } else { &[5] });
        let model = settings.fit(&data.source())?;
        prop_assert_eq!(padding(&model), 3);
        assert_same_bases(&model, &settings.fit(&data.shuffled(seed).source())?, 1e-7);
    }

    #[test]
    fn rounded_covariances_give_the_directions_of_exact_ones(
        seed: u64,
        decimals in 2..7i32,
        single: bool
    ) {
        let mixing = random_matrix(seed, 3, 60) * aview1(&[6.0, 4.0, 2.5]).insert_axis(Axis(1));
        let mut exact = Array3::zeros((4, 60, 60));
        for (g, mut matrix) in (1..).zip(exact.outer_iter_mut()) {
            let rows =
                random_matrix(seed ^ g, 20, 3).dot(&mixing) + random_matrix(!seed ^ g, 20, 60);
            let rows = &rows / &rows.pow2().sum_axis(Axis(0)).sqrt();
            matrix.assign(&rows.t().dot(&rows));
        }
        let unit = 10f64.powi(decimals);
        let rounded =
            exact.mapv(|x| if single { f64::from(x as f32) } else { (x * unit).round() / unit });
        let fit = |stack: &Array3<f64>| {
            let source = Source::from_covariances(
                ["a", "b", "c", "d"].map(String::from).into(),
                stack.view(),
                MemoryLimit::default(),
            )?;
            settings(Method::Cca, &[3]).fit(&source)
        };
        let (exact, rounded) = (fit(&exact)?, fit(&rounded)?);
        assert_same_bases(&exact, &rounded, 2.0 / unit);
        let difference =
            exact.explained_variance().unwrap() - rounded.explained_variance().unwrap();
        prop_assert!(difference.abs() < 2.0 / unit);
    }
}

#[test]
fn a_huge_constant_border_hides_no_variation_even_in_a_file() {
    let mut data = Labelled::of(&random_groups(1, &[6, 6]));
    let last = data.labels.iter().position(|&g| g == 2).unwrap() as isize;
    data.samples.slice_mut(s![last.., 0, ..]).fill(1e20);
    data.samples.slice_mut(s![last.., .., 0]).fill(1e20);
    let bytes = data.source().statistics(&Control::default()).unwrap().to_bytes().unwrap();
    let saved = Statistics::from_bytes(&bytes).unwrap();
    for source in [data.source(), Source::from(&saved)] {
        let model = settings(Method::Mcca, &[2, 2]).weights(Weights::Equal).fit(&source).unwrap();
        assert!((model.mcca().unwrap().groups.as_ref().unwrap().effective() - 3.0).abs() < 1e-12);
    }
}

#[test]
fn standardising_resolves_small_directions_and_pads_those_of_rounding() {
    let mut rows: Array2<f64> = random_matrix(1, 2000, 3);
    let first = rows.column(0).to_owned();
    rows.column_mut(1).zip_mut_with(&first, |x, first| *x = first + 1e-8 * *x);
    let fit = |rows: &Array2<f64>| {
        settings(Method::Pca, &[3])
            .standardise(true)
            .fit(&Source::unlabelled(rows.view()).unwrap())
            .unwrap()
    };
    let model = fit(&rows);
    // The last direction has half of the variance of the two columns' difference, and there are three
    // columns. Chance correlations with the other directions take about a thousandth of that.
    let standardised = (&rows - rows.mean_axis(Axis(0)).unwrap()) / rows.std_axis(Axis(0), 0.0);
    let expected = (&standardised.column(1) - &standardised.column(0)).var(0.0) / 6.0;
    assert!((model.component_variance().unwrap()[0][2] / expected - 1.0).abs() < 3e-3);
    assert_eq!(padding(&model), 0);
    rows.column_mut(1).assign(&(first * 0.3 + 1e6));
    assert_eq!(padding(&fit(&rows)), 1);
}
