//! A fitted model, with its arrays as NumPy's.

use std::path::PathBuf;

use mcca::fronts::{Argument, Float, Layout};
use mcca::ndarray::ArrayD;
use mcca::{Centre, Drawing, Mapping, Measure, Part, Setting, Source};
use numpy::{IntoPyArray, PyArray1, PyArray2, PyArrayDyn, PyReadwriteArrayDyn, ToPyArray};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};

use crate::data::Data;
use crate::errors::{argument, bad_parameter, raised, worded};
use crate::running::run;
use crate::tables::columns;

#[pyclass(frozen, module = "mcca._native")]
pub struct Model(pub mcca::Model);

/// Each message, and whether it is about convergence.
pub type Warnings = Vec<(String, bool)>;

/// One of the things that a model does with samples or cores.
type Operation = for<'a> fn(&'a mcca::Model, &'a Source<'a>) -> mcca::Result<Mapping<'a>>;

/// The array that results are written to. NumPy makes it, since it asks the system for large pages.
#[derive(FromPyObject)]
enum Results<'py> {
    Double(PyReadwriteArrayDyn<'py, f64>),
    Single(PyReadwriteArrayDyn<'py, f32>),
}

impl Model {
    fn map_into<F: Float>(
        &self,
        py: Python,
        map: Operation,
        data: &Data,
        out: &mut [F],
    ) -> PyResult<Warnings> {
        data.run(py, |source, context| {
            let mut mapping = map(&self.0, source)?.control(context.control.clone());
            mapping.collect_into(out)?;
            Ok(worded(mapping.warnings()))
        })
    }
}

#[pymethods]
impl Model {
    /// Opens a model file from its bytes.
    #[new]
    fn new(py: Python, bytes: &[u8]) -> PyResult<Self> {
        run(py, 1, |_| mcca::Model::from_bytes(bytes).map(Self).map_err(raised))
    }

    fn __getnewargs__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyBytes>,)> {
        Ok((PyBytes::new(py, &run(py, 1, |_| self.0.to_compact_bytes().map_err(raised))?),))
    }

    #[staticmethod]
    fn load(py: Python, path: PathBuf) -> PyResult<Self> {
        run(py, 1, |_| mcca::Model::load(path).map(Self).map_err(raised))
    }

    fn save(&self, py: Python, path: PathBuf) -> PyResult<()> {
        run(py, 1, |_| self.0.save(path).map_err(raised))
    }

    /// A model never changes, so copies may share it.
    fn __deepcopy__(this: Py<Self>, _memo: Py<PyAny>) -> Py<Self> {
        this
    }

    /// A copy in which the values at these `indices` are always missing, for a pickle of release 0.3.
    fn with_always_missing(&self, indices: Vec<usize>) -> PyResult<Self> {
        self.0.clone().with_always_missing(indices).map(Self).map_err(raised)
    }

    fn __contains__(&self, group: &str) -> bool {
        self.0.projection().means().contains(group)
    }

    #[getter]
    fn shape(&self) -> &[usize] {
        self.0.projection().shape()
    }

    #[getter]
    fn ranks(&self) -> Vec<usize> {
        self.0.projection().ranks()
    }

    #[getter]
    fn always_missing(&self) -> &[usize] {
        self.0.projection().always_missing()
    }

    /// The name of each mode, if any is known.
    #[getter]
    fn mode_names(&self) -> Vec<Option<&str>> {
        self.0.axes().unwrap_or_default().iter().map(|axis| axis.name.as_deref()).collect()
    }

    /// NumPy's type for the results of this `operation`.
    fn dtype(&self, operation: &str) -> &'static str {
        let is_single = self.0.precision() == mcca::Precision::Single;
        if is_single && matches!(operation, "transform" | "reconstruct") {
            "float32"
        } else {
            "float64"
        }
    }

    #[getter]
    fn fills(&self) -> bool {
        self.0.missing_share().is_some()
    }

    /// The SVG of the sheet or of one `part`, with the scores of any `samples`, and warnings about those.
    fn plot(
        &self,
        py: Python,
        part: Option<&str>,
        cores: Vec<Vec<usize>>,
        bare: bool,
        width: Option<f64>,
        samples: Option<&Data>,
    ) -> PyResult<(String, Warnings)> {
        let part = part.map(|name| Argument::Text(name.into()).choice::<Part>(Setting::Part));
        let part = part.transpose().map_err(bad_parameter)?;
        let drawing = Drawing::default().part(part).cores(cores).bare(bare).width(width);
        let figure = match samples {
            Some(data) => data
                .run(py, |source, context| self.0.draw(&drawing, Some(source), &context.control))?,
            None => {
                run(py, 1, |context| self.0.draw(&drawing, None, &context.control).map_err(raised))?
            }
        };
        Ok((figure.svg, worded(&figure.warnings)))
    }

    fn warnings(&self) -> Warnings {
        worded(self.0.warnings())
    }

    /// The command's JSON.
    fn summary(&self) -> String {
        serde_json::json!(self.0.summary()).to_string()
    }

    fn summary_in_words(&self) -> String {
        self.0.summary_spelt(argument)
    }

    fn tables<'py>(&self, py: Python<'py>) -> PyResult<Vec<(&'static str, Bound<'py, PyDict>)>> {
        self.0.tables().into_iter().map(|table| Ok((table.name, columns(py, table)?))).collect()
    }

    /// The measure of this name: a number, an array, or a list with one array for each basis. It is None
    /// if the model lacks the measure.
    fn measure<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Option<Bound<'py, PyAny>>> {
        let unknown = |_| PyValueError::new_err(format!("there is no measure {name:?}"));
        let measure: Measure = name.parse().map_err(unknown)?;
        let Some(mut arrays) = self.0.measure(measure) else { return Ok(None) };
        let value = match measure.layout() {
            Layout::Number => arrays[0].sum().into_bound_py_any(py),
            Layout::Count => (arrays[0].sum() as u64).into_bound_py_any(py),
            layout if layout.is_whole() => {
                arrays[0].mapv(|count| count as i64).into_pyarray(py).into_bound_py_any(py)
            }
            layout if layout.is_by_basis() => {
                Vec::from_iter(arrays.into_iter().map(|array| array.into_pyarray(py)))
                    .into_bound_py_any(py)
            }
            _ => arrays.remove(0).into_pyarray(py).into_bound_py_any(py),
        };
        value.map(Some)
    }

    fn objective(&self) -> Option<&[f64]> {
        self.0.mcca().map(|mcca| &*mcca.objective)
    }

    fn scales<'py>(&self, py: Python<'py>) -> Option<Bound<'py, PyArray1<f64>>> {
        self.0.projection().scales().map(|scales| scales.to_pyarray(py))
    }

    fn bases<'py>(&self, py: Python<'py>) -> Vec<Bound<'py, PyArray2<f64>>> {
        self.0.projection().bases().iter().map(|basis| basis.to_pyarray(py)).collect()
    }

    fn mean<'py>(&self, py: Python<'py>) -> Bound<'py, PyArrayDyn<f64>> {
        self.0.projection().means().pooled().to_pyarray(py)
    }

    fn means<'py>(&self, py: Python<'py>) -> Bound<'py, PyArrayDyn<f64>> {
        let means = self.0.projection().means();
        let shape = [&[means.names().len()], means.shape()].concat();
        let values = ArrayD::from_shape_vec(shape, means.each().flatten().copied().collect());
        values.expect("one mean a group").into_pyarray(py)
    }

    fn latent<'py>(&self, py: Python<'py>) -> Vec<Bound<'py, numpy::PyArray3<f64>>> {
        self.0
            .mcca()
            .iter()
            .flat_map(|mcca| &mcca.latent)
            .map(|latent| latent.to_pyarray(py))
            .collect()
    }

    /// Checks that there is memory for this number of `values` in a result.
    #[staticmethod]
    fn check_memory(values: f64) -> PyResult<()> {
        mcca::MemoryLimit::default()
            .check("the result", values)
            .map_err(|error| raised(error.into()))
    }

    /// Writes one result for each sample or core to `out`. Those without groups get the pooled mean.
    fn apply(
        &self,
        py: Python,
        operation: &str,
        data: &Data,
        mut out: Results,
    ) -> PyResult<Warnings> {
        let map: Operation = match operation {
            "transform" => |model, samples| model.transform(samples, Centre::Model),
            "residuals" => |model, samples| model.residuals(samples, Centre::Model),
            "fill" => |model, samples| model.fill(samples, Centre::Model),
            "reconstruct" => |model, cores| model.reconstruct(cores, None),
            _ => return Err(PyValueError::new_err(format!("a model cannot {operation}"))),
        };
        match &mut out {
            Results::Double(out) => self.map_into(py, map, data, out.as_slice_mut()?),
            Results::Single(out) => self.map_into(py, map, data, out.as_slice_mut()?),
        }
    }

    /// The squared norms of what the cores miss and of the centred samples, and any warnings.
    fn score(&self, py: Python, samples: &Data) -> PyResult<([f64; 2], Warnings)> {
        samples.run(py, |source, context| {
            let sums = self.0.score(source, &context.control)?;
            let warnings = worded(self.0.residuals(source, Centre::Pooled)?.warnings());
            Ok(([sums.unexplained, sums.variance], warnings))
        })
    }
}

/// Each measure's name, with what the axes of its arrays run over.
#[pyfunction]
pub fn measures() -> Vec<(String, Vec<String>)> {
    let dimensions =
        |measure: &Measure| measure.layout().dimensions().iter().map(ToString::to_string);
    Measure::ALL
        .iter()
        .map(|measure| (measure.to_string(), dimensions(measure).collect()))
        .collect()
}
