//! The sheet's part on what the tests found: each group beside the rest, the pairs, and the clearest contrasts.

use charts::{
    Column, Estimate, PairCell, Panel, Rows, Scale, Section, Series, Style, Triangle, colours,
    shortened,
};
use ndarray::{ArrayView1, IxDyn};

use super::basis::{MAX_NAME_CHARS, downsample, numeric_places};
use super::maps::Frame;
use super::pictures::{self, blanked};
use super::room::Room;
use crate::model::{GroupReport, Model, PairReport, Report, Verdict};
use crate::outputs::prose::{caption, carriers, name_of_mode, place_name, times, told_ends};

/// The most contrasts that are drawn.
const CONTRASTS: usize = 3;

/// The most places that get a bar each, and the most groups in one table.
const MOST_BARS: usize = 20;
const GROUPS_PER_TABLE: usize = 12;

/// One end of a contrast.
struct End<'a> {
    /// Such as "b beside a: 2.5 times the variance".
    title: String,
    mode: Option<usize>,
    values: ArrayView1<'a, f64>,
    /// Whether the values are a loading or a pattern.
    kind: &'static str,
}

/// The sections on the differences, or none for a model without p-values.
pub(super) fn sections(model: &Model, room: Room) -> Vec<Section> {
    let mut sections = Vec::from_iter(caption(model).into_iter().map(Section::Note));
    let Some(report) = model.report().filter(|report| !report.groups.is_empty()) else {
        return sections;
    };
    sections.extend(sizes(&report, room));
    if report.pairs.len() > 1 {
        sections.push(Section::Triangle(pairs(&report)));
    }
    let shown = report.contrasts.iter().take(CONTRASTS.min(room.0 / 8));
    let mut ends = Vec::from_iter(shown.flat_map(|pair| ends_of(model, &report, pair)));
    if let Some(End { kind, .. }) = ends.first() {
        let meaning = match *kind {
            "loading" => {
                "The loadings are the weights of a sum of the places, and the ratio is that of this sum's variances."
            }
            _ => {
                "A pattern shows what varies along such a direction; places of one sign rise and fall together."
            }
        };
        sections.push(Section::Note(format!(
            "The directions along which the clearest pairs differ most, with cross-validated ratios. {meaning}"
        )));
    }
    while let Some(mode) = ends.first().map(|end| end.mode) {
        let of_mode = Vec::from_iter(ends.extract_if(.., |end| end.mode == mode));
        sections.push(contrasts(model, &of_mode, room));
    }
    sections
}

/// Each group's total variance beside the rest. Many groups stand in tables side by side, on one axis.
fn sizes(report: &Report, room: Room) -> Vec<Section> {
    let shown = Room(2 * room.0).largest(report.groups.iter().map(|group| group.score));
    let shown = Vec::from_iter(shown.into_iter().map(|at| &report.groups[at]));
    let ratios = shown.iter().map(|group| group.size_ratio);
    let span = [ratios.clone().fold(1.0, f64::min), ratios.fold(1.0, f64::max)];
    let table = |groups: &[&GroupReport]| {
        let estimate =
            |group: &&GroupReport| Some(Estimate { value: group.size_ratio, interval: None });
        let column = Column {
            title: "total variance over that of the rest".into(),
            estimates: groups.iter().map(estimate).collect(),
            logarithmic: true,
            faint: groups.iter().map(|group| !group.equal.is_difference()).collect(),
            ratios: Some(span),
        };
        Rows {
            names: groups.iter().map(|group| group.name.into()).collect(),
            columns: vec![column],
        }
    };
    let tables = shown.len().div_ceil(GROUPS_PER_TABLE).min(3);
    let mut note = String::from(
        "A dot is filled if the group's covariance differs from the rest's, in size or in shape, with an adjusted p-value of at most 0.05.",
    );
    if shown.len() < report.groups.len() {
        note += &format!(
            " These {} of {} groups lie furthest from the rest.",
            shown.len(),
            report.groups.len()
        );
    }
    let tables = Section::Rows(shown.chunks(shown.len().div_ceil(tables)).map(table).collect());
    vec![Section::Note(note), tables]
}

fn pairs(report: &Report) -> Triangle {
    let key = [
        ("differ in shape", colours::ORANGE),
        ("differ, with no evidence that more than the size does", colours::SKY),
        ("no evidence of a difference", colours::LIGHT),
        ("too few subjects to tell", colours::GREY),
    ];
    let index = |name: &str| report.groups.iter().position(|group| group.name == name).unwrap_or(0);
    let cell = |pair: &PairReport| {
        let kind = match pair.equal {
            Verdict::Difference(_) if pair.differs_in_shape() => 0,
            Verdict::Difference(_) => 1,
            Verdict::NoEvidence(_) => 2,
            Verdict::OutOfReach(_) => 3,
        };
        let p_value = pair.equal.p_value();
        let text = if p_value < 0.001 { "<0.001".into() } else { format!("{p_value:.3}") };
        PairCell { pair: pair.names.map(index), colour: key[kind].1, text }
    };
    let cells = Vec::from_iter(report.pairs.iter().map(cell));
    let in_use = key.iter().filter(|(_, colour)| cells.iter().any(|cell| cell.colour == *colour));
    Triangle {
        title: "pairs, by their adjusted p-values of equal covariances".into(),
        names: report.groups.iter().map(|group| group.name.into()).collect(),
        key: in_use.map(|&(meaning, colour)| (meaning.into(), colour)).collect(),
        cells,
    }
}

fn ends_of<'a>(model: &Model, report: &Report, pair: &'a PairReport) -> Vec<End<'a>> {
    let Some(contrast) = &pair.contrast else { return Vec::new() };
    let [group, other] = pair.names.map(|name| shortened(name, MAX_NAME_CHARS));
    let end = |end: usize| {
        let (values, kind) = carriers(model, report, contrast, end);
        let title = format!(
            "\"{group}\" has {} times the variance of \"{other}\"",
            times(contrast.ratios[end])
        );
        End { title, mode: contrast.mode, values, kind }
    };
    told_ends(contrast).map(end).collect()
}

/// Draws the `ends`, which lie in one mode or in whole samples, as maps, pictures, curves or bars.
fn contrasts(model: &Model, ends: &[End], room: Room) -> Section {
    let End { mode, kind, values, .. } = ends[0];
    let as_sample = |end: &End| {
        let sample = end.values.to_owned().into_shape_with_order(IxDyn(model.projection.shape()));
        blanked(&model.projection, sample.expect("one value a place"))
    };
    if mode.is_none() {
        if let Some(frame) = Frame::of(model) {
            let map = |end: &End| frame.map(end.title.clone(), as_sample(end), true, 1.0);
            return Section::Maps(ends.iter().map(map).collect());
        }
        if pictures::are_suitable(model)
            && model.axes().is_none_or(|axes| axes.iter().all(|axis| axis.places.is_none()))
        {
            let picture =
                |end: &End| (vec![end.title.clone()], pictures::of_pattern(as_sample(end), 1.0));
            return Section::Pictures(ends.iter().map(picture).collect());
        }
    }

    let axis = model.axis_of(mode);
    let prefix = match mode {
        Some(k) if model.projection.shape().len() > 1 => format!("{}: ", name_of_mode(model, k)),
        _ => String::new(),
    };
    let is_long_and_unnamed = mode.is_some() && axis.places.is_none() && values.len() > MOST_BARS;
    let counted = || is_long_and_unnamed.then(|| (1..=values.len()).map(|at| at as f64).collect());
    if let Some(places) = numeric_places(&axis).or_else(counted) {
        let palette = [
            colours::VERMILION,
            colours::BLUE,
            colours::GREEN,
            colours::PURPLE,
            colours::ORANGE,
            colours::BLACK,
        ];
        let curve = |(end, colour): (&End, _)| {
            let mut points = Vec::from_iter(places.iter().copied().zip(end.values.iter().copied()));
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
            Series::line(Style::new(&end.title, colour, None), downsample(points))
        };
        return Section::Panels(vec![Panel {
            title: format!("{prefix}where the pairs differ"),
            x_label: axis.name.unwrap_or("place".into()),
            y_label: kind.into(),
            scale: Scale::PlacesX,
            series: ends.iter().zip(palette).map(curve).collect(),
        }]);
    }

    let largest = |at: usize| ends.iter().map(|end| end.values[at].abs()).fold(0.0, f64::max);
    let shown = Room(room.0.min(MOST_BARS)).largest((0..values.len()).map(largest));
    let column = |end: &End| Column {
        title: format!("{prefix}{kind} where {}", end.title),
        estimates: shown
            .iter()
            .map(|&at| Some(Estimate { value: end.values[at], interval: None }))
            .collect(),
        ..Column::default()
    };
    let names = shown.iter().map(|&at| place_name(model, &axis, mode, at)).collect();
    Section::Rows(vec![Rows { names, columns: ends.iter().map(column).collect() }])
}
