//! What the like-for-like rows say, and which method to choose.

use super::{plain, table};
use crate::curve::{Curve, overlap};
use crate::rows::{LikeRow, SetId, Variant, distinct};
use crate::table::significant;

type Point = fn(&LikeRow) -> Option<(f64, f64)>;

const RER: Point = |row| Some((row.cr, row.rer));
const STORAGE: Point = |row| Some((row.cr_with_means, row.rer));
const HELD_OUT: Point = |row| Some((row.cr, row.rer_held_out?));
const COVARIANCE: Point = |row| Some((row.cr, row.covariance_error?));

/// What is compared, MCCA's rival in it, and the point that a row gives.
const CONTESTS: [(&str, Variant, Point); 5] = [
    ("RER against global-mean MPCA, the paper's CR", Variant::MPCA, RER),
    ("the same, with the means counted", Variant::MPCA, STORAGE),
    ("RER against group-mean MPCA", Variant::MPCA_GROUP, RER),
    ("the same, on held-out samples", Variant::MPCA_GROUP, HELD_OUT),
    ("covariance error against group-mean MPCA", Variant::MPCA_GROUP, COVARIANCE),
];

/// What a user may want, and the point that measures it.
const AIMS: [(&str, Point); 4] = [
    ("To store samples in the least space", STORAGE),
    ("To reconstruct samples when group means are kept anyway", RER),
    ("To compress new samples of known groups", HELD_OUT),
    ("To describe every group's covariance with one basis", COVARIANCE),
];

/// MCCA's error over its rival's, at each CR that both reach. Errors at the level of rounding
/// have no meaningful ratio, and are left out.
fn ratios(rows: &[LikeRow], sets: &[&SetId], rival: Variant, point: Point) -> Vec<f64> {
    let curve = |set: &SetId, variant| -> Curve {
        rows.iter()
            .filter(|row| row.set == *set && row.variant == variant)
            .filter_map(point)
            .collect()
    };
    let points: Vec<_> = sets
        .iter()
        .flat_map(|set| overlap(&curve(set, Variant::MCCA), &curve(set, rival)))
        .collect();
    let floor = points.iter().map(|point| 1e-12 * point.1).fold(1e-26, f64::max);
    let real = points.into_iter().filter(|&(_, mcca, rival)| mcca.min(rival) > floor);
    let mut ratios: Vec<_> = real.map(|(_, mcca, rival)| mcca / rival).collect();
    ratios.sort_by(f64::total_cmp);
    ratios
}

/// MCCA against the strongest of all other methods. None if nothing was measured.
fn advice(rows: &[LikeRow], sets: &[&SetId], (aim, point): (&str, Point)) -> Option<String> {
    let rivals = Variant::ALL.into_iter().filter(|&rival| rival != Variant::MCCA).rev();
    let all = rivals.map(|rival| (rival, ratios(rows, sets, rival, point)));
    let measured = all.filter_map(|(rival, ratios)| Some((median(&ratios)?, rival, ratios)));
    let (median, rival, ratios) = measured.max_by(|a, b| a.0.total_cmp(&b.0))?;
    let rival = rival.to_string().replace(", ", " with ");
    let choice = match median {
        ..0.99 => "choose MCCA".into(),
        ..=1.01 => format!("MCCA is about level with {rival}"),
        _ => format!("choose {rival}"),
    };
    Some(format!(
        "- **{aim}, {choice}.** Against its strongest rival, {rival}, MCCA's error is lower at {} of {} points; \
         the median ratio is {median:.2}.",
        wins(&ratios),
        ratios.len()
    ))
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
    if !rows.iter().any(|row| row.variant == Variant::MCCA) {
        return vec!["MCCA did not run, so there is nothing to compare.".into()];
    }
    let sets = distinct(rows, |row| &row.set);
    let line = |set: &&SetId| -> [String; 6] {
        let cell = |contest: usize| {
            let ratios = ratios(rows, &[set], CONTESTS[contest].1, CONTESTS[contest].2);
            median(&ratios).map_or("not measured".into(), |median| {
                format!("{median:.2} ({} of {})", wins(&ratios), ratios.len())
            })
        };
        std::array::from_fn(|at| at.checked_sub(1).map_or_else(|| plain(&set.to_string()), cell))
    };
    let header: [&str; 6] =
        std::array::from_fn(|at| at.checked_sub(1).map_or("data", |at| CONTESTS[at].0));

    let advice = AIMS.map(|aim| advice(rows, &sets, aim));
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
            let rivals = [(Variant::MPCA, 0.4), (Variant::MPCA_GROUP, 0.2), (Variant::PCA, 0.5)];
            findings(
                &[[(Variant::MCCA, mcca_rer)].as_slice(), &rivals]
                    .concat()
                    .into_iter()
                    .map(|(variant, rer)| row(variant, rer))
                    .collect::<Vec<_>>(),
            )
            .concat()
        };
        assert!(advice(0.1).contains("space, choose MCCA.** Against its strongest rival, MPCA with group means, MCCA's error is lower at 1 of 1"));
        assert!(advice(0.2).contains("space, MCCA is about level with MPCA with group means"));
        assert!(advice(0.3).contains("space, choose MPCA with group means"));
        assert!(advice(0.3).contains("| 0.75 (1 of 1) | 1.50 (0 of 1) | not measured |"));
    }
}
