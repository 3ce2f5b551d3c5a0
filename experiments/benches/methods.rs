//! The covariance pass, one sweep, whole fits and transform, as samples, groups and modes grow.

#![allow(missing_docs, reason = "criterion_group makes a public function")]

use baselines::{Cca, Mpca, Pca};
use criterion::{Criterion, criterion_group, criterion_main};
use mcca_core::{Groups, Mcca, Statistics};
use ndarray::Array3;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// N, G and the size of both modes. Each of the later cases changes one of them.
const CASES: [(usize, usize, usize); 7] = [
    (400, 10, 32),
    (1600, 10, 32),
    (6400, 10, 32),
    (400, 40, 32),
    (400, 100, 32),
    (400, 10, 64),
    (400, 10, 128),
];
const RANK: usize = 10;
/// Whole fits take this many sweeps, so that their times compare across cases.
const SWEEPS: usize = 10;

/// Noise that is summed along both modes, so that its spectrum falls as an image's does.
fn images(samples: usize, groups: usize, size: usize) -> Groups<'static> {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let group = |g: usize| {
        let mut stack = Array3::from_shape_simple_fn((samples / groups, size, size), || {
            random.random_range(-1.0..1.0)
        });
        for axis in [1, 2] {
            stack.accumulate_axis_inplace(ndarray::Axis(axis), |before, x| *x += 0.9 * before);
        }
        (g.to_string(), stack)
    };
    Groups::new((0..groups).map(group)).unwrap()
}

fn methods(criterion: &mut Criterion) {
    for (samples, count, size) in CASES {
        let groups = images(samples, count, size);
        let statistics = Statistics::from_groups(&groups).unwrap();
        let mcca = |sweeps| Mcca::new([RANK; 2]).tolerance(0.0).max_iterations(sweeps);
        let model = mcca(SWEEPS).fit_statistics(&statistics).unwrap().projection;

        let mut bench = criterion.benchmark_group(format!("N{samples} G{count} {size}x{size}"));
        bench.bench_function("covariances", |b| {
            b.iter(|| Statistics::from_groups(&groups).unwrap())
        });
        bench.bench_function("sweep", |b| {
            // A fit of 1 + SWEEPS sweeps less a fit of one, which leaves out the start and the end.
            b.iter_custom(|repeats| {
                let [short, long] = [1, 1 + SWEEPS].map(|sweeps| {
                    let start = std::time::Instant::now();
                    (0..repeats)
                        .for_each(|_| drop(mcca(sweeps).fit_statistics(&statistics).unwrap()));
                    start.elapsed()
                });
                long.abs_diff(short) / SWEEPS as u32
            })
        });
        bench.bench_function("mcca", |b| b.iter(|| mcca(SWEEPS).fit(&groups).unwrap()));
        let mpca = Mpca::new([RANK; 2]).tolerance(0.0).max_iterations(SWEEPS);
        bench.bench_function("mpca", |b| b.iter(|| mpca.fit(&groups).unwrap()));
        let cca = Cca::new(RANK).tolerance(0.0).max_iterations(SWEEPS);
        bench.bench_function("cca", |b| b.iter(|| cca.fit(&groups).unwrap()));
        bench.bench_function("pca", |b| b.iter(|| Pca::new(RANK).fit(&groups).unwrap()));
        bench.bench_function("transform", |b| {
            b.iter(|| {
                groups
                    .iter()
                    .map(|(name, samples)| model.transform(name, &samples).unwrap())
                    .collect::<Vec<_>>()
            })
        });
    }
}

fn config() -> Criterion {
    let millis = std::time::Duration::from_millis;
    Criterion::default().sample_size(10).warm_up_time(millis(200)).measurement_time(millis(800))
}

criterion_group! { name = benches; config = config(); targets = methods }
criterion_main!(benches);
