//! The subjects of a source. A subject is whatever gave several samples that are not independent,
//! such as a patient with several visits.

use std::collections::HashMap;
use std::hash::Hash;

/// The subject of each sample.
#[derive(Debug)]
pub(crate) struct Subjects {
    /// Each sample's subject, in the order of a pass. Subjects count from 0 as they first appear.
    pub of_samples: Vec<u32>,
    pub count: usize,
}

impl Subjects {
    pub fn from_labels(labels: impl IntoIterator<Item: Hash + Eq>) -> Self {
        let mut numbers = HashMap::new();
        let number = |label| {
            let next = numbers.len() as u32;
            *numbers.entry(label).or_insert(next)
        };
        let of_samples = labels.into_iter().map(number).collect();
        Self { of_samples, count: numbers.len() }
    }
}
