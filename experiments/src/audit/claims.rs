//! The paper's claims, each checked against rows.

use mcca::{Init, Method, Update};

use crate::curve::{Curve, overlap, single_crossing};
use crate::keys::{Dataset, SetId, distinct, upper};
use crate::rows::{ClaimRow, ContractionRow, InitRow, Tables, Verdict};
use crate::table::significant;

#[cfg(test)]
#[path = "claims_tests.rs"]
mod tests;

/// Differences up to this are rounding.
const ROUNDING: f64 = 1e-12;
/// What "close to one" is taken to mean.
const NEAR_ONE: f64 = 0.99;
/// Totals of iterations within this factor are taken to be level.
const LEVEL: f64 = 1.25;
/// From this rank on, the paper itself grants that QP has no lead.
const HIGH_RANK: usize = 8;

type Finding = (Verdict, String);
type Check = fn(&Tables) -> Finding;

/// Each claim, the paper's section that makes it, and its check.
const CLAIMS: [(&str, &str, Check); 10] = [
    ("MCCA has the lowest RER at every CR", "6.2", lowest_rer),
    ("CCA beats MPCA only at small CR", "6.2", cca_leads_at_small_cr),
    ("The crossing of CCA and MPCA moves up with the number of groups", "6.2", crossing_moves_up),
    ("alpha(k) does not depend on the other rank", "6.3", alpha_ignores_other_rank),
    ("Both alphas are near one above rank 8", "6.3", alphas_near_one),
    ("QP gives the largest alphas", "6.4", qp_has_largest_alphas),
    ("QP needs the fewest iterations with 3 groups", "6.4", qp_is_fastest_with_few_groups),
    (
        "QP is level with the other starts in iterations with more groups",
        "6.4",
        qp_is_level_with_more_groups,
    ),
    ("The bounds of Theorem 1 hold", "5.1", bounds_hold),
    ("The objective never falls under the sequential update", "5.2", |tables| {
        never_falls(tables, Update::Sequential)
    }),
];

/// The paper proves this of the update in its text. Its figures were made with another.
const OF_THE_CODE: (&str, &str, Check) =
    ("The objective never falls under the published update", "5.2", |tables| {
        never_falls(tables, Update::Published)
    });

pub fn check(tables: &Tables) -> Vec<ClaimRow> {
    let row = |(claim, section, check): (_, _, Check), of_the_text| {
        let (verdict, evidence) = check(tables);
        ClaimRow { claim, section, verdict, evidence, of_the_text }
    };
    CLAIMS.into_iter().map(|claim| row(claim, true)).chain([row(OF_THE_CODE, false)]).collect()
}

/// How many cases bear a claim out.
struct Tally {
    good: usize,
    all: usize,
}

impl Tally {
    fn of(cases: impl IntoIterator<Item = bool>) -> Self {
        let (good, all) =
            cases.into_iter().fold((0, 0), |(good, all), case| (good + usize::from(case), all + 1));
        Self { good, all }
    }

    /// For an observation: it holds in all cases, partly in more than half, and otherwise fails.
    fn observed(&self) -> Verdict {
        match self.proved() {
            Verdict::Fails if 2 * self.good > self.all => Verdict::Partly,
            verdict => verdict,
        }
    }

    /// For a theorem, which one exception refutes. Nothing holds without cases.
    fn proved(&self) -> Verdict {
        if self.good == self.all && self.all > 0 { Verdict::Holds } else { Verdict::Fails }
    }
}

impl std::fmt::Display for Tally {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{} of {}", self.good, self.all)
    }
}

fn curve(tables: &Tables, set: &SetId, method: Method) -> Curve {
    tables
        .rer
        .iter()
        .filter(|row| row.set == *set && row.method == method)
        .map(|row| (row.cr, row.rer))
        .collect()
}

fn lowest_rer(tables: &Tables) -> Finding {
    let mut cases = Vec::new();
    let mut exceptions = String::new();
    for set in
        distinct(&tables.rer, |row| &row.set).into_iter().filter(|set| set.dataset.is_the_papers())
    {
        for rival in [Method::Mpca, Method::Cca, Method::Pca] {
            let points = overlap(&curve(tables, set, Method::Mcca), &curve(tables, set, rival));
            let rival = upper(rival);
            cases.extend(points.iter().map(|(_, mcca, rival)| mcca <= rival));
            let lost: Vec<_> = points
                .iter()
                .filter(|(_, mcca, rival)| mcca > rival)
                .map(|point| significant(point.0, 2))
                .collect();
            match &lost[..] {
                [] => {}
                [only] => exceptions += &format!(" {rival} is lower on {set} at CR {only}."),
                [from, .., to] => {
                    exceptions += &format!(
                        " {rival} is lower on {set} at {} points from CR {from} to {to}.",
                        lost.len()
                    )
                }
            }
        }
    }
    let tally = Tally::of(cases);
    (
        tally.observed(),
        format!(
            "On the paper's sets, MCCA is lower at {tally} points where its curve overlaps another. This is under the paper's CR, which does not count the group means.{exceptions}"
        ),
    )
}

/// The number of groups in each panel of Figure 1, and the CR where MPCA overtakes CCA for good.
fn crossings(tables: &Tables) -> Vec<(usize, Option<f64>)> {
    let sets =
        distinct(&tables.rer, |row| &row.set).into_iter().filter(|set| set.dataset == Dataset::Orl);
    sets.map(|set| {
        (
            set.groups,
            single_crossing(&curve(tables, set, Method::Cca), &curve(tables, set, Method::Mpca)),
        )
    })
    .collect()
}

fn listed(crossings: &[(usize, Option<f64>)]) -> String {
    let one = |(groups, cr): &(usize, Option<f64>)| {
        format!("{} with {groups} groups", cr.map_or("none".into(), |cr| significant(cr, 3)))
    };
    crossings.iter().map(one).collect::<Vec<_>>().join(", ")
}

fn cca_leads_at_small_cr(tables: &Tables) -> Finding {
    let crossings = crossings(tables);
    let small = tables.rer.iter().map(|row| row.cr).fold(0.0, f64::max) / 2.0;
    let tally = Tally::of(crossings.iter().map(|(_, cr)| cr.is_some_and(|cr| cr < small)));
    (
        tally.observed(),
        format!(
            "In {tally} ORL panels CCA is lower at first and MPCA from one crossing on, at a small CR. Small is taken to mean below {}, half of the largest CR drawn.",
            significant(small, 2)
        ),
    )
}

fn crossing_moves_up(tables: &Tables) -> Finding {
    let crossings = crossings(tables);
    let tally = Tally::of(
        crossings
            .windows(2)
            .map(|pair| pair[0].1.zip(pair[1].1).is_some_and(|(few, more)| few < more)),
    );
    (
        tally.observed(),
        format!(
            "On ORL the crossing lies at a CR of {}, so it rises in {tally} steps.",
            listed(&crossings)
        ),
    )
}

fn alpha_ignores_other_rank(tables: &Tables) -> Finding {
    let rows = &tables.contraction;
    let steady = |row: &ContractionRow| {
        rows.iter().all(|other| {
            (other.rank_1 != row.rank_1 || (other.alpha_1 - row.alpha_1).abs() <= ROUNDING)
                && (other.rank_2 != row.rank_2 || (other.alpha_2 - row.alpha_2).abs() <= ROUNDING)
        })
    };
    let tally = Tally::of(rows.iter().map(steady));
    (
        tally.proved(),
        format!(
            "This is true by construction, since a mode's start uses only its own covariances and rank. As a check of the code, changing the other rank moves neither alpha by more than {ROUNDING:e} at {tally} pairs of ranks."
        ),
    )
}

fn alphas_near_one(tables: &Tables) -> Finding {
    let high = tables.contraction.iter().filter(|row| row.rank_1.min(row.rank_2) > HIGH_RANK);
    let lesser: Vec<_> = high.map(|row| row.alpha_1.min(row.alpha_2)).collect();
    let tally = Tally::of(lesser.iter().map(|&alpha| alpha >= NEAR_ONE));
    let least = lesser.into_iter().fold(1.0, f64::min);
    (
        tally.observed(),
        format!(
            "Both are at least {NEAR_ONE} at {tally} such pairs of ranks; the least is {least:.4}."
        ),
    )
}

/// The rows of QP, FIX and RANDOM at each rank.
fn rivals(tables: &Tables, groups: usize) -> impl Iterator<Item = (&InitRow, [&InitRow; 2])> {
    let others = tables.starts(groups, Init::Fix).zip(tables.starts(groups, Init::Random));
    tables.starts(groups, Init::Qp).zip(others.map(<[_; 2]>::from))
}

fn group_counts(tables: &Tables) -> Vec<usize> {
    distinct(&tables.initialization, |row| row.run.groups)
}

fn qp_has_largest_alphas(tables: &Tables) -> Finding {
    let settings = group_counts(tables).into_iter().flat_map(|groups| rivals(tables, groups));
    let tally = Tally::of(settings.flat_map(|(qp, others)| {
        [0, 1].map(|k| others.iter().all(|other| qp.alphas()[k] >= other.alphas()[k] - ROUNDING))
    }));
    (
        tally.observed(),
        format!(
            "QP's alpha is at least FIX's and RANDOM's in {tally} settings of groups, rank and mode."
        ),
    )
}

fn qp_is_fastest_with_few_groups(tables: &Tables) -> Finding {
    let fewest = |low: bool| {
        let ranks = rivals(tables, 3).filter(|(qp, _)| (qp.run.rank < HIGH_RANK) == low);
        Tally::of(
            ranks.map(|(qp, others)| others.iter().all(|other| qp.iterations <= other.iterations)),
        )
    };
    let low = fewest(true);
    let high = fewest(false);
    (
        low.observed(),
        format!(
            "QP needs the fewest iterations, or ties for them, at {low} ranks below {HIGH_RANK}. From rank {HIGH_RANK} on, where the paper claims no lead, it does so at {high}."
        ),
    )
}

fn qp_is_level_with_more_groups(tables: &Tables) -> Finding {
    let totals = |groups| {
        [Init::Qp, Init::Fix, Init::Random]
            .map(|init| tables.starts(groups, init).map(|row| row.iterations).sum::<f64>())
    };
    let all: Vec<_> = group_counts(tables)
        .into_iter()
        .filter(|&groups| groups > 3)
        .map(|groups| (groups, totals(groups)))
        .collect();
    let tally = Tally::of(all.iter().flat_map(|&(_, [qp, fix, random])| {
        [fix, random].map(|other| (qp / other).max(other / qp) <= LEVEL)
    }));
    let listed: Vec<_> = all
        .iter()
        .map(|(groups, [qp, fix, random])| {
            format!("{qp:.0}, {fix:.0} and {random:.0} with {groups} groups")
        })
        .collect();
    (
        tally.observed(),
        format!(
            "QP's total over the ranks is within a factor of {LEVEL} of FIX's or RANDOM's in {tally} comparisons. The totals of QP, FIX and RANDOM are {}.",
            listed.join("; ")
        ),
    )
}

fn bounds_hold(tables: &Tables) -> Finding {
    let tally = Tally::of(tables.bounds.iter().map(|row| {
        row.lower <= row.at_start + ROUNDING && row.at_start.max(row.at_end) <= row.upper + ROUNDING
    }));
    (
        tally.proved(),
        format!(
            "In {tally} modes of fits, f at the start reaches the lower bound, and f at neither the start nor the end passes the upper."
        ),
    )
}

fn never_falls(tables: &Tables, update: Update) -> Finding {
    let fits =
        tables.objective.chunk_by(|a, b| a.run == b.run).filter(|fit| fit[0].run.update == update);
    let falls: Vec<_> = fits
        .map(|fit| {
            (
                fit[0].run.init,
                fit.windows(2)
                    .map(|pair| 1.0 - pair[1].objective / pair[0].objective)
                    .fold(0.0, f64::max),
            )
        })
        .collect();
    let tally = Tally::of(falls.iter().map(|fall| fall.1 <= ROUNDING));
    let mut evidence =
        format!("The objective falls in {} of {} fits.", tally.all - tally.good, tally.all);
    if tally.good < tally.all {
        let from_qp =
            Tally::of(falls.iter().filter(|fall| fall.0 == Init::Qp).map(|fall| fall.1 > ROUNDING));
        let worst = falls.iter().map(|fall| fall.1).fold(0.0, f64::max);
        evidence += &format!(
            " Among those from the QP start, it falls in {from_qp}. The largest fall in a sweep is {worst:.1e} of its value."
        );
    }
    (tally.proved(), evidence)
}
