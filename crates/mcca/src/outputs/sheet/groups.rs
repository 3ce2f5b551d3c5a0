//! The sheet's part on the groups: their variances, and MCCA's errors and shares of the objective.

use charts::{
    Column, Estimate, Panel, Rows, Scale, Section, Series, Style, colours, number, shortened_apart,
};
use mcca_linalg::precision::{EQUAL_RATIOS, LEAST_SHARE};

use super::basis::{Basis, curve};
use crate::model::{GroupFits, MccaDetails, Measure, Model};
use crate::ordering::argsort_descending;
use crate::outputs::prose::caption;

/// The most groups for which every group gets a row.
const MAX_ROWS: usize = 48;
/// With more groups than [`MAX_ROWS`], the number of rows for the largest errors, and again for the
/// largest shares of the objective.
const SELECTED_ROWS: usize = 12;

/// The columns of variances, which the modes divide among themselves.
const VARIANCE_COLUMNS: usize = 4;

/// The sections on the groups, or none for a model that has neither tests nor variances of groups.
pub(super) fn sections(model: &Model, bases: &[Basis]) -> Vec<Section> {
    let mut sections = Vec::from_iter(caption(model).into_iter().map(Section::Note));
    if model.measures.get(Measure::GroupVariance).is_none() {
        return sections;
    }
    let names = model.projection.means().names();
    let has_intervals = model.measures.get(Measure::GroupVarianceLow).is_some();
    sections.push(Section::Note(format!(
        "Each group's variance along the leading directions{}, on logarithmic axes.{}",
        if has_intervals { ", with 95% intervals" } else { "" },
        if bases[0].angles.is_some() {
            " Hollow points mark a direction that is not firm."
        } else {
            ""
        }
    )));
    let mut shown: Vec<_> = (0..names.len().min(MAX_ROWS)).collect();
    let mut of_mcca = Vec::new();
    match model.mcca().and_then(|mcca| Some((mcca, mcca.groups.as_ref()?))) {
        Some((mcca, groups)) if !model.is_full_rank() => {
            sections.push(Section::Note(summary(mcca, groups, names)));
            if names.len() > MAX_ROWS {
                let note;
                (shown, note) = select_groups(groups);
                sections.extend([overview(groups), note]);
            }
            of_mcca.push(("covariance error", &groups.errors));
            of_mcca.extend(
                (!shares_are_equal(groups)).then_some(("share of objective", &groups.shares)),
            );
        }
        _ if names.len() > MAX_ROWS => {
            sections
                .push(Section::Note(format!("The first {MAX_ROWS} of {} groups.", names.len())));
        }
        _ => {}
    }

    let mut columns = Vec::new();
    let room = VARIANCE_COLUMNS - of_mcca.len().saturating_sub(1);
    let is_shown = |(_, basis): &(usize, &Basis)| {
        basis.vectors.nrows() > 1 || bases.iter().all(|other| other.vectors.nrows() == 1)
    };
    let shown_bases = Vec::from_iter(bases.iter().enumerate().filter(is_shown));
    for &(k, basis) in &shown_bases {
        for r in basis.leading((room / shown_bases.len()).max(1)) {
            let variance = |&g: &usize| {
                let value = |measure| model.value(measure, k, [g, r]);
                let interval =
                    value(Measure::GroupVarianceLow).zip(value(Measure::GroupVarianceHigh));
                Some(Estimate {
                    value: value(Measure::GroupVariance)?,
                    interval: interval.map(Into::into),
                })
            };
            let faint = basis.is_uncertain(r);
            let mark = if faint { ", not firm" } else { "" };
            let title = format!("{}variance along direction {}{mark}", basis.prefix(), r + 1);
            columns.push(Column {
                title,
                estimates: shown.iter().map(variance).collect(),
                logarithmic: true,
                faint,
            });
        }
    }
    columns.extend(of_mcca.into_iter().map(|(title, values)| Column {
        title: title.into(),
        estimates:
            shown.iter().map(|&g| Some(Estimate { value: values[g], interval: None })).collect(),
        logarithmic: false,
        faint: false,
    }));
    sections.push(Section::Rows(vec![Rows {
        names: shown.iter().map(|&g| names[g].clone()).collect(),
        columns,
    }]));
    sections
}

/// Selects the groups to show when there are too many, with a note that explains the selection.
fn select_groups(groups: &GroupFits) -> (Vec<usize>, Section) {
    let mut shown = argsort_descending(&groups.errors)[..SELECTED_ROWS].to_vec();
    let mut note = format!("The {SELECTED_ROWS} groups with the largest errors");
    if !shares_are_equal(groups) {
        let heaviest =
            argsort_descending(&groups.shares).into_iter().filter(|g| !shown.contains(g));
        shown.extend(Vec::from_iter(heaviest.take(SELECTED_ROWS)));
        note += &format!(", then the {SELECTED_ROWS} others with the largest shares");
    }
    (shown, Section::Note(note + "."))
}

fn summary(mcca: &MccaDetails, groups: &GroupFits, names: &[String]) -> String {
    let worst = groups.worst();
    let error = |error: f64| if error < LEAST_SHARE { "0".into() } else { number(error, error) };
    // The worst group's shortened name need only differ from the names in the rows.
    let others = names.iter().take(MAX_ROWS).filter(|&name| *name != names[worst]);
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

/// Plots every group's error and share of the objective, each in descending order.
fn overview(groups: &GroupFits) -> Section {
    let panel = |y_label: &str, values: &[f64]| Panel {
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
    let mut panels = vec![panel("covariance error", &groups.errors)];
    if !shares_are_equal(groups) {
        panels.push(panel("share of objective", &groups.shares));
    }
    Section::Panels(panels)
}

/// Whether all groups have the same share of the objective, which is then not worth plotting.
fn shares_are_equal(groups: &GroupFits) -> bool {
    groups.shares.iter().all(|share| (share / groups.shares[0] - 1.0).abs() < EQUAL_RATIOS)
}
