//! Sizes, counts and lists as people write them.

/// Writes sizes as `10x10x2`.
pub fn sizes(sizes: &[usize]) -> String {
    sizes.iter().map(usize::to_string).collect::<Vec<_>>().join("x")
}

/// Writes a measure with five decimals, or in scientific notation if it is small.
pub fn number(x: f64) -> String {
    if x != 0.0 && x.abs() < 1e-3 { format!("{x:.3e}") } else { format!("{x:.5}") }
}

/// Writes a count with its noun, such as "1 group" or "3 groups".
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Describes groups of samples, such as "400 samples of 112x92 in 40 groups".
pub(crate) fn describe(counts: &[usize], shape: &[usize]) -> String {
    format!(
        "{} of {} in {}",
        counted(counts.iter().sum(), "sample"),
        sizes(shape),
        counted(counts.len(), "group")
    )
}

/// Lists the first five names, and says if there are more.
pub(crate) fn first_few(names: &[String]) -> String {
    format!("{:?}{}", &names[..names.len().min(5)], if names.len() > 5 { " and more" } else { "" })
}

/// Gives `words` a capital letter and a full stop.
pub(crate) fn sentence(words: &str) -> String {
    let mut letters = words.chars();
    let first = letters.next().map(|letter| letter.to_ascii_uppercase());
    first.into_iter().chain(letters).chain(['.']).collect()
}
