//! What is looked at of a matrix's file before it is read: its top rows, and the first cell of each row.

use std::path::PathBuf;

use mcca_files::{Cure, Field, Result, malformed, malformed_with_cure};

use super::top::{Row, TOP_ROWS, find_delimiter, first_best};
use crate::names::unescaped;
use crate::text::{TextFile, all_records, is_empty, trimmed};

pub(super) struct Outline {
    pub path: PathBuf,
    pub delimiter: u8,
    pub top: Vec<Row>,
    /// The first of the widest rows of `top`, which is the header if there is one.
    pub widest: usize,
    /// Whether that row lacks its first cell, as R's `write.table` leaves it.
    pub lacks_corner: bool,
    /// The number of cells up to the last one that any row from that on fills.
    pub width: usize,
    /// Each row's line and first cell. A row of empty cells has none.
    pub first_cells: Vec<(u64, Option<String>)>,
}

impl Outline {
    /// Looks only at the top rows.
    pub fn of_top(text: &TextFile) -> Result<Self> {
        let (delimiter, top) = find_delimiter(text)?;
        if let [.., a, b, c] = &top[..]
            && let [a, b, c] = [a, b, c].map(|row| row.cells.len())
            && (a + 1 == b && b + 1 == c || a == b + 1 && b == c + 1)
            && top[top.len() - 3..].iter().all(|row| !row.numbers().is_empty())
        {
            return malformed(
                text.path(),
                "its rows form a triangle; write both halves of the matrix",
            );
        }
        // A title can have more commas than the matrix has columns.
        let longest = top[top.len() / 2..].iter().map(|row| row.cells.len()).max().unwrap_or(0);
        let rank = |row: &Row| {
            if reach(row) > longest && row.numbers().is_empty() { 0 } else { row.width() }
        };
        let mut widest = first_best(&top, rank).expect("there are rows");
        let lacks_corner = top[..widest].last().is_some_and(|above| {
            let is_one_shorter = above.cells.len() + 1 == top[widest].cells.len();
            is_one_shorter && above.numbers().is_empty() && !top[widest].numbers().is_empty()
        });
        widest -= usize::from(lacks_corner);
        Ok(Self {
            path: text.path().into(),
            delimiter,
            widest,
            lacks_corner,
            width: top[widest..].iter().map(reach).max().unwrap_or(0),
            first_cells: top.iter().map(|row| (row.line, Some(row.cells[0].clone()))).collect(),
            top,
        })
    }

    /// Looks at every row. Fails if the matrix begins only below the top rows.
    pub fn whole(text: &TextFile) -> Result<Self> {
        let mut outline = Self::of_top(text)?;
        let longest = outline.top.iter().map(|row| row.cells.len()).max().unwrap_or(0);
        outline.first_cells.clear();
        for record in all_records(text, outline.delimiter)? {
            let (line, row) = record?;
            if row.iter().skip(longest).any(|cell| !cell.trim().is_empty()) {
                let reason = format!(
                    "line {line} is wider than the first {TOP_ROWS} rows. If the lines above it are a preamble, leave them out"
                );
                return malformed_with_cure(
                    text.path(),
                    reason,
                    Cure::SetTo(Field::SkipRows, (line - 1).to_string()),
                );
            }
            if !is_empty(&row) {
                outline.first_cells.push((line, Some(unescaped(trimmed(&row[0])).into())));
            } else if row.len() >= outline.width {
                outline.first_cells.push((line, None));
            }
        }
        Ok(outline)
    }

    /// The first cell of each row below this `line`.
    pub fn below(&self, line: u64) -> impl Iterator<Item = &Option<String>> {
        self.first_cells.iter().filter(move |(own, _)| *own > line).map(|(_, cell)| cell)
    }
}

/// The number of cells up to a row's last filled one.
fn reach(row: &Row) -> usize {
    row.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
}
