//! How MCCA's groups fare: their errors, their shares of the objective and their variances.

use charts::{
    Column, Panel, Rows, Scale, Section, Series, Style, colours, number, shortened_apart,
};
use mcca_linalg::precision::EQUAL_RATIOS;
use ndarray::{Array3, s};

use super::{Basis, curve};
use crate::model::{GroupFits, MccaDetails};
use crate::words::falling;

/// The most groups that all get a row. Of more, twice [`PICKED`] at most do.
const MOST_ROWS: usize = 48;
const PICKED: usize = 12;

/// The most modes whose variances are shaded, and the cells that they share.
const MOST_MODES: usize = 4;
const CELLS: usize = 24;

const ERROR: &str = "A group's covariance error is the share of its covariances that the directions \
    miss, from 0 to 1.";
const SHADES: &str = "Shaded cells show how much variance a group has along each leading direction, \
    beside the other groups.";

pub(super) fn sections(mcca: &MccaDetails, names: &[String], bases: &[Basis]) -> Vec<Section> {
    let mut sections = vec![Section::Heading("Groups".into())];
    let mut shown: Vec<_> = (0..names.len().min(MOST_ROWS)).collect();
    let mut columns = Vec::new();
    if let Some(groups) = &mcca.groups {
        sections.push(Section::Note(summary(mcca, groups, names)));
        sections.push(Section::Note(ERROR.into()));
        if names.len() > MOST_ROWS {
            let note;
            (shown, note) = picked(groups);
            sections.extend([overview(groups), note]);
        }
        let bars = |title: &str, values: &[f64]| Column::Bars {
            title: title.into(),
            values: shown.iter().map(|&g| Some(values[g])).collect(),
            faint: false,
            reach: 0.0,
        };
        columns.push(bars("covariance error", &groups.errors));
        columns.extend((!are_equal(groups)).then(|| bars("share of objective", &groups.shares)));
    } else {
        sections.push(Section::Note(format!(
"Pooled covariance error {:.3}. This file does not hold each group's. It has {} groups, and {} are shown.",
mcca.covariance_error,
names.len(),
shown.len()
)));
    }
    if names.len() > 1 {
        let modes = mcca.latent.len();
        let cells = (CELLS / modes.min(MOST_MODES)).min(CELLS / 2);
        sections.push(Section::Note(SHADES.into()));
        columns.extend(mcca.latent.iter().zip(bases).take(MOST_MODES).map(|(latent, basis)| {
            let directions = basis.leading(cells);
            Column::Ratios {
                title: format!("{}variance", basis.prefix()),
                values: ratios(latent, &shown, &directions),
                numbers: directions.iter().map(|r| r + 1).collect(),
            }
        }));
    }
    if !columns.is_empty() {
        sections.push(Section::Rows(Rows {
            names: shown.iter().map(|&g| names[g].clone()).collect(),
            columns,
        }));
    }
    sections
}

/// The groups that get a row where not all can, and the note that says which they are.
fn picked(groups: &GroupFits) -> (Vec<usize>, Section) {
    let mut shown = falling(&groups.errors)[..PICKED].to_vec();
    let mut note = format!("The {PICKED} groups with the largest errors");
    if !are_equal(groups) {
        let heaviest = falling(&groups.shares).into_iter().filter(|g| !shown.contains(g));
        shown.extend(Vec::from_iter(heaviest.take(PICKED)));
        note += &format!(", then the {PICKED} others with the largest shares");
    }
    (shown, Section::Note(note + "."))
}

fn summary(mcca: &MccaDetails, groups: &GroupFits, names: &[String]) -> String {
    let worst = groups.worst();
    let error = |error| number(error, error);
    // The name need only be told from those of the rows.
    let beside = Vec::from_iter(
        [&names[worst]]
            .into_iter()
            .chain(names.iter().take(MOST_ROWS).filter(|&name| *name != names[worst]))
            .cloned(),
    );
    format!(
        "Covariance error: pooled {}, mean {}, worst {} ({}). The effective number of groups is {:.1} of {}.",
        error(mcca.covariance_error),
        error(groups.mean_error()),
        error(groups.errors[worst]),
        shortened_apart(&beside, 30)[0],
        groups.effective(),
        names.len()
    )
}

/// Every group's error and share, each in falling order.
fn overview(groups: &GroupFits) -> Section {
    let panel = |y_label, values: &[f64]| Panel {
        title: format!("all {} groups", values.len()),
        x_label: "groups, in falling order".into(),
        y_label,
        scale: Scale::Linear,
        series: vec![Series::line(
            Style::new("", colours::BLUE, None),
            curve(falling(values).into_iter().map(|g| values[g]), 1.0),
        )],
    };
    let shares = (!are_equal(groups)).then(|| panel("share of objective", &groups.shares));
    Section::Panels([panel("covariance error", &groups.errors)].into_iter().chain(shares).collect())
}

/// Whether all groups have the same share, which then says nothing.
fn are_equal(groups: &GroupFits) -> bool {
    groups.shares.iter().all(|share| (share / groups.shares[0] - 1.0).abs() < EQUAL_RATIOS)
}

/// For each group that is `shown`, its variance along these `directions` over the mean of all groups'.
fn ratios(latent: &Array3<f64>, shown: &[usize], directions: &[usize]) -> Vec<Vec<f64>> {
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
