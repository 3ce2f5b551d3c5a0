//! The report on the paper.

use super::{advice, drawn_from, file, findings, link, links, show, table};
use crate::audit::published::{cause, interchangeable};
use crate::figures::Figure;
use crate::keys::{Dataset, Ranks, upper};
use crate::rows::{
    AccelerationRow, BoundsRow, ClaimRow, GroupRow, LikeRow, ObjectiveRow, PublishedRow, Quantity,
    Tables, Verdict,
};
use crate::table::Row;

/// The ranks at which the first set's methods are set side by side.
const EXAMPLE_RANKS: [usize; 2] = [10, 10];

pub fn write(tables: &Tables, figures: &[Figure]) -> (String, Vec<u8>) {
    let mut blocks = vec!["# Does the MCCA paper reproduce?".into(), verdict(tables)];
    let mut papers = figures.iter().filter(|figure| figure.is_the_papers());
    blocks.extend(papers.next().map(show));
    blocks.push(
        "The paper is Yoshikawa and Kawano, \"Multilinear Common Component Analysis via Kronecker Product Representation\", \
         *Neural Computation* 33(10), 2021. RER is the reconstruction error rate and CR the compression ratio; lower is better \
         for both. CCA is *common* component analysis. Every result below is computed from the tables, and what is typed in \
         is marked as such."
            .into(),
    );
    blocks.push("## Which method to choose".into());
    blocks.extend(advice::blocks(tables));
    blocks.extend(published(tables));
    blocks.extend(claims(tables));
    blocks.extend(like_for_like(tables, figures));
    blocks.extend(by_group(tables, figures));
    blocks.push("## Fewer sweeps".into());
    blocks.extend(findings::acceleration(&tables.acceleration));
    blocks.extend(drawn_from(figures, AccelerationRow::FILE).map(show));
    blocks.push("## The paper's other figures".into());
    blocks.extend(papers.map(show));

    blocks.push("## Further figures".into());
    let placed = [LikeRow::FILE, GroupRow::FILE, AccelerationRow::FILE];
    let further =
        figures.iter().filter(|figure| !figure.is_the_papers() && !placed.contains(&figure.table));
    blocks.extend(further.map(show));
    blocks.push(
        "The faces are from the AT&T (ORL) Database of Faces, by AT&T Laboratories Cambridge."
            .into(),
    );
    file(blocks)
}

fn verdict(tables: &Tables) -> String {
    let agreeing = tables.published.iter().filter(|row| row.agrees).count();
    let (text, code): (Vec<_>, Vec<_>) = tables.claims.iter().partition(|row| row.of_the_text);
    let count = |verdict| text.iter().filter(|row| row.verdict == verdict).count();
    let others = [(Verdict::Partly, "only in part"), (Verdict::Fails, "not at all")].map(
        |(verdict, how)| match count(verdict) {
            0 => String::new(),
            1 => format!(" One holds {how}."),
            count => format!(" Another {count} hold {how}."),
        },
    );
    let apart = match code.iter().any(|row| row.verdict != Verdict::Holds) {
        true => {
            "\n- Apart from the text, the authors' code uses another update, under which the objective can fall."
        }
        false => "",
    };
    let lead = findings::lead(&tables.like).map(|lead| format!("\n- {lead}")).unwrap_or_default();
    format!(
        "- **Ours agree with {agreeing} of the {} values read from Figures S3 to S6 of the authors' supplement.** No values \
         were read from the other figures.\n- **Of the {} claims in the paper's text, {} hold.**{}{lead}{apart}",
        tables.published.len(),
        text.len(),
        count(Verdict::Holds),
        others.concat()
    )
}

fn published(tables: &Tables) -> Vec<String> {
    let differing = tables.published.iter().filter(|row| !row.agrees).map(|row| {
        let [published, ours] =
            [row.published, row.ours].map(|x| ((x * 1e4).round() / 1e4).to_string());
        let quantity = match row.quantity {
            Quantity::Alpha1 => "alpha(1)",
            Quantity::Alpha2 => "alpha(2)",
            Quantity::Iterations => "iterations",
        };
        [
            format!("{:?}", row.figure),
            upper(row.init),
            row.rank.to_string(),
            quantity.into(),
            published,
            ours,
            cause(row).into(),
        ]
    });
    let differing: Vec<_> = differing.collect();
    let (alphas, met_by_both) = interchangeable(tables);
    let ar = match tables.rer.iter().any(|row| row.set.dataset == Dataset::Ar) {
        true => {
            "- Figure S1 is drawn from the files given with `--ar`, but no published value was read to compare with."
        }
        false => {
            "- Figure S1 needs Cropped AR, which has a signed licence, and `--ar` was not given. The reader for it has run only \
             on generated files. The photos have its sample shape, but are other data."
        }
    };
    vec![
        "## Published values beside ours".into(),
        format!(
            "{} holds each value read from Figures S3 to S6, ours, and the tolerance of the reading. Our versions of those \
             figures show the published values as crosses. {}",
            link(PublishedRow::FILE),
            if differing.is_empty() { "None differs." } else { "These differ:" }
        ),
        table(["figure", "start", "rank", "quantity", "published", "ours", "cause (typed in)"], differing),
        format!(
            "The markers of FIX and RANDOM overlap in the supplement, so their tolerance cannot tell the FIX alphas from the \
             RANDOM ones. Of those {alphas} values, {met_by_both} would also agree if our two starts were swapped."
        ),
        "These remarks on what could not be checked are typed in:".into(),
        [
            "- Figures 1 to 7 are redrawn by the same protocol, and only the claims about them are checked.",
            "- The MNIST sample of Figure S2 could not be recovered. The paper's text and that figure's CRs imply different \
             numbers of images a digit, so both are run, on the first training images.",
            ar,
        ]
        .join("\n"),
    ]
}

fn claims(tables: &Tables) -> Vec<String> {
    let lines = |of_the_text: bool| {
        let rows = tables.claims.iter().filter(move |row| row.of_the_text == of_the_text);
        rows.map(|row| {
            [
                row.claim.into(),
                row.section.into(),
                format!("**{:?}**", row.verdict).to_lowercase(),
                row.evidence.clone(),
            ]
        })
    };
    let header = ["claim", "section", "verdict", "evidence"];
    let mut blocks = vec![
        "## Claims".into(),
        format!(
            "An observation *holds* if every case bears it out, and *partly* if more than half do. One exception makes a theorem \
             fail. The verdicts are in {}, and the rows behind the theorems in {} and {}.",
            link(ClaimRow::FILE),
            link(BoundsRow::FILE),
            link(ObjectiveRow::FILE)
        ),
        table(header, lines(true)),
        "The paper's text has the `sequential` update. The authors' code, which made the figures, has the `published` one. \
         The paper claims nothing of that, so this check is counted apart:"
            .into(),
        table(header, lines(false)),
    ];
    blocks.extend(findings::unconverged(&tables.rer));
    blocks
}

fn like_for_like(tables: &Tables, figures: &[Figure]) -> Vec<String> {
    let set = &tables.like[0].set;
    let ranks = Ranks(EXAMPLE_RANKS.into());
    let mut blocks = vec![
        "## Like for like".into(),
        format!(
            "In the paper, MCCA and CCA reconstruct from one mean a group, and PCA and MPCA from one global mean. Its CR counts \
             no means. {} measures what that is worth, with MCCA run as `mcca fit` runs it. This is {set}, at ranks {ranks}:",
            link(LikeRow::FILE)
        ),
        findings::samples_at(&tables.like, set, &ranks),
    ];
    blocks.extend(findings::ratios(&tables.like));
    blocks.push(links(drawn_from(figures, LikeRow::FILE)));
    blocks
}

fn by_group(tables: &Tables, figures: &[Figure]) -> Vec<String> {
    let set = &tables.like[0].set;
    let ranks = Ranks(EXAMPLE_RANKS.into());
    let mut drawn = drawn_from(figures, GroupRow::FILE);
    let mut blocks = vec![
        "## Group by group".into(),
        format!(
            "MCCA minimises the pooled covariance error, in which each group counts as much as its squared covariances. So \
             the groups that vary most own it. `--weights equal` minimises the plain mean of the groups' errors instead. \
             This is {set}, at ranks {ranks}:"
        ),
        findings::groups_at(&tables.groups, set, &ranks),
    ];
    blocks.extend(drawn.next().map(show));
    blocks.push(links(drawn));
    blocks
}
