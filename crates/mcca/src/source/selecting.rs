//! Gives a source its subjects, and selects some of its samples.

use std::hash::Hash;
use std::ops::Range;
use std::sync::Arc;

use datasets::Field;

use super::content::Source;
use super::subjects::Subjects;
use crate::error::{Error, Result};
use crate::setting::Setting;

impl Source<'_> {
    /// Names each sample's subject, in the order in which the source holds its samples. Folds and
    /// resamples keep the samples of one subject together. Without subjects, each sample is its own.
    pub fn with_subjects(self, labels: impl IntoIterator<Item: Hash + Eq>) -> Result<Self> {
        let subjects = Subjects::from_labels(labels);
        let given = subjects.of_samples.len();
        let samples: usize = self.counts.iter().sum();
        let reason = if self.stream().is_none() {
            "subjects serve folds and resamples, which need all samples on this machine; leave them out".into()
        } else if given != samples {
            format!("there are {given} subjects' labels for {samples} samples; give one a sample")
        } else {
            return Ok(Self { subjects: Some(Arc::new(subjects)), ..self });
        };
        Err(Error::setting(Setting::Input(Field::Subjects), reason))
    }

    /// Selects some samples of each group. `range` gets each group's index and size and returns the samples
    /// to keep, which are cut to those it has. Groups with none left are dropped.
    pub fn select(&self, range: impl Fn(usize, usize) -> Range<usize>) -> Result<Self> {
        self.select_ranges(
            self.counts.iter().enumerate().map(|(g, &count)| range(g, count)).collect(),
        )
    }

    /// Selects the samples in each group's range.
    fn select_ranges(&self, ranges: Vec<Range<usize>>) -> Result<Self> {
        let keep = move |g: usize, index| ranges[g].contains(&index);
        let selection = self.select_where(keep.clone())?;
        let Some(subjects) = &self.subjects else { return Ok(selection) };
        let mut of_samples = subjects.of_samples.iter();
        let mut kept = Vec::<u32>::new();
        self.local_samples()?.for_each_sample(|g, index| {
            kept.extend(of_samples.next().filter(|_| keep(g, index)));
        })?;
        selection.with_subjects(kept)
    }
}
