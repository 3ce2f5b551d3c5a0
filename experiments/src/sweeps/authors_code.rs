//! The fits for which the output of the authors' R code was recorded, run again with ours.

use anyhow::Result;
use datasets::bundled;
use datasets::paper::prepare;
use mcca::{Groups, Method, Source};
use serde::Deserialize;

use super::fitter::paper_settings;
use super::{first, run_all};
use crate::keys::{Dataset, SetId};
use crate::rows::AuthorsCodeRow;

/// The recorded output of the authors' R code. `tests/data/ORIGIN.md` says how it was made.
const RECORDED: &str = include_str!("../../tests/data/authors_r.csv");

/// How far our contraction ratio may lie above the authors'. We solve the quadratic program
/// exactly, so our ratio can be higher than that of their iterative solver.
const ALPHA_ABOVE: f64 = 0.002;
/// How far our contraction ratio may lie below the authors', which only rounding can cause.
const ALPHA_BELOW: f64 = 1e-6;

#[derive(Deserialize)]
struct RecordedFit {
    dataset: String,
    groups: usize,
    samples_per_group: usize,
    method: String,
    rank: usize,
    rer: f64,
    alpha_1: Option<f64>,
    alpha_2: Option<f64>,
    iterations: Option<f64>,
}

/// A row for each recorded number. The R code ran on the bundled images, so ours always does too.
pub fn sweep() -> Result<Vec<AuthorsCodeRow>> {
    let faces = prepare(&bundled::orl()?, 1)?;
    let digits = prepare(&bundled::mnist()?, 0)?;
    let reader = csv::Reader::from_reader(RECORDED.as_bytes());
    let fits: Vec<RecordedFit> = reader.into_deserialize().collect::<csv::Result<_>>()?;
    let compare_fit = |fit: &RecordedFit| match fit.dataset.as_str() {
        "orl" => compare(fit, Dataset::Orl, &faces),
        _ => compare(fit, Dataset::Mnist, &digits),
    };
    let rows = run_all("the authors' code", &fits, |fit| fit.groups, compare_fit);
    Ok(rows.into_iter().collect::<Result<Vec<_>>>()?.concat())
}

/// Repeats one recorded fit on `images`, and returns a row for each number that was recorded.
fn compare(theirs: &RecordedFit, dataset: Dataset, images: &Groups) -> Result<Vec<AuthorsCodeRow>> {
    let method: Method = theirs.method.parse()?;
    let source = Source::from(first(images, theirs.groups, theirs.samples_per_group)?);
    let ranks = vec![theirs.rank; method.sizes(source.shape()).len()];
    let model = paper_settings(method).ranks(ranks).fit(&source)?;

    let samples_per_group = Some(theirs.samples_per_group);
    let set = SetId { dataset, groups: theirs.groups, samples_per_group };
    let row = |quantity, authors, ours, agrees| AuthorsCodeRow {
        set: set.clone(),
        method,
        rank: theirs.rank,
        quantity,
        authors,
        ours,
        agrees,
    };
    let rer = model.rer().expect("a fit of samples has an RER");
    let rer_agrees = (rer / theirs.rer - 1.0).abs() <= rer_tolerance(method);
    let mut rows = vec![row("rer", theirs.rer, rer, rer_agrees)];
    let alphas = [("alpha_1", theirs.alpha_1), ("alpha_2", theirs.alpha_2)];
    for (k, (quantity, authors)) in alphas.into_iter().enumerate() {
        if let Some((authors, mcca)) = authors.zip(model.mcca()) {
            let agrees = (-ALPHA_BELOW..=ALPHA_ABOVE).contains(&(mcca.alphas[k] - authors));
            rows.push(row(quantity, authors, mcca.alphas[k], agrees));
        }
    }
    if let Some(authors) = theirs.iterations {
        let ours = model.iterations() as f64;
        rows.push(row("iterations", authors, ours, ours == authors));
    }
    Ok(rows)
}

/// The relative difference of two RERs that the method's stopping rule leaves room for.
fn rer_tolerance(method: Method) -> f64 {
    match method {
        Method::Mcca => 3e-3,
        Method::Mpca => 1e-3,
        _ => 1e-6,
    }
}
