//! The pieces of Markdown that the reports are made of.

use crate::figures::Figure;

/// Text that Markdown shows as it is: no emphasis, link, code, HTML, formula or table cell.
pub fn plain(text: &str) -> String {
    let escape = |c: char| match c {
        '<' => "&lt;".into(),
        '>' => "&gt;".into(),
        '&' => "&amp;".into(),
        ',' | '-' => c.into(),
        c if c.is_ascii_punctuation() => format!("\\{c}"),
        c => c.to_string(),
    };
    text.chars().map(escape).collect()
}

pub fn table<const N: usize>(
    header: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> String {
    let mut lines = vec![header.join(" | "), ["---"; N].join(" | ")];
    lines.extend(rows.into_iter().map(|row| row.join(" | ")));
    let framed: Vec<_> = lines.iter().map(|line| format!("| {line} |")).collect();
    framed.join("\n")
}

pub fn link(table: &str) -> String {
    format!("[{table}]({table})")
}

/// A figure in place, with its caption and a link to its table.
pub fn show(figure: &Figure) -> String {
    let about = &figure.about;
    let image = format!("![{}]({})", plain(&about.title), figure.path());
    format!("{image}\n\n{} The values are in {}.", about.caption, link(about.table))
}

/// The figures that are drawn from `table`.
pub fn drawn_from<'a>(figures: &'a [Figure], table: &'a str) -> impl Iterator<Item = &'a Figure> {
    figures.iter().filter(move |figure| figure.about.table == table)
}

/// A list of links to figures.
pub fn links<'a>(figures: impl Iterator<Item = &'a Figure>) -> String {
    let line = |figure: &Figure| format!("- [{}]({})", plain(&figure.about.title), figure.path());
    figures.map(line).collect::<Vec<_>>().join("\n")
}

/// Such as "a, b and c".
pub fn listed(items: &[String]) -> String {
    match items {
        [] => String::new(),
        [only] => only.clone(),
        [others @ .., last] => format!("{} and {last}", others.join(", ")),
    }
}
