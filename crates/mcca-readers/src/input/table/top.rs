//! The first rows of a table, and what they show of its delimiter and its header.

use std::collections::HashSet;
use std::path::Path;

use mcca_files::{Cure, Field, Result, malformed, malformed_with_cure};

use crate::names::unescaped;
use crate::text::{
    DELIMITERS, Decimal, TextFile, is_index, is_number, parse_number, records, rise_or_fall,
    trimmed,
};

/// The number of rows at the top of a table among which the header is sought.
pub(super) const TOP_ROWS: usize = 30;

/// A number is an outlier if it lies outside the range of the rest of its column by more than this
/// multiple of that range.
const OUTLIER_RANGES: f64 = 3.0;
/// The fewest other rows against which a row is judged to hold outliers.
const ROWS_TO_JUDGE: usize = 8;

/// Steps that differ by less than this share are the same, but for the rounding of their digits.
const SAME_STEP: f64 = 0.01;

/// One of the top rows of a table, with its cells trimmed.
pub(super) struct Row {
    /// The number of the row's last line.
    pub line: u64,
    pub cells: Vec<String>,
}

impl Row {
    pub fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }

    /// The number of filled cells, plus one if the first cell could head an index.
    pub fn width(&self) -> usize {
        self.filled() + usize::from(is_index(&self.cells[0]))
    }

    /// The values of the cells that are numbers under either decimal mark.
    pub fn numbers(&self) -> Vec<f64> {
        let number = |cell: &String| {
            parse_number(cell, Decimal::Point).or(parse_number(cell, Decimal::Comma))
        };
        self.cells.iter().filter_map(number).collect()
    }

    /// Whether the row's numbers count up from 0 or 1, as pandas writes for columns without names.
    pub fn is_counter(&self) -> bool {
        let numbers = self.numbers();
        matches!(numbers[..], [0.0 | 1.0, _, ..])
            && numbers.windows(2).all(|pair| pair[1] == pair[0] + 1.0)
    }

    /// Whether the row's numbers could be the wavelengths or times of the columns: there are more
    /// than three, and they rise or fall strictly.
    pub fn is_axis(&self) -> bool {
        let numbers = self.numbers();
        numbers.len() > 3 && rise_or_fall(&numbers)
    }

    /// Whether the row has so many numbers, beside the `widest` row, that it is no title.
    pub fn is_like_sample(&self, widest: &Row) -> bool {
        let (numbers, filled, width) = (self.numbers().len(), self.filled(), widest.filled());
        2 * numbers >= filled && (numbers > 1 && 2 * filled > width || filled >= width)
    }

    /// Whether this row, right below the header's `names`, looks like more names and not like a sample
    /// of the rows `below`. pandas leaves the index empty in such a row.
    pub fn is_second_header(&self, names: &[String], below: &[Row]) -> bool {
        let has_index = !below.is_empty() && below.iter().all(|row| !row.cells[0].is_empty());
        let lacks_index = is_index(&names[0]) && has_index && self.cells[0].is_empty();
        // The upper of two rows of headers repeats its names, and the lower does too or names its level.
        let has_numbered_rows = below.iter().all(|row| is_number(&row.cells[0]));
        let names_level = has_numbered_rows && !is_number(&self.cells[0]);
        let repeats_alone = repeats(&self.cells) && !below.iter().any(|row| repeats(&row.cells));
        let completes_names = has_index && repeats(names) && (names_level || repeats_alone);
        lacks_index || completes_names || self.stands_apart(below)
    }

    /// Whether the row has more than three numbers, and they rise or fall by one and the same step.
    pub fn has_one_step(&self) -> bool {
        let numbers = Vec::from_iter(self.numbers().into_iter().filter(|x| x.is_finite()));
        let steps = Vec::from_iter(numbers.windows(2).map(|pair| pair[1] - pair[0]));
        steps.len() > 2 && steps.iter().all(|step| (step / steps[0] - 1.0).abs() < SAME_STEP)
    }

    /// Whether most of the row's numbers are outliers against the rows `below`, as identifiers
    /// would be.
    pub fn stands_apart(&self, below: &[Row]) -> bool {
        let numbers = self.numbers();
        let below: Vec<_> =
            below.iter().map(Row::numbers).filter(|row| row.len() == numbers.len()).collect();
        let is_apart = |&column: &usize| {
            let low = below.iter().map(|row| row[column]).fold(f64::INFINITY, f64::min);
            let high = below.iter().map(|row| row[column]).fold(f64::NEG_INFINITY, f64::max);
            let margin = OUTLIER_RANGES * (high - low);
            !(low - margin..=high + margin).contains(&numbers[column])
        };
        let apart = (0..numbers.len()).filter(is_apart).count();
        below.len() >= ROWS_TO_JUDGE && 2 * apart > numbers.len()
    }
}

/// Whether the `cells` after the first have at most half as many different texts.
fn repeats(cells: &[String]) -> bool {
    let filled = Vec::from_iter(cells.iter().skip(1).filter(|cell| !cell.is_empty()));
    !filled.is_empty() && 2 * HashSet::<_>::from_iter(&filled).len() <= filled.len()
}

/// The first [`TOP_ROWS`] rows that are not empty, split at `delimiter`.
pub(super) fn top_rows(file: &TextFile, delimiter: u8) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    for record in records(file, delimiter)?.take(TOP_ROWS) {
        let (line, record) = record?;
        let cells = record.iter().map(|cell| unescaped(trimmed(cell)).into()).collect();
        rows.push(Row { line, cells });
    }
    Ok(rows)
}

/// The index of the first row with the highest `rank`.
pub(super) fn first_best<K: Ord>(rows: &[Row], rank: impl Fn(&Row) -> K) -> Option<usize> {
    (0..rows.len()).rev().max_by_key(|&at| rank(&rows[at]))
}

/// The first delimiter that splits most of the top rows into several cells, and the rows so split.
/// A comma may be a decimal mark, so it is tried last.
pub(super) fn find_delimiter(file: &TextFile) -> Result<(u8, Vec<Row>)> {
    for delimiter in DELIMITERS.into_iter().rev() {
        let rows = top_rows(file, delimiter)?;
        if rows.is_empty() {
            return malformed(file.path(), "the file is empty");
        }
        if 2 * rows.iter().filter(|row| row.filled() > 1).count() > rows.len() {
            return Ok((delimiter, rows));
        }
    }
    let reason = "it has only one column, where a table's cells are set apart by commas, semicolons, tabs, bars or \
        spaces. If the table begins below many lines of a preamble, leave those out";
    malformed_with_cure(file.path(), reason, Cure::Set(Field::SkipRows))
}

/// Fails if the `rows` below a header have one cell too many because a decimal comma has split a number, and
/// not because they begin with R's names of the rows. Those differ from each other, and numbered ones mostly rise.
pub(super) fn check_no_split_numbers(path: &Path, delimiter: u8, rows: &[Row]) -> Result<()> {
    let [header, below @ ..] = rows else { return Ok(()) };
    let is_split = |at: usize| {
        let is_whole = |row: &Row| row.cells[at].parse::<i64>().is_ok();
        below.iter().all(|row| is_whole(row) && row.cells[at + 1].parse::<u64>().is_ok())
    };
    let names: HashSet<_> = below.iter().map(|row| &row.cells[0]).collect();
    let rise = below.is_sorted_by_key(|row| row.cells[0].parse::<i64>().ok());
    let are_row_names = names.len() == below.len() && (rise || header.cells.len() > 1);
    if delimiter == b',' && !are_row_names && (0..header.cells.len()).any(is_split) {
        let reason = "the rows have one cell more than the header, as if a decimal comma had split a number. \
            If so, write decimal points. If the first column names the rows, begin the header with a comma";
        return malformed(path, reason);
    }
    Ok(())
}

/// Fails if a row above `rows[at]` looks like a sample, since those rows are skipped as titles.
pub(super) fn check_no_sample_above(path: &Path, rows: &[Row], at: usize) -> Result<()> {
    let Some(sample) = rows[..at].iter().find(|row| row.is_like_sample(&rows[at])) else {
        return Ok(());
    };
    let reason = format!(
        "line {} looks like a sample, but line {} below it is wider and would be the header; give \
         the header a name for every column that holds something, or leave out the lines above it",
        sample.line, rows[at].line
    );
    malformed_with_cure(path, reason, Cure::SetTo(Field::SkipRows, rows[at - 1].line.to_string()))
}
