//! Names and numbers that fit their place and can still be told apart.

use std::collections::HashMap;

use unicode_width::UnicodeWidthChar;

/// The number of characters that are kept at the start of a shortened name.
const KEPT_AT_START: usize = 8;
/// The number of characters that are kept on each side of the part in which names differ.
const KEPT_AROUND: usize = 5;

/// Shortens `name` to one line of at most `limit` characters that XML can hold. Long names often
/// differ only at their ends, so an ellipsis replaces the middle.
pub fn shortened(name: &str, limit: usize) -> String {
    let unprintable = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    let mut characters: Vec<_> =
        name.chars().map(|c| if unprintable(c) { ' ' } else { c }).collect();
    // East Asian characters are twice as wide.
    let wide = characters.iter().filter(|c| c.width() == Some(2)).count();
    let limit = limit * characters.len().max(1) / (characters.len() + wide).max(1);
    let limit = limit.max(1);
    if characters.len() > limit {
        characters.splice(limit / 2..characters.len() - (limit - 1) / 2, ['…']);
    }
    characters.into_iter().collect()
}

/// Shortens each of `names` as [`shortened`] does. Names that would then read alike lose parts of
/// their common prefix and suffix instead, so that they can still be told apart.
pub fn shortened_apart(names: &[String], limit: usize) -> Vec<String> {
    let mut labels: Vec<_> = names.iter().map(|name| shortened(name, limit)).collect();
    let mut alike = HashMap::<String, Vec<usize>>::new();
    for (at, label) in labels.iter().enumerate() {
        alike.entry(label.clone()).or_default().push(at);
    }
    for indices in alike.into_values().filter(|indices| indices.len() > 1) {
        let names: Vec<Vec<_>> = indices.iter().map(|&at| names[at].chars().collect()).collect();
        let start = common_length(&names, |name, at| name.get(at).copied());
        let end = common_length(&names, |name, at| name[start..].iter().nth_back(at).copied());
        for (&at, mut name) in indices.iter().zip(names) {
            if end > KEPT_AROUND {
                name.splice(name.len() - end + KEPT_AROUND.., ['…']);
            }
            if start > KEPT_AT_START + KEPT_AROUND {
                name.splice(KEPT_AT_START..start - KEPT_AROUND, ['…']);
            }
            labels[at] = keeping_start(&name, limit);
        }
    }
    labels
}

/// The number of consecutive positions, from 0, at which all `names` have the same character.
/// `character` looks a position up, and so decides from which end of a name to count.
fn common_length(names: &[Vec<char>], character: impl Fn(&[char], usize) -> Option<char>) -> usize {
    let same = |&at: &usize| {
        let first = character(&names[0], at);
        first.is_some() && names.iter().all(|name| character(name, at) == first)
    };
    (0..).take_while(same).count()
}

/// Shortens `name` to `limit` characters by keeping its start and cutting the middle of the rest.
fn keeping_start(name: &[char], limit: usize) -> String {
    let (start, rest) = name.split_at(name.len().min(KEPT_AT_START + 1));
    let start = shortened(&String::from_iter(start), limit);
    start + &shortened(&String::from_iter(rest), limit - KEPT_AT_START - 1)
}

/// Formats `value` with three decimals. Uses scientific notation if `largest`, the largest value
/// shown beside it, is so small that three decimals would lose its digits.
pub fn number(value: f64, largest: f64) -> String {
    match value {
        _ if largest < 0.01 && value != 0.0 => format!("{value:.1e}"),
        // A small negative value would otherwise print as "-0.000".
        -5e-4..5e-4 => "0.000".into(),
        _ => format!("{value:.3}"),
    }
}

/// Formats `value` with this many significant `digits`, in scientific notation if it is very small or large.
pub fn significant(value: f64, digits: usize) -> String {
    // Rounding can raise the power of ten, as from 0.996 to 1.0.
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    let power = rounded.abs().log10().floor();
    if value == 0.0 {
        "0".into()
    } else if (-3.0..=digits as f64 + 1.0).contains(&power) {
        format!("{value:.*}", (digits as f64 - 1.0 - power) as usize)
    } else {
        format!("{value:.*e}", digits - 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_that_differ_only_in_their_middle_stay_apart() {
        let name = |site| format!("Longitudinal_cohort_site_{site}_baseline_resting_eyes_closed");
        let labels = shortened_apart(&[name("01"), "short".into(), name("12")], 30);
        assert_eq!(labels, ["Longitud…site_01_base…", "short", "Longitud…site_12_base…"]);
    }

    #[test]
    fn small_numbers_keep_their_digits() {
        let numbers = [number(3.14e-5, 4e-4), number(-3e-5, 0.5), number(0.25, 0.5)];
        assert_eq!(numbers, ["3.1e-5", "0.000", "0.250"]);
    }
}
