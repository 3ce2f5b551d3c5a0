//! Which of a table's columns are values, and which of its rows are no samples.

use std::collections::HashMap;
use std::path::Path;

use super::header::Header;
use super::parser::{Column, Findings, Parser};
use crate::census::Census;
use crate::cure::{Cure, Field};
use crate::error::{Result, curable, malformed, misuse};
use crate::gaps::Missing;
use crate::input::labels::HEADERS;
use crate::input::options::Options;
use crate::names::{key, locate};
use crate::text::{is_number, parse};
use crate::warning::Warning;

/// What spreadsheets call a row that sums up the others, beside names that end in "total".
const SUMMARIES: [&str; 4] = ["totals", "sum", "mean", "average"];

/// Last words of the name of a column that tells samples apart.
const IDENTIFIERS: [&str; 10] =
    ["id", "idx", "index", "nr", "no", "sample", "patient", "participant", "date", "timestamp"];

/// The most columns that are named as likely identifiers.
const MOST_SUSPECTS: usize = 3;

/// The columns to take.
pub(super) struct Wanted {
    pub places: Vec<usize>,
    /// Whether they were asked for by name, and so are values whatever they look like.
    by_name: bool,
}

/// All columns that may be values and are not dropped, or the expected ones in their order.
pub(super) fn wanted(
    path: &Path,
    header: &Header,
    options: &Options,
    warnings: &mut Vec<Warning>,
) -> Result<Wanted> {
    let mut dropped = HashMap::<_, usize>::new();
    options.drop_columns.iter().for_each(|name| *dropped.entry(key(name)).or_default() += 1);
    let mut places = header.values();
    places.retain(|&at| {
        let left = (!dropped.is_empty()).then(|| dropped.get_mut(&key(&header.names[at])));
        let left = left.flatten().filter(|left| **left > 0);
        left.map(|left| *left -= 1).is_none()
    });
    if let Some(name) = options.drop_columns.iter().find(|name| dropped[&key(name)] > 0) {
        let reason = format!("there is no column of values named {name:?} to drop");
        return misuse(path, reason, Cure::Set(Field::DropColumns));
    }
    let Some(expected) = options.expected_columns.as_ref().filter(|_| header.named) else {
        return Ok(Wanted { places, by_name: false });
    };
    let found = names(header, &places);
    let Some(order) = locate(expected, &found, "columns", path, |warning| warnings.push(warning))?
    else {
        warnings.push(Warning::ColumnsByPosition(path.into()));
        return Ok(Wanted { places, by_name: false });
    };
    Ok(Wanted { places: order.into_iter().map(|at| places[at]).collect(), by_name: true })
}

pub(super) fn names(header: &Header, places: &[usize]) -> Vec<String> {
    places.iter().map(|&at| header.names[at].clone()).collect()
}

/// Leaves out those of the wanted columns that hold only words, unless they were asked for by
/// name. Fails if a cell of any other is no finite number.
pub(super) fn numeric(
    path: &Path,
    parser: &Parser,
    findings: &Findings,
    Wanted { places, by_name }: Wanted,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<usize>> {
    let found =
        |at: usize| &findings.columns[parser.columns.binary_search(&at).expect("it was parsed")];
    let names = &parser.header.names;
    let fills = parser.missing == Missing::Fill;
    let is_words = |column: &Column| {
        column.words + column.gaps == findings.rows && (column.words > 0 || !fills)
    };
    let (words, numeric): (Vec<_>, Vec<_>) =
        places.into_iter().partition(|&at| !by_name && is_words(found(at)));
    if numeric.is_empty() {
        return malformed(path, "no column holds numbers");
    }
    if let Some(((line, cell), at)) =
        numeric.iter().filter_map(|&at| Some((found(at).fault.as_ref()?, at))).min()
    {
        let place = format!("line {line}, column {:?}", names[at]);
        let marked =
            parse(cell, parser.decimal).is_some_and(|value| parser.marks.has_number(value));
        if marked || parser.marks.has_text(cell) {
            let what = if cell.is_empty() {
                "the cell is empty".into()
            } else {
                format!("{cell:?} is not a number but a gap")
            };
            return curable(
                path,
                format!("{place}: {what}; fill it in, or delete its row"),
                Cure::FillGaps,
            );
        }
        if fills && !is_number(cell) {
            let reason = format!(
                "{place}: {cell:?} is not a number, so mend it, or if it marks a gap list it"
            );
            return curable(path, reason, Cure::SetTo(Field::NaValues, cell.clone()));
        }
        let finite = if is_number(cell) { "finite " } else { "" };
        let reason = format!(
            "{place}: {cell:?} is not a {finite}number, so mend it or leave its column out"
        );
        return curable(path, reason, Cure::SetTo(Field::DropColumns, names[at].clone()));
    }
    if !words.is_empty() {
        warnings.push(Warning::WordColumns(self::names(&parser.header, &words)));
    }
    let suspect = |&&at: &&usize| {
        let column = found(at);
        let counts = findings.rows > 3 && column.counts_from.is_some();
        !by_name
            && (key(&names[at]) == "id"
                || !column.fractional && (counts || names_no_values(&names[at])))
    };
    let suspects = numeric.iter().filter(suspect).take(MOST_SUSPECTS);
    warnings.extend(suspects.map(|&at| Warning::IdColumn(names[at].clone())));
    Ok(numeric)
}

/// Whether a column of whole numbers under this name is likely to hold identifiers or labels.
fn names_no_values(name: &str) -> bool {
    let lower = name.to_lowercase();
    let words: Vec<_> =
        lower.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let camel = name.strip_suffix("Id").is_some()
        || name.strip_suffix("ID").is_some_and(|rest| rest.ends_with(char::is_lowercase));
    let joined = lower
        .strip_suffix("id")
        .is_some_and(|rest| IDENTIFIERS.contains(&rest) || HEADERS.contains(&rest));
    let last =
        words.last().is_some_and(|last| IDENTIFIERS.contains(last) || HEADERS.contains(last));
    camel || joined || last || words.first() == Some(&"id")
}

/// Fails on rows of totals: a label of that name with at most one row for each other group and one
/// more, or without labels such a heading of the last row.
pub(super) fn check_summaries(path: &Path, census: &Census, findings: &Findings) -> Result<()> {
    let is_total = |name: &str| key(name.trim_end_matches(':')).ends_with("total");
    let is_summary =
        |name: &&String| is_total(name) || SUMMARIES.contains(&&*key(name.trim_end_matches(':')));
    let groups = census.names().len();
    let label = census.names().filter(is_summary).filter(|name| census.count(name) <= groups).min();
    let heading = Some(&findings.last_heading).filter(|heading| groups == 0 && is_total(heading));
    match label.or(heading) {
        Some(name) => malformed(
            path,
            format!(
                "the row {name:?} looks like a summary, not a sample; delete it, or rename its group"
            ),
        ),
        None => Ok(()),
    }
}
