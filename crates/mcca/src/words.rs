//! Sizes, counts and rankings as people write them.

/// Sizes as `10x10x2`.
pub fn sizes(sizes: &[usize]) -> String {
    sizes.iter().map(usize::to_string).collect::<Vec<_>>().join("x")
}

pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Such as "400 samples of 112x92 in 40 groups".
pub(crate) fn describe(counts: &[usize], shape: &[usize]) -> String {
    format!(
        "{} of {} in {}",
        counted(counts.iter().sum(), "sample"),
        sizes(shape),
        counted(counts.len(), "group")
    )
}

/// The places of `values` from the largest down. Equal ones keep their order.
pub(crate) fn falling(values: &[f64]) -> Vec<usize> {
    let mut places: Vec<_> = (0..values.len()).collect();
    places.sort_by(|&a, &b| values[b].total_cmp(&values[a]));
    places
}
