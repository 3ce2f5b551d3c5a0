//! Simulated studies, whose truth is known.

use std::f64::consts::TAU;

use mcca::ndarray::{Array2, aview1};
use rand::{RngExt, SeedableRng};

use crate::labelled::Labelled;

/// Independent normal rows, whose columns have these standard `deviations`.
pub fn normal_rows(seed: u64, rows: usize, deviations: &[f64]) -> Array2<f64> {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
    let draw = || {
        let radius = (-2.0 * (1.0 - random.random::<f64>()).ln()).sqrt();
        radius * (TAU * random.random::<f64>()).cos()
    };
    Array2::from_shape_simple_fn((rows, deviations.len()), draw) * aview1(deviations)
}

/// The `rows` in the groups of these `labels`, which are named by their numbers.
pub fn in_groups(rows: Array2<f64>, labels: impl IntoIterator<Item = usize>) -> Labelled {
    let labels: Vec<_> = labels.into_iter().collect();
    let names = (0..=*labels.iter().max().unwrap()).map(|g| g.to_string()).collect();
    Labelled { samples: rows.into_dyn(), names, labels }
}

/// Consecutive groups of these `sizes` from one normal population.
pub fn alike(seed: u64, sizes: &[usize], deviations: &[f64]) -> Labelled {
    let labels = sizes.iter().enumerate().flat_map(|(g, &size)| vec![g; size]);
    in_groups(normal_rows(seed, sizes.iter().sum(), deviations), labels)
}

/// Takes this `share` of the values out of the `rows` of `data`, at random.
pub fn make_gaps(data: &mut Labelled, seed: u64, rows: std::ops::Range<usize>, share: f64) {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(!seed);
    let width = data.samples.len() / data.labels.len();
    let values = data.samples.as_slice_mut().unwrap();
    for value in &mut values[rows.start * width..rows.end * width] {
        if random.random::<f64>() < share {
            *value = f64::NAN;
        }
    }
}
