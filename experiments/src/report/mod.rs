//! The reports, in Markdown. Every number and verdict in them comes from rows.

mod advice;
pub mod comparison;
mod contest;
mod findings;
pub mod paper;

use std::path::Path;

use anyhow::Result;
use cli_support::terminal::usage;

use crate::figures::Figure;

const FILE: &str = "README.md";
const SIGNATURE: &str = "Written by `experiments` from the tables beside it.";

/// Makes the output folder. A run that writes a `report` refuses to replace someone's own README.
pub fn prepare_folder(folder: &Path, report: bool) -> Result<()> {
    let path = folder.join(FILE);
    if report
        && std::fs::read(&path)
            .is_ok_and(|text| !String::from_utf8_lossy(&text).contains(SIGNATURE))
    {
        return usage(format!(
            "{} is not an earlier report, and would be replaced; give another --out",
            path.display()
        ));
    }
    cli_support::output::prepare_folder(folder)
}

/// The report's file, from its paragraphs.
fn file(blocks: Vec<String>) -> (String, Vec<u8>) {
    (FILE.into(), format!("{}\n\n{SIGNATURE}\n", blocks.join("\n\n")).into())
}

/// Text that Markdown shows as it is: no emphasis, link, code, HTML, formula or table cell.
fn plain(text: &str) -> String {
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

fn table<const N: usize>(header: [&str; N], rows: impl IntoIterator<Item = [String; N]>) -> String {
    let lines = [header.join(" | "), ["---"; N].join(" | ")]
        .into_iter()
        .chain(rows.into_iter().map(|row| row.join(" | ")));
    lines.map(|line| format!("| {line} |")).collect::<Vec<_>>().join("\n")
}

fn link(table: &str) -> String {
    format!("[{table}]({table})")
}

/// A figure in place, and a link to its table.
fn show(figure: &Figure) -> String {
    format!("![{}]({})\n\nTable: {}", plain(&figure.title), figure.path(), link(figure.table))
}

/// The figures that are drawn from `table`.
fn drawn_from<'a>(figures: &'a [Figure], table: &'a str) -> impl Iterator<Item = &'a Figure> {
    figures.iter().filter(move |figure| figure.table == table)
}

/// A list of links to figures.
fn links<'a>(figures: impl Iterator<Item = &'a Figure>) -> String {
    let line = |figure: &Figure| format!("- [{}]({})", plain(&figure.title), figure.path());
    figures.map(line).collect::<Vec<_>>().join("\n")
}

/// Such as "a, b and c".
fn listed(items: &[String]) -> String {
    match items {
        [] => String::new(),
        [only] => only.clone(),
        [others @ .., last] => format!("{} and {last}", others.join(", ")),
    }
}
