//! The names of groups and columns: how they are normalised, ordered and matched.

use std::collections::{HashMap, HashSet};
use std::io;
use std::path::Path;

use mcca_files::{Result, malformed, refuse};
use unicode_normalization::UnicodeNormalization;

use crate::text::{Decimal, is_number, parse_number};
use crate::warning::{Warning, abbreviated};

/// An `f64` holds every integer below this bound exactly.
const EXACT_INTEGERS: f64 = 1e15;

/// Whether a spreadsheet would run `text` as a formula. It takes a number such as `-1,5` as it is.
pub fn is_formula(text: &str) -> bool {
    let is_spelt_number = text.contains(|c: char| c.is_ascii_digit()) && is_number(text);
    may_be_formula(text) && !is_spelt_number
}

fn may_be_formula(text: &str) -> bool {
    let starts_as_one =
        text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']);
    starts_as_one && !text.parse().is_ok_and(f64::is_finite)
}

/// Takes off the `'` that keeps a spreadsheet from running a name as a formula.
pub(crate) fn unescaped(name: &str) -> &str {
    name.strip_prefix('\'').filter(|rest| may_be_formula(rest)).unwrap_or(name)
}

/// The name of the group that `label` stands for. Spaces around the label, the way its accents are
/// encoded, and a zero fraction (`3.0`, `3.000e+00`) make no difference.
pub(crate) fn normalise_label(label: &str) -> io::Result<String> {
    let label = unescaped(label.trim()).trim();
    if label.is_empty() {
        refuse!("the group's name is empty");
    }
    if label.len() > 1000 || label.contains('\0') {
        refuse!("this is not a group's name: it is longer than 1,000 bytes or is not text");
    }
    if label.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
        return Ok(label.into());
    }
    let written_as_float = [".", "e+", "E+"].iter().any(|mark| label.contains(mark));
    let is_whole = |x: f64| x.fract() == 0.0 && x.abs() < EXACT_INTEGERS;
    Ok(match label.parse::<f64>() {
        Ok(x) if written_as_float && is_whole(x) => (x as i64).to_string(),
        _ => label.nfc().collect(),
    })
}

/// The name of the place that a table's `cell` stands for. All spellings of a fraction give one name.
pub(crate) fn place_name(cell: &str, decimal: Decimal) -> String {
    let value = match cell {
        _ if cell.contains(',') => {
            parse_number(cell, decimal).or(parse_number(cell, Decimal::Comma))
        }
        _ if cell.contains('.') => number(cell),
        _ => None,
    };
    // Adding zero turns -0 into 0.
    value.map_or_else(|| cell.into(), |value| (value + 0.0).to_string())
}

/// The form in which column names are compared. It ignores letter case, spaces, quotes and the
/// encoding of accents.
pub(crate) fn column_key(name: &str) -> String {
    if name.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'"') {
        return name.to_ascii_lowercase();
    }
    name.nfc().filter(|c| !c.is_whitespace() && *c != '"').flat_map(char::to_lowercase).collect()
}

/// For each `wanted` name, its position among those that were `found`. An exact name counts
/// before one that differs in letter case or spaces, and equal names are matched in their order.
/// Fractions that agree to the precision of `float32` match too.
///
/// None if the columns can only go by position: no name is shared, some were renamed and all others
/// have not moved, or they are as many other numbers or dates, such as a later window of time.
pub fn match_columns(wanted: &[String], found: &[String]) -> Option<Vec<Option<usize>>> {
    if wanted == found && !found.is_empty() {
        return Some((0..found.len()).map(Some).collect());
    }
    let positions = find_names(wanted, found);
    let none_shared = positions.iter().all(Option::is_none);
    let none_moved =
        positions.iter().enumerate().all(|(own, position)| position.is_none_or(|at| at == own));
    let counted = || wanted.iter().chain(found).all(|name| number(name).is_some() || is_date(name));
    let renamed =
        (none_moved || counted()) && wanted.len() == found.len() && positions.contains(&None);
    if none_shared || renamed { None } else { Some(positions) }
}

/// For each `wanted` name, its position among those that were `found`, by the rules of [`match_columns`].
pub(crate) fn find_names(wanted: &[String], found: &[String]) -> Vec<Option<usize>> {
    let mut positions = vec![None; wanted.len()];
    let mut taken = vec![false; found.len()];
    let by_value = |name: &str| number(name).map_or_else(|| column_key(name), |x| x.to_string());
    let stay_distinct = |names: &[String]| {
        HashSet::<_>::from_iter(names.iter().map(|name| single_precision(name))).len()
            == names.len()
    };
    let forms =
        [(str::to_owned as fn(&str) -> String, false), (by_value, false), (single_precision, true)];
    for (form, may_merge_names) in forms {
        if !positions.contains(&None) {
            break;
        }
        if may_merge_names && !(stay_distinct(wanted) && stay_distinct(found)) {
            continue;
        }
        let mut free = HashMap::<_, Vec<_>>::new();
        for at in (0..found.len()).rev().filter(|&at| !taken[at]) {
            free.entry(form(&found[at])).or_default().push(at);
        }
        for (position, name) in
            positions.iter_mut().zip(wanted).filter(|(position, _)| position.is_none())
        {
            *position = free.get_mut(&form(name)).and_then(Vec::pop);
            if let Some(at) = *position {
                taken[at] = true;
            }
        }
    }
    positions
}

/// A `name` that is a fraction, to the precision of `float32`, in which a coordinate may have been stored.
pub(crate) fn single_precision(name: &str) -> String {
    match number(name) {
        Some(x) if x.fract() != 0.0 => (x as f32).to_string(),
        _ => name.to_owned(),
    }
}

/// The number that a place's name stands for. One with a leading zero, such as `007`, or with more
/// digits than a float holds, is an identifier.
pub fn number(name: &str) -> Option<f64> {
    let digits = name.trim().trim_start_matches('-');
    let padded = matches!(digits.as_bytes(), [b'0', b'0'..=b'9', ..]);
    let long = digits.len() > 15 && digits.bytes().all(|byte| byte.is_ascii_digit());
    name.trim().parse().ok().filter(|x: &f64| x.is_finite() && !padded && !long)
}

/// Whether `name` starts with a year and a month, such as `2024-03`.
pub fn is_date(name: &str) -> bool {
    let form = name.bytes().map(|byte| if byte.is_ascii_digit() { b'0' } else { byte });
    form.take(7).eq(*b"0000-00")
}

/// The position of each `expected` name among the names `found` in the file `path`, or `None` if
/// they can only be matched by position (see [`match_columns`]). A name that was found but not
/// expected gets a warning, and a missing one is an error. `things` is the error's word for what is
/// named, such as "columns".
pub fn locate(
    expected: &[String],
    found: &[String],
    things: &str,
    path: &Path,
    mut warn: impl FnMut(Warning),
) -> Result<Option<Vec<usize>>> {
    let Some(positions) = match_columns(expected, found) else { return Ok(None) };
    let lacking = expected.iter().zip(&positions).filter(|(_, position)| position.is_none());
    let lacking: Vec<_> = lacking.map(|(name, _)| name).collect();
    if !lacking.is_empty() {
        let reason = format!(
            "it lacks {} among the {things} of the model or the first input, and has {}; name them alike",
            abbreviated(&lacking),
            abbreviated(found)
        );
        return malformed(path, reason);
    }
    let order: Vec<_> = positions.into_iter().flatten().collect();
    if order.len() < found.len() {
        let mut others: Vec<_> = found.iter().map(Some).collect();
        for &at in &order {
            others[at] = None;
        }
        warn(Warning::OtherColumns(others.into_iter().flatten().cloned().collect()));
    }
    Ok(Some(order))
}
