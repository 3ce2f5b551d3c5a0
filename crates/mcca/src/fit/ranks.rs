//! The second stage of a fit: what every tuple of ranks keeps, and where the noise begins.

use std::collections::BTreeMap;

use mcca_core::internal::Size;
use mcca_core::parameters;
use ndarray::{Array1, ArrayD, Axis, Dimension};
use serde::Serialize;

use super::gathering::{Preprocessed, SufficientStatistics};
use super::noise_floor::DegreesOfFreedom;
use crate::error::Result;
use crate::passes::CoreSquares;
use crate::plan::Plan;
use crate::warning::Warning;

/// A tuple of ranks, with what it costs to store and the variance that it keeps.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RankChoice {
    /// One rank a basis.
    pub ranks: Vec<usize>,
    /// The compression ratio (equation 6.3).
    pub cr: f64,
    /// What the leading eigenvectors of the pooled scatters keep at these ranks. That is PCA's fit
    /// and MPCA's start. MCCA and CCA, which have another aim, usually keep a little less.
    pub explained_variance: f64,
}

/// The ranks that are worth a look.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct RankTable {
    /// The ranks that keep more variance than all cheaper ones, from the cheapest up.
    pub choices: Vec<RankChoice>,
    /// The ranks at which the noise begins, by generalised cross-validation.
    pub auto: RankChoice,
    /// Why `auto`, or a fit at any ranks, may not be trusted.
    pub warnings: Vec<Warning>,
}

impl RankTable {
    /// The cheapest ranks that keep this `share` of the variance, if any do.
    pub fn cheapest(&self, share: f64) -> Option<&RankChoice> {
        self.choices.iter().find(|choice| choice.explained_variance >= share)
    }
}

/// The ranks or the share that the plan gives, or else the ranks at which the noise begins, with any
/// warnings about those.
pub(crate) fn choose_ranks(
    plan: &Plan,
    data: &Preprocessed,
    statistics: &SufficientStatistics,
) -> Result<(Size, Vec<Warning>)> {
    if let Some(size) = &plan.size {
        return Ok((size.clone(), Vec::new()));
    }
    let table = rank_table(data, statistics)?;
    Ok((Size::Ranks(table.auto.ranks), table.warnings))
}

/// What the leading eigenvectors of the pooled scatters keep at each tuple of ranks. For several modes
/// this takes one pass.
pub(crate) fn rank_table(
    data: &Preprocessed,
    statistics: &SufficientStatistics,
) -> Result<RankTable> {
    let pooled = statistics.pooled()?;
    let mut spectra = Vec::new();
    let mut kept = if let [scatter] = &pooled.scatters[..] {
        let mut eigenvalues = scatter.eigenvalues().map_err(mcca_core::Error::from)?;
        eigenvalues.retain(|&value| value > 0.0);
        spectra.push(eigenvalues.clone());
        Array1::from(eigenvalues).into_dyn()
    } else {
        let mut directions = Vec::new();
        for scatter in &pooled.scatters {
            let eigen = scatter.leading(scatter.order()).map_err(mcca_core::Error::from)?;
            spectra.push(eigen.values.to_vec());
            directions.push(eigen.vectors);
        }
        data.run(CoreSquares { means: pooled.means.clone(), directions })?
    };
    // After cumulative sums along every mode, an entry holds what all ranks up to its own keep.
    for k in 0..kept.ndim() {
        kept.accumulate_axis_inplace(Axis(k), |before, sum| *sum += before);
    }
    kept /= kept.fold(0.0, |total, sum| sum.max(total));
    let mut sizes: Vec<_> = pooled.scatters.iter().map(|scatter| scatter.size()).collect();
    let width = sizes.iter().product::<usize>() - data.always_missing().count();
    if let [only] = &mut sizes[..] {
        *only = width;
    }
    let freedom = DegreesOfFreedom::new(&pooled, &spectra, width, data.gap_count());
    Ok(tabulate(&kept, &sizes, pooled.means.samples(), width, &freedom))
}

/// Makes the table for this number of `samples`, each of `width` values in modes of these `sizes`.
/// The entry of `kept` at the index
/// (r_1 - 1, ..., r_M - 1) is the share of the variance that the ranks (r_1, ..., r_M) keep.
fn tabulate(
    kept: &ArrayD<f64>,
    sizes: &[usize],
    samples: usize,
    width: usize,
    freedom: &DegreesOfFreedom,
) -> RankTable {
    let values = samples as f64 * width as f64;
    let mut frontier = BTreeMap::new();
    let mut auto: Option<(f64, RankChoice)> = None;
    for (index, &explained_variance) in kept.indexed_iter() {
        let ranks: Vec<_> = index.slice().iter().map(|r| r + 1).collect();
        let cost = parameters(sizes, &ranks, samples);
        let choice = RankChoice { cr: cost as f64 / values, ranks, explained_variance };
        let criterion = freedom.cross_validation(&choice.ranks, explained_variance);
        if auto.as_ref().is_none_or(|(least, best)| (criterion, choice.cr) < (*least, best.cr)) {
            auto = Some((criterion, choice.clone()));
        }
        add_to_frontier(&mut frontier, cost, choice);
    }
    let (_, auto) = auto.expect("data that varies has a direction");
    let warnings = Vec::from_iter(freedom.are_most(&auto.ranks).then_some(Warning::NoNoiseFloor));
    RankTable { choices: frontier.into_values().collect(), auto, warnings }
}

/// Adds a `choice` to the Pareto frontier, which holds by their cost the choices that keep more than all
/// cheaper ones. The frontier stays short, while there can be as many tuples as a sample has values.
fn add_to_frontier(frontier: &mut BTreeMap<usize, RankChoice>, cost: usize, choice: RankChoice) {
    let kept = choice.explained_variance;
    if frontier.range(..=cost).next_back().is_some_and(|(_, best)| best.explained_variance >= kept)
    {
        return;
    }
    while let Some((&dearer, other)) = frontier.range(cost..).next()
        && other.explained_variance <= kept
    {
        frontier.remove(&dearer);
    }
    frontier.insert(cost, choice);
}
