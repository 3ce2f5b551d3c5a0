//! Every combination of settings gives one model from every kind of source, keeps its results in a
//! file, and reports the measures that a direct calculation from its bases gives.

use super::workers::InProcessWorkers;
use mcca::ndarray::linalg::kron;
use mcca::ndarray::{Array1, Array2, ArrayD, Axis, aview1, s};
use mcca::{
    Centre, Centring, Control, Method, Missing, Model, Options, Rotation, Settings, Source, Weights,
};
use proptest::prelude::*;
use proptest::sample::select;
use test_support::*;

#[derive(Debug, Clone, Copy)]
enum Ranks {
    Given,
    Share,
    Auto,
}

#[derive(Debug, Clone)]
struct Case {
    seed: u64,
    method: Method,
    shape: Vec<usize>,
    count: usize,
    group_centring: bool,
    equal_weights: bool,
    standardised_mode: Option<usize>,
    gaps: bool,
    /// Whether one place of the last mode is constant.
    constant_place: bool,
    /// Whether no sample has the first value.
    always_missing: bool,
    ranks: Ranks,
    rotation: Rotation,
}

prop_compose! {
    fn any_case()(
        seed in any::<u64>(),
        method in select(&METHODS[..]),
        shape in select(vec![vec![7], vec![6, 5], vec![5, 4, 3]]),
        (group_centring, equal_weights, gaps) in any::<(bool, bool, bool)>(),
        (constant_place, always_missing) in any::<(bool, bool)>(),
        scaled in prop::option::of(0..3usize),
        ranks in select(vec![Ranks::Given, Ranks::Share, Ranks::Auto]),
        rotation in select(vec![Rotation::None, Rotation::Varimax, Rotation::Diagonal]),
    ) -> Case {
        let is_refused = rotation == Rotation::Diagonal && method != Method::Mcca;
        Case {
            seed,
            method,
            standardised_mode: scaled.map(|k| 1 + k % shape.len()),
            shape,
            count: 75,
            group_centring: group_centring || method.is_common(),
            equal_weights: equal_weights && method == Method::Mcca,
            gaps,
            constant_place,
            always_missing,
            ranks,
            rotation: if is_refused { Rotation::None } else { rotation },
        }
    }
}

impl Case {
    /// Interleaved groups whose samples have two strong directions in each mode, under noise.
    fn data(&self) -> Labelled {
        let count = self.count;
        let width: usize = self.shape.iter().product();
        let mut signal = Array2::ones((1, 1));
        for (k, &size) in (1..).zip(&self.shape) {
            let strengths = aview1(&[3.0, 1.5]).insert_axis(Axis(1));
            signal = kron(&signal, &(random_matrix(self.seed ^ k, 2, size) * strengths));
        }
        let labels: Vec<_> = (0..count).map(|n| n % 3).collect();
        let mut rows = random_matrix(!self.seed, count, signal.nrows()).dot(&signal);
        for (mut row, &g) in rows.outer_iter_mut().zip(&labels) {
            row *= 1.0 + 0.3 * g as f64;
            row += 0.2 * g as f64;
        }
        rows += &(random_matrix(self.seed ^ 77, count, width) * 0.1);
        if self.constant_place {
            let stride = self.shape[self.shape.len() - 1] as isize;
            rows.slice_mut(s![.., 1..;stride]).fill(0.7);
        }
        if self.always_missing {
            rows.column_mut(0).fill(f64::NAN);
        }
        if self.gaps {
            let draws = random_matrix(self.seed ^ 99, count, width);
            rows.zip_mut_with(&draws, |x, &draw| *x = if draw > 0.8 { f64::NAN } else { *x });
        }
        let samples = rows.into_shape_with_order([&[count], &*self.shape].concat()).unwrap();
        Labelled { samples, names: ["a", "b", "c"].map(String::from).into(), labels }
    }

    fn settings(&self) -> Settings {
        let settings = match self.ranks {
            Ranks::Given => settings(self.method, &vec![2; self.shape.len()]),
            Ranks::Share => Settings::new(self.method).variance(0.8),
            Ranks::Auto => Settings::new(self.method).auto_ranks(),
        };
        settings
            .centring(if self.group_centring { Centring::Group } else { Centring::Global })
            .weights(self.equal_weights.then_some(Weights::Equal))
            .standardise_mode(self.standardised_mode)
            .missing(if self.gaps { Missing::Fill } else { Missing::Refuse })
            .rotate(self.rotation)
    }

    /// Whether statistics give the whole fit. For MPCA of several modes they give only its start.
    fn statistics_suffice(&self) -> bool {
        let serve_method = self.method == Method::Mcca || self.shape.len() == 1;
        serve_method && !self.settings().needs_samples(&self.shape)
    }
}

#[track_caller]
fn assert_close(found: f64, expected: f64, what: &str) {
    assert!(
        (found - expected).abs() <= 1e-7 * expected.abs() + 1e-12,
        "{what}: {found}, {expected}"
    );
}

#[track_caller]
fn assert_same_unscored_model(found: &Model, expected: &Model) {
    assert_eq!(found.projection().ranks(), expected.projection().ranks());
    assert_eq!(found.projection().always_missing(), expected.projection().always_missing());
    assert_same_bases(found, expected, 1e-6);
    let means = [found, expected].map(|model| model.projection().means().values());
    assert_eq!(found.projection().means().names(), expected.projection().means().names());
    assert!(distance(&means[0], &means[1]) < 1e-8);
    assert_close(found.total_variance().unwrap(), expected.total_variance().unwrap(), "variance");
}

#[track_caller]
fn assert_same_model(found: &Model, expected: &Model) {
    assert_same_unscored_model(found, expected);
    assert_close(found.rer().unwrap(), expected.rer().unwrap(), "RER");
}

/// The mode-k unfolding of samples whose modes have these `sizes`: one row for each place of mode k.
fn unfolded(rows: &Array2<f64>, sizes: &[usize], k: usize) -> Array2<f64> {
    let mut stack = rows.to_shape([&[rows.nrows()], sizes].concat()).unwrap();
    stack.swap_axes(0, k + 1);
    stack.to_shape((sizes[k], rows.len() / sizes[k])).unwrap().into_owned()
}

fn as_rows(samples: &ArrayD<f64>) -> Array2<f64> {
    let count = samples.len_of(Axis(0));
    samples.to_shape((count, samples.len() / count)).unwrap().into_owned()
}

/// Calculates each measure from the samples, with the Kronecker product of the bases.
fn assert_measures_are_direct(model: &Model, case: &Case, data: &Labelled) {
    let projection = model.projection();
    let observed = as_rows(&data.samples);
    let is_observed = observed.mapv(|x| f64::from(!x.is_nan()));
    let mut centred = observed.mapv(|x| if x.is_nan() { 0.0 } else { x });
    if case.gaps {
        centred = as_rows(&model.fill(&data.source(), Centre::Model).unwrap().collect().unwrap());
        let of_data = is_observed.slice(s![.., usize::from(case.always_missing)..]);
        assert_close(model.missing_share().unwrap(), 1.0 - of_data.mean().unwrap(), "gaps");
    }
    let norm = (centred.pow2() * &is_observed).sum();
    for (mut row, &g) in centred.outer_iter_mut().zip(&data.labels) {
        row -= &projection.means().of(&data.names[g]).flatten();
    }
    let scales = projection.scales().cloned().unwrap_or_else(|| Array1::ones(centred.ncols()));
    centred /= &scales;

    let basis = projection.bases().iter().cloned().reduce(|a, b| kron(&a, &b)).unwrap();
    let cores = centred.dot(&basis);
    let transformed = model.transform(&data.source(), Centre::Model).unwrap().collect().unwrap();
    assert!(distance(&as_rows(&transformed), &cores) < 1e-8);
    let missed = (&centred - cores.dot(&basis.t())) * &is_observed;
    assert_close(model.rer().unwrap(), (&missed * &scales).pow2().sum() / norm, "RER");
    let explained = 1.0 - missed.pow2().sum() / (centred.pow2() * &is_observed).sum();
    assert_close(model.explained_variance().unwrap(), explained, "explained variance");
    let means = if case.group_centring { data.names.len() } else { 1 };
    let total = centred.pow2().sum();
    assert_close(
        model.total_variance().unwrap(),
        total / (centred.nrows() - means) as f64,
        "total",
    );

    let sizes = case.method.sizes(&case.shape);
    for (k, basis) in projection.bases().iter().enumerate() {
        let shares = basis.t().dot(&unfolded(&centred, &sizes, k)).pow2().sum_axis(Axis(1)) / total;
        assert!(distance(&aview1(&model.component_variance().unwrap()[k]), &shares) < 1e-7);
    }
    let Some(mcca) = model.mcca() else { return };
    let mut kept = Array1::<f64>::ones(data.names.len());
    let mut at_full_rank = kept.clone();
    for g in 0..data.names.len() {
        for (k, basis) in projection.bases().iter().enumerate() {
            let fibres = unfolded(&centred.select(Axis(0), &data.rows_of(g)), &sizes, k);
            let covariance = fibres.dot(&fibres.t()) / fibres.ncols() as f64;
            let latent = basis.t().dot(&covariance).dot(basis);
            assert!(distance(&mcca.latent[k].index_axis(Axis(0), g), &latent) < 1e-7);
            kept[g] *= latent.pow2().sum();
            at_full_rank[g] *= covariance.pow2().sum();
        }
    }
    assert_close(mcca.covariance_error, 1.0 - kept.sum() / at_full_rank.sum(), "covariance error");
    let errors = 1.0 - kept / at_full_rank;
    assert!(distance(&aview1(&mcca.groups.as_ref().unwrap().errors), &errors) < 1e-7);
}

fn assert_survives_saving(model: &Model, source: &Source) {
    for bytes in [model.to_bytes().unwrap(), model.to_compact_bytes().unwrap()] {
        let loaded = Model::from_bytes(&bytes).unwrap();
        assert_eq!(loaded.to_bytes().unwrap(), model.to_bytes().unwrap());
        let json = |model: &Model| serde_json::to_string(&model.summary()).unwrap();
        assert_eq!(json(&loaded), json(model));
        let cores = |model: &Model| model.transform(source, Centre::Model)?.collect();
        assert_eq!(cores(&loaded).unwrap(), cores(model).unwrap());
    }
}

/// Gives each value its own offset, and each place of mode `k` its own unit. Neither may change the
/// filled values, nor the bases if that mode is standardised.
fn assert_units_change_nothing(model: &Model, case: &Case, data: &Labelled, k: usize) {
    let units = ArrayD::from_shape_fn(&*case.shape, |at| 10f64.powi(at[k] as i32 % 3 * 3 - 3));
    let offsets = ArrayD::from_shape_fn(&*case.shape, |at| 50.0 * at[0] as f64);
    let moved = data.with((&data.samples + &offsets) * &units);
    let other = case.settings().ranks(model.projection().ranks()).fit(&moved.source()).unwrap();
    if case.standardised_mode == Some(k + 1) {
        assert_same_bases(&other, model, 1e-6);
    }
    if case.gaps {
        let filled = |model: &Model, data: &Labelled| {
            model.fill(&data.source(), Centre::Model).unwrap().collect().unwrap()
        };
        let moved_back = as_rows(&(filled(&other, &moved) / &units - &offsets));
        let expected = as_rows(&filled(model, data));
        assert!(distance(&moved_back.slice(s![.., 1..]), &expected.slice(s![.., 1..])) < 1e-6);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 12, ..config() })]

    /// These sizes are just beyond those at which products take the place of a decomposition.
    #[test]
    fn the_paths_for_large_modes_keep_the_same_rules(case in any_case(), is_pca: bool) {
        let case = Case {
            method: if is_pca { Method::Pca } else { case.method },
            shape: vec![660],
            count: 630,
            standardised_mode: case.standardised_mode.map(|_| 1),
            equal_weights: case.equal_weights && !is_pca,
            ranks: Ranks::Given,
            rotation: Rotation::None,
            ..case
        };
        let data = case.data();
        let model = case.settings().fit(&data.source())?;
        assert_eq!(model.projection().always_missing().len(), usize::from(case.always_missing));
        assert_measures_are_direct(&model, &case, &data);
        assert_survives_saving(&model, &data.source());
        assert_same_model(&case.settings().fit(&InProcessWorkers::new(&data, 315).source())?, &model);
    }
}

#[test]
fn pca_by_passes_needs_only_its_own_memory() {
    let signal = random_matrix(1, 700, 3).dot(&random_matrix(2, 3, 2000));
    let data = in_groups(signal + random_matrix(3, 700, 2000) * 0.1, [0; 700]);
    let limited = Control::default().memory_limit(mcca::MemoryLimit::gigabytes(0.03));
    let settings = Settings::new(Method::Pca).control(limited);
    assert!(
        settings.clone().ranks([3]).fit(&data.source()).unwrap().explained_variance().unwrap()
            > 0.9
    );
    assert!(settings.ranks([100]).fit(&data.source()).is_err());
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 128, ..config() })]

    #[test]
    fn every_source_gives_one_model_whose_measures_are_the_direct_ones(case in any_case()) {
        let data = case.data();
        let settings = case.settings();
        let model = settings.fit(&data.source())?;
        assert_measures_are_direct(&model, &case, &data);
        assert_survives_saving(&model, &data.source());
        let mode_with_units = case.standardised_mode.unwrap_or(case.shape.len());
        assert_units_change_nothing(&model, &case, &data, mode_with_units - 1);

        let folder = tempfile::tempdir()?;
        let path = folder.path().join("samples.npz");
        data.save(&path);
        assert_same_model(&settings.fit(&Source::open([&path], &Options::default())?)?, &model);
        // Parts of two samples lack one of the three groups.
        for part_size in [2, 31] {
            let workers = InProcessWorkers::new(&data, part_size);
            assert_same_model(&settings.fit(&workers.source())?, &model);
        }
        if case.statistics_suffice() {
            let bytes = data.source().statistics(&Control::default())?.to_bytes()?;
            let statistics = mcca::Statistics::from_bytes(&bytes)?;
            assert_same_unscored_model(&settings.fit(&Source::from(&statistics))?, &model);
            assert_same_model(&settings.fit_with_statistics(&data.source())?.0, &model);
        }
    }
}
