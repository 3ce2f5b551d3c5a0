//! The library's tasks and their sums, as objects that Dask can send and weigh.

use std::sync::Arc;

use mcca::{Source, Workers};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::errors::raised;
use crate::running::{Context, run};

/// Dask's workers. Python's `call(task, bytes)` runs a task whose sum has about that size, and
/// `call(task)` runs one whose sums the workers keep.
pub struct Cluster<'a> {
    pub call: Arc<Py<PyAny>>,
    pub context: &'a Context,
    pub shape: &'a [usize],
    pub counts: &'a [usize],
}

impl Workers for Cluster<'_> {
    fn run(&self, task: mcca::Task) -> mcca::Result<mcca::Sum> {
        let outline = Source::remote(self, self.shape.into(), None, self.counts.into(), false);
        let bytes = task.bytes(&outline);
        let call = self.call.clone();
        Ok(self.context.call(move |py| {
            let sum = call.call1(py, (Task(task), bytes))?;
            Ok(sum.extract::<PyRef<Sum>>(py)?.0.clone())
        })?)
    }

    fn keep(&self, task: mcca::Task) -> mcca::Result<()> {
        let call = self.call.clone();
        Ok(self.context.call(move |py| call.call1(py, (Task(task),)).map(drop))?)
    }
}

fn unreadable(cause: postcard::Error) -> PyErr {
    PyValueError::new_err(format!(
        "the client and the workers need the same version of mcca ({cause})"
    ))
}

#[pyclass(frozen, module = "mcca._native")]
pub struct Task(pub mcca::Task);

#[pymethods]
impl Task {
    #[new]
    fn new(bytes: &[u8]) -> PyResult<Self> {
        postcard::from_bytes(bytes).map(Self).map_err(unreadable)
    }

    fn __getnewargs__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyBytes>,)> {
        Ok((PyBytes::new(py, &postcard::to_stdvec(&self.0).map_err(unreadable)?),))
    }
}

#[pyclass(frozen, module = "mcca._native")]
pub struct Sum(pub mcca::Sum);

#[pymethods]
impl Sum {
    #[new]
    fn new(bytes: &[u8]) -> PyResult<Self> {
        postcard::from_bytes(bytes).map(Self).map_err(unreadable)
    }

    fn __getnewargs__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyBytes>,)> {
        Ok((PyBytes::new(py, &postcard::to_stdvec(&self.0).map_err(unreadable)?),))
    }

    fn __sizeof__(&self) -> usize {
        self.0.bytes()
    }

    /// The total of this sum and the `later` ones, in their order.
    fn merged(&self, py: Python, later: Vec<PyRef<Self>>) -> PyResult<Self> {
        let later: Vec<_> = later.iter().map(|sum| &sum.0).collect();
        run(py, 1, |_| {
            let mut all = self.0.clone();
            for sum in later {
                all.merge(sum.clone()).map_err(raised)?;
            }
            Ok(Self(all))
        })
    }
}
