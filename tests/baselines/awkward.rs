//! Awkward numbers get the right answer or a clear error, from all four methods.

use baselines::{Cca, Mpca, Pca};
use mcca_core::{Centring, Error, Groups, Init, Mcca, Projection, Result, Update};
use ndarray::{Array2, ArrayD, ArrayViewD, Axis, Dimension, IxDyn};
use proptest::prelude::*;
use test_support::literal::{self, Matrix};
use test_support::{config, distance, random_groups};

/// Fits every method under every start and centring, and asserts that the fits converge. The order
/// is MCCA's three starts, CCA, and then MPCA and PCA for each centring. CCA and PCA, which flatten
/// the samples, get the product of the ranks.
fn fit_all(groups: &Groups, ranks: &[usize]) -> Vec<Result<Projection>> {
    let rank = ranks.iter().product();
    let mcca =
        |init| Mcca::new(ranks).init(init).fit(groups).map(|fit| (fit.projection, fit.converged));
    let mut baselines = vec![Cca::new(rank).fit(groups)];
    for centring in [Centring::Group, Centring::Global] {
        baselines.push(Mpca::new(ranks).centring(centring).fit(groups));
        baselines.push(Pca::new(rank).centring(centring).fit(groups));
    }
    let baselines = baselines.into_iter().map(|fit| fit.map(|fit| (fit.projection, fit.converged)));
    let all = [Init::Qp, Init::Fix, Init::Random].map(mcca).into_iter().chain(baselines);
    let check = |(projection, converged): (Projection, bool)| {
        assert!(converged, "not converged");
        projection
    };
    all.map(|fit| fit.map(check)).collect()
}

/// A copy of `groups` in which `change(g, samples)` replaces the samples of each group g.
fn map_groups(
    groups: &Groups,
    change: impl Fn(usize, ArrayViewD<f64>) -> ArrayD<f64>,
) -> Groups<'static> {
    Groups::new(groups.iter().enumerate().map(|(g, (name, x))| (name, change(g, x)))).unwrap()
}

/// A copy of `groups` in which `change(g, index, value)` replaces each value of each group g.
fn map_values(groups: &Groups, change: impl Fn(usize, &[usize], f64) -> f64) -> Groups<'static> {
    map_groups(groups, |g, x| {
        ArrayD::from_shape_fn(x.shape(), |at: IxDyn| change(g, at.slice(), x[&at]))
    })
}

/// Asserts repeatable fits with orthonormal bases, each of which is its method's answer, and
/// returns their RERs.
fn assert_sound(groups: &Groups, ranks: &[usize]) -> Vec<f64> {
    let fits = fit_all(groups, ranks);
    assert_eq!(fits, fit_all(groups, ranks));
    let check = |(at, fit): (usize, Result<Projection>)| {
        let fit = fit.unwrap();
        for v in fit.bases() {
            assert!(distance(&v.t().dot(v), &Array2::eye(v.ncols())) < 1e-10);
        }
        match at {
            ..4 => assert_common_optimum(groups, &fit),
            _ => assert_principal_optimum(groups, &fit),
        }
        fit.rer(groups).unwrap()
    };
    fits.into_iter().enumerate().map(check).collect()
}

/// The samples of each group less its mean in `fit`, with the modes that its bases have.
fn centred(groups: &Groups, fit: &Projection) -> Vec<ArrayD<f64>> {
    let sizes = || fit.bases().iter().map(Matrix::nrows);
    let shaped = |x: ArrayD<f64>| {
        let shape: Vec<_> = [x.shape()[0]].into_iter().chain(sizes()).collect();
        x.to_shape(shape).unwrap().into_owned()
    };
    groups.iter().map(|(name, samples)| shaped(&samples - &fit.means().of(name))).collect()
}

/// Asserts that `fit` is an optimum of MCCA or CCA: a literal sweep gains nothing, and the literal
/// pooled start is no better.
fn assert_common_optimum(groups: &Groups, fit: &Projection) {
    let shaped = Groups::new(groups.names().iter().zip(centred(groups, fit))).unwrap();
    let covariances = literal::covariances(&shaped);
    let reached = literal::objective(&covariances, fit.bases());
    let mut swept = fit.bases().to_vec();
    literal::sweep(&covariances, &mut swept, Update::Sequential);
    let start = |(mode, v): (&Vec<Matrix>, &Matrix)| {
        literal::eigenvectors(&mode.iter().cloned().reduce(|a, b| a + b).unwrap(), v.ncols())
    };
    let pooled: Vec<_> = covariances.iter().zip(fit.bases()).map(start).collect();
    // CCA stops at a change of 1e-6 of its error, which may be several times its objective.
    assert!(literal::objective(&covariances, &swept) < reached * (1.0 + 1e-5));
    assert!(literal::objective(&covariances, &pooled) < reached * (1.0 + 1e-9));
}

/// Asserts that `fit` is an optimum of MPCA or PCA: given the other modes, no basis of a mode keeps
/// more variance. With one mode, that is the known optimum.
fn assert_principal_optimum(groups: &Groups, fit: &Projection) {
    let stacks = centred(groups, fit);
    for (k, v) in fit.bases().iter().enumerate() {
        let whole = Matrix::eye(v.nrows());
        let maps =
            fit.bases().iter().enumerate().map(|(j, other)| if j == k { &whole } else { other });
        let shape: Vec<_> = maps.clone().map(Matrix::ncols).collect();
        let map = literal::kronecker(maps);
        let mut scatter = Matrix::zeros(whole.dim());
        for sample in stacks.iter().flat_map(|stack| stack.outer_iter()) {
            let kept = sample.flatten().dot(&map).into_shape_with_order(&*shape).unwrap();
            for fibre in kept.lanes(Axis(k)) {
                scatter += &Matrix::from_shape_fn(whole.dim(), |(i, j)| fibre[i] * fibre[j]);
            }
        }
        let best = literal::trace_on(&scatter, &literal::eigenvectors(&scatter, v.ncols()));
        let slack = if fit.bases().len() == 1 { 1e-12 } else { 1e-4 };
        assert!(literal::trace_on(&scatter, v) >= best * (1.0 - slack));
    }
}

/// Sample shapes with more values than there are samples, and with fewer.
fn shape() -> impl Strategy<Value = Vec<usize>> {
    prop_oneof![Just(vec![9, 7]), Just(vec![3, 2]), Just(vec![4, 3, 2, 2])]
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, ..config() })]

    #[test]
    fn an_offset_moves_no_basis(seed: u64, shape in shape()) {
        let far = map_groups(&random_groups(seed, &shape), |_, x| &x + 1e8);
        let near = map_groups(&far, |_, x| &x - 1e8);
        let ranks = vec![2; shape.len()];
        let ranks = if shape.len() > 2 { &[2, 2, 1, 1][..] } else { &ranks };
        for (near, far) in fit_all(&near, ranks).into_iter().zip(fit_all(&far, ranks)) {
            for (a, b) in near?.bases().iter().zip(far?.bases()) {
                prop_assert!(distance(a, b) < 1e-6);
            }
        }
    }

    #[test]
    fn scale_moves_no_basis_and_no_rer(seed: u64, shape in shape(), large: bool) {
        let plain = random_groups(seed, &shape);
        let scaled = map_groups(&plain, |_, x| &x * if large { 1e100 } else { 1e-100 });
        let ranks = &[2, 2, 1, 1][..shape.len()];
        for (a, b) in fit_all(&plain, ranks).into_iter().zip(fit_all(&scaled, ranks)) {
            let a = a?;
            let b = b?;
            prop_assert!(a.bases().iter().zip(b.bases()).all(|(a, b)| distance(a, b) < 1e-9));
            prop_assert!((a.rer(&plain)? - b.rer(&scaled)?).abs() < 1e-12);
        }
    }

    #[test]
    fn degenerate_groups_give_sound_fits(seed: u64, shape in shape()) {
        let groups = random_groups(seed, &shape);
        let ranks = &[2, 2, 1, 1][..shape.len()];
        let one_sample = groups.select(|g, count| 0..if g == 0 { 1 } else { count })?;
        let one_group = groups.select(|g, count| 0..if g == 0 { count } else { 0 })?;
        let constant_group = map_values(&groups, |g, _, x| if g == 0 { 0.1 } else { x });
        let constant_pixels = map_values(&groups, |_, at, x| if at[1] == 0 { 0.1 } else { x });
        let duplicates = map_groups(&groups, |_, x| x.select(Axis(0), &[0, 1, 0, 1, 1, 2, 2, 0]));
        for groups in [one_sample, one_group, constant_group, constant_pixels, duplicates] {
            assert_sound(&groups, ranks);
        }
    }

    #[test]
    fn a_mode_of_size_one_changes_nothing(seed: u64) {
        let with = assert_sound(&random_groups(seed, &[5, 1]), &[2, 1]);
        let without = assert_sound(&random_groups(seed, &[5]), &[2]);
        // The first three are MCCA, in which the extra mode weights each group by its variance.
        prop_assert!(with[3..].iter().zip(&without[3..]).all(|(a, b)| (a - b).abs() < 1e-12));
        let rers = assert_sound(&random_groups(seed, &[1, 1]), &[1, 1]);
        prop_assert!(rers.iter().all(|&rer| rer < 1e-25));
    }

    #[test]
    fn full_rank_is_exact(seed: u64, shape in shape()) {
        let rers = assert_sound(&random_groups(seed, &shape), &shape);
        prop_assert!(rers.iter().all(|&rer| rer < 1e-24));
    }

    #[test]
    fn a_rank_above_the_datas_own_is_exact(seed: u64) {
        let low = map_values(&random_groups(seed, &[6, 5]), |g, at, _| {
            ((at[0] + g) as f64).sin() * ((1 + at[1]) * (2 + at[2])) as f64
        });
        prop_assert!(assert_sound(&low, &[4, 3]).iter().all(|&rer| rer < 1e-24));
    }
}

#[test]
fn groups_that_share_no_direction_give_sound_fits() {
    let apart = map_values(&random_groups(0, &[4, 4]), |g, at, x| {
        let (i, j) = if g == 0 { (at[1], at[2]) } else { (3 - at[2], 3 - at[1]) };
        if i == 0 && j < 2 { x } else { 0.0 }
    });
    assert_sound(&apart, &[1, 1]);
}

#[test]
fn features_of_very_unequal_spread_are_all_found() {
    let groups =
        map_values(&random_groups(1, &[6]), |_, at, x| x * [1e5, 1., 1., 0., 0., 0.][5 - at[1]]);
    assert!(assert_sound(&groups, &[3]).iter().all(|&rer| rer < 1e-20));
}

/// Asserts that every method fails with a message that contains `text`.
fn assert_errors(groups: &Groups, ranks: &[usize], text: &str) {
    for fit in fit_all(groups, ranks) {
        let message = fit.unwrap_err().to_string();
        assert!(message.contains(text), "{message}");
    }
}

#[test]
fn non_finite_values_name_the_group_and_the_sample() {
    for (bad, sample) in [(f64::NAN, 3), (f64::INFINITY, 0), (f64::NEG_INFINITY, 5)] {
        let clean = random_groups(1, &[4, 3]);
        let groups =
            map_values(&clean, |g, at, x| if g == 1 && at == [sample, 2, 1] { bad } else { x });
        assert_errors(&groups, &[2, 2], &format!("group \"g1\", sample {sample} "));
        let model = Mcca::new([2, 2]).fit(&clean).unwrap().projection;
        let (name, samples) = groups.iter().nth(1).unwrap();
        for error in [model.rer(&groups).unwrap_err(), model.transform(name, &samples).unwrap_err()]
        {
            assert!(matches!(error, Error::NonFinite { sample: at, .. } if at == sample));
        }
    }
}

#[test]
fn data_without_variance_or_beyond_a_floats_range_says_so() {
    for shape in [[9, 7], [2, 2]] {
        let groups = random_groups(1, &shape);
        assert_errors(&map_values(&groups, |_, _, _| 0.0), &[2, 2], "no variance");
        assert_errors(
            &map_values(&groups, |_, at, _| 0.1 + at[1] as f64 / 3.0),
            &[2, 2],
            "no variance",
        );
        assert_errors(&map_values(&groups, |_, _, x| x * 1e-160), &[2, 2], "within 1e-140");
        assert_errors(&map_values(&groups, |_, _, x| x * 1e200), &[2, 2], "too large");
    }
}

#[test]
fn wrong_ranks_give_the_allowed_values() {
    let groups = random_groups(1, &[4, 3]);
    for ranks in [&[0, 2][..], &[5, 3], &[usize::MAX, 1], &[13], &[2, 3, 3]] {
        for fit in fit_all(&groups, ranks) {
            let message = fit.unwrap_err().to_string();
            assert!(
                message.ends_with("from 1 to 4 and 1 to 3") || message.ends_with("from 1 to 12"),
                "{message}"
            );
        }
    }
}
