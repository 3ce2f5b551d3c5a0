//! Variances far below the largest, and rounding that could pass for them.

use baselines::{Fit, Mpca, Pca};
use mcca_core::Groups;
use mcca_core::ndarray::{Array1, Array2, Axis, concatenate, s};

/// Orthonormal rows, each of which mixes every column. All but the first sum to zero.
fn cosines(count: usize, length: usize) -> Array2<f64> {
    Array2::from_shape_fn((count, length), |(i, j)| {
        let angle = std::f64::consts::PI * i as f64 * (j as f64 + 0.5) / length as f64;
        angle.cos() * (if i == 0 { 1.0 } else { 2.0 } / length as f64).sqrt()
    })
}

fn fit_pca_and_mpca(samples: &Array2<f64>, rank: usize) -> [Fit; 2] {
    let groups = Groups::new([("all", samples.view())]).unwrap();
    [Pca::new(rank).fit(&groups).unwrap(), Mpca::new([rank]).fit(&groups).unwrap()]
}

#[test]
fn small_differences_of_large_columns_are_resolved() {
    let spreads = Array1::from(vec![1e9, 1e4, 3.0, 2.0, 1e-2]);
    let axes = cosines(5, 12);
    let samples = (&cosines(6, 200).slice(s![1.., ..]).t() * &spreads).dot(&axes);
    let as_matrices = Groups::new([("all", samples.to_shape((100, 2, 12)).unwrap())]).unwrap();
    let two_modes = Mpca::new([2, 6]).fit(&as_matrices).unwrap();
    for fit in fit_pca_and_mpca(&samples, 6).into_iter().chain([two_modes]) {
        let cosines = axes.dot(fit.projection.bases().last().unwrap());
        assert!(cosines.diag().iter().all(|cosine| cosine.abs() > 1.0 - 1e-8), "{cosines}");
        assert_eq!(fit.padding.last(), Some(&1));
    }
    let shares = &fit_pca_and_mpca(&samples, 4)[0].component_variance[0];
    assert!((shares[3] / 4e-18 - 1.0).abs() < 1e-6);
}

#[test]
fn the_rounding_of_a_large_mean_is_padding() {
    let three = Array2::from_shape_fn((3, 20), |(i, j)| ((i + 1) * (j + i) * 7 % 5) as f64 + 1e4);
    let many = concatenate(Axis(0), &[three.view(); 9]).unwrap();
    for fit in fit_pca_and_mpca(&three, 3).into_iter().chain(fit_pca_and_mpca(&many, 3)) {
        assert_eq!(fit.padding, [1]);
    }
}

#[test]
fn a_large_constant_column_hides_no_direction() {
    let mut samples = cosines(5, 30).slice(s![1.., ..]).t().to_owned();
    samples.column_mut(0).fill(1e30);
    for fit in fit_pca_and_mpca(&samples, 4) {
        assert_eq!(fit.padding, [1]);
    }
}
