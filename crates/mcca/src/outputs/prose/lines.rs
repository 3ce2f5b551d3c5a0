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
    if model.projection().bases().len() == 1 {
        return None;
    }
    let name = model.axes().and_then(|axes| axes[k].name.clone());
    Some(name.unwrap_or(format!("mode {}", k + 1)).replace(char::is_control, " "))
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
