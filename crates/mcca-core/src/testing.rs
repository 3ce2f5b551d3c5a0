//! Seeded data and comparisons for the numerical tests.

#![allow(dead_code, reason = "each crate's tests use some of these")]

use mcca_core::Groups;
use ndarray::ArrayD;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

#[path = "../../mcca-linalg/src/testing.rs"]
mod matrices;

pub use self::matrices::*;

/// Two to four groups of 6 to 12 samples, each group with its own mean and spreads.
pub fn random_groups(seed: u64, shape: &[usize]) -> Groups<'static> {
    groups_of(seed, shape, 1)
}

/// Groups like those of [`random_groups`], with so many samples that each spans several batches of
/// a pass.
pub fn long_groups(seed: u64, shape: &[usize]) -> Groups<'static> {
    groups_of(seed, shape, 25_000 / shape.iter().product::<usize>())
}

/// Two to four groups, each of `times` times 6 to 12 samples.
fn groups_of(seed: u64, shape: &[usize], times: usize) -> Groups<'static> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let groups = (0..2 + seed % 3).map(|g| {
        let stack = [&[times * random.random_range(6..=12)], shape].concat();
        let mut draw = |shape: &[usize]| {
            ArrayD::from_shape_simple_fn(shape, || random.random_range(-1.0..1.0))
        };
        (format!("g{g}"), draw(&stack) * (draw(shape) + 1.2) + draw(shape))
    });
    Groups::new(groups.collect::<Vec<_>>()).unwrap()
}
