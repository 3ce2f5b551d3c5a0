//! The lines of a model's summary that come from its resamples and folds.

use std::iter::once;

use charts::significant;

use super::lines::{LISTED, Line, listed, mode_prefix, under_heading};
use crate::model::{FEWEST_SUBJECTS, FIRM_DEGREES, HeldOut, Measure, Model};
use crate::ordering::argsort_descending;
use crate::words::number;

/// The most groups that get a line each under one heading.
const LISTED_GROUPS: usize = 8;

pub fn lines(model: &Model) -> Vec<Line> {
    let count = |measure| model.measures.number(measure);
    let mut lines = Vec::new();
    lines.extend(count(Measure::Subjects).map(|subjects| ("subjects", subjects.to_string())));
    lines.extend(
        count(Measure::Resamples).map(|halves| ("resamples", format!("{halves} random halves"))),
    );
    lines.extend(share_errors(model).into_iter().flatten());
    lines.extend(angles(model).into_iter().flatten());
    lines.extend(group_variances(model).into_iter().flatten());
    lines.extend(model.held_out().into_iter().flat_map(held_out));
    lines.extend(sharing_costs(model).into_iter().flatten());
    lines
}

fn share_errors(model: &Model) -> Option<Vec<Line>> {
    let bases = model.measure(Measure::VarianceShareSe)?.into_iter().enumerate();
    let texts = bases.map(|(k, errors)| {
        mode_prefix(model, k) + &listed(&Vec::from_iter(errors), LISTED, |&error| number(error))
    });
    let meaning = "These are the standard errors of the directions' shares of the variance.".into();
    Some(under_heading("errors of shares", once(meaning).chain(texts)))
}

fn angles(model: &Model) -> Option<Vec<Line>> {
    let bases = model.direction_angles()?.iter().enumerate();
    let texts = bases.map(|(k, angles)| {
        let first = listed(angles, 2 * LISTED, |angle| format!("{angle:.1}"));
        let stable = angles.iter().filter(|&&angle| angle < FIRM_DEGREES).count();
        format!("{}{first} ({stable} of {} stable)", mode_prefix(model, k), angles.len())
    });
    let meaning = format!(
        "These are the directions' standard errors. Under {FIRM_DEGREES} degrees, a direction is stable."
    );
    Some(under_heading("angles in degrees", once(meaning).chain(texts)))
}

/// Each group's variance along the first direction of each basis, with its interval.
fn group_variances(model: &Model) -> Option<Vec<Line>> {
    let lows = model.measure(Measure::GroupVarianceLow)?;
    let highs = model.measure(Measure::GroupVarianceHigh)?;
    let rounded = |value| significant(value, 4);
    let mut texts = Vec::new();
    for (k, variances) in model.measure(Measure::GroupVariance)?.iter().enumerate() {
        texts.push(format!("{}along direction 1, with 95% intervals", mode_prefix(model, k)));
        let distances = model.log_deviations(k, 0).into_iter().map(f64::abs).collect();
        texts.extend(for_each_group(model, distances, |g| {
            let [variance, low, high] =
                [variances, &lows[k], &highs[k]].map(|values| values[[g, 0]]);
            match (variance.is_nan(), low.is_nan() || high.is_nan()) {
                (true, _) => "none, for a single sample".into(),
                (_, true) => format!("{} ({})", rounded(variance), lack_of_interval(model, g)),
                _ => format!("{} ({} to {})", rounded(variance), rounded(low), rounded(high)),
            }
        }));
    }
    Some(under_heading("group variances", texts))
}

/// Why the variance of group `g` has no interval.
fn lack_of_interval(model: &Model, g: usize) -> &'static str {
    match model.value(Measure::GroupSubjects, 0, [g]).map(|subjects| subjects as usize) {
        Some(..FEWEST_SUBJECTS) => "too few subjects for an interval",
        Some(_) => "no interval, since some half of the group has no variance or no values here",
        None => "no interval",
    }
}

fn held_out(held: &HeldOut) -> Vec<Line> {
    let mean = |shares: &[Option<f64>]| {
        let known = Vec::from_iter(shares.iter().flatten());
        number(known.iter().copied().sum::<f64>() / known.len().max(1) as f64)
    };
    let overall = format!(
        "{} of the variance is explained, in {} folds.",
        number(held.explained_variance),
        held.folds
    );
    let by_group = held.own.iter().map(|own| {
        format!(
            "On average over the groups, the common bases explain {}, and a group's own bases {}.",
            mean(&held.groups),
            mean(own)
        )
    });
    under_heading("held out", [overall].into_iter().chain(by_group))
}

fn sharing_costs(model: &Model) -> Option<Vec<Line>> {
    let costs = model.measure(Measure::GroupSharingCost)?.remove(0);
    let mut texts = vec!["zero at full rank, where it means nothing".into()];
    if !model.is_full_rank() {
        texts = vec![
            "This is what a group's own bases explain beyond the common ones. It describes the fit, and is no test.".into(),
        ];
        texts.extend(for_each_group(model, costs.iter().copied().collect(), |g| {
            match costs[g].is_nan() {
                true => "none, since too few of its samples vary".into(),
                false => format!("{:.4}", costs[g]),
            }
        }));
    }
    Some(under_heading("sharing cost", texts))
}

/// An indented line for each group, with its name and what `text` gives for its index. Of many groups, only those
/// with the largest `interest` get one.
fn for_each_group(
    model: &Model,
    interest: Vec<f64>,
    text: impl Fn(usize) -> String,
) -> Vec<String> {
    let names = model.projection().means().names();
    // `max` turns NaN into the least interest.
    let mut listed = argsort_descending(&Vec::from_iter(interest.iter().map(|x| x.max(f64::MIN))));
    listed.truncate(LISTED_GROUPS);
    listed.sort_unstable();
    let mut lines =
        Vec::from_iter(listed.into_iter().map(|g| format!("  {:?}: {}", names[g], text(g))));
    if names.len() > LISTED_GROUPS {
        lines.push(format!(
            "  ... those are the most extreme, and the tables have all {} groups",
            names.len()
        ));
    }
    lines
}
