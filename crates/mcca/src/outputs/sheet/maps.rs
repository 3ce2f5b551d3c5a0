//! The sheet's maps, for samples of two numbered modes: the mean, and the leading patterns.

use charts::{Map, MapAxis, Section, shortened};
use mcca_linalg::precision::LEAST_SHARE;
use ndarray::ArrayD;

use super::basis::{Basis, MAX_NAME_CHARS, entry_name, percent};
use super::pictures::{
    CORE_NOTE, UNCERTAIN_CONTRAST, blanked, is_uncertain, leading_entries, pattern,
};
use crate::axes::Axis;
use crate::model::Model;

/// The patterns that are drawn for one basis, and for two, whose curves show the rest.
const PATTERNS: [usize; 2] = [5, 3];

/// A first mode of one of these names runs across. Any other first mode runs up.
const HORIZONTAL_NAMES: [&str; 4] = ["lon", "longitude", "rlon", "x"];

/// The maps of `model`, or None unless its samples have two modes whose places are distinct numbers.
pub(super) fn sections(model: &Model, bases: &[Basis]) -> Option<Vec<Section>> {
    let [first, second] = model.axes()? else { return None };
    let is_transposed =
        first.name.as_ref().is_some_and(|name| HORIZONTAL_NAMES.contains(&&*name.to_lowercase()));
    let mut axes = [map_axis(first, 1)?, map_axis(second, 2)?];
    if is_transposed {
        axes.reverse();
    }
    let map = |title: String, sample: ArrayD<f64>, signed: bool, contrast: f64| {
        let sample = if is_transposed { sample.reversed_axes() } else { sample };
        let [y, x] = axes.clone();
        Map { title, x, y, values: sample.iter().copied().collect(), signed, contrast }
    };

    let projection = &model.projection;
    // The mean of data that was centred beforehand is only rounding error, so it is drawn as zero.
    let mut mean = projection.means().pooled().to_owned();
    if projection.scales().is_none()
        && mean.pow2().sum() <= LEAST_SHARE * model.total_variance().unwrap_or(0.0)
    {
        mean.fill(0.0);
    }
    let mut maps = vec![map("mean".into(), blanked(projection, mean), false, 1.0)];
    for entry in leading_entries(bases, PATTERNS[bases.len() - 1]) {
        let mut title = entry_name(&entry);
        if let ([basis], &[r]) = (bases, &entry[..]) {
            title.extend(basis.shares.map(|shares| format!(", {}", percent(shares[r]))));
        }
        let mut contrast = 1.0;
        if is_uncertain(bases, &entry) {
            title += ", not firm";
            contrast = UNCERTAIN_CONTRAST;
        }
        maps.push(map(title, pattern(projection, &entry), true, contrast));
    }
    let mut note = String::from(
        "The mean in the data's units, and the loadings of the leading patterns. A pattern's sign means nothing.",
    );
    if bases.len() > 1 {
        note += CORE_NOTE;
    }
    if !projection.always_missing().is_empty() {
        note += " No sample has a value where a map is grey.";
    }
    Some(vec![Section::Note(note), Section::Maps(maps)])
}

fn map_axis(axis: &Axis, mode: usize) -> Option<MapAxis> {
    let coordinates = axis.numbers()?;
    let mut sorted = coordinates.clone();
    sorted.sort_by(f64::total_cmp);
    let label =
        axis.name.as_ref().map_or(format!("mode {mode}"), |name| shortened(name, MAX_NAME_CHARS));
    (sorted.len() > 1 && sorted.is_sorted_by(|a, b| a < b))
        .then_some(MapAxis { label, coordinates })
}
