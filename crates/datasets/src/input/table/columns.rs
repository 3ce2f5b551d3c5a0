//! Which of a table's columns are values, and which of its rows are no samples.

use std::path::Path;

use super::header::Header;
use super::parser::{Findings, Parser};
use crate::census::Census;
use crate::cure::{Cure, Field};
use crate::error::{Result, curable, malformed, misuse};
use crate::input::labels::HEADERS;
use crate::input::options::Options;
use crate::names::{key, match_columns};
use crate::warning::{Warning, some};

/// What spreadsheets call a row that sums up the others, beside names that end in "total".
const SUMMARIES: [&str; 4] = ["totals", "sum", "mean", "average"];

/// Last words of the name of a column that tells samples apart.
const IDENTIFIERS: [&str; 10] =
    ["id", "idx", "index", "nr", "no", "sample", "patient", "participant", "date", "timestamp"];

/// The most columns that are named as likely identifiers.
const MOST_SUSPECTS: usize = 3;

/// The places of the columns to take: all that may be values and are not dropped, or the expected
/// ones in their order.
pub(super) fn wanted(
    path: &Path,
    header: &Header,
    options: &Options,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<usize>> {
    let mut places = header.values();
    for name in &options.drop_columns {
        let Some(at) = places.iter().position(|&at| key(&header.names[at]) == key(name)) else {
            return misuse(
                path,
                format!("there is no column of values named {name:?} to drop"),
                Cure::Set(Field::DropColumns),
            );
        };
        places.remove(at);
    }
    let Some(expected) = options.expected_columns.as_ref().filter(|_| header.named) else {
        return Ok(places);
    };
    let names = names(header, &places);
    let Some(matches) = match_columns(expected, &names) else {
        warnings.push(Warning::ColumnsByPosition(path.into()));
        return Ok(places);
    };
    let missing: Vec<_> = expected
        .iter()
        .zip(&matches)
        .filter(|(_, place)| place.is_none())
        .map(|(name, _)| name)
        .collect();
    if !missing.is_empty() {
        let reason = format!(
            "it lacks the columns {} of the model or the first input, and has {}; name them alike",
            some(&missing),
            some(&names)
        );
        return malformed(path, reason);
    }
    let taken: Vec<_> = matches.into_iter().flatten().map(|at| places[at]).collect();
    let sorted = std::collections::BTreeSet::from_iter(&taken);
    places.retain(|at| !sorted.contains(at));
    if !places.is_empty() {
        warnings.push(Warning::OtherColumns(self::names(header, &places)));
    }
    Ok(taken)
}

pub(super) fn names(header: &Header, places: &[usize]) -> Vec<String> {
    places.iter().map(|&at| header.names[at].clone()).collect()
}

/// Leaves out those of the `wanted` columns that hold only words, unless they were asked for
/// `by_name`. Fails if a cell of any other is no number.
pub(super) fn numeric(
    path: &Path,
    parser: &Parser,
    findings: &Findings,
    wanted: Vec<usize>,
    by_name: bool,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<usize>> {
    let found =
        |at: usize| &findings.columns[parser.columns.binary_search(&at).expect("it was parsed")];
    let names = &parser.header.names;
    let (words, numeric): (Vec<_>, Vec<_>) =
        wanted.into_iter().partition(|&at| !by_name && found(at).words == findings.rows);
    if numeric.is_empty() {
        return malformed(path, "no column holds numbers");
    }
    if let Some(((line, cell), at)) =
        numeric.iter().filter_map(|&at| Some((found(at).fault.as_ref()?, at))).min()
    {
        let place = format!("line {line}, column {:?}", names[at]);
        if cell.is_empty() {
            return malformed(
                path,
                format!("{place}: the cell is empty; fill it in, or delete its row"),
            );
        }
        let reason =
            format!("{place}: {cell:?} is not a number, so mend it or leave its column out");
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
