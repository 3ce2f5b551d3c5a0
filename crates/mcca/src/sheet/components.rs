//! The leading components: as pictures, as bars for named columns, and as curves along each mode.

use charts::{Column, Marker, Panel, Rows, Scale, Section, Series, Style, colours, diverging};
use image::{DynamicImage, RgbImage};
use mcca_core::Projection;
use ndarray::{Array1, Array2, ArrayD, ArrayView1, Axis, Dimension, IxDyn, s};

use super::{curve, mode_prefix, percent, thinned};
use crate::model::Model;

/// The directions that are drawn as curves or bars.
const DIRECTIONS: usize = 4;

/// The components that are drawn as pictures, beside the mean.
const PICTURES: usize = 8;

/// Samples with fewer rows or columns than this do not read as pictures.
const LEAST_SIDE: usize = 6;

/// The most pixels along a picture's side. A larger one is thinned, to keep the file small.
const MOST_PIXELS: usize = 256;

/// The most columns that get a bar each.
const MOST_COLUMNS: usize = 30;

/// Up to this many points of a curve are marked.
const MARKED: usize = 24;

pub(super) fn sections(model: &Model, variances: Option<&[Vec<f64>]>) -> Vec<Section> {
    let projection = model.projection();
    let mut sections = vec![Section::Heading("Leading components".into())];
    let pictured = matches!(projection.shape(), &([height, width] | [height, width, 1 | 3]) if height.min(width) >= LEAST_SIDE);
    if pictured {
        sections.extend(pictures(projection, variances));
    }
    let names = model.columns().filter(|_| projection.bases().len() == 1);
    match (names, names.and_then(axis_of)) {
        _ if pictured && projection.bases().len() == 1 => {}
        (Some(names), None) => sections.extend(bars(&projection.bases()[0], names, variances)),
        (_, axis) => sections.push(curves(projection.bases(), axis.as_deref())),
    }
    sections
}

/// The columns' names as numbers, if they are many and run one way, as wavelengths do.
fn axis_of(names: &[String]) -> Option<Vec<f64>> {
    let numbers: Vec<f64> = names
        .iter()
        .map(|name| name.parse().ok().filter(|x: &f64| x.is_finite()))
        .collect::<Option<_>>()?;
    let ordered = numbers.is_sorted_by(|a, b| a < b) || numbers.is_sorted_by(|a, b| a > b);
    (ordered && numbers.len() > MOST_COLUMNS).then_some(numbers)
}

fn curves(bases: &[Array2<f64>], axis: Option<&[f64]>) -> Section {
    let looks = [
        (colours::VERMILION, Marker::Circle),
        (colours::BLUE, Marker::Square),
        (colours::GREEN, Marker::Up),
        (colours::PURPLE, Marker::Diamond),
    ];
    let marked = bases.iter().all(|basis| basis.nrows() <= MARKED)
        || bases.iter().any(|basis| basis.nrows() == 1);
    let series = |(r, (column, (colour, marker))): (usize, (ArrayView1<f64>, _))| {
        let values = column.iter().copied();
        let points = axis.map_or_else(
            || curve(values.clone(), 1.0),
            |axis| thinned(axis.iter().copied().zip(values.clone()).collect()),
        );
        Series::line(
            Style::new(format!("direction {}", r + 1), colour, marked.then_some(marker)),
            points,
        )
    };
    let panel = |(k, basis): (usize, &Array2<f64>)| Panel {
        title: format!("{}{} values", mode_prefix(k, bases.len()), basis.nrows()),
        x_label: if axis.is_some() { "column" } else { "place, counting from 1" },
        y_label: "loading",
        scale: if axis.is_some() { Scale::Linear } else { Scale::WholeX },
        series: basis.columns().into_iter().zip(looks).enumerate().map(series).collect(),
    };
    Section::Panels(bases.iter().enumerate().map(panel).collect())
}

fn bars(basis: &Array2<f64>, names: &[String], variances: Option<&[Vec<f64>]>) -> Vec<Section> {
    let leading = basis.slice(s![.., ..DIRECTIONS.min(basis.ncols())]);
    let largest = leading.abs().fold_axis(Axis(1), 0.0, |largest: &f64, x| x.max(*largest));
    let mut shown: Vec<_> = (0..names.len()).collect();
    shown.sort_by(|&a, &b| largest[b].total_cmp(&largest[a]));
    shown.truncate(MOST_COLUMNS);
    shown.sort_unstable();
    let column = |(r, loadings): (usize, ArrayView1<f64>)| Column::Bars {
        title: format!(
            "component {}{}",
            r + 1,
            variances.map_or(String::new(), |shares| format!(", {}", percent(shares[0][r])))
        ),
        values: shown.iter().map(|&j| loadings[j]).collect(),
    };
    let note = match shown.len() == names.len() {
        true => "Each column's loading.".into(),
        false => format!(
            "The loadings of the {} columns of {} that have the largest.",
            shown.len(),
            names.len()
        ),
    };
    let columns = leading.columns().into_iter().enumerate().map(column).collect();
    vec![
        Section::Note(note),
        Section::Rows(Rows { names: shown.iter().map(|&j| names[j].clone()).collect(), columns }),
    ]
}

fn pictures(projection: &Projection, variances: Option<&[Vec<f64>]>) -> [Section; 2] {
    let mean = projection.means().pooled();
    let (low, high) =
        mean.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &x| (x.min(low), x.max(high)));
    let lightness = mean.mapv(|x| 2.0 * (x - low) / (high - low).max(f64::MIN_POSITIVE) - 1.0);
    let mut pictures = vec![("mean".into(), picture(&lightness, false))];
    for entry in leading_entries(&projection.ranks(), variances) {
        let pattern = pattern(projection, &entry);
        let largest = pattern.fold(0.0, |largest, x| x.abs().max(largest));
        let numbers: Vec<_> = entry.iter().map(|r| (r + 1).to_string()).collect();
        pictures
            .push((format!("core {}", numbers.join(", ")), picture(&(pattern / largest), true)));
    }
    let key = if mean.shape().get(2) == Some(&3) {
        "Mid grey is no change."
    } else {
        "Red is more and blue is less."
    };
    [
        Section::Note(format!(
            "What each core entry adds to the mean, on a scale of its own. {key}"
        )),
        Section::Pictures(pictures),
    ]
}

/// The core entries whose directions have the largest product of shares.
fn leading_entries(ranks: &[usize], variances: Option<&[Vec<f64>]>) -> Vec<Vec<usize>> {
    let few: Vec<_> = ranks.iter().map(|&rank| rank.min(PICTURES)).collect();
    let share =
        |(k, &r): (usize, &usize)| variances.map_or(1.0 / (r + 1) as f64, |shares| shares[k][r]);
    let weight = |entry: &Vec<usize>| entry.iter().enumerate().map(share).product::<f64>();
    let mut entries: Vec<_> =
        ndarray::indices(few).into_iter().map(|entry| entry.slice().to_vec()).collect();
    if ranks.len() > 1 {
        entries.sort_by(|a, b| weight(b).total_cmp(&weight(a)));
    }
    entries.truncate(PICTURES);
    entries
}

/// The sample that one core entry stands for: the outer product of its directions.
fn pattern(projection: &Projection, entry: &[usize]) -> ArrayD<f64> {
    let directions = projection.bases().iter().zip(entry).map(|(basis, &r)| basis.column(r));
    let values = directions.fold(Array1::ones(1), |so_far: Array1<f64>, direction| {
        so_far.iter().flat_map(|a| direction.iter().map(move |b| a * b)).collect()
    });
    values.into_shape_with_order(IxDyn(projection.shape())).expect("one value a place")
}

/// Values from -1 to 1 as a picture. One channel is grey, or blue and red if it is `signed`.
fn picture(values: &ArrayD<f64>, signed: bool) -> DynamicImage {
    let [height, width] = [values.shape()[0], values.shape()[1]];
    let pixels =
        values.to_shape((height, width, values.len() / (height * width))).expect("as many values");
    let [down, across] = [height, width].map(|side| side.div_ceil(MOST_PIXELS));
    let shade = |x: f64| (127.5 * (x + 1.0)).round() as u8;
    let picture =
        RgbImage::from_fn(width.div_ceil(across) as u32, height.div_ceil(down) as u32, |x, y| {
            let pixel = pixels.slice(s![y as usize * down, x as usize * across, ..]);
            image::Rgb(match (pixel.len(), signed) {
                (3, _) => [0, 1, 2].map(|channel| shade(pixel[channel])),
                (_, false) => [shade(pixel[0]); 3],
                (_, true) => {
                    let colour = diverging(pixel[0]);
                    [colour.0, colour.1, colour.2]
                }
            })
        });
    picture.into()
}
