//! The one order of names. Random draws follow it, so that they do not depend on the order of the groups.

use std::collections::HashMap;

/// Sorts as people count: by value if all are numbers, and otherwise `s2` before `s10`.
pub fn natural_order(names: &mut [String]) {
    let number = |name: &str| name.parse().unwrap_or(f64::NAN);
    if names.iter().all(|name| number(name).is_finite()) {
        names.sort_by(|a, b| number(a).total_cmp(&number(b)).then_with(|| a.cmp(b)));
    } else {
        names.sort_by_cached_key(|name| (natural_key(name), name.clone()));
    }
}

/// The sort key of `name`, in which every run of digits is padded with zeros to one width.
fn natural_key(name: &str) -> Vec<u8> {
    let runs = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    let padding =
        |run: &[u8]| if run[0].is_ascii_digit() { 24usize.saturating_sub(run.len()) } else { 0 };
    runs.flat_map(|run| std::iter::repeat_n(b'0', padding(run)).chain(run.iter().copied()))
        .collect()
}

/// The indices of the `names`, in their [`natural_order`].
pub fn by_name(names: &[String]) -> Vec<usize> {
    let indices: HashMap<_, _> = names.iter().zip(0..).collect();
    let mut sorted = names.to_vec();
    natural_order(&mut sorted);
    sorted.iter().map(|name| indices[name]).collect()
}
