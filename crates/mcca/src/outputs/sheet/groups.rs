//! The sheet's part on MCCA's groups: their errors, shares of the objective and variances.

use charts::{
    Column, Panel, Rows, Scale, Section, Series, Style, colours, number, shortened_apart,
};
use mcca_linalg::precision::EQUAL_RATIOS;
use ndarray::{Array3, s};

use super::basis::{Basis, curve};
use crate::model::{GroupFits, MccaDetails};
use crate::words::argsort_descending;

/// The most groups for which every group gets a row.
const MAX_ROWS: usize = 48;
/// With more groups than [`MAX_ROWS`], the number of rows for the largest errors, and again for the
/// largest shares of the objective.
const SELECTED_ROWS: usize = 12;

/// The most modes whose variances are shown as shaded cells.
const MAX_MODES: usize = 4;
/// The shaded cells in one row, which the modes divide among themselves.
const CELLS_PER_ROW: usize = 24;

const ERROR_NOTE: &str = "A group's covariance error is the share of its covariances that the \
    directions miss, from 0 to 1.";
const SHADING_NOTE: &str = "Shaded cells show how much variance a group has along each leading \
    direction, beside the other groups.";

pub(super) fn sections(mcca: &MccaDetails, names: &[String], bases: &[Basis]) -> Vec<Section> {
    let mut sections = vec![Section::Heading("Groups".into())];
    let mut shown: Vec<_> = (0..names.len().min(MAX_ROWS)).collect();
    let mut columns = Vec::new();
    if let Some(groups) = &mcca.groups {
        sections.push(Section::Note(summary(mcca, groups, names)));
        sections.push(Section::Note(ERROR_NOTE.into()));
        if names.len() > MAX_ROWS {
            let note;
            (shown, note) = select_groups(groups);
            sections.extend([overview(groups), note]);
        }
        let bars = |title: &str, values: &[f64]| Column::Bars {
            title: title.into(),
            values: shown.iter().map(|&g| Some(values[g])).collect(),
            faint: false,
            reach: 0.0,
        };
        columns.push(bars("covariance error", &groups.errors));
        if !shares_are_equal(groups) {
            columns.push(bars("share of objective", &groups.shares));
        }
    } else {
        sections.push(Section::Note(format!(
            "Pooled covariance error {:.3}. This file does not hold each group's. \
             It has {} groups, and {} are shown.",
            mcca.covariance_error,
            names.len(),
            shown.len()
        )));
    }
    if names.len() > 1 {
        let modes = mcca.latent.len();
        let cells = (CELLS_PER_ROW / modes.min(MAX_MODES)).min(CELLS_PER_ROW / 2);
        sections.push(Section::Note(SHADING_NOTE.into()));
        for (latent, basis) in mcca.latent.iter().zip(bases).take(MAX_MODES) {
            let directions = basis.leading(cells);
            columns.push(Column::Ratios {
                title: format!("{}variance", basis.prefix()),
                values: variance_ratios(latent, &shown, &directions),
                numbers: directions.iter().map(|r| r + 1).collect(),
            });
        }
    }
    if !columns.is_empty() {
        sections.push(Section::Rows(Rows {
            names: shown.iter().map(|&g| names[g].clone()).collect(),
            columns,
        }));
    }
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
    let error = |error| number(error, error);
    // The worst group's shortened name need only differ from the names in the rows.
    let others = names.iter().take(MAX_ROWS).filter(|&name| *name != names[worst]);
    let mut worst_first = vec![names[worst].clone()];
    worst_first.extend(others.cloned());
    format!(
        "Covariance error: pooled {}, mean {}, worst {} ({}). The effective number of groups is {:.1} of {}.",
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
    let panel = |y_label, values: &[f64]| Panel {
        title: format!("all {} groups", values.len()),
        x_label: "groups, in falling order".into(),
        y_label,
        scale: Scale::Linear,
        series: vec![Series::line(
            Style::new("", colours::BLUE, None),
            curve(argsort_descending(values).into_iter().map(|g| values[g]), 1.0),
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

/// For each `shown` group, its variance along each of `directions`, divided by the mean of all
/// groups' variances along that direction.
fn variance_ratios(latent: &Array3<f64>, shown: &[usize], directions: &[usize]) -> Vec<Vec<f64>> {
    let means: Vec<_> =
        directions.iter().map(|&r| latent.slice(s![.., r, r]).mean().unwrap_or(0.0)).collect();
    let ratio = |g: usize, (&r, &mean): (&usize, &f64)| {
        if mean > 0.0 { latent[(g, r, r)] / mean } else { 1.0 }
    };
    shown
        .iter()
        .map(|&g| directions.iter().zip(&means).map(|pair| ratio(g, pair)).collect())
        .collect()
}
