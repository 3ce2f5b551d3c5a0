//! A table's top: its delimiter, its header and what each column is for.

use std::collections::HashSet;
use std::path::Path;

use mcca_files::{Cure, Field, Result, bad_option, malformed, malformed_with_cure};

use super::top::{
    Row, check_no_sample_above, check_no_split_numbers, find_delimiter, first_best, top_rows,
};
use crate::missing::MissingMarkers;
use crate::names::{column_key, number};
use crate::text::{DELIMITERS, TextFile, is_index, is_number};
use crate::warning::{Warning, abbreviated};

/// A table's delimiter, the names of its columns, and the columns that hold no values.
#[derive(Debug, Clone)]
pub(super) struct TableHeader {
    pub delimiter: u8,
    /// The number of the last line before the samples, counting from 1. It is 0 if there is none.
    pub line: u64,
    /// The name of each column, empty for an index. Without a header row, the columns' numbers.
    pub names: Vec<String>,
    /// Whether the table has a header row.
    pub named: bool,
    /// The position of the column that names the groups.
    pub group: Option<usize>,
    /// The position of the column of identifiers.
    pub id: Option<usize>,
    /// The position of the column that names the subjects.
    pub subject: Option<usize>,
    /// The positions of the columns of a long table that say where a value lies.
    pub places: Vec<usize>,
    /// The line below the header, if its numbers look like a second row of headers.
    pub second_header: Option<u64>,
    /// The positions of the leading unnamed columns, which pandas and R write as an index.
    pub index_columns: Vec<usize>,
    /// The line and text of a fraction in the first column, if that has no name and the others are numbered.
    pub fraction_in_corner_column: Option<(u64, String)>,
}

impl TableHeader {
    /// Finds the header of a table whose `column` names the groups. It is the widest of the top
    /// rows that holds that name, under any delimiter.
    pub fn with_group(file: &TextFile, column: &str) -> Result<Self> {
        let wanted = column_key(column);
        let rank = |row: &Row| {
            (
                row.filled() > 1 && row.cells.iter().any(|cell| column_key(cell) == wanted),
                row.width(),
            )
        };
        let mut candidates = Vec::new();
        for delimiter in DELIMITERS {
            let rows = top_rows(file, delimiter)?;
            candidates.extend(first_best(&rows, rank).map(|at| (delimiter, rows, at)));
        }
        let chosen = candidates.into_iter().rev().max_by_key(|(_, rows, at)| rank(&rows[*at]));
        let Some((delimiter, rows, at)) = chosen else {
            return malformed(file.path(), "the file is empty");
        };
        if !rank(&rows[at]).0 {
            let reason = format!(
                "no header row has a column {column:?} beside values, so check its spelling and case; the widest row is {}",
                abbreviated(&rows[at].cells)
            );
            return malformed_with_cure(file.path(), reason, Cure::Set(Field::GroupColumn));
        }
        let mut header = Self::new(file.path(), delimiter, &rows, at)?;
        let group = header.find_column(column, file.path())?.expect("the row was chosen for it");
        header.group = Some(group);
        header.index_columns.retain(|&at| at != group);
        Ok(header)
    }

    /// The position of the `column` that the option `field` names. Fails if the header has no such name.
    pub fn require_column(&self, column: &str, field: Field, path: &Path) -> Result<usize> {
        match self.find_column(column, path)? {
            Some(at) if self.named || field == Field::Columns => Ok(at),
            _ => {
                let reason =
                    format!("there is no column {column:?} among {}", abbreviated(&self.names));
                bad_option(path, reason, Cure::Set(field))
            }
        }
    }

    /// The positions of the columns of groups, identifiers, subjects and places, as far as there are any.
    pub fn label_columns(&self) -> impl Iterator<Item = usize> {
        [self.group, self.id, self.subject].into_iter().flatten().chain(self.places.iter().copied())
    }

    /// The position of the column named `column`. An exact match is preferred to one by
    /// [`column_key`], and several matches are an error.
    fn find_column(&self, column: &str, path: &Path) -> Result<Option<usize>> {
        let positions = |same: &dyn Fn(&str) -> bool| {
            Vec::from_iter((0..self.names.len()).filter(|&at| same(&self.names[at])))
        };
        let wanted = column_key(column);
        let exact = positions(&|name| name == column);
        let similar = positions(&|name| column_key(name) == wanted);
        match (&exact[..], &similar[..]) {
            (&[at], _) | (_, &[at]) => Ok(Some(at)),
            (_, []) => Ok(None),
            _ => {
                malformed(path, format!("several columns are named {column:?}; rename all but one"))
            }
        }
    }

    /// Finds the header of a table that has no column of groups. It is the first of the widest top
    /// rows, unless that row looks like a sample. A row with all `expected` names is always a
    /// header.
    pub fn without_group(
        file: &TextFile,
        expected: &[String],
        warnings: &mut Vec<Warning>,
    ) -> Result<Self> {
        let path = file.path();
        let (delimiter, rows) = find_delimiter(file)?;
        let mut at = first_best(&rows, Row::width).expect("there are rows");
        // R's write.table leaves out the header cell of its index.
        if let Some(above) = rows[..at].last()
            && !rows[at].numbers().is_empty()
            && above.numbers().is_empty()
            && above.cells.len() + 1 == rows[at].cells.len()
        {
            at -= 1;
        }
        let row = &rows[at];
        let cells: HashSet<_> = row.cells.iter().collect();
        let known = !expected.is_empty() && expected.iter().all(|name| cells.contains(name));
        let recurs = |column: usize| {
            rows[at + 1..].iter().any(|below| below.cells.get(column) == Some(&row.cells[column]))
        };
        let titled =
            (0..row.cells.len()).any(|column| !is_number(&row.cells[column]) && !recurs(column));
        if known || 2 * row.numbers().len() < row.filled() {
            return Self::new(path, delimiter, &rows, at);
        }
        if row.is_counter() || row.is_axis() && titled {
            if !titled {
                warnings.push(Warning::Header(path.into(), row.cells.clone()));
            }
            return Self::new(path, delimiter, &rows, at);
        }
        if row.is_axis() || titled || row.stands_apart(&rows[at + 1..]) {
            warnings.push(Warning::NoHeader(path.into()));
        }
        check_no_sample_above(path, &rows, at)?;
        let line = rows[..at].last().map_or(0, |above| above.line);
        Ok(Self::absent(delimiter, line, row.filled()))
    }

    /// Recognises a table without a header whose first row is a sample with missing values. Such a
    /// row could otherwise pass for a title or for names. `None` for any other table.
    pub fn absent_above_gaps(
        file: &TextFile,
        markers: &MissingMarkers,
        warnings: &mut Vec<Warning>,
    ) -> Result<Option<Self>> {
        let (delimiter, rows) = find_delimiter(file)?;
        let last = |row: &Row| row.cells.iter().rposition(|cell| !cell.is_empty());
        let width = rows.iter().filter_map(last).max().unwrap_or(0) + 1;
        let first = &rows[0];
        let Some(cells) = first.cells.get(..width) else { return Ok(None) };
        let indexed = is_index(&cells[0]) && (first.is_counter() || first.is_axis());
        let gappy = cells[usize::from(indexed)..].iter().any(|cell| markers.has_text(cell));
        let sample =
            |row: &Row| row.cells.iter().all(|cell| markers.has_text(cell) || is_number(cell));
        if !gappy || !rows.iter().all(sample) {
            return Ok(None);
        }
        // R writes NA above the names of the rows, before a header of wavelengths or times.
        if !cells[1..].iter().any(|cell| markers.has_text(cell)) {
            if first.has_one_step() {
                return Self::new(file.path(), delimiter, &rows, 0).map(Some);
            }
            let beside_gap = Row { line: first.line, cells: cells[1..].into() };
            warnings.extend(beside_gap.is_axis().then(|| Warning::NoHeader(file.path().into())));
        }
        Ok(Some(Self::absent(delimiter, 0, width)))
    }

    /// Describes a table of `width` columns that has no header row, and whose samples follow
    /// `line`.
    pub fn absent(delimiter: u8, line: u64, width: usize) -> Self {
        let names = (1..=width).map(|number| number.to_string()).collect();
        Self {
            delimiter,
            line,
            names,
            named: false,
            group: None,
            id: None,
            subject: None,
            places: Vec::new(),
            second_header: None,
            index_columns: Vec::new(),
            fraction_in_corner_column: None,
        }
    }

    /// Takes `rows[at]` as the header row.
    pub fn new(path: &Path, delimiter: u8, rows: &[Row], at: usize) -> Result<Self> {
        check_no_sample_above(path, rows, at)?;
        let mut names = rows[at].cells.clone();
        // R's write.table leaves out the header cell of its index.
        let one_more =
            |row: &Row| row.cells.len() == names.len() + 1 && !row.cells[names.len()].is_empty();
        if rows[at + 1..].iter().all(one_more) {
            check_no_split_numbers(path, delimiter, &rows[at..])?;
            names.insert(0, String::new());
        }
        let second_header = match &rows[at + 1..] {
            [first, below @ ..] if first.is_second_header(&names, below) => Some(first.line),
            _ => None,
        };
        let index_columns = (0..names.len()).take_while(|&at| is_index(&names[at])).collect();
        let is_numbered = is_index(&names[0]) && names[1..].iter().all(|name| is_number(name));
        let has_fraction = |row: &&Row| number(&row.cells[0]).is_some_and(|x| x.fract() != 0.0);
        let fraction = rows[at + 1..].iter().find(has_fraction).filter(|_| is_numbered);
        Ok(Self {
            delimiter,
            fraction_in_corner_column: fraction.map(|row| (row.line, row.cells[0].clone())),
            line: rows[at].line,
            names,
            named: true,
            group: None,
            id: None,
            subject: None,
            places: Vec::new(),
            second_header,
            index_columns,
        })
    }

    /// The positions of the named columns, other than the [`label_columns`](Self::label_columns).
    pub fn value_columns(&self) -> Vec<usize> {
        (0..self.names.len())
            .filter(|&at| {
                self.label_columns().all(|label| label != at) && !is_index(&self.names[at])
            })
            .collect()
    }

    /// Whether the row that was taken for the header is really a sample. `label_recurs` says
    /// whether the name of the group column also occurs among the labels below it.
    pub fn is_a_sample(&self, label_recurs: bool) -> bool {
        let row = Row { line: self.line, cells: self.names.clone() };
        let Some(group) = self.group.filter(|_| !row.is_counter()) else { return false };
        let columns = self.value_columns();
        let numbers = columns.iter().filter(|&&at| is_number(&self.names[at])).count();
        let mostly_numbers = 2 * numbers >= columns.len();
        let only_numbers = numbers == columns.len() && is_number(&self.names[group]);
        label_recurs && mostly_numbers || only_numbers
    }
}
