//! Gives a source its subjects, and selects some of its samples.

use std::hash::Hash;
use std::ops::Range;
use std::sync::Arc;

use mcca_readers::Field;

use super::content::Source;
use super::subjects::Subjects;
use crate::error::{Error, Result};
use crate::settings::Setting;

impl Source<'_> {
    /// Names each sample's subject, in the order in which the source holds its samples. Folds and
    /// resamples keep the samples of one subject together. Without subjects, each sample is its own.
    pub fn with_subjects(self, labels: impl IntoIterator<Item: Hash + Eq>) -> Result<Self> {
        self.having(Subjects::from_labels(labels, |_| None))
    }

    /// Gives each sample's subject as its index among the `names`, by which a warning can then call it.
    /// Otherwise it is like [`with_subjects`](Self::with_subjects).
    pub fn with_named_subjects(self, names: &[String], labels: &[usize]) -> Result<Self> {
        if labels.iter().any(|&label| label >= names.len()) {
            let reason = "each label must be the index of one of the subjects' names";
            return Err(Error::setting(Setting::Input(Field::Subjects), reason));
        }
        self.having(Subjects::from_labels(labels, |&&label| Some(names[label].clone())))
    }

    /// The number of subjects. If none are named, each sample is one.
    pub(crate) fn subject_count(&self) -> usize {
        self.subjects.as_ref().map_or_else(|| self.counts.iter().sum(), |subjects| subjects.count)
    }

    /// The subject of the sample in this `row` of a pass.
    pub(crate) fn subject_of(&self, row: usize) -> u32 {
        self.subjects.as_ref().map_or(row as u32, |subjects| subjects.of_samples[row])
    }

    /// Words that lead a person to the `subject` of this number, such as `the subject "p7"`.
    pub(crate) fn describe_subject(&self, subject: usize) -> Result<String> {
        if let Some(name) = self.subjects.as_ref().and_then(|all| all.names.get(subject)) {
            return Ok(format!("the subject {name:?}"));
        }
        let row = (0..).find(|&row| self.subject_of(row) as usize == subject).unwrap_or_default();
        let sample = match self.identifiers().nth(row).transpose()? {
            Some(id) if id != row.to_string() => format!("the sample {id:?}"),
            _ => format!("sample {row} (counting from 0)"),
        };
        Ok(if self.subjects.is_some() { format!("the subject of {sample}") } else { sample })
    }

    fn having(self, subjects: Subjects) -> Result<Self> {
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
        let name = |&subject: &u32| subjects.names.get(subject as usize).cloned();
        selection.having(Subjects::from_labels(kept, name))
    }
}
