//! The covariance pass, one sweep, whole fits and transform, as samples, groups and modes grow; and
//! fits to bytes beside fits to floats.

#![allow(missing_docs, reason = "criterion_group makes a public function")]

use baselines::{Cca, Mpca, Pca};
use criterion::{Criterion, criterion_group, criterion_main};
use mcca::{Method, Settings, Source};
use mcca_core::{Groups, Mcca, Statistics};
use ndarray::{ArrayD, Axis};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// The number of samples N, of groups G, the size P of every mode, and the number of modes M.
type Case = (usize, usize, usize, usize);

/// The cases after the first change one of N, G and P. The last three change M, with modes that are
/// small enough for four of them.
const CASES: [Case; 10] = [
    (400, 10, 32, 2),
    (1600, 10, 32, 2),
    (6400, 10, 32, 2),
    (400, 40, 32, 2),
    (400, 100, 32, 2),
    (400, 10, 64, 2),
    (400, 10, 128, 2),
    (400, 10, 16, 2),
    (400, 10, 16, 3),
    (400, 10, 16, 4),
];
const RANK: usize = 10;
/// Whole fits take this many sweeps, so that their times compare across cases.
const SWEEPS: usize = 10;

/// Noise that is summed along every mode, so that its spectrum falls as an image's does.
fn images((samples, groups, size, modes): Case) -> Groups<'static> {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let shape = [vec![samples / groups], vec![size; modes]].concat();
    let group = |g: usize| {
        let mut stack = ArrayD::from_shape_simple_fn(&*shape, || random.random_range(-1.0..1.0));
        for axis in 1..=modes {
            stack.accumulate_axis_inplace(Axis(axis), |before, x| *x += 0.9 * before);
        }
        (g.to_string(), stack)
    };
    Groups::new((0..groups).map(group)).unwrap()
}

fn methods(criterion: &mut Criterion) {
    for case @ (samples, count, _, modes) in CASES {
        let groups = images(case);
        let statistics = Statistics::from_groups(&groups).unwrap();
        let mcca = |sweeps| Mcca::new(vec![RANK; modes]).tolerance(0.0).max_iterations(sweeps);
        let model = mcca(SWEEPS).fit_statistics(&statistics).unwrap().projection;

        let shape = mcca::sizes(groups.shape());
        let mut bench = criterion.benchmark_group(format!("N{samples} G{count} {shape}"));
        bench.bench_function("covariances", |b| {
            b.iter(|| Statistics::from_groups(&groups).unwrap())
        });
        bench.bench_function("sweep", |b| {
            // Subtracting the time of a one-sweep fit leaves out the work before and after the sweeps.
            b.iter_custom(|repeats| {
                let [short, long] = [1, 1 + SWEEPS].map(|sweeps| {
                    let start = std::time::Instant::now();
                    for _ in 0..repeats {
                        mcca(sweeps).fit_statistics(&statistics).unwrap();
                    }
                    start.elapsed()
                });
                long.abs_diff(short) / SWEEPS as u32
            })
        });
        bench.bench_function("mcca", |b| b.iter(|| mcca(SWEEPS).fit(&groups).unwrap()));
        let mpca = Mpca::new(vec![RANK; modes]).tolerance(0.0).max_iterations(SWEEPS);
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

/// Whole fits to the same pixels as bytes and as floats, with and without wide vector registers.
fn bytes_and_floats(criterion: &mut Criterion) {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let bytes = ArrayD::from_shape_simple_fn(&[10_000, 28, 28][..], || random.random::<u8>());
    let floats = bytes.mapv(f64::from);
    let sources = [
        ("bytes", Source::unlabelled(bytes.view()).unwrap()),
        ("floats", Source::unlabelled(floats.view()).unwrap()),
    ];
    for (registers, narrow) in [("narrow", true), ("widest", false)] {
        mcca_linalg::use_narrow_registers(narrow);
        for (method, ranks) in [(Method::Pca, &[RANK][..]), (Method::Mcca, &[RANK, RANK])] {
            let mut bench = criterion.benchmark_group(format!("{registers} registers {method}"));
            let settings = Settings::new(method).ranks(ranks);
            for (name, source) in &sources {
                bench.bench_function(*name, |b| b.iter(|| settings.fit(source).unwrap()));
            }
        }
    }
}

fn config() -> Criterion {
    let millis = std::time::Duration::from_millis;
    Criterion::default().sample_size(10).warm_up_time(millis(200)).measurement_time(millis(800))
}

criterion_group! { name = benches; config = config(); targets = methods, bytes_and_floats }
criterion_main!(benches);
