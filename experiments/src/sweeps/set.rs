//! A data set to sweep: in memory, or streamed if it is too large.

use std::collections::HashMap;
use std::ops::Range;

use anyhow::Result;
use datasets::Input;
use mcca_core::{Groups, Projection, Residual, Statistics};
use ndarray::{ArrayViewD, Axis};

use crate::rows::SetId;

pub enum Samples<'a> {
    Memory(Groups<'a>),
    /// Only MCCA can use these. The error says why they are not in memory.
    Stream(&'a Input, mcca_core::Error),
}

pub struct Set<'a> {
    pub id: SetId,
    pub shape: Vec<usize>,
    pub counts: Vec<usize>,
    samples: Samples<'a>,
}

/// Which samples of each group.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Part {
    All,
    /// Rounded up.
    FirstHalf,
    Rest,
}

impl Part {
    fn of(self, count: usize) -> Range<usize> {
        match self {
            Self::All => 0..count,
            Self::FirstHalf => 0..count.div_ceil(2),
            Self::Rest => count.div_ceil(2)..count,
        }
    }
}

impl<'a> Set<'a> {
    pub fn new(dataset: &str, samples: Samples<'a>) -> Self {
        let (shape, counts) = match &samples {
            Samples::Memory(groups) => (groups.shape().to_vec(), groups.counts()),
            Samples::Stream(input, _) => (input.shape().to_vec(), input.counts().to_vec()),
        };
        let samples_per_group = counts.iter().all(|&count| count == counts[0]).then_some(counts[0]);
        let id = SetId { dataset: dataset.into(), groups: counts.len(), samples_per_group };
        Self { id, shape, counts, samples }
    }

    /// N.
    pub fn len(&self) -> usize {
        self.counts.iter().sum()
    }

    /// P.
    pub fn width(&self) -> usize {
        self.shape.iter().product()
    }

    pub fn groups(&self, part: Part) -> mcca_core::Result<Groups<'_>> {
        match &self.samples {
            Samples::Memory(groups) => groups.select(|_, count| part.of(count)),
            Samples::Stream(_, reason) => Err(reason.clone()),
        }
    }

    pub fn statistics(&self, part: Part) -> Result<Statistics> {
        let Samples::Stream(input, _) = self.samples else {
            return Ok(Statistics::from_groups(&self.groups(part)?)?);
        };
        let mut statistics = Statistics::new(&*self.shape)?;
        stream(input, part, |group, batch| statistics.update(group, &batch))?;
        statistics.sort_by_key(|name| input.names().iter().position(|other| other == name));
        Ok(statistics)
    }

    pub fn rer(&self, projection: &Projection, part: Part) -> Result<f64> {
        let Samples::Stream(input, _) = self.samples else {
            return Ok(projection.rer(&self.groups(part)?)?);
        };
        let mut sums = Residual::default();
        stream(input, part, |group, batch| {
            projection.residual(group, &batch).map(|more| sums = sums + more)
        })?;
        Ok(sums.rer()?)
    }
}

fn stream(
    input: &Input,
    part: Part,
    mut visit: impl FnMut(&str, ArrayViewD<f64>) -> mcca_core::Result<()>,
) -> Result<()> {
    let wanted = input.counts().iter().map(|&count| part.of(count));
    let mut ahead: HashMap<_, _> = input.names().iter().map(String::as_str).zip(wanted).collect();
    input.for_each_batch(|group, batch| {
        let (range, count) = (ahead.get_mut(group).expect("a known group"), batch.shape()[0]);
        let here = range.start.min(count)..range.end.min(count);
        *range = range.start - here.start..range.end - here.end;
        Ok(visit(group, batch.slice_axis(Axis(0), here.into()))?)
    })
}
