//! The leading directions: as bars for named places, as curves along other modes, and as pictures.

use charts::{Column, Marker, Panel, Rows, Scale, Section, Series, Style, colours};

use super::basis::{Basis, downsample, percent};
use super::pictures;
use crate::model::Model;
use crate::words::argsort_descending;

/// The number of leading directions that are drawn as curves or bars.
const DIRECTIONS: usize = 4;

/// The most places that get a bar each.
const MAX_PLACES: usize = 30;

/// The most points that a curve may have and still get a marker on each.
const MAX_MARKERS: usize = 24;

pub(super) fn sections(model: &Model, bases: &[Basis]) -> Vec<Section> {
    let mut sections = vec![Section::Heading("Leading components".into())];
    let pictured = pictures::are_suitable(model);
    let mut curved = Vec::new();
    for basis in bases {
        match (&basis.axis.places, numeric_places(basis)) {
            (Some(names), None) if !is_long_date_series(names) => {
                sections.extend(bars(basis, names))
            }
            _ if pictured && bases.len() == 1 => {}
            (_, numbers) => curved.push((basis, numbers)),
        }
    }
    if pictured {
        sections.extend(pictures::sections(model, bases));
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
    let shown = basis.leading(DIRECTIONS);
    // The panels share a legend, so a curve's style follows its rank by variance, not its index.
    let in_order = shown.iter().copied().eq(0..shown.len());
    let series = |(&r, (at, (colour, marker))): (&usize, (usize, _))| {
        let loadings = basis.vectors.column(r);
        let rank_label = ["most variance", "second", "third", "fourth"][at];
        let caveat = if basis.is_uncertain(r) { ", uncertain" } else { "" };
        let style = Style::new(format!("{rank_label}{caveat}"), colour, marked.then_some(marker));
        let points = places.iter().copied().zip(loadings.iter().copied());
        Series::line(Style { open: basis.is_uncertain(r), ..style }, downsample(points.collect()))
    };
    let listed = Vec::from_iter(shown.iter().map(|r| (r + 1).to_string())).join(", ");
    let subject = if in_order { format!("{size} values") } else { format!("directions {listed}") };
    let x_label = match (&basis.axis.places, &numbers) {
        (_, Some(_)) => basis.name.clone().unwrap_or("column".into()),
        (Some(_), None) => super::basis::describe_axis(&basis.axis, basis.mode),
        (None, _) => "place, counting from 1".into(),
    };
    Panel {
        title: format!("{}{subject}", basis.prefix()),
        x_label,
        y_label: "loading",
        scale: if numbers.is_some() { Scale::Linear } else { Scale::WholeX },
        series: shown.iter().zip(looks.into_iter().enumerate()).map(series).collect(),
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
    let column = |&r: &usize| Column::Bars {
        reach: 0.0,
        title: format!(
            "direction {}{}",
            r + 1,
            basis.shares.map_or(String::new(), |shares| format!(", {}", percent(shares[r])))
        ),
        values: shown.iter().map(|&at| Some(basis.vectors[(at, r)])).collect(),
        faint: basis.is_uncertain(r),
    };
    let which = if shown.len() == names.len() {
        "Each one's loading".into()
    } else {
        format!("The {} largest loadings of {}", shown.len(), names.len())
    };
    [
        Section::Note(format!(
            "{}{which} in the directions with the most variance. Those of one sign vary together.",
            basis.prefix()
        )),
        Section::Rows(Rows {
            names: shown.iter().map(|&at| names[at].clone()).collect(),
            columns: leading.iter().map(column).collect(),
        }),
    ]
}
