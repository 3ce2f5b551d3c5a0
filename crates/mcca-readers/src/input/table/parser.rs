//! Parsing one block of a table into labels, numbers and statistics of the columns.

use std::collections::HashMap;
use std::io;

use mcca_files::{invalid, refuse};

use super::header::TableHeader;
use super::steps::Steps;
use crate::grouping::GroupCounter;
use crate::input::reader::{END_OF_ID, TableRow};
use crate::missing::{Missing, MissingMarkers};
use crate::names::{is_date, normalise_label, place_name};
use crate::text::{
    Block, Cells, Decimal, DecimalEvidence, for_each_row, is_index, parse_number, trimmed,
};

/// The cure for a fault in the line right below the header.
pub(super) const SECOND_HEADER: &str =
    "if this line is a second row of headers, such as units, delete it or join it with the first";

/// How a table's rows are read.
#[derive(Debug)]
pub(super) struct Parser {
    pub header: TableHeader,
    /// The positions of the columns that may hold values, in ascending order.
    pub columns: Vec<usize>,
    pub decimal: Decimal,
    pub markers: MissingMarkers,
    pub missing: Missing,
    /// Whether a row of empty cells is a sample.
    pub keeps_empty_rows: bool,
}

/// The parsed rows of one block.
#[derive(Default)]
pub(super) struct ParsedBlock {
    pub groups: BlockLabels,
    pub subjects: BlockLabels,
    /// For a long table, the labels of the column of identifiers and then of each column of places.
    pub keys: Vec<BlockLabels>,
    /// The rows' identifiers, each followed by [`END_OF_ID`].
    pub ids: Vec<u8>,
    /// The values of the parser's columns, row by row. A cell that holds no number gives NaN.
    pub values: Vec<f64>,
    pub stats: CellStats,
}

/// One block's part of a column of labels. It is empty if the table has no such column.
#[derive(Default)]
pub(super) struct BlockLabels {
    /// The normalised labels that occur in the block.
    names: Vec<String>,
    /// For each row, the index of its label in `names`.
    rows: Vec<usize>,
    /// For each cell text seen so far, the index of its label in `names`.
    known: HashMap<Vec<u8>, usize>,
}

impl BlockLabels {
    /// Records the label that `record` has in this `column`, if there is such a column. `name` makes a label
    /// of a cell, and `role` is the errors' word for what it names.
    fn push(
        &mut self,
        record: &Cells,
        column: Option<usize>,
        role: &str,
        name: impl Fn(&str) -> io::Result<String>,
    ) -> io::Result<()> {
        let Some(cell) = column.map(|at| record.cell(at)) else { return Ok(()) };
        if !self.known.contains_key(cell) {
            self.known.insert(cell.into(), self.names.len());
            let in_role = |cause: io::Error| invalid(cause.to_string().replace("group", role));
            self.names.push(name(text(cell)).map_err(in_role)?);
        }
        self.rows.push(self.known[cell]);
        Ok(())
    }

    /// Hands each row's label to the `counter` of the whole table.
    pub fn count_in(self, counter: &mut GroupCounter) -> io::Result<()> {
        let ids: Vec<_> = self.names.into_iter().map(|name| counter.id(name)).collect();
        self.rows.into_iter().try_for_each(|index| counter.push(ids[index]))
    }
}

/// Statistics of the cells of consecutive rows, which decide how the columns are read.
#[derive(Default)]
pub(super) struct CellStats {
    pub rows: usize,
    pub evidence: DecimalEvidence,
    /// The statistics of each of the parser's columns.
    pub columns: Vec<ColumnStats>,
    /// The first cell of the last row.
    pub last_first_cell: String,
}

/// Statistics of one column's cells in consecutive rows.
#[derive(Clone, Default)]
pub(super) struct ColumnStats {
    /// The number of cells that are neither numbers nor missing.
    pub not_numbers: usize,
    /// The number of those that start with a letter, or are dates or times.
    pub words: usize,
    /// The number of cells that mark a missing value.
    pub gaps: usize,
    /// The line and text of the first cell that is neither a finite number nor a missing value to
    /// fill.
    pub first_fault: Option<(u64, String)>,
    /// Whether some value is not a whole number.
    pub fractional: bool,
    pub steps: Steps,
}

impl CellStats {
    /// Adds the statistics of the rows that directly follow.
    pub fn merge(&mut self, later: Self) {
        if later.rows == 0 {
            return;
        }
        if self.rows == 0 {
            *self = later;
            return;
        }
        for (column, more) in self.columns.iter_mut().zip(later.columns) {
            column.words += more.words;
            column.gaps += more.gaps;
            column.first_fault = column.first_fault.take().or(more.first_fault);
            column.fractional |= more.fractional;
            column.not_numbers += more.not_numbers;
            column.steps = column.steps.followed_by(more.steps);
        }
        self.evidence.merge(later.evidence);
        self.rows += later.rows;
        self.last_first_cell = later.last_first_cell;
    }
}

impl Parser {
    /// Parses the rows of `block`, skipping empty rows and all lines up to the header.
    pub fn parse(&self, block: &Block) -> io::Result<ParsedBlock> {
        let mut rows = ParsedBlock::default();
        rows.stats.columns = vec![ColumnStats::default(); self.columns.len()];
        rows.keys.resize_with(self.key_count(), BlockLabels::default);
        let names = &self.header.names;
        let unnamed = |&at: &usize| {
            is_index(&names[at]) && self.header.label_columns().all(|label| label != at)
        };
        let unnamed: Vec<_> = (0..names.len()).filter(unnamed).collect();
        for_each_row(block, self.header.delimiter, |line, record| {
            if line <= self.header.line || !self.is_sample(record) {
                return Ok(());
            }
            let labelled =
                self.check_row(record, &unnamed).and_then(|()| self.push_labels(record, &mut rows));
            labelled.map_err(|cause| match line - self.header.line {
                1 if self.header.named => invalid(format!("line {line}: {cause}; {SECOND_HEADER}")),
                _ => invalid(format!("line {line}: {cause}")),
            })?;
            self.push_numbers(record, line, &mut rows);
            if let Some(at) = self.header.id.filter(|_| rows.keys.is_empty()) {
                rows.ids.extend(text(record.cell(at)).bytes().chain([END_OF_ID]));
            }
            rows.stats.rows += 1;
            text(record.cell(0)).clone_into(&mut rows.stats.last_first_cell);
            Ok(())
        })?;
        for (at, column) in rows.stats.columns.iter_mut().enumerate() {
            let values =
                rows.values.get(at..).unwrap_or_default().iter().step_by(self.columns.len());
            column.steps = Steps::of(values.copied());
        }
        Ok(rows)
    }

    /// The number of [`ParsedBlock::keys`].
    pub fn key_count(&self) -> usize {
        if self.header.places.is_empty() { 0 } else { 1 + self.header.places.len() }
    }

    fn push_labels(&self, record: &Cells, rows: &mut ParsedBlock) -> io::Result<()> {
        rows.groups.push(record, self.header.group, "group", normalise_label)?;
        rows.subjects.push(record, self.header.subject, "subject", normalise_label)?;
        let [ids, places @ ..] = &mut rows.keys[..] else { return Ok(()) };
        ids.push(record, self.header.id, "sample", normalise_label)?;
        let name = |cell: &str| normalise_label(&place_name(cell, self.decimal));
        for (labels, &at) in places.iter_mut().zip(&self.header.places) {
            labels.push(record, Some(at), "place", name)?;
        }
        Ok(())
    }

    /// The text of a `cell` in column `at`. A number that is no label gets a decimal point.
    fn with_decimal_point(&self, at: usize, cell: &str) -> String {
        let has_comma = self.decimal == Decimal::Comma && cell.contains(',');
        let is_value = has_comma && self.header.label_columns().all(|label| label != at);
        let value = is_value.then(|| parse_number(cell, Decimal::Comma)).flatten();
        value.map_or_else(|| cell.into(), |value| value.to_string())
    }

    /// The rows of `block` that follow the header, as text.
    pub fn rows_as_text(&self, block: &Block) -> io::Result<Vec<TableRow>> {
        let mut rows = Vec::new();
        for_each_row(block, self.header.delimiter, |line, record| {
            if line > self.header.line && (record.len() > 1 || self.is_sample(record)) {
                let as_text = |(at, cell)| self.with_decimal_point(at, text(cell));
                let mut cells: Vec<_> = record.iter().enumerate().map(as_text).collect();
                cells.resize(self.header.names.len(), String::new());
                rows.push(TableRow { cells, line, is_sample: self.is_sample(record) });
            }
            Ok(())
        })?;
        Ok(rows)
    }

    /// Whether a row below the header is a sample.
    fn is_sample(&self, record: &Cells) -> bool {
        let is_whole = record.len() >= self.header.names.len();
        self.keeps_empty_rows && is_whole || record.iter().any(|cell| !text(cell).is_empty())
    }

    /// Fails if the row is too short, or has a filled cell in a column without a name. An index
    /// column may hold anything but a fraction.
    fn check_row(&self, record: &Cells, unnamed: &[usize]) -> io::Result<()> {
        let last_value = self.columns.last().copied();
        let last_used = last_value.max(self.header.label_columns().max());
        let needed = last_used.map_or(0, |last| last + 1);
        if record.len() < needed {
            refuse!("the row has {} cells, and the header {needed}", record.len());
        }
        for at in unnamed.iter().copied().chain(self.header.names.len()..record.len()) {
            let cell = if at < record.len() { text(record.cell(at)) } else { "" };
            let fraction = |mark| parse_number(cell, mark).is_some_and(|x| x.fract() != 0.0);
            let index = self.header.index_columns.contains(&at)
                && !fraction(Decimal::Point)
                && !fraction(Decimal::Comma);
            if !cell.is_empty() && !index {
                refuse!(
                    "column {} holds {cell:?} but has no name in the header; name it or delete it",
                    at + 1
                );
            }
        }
        Ok(())
    }

    fn push_numbers(&self, record: &Cells, line: u64, rows: &mut ParsedBlock) {
        let CellStats { evidence, columns, .. } = &mut rows.stats;
        let first = rows.values.len();
        record.push_small_integers(&self.columns, &mut rows.values);
        let values = &mut rows.values[first..];
        if !self.markers.has_any(values) {
            return;
        }
        for ((value, &at), column) in values.iter_mut().zip(&self.columns).zip(columns) {
            if self.markers.has_number(*value) {
                *value = self.parse_cell(record.cell(at), line, evidence, column);
            }
        }
    }

    /// The value of `cell`, or NaN if it is missing or no finite number. Updates the `evidence` of
    /// the decimal mark and the statistics of the `column`.
    fn parse_cell(
        &self,
        cell: &[u8],
        line: u64,
        evidence: &mut DecimalEvidence,
        column: &mut ColumnStats,
    ) -> f64 {
        // Once the mark is known to be a point, a plain number has nothing more to tell.
        let settled = self.decimal == Decimal::Point && evidence.has_point();
        let plain = if settled { fast_float2::parse(cell).ok() } else { None };
        let read = plain.or_else(|| {
            let text = text(cell);
            if self.markers.has_text(text) {
                return Some(f64::NAN);
            }
            evidence.see(text, line);
            parse_number(text, self.decimal)
        });
        let gap = read.is_some_and(|value| self.markers.has_number(value));
        if let Some(value) = read.filter(|value| value.is_finite() && !gap) {
            column.fractional = column.fractional || value.fract() != 0.0;
            return value;
        }
        column.gaps += usize::from(gap);
        if read.is_none() {
            column.not_numbers += 1;
            column.words += usize::from(
                text(cell).starts_with(char::is_alphabetic) || is_date_or_time(text(cell)),
            );
        }
        if !gap || self.missing == Missing::Refuse {
            column.first_fault.get_or_insert_with(|| (line, text(cell).into()));
        }
        f64::NAN
    }
}

/// The trimmed text of `cell`. The file's encoding was checked, so a cell that is not UTF-8 can
/// only come from a later change. It reads as the replacement character.
fn text(cell: &[u8]) -> &str {
    std::str::from_utf8(cell).map_or("\u{fffd}", trimmed)
}

/// Whether `cell` starts as a date or a time does, such as `2007-11-30`, `30.11.07`, `30-Nov-2007` or `9:45`.
fn is_date_or_time(cell: &str) -> bool {
    let start = cell.split([' ', 'T']).next().unwrap_or(cell);
    let has_three_parts = |mark| start.split(mark).filter(|part| !part.is_empty()).count() == 3;
    // Thousands may be set apart by points too, but then the middle part has three digits.
    let has_month = start.split('.').nth(1).is_some_and(|middle| middle.len() <= 2);
    let is_day = has_three_parts('-') || has_three_parts('/') || has_three_parts('.') && has_month;
    cell.starts_with(|c: char| c.is_ascii_digit())
        && (is_day || start.contains(':') || is_date(cell))
}
