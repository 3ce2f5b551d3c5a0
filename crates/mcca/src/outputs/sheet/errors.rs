//! The sheet's part on refits: each direction's angle, and what sharing the bases costs each group.

use charts::{Column, Estimate, Panel, Rows, Scale, Section, Series, Style, colours};

use super::basis::{Basis, percent};
use super::room::Room;
use crate::model::{FIRM_DEGREES, Measure, Model};

/// The most groups that get a row.
const MAX_ROWS: usize = 24;

/// The sections on the errors, or none for a model without resamples or folds.
pub(super) fn sections(model: &Model, bases: &[Basis], room: Room) -> Vec<Section> {
    let refits = match (model.measures.number(Measure::Resamples), model.held_out()) {
        (Some(resamples), _) => format!("{resamples} random halves"),
        (None, Some(held)) => format!("{} folds", held.folds),
        (None, None) => return Vec::new(),
    };
    let panel = |basis: &Basis| {
        let angles = basis.angles.unwrap_or_default();
        let limit = [0.55, angles.len() as f64 + 0.45].map(|x| (x, FIRM_DEGREES));
        let mut series =
            vec![Series::line(Style { open: true, ..Style::new("", colours::BLACK, None) }, limit)];
        series.extend(basis.by_direction(angles, 1.0));
        Panel {
            title: format!("{}each direction's angle", basis.prefix()),
            x_label: "direction".into(),
            y_label: "degrees".into(),
            scale: Scale::WholeX,
            series,
        }
    };
    let mut sections = vec![
        Section::Note(format!(
            "An angle is a direction's standard error, from {refits}. Under the dashed line at {FIRM_DEGREES} degrees, the direction is stable."
        )),
        Section::Panels(bases.iter().map(panel).collect()),
    ];
    if let Some(held) = model.held_out() {
        let kept = percent(held.explained_variance);
        sections.push(Section::Note(format!(
            "In {} folds, the cores keep {kept} of the held-out variance, about the means of the other folds.",
            held.folds
        )));
    }
    sections.extend(sharing_costs(model, Room(room.0.min(MAX_ROWS))).into_iter().flatten());
    sections
}

fn sharing_costs(model: &Model, room: Room) -> Option<Vec<Section>> {
    let names = model.projection.means().names();
    let costs = &model.measures.get(Measure::GroupSharingCost).filter(|_| names.len() > 1)?[0];
    if model.is_full_rank() {
        return Some(vec![Section::Note(
            "At full rank, the sharing cost is zero and means nothing.".into(),
        )]);
    }
    let mut note = String::from(
        "The sharing cost is the share of a group's held-out variance that its own bases keep beyond the common ones. It describes the fit, and is no test.",
    );
    let shown = room.largest(costs.iter().copied());
    if shown.len() < names.len() {
        note += &format!(" These {} groups have the largest.", shown.len());
    }
    let estimate = |&g: &usize| {
        Some(Estimate { value: model.value(Measure::GroupSharingCost, 0, [g])?, interval: None })
    };
    let column = Column {
        title: "sharing cost".into(),
        estimates: shown.iter().map(estimate).collect(),
        ..Column::default()
    };
    let names = shown.iter().map(|&g| names[g].clone()).collect();
    Some(vec![Section::Note(note), Section::Rows(vec![Rows { names, columns: vec![column] }])])
}
