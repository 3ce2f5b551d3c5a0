//! Names and numbers that fit their place and can still be told apart.

use std::collections::HashMap;

/// The characters that are kept at the start of a name, and on each side of the part that differs.
const START: usize = 8;
const AROUND: usize = 5;

/// A user's name as one line that XML can hold, of at most `limit` characters. Long names often
/// differ only at their ends, so the middle goes.
pub fn shortened(name: &str, limit: usize) -> String {
    let unfit = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    let mut characters: Vec<_> = name.chars().map(|c| if unfit(c) { ' ' } else { c }).collect();
    // East Asian characters are twice as wide.
    let wide = characters.iter().filter(|&&c| c >= '\u{2e80}').count();
    let limit = limit * characters.len().max(1) / (characters.len() + wide).max(1);
    if characters.len() > limit {
        characters.splice(limit / 2..characters.len() - (limit - 1) / 2, ['…']);
    }
    characters.into_iter().collect()
}

/// The same for several names. Those that would read alike lose what they share instead.
pub fn shortened_apart(names: &[String], limit: usize) -> Vec<String> {
    let mut labels: Vec<_> = names.iter().map(|name| shortened(name, limit)).collect();
    let mut alike = HashMap::<String, Vec<usize>>::new();
    for (at, label) in labels.iter().enumerate() {
        alike.entry(label.clone()).or_default().push(at);
    }
    for places in alike.into_values().filter(|places| places.len() > 1) {
        let names: Vec<Vec<_>> = places.iter().map(|&at| names[at].chars().collect()).collect();
        let start = shared(&names, |name, at| name.get(at).copied());
        let end = shared(&names, |name, at| name[start..].iter().nth_back(at).copied());
        for (&at, mut name) in places.iter().zip(names) {
            if end > AROUND {
                name.splice(name.len() - end + AROUND.., ['…']);
            }
            if start > START + AROUND {
                name.splice(START..start - AROUND, ['…']);
            }
            labels[at] = keeping_start(&name, limit);
        }
    }
    labels
}

/// For how many places all `names` have the same `character`.
fn shared(names: &[Vec<char>], character: impl Fn(&[char], usize) -> Option<char>) -> usize {
    let same = |&at: &usize| {
        let first = character(&names[0], at);
        first.is_some() && names.iter().all(|name| character(name, at) == first)
    };
    (0..).take_while(same).count()
}

/// What differs may still be too long, and then loses its own middle.
fn keeping_start(name: &[char], limit: usize) -> String {
    let (start, rest) = name.split_at(name.len().min(START + 1));
    let start = shortened(&String::from_iter(start), limit);
    start + &shortened(&String::from_iter(rest), limit - START - 1)
}

/// `value` with three decimals, or in powers of ten if the `largest` beside it would lose its digits.
pub fn number(value: f64, largest: f64) -> String {
    match value {
        _ if largest < 0.01 && value != 0.0 => format!("{value:.1e}"),
        // This is not "-0.000".
        -5e-4..5e-4 => "0.000".into(),
        _ => format!("{value:.3}"),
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
