//! The values read from Figures S3 to S6, beside ours.

use anyhow::{Context, Result, bail};
use mcca_core::Init;
use serde::Deserialize;

use crate::rows::{PublishedRow, Tables};

/// Read by pixel position from the authors' supplement.
const VALUES: &str = include_str!("../../data/published.csv");

#[derive(Deserialize)]
struct Reading {
    figure: String,
    groups: usize,
    init: String,
    rank: usize,
    quantity: String,
    value: f64,
    /// None for a mean of random iteration counts.
    tolerance: Option<f64>,
}

pub fn compare(tables: &Tables) -> Result<Vec<PublishedRow>> {
    let row = |reading: csv::Result<Reading>| {
        let Reading { figure, groups, init, rank, quantity, value, tolerance } = reading?;
        let init = [Init::Qp, Init::Fix, Init::Random]
            .into_iter()
            .find(|known| known.to_string() == init)
            .context("an unknown start")?;
        let row = tables
            .starts(groups, init)
            .find(|row| row.run.rank == rank)
            .context("a published setting was not run")?;
        let ours = match quantity.as_str() {
            "alpha_1" => row.alpha_1,
            "alpha_2" => row.alpha_2,
            "iterations" => row.iterations,
            other => bail!("an unknown quantity, {other}"),
        };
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

/// What is known of why a value differs.
pub fn cause(row: &PublishedRow) -> &'static str {
    match (row.figure.as_str(), row.init, row.rank) {
        ("S6", Init::Qp, 10) => "the authors' QP solver stops short of the optimum",
        (_, Init::Random, _) => "not known; the random draws are not the authors'",
        _ => "not known",
    }
}
