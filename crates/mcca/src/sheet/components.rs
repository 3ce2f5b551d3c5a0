//! The leading directions: as bars for named places, as curves along other modes, and as pictures.

use charts::{Column, Marker, Panel, Rows, Scale, Section, Series, Style, colours};

use super::{Basis, percent, pictures, thinned};
use crate::model::Model;
use crate::words::falling;

/// The directions that are drawn as curves or bars.
const DIRECTIONS: usize = 4;

/// The most places that get a bar each.
const MOST_PLACES: usize = 30;

/// Up to this many points of a curve are marked.
const MARKED: usize = 24;

pub(super) fn sections(model: &Model, bases: &[Basis]) -> Vec<Section> {
    let mut sections = vec![Section::Heading("Leading components".into())];
    let pictured = pictures::suit(model);
    let mut curved = Vec::new();
    for basis in bases {
        match (&basis.axis.places, scale(basis)) {
            (Some(names), None) if !is_long_series(names) => sections.extend(bars(basis, names)),
            _ if pictured && bases.len() == 1 => {}
            (_, numbers) => curved.push((basis, numbers)),
        }
    }
    if pictured {
        sections.extend(pictures::sections(model, bases));
    }
    if !curved.is_empty() {
        let marked = curved.iter().all(|(basis, _)| basis.vectors.nrows() <= MARKED)
            || curved.iter().any(|(basis, _)| basis.vectors.nrows() == 1);
        sections.push(Section::Panels(
            curved.into_iter().map(|(basis, numbers)| curves(basis, numbers, marked)).collect(),
        ));
    }
    sections
}

/// The places as numbers, if they run one way, as wavelengths and times do.
fn scale(basis: &Basis) -> Option<Vec<f64>> {
    let numbers = basis.axis.numbers()?;
    let ordered = numbers.is_sorted_by(|a, b| a < b) || numbers.is_sorted_by(|a, b| a > b);
    (ordered && numbers.len() > 1).then_some(numbers)
}

/// Whether the names are many dates in their order.
fn is_long_series(names: &[String]) -> bool {
    names.len() > MOST_PLACES
        && names.is_sorted()
        && names.iter().all(|name| datasets::is_date(name))
}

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
    // The panels share a legend, so a curve's look follows its standing and not its number.
    let in_order = shown.iter().copied().eq(0..shown.len());
    let series = |(&r, (at, (colour, marker))): (&usize, (usize, _))| {
        let loadings = basis.vectors.column(r);
        let standing = ["most variance", "second", "third", "fourth"][at];
        let doubt = if basis.is_uncertain(r) { ", uncertain" } else { "" };
        let style = Style::new(format!("{standing}{doubt}"), colour, marked.then_some(marker));
        let points = places.iter().copied().zip(loadings.iter().copied());
        Series::line(Style { open: basis.is_uncertain(r), ..style }, thinned(points.collect()))
    };
    let listed = Vec::from_iter(shown.iter().map(|r| (r + 1).to_string())).join(", ");
    let x_label = match (&basis.axis.places, &numbers) {
        (_, Some(_)) => basis.name.clone().unwrap_or("column".into()),
        (Some(_), None) => super::extent(&basis.axis, basis.mode),
        (None, _) => "place, counting from 1".into(),
    };
    Panel {
        title: format!(
            "{}{}",
            basis.prefix(),
            if in_order { format!("{size} values") } else { format!("directions {listed}") }
        ),
        x_label,
        y_label: "loading",
        scale: if numbers.is_some() { Scale::Linear } else { Scale::WholeX },
        series: shown.iter().zip(looks.into_iter().enumerate()).map(series).collect(),
    }
}

fn bars(basis: &Basis, names: &[String]) -> [Section; 2] {
    let leading = basis.leading(DIRECTIONS);
    let largest =
        |at: usize| leading.iter().map(|&r| basis.vectors[(at, r)].abs()).fold(0.0, f64::max);
    let mut shown = falling(&Vec::from_iter((0..names.len()).map(largest)));
    shown.truncate(MOST_PLACES);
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
    let which = match shown.len() == names.len() {
        true => "Each one's loading".into(),
        false => format!("The {} largest loadings of {}", shown.len(), names.len()),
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
