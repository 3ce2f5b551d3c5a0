//! The three starts side by side (Figures 4 to 7 and S3 to S6).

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
                jobs.push((
                    Run { dataset: Dataset::Orl, groups, update, init, rank },
                    statistics,
                    seeds,
                ));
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
        tables.objective.extend((0..).zip(fit.objective).map(|(sweep, objective)| ObjectiveRow {
            run: run.clone(),
            sweep,
            objective,
        }));
        tables.bounds.extend((1..).zip(fit.bounds).map(|(mode, bounds)| {
            let mcca_core::Bounds { lower, upper, at_start, at_end, .. } = bounds;
            BoundsRow { run: run.clone(), mode, lower, upper, at_start, at_end }
        }));
    }
    Ok(())
}

fn summary(run: Run, fits: &[MccaFit]) -> InitRow {
    let trials = fits.len();
    let sum = |value: &dyn Fn(&MccaFit) -> f64| fits.iter().map(value).sum::<f64>();
    let iterations = sum(&|fit| fit.iterations as f64) / trials as f64;
    let squares = sum(&|fit| (fit.iterations as f64 - iterations).powi(2));
    InitRow {
        run,
        trials,
        alpha_1: sum(&|fit| fit.alphas[0]) / trials as f64,
        alpha_2: sum(&|fit| fit.alphas[1]) / trials as f64,
        iterations,
        iterations_sd: (squares / (trials - 1).max(1) as f64).sqrt(),
        covariance_error: sum(&|fit| fit.covariance_error) / trials as f64,
    }
}
