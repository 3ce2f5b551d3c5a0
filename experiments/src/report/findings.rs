//! The findings that follow the advice in a report: example tables, error ratios by data set, the
//! effect of acceleration, and fits that did not converge.

use mcca::Update;

use super::advice::{HELD_OUT, RER, STORAGE, of_samples};
use super::markdown::{link, listed, plain, table};
use crate::keys::{Ranks, SetId, Variant, distinct, upper};
use crate::rows::{AccelerationRow, GroupRow, LikeRow, RerRow};
use crate::table::{Row, significant};

/// A table of each method's CR and RER on `set` at `ranks`.
pub fn samples_at(rows: &[LikeRow], set: &SetId, ranks: &Ranks) -> String {
    let rows = rows.iter().filter(|row| row.set == *set && row.ranks == *ranks);
    let cells = rows.map(|row| {
        let [cr, with_means] = [row.cr, row.cr_with_means].map(|x| fixed(Some(x), 3));
        [
            row.variant.to_string(),
            cr,
            with_means,
            fixed(Some(row.rer), 5),
            fixed(row.rer_held_out, 5),
        ]
    });
    table(["method", "paper's CR", "CR with means", "RER", "held-out RER"], cells)
}

/// A table of each method's covariance errors on `set` at `ranks`.
pub fn groups_at(rows: &[GroupRow], set: &SetId, ranks: &Ranks) -> String {
    let rows = rows.iter().filter(|row| row.set == *set && row.ranks == *ranks);
    let cells = rows.map(|row| {
        let fitted = [row.pooled, row.mean, row.worst].map(|x| fixed(Some(x), 4));
        let held_out =
            [row.pooled_held_out, row.mean_held_out, row.worst_held_out].map(|x| fixed(x, 4));
        let cells = [row.method.to_string()].into_iter().chain(fitted).chain(held_out);
        Vec::from_iter(cells).try_into().expect("seven cells")
    });
    table(
        [
            "method",
            "pooled",
            "mean",
            "worst",
            "pooled, held out",
            "mean, held out",
            "worst, held out",
        ],
        cells,
    )
}

/// Writes `value` with `decimals`, unless that would leave fewer than two digits.
fn fixed(value: Option<f64>, decimals: usize) -> String {
    match value {
        None => String::new(),
        Some(x) if x < 10f64.powi(1 - decimals as i32) => significant(x, 2),
        Some(x) => format!("{x:.decimals$}"),
    }
}

/// An introduction and a table of the ratio of MCCA's RER to MPCA's on each data set.
pub fn ratios(rows: &[LikeRow]) -> [String; 2] {
    let columns = [
        (RER, Variant::MPCA),
        (STORAGE, Variant::MPCA),
        (RER, Variant::MPCA_GROUP),
        (HELD_OUT, Variant::MPCA_GROUP),
    ];
    let columns = columns.map(|(point, rival)| (of_samples(rows, point), rival));
    let line = |set: &SetId| {
        let [a, b, c, d] = columns.each_ref().map(|(curves, rival)| {
            curves
                .compare(&[set], Variant::MCCA, *rival)
                .map_or("not measured".into(), |comparison| format!("{:.2}", comparison.ratio))
        });
        [plain(&set.to_string()), a, b, c, d]
    };
    let header = [
        "data",
        "as in the paper",
        "with the means counted in CR",
        "with group means for MPCA too",
        "the same, on held-out samples",
    ];
    [
        "The next table divides MCCA's RER by MPCA's at the same CR, and gives the median over the CRs. A value below 1 favours MCCA.".into(),
        table(header, distinct(rows, |row| &row.set).into_iter().map(line)),
    ]
}

/// A paragraph on the ratio of MCCA's RER to MPCA's over all data sets, both as the paper compares
/// the methods and like for like.
pub fn lead(rows: &[LikeRow]) -> Option<String> {
    let ratio = |point, rival| {
        let curves = of_samples(rows, point);
        Some(curves.compare(&curves.sets(), Variant::MCCA, rival)?.ratio)
    };
    let papers = ratio(RER, Variant::MPCA)?;
    let counted = ratio(STORAGE, Variant::MPCA)?;
    let same_means = ratio(RER, Variant::MPCA_GROUP)?;
    let lead_is_from_means = papers < 1.0 && counted.min(same_means) > 1.0;
    let verdict = if lead_is_from_means {
        "**MCCA's lead over MPCA comes from its group means.** "
    } else {
        ""
    };
    Some(format!(
        "{verdict}MCCA reconstructs from one mean for each group, and MPCA from a single mean. As the paper compares them, MCCA's RER is {papers:.2} times MPCA's in the median. It is {counted:.2} times MPCA's if the means count as storage, and {same_means:.2} times if MPCA is given the group means too."
    ))
}

/// A paragraph on how many sweeps acceleration saves, and on whether the accelerated fits reach the
/// same optimum as the plain ones.
pub fn acceleration(rows: &[AccelerationRow]) -> Option<String> {
    /// Covariance errors that differ by less than this are the same optimum, given the tolerance.
    const SAME: f64 = 1e-5;
    let under = |update| rows.iter().filter(move |row| row.update == update);
    let total = |update| under(update).map(|row| row.iterations).sum::<usize>();
    let plain = total(Update::Sequential);
    let accelerated = total(Update::Accelerated);
    let pairs = under(Update::Sequential).zip(under(Update::Accelerated));
    let gains: Vec<_> = pairs
        .map(|(plain, accelerated)| plain.covariance_error - accelerated.covariance_error)
        .collect();
    let lower = gains.iter().filter(|&&gain| gain > SAME).count();
    let higher = gains.iter().filter(|&&gain| gain < -SAME).count();
    let ends = match lower + higher {
        0 => format!("Both updates always end at the same covariance error, to within {SAME:e}."),
        _ => format!(
            "Its covariance error is lower in {lower} fits and higher in {higher}, and otherwise the same within {SAME:e}."
        ),
    };
    (plain > 0).then(|| {
        format!(
            "Our accelerated update (`--update accelerated`) extrapolates between iterations. Over {} fits it takes {accelerated} iterations, which is {:.0}% of the {plain} that the paper's update takes, though each of them costs more. {ends}",
            gains.len(),
            100.0 * accelerated as f64 / plain as f64
        )
    })
}

/// A sentence that names the fits which ran out of iterations, if any did.
pub fn unconverged(rows: &[RerRow]) -> Option<String> {
    let name = |row: &RerRow| {
        format!(
            "{} at rank {} on {} (stopped after {} iterations)",
            upper(row.method),
            row.ranks,
            plain(&row.set.to_string()),
            row.iterations
        )
    };
    let stopped: Vec<_> = rows.iter().filter(|row| !row.converged).map(name).collect();
    (!stopped.is_empty()).then(|| {
        format!(
            "Of the {} fits in {}, {} did not converge: {}.",
            rows.len(),
            link(RerRow::FILE),
            stopped.len(),
            listed(&stopped)
        )
    })
}
