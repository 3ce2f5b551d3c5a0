//! The mean and the leading core entries' patterns, for samples that read as pictures.

use charts::{Section, diverging};
use image::{DynamicImage, RgbImage};
use mcca_core::Projection;
use mcca_linalg::precision::LEAST_SHARE;
use ndarray::{Array1, ArrayD, Dimension, IxDyn, s};

use super::Basis;
use crate::model::Model;

/// The components that are drawn as pictures, beside the mean.
const PICTURES: usize = 8;

/// Samples with fewer rows or columns than this do not read as pictures.
const LEAST_SIDE: usize = 3;

/// The most pixels along a picture's side. A larger one is thinned, to keep the file small.
const MOST_PIXELS: usize = 256;

/// Up to this many values along a side are each drawn as a cell of many pixels, since a viewer
/// would blur single ones into each other.
const SHARP: usize = 40;

/// The strength of an uncertain pattern.
const PALE: f64 = 0.4;

/// Whether the samples are matrices, or images of three colours that have no other names.
pub(super) fn suit(model: &Model) -> bool {
    let named = model.axes().and_then(|axes| axes.get(2)?.places.as_ref()).is_some();
    match *model.projection.shape() {
        [height, width] | [height, width, 1] => height.min(width) >= LEAST_SIDE,
        [height, width, 3] => height.min(width) >= 2 * LEAST_SIDE && !named,
        _ => false,
    }
}

pub(super) fn sections(model: &Model, bases: &[Basis]) -> Vec<Section> {
    let projection = &model.projection;
    let mean = projection.means().pooled();
    let (low, high) =
        mean.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &x| (x.min(low), x.max(high)));
    // Data that was centred before has a mean of rounding alone, which is no picture.
    let unit = projection
        .scales()
        .map_or(1.0, |scales| scales.fold(f64::INFINITY, |least, x| x.min(least)));
    let level = ((high - low) / unit).powi(2) <= LEAST_SHARE * model.total_variance.unwrap_or(0.0);
    let lightness = mean.mapv(|x| if level { 0.0 } else { 2.0 * (x - low) / (high - low) - 1.0 });
    let mut pictures =
        vec![(if level { "mean, level" } else { "mean" }.into(), picture(&lightness, false))];
    for entry in leading_entries(bases) {
        let pattern = pattern(projection, &entry);
        let largest = pattern.fold(0.0, |largest, x| x.abs().max(largest));
        let numbers: Vec<_> = entry.iter().map(|r| (r + 1).to_string()).collect();
        let uncertain = bases.iter().zip(&entry).any(|(basis, &r)| basis.is_uncertain(r));
        let (mark, strength) = if uncertain { (" ?", PALE) } else { ("", 1.0) };
        let title = format!("core {}{mark}", numbers.join(", "));
        pictures.push((title, picture(&(pattern * (strength / largest)), true)));
    }
    let key = if mean.shape().get(2) == Some(&3) {
        "Mid grey is no change."
    } else {
        "Red is more and blue is less."
    };
    let mut notes =
        vec![format!("What each core entry adds to the mean, on a scale of its own. {key}")];
    if let Some([down, across, ..]) = model.axes() {
        notes.push(format!(
            "Down: {}. Across: {}.",
            super::extent(down, 1),
            super::extent(across, 2)
        ));
    }
    notes.into_iter().map(Section::Note).chain([Section::Pictures(pictures)]).collect()
}

/// The core entries whose directions have the largest product of shares.
fn leading_entries(bases: &[Basis]) -> Vec<Vec<usize>> {
    let leading: Vec<_> = bases.iter().map(|basis| basis.leading(PICTURES)).collect();
    let entry = |index: IxDyn| {
        Vec::from_iter(leading.iter().zip(index.slice()).map(|(directions, &at)| directions[at]))
    };
    let mut entries: Vec<_> = ndarray::indices(Vec::from_iter(leading.iter().map(Vec::len)))
        .into_iter()
        .map(entry)
        .collect();
    let weight = |entry: &Vec<usize>| {
        bases.iter().zip(entry).map(|(basis, &r)| basis.weight(r)).product::<f64>()
    };
    entries.sort_by(|a, b| weight(b).total_cmp(&weight(a)));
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
    let [rows, columns] = [height, width].map(|side| match side {
        ..=SHARP => MOST_PIXELS / side * side,
        _ => side.div_ceil(side.div_ceil(MOST_PIXELS)),
    });
    let shade = |x: f64| (127.5 * (x + 1.0)).round() as u8;
    let picture = RgbImage::from_fn(columns as u32, rows as u32, |x, y| {
        let pixel = pixels.slice(s![y as usize * height / rows, x as usize * width / columns, ..]);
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
