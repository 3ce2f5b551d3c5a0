//! The claims about the starting values: sections 5.1, 6.3 and 6.4 of the paper.

use mcca::Init;

use super::cases::{Cases, Finding, ROUNDING};
use crate::keys::distinct;
use crate::rows::{ContractionRow, InitRow, Tables};

/// A contraction ratio of at least this much is taken to be "close to one".
const NEAR_ONE: f64 = 0.99;

/// A start with at least this share of the best objective is taken to be "near the global optimum".
const NEAR_OPTIMUM: f64 = 0.9;

/// Two totals of iterations are taken to be level if they are within this factor of each other.
const LEVEL: f64 = 1.25;

/// From this rank on, the paper itself grants that QP has no lead.
const HIGH_RANK: usize = 8;

/// The fewest groups in the paper's comparison of the starts.
const FEW_GROUPS: usize = 3;

pub fn alpha_ignores_other_rank(tables: &Tables) -> Finding {
    let rows = &tables.contraction;
    let is_steady = |row: &ContractionRow| {
        rows.iter().all(|other| {
            let first =
                other.rank_1 != row.rank_1 || (other.alpha_1 - row.alpha_1).abs() <= ROUNDING;
            let second =
                other.rank_2 != row.rank_2 || (other.alpha_2 - row.alpha_2).abs() <= ROUNDING;
            first && second
        })
    };
    let cases = Cases::count(rows.iter().map(is_steady));
    let evidence = format!(
        "This is true by construction, since a mode's start uses only that mode's covariances and \
         rank. As a check of the code, changing the other rank moves neither alpha by more than \
         {ROUNDING:e} at {cases} pairs of ranks."
    );
    (cases.verdict_on_theorem(), evidence)
}

pub fn alphas_are_near_one(tables: &Tables) -> Finding {
    let high = tables.contraction.iter().filter(|row| row.rank_1.min(row.rank_2) > HIGH_RANK);
    let lesser_alphas: Vec<_> = high.map(|row| row.alpha_1.min(row.alpha_2)).collect();
    let cases = Cases::count(lesser_alphas.iter().map(|&alpha| alpha >= NEAR_ONE));
    let least = lesser_alphas.into_iter().fold(1.0, f64::min);
    let evidence = format!(
        "Both are at least {NEAR_ONE} at {cases} pairs of ranks above {HIGH_RANK}. The smallest is \
         {least:.4}."
    );
    (cases.verdict_on_observation(), evidence)
}

/// For each rank, the row of QP and those of FIX and RANDOM.
fn rivals(tables: &Tables, groups: usize) -> impl Iterator<Item = (&InitRow, [&InitRow; 2])> {
    let others = tables.starts(groups, Init::Fix).zip(tables.starts(groups, Init::Random));
    tables.starts(groups, Init::Qp).zip(others.map(<[_; 2]>::from))
}

fn group_counts(tables: &Tables) -> Vec<usize> {
    distinct(&tables.initialization, |row| row.run.groups)
}

pub fn qp_has_largest_alphas(tables: &Tables) -> Finding {
    let settings = group_counts(tables).into_iter().flat_map(|groups| rivals(tables, groups));
    let cases = Cases::count(settings.flat_map(|(qp, others)| {
        [0, 1].map(|k| others.iter().all(|other| qp.alphas()[k] >= other.alphas()[k] - ROUNDING))
    }));
    let evidence = format!(
        "QP's alpha is at least as large as those of FIX and RANDOM in {cases} combinations of the \
         number of groups, the rank and the mode."
    );
    (cases.verdict_on_observation(), evidence)
}

pub fn qp_is_fastest_with_few_groups(tables: &Tables) -> Finding {
    let (low, high): (Vec<_>, Vec<_>) =
        rivals(tables, FEW_GROUPS).partition(|(qp, _)| qp.run.rank < HIGH_RANK);
    let qp_is_fastest = |(qp, others): (&InitRow, [&InitRow; 2])| {
        others.iter().all(|other| qp.iterations <= other.iterations)
    };
    let low = Cases::count(low.into_iter().map(qp_is_fastest));
    let high = Cases::count(high.into_iter().map(qp_is_fastest));
    let evidence = format!(
        "QP needs the fewest iterations, or ties for them, at {low} ranks below {HIGH_RANK}. From rank \
         {HIGH_RANK} on, where the paper claims no lead, it does so at {high} ranks."
    );
    (low.verdict_on_observation(), evidence)
}

pub fn qp_is_level_with_more_groups(tables: &Tables) -> Finding {
    let mut cases = Vec::new();
    let mut totals = Vec::new();
    for groups in group_counts(tables).into_iter().filter(|&groups| groups > FEW_GROUPS) {
        let total = |init| tables.starts(groups, init).map(|row| row.iterations).sum::<f64>();
        let [qp, fix, random] = [Init::Qp, Init::Fix, Init::Random].map(total);
        cases.extend([fix, random].map(|other| (qp / other).max(other / qp) <= LEVEL));
        totals.push(format!("{qp:.0}, {fix:.0} and {random:.0} with {groups} groups"));
    }
    let cases = Cases::count(cases);
    let evidence = format!(
        "Summed over the ranks, the iterations of QP, FIX and RANDOM are {}. We call two sums level if \
         they are within a factor of {LEVEL}. QP is level with another start in {cases} comparisons.",
        totals.join("; ")
    );
    (cases.verdict_on_observation(), evidence)
}

pub fn qp_start_is_near_optimum(tables: &Tables) -> Finding {
    let share_at_start = |row: &InitRow| row.first_objective / tables.best_objective(&row.run);
    let mut near = Vec::new();
    let mut below_fix = Vec::new();
    let mut medians = Vec::new();
    let mut lowest_end: f64 = 1.0;
    for groups in group_counts(tables) {
        for (qp, [fix, _]) in rivals(tables, groups) {
            near.push(share_at_start(qp) >= NEAR_OPTIMUM);
            below_fix.push(qp.first_objective < fix.first_objective);
            lowest_end = lowest_end.min(qp.best_objective / tables.best_objective(&qp.run));
        }
        let shares = tables.starts(groups, Init::Qp).map(share_at_start).collect();
        medians.push(format!("{:.0}% with {groups} groups", 100.0 * median(shares)));
    }
    let near = Cases::count(near);
    let qp_bounds = tables.bounds.iter().filter(|row| row.run.init == Init::Qp);
    let at_upper_bound = Cases::count(qp_bounds.map(|row| row.at_start >= row.upper - ROUNDING));
    let evidence = format!(
        "The quadratic program puts all weight on one group. For that group alone the start is \
         optimal: it attains the upper bound of Theorem 1 in {at_upper_bound} cases. But MCCA's objective \
         sums over all groups, and there the start reaches {:.0}% of the best value found in only \
         {near} cases. The median of the start's share over the ranks is {}. It starts below FIX in {} cases. The \
         iterations make up for this: every fit from QP ends at {:.1}% of the best value or more.",
        100.0 * NEAR_OPTIMUM,
        medians.join(", "),
        Cases::count(below_fix),
        (1000.0 * lowest_end).floor() / 10.0
    );
    (near.verdict_on_observation(), evidence)
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[(values.len() - 1) / 2].midpoint(values[values.len() / 2])
}
