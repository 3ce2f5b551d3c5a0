//! The report on the paper.

use super::{file, like_for_like, link, show, table};
use crate::audit::published::cause;
use crate::figures::Figure;
use crate::rows::{BoundsRow, ClaimRow, LikeRow, ObjectiveRow, PublishedRow, Tables, Verdict};
use crate::table::Row;

/// The ranks at which the first set's methods are set side by side.
const EXAMPLE_RANKS: &str = "10x10";

pub fn write(tables: &Tables, figures: &[Figure]) -> (String, Vec<u8>) {
    let agreeing = tables.published.iter().filter(|row| row.agrees).count();
    let [holds, partly, fails] = [Verdict::Holds, Verdict::Partly, Verdict::Fails]
        .map(|verdict| tables.claims.iter().filter(|row| row.verdict == verdict).count());
    let mut blocks = vec![
        "# Does the MCCA paper reproduce?".into(),
        format!(
            "**{agreeing} of {} published values agree with ours. Of {} claims: {holds} hold, {partly} partly, {fails} not.**",
            tables.published.len(),
            tables.claims.len()
        ),
        "The paper is Yoshikawa and Kawano, \"Multilinear Common Component Analysis via Kronecker Product Representation\", \
         *Neural Computation* 33(10), 2021. RER is the reconstruction error rate and CR the compression ratio; lower is better \
         for both. CCA is *common* component analysis."
            .into(),
    ];
    blocks.extend(published(tables));
    blocks.extend(claims(&tables.claims));

    blocks.push("## Like for like".into());
    let set = &tables.like[0].set;
    blocks.push(format!(
        "In the paper, MCCA and CCA reconstruct from one mean a group, PCA and MPCA from one global mean, and CR counts no \
         means. {} measures what that is worth, with MCCA run as `mcca fit` runs it, under the `sequential` update. On {set}, at ranks {EXAMPLE_RANKS}:",
        link(LikeRow::FILE)
    ));
    blocks.push(like_for_like::at_ranks(&tables.like, set, EXAMPLE_RANKS));
    blocks.extend(like_for_like::findings(&tables.like));

    let (papers, ours): (Vec<_>, Vec<_>) =
        figures.iter().partition(|figure| figure.name.starts_with("fig"));
    for (heading, figures) in [("## The paper's figures", papers), ("## Further figures", ours)] {
        blocks.push(heading.into());
        blocks.extend(figures.into_iter().map(show));
    }
    blocks.push(
        "The faces are from the AT&T (ORL) Database of Faces, by AT&T Laboratories Cambridge."
            .into(),
    );
    file(blocks)
}

fn published(tables: &Tables) -> Vec<String> {
    let differing = tables.published.iter().filter(|row| !row.agrees).map(|row| {
        let [published, ours] =
            [row.published, row.ours].map(|x| ((x * 1e4).round() / 1e4).to_string());
        let start = row.init.to_string().to_uppercase();
        [
            row.figure.clone(),
            start,
            row.rank.to_string(),
            row.quantity.clone(),
            published,
            ours,
            cause(row).into(),
        ]
    });
    let differing: Vec<_> = differing.collect();
    let ar = match tables.rer.iter().any(|row| row.set.dataset == "ar") {
        true => {
            "- The values of Figure S1. It is drawn from the files given with `--ar`, but no published value was read to compare with."
        }
        false => {
            "- Figure S1. Cropped AR needs a signed licence, and `--ar` was not given. The reader for it has run only on generated files. \
                  The photos have its sample shape, but are other data."
        }
    };
    vec![
        "## Published beside ours".into(),
        format!(
            "{} holds each value read from Figures S3 to S6 of the authors' supplement, ours, and the tolerance. Those figures \
             show the published values as crosses. {}",
            link(PublishedRow::FILE),
            if differing.is_empty() { "None differs." } else { "These differ:" }
        ),
        table(["figure", "start", "rank", "quantity", "published", "ours", "cause"], differing),
        "What could not be checked:".into(),
        [
            "- The values of Figures 1 to 7. They are redrawn by the same protocol, and only the claims about them are checked.",
            "- The MNIST sample of Figure S2, which could not be recovered. The paper's text and that figure's CRs imply \
             different numbers of images a digit, so both are run, on the first training images.",
            ar,
        ]
        .join("\n"),
    ]
}

fn claims(rows: &[ClaimRow]) -> Vec<String> {
    let cells = rows.iter().map(|row| {
        [
            row.claim.into(),
            row.section.into(),
            format!("**{:?}**", row.verdict).to_lowercase(),
            row.evidence.clone(),
        ]
    });
    vec![
        "## Claims".into(),
        format!(
            "An observation *holds* if every case bears it out, and *partly* if more than half do. One exception makes a theorem \
             fail. The `sequential` update is the paper's text; the `published` one is the authors' code, and made the figures. \
             Tables: {}, and for the theorems {} and {}.",
            link(ClaimRow::FILE),
            link(BoundsRow::FILE),
            link(ObjectiveRow::FILE)
        ),
        table(["claim", "section", "verdict", "evidence"], cells),
    ]
}
