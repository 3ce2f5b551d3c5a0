//! Ranks, folds and rotations, together with the steps that prepare samples.

use mcca::ndarray::Axis;
use mcca::{Centring, Control, Method, Missing, Model, Rotation, Settings, Source};
use test_support::*;

fn holed() -> Labelled {
    let mut data = Labelled::of(&long_groups(1, &[6, 5])).shuffled(3);
    data.samples.accumulate_axis_inplace(Axis(1), |before, x| *x += before);
    data.samples.iter_mut().step_by(13).for_each(|x| *x = f64::NAN);
    data
}

#[test]
fn every_step_composes_on_any_threads_and_is_saved() {
    let data = holed();
    for method in METHODS {
        let prepared = Settings::new(method).missing(Missing::Fill).standardise_mode(2);
        let settings = prepared.clone().auto_ranks().rotate(Rotation::Varimax);
        let fit = |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| settings.clone().folds(3).fit(&data.source()).unwrap())
        };
        let model = fit(1);
        let loaded = Model::from_bytes(&fit(3).to_bytes().unwrap()).unwrap();
        assert_eq!(model.held_out(), loaded.held_out());
        assert_eq!(loaded.rotation(), Some(Rotation::Varimax));
        assert_same_bases(&model, &settings.fit(&data.source()).unwrap(), 1e-9);
        assert_eq!(
            model.projection().ranks(),
            prepared.rank_table(&data.source()).unwrap().auto.ranks
        );
        let at_chosen_ranks = settings.ranks(model.projection().ranks());
        let expected = held_out_directly(&at_chosen_ranks, &data);
        assert!((model.held_out().unwrap().explained_variance - expected).abs() < 1e-9);
        assert!(loaded.plot().unwrap().contains("3 folds"));
    }
}

/// The explained variance of three blocks of each group, each under a plain fit of the other two.
fn held_out_directly(settings: &Settings, data: &Labelled) -> f64 {
    let mut folds = vec![None; data.labels.len()];
    for rows in (0..data.names.len()).map(|g| data.rows_of(g)).filter(|rows| rows.len() > 1) {
        for (index, &n) in rows.iter().enumerate() {
            folds[n] = Some(index * 3 / rows.len());
        }
    }
    let score = |fold| {
        let (held_out, training): (Vec<_>, Vec<_>) =
            (0..folds.len()).partition(|&n| folds[n] == Some(fold));
        let refit = settings.fit(&data.rows(&training).source()).unwrap();
        refit.score(&data.rows(&held_out).source(), &Control::default()).unwrap()
    };
    (score(0) + score(1) + score(2)).explained_variance().unwrap()
}

#[test]
fn held_out_variance_is_that_of_fits_without_each_block() {
    let data = Labelled::of(&long_groups(2, &[4, 3]));
    for method in METHODS {
        let settings = settings(method, &[2, 2]);
        let expected = held_out_directly(&settings, &data);
        let model = settings.folds(3).fit(&data.source()).unwrap();
        let held_out = model.held_out().unwrap();
        assert!((held_out.explained_variance - expected).abs() < 1e-9);
        assert_eq!(
            held_out.own.is_some(),
            model.projection().means().centring() == Centring::Group
        );
    }
}

#[test]
fn the_faces_have_the_ranks_of_an_independent_version() {
    let faces = mcca::bundled::orl().unwrap();
    let table = Settings::new(Method::Mcca).rank_table(&Source::from(&faces)).unwrap();
    assert_eq!(table.auto.ranks, [66, 82]);
    let cheapest = [0.5, 0.8, 0.9].map(|share| table.cheapest(share).unwrap().ranks.clone());
    assert_eq!(cheapest, [[8, 10], [26, 22], [35, 42]]);
}

#[test]
fn folds_are_blamed_where_only_one_of_them_varies() {
    let samples = mcca::ndarray::array![[1.0, 2.0], [0.0, 0.0], [0.0, 0.0], [0.0, 0.0]].into_dyn();
    let data = Labelled { samples, names: vec!["a".into()], labels: vec![0; 4] };
    for method in METHODS {
        let error = settings(method, &[1]).folds(2).fit(&data.source()).unwrap_err();
        assert!(error.to_string().contains("without fold 1"), "{error}");
    }
}
