//! A fitted model of any method, as the command keeps it.

use mcca_core::Projection;
use ndarray::ArrayD;
use serde::Serialize;

#[derive(Debug, PartialEq)]
pub struct Model {
    pub method: String,
    pub projection: Projection,
    /// None for a fit from statistics, which has no samples to score.
    pub rer: Option<f64>,
    pub iterations: u64,
    pub converged: bool,
    /// None for PCA.
    pub stopping: Option<Stopping>,
    pub mcca: Option<MccaDetails>,
}

#[derive(Debug, PartialEq, Serialize)]
pub struct Stopping {
    pub tolerance: f64,
    pub max_iterations: u64,
}

#[derive(Debug, PartialEq, Serialize)]
pub struct MccaDetails {
    pub alpha: Vec<f64>,
    pub covariance_error: f64,
    pub init: String,
    pub update: String,
    pub seed: u64,
    #[serde(skip)]
    pub objective: Vec<f64>,
    #[serde(skip)]
    pub latent: Vec<ArrayD<f64>>,
}
