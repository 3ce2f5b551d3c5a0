//! The values read from Figures S2 to S6 of the authors' supplement, beside ours.

use anyhow::{Context, Result};
use mcca::{Init, Method};
use serde::Deserialize;

use crate::keys::Dataset;
use crate::rows::{
    AuthorsCodeRow, PublishedRerRow, PublishedRow, Quantity, RerRow, Supplement, Tables,
};

/// The contraction ratios and iteration counts of Figures S3 to S6, read by pixel position.
const VALUES: &str = include_str!("../../data/published.csv");

/// The RERs of Figure S2, read by pixel position.
const RERS: &str = include_str!("../../data/published_rer.csv");

#[derive(Deserialize)]
struct RerReading {
    figure: Supplement,
    samples_per_group: usize,
    method: String,
    rank: usize,
    rer: f64,
    tolerance: f64,
}

#[derive(Deserialize)]
struct Reading {
    figure: Supplement,
    groups: usize,
    init: String,
    rank: usize,
    quantity: Quantity,
    value: f64,
    /// None for a mean of random iteration counts.
    tolerance: Option<f64>,
}

/// Sets each RER of Figure S2 beside that of our fit with the same method and rank.
pub fn compare_rers(fits: &[RerRow]) -> Result<Vec<PublishedRerRow>> {
    let mut rows = Vec::new();
    for reading in csv::Reader::from_reader(RERS.as_bytes()).into_deserialize() {
        let RerReading { figure, samples_per_group, method, rank, rer, tolerance } = reading?;
        let method: Method = method.parse()?;
        let is_same_fit = |fit: &&RerRow| {
            fit.set.dataset == Dataset::Mnist
                && fit.set.samples_per_group == Some(samples_per_group)
                && (fit.method, fit.ranks.0[0]) == (method, rank)
        };
        let ours = fits.iter().find(is_same_fit).context("a published setting was not run")?;
        rows.push(PublishedRerRow {
            figure,
            set: ours.set.clone(),
            method,
            rank,
            cr: ours.cr,
            published: rer,
            ours: ours.rer,
            agrees: (ours.rer - rer).abs() <= tolerance,
            tolerance,
        });
    }
    Ok(rows)
}

/// Sets each value of Figures S3 to S6 beside that of our run with the same start and rank.
pub fn compare(tables: &Tables) -> Result<Vec<PublishedRow>> {
    let row = |reading: csv::Result<Reading>| {
        let Reading { figure, groups, init, rank, quantity, value, tolerance } = reading?;
        let init = init.parse()?;
        let row = tables
            .starts(groups, init)
            .find(|row| row.run.rank == rank)
            .context("a published setting was not run")?;
        let ours = row.get(quantity);
        // Four standard errors of a difference of two such means, and 0.2 for the reading.
        let tolerance =
            tolerance.unwrap_or(4.0 * row.iterations_sd * (2.0 / row.trials as f64).sqrt() + 0.2);
        let agrees = (ours - value).abs() <= tolerance;
        Ok(PublishedRow {
            figure,
            groups,
            init,
            rank,
            quantity,
            published: value,
            ours,
            agrees,
            tolerance,
        })
    };
    csv::Reader::from_reader(VALUES.as_bytes()).into_deserialize().map(row).collect()
}

/// Whether each independent reading of a contraction ratio agrees with ours. The markers of FIX and
/// RANDOM overlap in the supplement, so the two are one reading, which both of our starts must meet.
pub fn alpha_readings(rows: &[PublishedRow]) -> Vec<bool> {
    let marker = |row: &PublishedRow| (row.figure, row.quantity, row.rank, row.init == Init::Qp);
    let alphas = rows.iter().filter(|row| row.quantity != Quantity::Iterations);
    let readings = alphas.clone().filter(|row| row.init != Init::Random);
    let agrees = |reading: &PublishedRow| {
        alphas.clone().filter(|row| marker(row) == marker(reading)).all(|row| row.agrees)
    };
    readings.map(agrees).collect()
}

const SOLVER_STOPS_SHORT: &str = "The authors' iterative solver stops short of the optimum of the \
    quadratic program, which we solve exactly, so their iterations start from other bases.";

const NOT_KNOWN: &str = "The cause is not known.";

/// What is known of why a value of Figures S3 to S6 differs from ours.
pub fn cause(row: &PublishedRow) -> &'static str {
    match (row.figure, row.init, row.rank) {
        (Supplement::S5, Init::Fix, 2) => {
            "The bundled faces differ from the original files in 342 of 4.1 million pixels. With \
             the original files (`--orl DIR`), the count is the published one."
        }
        (Supplement::S6, Init::Qp, 10) => SOLVER_STOPS_SHORT,
        (_, Init::Random, _) => "The cause is not known. Our random draws are not the authors'.",
        _ => NOT_KNOWN,
    }
}

/// What is known of why an RER of Figure S2 differs from ours.
pub fn cause_of_rer(row: &PublishedRerRow) -> &'static str {
    match (row.method, row.rank) {
        (Method::Mcca, 1 | 2) => {
            "The published value is the error of the group means alone, so the authors' \
             reconstructions were those means. Why their code did that is not known."
        }
        _ => NOT_KNOWN,
    }
}

/// What is known of why a number of the authors' code differs from ours.
pub fn cause_in_code(row: &AuthorsCodeRow) -> &'static str {
    match (row.method, &row.set.dataset, row.set.groups, row.rank) {
        (Method::Mcca, Dataset::Orl, 40, 10) | (Method::Mcca, Dataset::Mnist, _, 9 | 10) => {
            SOLVER_STOPS_SHORT
        }
        _ => NOT_KNOWN,
    }
}
