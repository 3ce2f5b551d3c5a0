//! The sheet's pictures, for samples that can be shown as images: the mean, and the pattern that
//! each leading core entry adds to it.

use charts::{Section, diverging};
use image::{DynamicImage, RgbaImage};
use mcca_core::Projection;
use mcca_linalg::precision::LEAST_SHARE;
use ndarray::{Array1, ArrayD, IxDyn, s};

use super::basis::{Basis, describe_axis};
use super::entries::Entries;
use crate::model::Model;

/// The number of core entries that are drawn as pictures, beside the mean.
const PICTURES: usize = 8;

/// The fewest rows and columns that a sample needs to be drawn as a picture.
const MIN_SIDE: usize = 3;

/// The most pixels along a picture's side. A larger picture is subsampled, to keep the file small.
const MAX_PIXELS: usize = 256;

/// The longest side whose values are each enlarged to a block of pixels. A viewer that scaled up
/// single pixels would blur them into each other.
const MAX_ENLARGED_SIDE: usize = 40;

/// The contrast of an uncertain pattern, where that of other patterns is 1.
pub(super) const UNCERTAIN_CONTRAST: f64 = 0.4;

/// Explains the names of the patterns of several bases.
pub(super) const CORE_NOTE: &str =
    " Core i, j is direction i of mode 1 times direction j of mode 2.";

/// Whether pictures suit the model's samples: they are matrices, or have three channels whose
/// places are unnamed and so can be taken as red, green and blue.
pub(super) fn are_suitable(model: &Model) -> bool {
    let shape = model.projection.shape();
    let named = |k: usize| model.axes().is_some_and(|axes| axes[k].places.is_some());
    match long_modes(model)[..] {
        [down, across] => shape[down].min(shape[across]) >= MIN_SIDE,
        [down, across, k] => {
            shape[down].min(shape[across]) >= 2 * MIN_SIDE && shape[k] == 3 && !named(k)
        }
        _ => false,
    }
}

/// The modes that have more than one place.
pub(super) fn long_modes(model: &Model) -> Vec<usize> {
    let shape = model.projection.shape();
    (0..shape.len()).filter(|&k| shape[k] > 1).collect()
}

pub(super) fn sections(model: &Model, bases: &[Basis], entries: &Entries) -> Vec<Section> {
    let projection = &model.projection;
    let mean = blanked(projection, projection.means().pooled().to_owned());
    let (low, high) =
        mean.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &x| (x.min(low), x.max(high)));
    // The mean of data that was centred beforehand is only rounding error, so it is drawn flat.
    let smallest_scale = match projection.scales() {
        Some(scales) => scales.fold(f64::INFINITY, |least, x| x.min(least)),
        None => 1.0,
    };
    let range = (high - low) / smallest_scale;
    let is_flat = range.powi(2) <= LEAST_SHARE * model.total_variance().unwrap_or(0.0);
    let lightness =
        mean.mapv(|x| if is_flat { 0.0 * x } else { 2.0 * (x - low) / (high - low) - 1.0 });
    let title = if is_flat { "mean, level" } else { "mean" };
    let mut pictures = vec![(vec![title.into()], picture(&lightness, false))];
    for entry in entries.leading(PICTURES, None) {
        let contrast = if entry.is_uncertain { UNCERTAIN_CONTRAST } else { 1.0 };
        pictures
            .push((entry.caption(), of_pattern(pattern(projection, &entry.directions), contrast)));
    }
    let key = if mean.shape().get(2) == Some(&3) {
        "Mid grey is no change."
    } else {
        "Orange is more and blue is less."
    };
    let mut notes = vec![format!(
        "What each core entry adds to the mean, on a scale of its own, with its share of the variance if that is known. {key}"
    )];
    if bases.len() > 1 {
        notes[0] += CORE_NOTE;
    }
    if let (Some(axes), &[down, across, ..]) = (model.axes(), &long_modes(model)[..]) {
        notes.push(format!(
            "Down: {}. Across: {}.",
            describe_axis(&axes[down], down + 1),
            describe_axis(&axes[across], across + 1)
        ));
    }
    notes.into_iter().map(Section::Note).chain([Section::Pictures(pictures)]).collect()
}

/// The picture of a `pattern`, whose largest value gets this `contrast`.
pub(super) fn of_pattern(pattern: ArrayD<f64>, contrast: f64) -> DynamicImage {
    let largest = pattern.fold(0.0, |largest, x| x.abs().max(largest));
    picture(&(pattern * (contrast / largest)), true)
}

/// Puts NaN wherever no fitted sample had a value, and takes out the modes of one place.
pub(super) fn blanked(projection: &Projection, mut sample: ArrayD<f64>) -> ArrayD<f64> {
    let values = sample.as_slice_mut().expect("standard layout");
    projection.always_missing().iter().for_each(|&at| values[at] = f64::NAN);
    sample.squeeze()
}

/// The sample that one core entry stands for: the outer product of its directions.
pub(super) fn pattern(projection: &Projection, entry: &[usize]) -> ArrayD<f64> {
    let directions = projection.bases().iter().zip(entry).map(|(basis, &r)| basis.column(r));
    let values = directions.fold(Array1::ones(1), |so_far: Array1<f64>, direction| {
        so_far.iter().flat_map(|a| direction.iter().map(move |b| a * b)).collect()
    });
    blanked(
        projection,
        values.into_shape_with_order(IxDyn(projection.shape())).expect("one value a place"),
    )
}

/// Draws values from -1 to 1. Three channels are red, green and blue. A single channel is grey, or
/// runs from blue to orange if it is `signed`. NaN is transparent.
fn picture(values: &ArrayD<f64>, signed: bool) -> DynamicImage {
    let [height, width] = [values.shape()[0], values.shape()[1]];
    let pixels =
        values.to_shape((height, width, values.len() / (height * width))).expect("as many values");
    let [rows, columns] = [height, width].map(|side| match side {
        ..=MAX_ENLARGED_SIDE => MAX_PIXELS / side * side,
        _ => side.div_ceil(side.div_ceil(MAX_PIXELS)),
    });
    let shade = |x: f64| (127.5 * (x + 1.0)).round() as u8;
    let picture = RgbaImage::from_fn(columns as u32, rows as u32, |x, y| {
        let pixel = pixels.slice(s![y as usize * height / rows, x as usize * width / columns, ..]);
        let [red, green, blue] = match (pixel.len(), signed) {
            (3, _) => [0, 1, 2].map(|channel| shade(pixel[channel])),
            (_, false) => [shade(pixel[0]); 3],
            (_, true) => {
                let colour = diverging(pixel[0]);
                [colour.0, colour.1, colour.2]
            }
        };
        image::Rgba([red, green, blue, if pixel[0].is_nan() { 0 } else { 255 }])
    });
    picture.into()
}
