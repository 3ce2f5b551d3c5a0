//! The summary's sentences on which groups differ, and where.

use std::ops::Range;

use charts::significant;

use super::lines::{joined, p_words};
use super::places::describe_end;
use crate::model::{Contrast, GroupReport, Model, PairReport, Report, Verdict};
use crate::words::counted;

/// Of up to this many groups, the pairs are told. Of more, the groups that stand out are.
const FEW_GROUPS: usize = 5;

/// The most groups that are named as standing out, and the most pairs that are named or get a sentence.
const MOST_GROUPS: usize = 5;
const MOST_PAIRS: usize = 3;

/// The second end of a contrast is told too if its ratio is under this.
const CLEARLY_LESS: f64 = 2.0 / 3.0;

pub fn sentences(model: &Model, report: &Report) -> Vec<String> {
    if !report.equal.is_difference() || report.groups.is_empty() {
        return Vec::new();
    }
    let (unlike, alike): (Vec<_>, Vec<_>) =
        report.pairs.iter().partition(|pair| pair.equal.is_difference());
    let mut sentences = Vec::new();
    if report.group_count > FEW_GROUPS || unlike.is_empty() {
        sentences.push(standing_out(report));
    }
    if report.pairs.len() > 1 {
        sentences.push(which_pairs(report, &unlike, &alike));
    }
    let in_size = unlike.into_iter().filter(|pair| !pair.differs_in_shape());
    let clearest = report.contrasts.iter().chain(in_size).take(MOST_PAIRS);
    sentences.extend(clearest.map(|pair| how_a_pair_differs(model, report, pair)));
    if report.pairs.is_empty() {
        sentences.push("The groups are too many to be compared in pairs. To see where some differ, fit those alone.".into());
    }
    sentences
}

/// The groups that differ most clearly from the rest, among them those with the most and the least variance.
fn standing_out(report: &Report) -> String {
    let apart = report.standing_out();
    let by_size = |a: &&&GroupReport, b: &&&GroupReport| a.size_ratio.total_cmp(&b.size_ratio);
    let extremes = [apart.iter().max_by(by_size), apart.iter().min_by(by_size)];
    let is_named = |&(at, group): &(usize, &&GroupReport)| {
        at < MOST_GROUPS || extremes.iter().flatten().any(|extreme| extreme.name == group.name)
    };
    let named = Vec::from_iter(apart.iter().enumerate().filter(is_named).map(|(at, group)| {
        let is_reshaped = group.proportional.is_some_and(Verdict::is_difference);
        format!(
            "{:?} ({} times{}{}, {})",
            group.name,
            times(group.size_ratio),
            if at == 0 { " the total variance of the rest" } else { "" },
            if is_reshaped { ", and another shape" } else { "" },
            p_words(group.equal.p_value())
        )
    }));
    let count = report.group_count;
    format!(
        "{} {count} groups {} out from the rest{} {}.",
        if apart.len() == count { "All".into() } else { format!("{} of the", apart.len()) },
        if apart.len() == 1 { "stands" } else { "stand" },
        if named.len() < apart.len() { ", most clearly" } else { ":" },
        joined(named, "and")
    )
}

fn which_pairs(report: &Report, unlike: &[&PairReport], alike: &[&PairReport]) -> String {
    let p_values =
        |pairs: &[&PairReport]| Vec::from_iter(pairs.iter().map(|pair| pair.equal.p_value()));
    let pairs = report.pairs.len();
    let mut sentences = Vec::new();
    if alike.is_empty() {
        let largest = p_values(unlike).into_iter().fold(0.0, f64::max);
        return format!("All {pairs} pairs of groups differ (each p ≤ {:.3}).", largest.max(0.001));
    } else if report.group_count <= FEW_GROUPS {
        sentences = by_group(unlike.to_vec());
    } else if !unlike.is_empty() {
        let verb = if unlike.len() == 1 { "differs" } else { "differ" };
        sentences.push(format!("{} of the {pairs} pairs of groups {verb}.", unlike.len()));
    }

    let (too_small, alike): (Vec<&PairReport>, Vec<_>) =
        alike.iter().partition(|pair| matches!(pair.equal, Verdict::OutOfReach(_)));
    let other = if unlike.is_empty() { "" } else { "other " };
    if alike.len() > MOST_PAIRS || unlike.is_empty() && !alike.is_empty() {
        sentences.push(format!(
            "There is no evidence of a difference in any of the {other}{} pairs (each p ≥ {:.3}).",
            alike.len(),
            p_values(&alike).into_iter().fold(1.0, f64::min)
        ));
    } else if !alike.is_empty() {
        let each = alike.iter().map(|PairReport { names: [one, other], equal, .. }| {
            format!("between {one:?} and {other:?} ({})", p_words(equal.p_value()))
        });
        sentences.push(format!("There is no evidence of a difference {}.", joined(each, "or")));
    }
    if !too_small.is_empty() {
        let count = counted(too_small.len(), "pair");
        sentences
            .push(format!("In {count} of groups, the subjects are too few to reach p = 0.05."));
    }
    sentences.join(" ")
}

/// A sentence for the group that is in most of the `pairs`, and so on until all are told.
fn by_group(mut pairs: Vec<&PairReport>) -> Vec<String> {
    let mut sentences = Vec::new();
    loop {
        let pairs_with =
            |name: &&str| pairs.iter().filter(|pair| pair.names.contains(name)).count();
        let names = pairs.iter().flat_map(|pair| pair.names);
        let Some(name) = names.rev().max_by_key(pairs_with) else { return sentences };
        let others = pairs.extract_if(.., |pair| pair.names.contains(&name)).map(|pair| {
            let other = pair.names[usize::from(pair.names[0] == name)];
            format!("from {other:?} ({})", p_words(pair.equal.p_value()))
        });
        sentences.push(format!("{name:?} differs {}.", joined(others, "and")));
    }
}

fn how_a_pair_differs(model: &Model, report: &Report, pair: &PairReport) -> String {
    let [group, other] = pair.names;
    let size = times(pair.size_ratio);
    let start = format!("Beside {other:?}, {group:?} has {size} times the total variance");
    let Some(contrast) = &pair.contrast else { return start + "." };
    let [most, least] = contrast.ratios;
    let along = |end| describe_end(model, report, contrast, end);
    let sentence = format!("{start}, and {} times the variance along {}.", times(most), along(0));
    if told_ends(contrast).len() == 1 {
        return sentence;
    }
    format!("{sentence} It has only {} times the variance along {}.", times(least), along(1))
}

/// The ends of a `contrast` that are worth telling.
pub fn told_ends(contrast: &Contrast) -> Range<usize> {
    0..if contrast.ratios[1] < CLEARLY_LESS { 2 } else { 1 }
}

/// A ratio of variances, with two digits.
pub fn times(ratio: f64) -> String {
    significant(ratio, 2)
}
