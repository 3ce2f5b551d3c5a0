//! Where in a source the fault of an error lies.

use mcca_core::pass::{self, Batch, Samples};
use mcca_core::{Control, Error as Cause};

use super::{Source, Stream};
use crate::error::{BadValue, Error};

type Test = fn(&f64) -> bool;

impl Source<'_> {
    /// Adds the file at fault, and any value at fault, to an error about the data.
    pub(crate) fn blame(&self, error: Error) -> Error {
        let Error::Data { path: None, value: None, cause, .. } = error else { return error };
        let located = match cause {
            Cause::NonFinite { .. } => self.first(|x| !x.is_finite()),
            // Where gaps are allowed, infinity is refused as too large.
            Cause::Overflow => self.first(|x| x.is_infinite()),
            _ => None,
        };
        let path = self.path().map(Into::into);
        located.unwrap_or(Error::Data { path, others: self.paths.len() > 1, cause, value: None })
    }

    /// A pass meets the samples regrouped and changed, so the inputs are searched as they are.
    fn first(&self, is_bad: Test) -> Option<Error> {
        let (path, (cause, value)) =
            match self.stream().is_some_and(Stream::is_selection) || self.path().is_none() {
                true => (self.path(), search(self.stream()?, is_bad)?),
                false => self
                    .inputs()
                    .into_iter()
                    .find_map(|input| Some((Some(input.path()), search(input, is_bad)?)))?,
            };
        Some(Error::Data {
            path: path.map(Into::into),
            others: false,
            cause,
            value: Some(value.into()),
        })
    }
}

fn search<S: Samples<Error: From<Cause>>>(samples: &S, is_bad: Test) -> Option<(Cause, BadValue)> {
    let mut before = 0;
    let mut first = None;
    let map =
        |batch: &Batch| Ok((batch.groups().len(), search_batch(batch, samples.shape(), is_bad)));
    let _ = pass::run(samples, &Control::default(), 0, map, |(count, found)| {
        first = found.map(|(cause, value): (_, BadValue)| {
            (cause, BadValue { row: before + value.row, ..value })
        });
        before += count;
        if first.is_some() { Err(Cause::Cancelled.into()) } else { Ok(()) }
    });
    first
}

fn search_batch(batch: &Batch, shape: &[usize], is_bad: Test) -> Option<(Cause, BadValue)> {
    let width: usize = shape.iter().product();
    let mut found = Vec::new();
    let _ = batch.for_each_run(|mut run| {
        let Some(at) = run.values.iter().position(is_bad) else { return Ok::<_, Cause>(()) };
        let sample = at / width;
        let index =
            (0..shape.len()).map(|k| at / shape[k + 1..].iter().product::<usize>() % shape[k]);
        let value = BadValue {
            row: run.positions[sample],
            index: index.collect(),
            is_gap: run.values[at].is_nan(),
        };
        run.first += sample;
        run.positions = &run.positions[sample..=sample];
        run.values = &run.values[sample * width..][..width];
        found.extend(run.check(run.values).err().map(|cause| (cause, value)));
        Ok(())
    });
    found.into_iter().min_by_key(|(_, value)| value.row)
}
