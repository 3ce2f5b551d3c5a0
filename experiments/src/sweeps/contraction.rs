//! The contraction ratios over a grid of ranks (Figures 2 and 3).

use anyhow::Result;
use mcca_core::{Groups, Statistics};

use super::{Protocol, run_all};
use crate::keys::Dataset;
use crate::rows::ContractionRow;

const GROUPS: usize = 20;
const TOP_RANK: usize = 25;

/// Computes the contraction ratios of the ORL faces at every pair of ranks. The ratios depend only
/// on the start, so each fit stops after one iteration.
pub fn sweep(orl: &Groups) -> Result<Vec<ContractionRow>> {
    let statistics = Statistics::from_groups(&super::first(orl, GROUPS, usize::MAX)?)?;
    let ranks: Vec<_> =
        (1..=TOP_RANK).flat_map(|r1| (1..=TOP_RANK).map(move |r2| [r1, r2])).collect();
    let row = |&[rank_1, rank_2]: &[usize; 2]| {
        let alphas = Protocol::Paper
            .mcca(&[rank_1, rank_2])
            .max_iterations(1)
            .fit_statistics(&statistics)?
            .alphas;
        Ok(ContractionRow {
            dataset: Dataset::Orl,
            groups: GROUPS,
            rank_1,
            rank_2,
            alpha_1: alphas[0],
            alpha_2: alphas[1],
        })
    };
    run_all("contraction", &ranks, |ranks| ranks[0] + ranks[1], row).into_iter().collect()
}
