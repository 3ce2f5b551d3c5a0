//! Which of a table's columns are values, and which of its rows are no samples.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use mcca_files::{Cure, Field, Result, bad_option, malformed, malformed_with_cure};

use super::header::TableHeader;
use super::parser::{CellStats, ColumnStats, Parser, SECOND_HEADER};
use crate::grouping::GroupCounter;
use crate::input::labels::LABEL_HEADINGS;
use crate::input::options::Options;
use crate::missing::Missing;
use crate::names::{column_key, locate};
use crate::text::{is_number, parse_number};
use crate::warning::Warning;

/// What spreadsheets call a row that sums up the others, beside names that end in "total".
const SUMMARIES: [&str; 4] = ["totals", "sum", "mean", "average"];

/// Words that end the name of a column of identifiers.
const IDENTIFIERS: [&str; 10] =
    ["id", "idx", "index", "nr", "no", "sample", "patient", "participant", "date", "timestamp"];

/// The most columns that are named as likely identifiers.
const MOST_SUSPECTS: usize = 3;

/// The fewest rows in which even steps show that a column is an axis. Sorted data has uneven steps.
const FEWEST_ON_AN_AXIS: usize = 10;

/// The columns of a table that are to be read as values.
pub(super) struct WantedColumns {
    pub positions: Vec<usize>,
    /// Whether the columns were asked for by name, and so are values whatever they look like.
    pub by_name: bool,
    /// Whether some columns were moved or left out to match the expected ones.
    pub moved: bool,
}

/// Chooses the columns that the options list, or else all that may be values, less those that are dropped.
/// If columns are expected, it takes those in their order.
pub(super) fn wanted(
    path: &Path,
    header: &TableHeader,
    options: &Options,
    warnings: &mut Vec<Warning>,
) -> Result<WantedColumns> {
    let mut dropped = HashMap::<_, usize>::new();
    for name in &options.drop_columns {
        *dropped.entry(column_key(name)).or_default() += 1;
    }
    let mut positions = header.value_columns();
    let by_name = !options.columns.is_empty();
    if by_name {
        positions = listed(path, header, &options.columns)?;
    }
    if !dropped.is_empty() {
        // Each mention of a name drops one column of that name.
        positions.retain(|&at| match dropped.get_mut(&column_key(&header.names[at])) {
            Some(left) if *left > 0 => {
                *left -= 1;
                false
            }
            _ => true,
        });
    }
    if let Some(name) = options.drop_columns.iter().find(|name| dropped[&column_key(name)] > 0) {
        let reason = format!("there is no column of values named {name:?} to drop");
        return bad_option(path, reason, Cure::Set(Field::DropColumns));
    }
    let Some(expected) = options.expected_columns.as_ref().filter(|_| header.named) else {
        return Ok(WantedColumns { positions, by_name, moved: false });
    };
    let found = names(header, &positions);
    let Some(order) = locate(expected, &found, "columns", path, |warning| warnings.push(warning))?
    else {
        warnings.push(Warning::ColumnsByPosition(path.into()));
        return Ok(WantedColumns { positions, by_name, moved: false });
    };
    Ok(WantedColumns {
        moved: !order.iter().copied().eq(0..positions.len()),
        positions: order.into_iter().map(|at| positions[at]).collect(),
        by_name: true,
    })
}

/// The positions of the columns of these `names`, each of which must be a different column of values.
fn listed(path: &Path, header: &TableHeader, names: &[String]) -> Result<Vec<usize>> {
    let mut free: HashSet<_> = header.value_columns().into_iter().collect();
    let position = |name: &String| {
        let at = header.require_column(name, Field::Columns, path)?;
        if free.remove(&at) {
            return Ok(at);
        }
        let reason =
            format!("the column {name:?} is listed twice, or holds labels and so is no value");
        bad_option(path, reason, Cure::Set(Field::Columns))
    };
    names.iter().map(position).collect()
}

pub(super) fn names(header: &TableHeader, positions: &[usize]) -> Vec<String> {
    positions.iter().map(|&at| header.names[at].clone()).collect()
}

/// The positions of the wanted columns that hold numbers. A column of only words is left out,
/// unless it was asked for by name. Fails on a cell of any other column that is neither a finite
/// number nor a missing value to fill. Warns of columns that look like identifiers or an axis.
pub(super) fn numeric(
    path: &Path,
    parser: &Parser,
    stats: &CellStats,
    WantedColumns { positions, by_name, .. }: WantedColumns,
    options: &Options,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<usize>> {
    let found =
        |at: usize| &stats.columns[parser.columns.binary_search(&at).expect("it was parsed")];
    let names = &parser.header.names;
    let fills = parser.missing == Missing::Fill;
    let has_no_numbers = |column: &ColumnStats| column.words + column.gaps == stats.rows;
    let is_words = |&at: &usize| !by_name && found(at).words > 0 && has_no_numbers(found(at));
    let (mut words, mut numeric): (Vec<_>, Vec<_>) = positions.into_iter().partition(is_words);
    // An empty column is a value that no sample has, such as land on a map, if the shape has a place for it.
    let is_empty = |at: &usize| found(*at).gaps == stats.rows;
    let shape_width =
        options.shape.iter().flatten().fold(1usize, |all, &size| all.saturating_mul(size));
    let keeps_empty = options.shape.is_some() && shape_width == numeric.len();
    let is_long = !parser.header.places.is_empty();
    if !by_name && (is_long || !fills) && !keeps_empty {
        words.extend(numeric.extract_if(.., |at| is_empty(at)));
        words.sort_unstable();
    }
    if numeric.is_empty() {
        return malformed(path, "no column holds numbers");
    }
    let may_be_empty = keeps_empty || !options.columns.is_empty();
    let must_be_sound =
        Vec::from_iter(numeric.iter().copied().filter(|at| !may_be_empty || !is_empty(at)));
    let can_drop = !by_name || options.expected_columns.is_none();
    check_cells(path, parser, stats, &must_be_sound, can_drop)?;
    if !words.is_empty() {
        warnings.push(Warning::WordColumns(self::names(&parser.header, &words)));
    }
    let suspect = |&&at: &&usize| {
        let column = found(at);
        let is_counter = stats.rows > 3 && column.steps.are_ones();
        let looks_like_id = !column.fractional && (is_counter || is_identifier_name(&names[at]));
        !by_name && (column_key(&names[at]) == "id" || looks_like_id)
    };
    let suspects = numeric.iter().filter(suspect).take(MOST_SUSPECTS);
    warnings.extend(suspects.map(|&at| Warning::IdColumn(names[at].clone())));
    let is_axis = |at: &&usize| {
        stats.rows >= FEWEST_ON_AN_AXIS && found(**at).steps.are_even() && !suspect(at)
    };
    if let [&at] = Vec::from_iter(numeric.iter().filter(is_axis))[..]
        && !by_name
    {
        warnings.push(Warning::AxisColumn(names[at].clone()));
    }
    Ok(numeric)
}

/// Fails on the first cell of the `numeric` columns that is neither a finite number nor a missing value to fill.
/// `can_drop` says whether leaving its column out is a cure.
fn check_cells(
    path: &Path,
    parser: &Parser,
    stats: &CellStats,
    numeric: &[usize],
    can_drop: bool,
) -> Result<()> {
    let found =
        |at: usize| &stats.columns[parser.columns.binary_search(&at).expect("it was parsed")];
    let names = &parser.header.names;
    let fills = parser.missing == Missing::Fill;
    if let Some(((line, cell), at)) =
        numeric.iter().filter_map(|&at| Some((found(at).first_fault.as_ref()?, at))).min()
    {
        let cell_at = format!("line {line}, column {:?}", names[at]);
        let marked = parse_number(cell, parser.decimal)
            .is_some_and(|value| parser.markers.has_number(value));
        let has_text_there = |&&at: &&usize| {
            found(at).first_fault.as_ref().is_some_and(|(own_line, cell)| {
                own_line == line && !is_number(cell) && !parser.markers.has_text(cell)
            })
        };
        let with_text = numeric.iter().filter(has_text_there).count();
        let is_mostly_text = with_text > 1 && 2 * with_text >= numeric.len();
        let is_below_header = *line == parser.header.line + 1;
        if is_below_header
            && (is_mostly_text || parser.header.second_header.is_some())
            && !parser.markers.has_text(cell)
        {
            return malformed(
                path,
                format!("{cell_at}: {cell:?} is not a number; {SECOND_HEADER}"),
            );
        }
        if marked || parser.markers.has_text(cell) {
            let what = if cell.is_empty() {
                "the cell is empty".into()
            } else {
                format!("{cell:?} is not a number but a missing value")
            };
            return malformed_with_cure(
                path,
                format!("{cell_at}: {what}; fill it in, or delete its row"),
                Cure::FillGaps,
            );
        }
        // A column that is mostly text has more than one marker of gaps could explain.
        if fills && !is_number(cell) && 2 * found(at).not_numbers <= stats.rows {
            let reason = format!(
                "{cell_at}: {cell:?} is not a number, so mend it, or if it marks a missing value list it"
            );
            return malformed_with_cure(path, reason, Cure::SetTo(Field::NaValues, cell.clone()));
        }
        let finite = if is_number(cell) { "finite " } else { "" };
        if !can_drop {
            return malformed(
                path,
                format!("{cell_at}: {cell:?} is not a {finite}number, so mend it"),
            );
        }
        let reason = format!(
            "{cell_at}: {cell:?} is not a {finite}number, so mend it or leave its column out"
        );
        return malformed_with_cure(
            path,
            reason,
            Cure::SetTo(Field::DropColumns, names[at].clone()),
        );
    }
    Ok(())
}

/// Whether a column of whole numbers under this name is likely to hold identifiers or labels.
fn is_identifier_name(name: &str) -> bool {
    let lower = name.to_lowercase();
    let words: Vec<_> =
        lower.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let camel = name.strip_suffix("Id").is_some()
        || name.strip_suffix("ID").is_some_and(|rest| rest.ends_with(char::is_lowercase));
    let joined = lower
        .strip_suffix("id")
        .is_some_and(|rest| IDENTIFIERS.contains(&rest) || LABEL_HEADINGS.contains(&rest));
    let last = words
        .last()
        .is_some_and(|last| IDENTIFIERS.contains(last) || LABEL_HEADINGS.contains(last));
    camel || joined || last || words.first() == Some(&"id")
}

/// Fails if the table seems to have rows of totals. With labels, that is a group named like a
/// summary, with at most one row for each other group and one more. Without labels, it is a last
/// row whose first cell ends in "total".
pub(super) fn check_summaries(
    path: &Path,
    counter: &GroupCounter,
    stats: &CellStats,
) -> Result<()> {
    let is_total = |name: &str| column_key(name.trim_end_matches(':')).ends_with("total");
    let is_summary = |name: &&String| {
        is_total(name) || SUMMARIES.contains(&&*column_key(name.trim_end_matches(':')))
    };
    let groups = counter.names().len();
    let label =
        counter.names().filter(is_summary).filter(|name| counter.count(name) <= groups).min();
    let heading = Some(&stats.last_first_cell).filter(|heading| groups == 0 && is_total(heading));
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
