//! A model or statistics as the one object that every front shows. The fields are its JSON keys.

use serde::Serialize;

use crate::axes::Axis;
use crate::model::{GroupFits, MccaDetails, Model};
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
    axes: Option<Vec<OfAxis<'a>>>,
    #[serde(flatten)]
    outcome: Option<Outcome<'a>>,
}

#[derive(Serialize)]
struct OfAxis<'a> {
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
struct Outcome<'a> {
    ranks: Vec<usize>,
    centring: String,
    standardised: bool,
    standardised_mode: Option<usize>,
    missing_share: Option<f64>,
    rotation: Option<String>,
    folds: Option<usize>,
    held_out_explained_variance: Option<f64>,
    group_held_out: Option<&'a [Option<f64>]>,
    group_held_out_own: Option<&'a [Option<f64>]>,
    direction_angle: Option<&'a [Vec<f64>]>,
    rer: Option<f64>,
    explained_variance: Option<f64>,
    component_variance: Option<&'a [Vec<f64>]>,
    total_variance: Option<f64>,
    cr: Option<f64>,
    cr_with_means: Option<f64>,
    iterations: usize,
    converged: bool,
    #[serde(flatten)]
    mcca: Option<OfMcca<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    tolerance: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    max_iterations: Option<usize>,
}

#[derive(Serialize)]
struct OfMcca<'a> {
    alpha: &'a [f64],
    covariance_error: f64,
    group_covariance_error: Option<&'a [f64]>,
    effective_groups: Option<f64>,
    init: String,
    update: String,
    weights: String,
    seed: u64,
}

impl Statistics {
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

fn of_axes(axes: &[Axis]) -> Vec<OfAxis<'_>> {
    let numbered = |numbers: Vec<f64>| match numbers.iter().all(|&x| x as i64 as f64 == x) {
        true => Places::Whole(numbers.iter().map(|&x| x as i64).collect()),
        false => Places::Numbers(numbers),
    };
    let places = axes
        .iter()
        .map(|axis| axis.numbers().map(numbered).or(axis.places.as_deref().map(Places::Names)));
    axes.iter()
        .zip(places)
        .map(|(axis, places)| OfAxis { name: axis.name.as_deref(), places })
        .collect()
}

fn outcome(model: &Model) -> Outcome<'_> {
    let projection = &model.projection;
    let held_out = model.held_out();
    let counted = !model.from_covariances;
    Outcome {
        ranks: projection.ranks(),
        centring: projection.means().centring().to_string(),
        standardised: projection.scales().is_some(),
        standardised_mode: model.standardised_mode,
        missing_share: model.missing_share,
        rotation: model.rotation.map(|rotation| rotation.to_string()),
        folds: held_out.map(|held| held.folds),
        held_out_explained_variance: held_out.map(|held| held.explained_variance),
        group_held_out: held_out.map(|held| &*held.groups),
        group_held_out_own: held_out.and_then(|held| held.own.as_deref()),
        direction_angle: held_out.map(|held| &*held.angles),
        rer: model.rer,
        explained_variance: model.explained_variance,
        component_variance: model.component_variance(),
        total_variance: model.total_variance,
        cr: counted.then(|| projection.cr()),
        cr_with_means: counted.then(|| projection.cr_with_means()),
        iterations: model.iterations,
        converged: model.converged,
        mcca: model.mcca().map(of_mcca),
        tolerance: model.stopping.map(|rule| rule.tolerance),
        max_iterations: model.stopping.map(|rule| rule.max_iterations),
    }
}

fn of_mcca(mcca: &MccaDetails) -> OfMcca<'_> {
    OfMcca {
        alpha: &mcca.alphas,
        covariance_error: mcca.covariance_error,
        group_covariance_error: mcca.groups.as_ref().map(|groups| &*groups.errors),
        effective_groups: mcca.groups.as_ref().map(GroupFits::effective),
        init: mcca.init.to_string(),
        update: mcca.update.to_string(),
        weights: mcca.weights.to_string(),
        seed: mcca.seed,
    }
}
