//! Few directions of a large mode are found by products with the samples. Each method must give what the
//! decomposition of its matrices gives.

use baselines::{Cca, CcaStatistics};
use mcca::ndarray::{Array1, Array2, s};
use mcca::{Centring, Groups, Init, Method, Model, Settings, Source};
use test_support::*;

const WIDTH: usize = 1300;

/// So many directions are not few, and their fit begins with those of any lower rank.
const MANY: usize = 40;

/// Samples far from zero, with forty factors of falling size under noise.
fn table(samples: usize) -> Array2<f64> {
    let sizes = Array1::from_shape_fn(MANY, |k| 1.0 / (1.0 + k as f64));
    let signal = mcca_linalg::product(
        (random_matrix(1, samples, MANY) * sizes).view(),
        random_matrix(2, MANY, WIDTH).view(),
    );
    signal + 0.05 * random_matrix(3, samples, WIDTH) + 1e4
}

fn in_two_groups(table: &Array2<f64>) -> Source<'_> {
    let labels = (0..table.nrows()).map(|n| n % 2).collect();
    Source::from_array(table.view(), vec!["a".into(), "b".into()], labels).unwrap()
}

fn on(threads: usize, settings: &Settings, source: &Source) -> Model {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    pool.install(|| settings.fit(source)).unwrap()
}

#[test]
fn pca_by_passes_is_that_of_the_scatter_on_any_threads() {
    for (samples, centring) in [(1250, Centring::Global), (1400, Centring::Group)] {
        let table = table(samples);
        let source = in_two_groups(&table);
        let settings = Settings::new(Method::Pca).centring(centring).ranks([2]);
        let pca = baselines::Pca::new(2);
        assert!(pca.fit_by_passes(source.samples().unwrap()).unwrap().is_some());
        let few = on(1, &settings, &source);
        assert!(few.to_bytes().unwrap() == on(3, &settings, &source).to_bytes().unwrap());
        let many = settings.ranks([MANY]).fit(&source).unwrap();
        let leading = many.projection().bases()[0].slice(s![.., ..2]);
        assert!(distance(&few.projection().bases()[0], &leading) < 1e-10);
        let kept: f64 = many.component_variance().unwrap()[0][..2].iter().sum();
        assert!((few.explained_variance().unwrap() - kept).abs() < 1e-12);
    }
}

#[test]
fn cca_by_the_sweeps_of_mcca_is_that_in_the_span() {
    let table = table(700);
    let groups =
        Groups::new([("a", table.slice(s![..300, ..])), ("b", table.slice(s![300.., ..]))]);
    let groups = groups.unwrap();
    let cca = Cca::new(3);
    let quick = cca.fit(&groups).unwrap();
    let plain = cca.fit_statistics(&CcaStatistics::from_groups(&groups).unwrap()).unwrap();
    assert_eq!((quick.iterations, quick.converged), (plain.iterations, plain.converged));
    assert!(distance(&quick.projection.bases()[0], &plain.projection.bases()[0]) < 1e-9);
    let shares = |fit: &baselines::Fit| Array1::from(fit.component_variance[0].clone());
    assert!(distance(&shares(&quick), &shares(&plain)) < 1e-10);
    assert!(
        distance(&Array1::from(quick.squares[0].clone()), &Array1::from(plain.squares[0].clone()))
            < 1e-8
    );
}

#[test]
fn the_starts_of_mcca_have_the_contraction_ratios_of_whole_decompositions() {
    let table = table(1280);
    let source = in_two_groups(&table);
    let statistics =
        mcca_core::Statistics::from_samples(source.samples().unwrap(), &Default::default());
    let covariances = Vec::from_iter(statistics.unwrap().mode_covariances(0).map(Result::unwrap));
    let squares = Vec::from_iter(covariances.iter().map(|s| mcca_linalg::gram(s.view())));
    let ratio = |square: &Array2<f64>| {
        let values = mcca_linalg::leading(square.view(), 3).unwrap().values;
        values.iter().sum::<f64>() / square.diag().sum()
    };
    let of_best_group = ratio(&squares[0]).max(ratio(&squares[1]));
    for (init, alpha) in
        [(Init::Qp, of_best_group), (Init::Fix, ratio(&(&squares[0] + &squares[1])))]
    {
        let settings = Settings::new(Method::Mcca).init(init).ranks([3]);
        let model = on(1, &settings, &source);
        assert!((model.mcca().unwrap().alphas[0] - alpha).abs() < 1e-12, "{init}");
        assert!(model.to_bytes().unwrap() == on(3, &settings, &source).to_bytes().unwrap());
    }
}
