//! The rows of every table. Field names are column names, and may be added to but not changed.

use std::fmt;

use mcca_core::{Centring, Init, Update};
use serde::{Serialize, Serializer};

use crate::table::Row;

fn spelt<S: Serializer>(value: &impl fmt::Display, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(value)
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Method {
    Mcca,
    Mpca,
    Cca,
    Pca,
}

impl Method {
    /// Whether it keeps a sample's modes, rather than flatten them.
    pub fn is_tensor(self) -> bool {
        matches!(self, Self::Mcca | Self::Mpca)
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&format!("{self:?}").to_uppercase())
    }
}

/// A method under one centring.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub struct Variant {
    pub method: Method,
    #[serde(serialize_with = "spelt")]
    pub centring: Centring,
}

impl Variant {
    pub const MCCA: Self = Self { method: Method::Mcca, centring: Centring::Group };
    pub const MPCA: Self = Self { method: Method::Mpca, centring: Centring::Global };
    pub const CCA: Self = Self { method: Method::Cca, centring: Centring::Group };
    pub const PCA: Self = Self { method: Method::Pca, centring: Centring::Global };
    pub const MPCA_GROUP: Self = Self { centring: Centring::Group, ..Self::MPCA };
    pub const PCA_GROUP: Self = Self { centring: Centring::Group, ..Self::PCA };

    /// As the paper ran them.
    pub const PAPER: [Self; 4] = [Self::MCCA, Self::MPCA, Self::CCA, Self::PCA];
    pub const ALL: [Self; 6] =
        [Self::MCCA, Self::MPCA, Self::MPCA_GROUP, Self::CCA, Self::PCA, Self::PCA_GROUP];
}

impl fmt::Display for Variant {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match (self.method, self.centring) {
            (Method::Mcca | Method::Cca, _) => self.method.fmt(f),
            (method, Centring::Group) => write!(f, "{method}, group means"),
            (method, _) => write!(f, "{method}, global mean"),
        }
    }
}

/// Which data a row is about.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct SetId {
    pub dataset: String,
    pub groups: usize,
    /// None if the groups differ in size.
    pub samples_per_group: Option<usize>,
}

impl fmt::Display for SetId {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.dataset.as_str() {
            name @ ("orl" | "mnist" | "ar") => write!(f, "{}", name.to_uppercase())?,
            name => write!(f, "{name}")?,
        }
        write!(f, ", {} group{}", self.groups, if self.groups == 1 { "" } else { "s" })?;
        self.samples_per_group.map_or(Ok(()), |count| write!(f, " of {count}"))
    }
}

/// The values of `key` among `rows`, each once, in order.
pub fn distinct<'a, R: 'a, K: PartialEq>(
    rows: impl IntoIterator<Item = &'a R>,
    key: impl Fn(&'a R) -> K,
) -> Vec<K> {
    let mut keys = Vec::new();
    for key in rows.into_iter().map(key) {
        if !keys.contains(&key) {
            keys.push(key);
        }
    }
    keys
}

#[derive(Debug, Clone, Serialize)]
pub struct RerRow {
    #[serde(flatten)]
    pub set: SetId,
    pub method: Method,
    pub ranks: String,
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
    pub ranks: String,
    pub cr: f64,
    pub cr_with_means: f64,
    pub rer: f64,
    pub rer_held_out: Option<f64>,
    pub covariance_error: Option<f64>,
}

#[derive(Debug, Clone, Serialize)]
pub struct ContractionRow {
    pub dataset: &'static str,
    pub groups: usize,
    pub rank_1: usize,
    pub rank_2: usize,
    pub alpha_1: f64,
    pub alpha_2: f64,
}

/// One setting of the comparison of starts.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Run {
    pub dataset: &'static str,
    pub groups: usize,
    #[serde(serialize_with = "spelt")]
    pub update: Update,
    #[serde(serialize_with = "spelt")]
    pub init: Init,
    pub rank: usize,
}

/// Means over the trials.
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
}

impl InitRow {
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

#[derive(Debug, Clone, Serialize)]
pub struct PublishedRow {
    pub figure: String,
    pub groups: usize,
    #[serde(serialize_with = "spelt")]
    pub init: Init,
    pub rank: usize,
    pub quantity: String,
    pub published: f64,
    pub ours: f64,
    pub agrees: bool,
    pub tolerance: f64,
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
}

/// One row of the sheet of faces.
#[derive(Debug, Clone, Serialize)]
pub struct FacesRow {
    #[serde(flatten)]
    pub set: SetId,
    #[serde(flatten)]
    pub variant: Variant,
    pub ranks: String,
    pub cr: f64,
    pub cr_with_means: f64,
    pub rer: f64,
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
    ClaimRow => "claims.csv",
    FacesRow => "faces.csv",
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
    pub claims: Vec<ClaimRow>,
    pub faces: Vec<FacesRow>,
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
            csv(&self.claims)?,
            csv(&self.faces)?,
        ];
        Ok(files.into_iter().flatten().collect())
    }

    /// The comparison of starts for one number of groups, under the rule of the paper's figures.
    pub fn starts(&self, groups: usize, init: Init) -> impl Iterator<Item = &InitRow> {
        let wanted = (groups, Update::Published, init);
        self.initialization
            .iter()
            .filter(move |row| (row.run.groups, row.run.update, row.run.init) == wanted)
    }
}
