//! Compares the QP, FIX and RANDOM starts (Figures 4 to 7 and S3 to S6).

use anyhow::Result;
use mcca_core::{Groups, Init, MccaFit, Statistics, Update};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{Protocol, first, run_all};
use crate::keys::Dataset;
use crate::rows::{BoundsRow, InitRow, ObjectiveRow, Run, Tables};

const GROUPS: [usize; 4] = [3, 10, 20, 40];
const TOP_RANK: usize = 10;

/// Each update rule and start, and its number of trials.
const SETTINGS: [(Update, Init, usize); 5] = [
    (Update::Published, Init::Qp, 1),
    (Update::Published, Init::Fix, 1),
    (Update::Published, Init::Random, 50),
    (Update::Sequential, Init::Qp, 1),
    (Update::Sequential, Init::Fix, 1),
];

/// Fills `tables.initialization`, `tables.objective` and `tables.bounds`.
pub fn sweep(orl: &Groups, seed: u64, tables: &mut Tables) -> Result<()> {
    let statistics = GROUPS.map(|groups| Statistics::from_groups(&first(orl, groups, usize::MAX)?));
    let mut seeds = ChaCha8Rng::seed_from_u64(seed);
    let mut jobs = Vec::new();
    for (groups, statistics) in GROUPS.into_iter().zip(&statistics) {
        let statistics = statistics.as_ref().map_err(Clone::clone)?;
        for (update, init, trials) in SETTINGS {
            for rank in 1..=TOP_RANK {
                let seeds: Vec<_> = (0..trials).map(|_| seeds.next_u64()).collect();
                let run = Run { dataset: Dataset::Orl, groups, update, init, rank };
                jobs.push((run, statistics, seeds));
            }
        }
    }
    let done = run_all(
        "starts",
        &jobs,
        |(run, _, seeds)| run.groups * seeds.len(),
        |(run, statistics, seeds)| {
            let mcca = Protocol::Paper.mcca(&[run.rank; 2]).update(run.update).init(run.init);
            let fits = seeds.iter().map(|&seed| mcca.clone().seed(seed).fit_statistics(statistics));
            fits.collect::<Result<Vec<_>, _>>()
                .map(|mut fits| (summary(run.clone(), &fits), fits.swap_remove(0)))
        },
    );
    for result in done {
        let (row, fit) = result?;
        let run = row.run.clone();
        tables.initialization.push(row);
        for (sweep, objective) in (0..).zip(fit.objective) {
            tables.objective.push(ObjectiveRow { run: run.clone(), sweep, objective });
        }
        for (mode, bounds) in (1..).zip(fit.bounds) {
            let mcca_core::Bounds { lower, upper, at_start, at_end, .. } = bounds;
            tables.bounds.push(BoundsRow {
                run: run.clone(),
                mode,
                lower,
                upper,
                at_start,
                at_end,
            });
        }
    }
    Ok(())
}

/// Summarises the `fits` of all trials of `run` by their means and standard deviations.
fn summary(run: Run, fits: &[MccaFit]) -> InitRow {
    let (alpha_1, alpha_1_sd) = mean_and_deviation(fits, |fit| fit.alphas[0]);
    let (alpha_2, alpha_2_sd) = mean_and_deviation(fits, |fit| fit.alphas[1]);
    let (iterations, iterations_sd) = mean_and_deviation(fits, |fit| fit.iterations as f64);
    let (first_objective, first_objective_sd) = mean_and_deviation(fits, |fit| fit.objective[0]);
    let (covariance_error, _) = mean_and_deviation(fits, |fit| fit.covariance_error);
    let last_objectives = fits.iter().map(|fit| fit.objective[fit.iterations]);
    InitRow {
        run,
        trials: fits.len(),
        alpha_1,
        alpha_2,
        iterations,
        iterations_sd,
        covariance_error,
        alpha_1_sd,
        alpha_2_sd,
        first_objective,
        first_objective_sd,
        best_objective: last_objectives.fold(0.0, f64::max),
    }
}

/// The mean of `value` over `fits`, and its sample standard deviation, which is 0 for a single fit.
fn mean_and_deviation(fits: &[MccaFit], value: fn(&MccaFit) -> f64) -> (f64, f64) {
    let mean = fits.iter().map(value).sum::<f64>() / fits.len() as f64;
    let squares: f64 = fits.iter().map(|fit| (value(fit) - mean).powi(2)).sum();
    let freedom = (fits.len() - 1).max(1);
    (mean, (squares / freedom as f64).sqrt())
}
