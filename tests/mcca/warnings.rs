//! Each warning is given where it belongs, and sound work gets none.

use mcca::ndarray::{Array3, ArrayD, Axis, s};
use mcca::{
    Centre, Control, Field, Mapping, MemoryLimit, Method, Missing, Model, Options, Settings,
    Source, StagedFile, Warning,
};
use test_support::*;

/// Asserts that exactly one warning is given, and that it matches a pattern.
macro_rules! assert_warns {
    ($warnings:expr, $pattern:pat $(if $guard:expr)?) => {
        match &$warnings[..] {
            [$pattern] $(if $guard)? => {}
            others => panic!("{others:?}"),
        }
    };
}

/// Three groups of 20 samples of this shape, which vary alike.
fn noise(shape: &[usize]) -> Labelled {
    let values = random_matrix(1, 60, shape.iter().product());
    Labelled {
        samples: values.into_shape_with_order([&[60], shape].concat()).unwrap(),
        names: ["a", "b", "c"].map(String::from).into(),
        labels: (0..60).map(|n| n % 3).collect(),
    }
}

fn of_fit(settings: Settings, source: &Source) -> Vec<Warning> {
    settings.fit(source).unwrap().warnings().into()
}

fn of_mapping(mapping: mcca::Result<Mapping>) -> Vec<Warning> {
    let mut mapping = mapping.unwrap();
    mapping.collect().unwrap();
    mapping.warnings().into()
}

fn mcca(ranks: &[usize]) -> Settings {
    settings(Method::Mcca, ranks)
}

#[test]
fn sound_work_gets_no_warning() {
    let data = noise(&[5, 4]);
    for method in METHODS {
        let model = settings(method, &[2, 2]).fit(&data.source()).unwrap();
        assert_eq!(model.warnings(), []);
        assert_eq!(of_mapping(model.transform(&data.source(), Centre::Model)), []);
    }
}

#[test]
fn groups_that_cannot_be_what_was_meant() {
    let mut data = noise(&[5]);
    let unlabelled = Source::unlabelled(data.samples.view()).unwrap();
    assert_warns!(of_fit(mcca(&[2]), &unlabelled), Warning::OneGroup);

    let mut loud = data.clone();
    loud.samples.slice_mut(s![..;3, ..]).mapv_inplace(|x| 10.0 * x);
    assert_warns!(of_fit(mcca(&[2]), &loud.source()), Warning::DominantGroup { name, .. } if name == "a");

    for n in 0..6 {
        data.labels[n] = data.names.len();
        data.names.push(format!("lone {n}"));
    }
    assert_warns!(
        of_fit(mcca(&[2]), &data.source()),
        Warning::LoneSamples { count: 6, groups: 9, .. }
    );
}

#[test]
fn values_that_cannot_be_what_was_meant() {
    let mut table = noise(&[5]);
    table.samples.index_axis_mut(Axis(1), 3).mapv_inplace(|x| 100.0 * x);
    let warnings = of_fit(settings(Method::Pca, &[2]), &table.source());
    assert_warns!(warnings, Warning::DominantColumns { columns, .. } if columns == &[3]);

    let mut trials = noise(&[5, 4]);
    trials.samples.index_axis_mut(Axis(2), 1).mapv_inplace(|x| 100.0 * x);
    let warnings = of_fit(settings(Method::Mpca, &[2, 2]), &trials.source());
    assert_warns!(warnings, Warning::DominantPlaces { mode: 2, places, .. } if places == &[1]);

    let rows = random_matrix(1, 20, 5);
    let covariance = rows.t().dot(&rows);
    let warnings =
        of_fit(settings(Method::Pca, &[2]), &Source::unlabelled(covariance.view()).unwrap());
    assert_warns!(warnings, Warning::LikeCovariances);
}

#[test]
fn fits_that_did_not_reach_their_aim() {
    let data = noise(&[5, 4]);
    let warnings = of_fit(settings(Method::Mpca, &[2, 2]).max_iterations(1), &data.source());
    assert_warns!(warnings, Warning::NotConverged { iterations: 1, can_accelerate: false, .. });

    let statistics = data.source().statistics(&Control::default()).unwrap();
    let warnings = of_fit(settings(Method::Mpca, &[2, 2]), &Source::from(&statistics));
    assert_warns!(warnings, Warning::StartOnly);

    let few = noise(&[9]).rows(&[0, 1, 2, 3]);
    let warnings = of_fit(settings(Method::Pca, &[5]), &few.source());
    assert_warns!(warnings, Warning::Padding { mode: None, count: 2, rank: 5, .. });
}

#[test]
fn a_start_at_a_poor_local_maximum_is_replaced() {
    // The first group has one axis alone, so QP starts there. The others share a better one.
    let variances = [[1.0, 0.0, 0.0], [0.1, 1.0, 0.5], [0.1, 1.0, 0.5]];
    let covariances =
        Array3::from_shape_fn((3, 3, 3), |(g, i, j)| f64::from(i == j) * variances[g][i]);
    let names = ["a", "b", "c"].map(String::from).into();
    let source =
        Source::from_covariances(names, covariances.view(), MemoryLimit::default()).unwrap();
    let model = mcca(&[1]).fit(&source).unwrap();
    assert_warns!(model.warnings(), Warning::Restarted);

    let samples = noise(&[3]);
    assert_warns!(of_mapping(model.transform(&samples.source(), Centre::Model)), Warning::NoMeans);
}

#[test]
fn gaps_that_leave_too_little() {
    let fill = || settings(Method::Mpca, &[2, 2]).missing(Missing::Fill);
    let with_gaps = |is_missing: &dyn Fn(usize, usize) -> bool| {
        let mut data = noise(&[5, 4]);
        for (at, value) in data.samples.iter_mut().enumerate() {
            if is_missing(at / 20, at % 20) {
                *value = f64::NAN;
            }
        }
        data
    };
    let blank = with_gaps(&|n, _| n == 7);
    assert_warns!(of_fit(fill(), &blank.source()), Warning::BlankSamples(1));
    let sparse = with_gaps(&|n, at| (n + at) % 5 < 3);
    assert_warns!(of_fit(fill(), &sparse.source()), Warning::MostlyMissing(share) if *share == 0.6);
    let sparse_group = with_gaps(&|n, at| n % 3 == 1 && (n + at) % 5 < 3);
    let warnings = of_fit(fill(), &sparse_group.source());
    assert_warns!(warnings, Warning::GroupsMostlyMissing(names) if names == &["b"]);

    let never_seen = with_gaps(&|_, at| at == 3);
    let model = fill().fit(&never_seen.source()).unwrap();
    assert_warns!(
        of_mapping(model.fill(&never_seen.source(), Centre::Model)),
        Warning::NeverObserved(1)
    );
}

#[test]
fn new_samples_that_get_another_mean_than_the_fitted_ones() {
    let data = noise(&[5, 4]);
    let model = mcca(&[2, 2]).missing(Missing::Fill).fit(&data.source()).unwrap();
    let unlabelled = Source::unlabelled(data.samples.view()).unwrap();
    assert_warns!(of_mapping(model.transform(&unlabelled, Centre::Model)), Warning::Unlabelled);

    let mut renamed = data.clone();
    renamed.names[2] = "new".into();
    let warnings = of_mapping(model.transform(&renamed.source(), Centre::Model));
    assert_warns!(warnings, Warning::UnknownGroups(names) if names == &["new"]);
    let warnings = of_mapping(model.fill(&renamed.source(), Centre::Model));
    assert_warns!(warnings, Warning::FilledAsPooled(names) if names == &["new"]);
    assert_eq!(of_mapping(model.transform(&renamed.source(), Centre::Pooled)), []);
}

#[test]
fn new_samples_with_other_names_or_on_another_scale() {
    let data = noise(&[11, 10]);
    let pixels = data.with(data.samples.mapv(f64::abs));
    let named = |names: [&str; 2]| pixels.source().with_axes(names.map(mcca::Axis::named)).unwrap();
    let model = mcca(&[2, 2]).fit(&named(["height", "width"])).unwrap();
    let warnings = of_mapping(model.transform(&named(["y", "x"]), Centre::Model));
    assert_warns!(warnings, Warning::ByPosition { things, .. } if things == "modes");

    let bytes = pixels.with(&pixels.samples * 255.0);
    let warnings = of_mapping(model.transform(&bytes.source(), Centre::Model));
    assert_warns!(warnings, Warning::Scale(ratio) if (ratio - 255.0).abs() < 1e-9);
}

#[test]
fn cores_that_are_restored_otherwise_than_they_were_made() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("cores.npz");
    let data = noise(&[5, 4]);
    let fit = |samples: ArrayD<f64>| -> Model {
        mcca(&[2, 2]).fit(&data.with(samples).source()).unwrap()
    };
    let model = fit(data.samples.clone());
    let file = StagedFile::new(&path).unwrap();
    model.transform(&data.source(), Centre::Model).unwrap().write_archive(&file).unwrap();
    file.commit().unwrap();

    let cores = Source::open([&path], &Options::default()).unwrap();
    assert_eq!(of_mapping(model.reconstruct(&cores, None)), []);
    assert_warns!(
        of_mapping(model.reconstruct(&cores, Some(Centre::Pooled))),
        Warning::OtherCentring
    );
    assert_warns!(
        of_mapping(fit(&data.samples + 1.0).reconstruct(&cores, None)),
        Warning::OtherModel
    );
    let mut pictures = model.reconstruct(&cores, None).unwrap();
    pictures.write_pictures(folder.path(), 0.01).unwrap();
    assert_warns!(pictures.warnings(), Warning::Clipped(_));
}

#[test]
fn what_the_readers_assume_or_cannot_use() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("statistics.npz");
    noise(&[5]).source().statistics(&Control::default()).unwrap().save(&path).unwrap();
    let mut options = Options::default();
    options.group_column = Some("site".into());
    let statistics = Source::open([&path], &options).unwrap();
    assert_warns!(statistics.warnings(), Warning::UnusedOption(Field::GroupColumn));

    let path = folder.path().join("table.csv");
    std::fs::write(&path, "site,id,x\na,1,0.5\na,2,0.1\nNA,3,0.7\nNA,4,0.2\n").unwrap();
    options.drop_columns = vec!["id".into()];
    assert_warns!(Source::open([&path], &options).unwrap().warnings(), Warning::Input(_));
}
