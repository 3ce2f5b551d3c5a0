//! A tidy table, and how it is written.

use std::io::{self, Write};

use crate::error::{Error, Result};
use crate::outputs::score_table::spreadsheet_text;

/// One value of a [`Table`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Cell {
    /// The value does not apply, or the model does not hold it.
    Empty,
    /// A count, or a mode, place or direction counting from 1.
    Whole(usize),
    /// A measure.
    Number(f64),
    /// A name.
    Text(String),
    /// True or false.
    Flag(bool),
}

/// What the cells of a column hold, where they are not empty. It prints as its name in lower case.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::Display)]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum ColumnType {
    /// [`Cell::Whole`].
    Whole,
    /// [`Cell::Number`].
    Number,
    /// [`Cell::Text`].
    Text,
    /// [`Cell::Text`] with the name of a group.
    Group,
    /// [`Cell::Flag`].
    Flag,
}

/// Named columns, whose rows are made as they are read.
#[non_exhaustive]
pub struct Table<'a> {
    /// The name of its file, without `.csv`.
    pub name: &'static str,
    /// The columns' names. A later release may add more at the end.
    pub header: Vec<String>,
    /// The type of each column.
    pub types: Vec<ColumnType>,
    /// One cell for each column.
    pub rows: Box<dyn Iterator<Item = Vec<Cell>> + Send + 'a>,
}

impl<'a> Table<'a> {
    /// A table of these `columns`, which is yet to be named.
    pub(super) fn new(
        columns: &[(&str, ColumnType)],
        rows: impl Iterator<Item = Vec<Cell>> + Send + 'a,
    ) -> Self {
        let (header, types) = columns.iter().map(|&(name, kind)| (name.to_owned(), kind)).unzip();
        Self { name: "", header, types, rows: Box::new(rows) }
    }

    /// Writes it as CSV. A name that a spreadsheet would run as a formula gets a `'` in front.
    pub fn write(self, mut out: impl Write) -> Result<()> {
        self.write_csv(&mut out).map_err(Error::in_writing)
    }

    /// This is not generic, so that it is compiled once, here, and not in each caller.
    fn write_csv(self, out: &mut dyn Write) -> Result<()> {
        let text = |cell: Cell| match cell {
            Cell::Empty => String::new(),
            Cell::Whole(count) => count.to_string(),
            Cell::Number(x) => format!("{x:?}"),
            Cell::Text(name) => spreadsheet_text(&name).into(),
            Cell::Flag(flag) => flag.to_string(),
        };
        let mut csv = csv::Writer::from_writer(out);
        csv.write_record(self.header).map_err(io::Error::from)?;
        for row in self.rows {
            csv.write_record(row.into_iter().map(text)).map_err(io::Error::from)?;
        }
        Ok(csv.flush()?)
    }
}

pub(super) fn number(value: Option<f64>) -> Cell {
    value.map_or(Cell::Empty, Cell::Number)
}

pub(super) fn text(name: Option<&String>) -> Cell {
    name.cloned().map_or(Cell::Empty, Cell::Text)
}

/// The cell of an `index`, which tables count from 1.
pub(super) fn counted(index: usize) -> Cell {
    Cell::Whole(index + 1)
}
