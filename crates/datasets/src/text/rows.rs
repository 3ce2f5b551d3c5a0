//! The rows of delimited text.

use std::io;

use csv::{ReaderBuilder, StringRecord};

use super::TextFile;
use crate::error::{At, Result, invalid};

pub(crate) const DELIMITERS: [u8; 4] = *b",;\t|";

/// The rows that are not empty, each with its line number.
pub(crate) fn records(
    file: &TextFile,
    delimiter: u8,
) -> Result<impl Iterator<Item = Result<(u64, StringRecord)>>> {
    let reader = ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(Lines::new(file.reader()?));
    let mut rows = reader.into_records();
    let numbered = std::iter::from_fn(move || {
        let row = rows.next()?.map_err(invalid).at(&file.path);
        // The reader stands just after the row's line end.
        Some(row.map(|row| (rows.reader().position().line() - 1, row)))
    });
    Ok(numbered.filter(|row| {
        !row.as_ref().is_ok_and(|(_, row)| row.iter().all(|cell| cell.trim().is_empty()))
    }))
}

/// Whether a header cell is that of the unnamed index that pandas and R write.
pub(crate) fn is_index(cell: &str) -> bool {
    cell.trim().is_empty() || cell.trim().starts_with("Unnamed: ")
}

/// Text with every line, the last too, ended by one LF, so that line numbers can be counted.
struct Lines<R> {
    text: R,
    last: u8,
}

impl<R> Lines<R> {
    fn new(text: R) -> Self {
        Self { text, last: b'\n' }
    }
}

impl<R: io::Read> io::Read for Lines<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let (read, mut kept) = (self.text.read(buffer)?, 0);
            if read == 0 {
                let ended = matches!(std::mem::replace(&mut self.last, b'\n'), b'\n' | b'\r');
                return (&b"\n"[ended.into()..]).read(buffer);
            }
            for at in 0..read {
                let byte = buffer[at];
                buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                kept += usize::from(byte != b'\n' || self.last != b'\r');
                self.last = byte;
            }
            if kept > 0 {
                return Ok(kept);
            }
        }
    }
}
