//! Counts the iterations that MCCA takes with and without acceleration.

use anyhow::Result;
use mcca_core::{Mcca, Update};

use super::groups::Covariances;
use super::{Protocol, run_all};
use crate::keys::Ranks;
use crate::rows::AccelerationRow;

/// The highest rank tried on the paper's data, as in the paper's comparison of iteration counts.
const TOP_RANK: usize = 10;

/// Fits MCCA to each set at each rank of its grid, by the sequential and the accelerated update.
pub fn sweep(sets: &[Covariances], protocol: Protocol) -> Result<Vec<AccelerationRow>> {
    let most = if protocol == Protocol::Paper { TOP_RANK } else { usize::MAX };
    let mut jobs = Vec::new();
    for set in sets {
        for update in [Update::Sequential, Update::Accelerated] {
            jobs.extend(set.grid.iter().take(most).map(|ranks| (set, update, ranks)));
        }
    }
    let row = |&(set, update, ranks): &(&Covariances, Update, &Vec<usize>)| {
        let fit = Mcca::new(&**ranks).update(update).fit_statistics(set.whole)?;
        Ok(AccelerationRow {
            set: set.set.clone(),
            ranks: Ranks(ranks.clone()),
            update,
            iterations: fit.iterations,
            converged: fit.converged,
            covariance_error: fit.covariance_error,
        })
    };
    run_all("acceleration", &jobs, |(set, _, ranks)| set.set.groups * ranks[0], row)
        .into_iter()
        .collect()
}
