//! Which groups differ and where: the measures, the summary, the tables and the figure.

use mcca::ndarray::{Array2, ArrayD, Axis as Along, s};
use mcca::{Axis, Cell, Control, Drawing, Measure, Method, Model, Part, Settings, Source, Weights};
use test_support::*;

fn compare(source: &Source) -> Model {
    let ranks = Vec::from_iter(source.shape().iter().map(|&size| size.min(4)));
    let settings = Settings::new(Method::Mcca).ranks(ranks).weights(Weights::Samples);
    settings.permutations(199).fit(source).unwrap()
}

fn values(model: &Model, measure: Measure) -> Vec<f64> {
    model.measure(measure).unwrap()[0].iter().copied().collect()
}

fn answer(model: &Model) -> String {
    model.summary_in_words().split("\n\n").next().unwrap().into()
}

fn rows_of(model: &Model, table: &str) -> Vec<Vec<Cell>> {
    model.tables().into_iter().find(|own| own.name == table).unwrap().rows.collect()
}

/// Groups of these `sizes` of white noise of this `shape`.
fn noise(sizes: &[usize], shape: &[usize]) -> Labelled {
    let data = alike(1, sizes, &vec![1.0; shape.iter().product()]);
    let shape = [&[data.labels.len()], shape].concat();
    data.with(data.samples.clone().into_shape_with_order(shape).unwrap())
}

#[test]
fn one_channel_of_one_group_is_found_with_its_true_ratio_and_survives_the_file() {
    let mut data = noise(&[80, 80, 80], &[4, 20]);
    data.names = ["controls", "patients", "relatives"].map(String::from).into();
    data.samples.slice_mut(s![80..160, 1, ..]).mapv_inplace(|x| 2.0 * x);
    let axes = [Axis::named("channel").with_places(["Cz", "Fz", "Pz", "Oz"]), Axis::named("time")];
    let model = compare(&data.source().with_axes(axes).unwrap());

    assert_eq!(values(&model, Measure::TestedDirections), [4.0, 20.0]);
    let are_found = |measure| Vec::from_iter(values(&model, measure).iter().map(|&p| p <= 0.05));
    assert_eq!(are_found(Measure::PModeShapes), [true, false]);
    assert_eq!(are_found(Measure::PairPProportional), [true, false, true]);
    let variance =
        |g| data.samples.select(Along(0), &data.rows_of(g)).var_axis(Along(0), 1.0).sum();
    let of_rest = variance(0).midpoint(variance(2));
    assert!((values(&model, Measure::SizeRatio)[1] - variance(1) / of_rest).abs() < 1e-12);

    let pairs = rows_of(&model, "pairs");
    let (Cell::Number(least), Cell::Number(most)) = (&pairs[0][8], &pairs[2][7]) else { panic!() };
    assert!((least - 0.25).abs() < 0.04 && (most - 4.0).abs() < 0.6, "{least} {most}");
    assert_eq!((&pairs[1][5], &pairs[2][6]), (&Cell::Empty, &Cell::Text("channel".into())));
    assert_eq!(rows_of(&model, "contrasts").len(), 2 * 2 * 4);
    let words = answer(&model);
    for part in [
        "along 4 directions of channel and 20 of time, by 199 permutations of 240 samples",
        "in channel (p = 0.005), with no evidence in time",
        r#""patients" differs from"#,
        r#"Beside "controls", "patients" has"#,
        "along a direction of channel that is mostly Fz.",
    ] {
        assert!(words.contains(part), "{part}: {words}");
    }

    let loaded = Model::from_bytes(&model.to_bytes().unwrap()).unwrap();
    assert_eq!(loaded.summary_in_words(), model.summary_in_words());
    assert_eq!(rows_of(&loaded, "contrasts"), rows_of(&model, "contrasts"));
    assert_eq!(loaded.plot().unwrap(), model.plot().unwrap());
}

#[test]
fn a_difference_in_how_the_modes_interplay_is_called_so() {
    let mut data = noise(&[200, 200], &[2, 2]);
    for (at, x) in data.samples.indexed_iter_mut() {
        *x *= if (at[0] / 200 + at[1] + at[2]) % 2 == 0 { 3.0 } else { 1.0 };
    }
    let model = compare(&data.source());
    assert_eq!(values(&model, Measure::PPatterns), [0.005]);
    assert!(answer(&model).contains("in how the modes interplay"), "{}", answer(&model));
    assert_eq!(rows_of(&model, "pairs")[0][5], Cell::Whole(0));
}

#[test]
fn of_many_groups_the_odd_one_is_named_and_small_ones_have_no_values() {
    let mut sizes = vec![30; 33];
    sizes[2] = 3;
    let mut data = noise(&sizes, &[5]);
    data.names = (1990..2023).map(|year| year.to_string()).collect();
    data.rows_of(18)
        .into_iter()
        .for_each(|n| data.samples.slice_mut(s![n, ..]).mapv_inplace(|x| 3.0 * x));
    let model = compare(&data.source());
    assert!(answer(&model).contains(r#""2008" ("#), "{}", answer(&model));
    assert!(
        values(&model, Measure::PApart)[2].is_nan() && model.measure(Measure::PairPEqual).is_none()
    );
}

#[test]
fn a_saved_model_repeats_the_warnings_of_its_fit() {
    let mut data = alike(2, &[200, 200], &[4.0, 3.0, 2.0, 1.0]);
    data.samples.slice_mut(s![140..160, 0]).mapv_inplace(|x| 30.0 * x);
    let names = Vec::from_iter((0..20).map(|n| format!("p{n}")));
    let source =
        data.source().with_named_subjects(&names, &Vec::from_iter((0..400).map(|n| n / 20)));
    let model = compare(&source.unwrap());
    let loaded = Model::from_bytes(&model.to_bytes().unwrap()).unwrap();
    assert_eq!(
        loaded.warning_texts(),
        Vec::from_iter(model.warnings().iter().map(|one| one.problem()))
    );
    assert!(loaded.summary_in_words().contains(r#"The subject "p7" holds"#));
}

#[test]
fn the_groups_are_drawn_along_the_direction_in_which_they_differ() {
    let mut rows: Array2<f64> = normal_rows(3, 400, &[40.0, 30.0, 20.0, 10.0, 5.0, 1.0]);
    rows.slice_mut(s![..200, 5]).mapv_inplace(|x| 3.0 * x);
    let data = in_groups(rows, (0..400).map(|n| n / 200));
    let model = Settings::new(Method::Mcca).weights(Weights::Samples).fit(&data.source()).unwrap();
    let svg = model.figure(Some(Part::Groups), None, &Control::default()).unwrap().svg;
    assert!(svg.contains("direction 6") && !svg.contains("share of objective"));
    assert!(!model.plot().unwrap().contains("RER"));
}

#[test]
fn every_part_fits_on_a_page() {
    for (groups, shape) in [(20, &[64, 40][..]), (70, &[6]), (3, &[3; 7])] {
        let mut data = noise(&vec![12; groups], shape);
        let factors = ArrayD::from_shape_fn(data.samples.shape(), |at| {
            1.0 + 4.0 * f64::from(at[0] / 12 % shape[0] == at[1])
        });
        data.samples *= &factors;
        let axis = |(k, &size): (usize, &usize)| match k {
            1 => Axis::named("time"),
            _ => Axis::named(format!("kind {k}"))
                .with_places((0..size).map(|at| format!("sensor {at}"))),
        };
        let source =
            data.source().with_axes(Vec::from_iter(shape.iter().enumerate().map(axis))).unwrap();
        let ranks = Vec::from_iter(shape.iter().map(|&size| size.min(4)));
        let model = Settings::new(Method::Mcca)
            .ranks(ranks)
            .permutations(39)
            .folds(2)
            .fit(&source)
            .unwrap();
        for part in [
            Part::Differences,
            Part::Scores,
            Part::Variance,
            Part::Components,
            Part::Groups,
            Part::Errors,
        ] {
            let svg = model
                .draw(
                    &Drawing::default().part(part).width(180.0),
                    Some(&source),
                    &Control::default(),
                )
                .unwrap()
                .svg;
            let height: f64 =
                svg.split("height=\"").nth(1).unwrap().split("mm").next().unwrap().parse().unwrap();
            assert!((30.0..=240.0).contains(&height), "{part} of {shape:?} takes {height} mm");
        }
    }
}
