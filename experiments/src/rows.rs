//! The rows of every table. Field names are column names, and may be added to but not changed.

use mcca::{Init, Method, Update};
use serde::{Deserialize, Serialize};

use crate::keys::{Dataset, Ranks, SetId, Variant, Weighted, serialize_display};
use crate::table::Row;

/// The reconstruction error rate (RER) and the compression ratio (CR) of one fit.
#[derive(Debug, Clone, Serialize)]
pub struct RerRow {
    #[serde(flatten)]
    pub set: SetId,
    #[serde(serialize_with = "serialize_display")]
    pub method: Method,
    pub ranks: Ranks,
    pub parameters: usize,
    pub cr: f64,
    pub rer: f64,
    pub iterations: usize,
    pub converged: bool,
}

/// One fit of the like-for-like comparison, which tries MPCA and PCA under both centrings, also
/// counts the means as storage, and scores held-out samples.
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

/// The contraction ratios (Definition 1 of the paper) of both modes at one pair of ranks.
#[derive(Debug, Clone, Serialize)]
pub struct ContractionRow {
    pub dataset: Dataset,
    pub groups: usize,
    pub rank_1: usize,
    pub rank_2: usize,
    pub alpha_1: f64,
    pub alpha_2: f64,
}

/// One setting of the comparison of starts: the data, the update rule, the start and the rank.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Run {
    pub dataset: Dataset,
    pub groups: usize,
    #[serde(serialize_with = "serialize_display")]
    pub update: Update,
    #[serde(serialize_with = "serialize_display")]
    pub init: Init,
    pub rank: usize,
}

/// The results of one [`Run`], as means and standard deviations over its trials.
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

/// The objective after one sweep of the first trial of a [`Run`]. Sweep 0 is the start.
#[derive(Debug, Clone, Serialize)]
pub struct ObjectiveRow {
    #[serde(flatten)]
    pub run: Run,
    pub sweep: usize,
    pub objective: f64,
}

/// The bounds of Theorem 1, and the values that they bound, for one mode of the first trial of a
/// [`Run`].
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

/// A quantity that is plotted in Figures S3 to S6 of the supplement.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Quantity {
    #[serde(rename = "alpha_1")]
    Alpha1,
    #[serde(rename = "alpha_2")]
    Alpha2,
    #[serde(rename = "iterations")]
    Iterations,
}

/// One value that was read from Figures S3 to S6, beside ours.
#[derive(Debug, Clone, Serialize)]
pub struct PublishedRow {
    pub figure: Supplement,
    pub groups: usize,
    #[serde(serialize_with = "serialize_display")]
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
    #[serde(serialize_with = "serialize_display")]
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
    #[serde(serialize_with = "serialize_display")]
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

/// One claim about the method, with our verdict and the evidence for the verdict.
#[derive(Debug, Clone, Serialize)]
pub struct ClaimRow {
    pub claim: &'static str,
    pub section: &'static str,
    pub verdict: Verdict,
    pub evidence: String,
    /// Whether the paper's text makes the claim. False for behaviour that only the authors' code
    /// shows.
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
    #[serde(serialize_with = "serialize_display")]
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

/// Every table of a run. A table that was not asked for is empty.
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
    /// The CSV file of each table that has rows.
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

    /// The highest objective that any fit reached with the groups and the rank of `run`. The value
    /// stands in for the global optimum, which is at least as high.
    pub fn best_objective(&self, run: &Run) -> f64 {
        let same_problem =
            |row: &&InitRow| (row.run.groups, row.run.rank) == (run.groups, run.rank);
        let rows = self.initialization.iter().filter(same_problem);
        rows.map(|row| row.best_objective).fold(0.0, f64::max)
    }

    /// The rows of the comparison of starts for `groups` groups and the start `init`, under the
    /// update rule of the paper's figures.
    pub fn starts(&self, groups: usize, init: Init) -> impl Iterator<Item = &InitRow> {
        let wanted = (groups, Update::Published, init);
        self.initialization
            .iter()
            .filter(move |row| (row.run.groups, row.run.update, row.run.init) == wanted)
    }
}
