//! The sheet's maps, for samples of two numbered modes: the mean, and the leading patterns.

use charts::{Map, MapAxis, Section, shortened};
use mcca_linalg::precision::LEAST_SHARE;
use ndarray::ArrayD;

use super::basis::{Basis, MAX_NAME_CHARS, coordinates, is_longitude};
use super::entries::Entries;
use super::pictures::{CORE_NOTE, UNCERTAIN_CONTRAST, blanked, long_modes, pattern};
use crate::axes::Axis;
use crate::model::Model;

/// The patterns that are drawn for one basis, and for several, whose curves show the rest.
const PATTERNS: [usize; 2] = [5, 3];

/// The two axes on which a sample is drawn as a map.
pub(super) struct Frame {
    /// The axis that runs up, and the one that runs across.
    axes: [MapAxis; 2],
    is_transposed: bool,
}

impl Frame {
    /// None unless the samples have two modes whose places are distinct numbers. Any other mode must have a single place.
    pub fn of(model: &Model) -> Option<Self> {
        let [k, l] = long_modes(model)[..] else { return None };
        let [first, second] = [&model.axes()?[k], &model.axes()?[l]];
        // The first mode runs up, unless its name says that it runs across.
        let is_transposed = is_longitude(first)
            || first.name.as_ref().is_some_and(|name| name.eq_ignore_ascii_case("x"));
        let mut axes = [map_axis(first, k + 1)?, map_axis(second, l + 1)?];
        if is_transposed {
            axes.reverse();
        }
        Some(Self { axes, is_transposed })
    }

    pub fn map(&self, title: String, sample: ArrayD<f64>, signed: bool, contrast: f64) -> Map {
        let sample = if self.is_transposed { sample.reversed_axes() } else { sample };
        let [y, x] = self.axes.clone();
        Map { title, x, y, values: sample.iter().copied().collect(), signed, contrast }
    }
}

/// The maps of `model`, or None unless its samples have a [`Frame`].
pub(super) fn sections(model: &Model, bases: &[Basis], entries: &Entries) -> Option<Vec<Section>> {
    let frame = Frame::of(model)?;
    let projection = &model.projection;
    // The mean of data that was centred beforehand is only rounding error, so it is drawn as zero.
    let mut mean = projection.means().pooled().to_owned();
    if projection.scales().is_none()
        && mean.pow2().sum() <= LEAST_SHARE * model.total_variance().unwrap_or(0.0)
    {
        mean.fill(0.0);
    }
    let mut maps = vec![frame.map("mean".into(), blanked(projection, mean), false, 1.0)];
    for entry in entries.leading(PATTERNS[usize::from(bases.len() > 1)], None) {
        let contrast = if entry.is_uncertain { UNCERTAIN_CONTRAST } else { 1.0 };
        let title = match &entry.caption()[..] {
            [name, remarks @ ..] if !remarks.is_empty() => {
                format!("{name}: {}", remarks.join(", "))
            }
            _ => entry.name(),
        };
        maps.push(frame.map(title, pattern(projection, &entry.directions), true, contrast));
    }
    let mut note = String::from(
        "The mean in the data's units, and the loadings of the leading patterns, with their shares of the variance where those are known. A pattern's sign means nothing.",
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
    let coordinates = coordinates(axis)?;
    let mut sorted = coordinates.clone();
    sorted.sort_by(f64::total_cmp);
    let label =
        axis.name.as_ref().map_or(format!("mode {mode}"), |name| shortened(name, MAX_NAME_CHARS));
    (sorted.len() > 1 && sorted.is_sorted_by(|a, b| a < b))
        .then_some(MapAxis { label, coordinates })
}
