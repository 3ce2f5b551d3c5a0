//! Settings and statistics, and the ways from them to a model.

use std::collections::HashMap;
use std::str::FromStr;

use mcca::{Centring, Init, MemoryLimit, Method, Source, Update, Weights};
use numpy::{PyReadonlyArray2, PyReadonlyArray3};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::data::Data;
use crate::errors::raised;
use crate::model::Model;
use crate::running::run;

/// The library's settings, from an estimator's parameters. What is None keeps its default.
#[pyclass(frozen, module = "mcca._native")]
pub struct Settings(mcca::Settings);

/// The parameters under the library's names.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Parameters {
    method: String,
    ranks: Option<Vec<usize>>,
    variance: Option<f64>,
    centring: Option<String>,
    init: Option<String>,
    update: Option<String>,
    weights: Option<String>,
    seed: u64,
    tolerance: Option<f64>,
    max_iterations: usize,
    standardise: bool,
}

fn parsed<T: FromStr>(text: Option<String>) -> PyResult<Option<T>> {
    text.map(|text| {
        text.parse().map_err(|_| PyValueError::new_err(format!("{text:?} is not known")))
    })
    .transpose()
}

#[pymethods]
impl Settings {
    #[new]
    fn new(given: Parameters) -> PyResult<Self> {
        let method = parsed::<Method>(Some(given.method))?.unwrap_or_default();
        let settings = mcca::Settings::new(method)
            .centring(parsed::<Centring>(given.centring)?)
            .weights(parsed::<Weights>(given.weights)?)
            .init(parsed::<Init>(given.init)?)
            .seed(given.seed)
            .update(parsed::<Update>(given.update)?)
            .tolerance(given.tolerance)
            .max_iterations(given.max_iterations)
            .standardise(given.standardise);
        Ok(Self(match (given.ranks, given.variance) {
            (Some(ranks), _) => settings.ranks(ranks),
            (None, Some(share)) => settings.variance(share),
            (None, None) => settings,
        }))
    }

    fn check(&self, shape: Vec<usize>) -> PyResult<()> {
        self.0.check_shape(&shape).map_err(raised)
    }

    fn fit(&self, py: Python, data: &Data) -> PyResult<Model> {
        data.run(py, |source, context| self.0.clone().control(context.control.clone()).fit(source))
            .map(Model)
    }

    /// The same by way of statistics, which are kept so that more samples can follow.
    fn fit_and_keep(&self, py: Python, data: &Data) -> PyResult<(Model, Statistics)> {
        data.run(py, |source, context| {
            let settings = self.0.clone().control(context.control.clone());
            let (model, statistics) = settings.fit_with_statistics(source)?;
            Ok((Model(model), Statistics(statistics)))
        })
    }

    /// Fits the statistics of samples of `shape`. MPCA calls `scatter(model, mode)` for each update.
    fn fit_statistics(
        &self,
        py: Python,
        statistics: &Statistics,
        shape: Vec<usize>,
        scatter: Py<PyAny>,
        threads: usize,
    ) -> PyResult<Model> {
        /// Either side's error, on its way through the library.
        struct Failure(PyErr);
        impl From<mcca::Error> for Failure {
            fn from(error: mcca::Error) -> Self {
                Self(raised(error))
            }
        }
        let scatter = std::sync::Arc::new(scatter);
        run(py, threads, |context| {
            let source = Source::from(&statistics.0).with_shape(shape).map_err(raised)?;
            let ask = |model: &mcca::Model, k: usize| {
                let (model, scatter) = (Model(model.clone()), scatter.clone());
                let sum = move |py: Python| {
                    Ok(scatter
                        .call1(py, (model, k))?
                        .extract::<PyReadonlyArray2<f64>>(py)?
                        .as_array()
                        .to_owned())
                };
                context.call(sum).map_err(Failure)
            };
            let settings = self.0.clone().control(context.control.clone());
            settings.fit_remotely(&source, ask).map(Model).map_err(|failure| failure.0)
        })
    }

    fn fit_covariances(
        &self,
        py: Python,
        covariances: PyReadonlyArray3<f64>,
        names: Vec<String>,
        columns: Option<Vec<String>>,
        threads: usize,
    ) -> PyResult<Model> {
        let covariances = covariances.as_array();
        run(py, threads, |context| {
            let source = Source::from_covariances(names, covariances, MemoryLimit::default())
                .and_then(|source| columns.into_iter().try_fold(source, Source::with_columns))
                .map_err(raised)?;
            self.0.clone().control(context.control.clone()).fit(&source).map(Model).map_err(raised)
        })
    }
}

/// Each group's size, mean and mode covariances.
#[pyclass(frozen, module = "mcca._native")]
pub struct Statistics(mcca::Statistics);

#[pymethods]
impl Statistics {
    /// From the bytes of a statistics file.
    #[new]
    fn new(py: Python, bytes: &[u8]) -> PyResult<Self> {
        run(py, 1, |_| mcca::Statistics::from_bytes(bytes).map(Self).map_err(raised))
    }

    fn __getnewargs__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyBytes>,)> {
        Ok((PyBytes::new(py, &run(py, 1, |_| self.0.to_bytes().map_err(raised))?),))
    }

    /// Those of samples that are read as `shape`.
    #[staticmethod]
    fn of(py: Python, data: &Data, shape: Vec<usize>) -> PyResult<Self> {
        data.run(py, |source, context| {
            source.clone().with_shape(shape)?.statistics(&context.control)
        })
        .map(Self)
    }

    /// Those of all `parts` together, with the groups in the `order` of these names.
    #[staticmethod]
    fn merged(
        py: Python,
        parts: Vec<PyRef<Self>>,
        order: Vec<String>,
        threads: usize,
    ) -> PyResult<Self> {
        let parts: Vec<_> = parts.iter().map(|part| &part.0).collect();
        let places: HashMap<_, _> = order.iter().map(String::as_str).zip(0..).collect();
        run(py, threads, |_| {
            let (&first, others) =
                parts.split_first().ok_or_else(|| PyValueError::new_err("there are no samples"))?;
            let mut all = first.clone();
            for &part in others {
                all.merge(part.clone()).map_err(raised)?;
            }
            all.sort_by_key(|name| places.get(name).copied());
            Ok(Self(all))
        })
    }
}
