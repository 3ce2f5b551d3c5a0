//! The sheet's part on cross-validation: how far each direction moves between folds, and the share
//! of each group's held-out variance that the bases keep.

use charts::{Column, Panel, Rows, Scale, Section};

use super::basis::{Basis, percent};
use crate::model::{FIRM_DEGREES, HeldOut};
use crate::words::argsort_descending;

/// The most groups that get a row.
const MAX_ROWS: usize = 24;

pub(super) fn sections(held: &HeldOut, names: &[String], bases: &[Basis]) -> Vec<Section> {
    let panel = |basis: &Basis| Panel {
        title: format!("{}how far each direction moves", basis.prefix()),
        x_label: "direction".into(),
        y_label: "degrees",
        scale: Scale::WholeX,
        series: basis.by_direction(basis.angles.unwrap_or_default(), 1.0),
    };
    let mut sections = vec![
        Section::Heading(format!("Refits with each of {} folds held out", held.folds)),
        Section::Note(format!(
            "The cores keep {} of the held-out variance. A direction that moves by over \
             {FIRM_DEGREES} degrees is uncertain, and is drawn pale, hollow or dashed.",
            percent(held.explained_variance)
        )),
        Section::Panels(bases.iter().map(panel).collect()),
    ];
    let mut shown = Vec::from_iter(0..names.len());
    if names.len() > MAX_ROWS {
        // The smallest shares come first. A share is at most 1, so groups without one come last.
        let negated = Vec::from_iter(held.groups.iter().map(|share| -share.unwrap_or(2.0)));
        shown = argsort_descending(&negated);
        shown.truncate(MAX_ROWS);
        sections.push(Section::Note(format!("The {MAX_ROWS} groups of which the least is kept.")));
    }
    let bars = |title: &str, shares: &[Option<f64>]| Column::Bars {
        title: title.into(),
        values: shown.iter().map(|&g| shares[g]).collect(),
        faint: false,
        reach: 1.0,
    };
    if names.len() > 1 {
        let mut columns = vec![bars("kept by the common bases", &held.groups)];
        if let Some(own) = &held.own {
            columns.push(bars("kept by the group's own bases", own));
        }
        let names = shown.iter().map(|&g| names[g].clone()).collect();
        sections.push(Section::Rows(Rows { names, columns }));
    }
    sections
}
