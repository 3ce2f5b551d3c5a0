//! Where in a source the fault of an error lies.

use mcca_core::Control;
use mcca_core::pass::{self, Batch, Samples};

use super::{Source, Stream};
use crate::error::Error;

impl Source<'_> {
    /// Adds the file at fault to an error about the data.
    pub(crate) fn blame(&self, error: Error) -> Error {
        let Error::Data { path: None, cause, .. } = error else { return error };
        let located =
            matches!(cause, mcca_core::Error::NonFinite { .. }).then(|| self.first_bad_value());
        located.flatten().unwrap_or_else(|| Error::Data {
            path: self.path().map(Into::into),
            others: self.paths.len() > 1,
            cause,
        })
    }

    /// A pass meets the samples regrouped and changed, so the inputs are searched as they are.
    fn first_bad_value(&self) -> Option<Error> {
        if self.stream().is_some_and(Stream::is_selection) || self.path().is_none() {
            return search(self.stream()?);
        }
        self.inputs().into_iter().find_map(|input| match search(input)? {
            datasets::Error::Data { cause, .. } => {
                Some(Error::Data { path: Some(input.path().into()), others: false, cause })
            }
            other => Some(other.into()),
        })
    }
}

fn search<S: Samples<Error: From<mcca_core::Error>>>(samples: &S) -> Option<S::Error> {
    let check = |batch: &Batch| batch.for_each_run(|run| run.check(run.values));
    pass::run(samples, &Control::default(), 0, check, Ok).err()
}
