//! Arrays that Python reads a slab at a time, such as Zarr's and HDF5's.

use std::ops::Range;
use std::sync::Arc;

use mcca_core::pass::{Piece, Pieces, Samples, Values};
use mcca_core::{Error, Result};
use numpy::PyReadonlyArrayDyn;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::running::Context;

/// Samples of which Python's `read(first)` gives `step` at a time, as `float64`.
pub struct Slabs<'a> {
    pub read: Arc<Py<PyAny>>,
    pub context: &'a Context,
    pub shape: &'a [usize],
    pub step: usize,
    pub names: Vec<String>,
    pub labels: &'a [usize],
}

impl Slabs<'_> {
    fn slab(&self, first: usize, count: usize) -> Result<Arc<Vec<f64>>> {
        let read = self.read.clone();
        let shape = [&[count], self.shape].concat();
        self.context.call(move |py| {
            let slab = read.call1(py, (first,))?;
            let slab = slab.extract::<PyReadonlyArrayDyn<f64>>(py)?;
            if slab.as_array().shape() != shape {
                return Err(PyValueError::new_err("X changed its shape while it was being read"));
            }
            Ok(Arc::new(slab.as_slice()?.to_vec()))
        })
    }
}

impl Samples for Slabs<'_> {
    type Error = Error;

    fn shape(&self) -> &[usize] {
        self.shape
    }

    fn names(&self) -> &[String] {
        &self.names
    }

    fn counts(&self) -> Vec<usize> {
        let mut counts = vec![0; self.names.len()];
        self.labels.iter().for_each(|&g| counts[g] += 1);
        counts
    }

    fn pieces(&self, most: usize) -> Pieces<'_, Error> {
        Box::new(self.labels.chunks(self.step).enumerate().flat_map(move |(number, labels)| {
            let slab = self.slab(number * self.step, labels.len());
            labels.chunks(most).enumerate().map(move |(at, labels)| {
                let rows = SlabRows { slab: slab.clone()?, first: at * most };
                Ok(Piece::new(labels.into(), || Ok(rows)))
            })
        }))
    }
}

/// The samples of a slab, from its row `first` on.
struct SlabRows {
    slab: Arc<Vec<f64>>,
    first: usize,
}

impl Values for SlabRows {
    fn append(&self, samples: Range<usize>, width: usize, out: &mut Vec<f64>) {
        out.extend_from_slice(self.lend(samples, width).unwrap_or_default());
    }

    fn lend(&self, samples: Range<usize>, width: usize) -> Option<&[f64]> {
        self.slab.lend(self.first + samples.start..self.first + samples.end, width)
    }
}
