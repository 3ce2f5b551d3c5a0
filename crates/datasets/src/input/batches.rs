//! Gathers samples, in whatever order a file has them, into batches of one group.

use std::collections::HashMap;

use mcca_core::internal::check_finite;

use super::Input;
use crate::error::{At, Result, malformed};

/// The values that are held at once.
const BATCH: usize = 1 << 20;

const CHANGED: &str = "the input changed while it was being read";

pub(super) struct Batches<'a> {
    input: &'a Input,
    /// Takes a group's place and its next samples, and says whether to go on.
    sink: &'a mut dyn FnMut(usize, &[f64]) -> bool,
    places: HashMap<&'a str, usize>,
    seen: Vec<usize>,
    width: usize,
    /// The samples that wait, and for each its group and its place among them.
    values: Vec<f64>,
    waiting: Vec<(usize, usize)>,
    gathered: Vec<f64>,
}

impl<'a> Batches<'a> {
    /// Sends every sample of `input` to `sink`.
    pub fn read(input: &'a Input, sink: &'a mut dyn FnMut(usize, &[f64]) -> bool) -> Result<()> {
        let places = input.names.iter().enumerate().map(|(g, name)| (name.as_str(), g)).collect();
        let (seen, width) = (vec![0; input.names.len()], input.shape.iter().product());
        let (values, waiting, gathered) = Default::default();
        let mut batches = Self { input, sink, places, seen, width, values, waiting, gathered };
        input.source.read(&mut batches)?;
        batches.flush()?;
        if batches.seen == input.counts { Ok(()) } else { malformed(&input.path, CHANGED) }
    }

    pub fn push(&mut self, group: &str, sample: &[f64]) -> Result<()> {
        let path = &self.input.path;
        let expected =
            |&&g: &&usize| self.seen[g] < self.input.counts[g] && sample.len() == self.width;
        let Some(&g) = self.places.get(group).filter(expected) else {
            return malformed(path, CHANGED);
        };
        check_finite(sample, group, sample, self.width, self.seen[g]).at(path)?;
        self.seen[g] += 1;
        self.waiting.push((g, self.waiting.len()));
        self.values.extend_from_slice(sample);
        if self.values.len() + self.width > BATCH { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        self.waiting.sort_unstable();
        for run in self.waiting.chunk_by(|a, b| a.0 == b.0) {
            let ((g, first), (_, last)) = (run[0], run[run.len() - 1]);
            let mut batch = &self.values[first * self.width..(last + 1) * self.width];
            if last - first >= run.len() {
                self.gathered.clear();
                run.iter().for_each(|(_, at)| {
                    self.gathered.extend(&self.values[at * self.width..][..self.width])
                });
                batch = &self.gathered;
            }
            if !(self.sink)(g, batch) {
                return malformed(&self.input.path, "reading was stopped");
            }
        }
        self.values.clear();
        self.waiting.clear();
        Ok(())
    }
}
