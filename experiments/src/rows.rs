//! The rows of every table. Field names are column names, and may be added to but not changed.

use mcca::{Init, Method, Update};
use serde::{Deserialize, Serialize};

use crate::keys::{Dataset, Ranks, SetId, Variant, Weighted, spelt};
use crate::table::Row;

#[derive(Debug, Clone, Serialize)]
pub struct RerRow {
    #[serde(flatten)]
    pub set: SetId,
    #[serde(serialize_with = "spelt")]
    pub method: Method,
    pub ranks: Ranks,
    pub parameters: usize,
    pub cr: f64,
    pub rer: f64,
    pub iterations: usize,
    pub converged: bool,
}

#[derive(Debug, Clone, Serialize)]
pub struct LikeRow {
    #[serde(flatten)]
    pub set: SetId,
    #[serde(flatten)]
    pub variant: Variant,
    pub ranks: Ranks,
    pub cr: f64,
    pub cr_with_means: f64,
    pub rer: f64,
    pub rer_held_out: Option<f64>,
    pub covariance_error: Option<f64>,
}

#[derive(Debug, Clone, Serialize)]
pub struct ContractionRow {
    pub dataset: Dataset,
    pub groups: usize,
    pub rank_1: usize,
    pub rank_2: usize,
    pub alpha_1: f64,
    pub alpha_2: f64,
}

/// One setting of the comparison of starts.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Run {
    pub dataset: Dataset,
    pub groups: usize,
    #[serde(serialize_with = "spelt")]
    pub update: Update,
    #[serde(serialize_with = "spelt")]
    pub init: Init,
    pub rank: usize,
}

/// One setting of the comparison of starts, as means and standard deviations over its trials.
#[derive(Debug, Clone, Serialize)]
pub struct InitRow {
    #[serde(flatten)]
    pub run: Run,
    pub trials: usize,
    pub alpha_1: f64,
    pub alpha_2: f64,
    pub iterations: f64,
    pub iterations_sd: f64,
    pub covariance_error: f64,
    pub alpha_1_sd: f64,
    pub alpha_2_sd: f64,
    /// The objective at the start, before any sweep.
    pub first_objective: f64,
    pub first_objective_sd: f64,
    /// The highest objective at which any trial ended.
    pub best_objective: f64,
}

impl InitRow {
    pub fn get(&self, quantity: Quantity) -> f64 {
        match quantity {
            Quantity::Alpha1 => self.alpha_1,
            Quantity::Alpha2 => self.alpha_2,
            Quantity::Iterations => self.iterations,
        }
    }

    /// The standard deviation of `quantity` over the trials.
    pub fn deviation(&self, quantity: Quantity) -> f64 {
        match quantity {
            Quantity::Alpha1 => self.alpha_1_sd,
            Quantity::Alpha2 => self.alpha_2_sd,
            Quantity::Iterations => self.iterations_sd,
        }
    }

    pub fn alphas(&self) -> [f64; 2] {
        [self.alpha_1, self.alpha_2]
    }
}

/// One sweep of a run's first trial.
#[derive(Debug, Clone, Serialize)]
pub struct ObjectiveRow {
    #[serde(flatten)]
    pub run: Run,
    pub sweep: usize,
    pub objective: f64,
}

/// Theorem 1 for one mode of a run's first trial.
#[derive(Debug, Clone, Serialize)]
pub struct BoundsRow {
    #[serde(flatten)]
    pub run: Run,
    pub mode: usize,
    pub lower: f64,
    pub upper: f64,
    pub at_start: f64,
    pub at_end: f64,
}

/// A figure of the authors' supplement whose values were read.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Supplement {
    S2,
    S3,
    S4,
    S5,
    S6,
}

/// What Figures S3 to S6 of the supplement show.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Quantity {
    #[serde(rename = "alpha_1")]
    Alpha1,
    #[serde(rename = "alpha_2")]
    Alpha2,
    #[serde(rename = "iterations")]
    Iterations,
}

#[derive(Debug, Clone, Serialize)]
pub struct PublishedRow {
    pub figure: Supplement,
    pub groups: usize,
    #[serde(serialize_with = "spelt")]
    pub init: Init,
    pub rank: usize,
    pub quantity: Quantity,
    pub published: f64,
    pub ours: f64,
    pub agrees: bool,
    pub tolerance: f64,
}

/// One RER that was read from Figure S2, beside ours.
#[derive(Debug, Clone, Serialize)]
pub struct PublishedRerRow {
    pub figure: Supplement,
    #[serde(flatten)]
    pub set: SetId,
    #[serde(serialize_with = "spelt")]
    pub method: Method,
    pub rank: usize,
    pub cr: f64,
    pub published: f64,
    pub ours: f64,
    pub agrees: bool,
    pub tolerance: f64,
}

/// One number that the authors' R code printed for a fit, beside ours.
#[derive(Debug, Clone, Serialize)]
pub struct AuthorsCodeRow {
    #[serde(flatten)]
    pub set: SetId,
    #[serde(serialize_with = "spelt")]
    pub method: Method,
    pub rank: usize,
    /// One of `rer`, `alpha_1`, `alpha_2` and `iterations`.
    pub quantity: &'static str,
    pub authors: f64,
    pub ours: f64,
    pub agrees: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Holds,
    Partly,
    Fails,
}

#[derive(Debug, Clone, Serialize)]
pub struct ClaimRow {
    pub claim: &'static str,
    pub section: &'static str,
    pub verdict: Verdict,
    pub evidence: String,
    /// False for what only the authors' code does, of which the paper claims nothing.
    #[serde(skip)]
    pub of_the_text: bool,
}

/// One row of the sheet of faces.
#[derive(Debug, Clone, Serialize)]
pub struct FacesRow {
    #[serde(flatten)]
    pub set: SetId,
    #[serde(flatten)]
    pub variant: Variant,
    pub ranks: Ranks,
    pub cr: f64,
    pub cr_with_means: f64,
    pub rer: f64,
}

/// The covariance error of one fit: of all groups together, and of each.
#[derive(Debug, Clone, Serialize)]
pub struct GroupRow {
    #[serde(flatten)]
    pub set: SetId,
    #[serde(flatten)]
    pub method: Weighted,
    pub ranks: Ranks,
    pub cr: f64,
    pub pooled: f64,
    pub mean: f64,
    pub worst: f64,
    pub pooled_held_out: Option<f64>,
    pub mean_held_out: Option<f64>,
    pub worst_held_out: Option<f64>,
}

/// One MCCA fit with or without acceleration.
#[derive(Debug, Clone, Serialize)]
pub struct AccelerationRow {
    #[serde(flatten)]
    pub set: SetId,
    pub ranks: Ranks,
    #[serde(serialize_with = "spelt")]
    pub update: Update,
    pub iterations: usize,
    pub converged: bool,
    pub covariance_error: f64,
}

macro_rules! files {
    ($($row:ty => $file:literal,)*) => {
        $(impl Row for $row { const FILE: &str = $file; })*
    };
}

files! {
    RerRow => "rer_vs_cr.csv",
    LikeRow => "like_for_like.csv",
    ContractionRow => "contraction.csv",
    InitRow => "initialization.csv",
    ObjectiveRow => "objective.csv",
    BoundsRow => "bounds.csv",
    PublishedRow => "published.csv",
    PublishedRerRow => "published_rer.csv",
    AuthorsCodeRow => "authors_code.csv",
    ClaimRow => "claims.csv",
    FacesRow => "faces.csv",
    GroupRow => "group_error.csv",
    AccelerationRow => "acceleration.csv",
}

/// Every table of a run. One that was not asked for is empty.
#[derive(Debug, Clone, Default)]
pub struct Tables {
    pub rer: Vec<RerRow>,
    pub like: Vec<LikeRow>,
    pub contraction: Vec<ContractionRow>,
    pub initialization: Vec<InitRow>,
    pub objective: Vec<ObjectiveRow>,
    pub bounds: Vec<BoundsRow>,
    pub published: Vec<PublishedRow>,
    pub published_rer: Vec<PublishedRerRow>,
    pub authors_code: Vec<AuthorsCodeRow>,
    pub claims: Vec<ClaimRow>,
    pub faces: Vec<FacesRow>,
    pub groups: Vec<GroupRow>,
    pub acceleration: Vec<AccelerationRow>,
}

impl Tables {
    pub fn files(&self) -> anyhow::Result<crate::Files> {
        use crate::table::csv;
        let files = [
            csv(&self.rer)?,
            csv(&self.like)?,
            csv(&self.contraction)?,
            csv(&self.initialization)?,
            csv(&self.objective)?,
            csv(&self.bounds)?,
            csv(&self.published)?,
            csv(&self.published_rer)?,
            csv(&self.authors_code)?,
            csv(&self.claims)?,
            csv(&self.faces)?,
            csv(&self.groups)?,
            csv(&self.acceleration)?,
        ];
        Ok(files.into_iter().flatten().collect())
    }

    /// The highest objective that any fit reached with the groups and the rank of `run`. It stands in
    /// for the global optimum, which is at least as high.
    pub fn best_objective(&self, run: &Run) -> f64 {
        let same_problem =
            |row: &&InitRow| (row.run.groups, row.run.rank) == (run.groups, run.rank);
        let rows = self.initialization.iter().filter(same_problem);
        rows.map(|row| row.best_objective).fold(0.0, f64::max)
    }

    /// The comparison of starts for one number of groups, under the rule of the paper's figures.
    pub fn starts(&self, groups: usize, init: Init) -> impl Iterator<Item = &InitRow> {
        let wanted = (groups, Update::Published, init);
        self.initialization
            .iter()
            .filter(move |row| (row.run.groups, row.run.update, row.run.init) == wanted)
    }
}
