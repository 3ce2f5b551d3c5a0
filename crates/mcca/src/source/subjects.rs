//! The subjects of a source. A subject is whatever gave several samples that are not independent,
//! such as a patient with several visits.

use std::collections::HashMap;
use std::hash::Hash;

/// The subject of each sample.
#[derive(Debug, Default)]
pub(crate) struct Subjects {
    /// Each sample's subject, in the order of a pass. Subjects count from 0 as they first appear.
    pub of_samples: Vec<u32>,
    pub count: usize,
    /// Each subject's name, or none if the caller's labels cannot be printed.
    pub names: Vec<String>,
}

impl Subjects {
    /// Numbers the samples' `labels`. `name` gives a label's name, if the labels have names.
    pub fn from_labels<L: Hash + Eq>(
        labels: impl IntoIterator<Item = L>,
        name: impl Fn(&L) -> Option<String>,
    ) -> Self {
        let mut numbers = HashMap::new();
        let mut subjects = Self::default();
        for label in labels {
            let number = numbers.entry(label).or_insert_with_key(|label| {
                subjects.names.extend(name(label));
                subjects.count += 1;
                subjects.count as u32 - 1
            });
            subjects.of_samples.push(*number);
        }
        subjects
    }
}
