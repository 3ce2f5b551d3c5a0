//! A fitted model, with its arrays as NumPy's.

use std::path::PathBuf;

use mcca::{Centre, Mapping};
use numpy::{IntoPyArray, PyArray2, PyArrayDyn, ToPyArray};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};

use crate::data::Data;
use crate::errors::{raised, worded};
use crate::running::run;

#[pyclass(frozen, module = "mcca._native")]
pub struct Model(pub mcca::Model);

/// An array of results, and the warnings about it.
type Mapped<'py> = (Bound<'py, PyArrayDyn<f64>>, Vec<(String, bool)>);

#[pymethods]
impl Model {
    /// From the bytes of a model file.
    #[new]
    fn new(py: Python, bytes: &[u8]) -> PyResult<Self> {
        run(py, 1, |_| mcca::Model::from_bytes(bytes).map(Self).map_err(raised))
    }

    fn __getnewargs__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyBytes>,)> {
        Ok((PyBytes::new(py, &run(py, 1, |_| self.0.to_bytes().map_err(raised))?),))
    }

    #[staticmethod]
    fn load(py: Python, path: PathBuf) -> PyResult<Self> {
        run(py, 1, |_| mcca::Model::load(path).map(Self).map_err(raised))
    }

    fn save(&self, py: Python, path: PathBuf) -> PyResult<()> {
        run(py, 1, |_| self.0.save(path).map_err(raised))
    }

    fn with_groups(&self, names: Vec<String>, counts: Vec<usize>) -> PyResult<Self> {
        self.0.clone().with_groups(names, counts).map(Self).map_err(raised)
    }

    fn plot(&self, py: Python) -> PyResult<String> {
        run(py, 1, |_| self.0.plot().map_err(raised))
    }

    fn warnings(&self) -> Vec<(String, bool)> {
        worded(self.0.warnings())
    }

    /// What is small: the settings, the shapes and the outcome.
    fn summary<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let model = &self.0;
        let projection = model.projection();
        let summary = PyDict::new(py);
        summary.set_item("method", model.method().to_string())?;
        summary.set_item("centring", projection.means().centring().to_string())?;
        summary.set_item("shape", projection.shape())?;
        summary.set_item("ranks", projection.ranks())?;
        summary.set_item("names", projection.means().names())?;
        summary.set_item("columns", model.columns())?;
        summary.set_item("iterations", model.iterations())?;
        summary.set_item("tol", model.stopping().map(|rule| rule.tolerance))?;
        summary.set_item("max_iter", model.stopping().map(|rule| rule.max_iterations))?;
        summary.set_item("component_variance", model.component_variance())?;
        summary.set_item("scales", projection.scales().map(|scales| scales.to_pyarray(py)))?;
        if let Some(mcca) = model.mcca() {
            summary.set_item("init", mcca.init.to_string())?;
            summary.set_item("update", mcca.update.to_string())?;
            summary.set_item("weights", mcca.weights.to_string())?;
            summary.set_item("seed", mcca.seed)?;
            summary.set_item("alpha", &mcca.alphas)?;
            summary.set_item("covariance_error", mcca.covariance_error)?;
            summary.set_item(
                "group_covariance_error",
                mcca.groups.as_ref().map(|groups| &groups.errors),
            )?;
            summary.set_item(
                "effective_groups",
                mcca.groups.as_ref().map(|groups| groups.effective()),
            )?;
        }
        Ok(summary)
    }

    fn bases<'py>(&self, py: Python<'py>) -> Vec<Bound<'py, PyArray2<f64>>> {
        self.0.projection().bases().iter().map(|basis| basis.to_pyarray(py)).collect()
    }

    fn mean<'py>(&self, py: Python<'py>) -> Bound<'py, PyArrayDyn<f64>> {
        self.0.projection().means().pooled().to_pyarray(py)
    }

    fn means<'py>(&self, py: Python<'py>) -> Bound<'py, PyArrayDyn<f64>> {
        self.0.projection().means().values().to_pyarray(py)
    }

    fn latent<'py>(&self, py: Python<'py>) -> Vec<Bound<'py, numpy::PyArray3<f64>>> {
        self.0
            .mcca()
            .iter()
            .flat_map(|mcca| &mcca.latent)
            .map(|latent| latent.to_pyarray(py))
            .collect()
    }

    /// Samples without groups are centred on the pooled mean.
    fn transform<'py>(&self, py: Python<'py>, samples: &Data) -> PyResult<Mapped<'py>> {
        let (cores, warnings) = samples.run(py, |source, context| {
            collected(self.0.transform(source, Centre::Model)?.control(context.control.clone()))
        })?;
        Ok((cores.into_pyarray(py), warnings))
    }

    fn reconstruct<'py>(&self, py: Python<'py>, cores: &Data) -> PyResult<Mapped<'py>> {
        let (samples, warnings) = cores.run(py, |source, context| {
            collected(self.0.reconstruct(source, None)?.control(context.control.clone()))
        })?;
        Ok((samples.into_pyarray(py), warnings))
    }

    /// The squared norms of what the cores miss and of the centred samples.
    fn score(&self, py: Python, samples: &Data) -> PyResult<(f64, f64)> {
        let sums = samples.run(py, |source, context| self.0.score(source, &context.control))?;
        Ok((sums.unexplained, sums.variance))
    }

    fn scatter<'py>(
        &self,
        py: Python<'py>,
        mode: usize,
        samples: &Data,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        Ok(samples
            .run(py, |source, context| self.0.scatter(mode, source, &context.control))?
            .into_pyarray(py))
    }
}

#[allow(clippy::type_complexity, reason = "it is `Mapped` before it goes to Python")]
fn collected(
    mut mapping: Mapping,
) -> mcca::Result<(mcca::ndarray::ArrayD<f64>, Vec<(String, bool)>)> {
    Ok((mapping.collect()?, worded(mapping.warnings())))
}
