//! A model or statistics as the one object that every front shows. The fields are its JSON keys.

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

use crate::axes::Axis;
use crate::model::{GroupFits, Layout, MccaDetails, Measure, Model};
use crate::statistics::Statistics;

#[derive(Serialize)]
struct Summary<'a> {
    kind: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    method: Option<String>,
    groups: usize,
    samples: Option<usize>,
    shape: &'a [usize],
    group_names: &'a [String],
    counts: Option<Vec<usize>>,
    column_names: Option<&'a [String]>,
    axes: Option<Vec<AxisSummary<'a>>>,
    #[serde(flatten)]
    outcome: Option<FitSummary<'a>>,
}

#[derive(Serialize)]
struct AxisSummary<'a> {
    name: Option<&'a str>,
    places: Option<Places<'a>>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Places<'a> {
    Whole(Vec<i64>),
    Numbers(Vec<f64>),
    Names(&'a [String]),
}

#[derive(Serialize)]
struct FitSummary<'a> {
    ranks: Vec<usize>,
    centring: String,
    standardised: bool,
    standardised_mode: Option<usize>,
    rotation: Option<String>,
    precision: String,
    #[serde(flatten)]
    measures: AllMeasures<'a>,
    test_notes: &'a [String],
    warnings: Vec<String>,
    cr: Option<f64>,
    cr_with_means: Option<f64>,
    iterations: usize,
    converged: bool,
    #[serde(flatten)]
    mcca: Option<MccaSummary<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    seed: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    tolerance: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    max_iterations: Option<usize>,
}

/// Each small measure of a model as a key, which is null where the model lacks the measure.
struct AllMeasures<'a>(&'a Model);

impl Serialize for AllMeasures<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let measures = &self.0.measures;
        let mut map = serializer.serialize_map(None)?;
        for &measure in Measure::ALL {
            let key = measure.to_string();
            match measure.layout() {
                Layout::Number => map.serialize_entry(&key, &measures.number(measure))?,
                Layout::Count => map
                    .serialize_entry(&key, &measures.number(measure).map(|count| count as usize))?,
                Layout::CountByMode => {
                    let counts =
                        measures.get(measure).map(|arrays| arrays[0].iter().map(|&x| x as usize));
                    map.serialize_entry(&key, &counts.map(Vec::from_iter))?
                }
                // JSON has no NaN, so a group or a mode without a value becomes null.
                Layout::ByGroup | Layout::ByMode => {
                    map.serialize_entry(&key, &measures.get(measure).map(|arrays| &arrays[0]))?
                }
                Layout::ByDirection => map.serialize_entry(&key, &measures.get(measure))?,
                // These can be as large as the model, and are in its tables.
                Layout::ByLoading
                | Layout::ByGroupAndDirection
                | Layout::ByGroupAndPair
                | Layout::ByComparison
                | Layout::ByPair
                | Layout::ByCore => {}
            }
        }
        map.end()
    }
}

#[derive(Serialize)]
struct MccaSummary<'a> {
    alpha: &'a [f64],
    covariance_error: f64,
    group_covariance_error: Option<&'a [f64]>,
    effective_groups: Option<f64>,
    init: String,
    update: String,
    weights: String,
}

impl Statistics {
    /// The summary that the fronts show as JSON.
    #[doc(hidden)]
    pub fn summary(&self) -> impl Serialize {
        let counts = self.moments.counts();
        Summary {
            kind: "statistics",
            method: None,
            groups: counts.len(),
            samples: Some(counts.iter().sum()),
            shape: self.moments.shape(),
            group_names: self.moments.names(),
            counts: Some(counts),
            column_names: self.columns(),
            axes: self.axes().map(of_axes),
            outcome: None,
        }
    }
}

impl Model {
    /// The summary that the fronts show as JSON.
    #[doc(hidden)]
    pub fn summary(&self) -> impl Serialize {
        let means = self.projection.means();
        let counted = !self.from_covariances;
        Summary {
            kind: "model",
            method: Some(self.method().to_string()),
            groups: means.names().len(),
            samples: counted.then(|| means.samples()),
            shape: means.shape(),
            group_names: means.names(),
            counts: counted.then(|| means.counts().into()),
            column_names: self.columns(),
            axes: self.axes().map(of_axes),
            outcome: Some(outcome(self)),
        }
    }
}

fn of_axes(axes: &[Axis]) -> Vec<AxisSummary<'_>> {
    axes.iter()
        .map(|axis| AxisSummary { name: axis.name.as_deref(), places: places(axis) })
        .collect()
}

/// The places of `axis` as whole numbers, else as numbers, and else as names.
fn places(axis: &Axis) -> Option<Places<'_>> {
    Some(match axis.numbers() {
        Some(numbers) if numbers.iter().all(|&x| x as i64 as f64 == x) => {
            Places::Whole(numbers.iter().map(|&x| x as i64).collect())
        }
        Some(numbers) => Places::Numbers(numbers),
        None => Places::Names(axis.places.as_deref()?),
    })
}

fn outcome(model: &Model) -> FitSummary<'_> {
    let projection = &model.projection;
    let counted = !model.from_covariances;
    FitSummary {
        ranks: projection.ranks(),
        centring: projection.means().centring().to_string(),
        standardised: projection.scales().is_some(),
        standardised_mode: model.standardised_mode,
        rotation: model.rotation.map(|rotation| rotation.to_string()),
        precision: model.precision.to_string(),
        measures: AllMeasures(model),
        test_notes: &model.test_notes,
        warnings: model.warning_texts(),
        cr: counted.then(|| projection.cr()),
        cr_with_means: counted.then(|| projection.cr_with_means()),
        iterations: model.iterations,
        converged: model.converged,
        mcca: model.mcca().map(of_mcca),
        seed: model.seed(),
        tolerance: model.stopping.map(|rule| rule.tolerance),
        max_iterations: model.stopping.map(|rule| rule.max_iterations),
    }
}

fn of_mcca(mcca: &MccaDetails) -> MccaSummary<'_> {
    MccaSummary {
        alpha: &mcca.alphas,
        covariance_error: mcca.covariance_error,
        group_covariance_error: mcca.groups.as_ref().map(|groups| &*groups.errors),
        effective_groups: mcca.groups.as_ref().map(GroupFits::effective),
        init: mcca.init.to_string(),
        update: mcca.update.to_string(),
        weights: mcca.weights.to_string(),
    }
}
