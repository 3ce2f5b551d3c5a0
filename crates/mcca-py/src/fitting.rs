//! Settings and statistics, and the ways from them to a model.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};

use mcca::fronts::Argument;
use mcca::{MemoryLimit, Source};
use numpy::PyReadonlyArray3;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};

use crate::data::{Axes, Data, named};
use crate::errors::{bad_parameter, raised, worded};
use crate::model::{Model, Warnings};
use crate::running::run;
use crate::tables::columns;

/// The library's settings, from an estimator's parameters. What is None keeps its default.
#[pyclass(frozen, module = "mcca._native")]
pub struct Settings(mcca::Settings);

/// The value of one of an estimator's parameters.
#[derive(FromPyObject)]
enum Parameter {
    Flag(bool),
    Whole(u64),
    Number(f64),
    Text(String),
    Numbers(Vec<f64>),
    /// Any other type. It becomes an empty vector, which every setting rejects.
    Other(#[expect(dead_code, reason = "it only matches")] Py<PyAny>),
}

#[pymethods]
impl Settings {
    /// Takes a dict under the library's names. What it lacks, as an old pickle may, keeps its default.
    #[new]
    fn new(parameters: BTreeMap<String, Option<Parameter>>) -> PyResult<Self> {
        let mut settings = mcca::Settings::default();
        for (name, parameter) in parameters {
            let argument = match parameter {
                Some(Parameter::Flag(is_auto)) if name == "auto" => {
                    settings = if is_auto { settings.auto_ranks() } else { settings };
                    continue;
                }
                None => continue,
                Some(Parameter::Flag(flag)) => Argument::Flag(flag),
                Some(Parameter::Whole(whole)) => Argument::Whole(whole),
                Some(Parameter::Number(number)) => Argument::Numbers(vec![number]),
                Some(Parameter::Text(text)) => Argument::Text(text),
                Some(Parameter::Numbers(numbers)) => Argument::Numbers(numbers),
                Some(Parameter::Other(_)) => Argument::Numbers(Vec::new()),
            };
            let taken = settings.with_argument(&name, &argument, &Source::default());
            settings = taken.map_err(bad_parameter)?;
        }
        Ok(Self(settings))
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

    fn rank_table<'py>(
        &self,
        py: Python<'py>,
        data: &Data,
    ) -> PyResult<(Bound<'py, PyDict>, Warnings)> {
        let found = data.run(py, |source, context| {
            self.0.clone().control(context.control.clone()).rank_table(source)
        })?;
        Ok((columns(py, found.table())?, worded(&found.warnings)))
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
        statistics: &Statistics,
        order: Vec<String>,
        threads: usize,
    ) -> PyResult<Model> {
        let places: HashMap<_, _> = order.iter().map(String::as_str).zip(0..).collect();
        run(py, threads, |context| {
            // Other threads may be reading the statistics, so only a copy is sorted.
            let mut sorted = Cow::Borrowed(&statistics.0);
            if !order.is_empty() && statistics.names() != order {
                sorted.to_mut().sort_by_key(|name| places.get(name).copied());
            }
            let settings = self.0.clone().control(context.control.clone());
            settings.fit(&Source::from(&*sorted)).map(Model).map_err(raised)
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
            let variables = axes.first().and_then(|(_, places)| places.clone());
            let variables = variables.filter(|variables| variables.len() == covariances.dim().1);
            let source = Source::from_named_covariances(
                names,
                covariances,
                variables,
                MemoryLimit::default(),
            )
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
    /// Opens a statistics file from its bytes.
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

    /// A copy in which the values at these `indices` are always missing, for a pickle of release 0.3.
    fn with_always_missing(&self, py: Python, indices: Vec<usize>) -> PyResult<Self> {
        run(py, 1, |_| self.0.clone().with_always_missing(indices).map(Self).map_err(raised))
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

    /// Adds the statistics of more samples, and returns any warning. An error changes nothing.
    fn absorb(&mut self, py: Python, more: &Self, threads: usize) -> PyResult<Warnings> {
        let warning = run(py, threads, |_| self.0.merge(more.0.clone()).map_err(raised))?;
        Ok(worded(warning.as_slice()))
    }
}
