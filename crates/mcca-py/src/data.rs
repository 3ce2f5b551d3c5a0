//! Python's samples as the library's sources: arrays, arrays that are read in slabs, and Dask's.

use mcca::{Axis, Error, Source};
use numpy::{IntoPyArray, PyArrayDyn, PyReadonlyArray1, PyReadonlyArrayDyn};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;

use crate::errors::{argument, raised};
use crate::remote::{Cluster, Sum, Task};
use crate::running::{Context, run};
use crate::slabs::Slabs;

/// Samples, and what is known of them.
#[pyclass(frozen, module = "mcca._native")]
pub struct Data {
    storage: Storage,
    /// The names of the groups, if the samples have labels.
    names: Option<Vec<String>>,
    /// The index of each sample's group among the names. For remote samples, each group's size.
    labels: Vec<usize>,
    /// The subjects' names, and the index of each sample's subject among them, if those are known.
    subjects: Option<(Vec<String>, Vec<usize>)>,
    axes: Axes,
    threads: usize,
    /// The row of the first sample in the whole array, if these samples are a chunk of one.
    first: usize,
}

/// Each mode's name and places. Empty if there are none.
pub type Axes = Vec<(Option<String>, Option<Vec<String>>)>;

/// Gives `source` the names of any `axes`.
pub fn named<'a>(source: Source<'a>, axes: &Axes) -> mcca::Result<Source<'a>> {
    let axis = |(name, places): (Option<String>, _)| {
        let mut axis = Axis::named(name.unwrap_or_default());
        axis.places = places;
        axis
    };
    if axes.is_empty() {
        Ok(source)
    } else {
        source.with_axes(Vec::from_iter(axes.iter().cloned().map(axis)))
    }
}

/// For each `wanted` name, its index among those `found`. None if they go by position.
#[pyfunction]
pub fn match_places(wanted: Vec<String>, found: Vec<String>) -> Option<Vec<Option<usize>>> {
    mcca_readers::match_columns(&wanted, &found)
}

/// Where Python holds the samples.
#[derive(FromPyObject)]
enum Storage {
    /// `run(task, bytes)` gives the sum of a task over all samples, and `run(task)` keeps its parts.
    #[pyo3(from_item_all)]
    Remote {
        run: Py<PyAny>,
        shape: Vec<usize>,
        scored: bool,
    },
    /// `read(first)` gives `step` samples from that one on, as `float64`.
    #[pyo3(from_item_all)]
    Slabs {
        read: Py<PyAny>,
        shape: Vec<usize>,
        step: usize,
    },
    Array(Py<PyAny>),
}

#[pymethods]
impl Data {
    #[new]
    #[pyo3(signature = (storage, names, labels, axes, threads, first, subjects=None))]
    fn new(
        storage: Storage,
        names: Option<Vec<String>>,
        labels: PyReadonlyArray1<usize>,
        axes: Axes,
        threads: usize,
        first: usize,
        subjects: Option<(Vec<String>, PyReadonlyArray1<usize>)>,
    ) -> Self {
        let labels = labels.as_array().to_vec();
        let subjects = subjects.map(|(names, labels)| (names, labels.as_array().to_vec()));
        Self { storage, names, labels, subjects, axes, threads, first }
    }

    /// Runs `task` on these samples, which are one chunk, given any sum that was `kept` for them.
    fn sum(&self, py: Python, task: &Task, kept: Option<&Sum>) -> PyResult<Sum> {
        let kept = kept.map(|kept| &kept.0);
        self.run(py, |source, context| task.0.run(source, kept, &context.control)).map(Sum)
    }
}

impl Data {
    /// Runs `work` on the samples, which are borrowed and not copied.
    pub fn run<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&Source, &Context) -> mcca::Result<T> + Send,
    ) -> PyResult<T> {
        let on = |source: mcca::Result<Source>, context: &Context| {
            let mut source = source.and_then(|source| named(source, &self.axes));
            if let Some((names, labels)) = &self.subjects {
                source = source.and_then(|source| source.with_named_subjects(names, labels));
            }
            source.and_then(|source| work(&source, context)).map_err(|error| self.raised(error))
        };
        match &self.storage {
            Storage::Remote { run: call, shape, scored } => {
                let call = call.clone_ref(py).into();
                run(py, self.threads, |context| {
                    let cluster = Cluster { call, context, shape, counts: &self.labels };
                    let source = Source::remote(
                        &cluster,
                        shape.clone(),
                        self.names.clone(),
                        self.labels.clone(),
                        *scored,
                    );
                    on(Ok(source), context)
                })
            }
            Storage::Slabs { read, shape, step } => {
                let read = read.clone_ref(py).into();
                run(py, self.threads, |context| {
                    let names =
                        self.names.clone().unwrap_or_else(|| vec![mcca_readers::UNLABELLED.into()]);
                    let slabs =
                        Slabs { read, context, shape, step: *step, names, labels: &self.labels };
                    on(Ok(Source::of_samples(slabs, self.names.is_some())), context)
                })
            }
            Storage::Array(samples) => {
                macro_rules! try_types {
                    ($($type:ty),*) => {$(
                        if let Ok(array) = samples.extract::<PyReadonlyArrayDyn<$type>>(py) {
                            let source = match self.names.clone() {
                                Some(names) => Source::from_array(array.as_array(), names, self.labels.clone()),
                                None => Source::unlabelled(array.as_array()),
                            };
                            return run(py, self.threads, |context| on(source, context));
                        }
                    )*};
                }
                try_types!(f64, f32, u8, i64, i32, u16, i16, i8, u32, u64, half::f16);
                Err(PyTypeError::new_err("the samples must be a NumPy array of real numbers"))
            }
        }
    }

    /// The exception for `error`, which names any bad value as Python would index it.
    fn raised(&self, error: Error) -> PyErr {
        let Error::Data { value: Some(value), .. } = &error else { return raised(error) };
        let row = self.first + value.row;
        PyValueError::new_err(format!(
            "X[{row}] holds NaN or infinity: X{:?} is {}; {}",
            [&[row], &*value.index].concat(),
            if value.is_gap { "the first value that is missing or masked" } else { "infinite" },
            value.cure(argument)
        ))
    }
}

/// One array for each group of a bundled set.
#[pyfunction]
pub fn bundled<'py>(py: Python<'py>, name: &str) -> PyResult<Vec<Bound<'py, PyArrayDyn<f64>>>> {
    let load = match name {
        "orl" => mcca::bundled::orl,
        "mnist" => mcca::bundled::mnist,
        "photos" => mcca::bundled::photos,
        _ => return Err(PyValueError::new_err(format!("there is no bundled set {name:?}"))),
    };
    let groups = run(py, 1, |_| load().map_err(|error| raised(error.into())))?;
    Ok(groups.iter().map(|(_, samples)| samples.to_owned().into_pyarray(py)).collect())
}
