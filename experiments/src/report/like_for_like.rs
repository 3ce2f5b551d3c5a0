//! What the like-for-like rows say, and which method to choose.

use super::{plain, table};
use crate::curve::{Curve, overlap};
use crate::rows::{LikeRow, SetId, Variant, distinct};
use crate::table::significant;

type Point = fn(&LikeRow) -> Option<(f64, f64)>;

/// What is compared, MCCA's rival in it, and the point that a row gives.
const CONTESTS: [(&str, Variant, Point); 5] = [
    ("RER against global-mean MPCA, the paper's CR", Variant::MPCA, |row| Some((row.cr, row.rer))),
    ("the same, with the means counted", Variant::MPCA, |row| Some((row.cr_with_means, row.rer))),
    ("RER against group-mean MPCA", Variant::MPCA_GROUP, |row| Some((row.cr, row.rer))),
    ("the same, on held-out samples", Variant::MPCA_GROUP, |row| Some((row.cr, row.rer_held_out?))),
    ("covariance error against group-mean MPCA", Variant::MPCA_GROUP, |row| {
        Some((row.cr, row.covariance_error?))
    }),
];

/// MCCA's error over its rival's, at each CR that both reach. Errors at the level of rounding
/// have no meaningful ratio, and are left out.
fn ratios(rows: &[LikeRow], sets: &[&SetId], contest: usize) -> Vec<f64> {
    let (_, rival, point) = CONTESTS[contest];
    let curve = |set: &SetId, variant| -> Curve {
        rows.iter()
            .filter(|row| row.set == *set && row.variant == variant)
            .filter_map(point)
            .collect()
    };
    let points =
        sets.iter().flat_map(|set| overlap(&curve(set, Variant::MCCA), &curve(set, rival)));
    let mut ratios: Vec<_> = points
        .filter(|&(_, mcca, rival)| mcca.min(rival) > 1e-12)
        .map(|(_, mcca, rival)| mcca / rival)
        .collect();
    ratios.sort_by(f64::total_cmp);
    ratios
}

fn median(sorted: &[f64]) -> Option<f64> {
    (!sorted.is_empty()).then(|| (sorted[(sorted.len() - 1) / 2] + sorted[sorted.len() / 2]) / 2.0)
}

fn wins(ratios: &[f64]) -> usize {
    ratios.iter().filter(|&&ratio| ratio < 1.0 - 1e-9).count()
}

/// The variants of `set` at `ranks`.
pub fn at_ranks(rows: &[LikeRow], set: &SetId, ranks: &str) -> String {
    let rows = rows.iter().filter(|row| row.set == *set && row.ranks == ranks);
    let cells = rows.map(|row| {
        let [held_out, covariance] = [(row.rer_held_out, 5), (row.covariance_error, 3)]
            .map(|(value, digits)| value.map_or(String::new(), |x| fixed(x, digits)));
        [
            row.variant.to_string(),
            fixed(row.cr, 3),
            fixed(row.cr_with_means, 3),
            fixed(row.rer, 5),
            held_out,
            covariance,
        ]
    });
    table(
        ["method", "paper's CR", "CR with means", "RER", "held-out RER", "covariance error"],
        cells,
    )
}

/// With `decimals`, unless that would leave fewer than two digits.
fn fixed(x: f64, decimals: usize) -> String {
    if x < 10f64.powi(1 - decimals as i32) { significant(x, 2) } else { format!("{x:.decimals$}") }
}

/// A table of MCCA against MPCA, and the advice that follows from it.
pub fn findings(rows: &[LikeRow]) -> Vec<String> {
    let sets = distinct(rows, |row| &row.set);
    let line = |set: &&SetId| -> [String; 6] {
        let cell = |contest| {
            let ratios = ratios(rows, &[set], contest);
            median(&ratios).map_or("not measured".into(), |median| {
                format!("{median:.2} ({} of {})", wins(&ratios), ratios.len())
            })
        };
        std::array::from_fn(|at| at.checked_sub(1).map_or_else(|| plain(&set.to_string()), cell))
    };
    let header: [&str; 6] =
        std::array::from_fn(|at| at.checked_sub(1).map_or("data", |at| CONTESTS[at].0));

    let advice = |aim: &str, contest: usize, rival: &str| {
        let ratios = ratios(rows, &sets, contest);
        let (won, lost) =
            (wins(&ratios), ratios.iter().filter(|&&ratio| ratio > 1.0 + 1e-9).count());
        let median = median(&ratios)?;
        let choice = match median {
            ..0.99 => "choose MCCA".into(),
            ..=1.01 => format!("MCCA and {rival} are about level"),
            _ => format!("choose {rival}"),
        };
        let all = ratios.len();
        Some(format!(
            "- **{aim}, {choice}.** MCCA's error is lower at {won} and higher at {lost} of {all} points; the median ratio is {median:.2}."
        ))
    };
    let advice = [
        advice("To store samples in the least space", 1, "MPCA with one global mean"),
        advice(
            "To reconstruct samples when group means are kept anyway",
            2,
            "MPCA with group means",
        ),
        advice("To compress new samples of known groups", 3, "MPCA with group means"),
        advice("To describe every group's covariance with one basis", 4, "MPCA with group means"),
    ];
    let scale = "- **For data larger than memory, or in shards, choose MCCA.** It needs one pass and only the covariances; MPCA reads every sample in every sweep.";
    vec![
        "Each cell below is MCCA's error over MPCA's at equal CR: the median, and at how many points MCCA's is lower. Below 1 favours MCCA. Held-out RER comes from a fit on the first half of each group.".into(),
        table(header, sets.iter().map(line)),
        advice.into_iter().flatten().chain([scale.into()]).collect::<Vec<_>>().join("\n"),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_advice_follows_the_rows() {
        let advice = |mcca_rer: f64| {
            let set = SetId { dataset: "made up".into(), groups: 2, samples_per_group: None };
            let row = |variant, rer| LikeRow {
                set: set.clone(),
                variant,
                ranks: "1x1".into(),
                cr: 0.1,
                cr_with_means: 0.2,
                rer,
                rer_held_out: None,
                covariance_error: None,
            };
            findings(&[row(Variant::MCCA, mcca_rer), row(Variant::MPCA_GROUP, 0.2)]).concat()
        };
        assert!(advice(0.1).contains(
            "kept anyway, choose MCCA.** MCCA's error is lower at 1 and higher at 0 of 1"
        ));
        assert!(
            advice(0.2).contains("kept anyway, MCCA and MPCA with group means are about level")
        );
        assert!(advice(0.3).contains("kept anyway, choose MPCA with group means"));
        assert!(advice(0.3).contains("| not measured | not measured | 1.50 (0 of 1) |"));
    }
}
