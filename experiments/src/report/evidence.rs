//! The report's comparison of our numbers with the published ones and those of the authors' code.

use super::markdown::{link, table};
use crate::audit::published::{alpha_readings, cause, cause_in_code, cause_of_rer};
use crate::keys::upper;
use crate::rows::{AuthorsCodeRow, PublishedRerRow, PublishedRow, Quantity, Tables};
use crate::table::Row;

/// Such as "105 of 107".
fn agreeing(agrees: impl IntoIterator<Item = bool>) -> String {
    let cases: Vec<bool> = agrees.into_iter().collect();
    format!("{} of {}", cases.iter().filter(|&&agrees| agrees).count(), cases.len())
}

/// The two items of the report's summary that count the numbers which agree.
pub fn summary(tables: &Tables) -> [String; 2] {
    let rers = agreeing(tables.published_rer.iter().map(|row| row.agrees));
    let alphas = agreeing(alpha_readings(&tables.published));
    let counts = tables.published.iter().filter(|row| row.quantity == Quantity::Iterations);
    let counts = agreeing(counts.map(|row| row.agrees));
    let in_code = |quantity: &str| {
        let rows = tables.authors_code.iter().filter(|row| row.quantity.starts_with(quantity));
        agreeing(rows.map(|row| row.agrees))
    };
    [
        format!(
            "- **The published figures.** Of the values that we read from Figures S2 to S6 of the authors' \
             supplement, ours agree with {rers} RERs, {alphas} contraction ratios and {counts} iteration \
             counts."
        ),
        format!(
            "- **The authors' code.** On the same images as their R code, ours gives the same RER in {} \
             fits. It also agrees with their code in {} contraction ratios and {} iteration counts.",
            in_code("rer"),
            in_code("alpha"),
            in_code("iterations")
        ),
    ]
}

/// A table of the values that differ, each given as its name, their value, ours and the cause.
fn differences(rows: Vec<(String, f64, f64, &str)>) -> Vec<String> {
    if rows.is_empty() {
        return vec!["No value differs.".into()];
    }
    let rounded = |x: f64| ((x * 1e4).round() / 1e4).to_string();
    let cells = rows
        .into_iter()
        .map(|(name, theirs, ours, cause)| [name, rounded(theirs), rounded(ours), cause.into()]);
    vec![
        "These values differ. We investigated their causes separately; this run does not check those."
            .into(),
        table(["value", "theirs", "ours", "cause"], cells),
    ]
}

pub fn published_values(tables: &Tables) -> Vec<String> {
    let mut differing = Vec::new();
    for row in tables.published_rer.iter().filter(|row| !row.agrees) {
        let name =
            format!("Figure {:?}, RER of {} at rank {}", row.figure, upper(row.method), row.rank);
        differing.push((name, row.published, row.ours, cause_of_rer(row)));
    }
    for row in tables.published.iter().filter(|row| !row.agrees) {
        let quantity = match row.quantity {
            Quantity::Alpha1 => "alpha(1)",
            Quantity::Alpha2 => "alpha(2)",
            Quantity::Iterations => "iterations",
        };
        let name = format!(
            "Figure {:?}, {quantity} of {} at rank {}",
            row.figure,
            upper(row.init),
            row.rank
        );
        differing.push((name, row.published, row.ours, cause(row)));
    }
    let mut blocks = vec![
        format!(
            "The paper and its supplement print no tables of results, so we read the values from the \
             supplement's figures by the position of their pixels. Two values agree if they differ by no \
             more than such a reading can be off. {} sets each RER beside ours, and {} each contraction \
             ratio and iteration count. Our versions of those figures show the published values as crosses.",
            link(PublishedRerRow::FILE),
            link(PublishedRow::FILE)
        ),
        "The markers of FIX and RANDOM lie on top of each other in Figures S3 and S4. We therefore count \
         each such pair as one value, which both of our starts must match."
            .into(),
    ];
    blocks.extend(differences(differing));
    blocks
}

pub fn authors_code(tables: &Tables) -> Vec<String> {
    let differing = tables.authors_code.iter().filter(|row| !row.agrees).map(|row| {
        let name =
            format!("{}: {} of {} at rank {}", row.set, row.quantity, upper(row.method), row.rank);
        (name, row.authors, row.ours, cause_in_code(row))
    });
    let mut blocks = vec![format!(
        "We recorded the output of the authors' R code on the ORL faces and on MNIST digits, and {} sets \
         each number beside ours. An RER agrees if it is within 0.3% of theirs for MCCA, 0.1% for MPCA, \
         and one part in a million for CCA and PCA. A contraction ratio may be up to 0.002 higher than \
         theirs, and an iteration count must be equal.",
        link(AuthorsCodeRow::FILE)
    )];
    blocks.extend(differences(differing.collect()));
    blocks
}
