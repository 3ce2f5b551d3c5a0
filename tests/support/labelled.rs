//! Seeded samples with labels, and comparisons of models.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use mcca::ndarray::{ArrayD, Axis, concatenate};
use mcca::{Control, Groups, MemoryLimit, Method, Model, Progress, Settings, Source};
use rand::SeedableRng;
use rand::seq::SliceRandom;

use crate::seeded::distance;

pub const METHODS: [Method; 4] = [Method::Mcca, Method::Mpca, Method::Cca, Method::Pca];

/// The flat methods get the first of the ranks.
pub fn settings(method: Method, ranks: &[usize]) -> Settings {
    Settings::new(method).ranks(&ranks[..if method.keeps_modes() { ranks.len() } else { 1 }])
}

#[track_caller]
pub fn assert_same_bases(a: &Model, b: &Model, tolerance: f64) {
    for (a, b) in a.projection().bases().iter().zip(b.projection().bases()) {
        assert!(distance(a, b) <= tolerance, "{}", distance(a, b));
    }
}

#[derive(Clone)]
pub struct Labelled {
    pub samples: ArrayD<f64>,
    pub names: Vec<String>,
    pub labels: Vec<usize>,
}

impl Labelled {
    pub fn of(groups: &Groups) -> Self {
        let stacks: Vec<_> = groups.iter().map(|(_, stack)| stack).collect();
        let labels = groups.counts().into_iter().enumerate().flat_map(|(g, count)| vec![g; count]);
        let samples = concatenate(Axis(0), &stacks).unwrap().as_standard_layout().into_owned();
        Self { samples, names: groups.names().into(), labels: labels.collect() }
    }

    pub fn source(&self) -> Source<'_> {
        Source::from_array(self.samples.view(), self.names.clone(), self.labels.clone()).unwrap()
    }

    pub fn with(&self, samples: ArrayD<f64>) -> Self {
        Self { samples, ..self.clone() }
    }

    /// The samples in these rows, with only the groups that occur among them.
    pub fn rows(&self, rows: &[usize]) -> Self {
        let mut groups: Vec<_> = rows.iter().map(|&n| self.labels[n]).collect();
        groups.sort_unstable();
        groups.dedup();
        // `select` would take seconds on the longest data, since it appends one sample at a time.
        let all = self.samples.as_standard_layout();
        let all = all.as_slice().unwrap();
        let width = all.len() / self.labels.len();
        let values = rows.iter().flat_map(|&n| &all[n * width..][..width]).copied().collect();
        let shape = [&[rows.len()], &self.samples.shape()[1..]].concat();
        Self {
            samples: ArrayD::from_shape_vec(shape, values).unwrap(),
            names: groups.iter().map(|&g| self.names[g].clone()).collect(),
            labels: rows.iter().map(|&n| groups.binary_search(&self.labels[n]).unwrap()).collect(),
        }
    }

    /// The rows of the samples of group `g`.
    pub fn rows_of(&self, g: usize) -> Vec<usize> {
        (0..self.labels.len()).filter(|&n| self.labels[n] == g).collect()
    }

    pub fn shuffled(&self, seed: u64) -> Self {
        let mut order: Vec<_> = (0..self.labels.len()).collect();
        order.shuffle(&mut rand_chacha::ChaCha8Rng::seed_from_u64(seed));
        self.rows(&order)
    }

    /// Writes an `.npz` file with one array a group.
    pub fn save(&self, path: &std::path::Path) {
        let file = std::fs::File::create(path).unwrap();
        let mut archive = datasets::numpy::ArchiveWriter::new(file);
        for (g, name) in self.names.iter().enumerate() {
            archive.floats(name, &self.samples.select(Axis(0), &self.rows_of(g))).unwrap();
        }
        archive.finish().unwrap();
    }
}

/// The fit of `source` under a `limit`, and the number of passes that it made over the samples.
pub fn fit_counting_passes(
    settings: &Settings,
    source: &Source,
    limit: MemoryLimit,
) -> (Model, usize) {
    let passes = Arc::new(AtomicUsize::new(0));
    let seen = passes.clone();
    let control = Control::default().memory_limit(limit).watch(move |progress| {
        seen.fetch_add(matches!(progress, Progress::Reading { done: 0, .. }).into(), Relaxed);
        ControlFlow::Continue(())
    });
    (settings.clone().control(control).fit(source).unwrap(), passes.load(Relaxed))
}
