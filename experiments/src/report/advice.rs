//! Which method to choose for what, computed from the rows.

use std::fmt::Display;

use super::error_curves::{Entry, ErrorCurves, ErrorRatio, LEVEL, rivals_gain};
use super::markdown::{plain, table};
use crate::keys::{Variant, Weighted};
use crate::rows::{GroupRow, LikeRow, Tables};

/// The CR and the error of a like-for-like row.
pub type CrAndError = fn(&LikeRow) -> Option<(f64, f64)>;

pub const RER: CrAndError = |row| Some((row.cr, row.rer));
pub const STORAGE: CrAndError = |row| Some((row.cr_with_means, row.rer));
pub const HELD_OUT: CrAndError = |row| Some((row.cr, row.rer_held_out?));

type GroupError = fn(&GroupRow) -> Option<f64>;

/// Each aim that concerns the samples, and the CR and error by which it is judged.
const OF_SAMPLES: [(&str, CrAndError); 3] = [
    ("Store samples in the least space, with the means counted", STORAGE),
    ("Reconstruct samples when the group means are stored anyway", RER),
    ("Compress new samples of known groups, with the means not counted", HELD_OUT),
];

/// Each aim that concerns the covariances, the name of its error, and that error on the fitted and on
/// the held-out samples.
const OF_GROUPS: [(&str, &str, GroupError, GroupError); 3] = [
    (
        "Describe the average group's covariance",
        "average group's error",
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

pub fn of_samples(rows: &[LikeRow], point: CrAndError) -> ErrorCurves<'_, Variant> {
    let entries = rows
        .iter()
        .filter_map(|row| Some(Entry { set: &row.set, method: row.variant, point: point(row)? }));
    ErrorCurves(entries.collect())
}

fn of_groups(rows: &[GroupRow], error: GroupError) -> ErrorCurves<'_, Weighted> {
    let entries = rows.iter().filter_map(|row| {
        Some(Entry { set: &row.set, method: row.method, point: (row.cr, error(row)?) })
    });
    ErrorCurves(entries.collect())
}

/// The table of the best method for each aim, and what held-out samples say of it.
pub fn blocks(tables: &Tables) -> Vec<String> {
    let mut lines = Vec::new();
    for (aim, point) in OF_SAMPLES {
        lines.extend(line(aim, &of_samples(&tables.like, point)));
    }
    let mut remarks = Vec::new();
    for (aim, error_name, fitted, held_out) in OF_GROUPS {
        let fitted = of_groups(&tables.groups, fitted);
        lines.extend(line(aim, &fitted));
        remarks.extend(held_out_remark(error_name, &fitted, &of_groups(&tables.groups, held_out)));
    }
    if lines.is_empty() {
        return vec!["No two methods could be compared on this data.".into()];
    }
    let introduction = format!(
        "The table names the best method for each aim. Samples are judged by their RER. A covariance is \
         judged by its *covariance error*, which is the share of its squared norm that the bases miss. \
         The methods are compared at many values of CR, and a lead is the median over those \
         comparisons. Errors within {:.0}% of each other count as level.",
        100.0 * LEVEL
    );
    let header =
        ["aim", "best method", "its lead over the next best", "data on which it is not best"];
    let mut blocks = vec![introduction, table(header, lines)];
    if !remarks.is_empty() {
        blocks.push(
            "The covariance errors in the table are those of the samples that were fitted. We also \
             fitted the first half of each group, and measured the errors on the second half:"
                .into(),
        );
        blocks.push(remarks.join("\n"));
    }
    blocks
}

fn line<M: Copy + PartialEq + Display>(aim: &str, curves: &ErrorCurves<M>) -> Option<[String; 4]> {
    let winner = curves.winner(&curves.sets())?;
    let exceptions = exceptions(curves, winner.method);
    let exceptions = if exceptions.is_empty() { "none".into() } else { exceptions.join(" ") };
    Some([aim.into(), format!("**{}**", named(winner.method)), lead(&winner), exceptions])
}

/// One or two sentences on how a method's error compares with its rival's.
fn lead(comparison: &ErrorRatio<impl Display + Copy>) -> String {
    let rival = named(comparison.rival);
    let gain = 1.0 - comparison.ratio;
    if gain < LEVEL {
        return format!("Its error is level with that of {rival}.");
    }
    let mut sentences = format!("Its error is {:.0}% lower than that of {rival}.", 100.0 * gain);
    if comparison.behind > 0.0 {
        let percentage = (100.0 * comparison.behind).max(1.0);
        sentences += &format!(
            " That is not so at every CR: in {percentage:.0}% of the comparisons, the other method has the lower error."
        );
    }
    sentences
}

/// A sentence for each set on which a rival beats `method`.
fn exceptions<M: Copy + PartialEq + Display>(curves: &ErrorCurves<M>, method: M) -> Vec<String> {
    let exception = |set| {
        let ErrorRatio { rival, ratio, .. } = curves.against_best_rival(&[set], method)?;
        let gain = 100.0 * rivals_gain(ratio)?;
        let set = plain(&set.to_string());
        Some(format!("On {set}, the error of {} is {gain:.0}% lower.", named(rival)))
    };
    curves.sets().into_iter().filter_map(exception).collect()
}

/// A list item on whether the method that is best on the fitted samples is best on held-out ones.
fn held_out_remark(
    error_name: &str,
    fitted: &ErrorCurves<Weighted>,
    held_out: &ErrorCurves<Weighted>,
) -> Option<String> {
    let choice = fitted.winner(&fitted.sets())?.method;
    let winner = held_out.winner(&held_out.sets())?;
    let mut item = format!("- By the {error_name}, ");
    if winner.method == choice {
        item += &format!("{} is still best. {}", named(choice), lead(&winner));
    } else {
        let over_choice = held_out.compare(&held_out.sets(), winner.method, choice)?;
        item += &format!("**{} is then best.** {}", named(winner.method), lead(&over_choice));
    }
    let beaten = exceptions(held_out, choice);
    if !beaten.is_empty() && held_out.sets().len() > 1 {
        item += &format!(" {} is beaten on these data sets:", named(choice));
        item += &format!("\n  - {}", beaten.join("\n  - "));
    }
    Some(item)
}

/// A method as a sentence names it, such as "MPCA with group means".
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
        let has = |mcca: &[f64], words: &str| assert!(advice(mcca).contains(words), "{words}");
        has(
            &[0.1],
            "| **MCCA** | Its error is 50% lower than that of MPCA with group means. | none |",
        );
        has(&[0.2], "| **MCCA** | Its error is level with that of MPCA with group means. | none |");
        has(
            &[0.4],
            "| **MPCA with group means** | Its error is 50% lower than that of MCCA. | none |",
        );
        has(
            &[0.1, 0.25, 0.1],
            "in 33% of the comparisons, the other method has the lower error. | On b, 2 groups, the error \
             of MPCA with group means is 20% lower. |",
        );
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
            "average group's error, **MPCA with group means is then best.** Its error is 25% lower than that of MCCA with equal"
        ));
        assert!(text.contains("pooled error, MCCA with equal weights is still best"));
        assert!(!text.contains("By the worst group's error"));
    }
}
