//! The places of a long table's modes: those that its rows name, and those that only other inputs have.

use std::collections::HashMap;

use mcca_core::internal::natural_order;

use crate::input::options::Options;
use crate::missing::Missing;
use crate::names::{find_names, match_columns, number, single_precision};

/// Two offsets that differ by less than this share are the same, but for rounding.
const SAME_OFFSET: f64 = 1e-6;

/// The places of one mode.
pub(super) struct Places {
    pub names: Vec<String>,
    /// For each label in the column, its place.
    pub of_label: Vec<usize>,
}

impl Places {
    /// The places of the `column` with these `labels`. If it `merges`, numbers that are equal as `float32` are one place
    /// under their shortest spelling.
    pub fn new(column: &str, labels: &[String], merges: bool, options: &Options) -> Self {
        let key = |label: &String| if merges { single_precision(label) } else { label.clone() };
        let mut spellings = HashMap::<String, &String>::new();
        for label in labels {
            let shortest = spellings.entry(key(label)).or_insert(label);
            *shortest = std::cmp::min_by_key(*shortest, label, |spelling| spelling.len());
        }
        let name_of = |label: &String| spellings[&key(label)];
        let mut names =
            Vec::from_iter(labels.iter().filter(|&label| name_of(label) == label).cloned());
        let mode = options.expected_modes.iter().find(|mode| mode.name.as_deref() == Some(column));
        let expected = mode.and_then(|mode| mode.places.as_deref()).unwrap_or_default();
        names.extend(absent(expected, &names, options));
        if names.iter().all(|name| name.parse().is_ok_and(f64::is_finite)) {
            natural_order(&mut names);
        }
        let positions: HashMap<_, _> = names.iter().zip(0..).collect();
        let of_label = labels.iter().map(|label| positions[name_of(label)]).collect();
        Self { names, of_label }
    }
}

/// The `expected` places that are not among those `found`, if they are missing values and the places are not renamed.
pub(super) fn absent(expected: &[String], found: &[String], options: &Options) -> Vec<String> {
    let positions = find_names(expected, found);
    let fills = options.missing == Missing::Fill;
    let is_for_model = options.expected_shape.is_some();
    let are_missing = match match_columns(expected, found) {
        Some(_) => fills,
        None if is_for_model || positions.iter().all(Option::is_none) => false,
        None => fills || are_other_numbers(expected, found),
    };
    let lacking =
        expected.iter().zip(positions).filter(|(_, position)| are_missing && position.is_none());
    lacking.map(|(place, _)| place.clone()).collect()
}

/// Whether both are numbers, and those `found` are not just a later or an earlier window.
fn are_other_numbers(expected: &[String], found: &[String]) -> bool {
    let offsets = expected.iter().zip(found).map(|(a, b)| Some(number(b)? - number(a)?));
    Option::<Vec<_>>::from_iter(offsets).is_some_and(|offsets| {
        offsets.iter().any(|offset| (offset - offsets[0]).abs() > SAME_OFFSET * offsets[0].abs())
    })
}
