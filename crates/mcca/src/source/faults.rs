//! Finds the value that has made a pass fail, so that the error can name its file, row and place.

use std::path::Path;

use mcca_core::pass::{self, Batch, Samples};
use mcca_core::{Control, Error as Cause};
use mcca_readers::internal::Mode;
use mcca_readers::{Input, Origin};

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
    inputs.iter().find_map(|&input| {
        let (cause, value) = search(input, is_bad)?;
        let in_words = in_words(input, &value);
        let file = match input.origins().nth(value.row) {
            Some(Origin::File(file)) => file,
            _ => input.path(),
        };
        Some(error(Some(file), (cause, BadValue { in_words, ..value })))
    })
}

/// Names the places and the sample of a `value`, if the `input` is a long table or a set of matrices.
fn in_words(input: &Input, value: &BadValue) -> Option<String> {
    let place = |(mode, &at): (&Mode, &usize)| {
        let place =
            mode.places.as_ref().map_or_else(|| (at + 1).to_string(), |all| all[at].clone());
        mode.name.as_ref().map_or(place.clone(), |name| format!("{name} {place}"))
    };
    let places = Vec::from_iter(input.modes().iter().zip(&value.index).map(place));
    let sample = input.identifiers().nth(value.row)?.ok()?;
    (!places.is_empty()).then(|| format!("({}) of the sample {sample:?}", places.join(", ")))
}

/// The first bad value of `samples`. A value that all of them lack is named only if there is no other.
fn search<S: Samples<Error: From<Cause>>>(samples: &S, is_bad: IsBad) -> Option<(Cause, BadValue)> {
    let is_always_missing = missing_in_all(samples);
    let width = is_always_missing.len();
    let is_gap_or_infinite = |at: usize, x: &f64| is_bad(x) && !is_always_missing[at % width];
    search_for(samples, &is_gap_or_infinite).or_else(|| search_for(samples, &|_, x| is_bad(x)))
}

/// For each value of a sample, whether it is NaN in all `samples`.
fn missing_in_all<S: Samples<Error: From<Cause>>>(samples: &S) -> Vec<bool> {
    let width = samples.shape().iter().product();
    let map = |batch: &Batch| {
        let mut is_missing = vec![true; width];
        batch.for_each_run(|run| {
            for sample in run.values.chunks_exact(width) {
                is_missing.iter_mut().zip(sample).for_each(|(all, x)| *all &= x.is_nan());
            }
            Ok::<_, Cause>(())
        })?;
        Ok(is_missing)
    };
    let mut is_missing = vec![true; width];
    // The pass is cancelled once every value has been seen, so its own outcome says nothing.
    let _ = pass::run(samples, &Control::default(), 0, map, |in_batch| {
        is_missing.iter_mut().zip(in_batch).for_each(|(all, more)| *all &= more);
        if is_missing.contains(&true) { Ok(()) } else { Err(Cause::Cancelled.into()) }
    });
    is_missing
}

/// Tests a value, given its index among those of consecutive samples.
type IsWanted<'a> = &'a (dyn Fn(usize, &f64) -> bool + Sync);

fn search_for<S: Samples<Error: From<Cause>>>(
    samples: &S,
    is_bad: IsWanted,
) -> Option<(Cause, BadValue)> {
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

fn search_batch(batch: &Batch, shape: &[usize], is_bad: IsWanted) -> Option<(Cause, BadValue)> {
    let width: usize = shape.iter().product();
    let mut found = Vec::new();
    let _ = batch.for_each_run(|mut run| {
        let Some(at) = run.values.iter().enumerate().position(|(at, x)| is_bad(at, x)) else {
            return Ok::<_, Cause>(());
        };
        let sample = at / width;
        let place = |k: usize| at / shape[k + 1..].iter().product::<usize>() % shape[k];
        let index = (0..shape.len()).map(place).collect();
        let value = BadValue {
            row: run.positions[sample],
            index,
            is_gap: run.values[at].is_nan(),
            in_words: None,
        };
        // The check of a run that holds only this sample words the cause.
        run.first += sample;
        run.positions = &run.positions[sample..=sample];
        run.values = &run.values[sample * width..][..width];
        found.extend(run.check(run.values).err().map(|cause| (cause, value)));
        Ok(())
    });
    found.into_iter().min_by_key(|(_, value)| value.row)
}
