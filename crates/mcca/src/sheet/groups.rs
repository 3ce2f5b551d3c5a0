//! How MCCA's groups fare: their errors, their shares of the objective and their variances.

use charts::{
    Column, Panel, Rows, Scale, Section, Series, Style, colours, number, shortened_apart,
};
use ndarray::Array3;

use super::{curve, mode_prefix};
use crate::model::{GroupFits, MccaDetails};

/// The most groups that all get a row. Of more, twice [`PICKED`] at most do.
const MOST_ROWS: usize = 48;
const PICKED: usize = 12;

/// The most modes whose variances are shaded, and the cells that they share.
const MOST_MODES: usize = 4;
const CELLS: usize = 24;

pub(super) fn sections(mcca: &MccaDetails, names: &[String]) -> Vec<Section> {
    let mut sections = vec![Section::Heading("Groups".into())];
    let mut shown: Vec<_> = (0..names.len().min(MOST_ROWS)).collect();
    let mut columns = Vec::new();
    match &mcca.groups {
        Some(groups) => {
            sections.push(Section::Note(summary(mcca, groups, names)));
            if names.len() > MOST_ROWS {
                sections.push(overview(groups));
                sections.push(Section::Note(format!("The {PICKED} groups with the largest errors, then the {PICKED} others with the largest shares.")));
                shown = falling(&groups.errors)[..PICKED].into();
                let heaviest = falling(&groups.shares).into_iter().filter(|g| !shown.contains(g));
                shown.extend(Vec::from_iter(heaviest.take(PICKED)));
            }
            let bars = |title: &str, values: &[f64]| Column::Bars { title: title.into(), values: shown.iter().map(|&g| values[g]).collect() };
            columns.extend([bars("covariance error", &groups.errors), bars("share of objective", &groups.shares)]);
        }
        None => sections.push(Section::Note(format!(
            "Pooled covariance error {:.3}. This file does not hold each group's. It has {} groups, and {} are shown.",
            mcca.covariance_error,
            names.len(),
            shown.len()
        ))),
    }
    if names.len() > 1 {
        let modes = mcca.latent.len();
        let cells = (CELLS / modes.min(MOST_MODES)).min(CELLS / 2);
        sections.push(Section::Note("Shaded cells show how much variance a group has along each leading direction, beside the other groups.".into()));
        columns.extend(mcca.latent.iter().take(MOST_MODES).enumerate().map(|(k, latent)| {
            Column::Ratios {
                title: format!("{}variance", mode_prefix(k, modes)),
                values: ratios(latent, &shown, cells),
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

fn summary(mcca: &MccaDetails, groups: &GroupFits, names: &[String]) -> String {
    let worst = groups.worst();
    let error = |error| number(error, error);
    format!(
        "Covariance error: pooled {}, mean {}, worst {} ({}). The effective number of groups is {:.1} of {}.",
        error(mcca.covariance_error),
        error(groups.mean_error()),
        error(groups.errors[worst]),
        shortened_apart(names, 30)[worst],
        groups.effective(),
        names.len()
    )
}

/// Every group's error and share, each in falling order.
fn overview(groups: &GroupFits) -> Section {
    let panel = |y_label, values: &[f64]| Panel {
        title: format!("all {} groups", values.len()),
        x_label: "groups, in falling order",
        y_label,
        scale: Scale::Linear,
        series: vec![Series::line(
            Style::new("", colours::BLUE, None),
            curve(falling(values).into_iter().map(|g| values[g]), 1.0),
        )],
    };
    Section::Panels(vec![
        panel("covariance error", &groups.errors),
        panel("share of objective", &groups.shares),
    ])
}

/// The places of `values` from the largest down.
fn falling(values: &[f64]) -> Vec<usize> {
    let mut places: Vec<_> = (0..values.len()).collect();
    places.sort_by(|&a, &b| values[b].total_cmp(&values[a]));
    places
}

/// For each group that is `shown`, its variance along the first directions over the mean of all groups'.
fn ratios(latent: &Array3<f64>, shown: &[usize], most: usize) -> Vec<Vec<f64>> {
    let (groups, rank, _) = latent.dim();
    let mean = |r: usize| (0..groups).map(|g| latent[(g, r, r)] / groups as f64).sum::<f64>();
    let means: Vec<_> = (0..rank.min(most)).map(mean).collect();
    let ratio =
        |g: usize, r: usize| if means[r] > 0.0 { latent[(g, r, r)] / means[r] } else { 1.0 };
    shown.iter().map(|&g| (0..means.len()).map(|r| ratio(g, r)).collect()).collect()
}
