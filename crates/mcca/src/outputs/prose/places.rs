//! Puts the direction of a contrast into words, by the places that carry it.

use ndarray::ArrayView1;

use super::lines::{joined, name_of_mode};
use crate::axes::Axis;
use crate::model::{Contrast, Model, Report};
use crate::ordering::argsort_descending;

/// The most places that are named.
const MOST_NAMED: usize = 4;

/// Places are named until they hold this share of the squared length.
const ENOUGH: f64 = 0.8;

/// A place is named too if its value is at least this share of the last named one's.
const ALIKE: f64 = 0.8;

/// If the named places hold less than this share, the direction is said to be spread out.
const SPREAD_OUT: f64 = 0.6;

/// What stands for one `end` of a `contrast`, and its name: the loadings if every place was tested, and otherwise
/// the pattern. Loadings within a span of few directions say more of that span than of the groups.
pub fn carriers<'a>(
    model: &Model,
    report: &Report,
    contrast: &'a Contrast,
    end: usize,
) -> (ArrayView1<'a, f64>, &'static str) {
    let is_whole = |(k, &size): (usize, &usize)| {
        contrast.mode.is_some_and(|own| own != k)
            || report.modes.get(k).is_some_and(|mode| mode.directions == size)
    };
    if model.projection.shape().iter().enumerate().all(is_whole) {
        (contrast.loadings.row(end), "loading")
    } else {
        (contrast.patterns.row(end), "pattern")
    }
}

/// The name of the place `at` of the `axis` of a `mode`, or of a whole sample. Numbers count from 1.
pub fn place_name(model: &Model, axis: &Axis, mode: Option<usize>, at: usize) -> String {
    let shape = model.projection.shape();
    match (&axis.places, mode) {
        (Some(places), _) => places[at].replace(char::is_control, " "),
        (None, Some(_)) if shape.len() == 1 => format!("column {}", at + 1),
        (None, Some(_)) => format!("place {}", at + 1),
        (None, None) => {
            let index = |k: usize| at / shape[k + 1..].iter().product::<usize>() % shape[k] + 1;
            format!(
                "place {}",
                Vec::from_iter((0..shape.len()).map(|k| index(k).to_string())).join(" / ")
            )
        }
    }
}

/// Describes one `end` of a `contrast`, such as "a direction of channel that is mostly Fz".
pub fn describe_end(model: &Model, report: &Report, contrast: &Contrast, end: usize) -> String {
    let (values, _) = carriers(model, report, contrast, end);
    let mut places = argsort_descending(&values.pow2().to_vec());
    let held = |count: usize| places[..count].iter().map(|&at| values[at].powi(2)).sum::<f64>();
    let most = places.len().min(MOST_NAMED);
    let is_clearly_less =
        |next: usize| values[places[next]].abs() < ALIKE * values[places[next - 1]].abs();
    let count =
        (1..most).find(|&count| held(count) >= ENOUGH && is_clearly_less(count)).unwrap_or(most);
    let is_spread_out = held(count) < SPREAD_OUT;
    places.truncate(count);

    let axis = model.axis_of(contrast.mode);
    // A bare number would not be read as a place.
    let prefix = axis
        .numbers()
        .map_or(String::new(), |_| format!("{} ", axis.name.as_deref().unwrap_or("place")));
    let names = |places: &[usize]| {
        let each = places.iter().map(|&at| place_name(model, &axis, contrast.mode, at));
        format!("{prefix}{}", joined(each, "and"))
    };
    let (with, against): (Vec<_>, Vec<_>) =
        places.iter().partition(|&&at| values[at] * values[places[0]] > 0.0);
    let carried = match (is_spread_out, &against[..]) {
        (true, _) if axis.numbers().is_some() => {
            format!("is broad, and peaks at {}", names(&with[..1]))
        }
        (true, []) => format!("is broad, and strongest in {}", names(&with)),
        (true, _) => {
            format!("is broad, and most of all sets {} against {}", names(&with), names(&against))
        }
        (false, []) if count > 1 => format!("is mostly {} together", names(&with)),
        (false, []) => format!("is mostly {}", names(&with)),
        (false, _) => format!("sets {} against {}", names(&with), names(&against)),
    };
    match contrast.mode {
        _ if report.modes.len() == 1 => format!("a direction that {carried}"),
        Some(k) => format!("a direction of {} that {carried}", name_of_mode(model, k)),
        None => format!("a direction of whole samples that {carried}"),
    }
}
