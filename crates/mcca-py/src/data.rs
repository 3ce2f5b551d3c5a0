//! NumPy arrays of any real type and strides as the library's sources.

use mcca::{Element, Error, Source};
use numpy::{IntoPyArray, PyArrayDyn, PyReadonlyArray1, PyReadonlyArrayDyn};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;

use crate::errors::raised;
use crate::running::{Context, run};

/// Samples, and perhaps the names of their groups with each one's place among those.
#[pyclass(frozen, module = "mcca._native")]
pub struct Data {
    samples: Py<PyAny>,
    groups: Option<(Vec<String>, Vec<usize>)>,
    columns: Option<Vec<String>>,
    threads: usize,
    /// The first sample's place in the whole of which these are a chunk.
    first: usize,
}

#[pymethods]
impl Data {
    #[new]
    fn new(
        samples: Py<PyAny>,
        groups: Option<(Vec<String>, PyReadonlyArray1<usize>)>,
        columns: Option<Vec<String>>,
        threads: usize,
        first: usize,
    ) -> Self {
        let groups = groups.map(|(names, labels)| (names, labels.as_array().to_vec()));
        Self { samples, groups, columns, threads, first }
    }
}

impl Data {
    /// Runs `work` on the samples, which are borrowed and not copied.
    pub fn run<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&Source, &Context) -> mcca::Result<T> + Send,
    ) -> PyResult<T> {
        macro_rules! try_types {
            ($($type:ty),*) => {$(
                if let Ok(array) = self.samples.extract::<PyReadonlyArrayDyn<$type>>(py) {
                    let source = self.source(&array).map_err(raised)?;
                    return run(py, self.threads, |context| work(&source, context).map_err(|error| self.raised(error)));
                }
            )*};
        }
        try_types!(f64, f32, u8, i64, i32, u16, i16, i8, u32, u64, half::f16);
        Err(PyTypeError::new_err("the samples must be a NumPy array of real numbers"))
    }

    fn source<'a, T: Element + numpy::Element>(
        &self,
        array: &'a PyReadonlyArrayDyn<T>,
    ) -> mcca::Result<Source<'a>> {
        let source = match self.groups.clone() {
            Some((names, labels)) => Source::from_array(array.as_array(), names, labels)?,
            None => Source::unlabelled(array.as_array())?,
        };
        self.columns.clone().into_iter().try_fold(source, Source::with_columns)
    }

    /// The library counts a sample within its group, and Python within the array.
    fn raised(&self, error: Error) -> PyErr {
        let Error::Data { cause: mcca_core::Error::NonFinite { group, sample, .. }, .. } = &error
        else {
            return raised(error);
        };
        let row = self.groups.as_ref().and_then(|(names, labels)| {
            (0..labels.len()).filter(|&row| names[labels[row]] == *group).nth(*sample)
        });
        PyValueError::new_err(format!(
            "X[{}] holds NaN or infinity; fill those values in, or leave the sample out",
            self.first + row.unwrap_or(*sample)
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
