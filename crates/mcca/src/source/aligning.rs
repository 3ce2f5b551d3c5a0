//! Samples put into the order and the shape that a model takes.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use super::content::Source;
use crate::axes::{DimensionNames, Reordering};
use crate::error::{Error, Result};
use crate::stream::{Store, Stream};
use crate::warning::Warning;
use crate::words::sizes;

/// What a source holds, which words the error of a wrong shape.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Holding {
    Samples,
    Cores,
}

impl<'a> Source<'a> {
    /// The samples of several arrays one after the other, whose groups must have different names. Their modes
    /// and places are matched by name with those of the first.
    #[doc(hidden)]
    pub fn joined(parts: &[Self]) -> Result<Self> {
        let first = parts.first().ok_or(mcca_core::Error::NoSamples)?;
        let mut dimension_names = first.dimension_names.clone();
        let mut warnings = Vec::new();
        let mut names = Vec::new();
        let mut stores = Vec::new();
        for part in parts {
            let aligned =
                part.aligned_with(&first.shape, &dimension_names, Holding::Samples, &mut warnings);
            let (stream, _) = aligned.map_err(|error| match error {
                Error::Shape { found, expected, .. } => mcca_core::Error::Inconsistent(format!(
                    "the samples of group {:?} are {}, but those of the first are {}; give all one shape, with the samples last",
                    part.names[0],
                    sizes(&found),
                    sizes(&expected)
                ))
                .into(),
                other => other,
            })?;
            dimension_names.adopt(&part.dimension_names);
            names.extend_from_slice(&part.names);
            stores.push(Store::of(stream));
        }
        let mut seen = HashSet::new();
        if let Some(name) = names.iter().find(|&name| !seen.insert(name)) {
            return Err(mcca_core::Error::DuplicateGroup(name.clone()).into());
        }
        let stream = Stream::new(stores, &first.shape, &names);
        Ok(Self { dimension_names, warnings, ..first.with_stream(stream) })
    }

    /// The samples with their modes and places in the order of a model of this `shape` and these
    /// `dimension_names`. Flat samples, such as a table's rows, get that shape. If any value has moved,
    /// each value's index in the original sample is returned too.
    pub(crate) fn aligned_with(
        &self,
        shape: &[usize],
        dimension_names: &DimensionNames,
        holding: Holding,
        warnings: &mut Vec<Warning>,
    ) -> Result<(Stream<'a>, Option<Arc<[usize]>>)> {
        let mut stream = self.local_samples()?.clone();
        let mut found = Vec::new();
        let path = self.path().unwrap_or(Path::new("the samples"));
        let reordering = self.dimension_names.reordering(
            &self.shape,
            dimension_names,
            shape,
            path,
            &mut found,
        )?;
        warnings.extend(found.into_iter().filter(|warning| !self.warnings.contains(warning)));
        let arranged = reordering.as_ref().map_or_else(|| self.shape.clone(), Reordering::shape);
        if arranged != shape && arranged != [shape.iter().product::<usize>()] {
            let path = self.path().map(Into::into);
            return Err(Error::Shape {
                path,
                found: arranged,
                expected: shape.into(),
                cores: holding == Holding::Cores,
            });
        }
        let Some(reordering) = reordering else {
            stream.shape = shape.into();
            return Ok((stream, None));
        };
        let order: Arc<[usize]> = reordering.order().into();
        let taken = order.clone();
        let width = stream.width();
        let arranged = stream.mapped(shape, move |chunk| {
            let samples = chunk.values.chunks_exact(width);
            chunk.values = samples.flat_map(|sample| taken.iter().map(|&j| sample[j])).collect();
            Ok(())
        });
        Ok((arranged, Some(order)))
    }
}
