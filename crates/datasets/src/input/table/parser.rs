//! One block of a table parsed: its labels, its numbers, and what they say of the columns.

use std::collections::HashMap;
use std::io;

use super::header::Header;
use crate::error::{invalid, refuse};
use crate::gaps::{Marks, Missing};
use crate::input::survey::END_OF_ID;
use crate::names::clean;
use crate::text::{Block, Cells, Decimal, Evidence, for_each_row, is_index, parse, trimmed};

/// How a table's rows are read.
#[derive(Debug)]
pub(super) struct Parser {
    pub header: Header,
    /// The places of the columns that may hold values.
    pub columns: Vec<usize>,
    pub decimal: Decimal,
    pub marks: Marks,
    pub missing: Missing,
}

/// The rows of a block.
#[derive(Default)]
pub(super) struct Rows {
    /// The clean labels, and each row's as its place among them.
    pub labels: Vec<String>,
    pub groups: Vec<usize>,
    /// The identifiers, each with its end.
    pub ids: Vec<u8>,
    /// One for each of the parser's columns, row by row. A cell that holds no number has NaN.
    pub values: Vec<f64>,
    pub findings: Findings,
}

/// What the cells of some consecutive rows show.
#[derive(Default)]
pub(super) struct Findings {
    pub rows: usize,
    pub evidence: Evidence,
    /// One for each of the parser's columns.
    pub columns: Vec<Column>,
    /// The first cell of the last row.
    pub last_heading: String,
}

#[derive(Clone, Default)]
pub(super) struct Column {
    /// The cells that start with a letter, and those that mark a gap.
    pub words: usize,
    pub gaps: usize,
    /// The line and text of the first cell that holds no number.
    pub fault: Option<(u64, String)>,
    pub fractional: bool,
    /// The first value, if each is one more than that before.
    pub counts_from: Option<f64>,
}

impl Findings {
    /// Adds those of the next rows.
    pub fn merge(&mut self, later: Self) {
        if later.rows == 0 {
            return;
        }
        if self.rows == 0 {
            return *self = later;
        }
        for (column, more) in self.columns.iter_mut().zip(later.columns) {
            column.words += more.words;
            column.gaps += more.gaps;
            column.fault = column.fault.take().or(more.fault);
            column.fractional |= more.fractional;
            column.counts_from.take_if(|first| more.counts_from != Some(*first + self.rows as f64));
        }
        self.evidence.merge(later.evidence);
        self.rows += later.rows;
        self.last_heading = later.last_heading;
    }
}

impl Parser {
    pub fn parse(&self, block: &Block) -> io::Result<Rows> {
        let mut rows = Rows::default();
        rows.findings.columns = vec![Column::default(); self.columns.len()];
        let names = &self.header.names;
        let unnamed = |&at: &usize| Some(at) != self.header.group && is_index(&names[at]);
        let unnamed: Vec<_> = (0..names.len()).filter(unnamed).collect();
        let mut known = HashMap::new();
        for_each_row(block, self.header.delimiter, |line, record| {
            if line <= self.header.line || record.iter().all(|cell| text(cell).is_empty()) {
                return Ok(());
            }
            let labelled = self
                .check(record, &unnamed)
                .and_then(|()| self.label(record, &mut known, &mut rows));
            labelled.map_err(|cause| invalid(format!("line {line}: {cause}")))?;
            self.numbers(record, line, &mut rows);
            if let Some(at) = self.header.id {
                rows.ids.extend(text(record.cell(at)).bytes().chain([END_OF_ID]));
            }
            rows.findings.rows += 1;
            text(record.cell(0)).clone_into(&mut rows.findings.last_heading);
            Ok(())
        })?;
        for (at, column) in rows.findings.columns.iter_mut().enumerate() {
            let mut values = rows.values.iter().skip(at).step_by(self.columns.len());
            column.counts_from = values.next().copied();
            column
                .counts_from
                .take_if(|first| values.zip(1..).any(|(&x, i)| x != *first + f64::from(i)));
        }
        Ok(rows)
    }

    /// Every filled cell must be accounted for.
    fn check(&self, record: &Cells, unnamed: &[usize]) -> io::Result<()> {
        let needed = self
            .columns
            .last()
            .copied()
            .max(self.header.group)
            .max(self.header.id)
            .map_or(0, |last| last + 1);
        if record.len() < needed {
            refuse!("the row has {} cells, and the header {needed}", record.len());
        }
        for at in unnamed.iter().copied().chain(self.header.names.len()..record.len()) {
            let cell = if at < record.len() { text(record.cell(at)) } else { "" };
            let fraction = |mark| parse(cell, mark).is_some_and(|x| x.fract() != 0.0);
            let index = self.header.indices.contains(&at)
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

    fn label(
        &self,
        record: &Cells,
        known: &mut HashMap<Vec<u8>, usize>,
        rows: &mut Rows,
    ) -> io::Result<()> {
        let Some(cell) = self.header.group.map(|at| record.cell(at)) else { return Ok(()) };
        if !known.contains_key(cell) {
            known.insert(cell.into(), rows.labels.len());
            rows.labels.push(clean(text(cell))?);
        }
        rows.groups.push(known[cell]);
        Ok(())
    }

    fn numbers(&self, record: &Cells, line: u64, rows: &mut Rows) {
        let Findings { evidence, columns, .. } = &mut rows.findings;
        rows.values.extend(self.columns.iter().zip(columns).map(|(&at, column)| {
            record
                .small_integer(at)
                .filter(|&value| !self.marks.has_number(value))
                .unwrap_or_else(|| self.number(record.cell(at), line, evidence, column))
        }));
    }

    fn number(&self, cell: &[u8], line: u64, evidence: &mut Evidence, column: &mut Column) -> f64 {
        // Once the mark is known to be a point, a plain number has nothing more to tell.
        let settled = self.decimal == Decimal::Point && evidence.has_point();
        let plain = settled.then(|| fast_float2::parse(cell).ok()).flatten();
        let read = plain.or_else(|| {
            let text = Some(text(cell)).filter(|text| !self.marks.has_text(text));
            text.inspect(|text| evidence.see(text, line))
                .map_or(Some(f64::NAN), |text| parse(text, self.decimal))
        });
        let gap = read.is_some_and(|value| self.marks.has_number(value));
        if let Some(value) = read.filter(|value| value.is_finite() && !gap) {
            column.fractional = column.fractional || value.fract() != 0.0;
            return value;
        }
        column.gaps += usize::from(gap);
        column.words += usize::from(read.is_none() && text(cell).starts_with(char::is_alphabetic));
        if !gap || self.missing == Missing::Refuse {
            column.fault.get_or_insert_with(|| (line, text(cell).into()));
        }
        f64::NAN
    }
}

/// The file's encoding was checked, so a cell that is not UTF-8 can only come from a later change.
fn text(cell: &[u8]) -> &str {
    std::str::from_utf8(cell).map_or("\u{fffd}", trimmed)
}
