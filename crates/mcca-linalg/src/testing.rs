//! Seeded data and comparisons for the numerical tests of every crate.

use ndarray::{Array2, ArrayRef, Dimension};
use proptest::test_runner::{Config, RngSeed};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// A proptest configuration that draws the same 128 cases on every run.
pub fn config() -> Config {
    let seeded = Config { rng_seed: RngSeed::Fixed(2021), ..Config::with_cases(128) };
    Config { failure_persistence: None, ..seeded }
}

/// The largest difference between two arrays of one shape. NaN counts as infinitely far.
pub fn distance<D: Dimension>(a: &ArrayRef<f64, D>, b: &ArrayRef<f64, D>) -> f64 {
    assert_eq!(a.shape(), b.shape());
    (a - b).fold(0.0, |far, x| if x.is_nan() { f64::INFINITY } else { x.abs().max(far) })
}

/// A matrix of seeded draws from the uniform distribution on -1 to 1.
pub fn random_matrix(seed: u64, rows: usize, columns: usize) -> Array2<f64> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    Array2::from_shape_simple_fn((rows, columns), || random.random_range(-1.0..1.0))
}
