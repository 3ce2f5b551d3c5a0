//! The values read from Figures S3 to S6, beside ours.

use anyhow::{Context, Result};
use mcca_core::Init;
use serde::Deserialize;

use crate::rows::{PublishedRow, Quantity, Supplement, Tables};

/// Read by pixel position from the authors' supplement.
const VALUES: &str = include_str!("../../data/published.csv");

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

/// How many published alphas of FIX and RANDOM there are, and how many of them our value for the
/// other of these two starts would meet as well.
pub fn interchangeable(tables: &Tables) -> (usize, usize) {
    let meets_other = |row: &PublishedRow| {
        let other = match row.init {
            Init::Fix => Init::Random,
            Init::Random => Init::Fix,
            _ => return None,
        };
        let ours = tables.starts(row.groups, other).find(|ours| ours.run.rank == row.rank)?;
        Some((ours.get(row.quantity) - row.published).abs() <= row.tolerance)
    };
    let alphas = tables.published.iter().filter(|row| row.quantity != Quantity::Iterations);
    let met: Vec<_> = alphas.filter_map(meets_other).collect();
    (met.len(), met.iter().filter(|&&met| met).count())
}

/// What is known of why a value differs.
pub fn cause(row: &PublishedRow) -> &'static str {
    match (row.figure, row.init, row.rank) {
        (Supplement::S6, Init::Qp, 10) => "the authors' QP solver stops short of the optimum",
        (_, Init::Random, _) => "not known; the random draws are not the authors'",
        _ => "not known",
    }
}
