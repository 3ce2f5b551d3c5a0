//! Which method to choose for what, computed from the rows.

use std::fmt::Display;

use super::contest::{Contest, Entry, LEVEL, Standing, rivals_gain};
use super::{plain, table};
use crate::keys::{Variant, Weighted};
use crate::rows::{GroupRow, LikeRow, Tables};

/// The CR and the error of a like-for-like row.
pub type Point = fn(&LikeRow) -> Option<(f64, f64)>;

pub const RER: Point = |row| Some((row.cr, row.rer));
pub const STORAGE: Point = |row| Some((row.cr_with_means, row.rer));
pub const HELD_OUT: Point = |row| Some((row.cr, row.rer_held_out?));

type GroupError = fn(&GroupRow) -> Option<f64>;

const OF_SAMPLES: [(&str, Point); 3] = [
    ("Store samples in the least space, means included (RER)", STORAGE),
    ("Reconstruct samples when group means are kept anyway (RER)", RER),
    ("Compress new samples of known groups, means not counted (held-out RER)", HELD_OUT),
];

/// Each need, the name of its error, and that error fitted and held out.
const OF_GROUPS: [(&str, &str, GroupError, GroupError); 3] = [
    (
        "Describe every group's covariance",
        "mean error",
        |row| Some(row.mean),
        |row| row.mean_held_out,
    ),
    (
        "Leave no group's covariance badly described",
        "worst group's error",
        |row| Some(row.worst),
        |row| row.worst_held_out,
    ),
    (
        "Describe the covariances of the groups that vary most",
        "pooled error",
        |row| Some(row.pooled),
        |row| row.pooled_held_out,
    ),
];

pub fn of_samples(rows: &[LikeRow], point: Point) -> Contest<'_, Variant> {
    let entries = rows
        .iter()
        .filter_map(|row| Some(Entry { set: &row.set, method: row.variant, point: point(row)? }));
    Contest(entries.collect())
}

fn of_groups(rows: &[GroupRow], error: GroupError) -> Contest<'_, Weighted> {
    let entries = rows.iter().filter_map(|row| {
        Some(Entry { set: &row.set, method: row.method, point: (row.cr, error(row)?) })
    });
    Contest(entries.collect())
}

/// The table of need, method and margin, and where the held-out results disagree with it.
pub fn blocks(tables: &Tables) -> Vec<String> {
    let samples =
        OF_SAMPLES.map(|(need, point)| line(need.into(), &of_samples(&tables.like, point)));
    let groups = OF_GROUPS.map(|(need, name, fitted, _)| {
        line(format!("{need} ({name}, fitted samples)"), &of_groups(&tables.groups, fitted))
    });
    let lines: Vec<_> = samples.into_iter().chain(groups).flatten().collect();
    if lines.is_empty() {
        return vec!["No two methods could be compared on this data.".into()];
    }
    let mut blocks = vec![
        format!(
            "Methods are compared at equal CR, which counts the means only in the first row. A margin is the median over all ranks and sets. An exception is a set on which another method is better by {:.0}% or more, and names the best of them.",
            100.0 * LEVEL
        ),
        table(["need", "method", "margin", "exceptions"], lines),
    ];
    let held_out: Vec<_> = OF_GROUPS
        .into_iter()
        .filter_map(|(_, name, fitted, held_out)| {
            held_out_remark(
                name,
                &of_groups(&tables.groups, fitted),
                &of_groups(&tables.groups, held_out),
            )
        })
        .collect();
    if !held_out.is_empty() {
        blocks.push("The covariance errors above are those of the fitted samples. With the second half of each group held out:".into());
        blocks.push(held_out.join("\n"));
    }
    blocks
}

fn line<M: Copy + PartialEq + Display>(need: String, contest: &Contest<M>) -> Option<[String; 4]> {
    let winner = contest.winner(&contest.sets())?;
    let exceptions = exceptions(contest, winner.method);
    let exceptions = if exceptions.is_empty() { "none".into() } else { exceptions.join("; ") };
    Some([need, format!("**{}**", named(winner.method)), margin(&winner), exceptions])
}

fn margin(standing: &Standing<impl Display + Copy>) -> String {
    let rival = named(standing.rival);
    let gain = 1.0 - standing.ratio;
    if gain < LEVEL {
        return format!("level with {rival}");
    }
    let reversed = match standing.behind > 0.0 {
        true => format!(" (but more at {:.0}% of the CRs)", (100.0 * standing.behind).max(1.0)),
        false => String::new(),
    };
    format!("{:.0}% less error than {rival}{reversed}", 100.0 * gain)
}

/// Each set on which a rival beats `method`, with that rival and its margin.
fn exceptions<M: Copy + PartialEq + Display>(contest: &Contest<M>, method: M) -> Vec<String> {
    let exception = |set| {
        let Standing { rival, ratio, .. } = contest.standing(&[set], method)?;
        let gain = rivals_gain(ratio)?;
        Some(format!("{} by {:.0}% on {}", named(rival), 100.0 * gain, plain(&set.to_string())))
    };
    contest.sets().into_iter().filter_map(exception).collect()
}

fn held_out_remark(
    name: &str,
    fitted: &Contest<Weighted>,
    held_out: &Contest<Weighted>,
) -> Option<String> {
    let choice = fitted.winner(&fitted.sets())?.method;
    let winner = held_out.winner(&held_out.sets())?;
    let outcome = match winner.method == choice {
        true => format!("agrees: {} is best, {}", named(choice), with_margin(&winner)),
        false => {
            let over_choice = held_out.duel(&held_out.sets(), winner.method, choice)?;
            format!(
                "**disagrees**: {} is best, {}",
                named(winner.method),
                with_margin(&over_choice)
            )
        }
    };
    let beaten = exceptions(held_out, choice);
    let detail = match beaten.is_empty() || held_out.sets().len() == 1 {
        true => String::new(),
        false => format!(" Set by set, {} loses to:\n  - {}", named(choice), beaten.join("\n  - ")),
    };
    Some(format!("- The {name} {outcome}.{detail}"))
}

fn with_margin(standing: &Standing<Weighted>) -> String {
    let margin = margin(standing);
    if 1.0 - standing.ratio < LEVEL { format!("but {margin}") } else { format!("with {margin}") }
}

/// Such as "MPCA with group means".
fn named(method: impl Display) -> String {
    method
        .to_string()
        .replace(", global", ", one global")
        .replace(", paper", ", the paper's")
        .replace(", ", " with ")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::keys::{Dataset, Ranks, SetId};

    fn set(name: &str) -> SetId {
        SetId { dataset: Dataset::Own(name.into()), groups: 2, samples_per_group: None }
    }

    /// The advice for MCCA's RER on each set, beside group-mean MPCA's 0.2 and PCA's 0.5.
    fn advice(mcca: &[f64]) -> String {
        let mut tables = Tables::default();
        for (&mcca, name) in mcca.iter().zip(["a", "b", "c"]) {
            for (variant, rer) in
                [(Variant::MCCA, mcca), (Variant::MPCA_GROUP, 0.2), (Variant::PCA, 0.5)]
            {
                let ranks = Ranks(vec![1, 1]);
                tables.like.push(LikeRow {
                    set: set(name),
                    variant,
                    ranks,
                    cr: 0.1,
                    cr_with_means: 0.2,
                    rer,
                    rer_held_out: None,
                    covariance_error: None,
                });
            }
        }
        blocks(&tables).concat()
    }

    #[test]
    fn the_advice_follows_the_rows_and_names_a_set_where_it_is_false() {
        assert!(
            advice(&[0.1])
                .contains("| **MCCA** | 50% less error than MPCA with group means | none |")
        );
        assert!(advice(&[0.2]).contains("| **MCCA** | level with MPCA with group means | none |"));
        assert!(
            advice(&[0.4])
                .contains("| **MPCA with group means** | 50% less error than MCCA | none |")
        );
        assert!(advice(&[0.1, 0.25, 0.1]).contains(
            "(but more at 33% of the CRs) | MPCA with group means by 20% on b, 2 groups |"
        ));
        assert!(advice(&[]).contains("No two methods"));
    }

    #[test]
    fn a_held_out_result_that_disagrees_is_told() {
        let row = |method, fitted, held_out| GroupRow {
            set: set("a"),
            method,
            ranks: Ranks(vec![1, 1]),
            cr: 0.1,
            pooled: fitted,
            mean: fitted,
            worst: fitted,
            pooled_held_out: Some(fitted),
            mean_held_out: Some(held_out),
            worst_held_out: None,
        };
        let groups = vec![
            row(Weighted::EQUAL, 0.1, 0.4),
            row(Weighted::PAPER, 0.3, 0.35),
            row(Weighted::MPCA, 0.2, 0.3),
        ];
        let text = blocks(&Tables { groups, ..Tables::default() }).concat();
        assert!(text.contains(
            "The mean error **disagrees**: MPCA with group means is best, with 25% less error than MCCA with equal"
        ));
        assert!(text.contains("The pooled error agrees: MCCA with equal weights is best"));
        assert!(!text.contains("The worst group's error"));
    }
}
