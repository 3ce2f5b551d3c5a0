//! The report on the paper: first the evidence and the claims, and then what we add to them.

use super::markdown::{drawn_from, link, links, show, table};
use super::{advice, evidence, file, findings};
use crate::figures::Figure;
use crate::figures::starts::FIRST_OBJECTIVE;
use crate::keys::{Dataset, Ranks};
use crate::rows::{
    AccelerationRow, BoundsRow, ClaimRow, GroupRow, LikeRow, ObjectiveRow, Tables, Verdict,
};
use crate::table::Row;

/// The ranks at which the first set's methods are set side by side.
const EXAMPLE_RANKS: [usize; 2] = [10, 10];

const INTRODUCTION: &str = "This report checks Yoshikawa and Kawano, \"Multilinear Common Component \
    Analysis via Kronecker Product Representation\", *Neural Computation* 33(10), 2021, with an independent \
    implementation. As in the paper, RER is the reconstruction error rate, CR the compression ratio and \
    alpha the contraction ratio. QP, FIX and RANDOM are its three ways to start the iterations, and CCA is \
    *common* component analysis. A rank is what the paper calls a reduced dimension.";

pub fn write(tables: &Tables, figures: &[Figure]) -> (String, Vec<u8>) {
    let is_figure_s2 = |figure: &&Figure| figure.about.name.starts_with("figS2");
    let is_about_start = |figure: &&Figure| figure.about.name == FIRST_OBJECTIVE;
    let (of_the_paper, ours): (Vec<_>, Vec<_>) =
        figures.iter().partition(|figure| figure.is_the_papers());
    let mut blocks =
        vec!["# Does the MCCA paper reproduce?".into(), INTRODUCTION.into(), summary(tables)];

    blocks.push("## The published values beside ours".into());
    blocks.extend(figures.iter().filter(is_figure_s2).map(show));
    blocks.extend(evidence::published_values(tables));
    blocks.push("## The authors' code beside ours".into());
    blocks.extend(evidence::authors_code(tables));
    blocks.push("## Claims".into());
    blocks.extend(claims_of_the_text(tables));
    blocks.extend(figures.iter().filter(is_about_start).map(show));
    blocks.extend(claim_about_the_code(tables));
    blocks.push("## What this report does not check".into());
    blocks.push(limits(tables));
    blocks.push("## The paper's other figures".into());
    blocks.extend(of_the_paper.into_iter().filter(|figure| !is_figure_s2(figure)).map(show));
    blocks.extend(findings::unconverged(&tables.rer));

    blocks.push("## Which method to choose".into());
    blocks.push("The rest of this report goes beyond the paper.".into());
    blocks.extend(advice::blocks(tables));
    blocks.push("## Like for like".into());
    blocks.extend(like_for_like(tables, figures));
    blocks.push("## Group by group".into());
    blocks.extend(by_group(tables, figures));
    blocks.push("## Fewer iterations".into());
    blocks.extend(findings::acceleration(&tables.acceleration));
    blocks.extend(drawn_from(figures, AccelerationRow::FILE).map(show));

    blocks.push("## Further figures".into());
    let tables_above = [LikeRow::FILE, GroupRow::FILE, AccelerationRow::FILE];
    let is_above =
        |figure: &&Figure| is_about_start(figure) || tables_above.contains(&figure.about.table);
    blocks.extend(ours.into_iter().filter(|figure| !is_above(figure)).map(show));
    blocks.push(
        "The faces are from the AT&T (ORL) Database of Faces, by AT&T Laboratories Cambridge."
            .into(),
    );
    file::from_blocks(blocks)
}

fn summary(tables: &Tables) -> String {
    let claims = tables.claims.iter().filter(|row| row.of_the_text);
    let holding = claims.clone().filter(|row| row.verdict == Verdict::Holds).count();
    let mut verdicts = format!(
        "- **The claims.** Of the {} claims that we checked in the paper's text, {holding} hold.",
        claims.clone().count()
    );
    for (verdict, outcome) in [(Verdict::Fails, "fails"), (Verdict::Partly, "holds only in part")] {
        for row in claims.clone().filter(|row| row.verdict == verdict) {
            verdicts += &format!(" The claim \"{}\" {outcome}.", row.claim);
        }
    }
    let mut items = Vec::from(evidence::summary(tables));
    items.push(verdicts);
    items.extend(findings::lead(&tables.like).map(|lead| format!("- {lead}")));
    items.join("\n")
}

/// The claims of the paper's text, or else the one about the authors' code, by section.
fn table_of_claims(tables: &Tables, of_the_text: bool) -> String {
    let mut rows: Vec<_> =
        tables.claims.iter().filter(|row| row.of_the_text == of_the_text).collect();
    rows.sort_by_key(|row| row.section);
    let cells = rows.into_iter().map(|row| {
        let verdict = format!("**{:?}**", row.verdict).to_lowercase();
        [row.claim.into(), row.section.into(), verdict, row.evidence.clone()]
    });
    table(["claim", "section", "verdict", "evidence"], cells)
}

fn claims_of_the_text(tables: &Tables) -> [String; 2] {
    let rules = format!(
        "Each verdict is computed from the results of this run. An observation *holds* if every case bears \
         it out, holds *partly* if more than half do, and otherwise *fails*. A theorem fails on a single \
         exception. The verdicts are in {}, and the values behind the theorems in {} and {}.",
        link(ClaimRow::FILE),
        link(BoundsRow::FILE),
        link(ObjectiveRow::FILE)
    );
    [rules, table_of_claims(tables, true)]
}

fn claim_about_the_code(tables: &Tables) -> [String; 2] {
    let background = "The authors' code does not weight the groups in an iteration as their Algorithm 1 does. \
        We call the rule of the text the *sequential* update, and that of the code, which made the \
        published figures, the *published* update. Theorem 3 is about the first alone, so we do not count \
        the following check against the paper.";
    [background.into(), table_of_claims(tables, false)]
}

fn limits(tables: &Tables) -> String {
    let figure_s1 = if tables.rer.iter().any(|row| row.set.dataset == Dataset::Ar) {
        "- Figure S1 is drawn from the files given with `--ar`, but we read no published value to compare \
         it with."
    } else {
        "- Figure S1 is not drawn. It needs the Cropped AR faces, which require a signed licence; with a \
         copy, `--ar DIR` draws it. We have tried that only on generated files."
    };
    let items = [
        "- We read no values from Figures 1 to 7. They are redrawn below in the same way as those of the \
         supplement, and the claims about them are checked above.",
        figure_s1,
        "- Section 5.3 also says how the time of an iteration grows. Times differ from run to run, so they \
         are measured apart, in the section \"Growth\" of the project's `docs/performance.md`.",
    ];
    items.join("\n")
}

/// The first set's figure of a `table` in place, and links to those of the other sets.
fn first_and_others(figures: &[Figure], table: &str) -> Vec<String> {
    let mut drawn = drawn_from(figures, table);
    let mut blocks = Vec::from_iter(drawn.next().map(show));
    blocks.push("These figures show the same for the other data sets:".into());
    blocks.push(links(drawn));
    blocks
}

fn like_for_like(tables: &Tables, figures: &[Figure]) -> Vec<String> {
    let set = &tables.like[0].set;
    let ranks = Ranks(EXAMPLE_RANKS.into());
    let introduction = format!(
        "In the paper, MCCA and CCA add each group's own mean to a reconstruction, while PCA and MPCA add \
         the global mean of all samples. The paper's CR counts none of these means. This section measures \
         how much that favours MCCA, which here uses the update of the paper's text and runs to \
         convergence. The held-out RER fits the first half of each group, and measures the error on the \
         second half. The table is for {set}, at ranks {ranks}."
    );
    let mut blocks = vec![introduction, findings::samples_at(&tables.like, set, &ranks)];
    blocks.extend(findings::ratios(&tables.like));
    blocks.extend(first_and_others(figures, LikeRow::FILE));
    blocks
}

fn by_group(tables: &Tables, figures: &[Figure]) -> Vec<String> {
    let set = &tables.like[0].set;
    let ranks = Ranks(EXAMPLE_RANKS.into());
    let introduction = format!(
        "The paper's objective sums the groups' squared covariances, so the groups that vary most decide \
         the bases. With `--weights equal`, MCCA minimises the plain mean of the groups' covariance errors \
         instead. The table gives these errors for {set}, at ranks {ranks}."
    );
    let mut blocks = vec![introduction, findings::groups_at(&tables.groups, set, &ranks)];
    blocks.extend(first_and_others(figures, GroupRow::FILE));
    blocks
}
