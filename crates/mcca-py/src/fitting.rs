//! Settings and statistics, and the ways from them to a model.

use std::collections::HashMap;
use std::str::FromStr;

use mcca::{Centring, Init, MemoryLimit, Method, Rotation, Source, Update, Weights};
use numpy::PyReadonlyArray3;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};

use crate::data::{Axes, Data, named};
use crate::errors::{raised, worded};
use crate::model::Model;
use crate::running::run;
use crate::tables::columns;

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
    // Pickles of release 0.2 lack the rest.
    #[pyo3(default)]
    standardise_mode: Option<usize>,
    #[pyo3(default)]
    missing: Option<String>,
    #[pyo3(default)]
    auto: bool,
    #[pyo3(default)]
    folds: Option<usize>,
    #[pyo3(default)]
    rotate: Option<String>,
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
            .standardise(given.standardise)
            .standardise_mode(given.standardise_mode)
            .folds(given.folds)
            .rotate(parsed::<Rotation>(given.rotate)?)
            .missing(parsed(given.missing)?.unwrap_or_default());
        Ok(Self(match (given.ranks, given.variance) {
            (Some(ranks), _) => settings.ranks(ranks),
            (None, Some(share)) => settings.variance(share),
            (None, None) if given.auto => settings.auto_ranks(),
            (None, None) => settings,
        }))
    }

    fn check(&self, shape: Vec<usize>) -> PyResult<()> {
        self.0.check_shape(&shape).map_err(raised)
    }

    fn needs_samples(&self, shape: Vec<usize>) -> bool {
        self.0.needs_samples(&shape)
    }

    fn fit(&self, py: Python, data: &Data) -> PyResult<Model> {
        data.run(py, |source, context| self.0.clone().control(context.control.clone()).fit(source))
            .map(Model)
    }

    fn rank_table<'py>(&self, py: Python<'py>, data: &Data) -> PyResult<Bound<'py, PyDict>> {
        let found = data.run(py, |source, context| {
            self.0.clone().control(context.control.clone()).rank_table(source)
        })?;
        columns(py, found.table())
    }

    /// A fit by way of statistics, which are kept so that more samples can follow.
    fn fit_and_keep(&self, py: Python, data: &Data) -> PyResult<(Model, Statistics)> {
        data.run(py, |source, context| {
            let settings = self.0.clone().control(context.control.clone());
            let (model, statistics) = settings.fit_with_statistics(source)?;
            Ok((Model(model), Statistics(statistics)))
        })
    }

    /// Fits statistics whose groups are put in the `order` of these names.
    fn fit_statistics(
        &self,
        py: Python,
        statistics: &mut Statistics,
        order: Vec<String>,
        threads: usize,
    ) -> PyResult<Model> {
        let places: HashMap<_, _> = order.iter().map(String::as_str).zip(0..).collect();
        run(py, threads, |context| {
            statistics.0.sort_by_key(|name| places.get(name).copied());
            let settings = self.0.clone().control(context.control.clone());
            settings.fit(&Source::from(&statistics.0)).map(Model).map_err(raised)
        })
    }

    fn fit_covariances(
        &self,
        py: Python,
        covariances: PyReadonlyArray3<f64>,
        names: Vec<String>,
        axes: Axes,
        threads: usize,
    ) -> PyResult<Model> {
        let covariances = covariances.as_array();
        run(py, threads, |context| {
            let source = Source::from_covariances(names, covariances, MemoryLimit::default())
                .and_then(|source| named(source, &axes))
                .map_err(raised)?;
            self.0.clone().control(context.control.clone()).fit(&source).map(Model).map_err(raised)
        })
    }
}

/// Each group's size, mean and mode covariances.
#[pyclass(module = "mcca._native")]
pub struct Statistics(mcca::Statistics);

#[pymethods]
impl Statistics {
    /// From the bytes of a statistics file.
    #[new]
    fn new(py: Python, bytes: &[u8]) -> PyResult<Self> {
        run(py, 1, |_| mcca::Statistics::from_bytes(bytes).map(Self).map_err(raised))
    }

    fn __getnewargs__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyBytes>,)> {
        Ok((PyBytes::new(py, &run(py, 1, |_| self.0.to_compact_bytes().map_err(raised))?),))
    }

    fn __deepcopy__(&self, _memo: Py<PyAny>) -> Self {
        Self(self.0.clone())
    }

    fn __sizeof__(&self) -> usize {
        self.0.moments().bytes()
    }

    #[staticmethod]
    fn of(py: Python, data: &Data) -> PyResult<Self> {
        data.run(py, |source, context| source.statistics(&context.control)).map(Self)
    }

    #[getter]
    fn shape(&self) -> &[usize] {
        self.0.moments().shape()
    }

    fn names(&self) -> &[String] {
        self.0.moments().names()
    }

    /// Adds those of more samples, and returns any warning. An error changes nothing.
    fn absorb(&mut self, py: Python, more: &Self, threads: usize) -> PyResult<Vec<(String, bool)>> {
        let warning = run(py, threads, |_| self.0.merge(more.0.clone()).map_err(raised))?;
        Ok(worded(warning.as_slice()))
    }
}
