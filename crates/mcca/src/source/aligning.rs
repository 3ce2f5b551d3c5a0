//! Samples put into the order and the shape that a model takes.

use std::path::Path;
use std::sync::Arc;

use super::content::Source;
use crate::axes::{DimensionNames, Reordering};
use crate::error::{Error, Result};
use crate::stream::Stream;
use crate::warning::Warning;

impl<'a> Source<'a> {
    /// The samples with their modes and places in the order of a model of this `shape` and these
    /// `dimension_names`. Flat samples, such as a table's rows, get that shape. If any value has moved,
    /// each value's index in the original sample is returned too. `cores` only words the error.
    pub(crate) fn aligned_with(
        &self,
        shape: &[usize],
        dimension_names: &DimensionNames,
        cores: bool,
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
            return Err(Error::Shape { path, found: arranged, expected: shape.into(), cores });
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
