//! The sheet's part on the groups: their variances, and MCCA's errors and shares of the objective.

use charts::{
    Column, Estimate, Panel, Rows, Scale, Section, Series, Style, colours, number, shortened_apart,
};
use mcca_core::Weights;
use mcca_linalg::precision::LEAST_SHARE;

use super::basis::{Basis, curve};
use super::room::Room;
use crate::model::{GroupFits, LEVEL, MccaDetails, Measure, Model};
use crate::ordering::argsort_descending;

/// The columns of variances, which those of MCCA's own measures take some of.
const VARIANCE_COLUMNS: usize = 4;

/// The most rows where not every group gets one.
const SELECTED_ROWS: usize = 24;

/// The sections on the groups, or none for a model that has no variances of groups.
pub(super) fn sections(model: &Model, bases: &[Basis], room: Room) -> Vec<Section> {
    if model.measures.get(Measure::GroupVariance).is_none() {
        return Vec::new();
    }
    let names = model.projection.means().names();
    let has_intervals = model.measures.get(Measure::GroupVarianceLow).is_some();
    let mut sections = vec![Section::Note(format!(
        "Each group's variance along the {}{}, on logarithmic axes.{}",
        if names.len() > 1 {
            "directions in which the groups differ most"
        } else {
            "leading directions"
        },
        if has_intervals { ", with 95% intervals" } else { "" },
        if bases[0].angles.is_some() { " Hollow points mark an unstable direction." } else { "" }
    ))];
    let fits = model.mcca().and_then(|mcca| Some((mcca, mcca.groups.as_ref()?)));
    let fits = fits.filter(|_| !model.is_full_rank());
    let mut of_mcca = Vec::new();
    if let Some((mcca, groups)) = fits {
        sections.push(Section::Note(summary(mcca, groups, names)));
        of_mcca.push(("covariance error", &groups.errors));
        // Under the other weights, the shares only restate the groups' sizes, or are equal.
        if mcca.weights == Weights::Paper && names.len() > 1 {
            of_mcca.push(("share of objective", &groups.shares));
        }
    }
    let directions =
        most_different(model, bases, VARIANCE_COLUMNS - of_mcca.len().saturating_sub(1));

    let mut shown = Vec::from_iter(0..names.len());
    if names.len() > room.0 {
        let (k, r) = directions[0];
        let note;
        (shown, note) = select_groups(&of_mcca, &model.log_deviations(k, r), room);
        sections.extend((!of_mcca.is_empty()).then(|| overview(&of_mcca)));
        sections.push(note);
    }
    let variances = |&(k, r): &(usize, usize)| {
        let variance = |&g: &usize| {
            let value = |measure| model.value(measure, k, [g, r]);
            let interval = value(Measure::GroupVarianceLow).zip(value(Measure::GroupVarianceHigh));
            Some(Estimate {
                value: value(Measure::GroupVariance)?,
                interval: interval.map(Into::into),
            })
        };
        let is_faint = bases[k].is_uncertain(r);
        let mark = if is_faint { ", unstable" } else { "" };
        Column {
            title: format!("{}variance along direction {}{mark}", bases[k].prefix(), r + 1),
            estimates: shown.iter().map(variance).collect(),
            logarithmic: true,
            faint: vec![is_faint; shown.len()],
            ratios: None,
        }
    };
    let mut columns = Vec::from_iter(directions.iter().map(variances));
    columns.extend(of_mcca.into_iter().map(|(title, values)| Column {
        title: title.into(),
        estimates:
            shown.iter().map(|&g| Some(Estimate { value: values[g], interval: None })).collect(),
        ..Column::default()
    }));
    sections.push(Section::Rows(vec![Rows {
        names: shown.iter().map(|&g| names[g].clone()).collect(),
        columns,
    }]));
    sections
}

/// The basis and the number of the `count` directions along which the groups differ most, the clearest first: those
/// with the most clear ratios, and then those with the widest spread of the variances' logarithms.
fn most_different(model: &Model, bases: &[Basis], count: usize) -> Vec<(usize, usize)> {
    let counts = model.projection.means().counts();
    let pairs = counts.len() * (counts.len() - 1) / 2;
    let has_ratios = model.measures.get(Measure::RatioPAdjusted).is_some();
    let has_long_mode = bases.iter().any(|basis| basis.vectors.nrows() > 1);
    let mut directions = Vec::new();
    for (k, basis) in bases.iter().enumerate() {
        // The direction of a mode with one place says nothing, and one without variance is only rounding.
        let is_shown = basis.vectors.nrows() > 1 || !has_long_mode;
        let leading = basis.leading(usize::MAX).into_iter();
        for r in leading.filter(|&r| is_shown && (r == 0 || basis.weight(r) > LEAST_SHARE)) {
            let p_value = |pair| model.value(Measure::RatioPAdjusted, k, [pair, r]);
            let clear =
                (0..if has_ratios { pairs } else { 0 }).filter_map(p_value).filter(|&p| p <= LEVEL);
            let squares = model.log_deviations(k, r).into_iter().zip(counts);
            let spread: f64 =
                squares.map(|(log, &count)| (count as f64 * log * log).max(0.0)).sum();
            directions.push((clear.count(), spread, k, r));
        }
    }
    directions.sort_by(|a, b| b.0.cmp(&a.0).then(b.1.total_cmp(&a.1)));
    directions.into_iter().take(count).map(|(_, _, k, r)| (k, r)).collect()
}

/// The groups to show when there is no `room` for all, with a note that explains the selection. They are those with
/// the largest of MCCA's `measures`, and those whose variances have the largest `deviations`.
fn select_groups(
    measures: &[(&str, &Vec<f64>)],
    deviations: &[f64],
    room: Room,
) -> (Vec<usize>, Section) {
    let distances = Vec::from_iter(deviations.iter().map(|log| log.abs()));
    let criteria =
        [measures, &[("distance from the mean along the first of these directions", &distances)]]
            .concat();
    let each = Room(room.0.min(SELECTED_ROWS) / criteria.len());
    let mut shown = Vec::from_iter(
        criteria.iter().flat_map(|(_, values)| each.largest(values.iter().copied())),
    );
    shown.sort_unstable();
    shown.dedup();
    let titles = Vec::from_iter(criteria.iter().map(|(title, _)| *title)).join(", or the largest ");
    let note =
        format!("These {} of {} groups have the largest {titles}.", shown.len(), deviations.len());
    (shown, Section::Note(note))
}

fn summary(mcca: &MccaDetails, groups: &GroupFits, names: &[String]) -> String {
    let worst = groups.worst();
    let error = |error: f64| if error < LEAST_SHARE { "0".into() } else { number(error, error) };
    // The worst group's shortened name need only differ from the names in the rows.
    let others = names.iter().take(Room::AMPLE.0).filter(|&name| *name != names[worst]);
    let mut worst_first = vec![names[worst].clone()];
    worst_first.extend(others.cloned());
    format!(
        "The covariance error is the share of a group's covariances that the directions miss: pooled {}, mean {}, worst {} ({}). The effective number of groups is {:.1} of {}.",
        error(mcca.covariance_error),
        error(groups.mean_error()),
        error(groups.errors[worst]),
        shortened_apart(&worst_first, 30)[0],
        groups.effective(),
        names.len()
    )
}

/// Plots each of the `measures` of every group, in descending order.
fn overview(measures: &[(&str, &Vec<f64>)]) -> Section {
    let panel = |&(y_label, values): &(&str, &Vec<f64>)| Panel {
        title: format!("all {} groups", values.len()),
        x_label: "groups, in falling order".into(),
        y_label: y_label.into(),
        scale: Scale::Linear,
        series: vec![Series::line(
            Style::new("", colours::BLUE, None),
            curve(
                argsort_descending(values)
                    .into_iter()
                    .map(|g| if values[g] < LEAST_SHARE { 0.0 } else { values[g] }),
                1.0,
            ),
        )],
    };
    Section::Panels(measures.iter().map(panel).collect())
}
