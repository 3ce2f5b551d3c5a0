//! Seeded samples with labels, and comparisons of models.

#[path = "../../../mcca-core/tests/common/mod.rs"]
mod seeded;

use mcca::ndarray::{ArrayD, Axis, concatenate};
use mcca::{Groups, Method, Model, Settings, Source};
use rand::SeedableRng;
use rand::seq::SliceRandom;
pub use seeded::*;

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

    pub fn shuffled(&self, seed: u64) -> Self {
        let mut order: Vec<_> = (0..self.labels.len()).collect();
        order.shuffle(&mut rand_chacha::ChaCha8Rng::seed_from_u64(seed));
        let labels = order.iter().map(|&n| self.labels[n]).collect();
        Self { labels, ..self.with(self.samples.select(Axis(0), &order)) }
    }
}
