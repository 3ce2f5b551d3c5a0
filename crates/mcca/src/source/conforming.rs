//! Samples put into the order and the shape that a model takes.

use std::path::Path;
use std::sync::Arc;

use super::{Source, Stream};
use crate::axes::{Arrangement, Naming};
use crate::error::{Error, Result};
use crate::warning::Warning;

impl<'a> Source<'a> {
    /// The samples, or the `cores`, as a model of this `shape` and `naming` takes them, and where each
    /// of their values comes from if any has moved. Flat ones, such as a table's rows, get the shape.
    pub(crate) fn conformed(
        &self,
        shape: &[usize],
        naming: &Naming,
        cores: bool,
        warnings: &mut Vec<Warning>,
    ) -> Result<(Stream<'a>, Option<Arc<[usize]>>)> {
        let mut stream = self.only_samples()?.clone();
        let mut found = Vec::new();
        let path = self.path().unwrap_or(Path::new("the samples"));
        let arrangement = self.naming.arrange(&self.shape, naming, shape, path, &mut found)?;
        warnings.extend(found.into_iter().filter(|warning| !self.warnings.contains(warning)));
        let arranged = arrangement.as_ref().map_or_else(|| self.shape.clone(), Arrangement::shape);
        if arranged != shape && arranged != [shape.iter().product::<usize>()] {
            let path = self.path().map(Into::into);
            return Err(Error::Shape { path, found: arranged, expected: shape.into(), cores });
        }
        let Some(arrangement) = arrangement else {
            stream.shape = shape.into();
            return Ok((stream, None));
        };
        let order: Arc<[usize]> = arrangement.order().into();
        let taken = order.clone();
        let width = stream.width();
        let arranged = stream.stepped(shape, move |chunk| {
            let samples = chunk.values.chunks_exact(width);
            chunk.values = samples.flat_map(|sample| taken.iter().map(|&j| sample[j])).collect();
            Ok(())
        });
        Ok((arranged, Some(order)))
    }
}
