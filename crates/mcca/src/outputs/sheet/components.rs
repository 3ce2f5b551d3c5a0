//! The leading directions: as bars for named places, as curves along other modes, and as pictures.

use charts::{Column, Marker, Panel, Rows, Scale, Section, Series, Shape, Style, colours};

use super::basis::{Basis, downsample, percent};
use super::{maps, pictures};
use crate::model::Model;
use crate::words::argsort_descending;

/// The number of leading directions that are drawn as curves or bars.
const DIRECTIONS: usize = 4;

/// The most places that get a bar each.
const MAX_PLACES: usize = 30;

/// The most points that a curve may have and still get a marker on each.
const MAX_MARKERS: usize = 24;

pub(super) fn sections(model: &Model, bases: &[Basis]) -> Vec<Section> {
    let pictured = || pictures::are_suitable(model).then(|| pictures::sections(model, bases));
    let mut sections = maps::sections(model, bases).or_else(pictured).unwrap_or_default();
    // A single basis for several modes has whole patterns as its directions, which are drawn by now.
    if !sections.is_empty() && bases.len() == 1 {
        return sections;
    }
    let mut curved = Vec::new();
    for basis in bases {
        match (&basis.axis.places, numeric_places(basis)) {
            (Some(names), None) if !is_long_date_series(names) => {
                sections.extend(bars(basis, names))
            }
            (_, numbers) => curved.push((basis, numbers)),
        }
    }
    if curved.iter().any(|(basis, _)| basis.angles.is_some()) {
        let mut note = String::from("A dashed direction is not firm.");
        if bases[0].loading_errors.is_some() {
            note += " A band spans two standard errors on each side of a firm one.";
        }
        sections.push(Section::Note(note));
    }
    if !curved.is_empty() {
        let marked = curved.iter().all(|(basis, _)| basis.vectors.nrows() <= MAX_MARKERS)
            || curved.iter().any(|(basis, _)| basis.vectors.nrows() == 1);
        sections.push(Section::Panels(
            curved.into_iter().map(|(basis, numbers)| curves(basis, numbers, marked)).collect(),
        ));
    }
    sections
}

/// The mode's places as numbers, if they strictly rise or fall, as wavelengths and times do.
fn numeric_places(basis: &Basis) -> Option<Vec<f64>> {
    let numbers = basis.axis.numbers()?;
    let ordered = numbers.is_sorted_by(|a, b| a < b) || numbers.is_sorted_by(|a, b| a > b);
    (ordered && numbers.len() > 1).then_some(numbers)
}

/// Whether `names` are dates in ascending order, and too many for a bar each.
fn is_long_date_series(names: &[String]) -> bool {
    names.len() > MAX_PLACES
        && names.is_sorted()
        && names.iter().all(|name| datasets::is_date(name))
}

/// Draws the leading directions of `basis` as curves, against `numbers` if the places are numeric.
fn curves(basis: &Basis, numbers: Option<Vec<f64>>, marked: bool) -> Panel {
    let looks = [
        (colours::VERMILION, Marker::Circle),
        (colours::BLUE, Marker::Square),
        (colours::GREEN, Marker::Up),
        (colours::PURPLE, Marker::Diamond),
    ];
    let size = basis.vectors.nrows();
    let places = numbers.clone().unwrap_or_else(|| (1..=size).map(|place| place as f64).collect());
    let mut series = Vec::new();
    let mut bands = Vec::new();
    for (r, (colour, marker)) in basis.leading(DIRECTIONS).into_iter().zip(looks) {
        let along = |value: &dyn Fn(usize) -> f64| {
            downsample(places.iter().copied().zip((0..size).map(value)).collect())
        };
        let open = basis.is_uncertain(r);
        let label = format!("direction {}", r + 1);
        let style = Style { open, ..Style::new(label, colour, marked.then_some(marker)) };
        series.push(Series::line(style, along(&|at| basis.vectors[(at, r)])));
        if basis.loading_errors.is_some() && !open {
            let edge =
                |end: usize| along(&|at| basis.loading(at, r).interval.unwrap_or_default()[end]);
            let points = edge(0).into_iter().chain(edge(1).into_iter().rev()).collect();
            bands.push(Series { style: Style::new("", colour, None), shape: Shape::Area, points });
        }
    }
    series.extend(bands);
    let x_label = match (&basis.axis.places, &numbers) {
        (_, Some(_)) => basis.name.clone().unwrap_or("column".into()),
        (Some(_), None) => super::basis::describe_axis(&basis.axis, basis.mode),
        (None, _) => "place, counting from 1".into(),
    };
    Panel {
        title: format!("{}loadings of {size} places", basis.prefix()),
        x_label,
        y_label: "loading".into(),
        scale: if numbers.is_some() { Scale::Linear } else { Scale::WholeX },
        series,
    }
}

/// Draws the leading directions of `basis` as bars, with a row for each named place. If there are
/// too many places, those with the largest loadings are shown.
fn bars(basis: &Basis, names: &[String]) -> [Section; 2] {
    let leading = basis.leading(DIRECTIONS);
    let largest =
        |at: usize| leading.iter().map(|&r| basis.vectors[(at, r)].abs()).fold(0.0, f64::max);
    let mut shown = argsort_descending(&Vec::from_iter((0..names.len()).map(largest)));
    shown.truncate(MAX_PLACES);
    shown.sort_unstable();
    let column = |&r: &usize| Column {
        title: format!(
            "direction {}{}{}",
            r + 1,
            basis.shares.map_or(String::new(), |shares| format!(", {}", percent(shares[r]))),
            if basis.is_uncertain(r) { ", not firm" } else { "" }
        ),
        estimates: shown.iter().map(|&at| Some(basis.loading(at, r))).collect(),
        logarithmic: false,
        faint: basis.is_uncertain(r),
    };
    let margins =
        if basis.loading_errors.is_some() { ", with two standard errors on each side" } else { "" };
    let which = if shown.len() == names.len() {
        "The loadings".into()
    } else {
        format!("The {} largest loadings of {}", shown.len(), names.len())
    };
    [
        Section::Note(format!(
            "{}{which} in the leading directions{margins}. Places of one sign vary together.",
            basis.prefix()
        )),
        Section::Rows(Rows {
            names: shown.iter().map(|&at| names[at].clone()).collect(),
            columns: leading.iter().map(column).collect(),
        }),
    ]
}
