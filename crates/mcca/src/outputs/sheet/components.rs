//! The leading directions: as bars for named places, as curves along other modes, and as pictures.

use charts::{
    Column, Marker, Panel, Rows, Scale, Section, Series, Shape, Style, colours, stretches,
};

use super::basis::{Basis, downsample, numeric_places};
use super::entries::Entries;
use super::room::Room;
use super::{maps, pictures};
use crate::model::Model;
use crate::ordering::argsort_descending;

/// The number of leading directions that are drawn as curves or bars.
const DIRECTIONS: usize = 4;

/// The most places that get a bar each.
const MAX_PLACES: usize = 30;

/// The number of places that each direction shows if there are more than that.
const LARGEST_LOADINGS: usize = 20;

/// The most points that a curve may have and still get a marker on each.
const MAX_MARKERS: usize = 24;

pub(super) fn sections(
    model: &Model,
    bases: &[Basis],
    entries: &Entries,
    room: Room,
) -> Vec<Section> {
    let pictured =
        || pictures::are_suitable(model).then(|| pictures::sections(model, bases, entries));
    let mut sections = maps::sections(model, bases, entries).or_else(pictured).unwrap_or_default();
    // A single basis for several modes has whole patterns as its directions, which are drawn by now.
    if !sections.is_empty() && bases.len() == 1 {
        return sections;
    }
    let mut curved = Vec::new();
    // The direction of a mode with one place says nothing, unless there is no other.
    let has_long_mode = !pictures::long_modes(model).is_empty();
    for basis in bases.iter().filter(|basis| basis.vectors.nrows() > 1 || !has_long_mode) {
        match (&basis.axis.places, numeric_places(&basis.axis)) {
            (Some(names), None) if !is_long_date_series(names) => {
                sections.extend(bars(basis, names, room))
            }
            (_, numbers) => curved.push((basis, numbers)),
        }
    }
    if curved.iter().any(|(basis, _)| basis.angles.is_some()) {
        let mut note = String::from("A dashed direction is unstable.");
        if bases[0].loading_errors.is_some() {
            note += " A band spans two standard errors on each side of a stable one.";
        }
        sections.push(Section::Note(note));
    }
    if !curved.is_empty() {
        let marked = curved.iter().all(|(basis, _)| basis.vectors.nrows() <= MAX_MARKERS);
        sections.push(Section::Panels(
            curved.into_iter().map(|(basis, numbers)| curves(basis, numbers, marked)).collect(),
        ));
    }
    sections
}

/// Whether `names` are dates in ascending order, and too many for a bar each.
fn is_long_date_series(names: &[String]) -> bool {
    names.len() > MAX_PLACES
        && names.is_sorted()
        && names.iter().all(|name| mcca_readers::internal::is_date(name))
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
    let mut order = argsort_descending(&places);
    order.reverse();
    let stretches = stretches(&Vec::from_iter(order.iter().map(|&at| places[at])));
    let mut series = Vec::new();
    let mut bands = Vec::new();
    for (r, (colour, marker)) in basis.leading(DIRECTIONS).into_iter().zip(looks) {
        let open = basis.is_uncertain(r);
        let style =
            Style { open, ..Style::new(basis.describe(r), colour, marked.then_some(marker)) };
        for stretch in stretches.iter().map(|stretch| &order[stretch.clone()]) {
            let along = |value: &dyn Fn(usize) -> f64| {
                downsample(stretch.iter().map(|&at| (places[at], value(at))).collect())
            };
            let points = along(&|at| basis.vectors[(at, r)]);
            if let [_] = stretch {
                // A line through one place would not show.
                let style = Style { open, ..Style::new("", colour, Some(marker)) };
                series.push(Series { style, shape: Shape::Markers, points: points.clone() });
            }
            series.push(Series::line(style.clone(), points));
            if basis.loading_errors.is_some() && !open {
                let edge = |end: usize| {
                    along(&|at| basis.loading(at, r).interval.unwrap_or_default()[end])
                };
                let points = edge(0).into_iter().chain(edge(1).into_iter().rev()).collect();
                bands.push(Series {
                    style: Style::new("", colour, None),
                    shape: Shape::Area,
                    points,
                });
            }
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
        scale: if numbers.is_some() { Scale::PlacesX } else { Scale::WholeX },
        series,
    }
}

/// Draws the leading directions of `basis` as bars, with a row for each named place. If there are
/// too many places, each direction shows its own largest loadings, or in little room all show the same places.
fn bars(basis: &Basis, names: &[String], room: Room) -> [Section; 2] {
    let table = |directions: &[usize], shown: &[usize]| {
        let column = |&r: &usize| Column {
            title: format!("{}{}", basis.prefix(), basis.describe(r)),
            estimates: shown.iter().map(|&at| Some(basis.loading(at, r))).collect(),
            faint: vec![basis.is_uncertain(r); shown.len()],
            ..Column::default()
        };
        let names = shown.iter().map(|&at| names[at].clone()).collect();
        Rows { names, columns: directions.iter().map(column).collect() }
    };
    let of_own_largest = |&r: &usize| {
        let by_size = argsort_descending(&basis.vectors.column(r).abs().to_vec());
        table(&[r], &by_size[..LARGEST_LOADINGS])
    };
    let leading = basis.leading(DIRECTIONS);
    let (which, tables) = if names.len() <= MAX_PLACES.min(room.0) {
        ("The loadings".into(), vec![table(&leading, &Vec::from_iter(0..names.len()))])
    } else if room != Room::AMPLE {
        let largest =
            |at: usize| leading.iter().map(|&r| basis.vectors[(at, r)].abs()).fold(0.0, f64::max);
        let shown = room.largest((0..names.len()).map(largest));
        let which =
            format!("The loadings of the {} heaviest of {} places", shown.len(), names.len());
        (which, vec![table(&leading, &shown)])
    } else {
        let which = format!("The {LARGEST_LOADINGS} largest loadings of {}", names.len());
        (which, leading.iter().map(of_own_largest).collect())
    };
    let margins =
        if basis.loading_errors.is_some() { ", with two standard errors on each side" } else { "" };
    let note = format!(
        "{}{which} in each leading direction{margins}. Places of one sign vary together.",
        basis.prefix()
    );
    [Section::Note(note), Section::Rows(tables)]
}
