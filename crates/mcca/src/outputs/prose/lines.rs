//! What the parts of the summary share: lines under headings, and short lists.

use crate::model::Model;

/// The directions of a basis whose shares the summary lists.
pub const LISTED: usize = 5;

/// A line of the summary: its heading, which is empty if it continues the line above, and its text.
pub type Line = (&'static str, String);

/// Makes a line of each text, and gives the first one the `heading`.
pub fn under_heading(heading: &'static str, texts: impl IntoIterator<Item = String>) -> Vec<Line> {
    let headings = std::iter::once(heading).chain(std::iter::repeat(""));
    headings.zip(texts).collect()
}

/// What basis `k` is called, such as "mode 2" or "time". A sole basis needs no name.
pub fn mode_name(model: &Model, k: usize) -> Option<String> {
    (model.projection().bases().len() > 1).then(|| name_of_mode(model, k))
}

/// What mode `k` of a sample is called, whatever the bases.
pub fn name_of_mode(model: &Model, k: usize) -> String {
    let name = model.axes().and_then(|axes| axes[k].name.clone());
    name.unwrap_or(format!("mode {}", k + 1)).replace(char::is_control, " ")
}

/// The start of a line about basis `k`, such as "mode 2: " or "time: ". It is empty for a sole basis.
pub fn mode_prefix(model: &Model, k: usize) -> String {
    mode_name(model, k).map_or(String::new(), |name| name + ": ")
}

/// Lists the first `most` of the `items` as `text` writes them, and marks that there are more.
pub fn listed<T>(items: &[T], most: usize, text: impl Fn(&T) -> String) -> String {
    let more = (items.len() > most).then(|| "...".into());
    Vec::from_iter(items.iter().take(most).map(text).chain(more)).join(", ")
}

/// A p-value, such as "p = 0.012".
pub fn p_words(p_value: f64) -> String {
    if p_value < 0.001 { "p < 0.001".into() } else { format!("p = {p_value:.3}") }
}

/// Joins `items` as a sentence does, such as "a, b and c". `last` is the word before the last one.
pub fn joined(items: impl IntoIterator<Item = String>, last: &str) -> String {
    match &Vec::from_iter(items)[..] {
        [first @ .., end] if !first.is_empty() => format!("{} {last} {end}", first.join(", ")),
        one_or_none => one_or_none.concat(),
    }
}
