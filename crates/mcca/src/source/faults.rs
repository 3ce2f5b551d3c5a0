//! Finds the value that has made a pass fail, so that the error can name its file, row and place.

use std::path::Path;

use datasets::Input;
use mcca_core::pass::{self, Batch, Samples};
use mcca_core::{Control, Error as Cause};

use crate::error::{BadValue, Error};
use crate::stream::Stream;

type IsBad = fn(&f64) -> bool;

/// The error that names the first value which explains `cause`, if there is one.
///
/// A pass meets the samples regrouped and changed, so the `inputs` are searched as they are. The
/// `stream` is searched instead if it does not come from files, or if it leaves samples out.
pub(super) fn find_bad_value(
    cause: &Cause,
    stream: Option<&Stream>,
    inputs: &[&Input],
    path: Option<&Path>,
) -> Option<Error> {
    let is_bad: IsBad = match cause {
        Cause::NonFinite { .. } => |x| !x.is_finite(),
        // Where gaps are allowed, infinity is refused as too large.
        Cause::Overflow => |x| x.is_infinite(),
        _ => return None,
    };
    let error = |path: Option<&Path>, (cause, value): (Cause, BadValue)| Error::Data {
        path: path.map(Into::into),
        others: false,
        cause,
        value: Some(value.into()),
    };
    if path.is_none() || stream.is_some_and(Stream::is_selection) {
        return Some(error(path, search(stream?, is_bad)?));
    }
    inputs.iter().find_map(|&input| Some(error(Some(input.path()), search(input, is_bad)?)))
}

fn search<S: Samples<Error: From<Cause>>>(samples: &S, is_bad: IsBad) -> Option<(Cause, BadValue)> {
    let mut rows_before = 0;
    let mut first = None;
    let map =
        |batch: &Batch| Ok((batch.groups().len(), search_batch(batch, samples.shape(), is_bad)));
    // The pass is cancelled once a value is found, so its own outcome says nothing.
    let _ = pass::run(samples, &Control::default(), 0, map, |(count, found)| {
        if let Some((cause, value)) = found {
            first = Some((cause, BadValue { row: rows_before + value.row, ..value }));
            return Err(Cause::Cancelled.into());
        }
        rows_before += count;
        Ok(())
    });
    first
}

fn search_batch(batch: &Batch, shape: &[usize], is_bad: IsBad) -> Option<(Cause, BadValue)> {
    let width: usize = shape.iter().product();
    let mut found = Vec::new();
    let _ = batch.for_each_run(|mut run| {
        let Some(at) = run.values.iter().position(is_bad) else { return Ok::<_, Cause>(()) };
        let sample = at / width;
        let place = |k: usize| at / shape[k + 1..].iter().product::<usize>() % shape[k];
        let index = (0..shape.len()).map(place).collect();
        let value = BadValue { row: run.positions[sample], index, is_gap: run.values[at].is_nan() };
        // The check of a run that holds only this sample words the cause.
        run.first += sample;
        run.positions = &run.positions[sample..=sample];
        run.values = &run.values[sample * width..][..width];
        found.extend(run.check(run.values).err().map(|cause| (cause, value)));
        Ok(())
    });
    found.into_iter().min_by_key(|(_, value)| value.row)
}
