//! Tables whose cells are set apart by spaces, as R and NumPy write them. They are read as if by tabs.

use std::io::{self, BufRead, Cursor, Read};

use super::number::{is_number, rise_or_fall};
use super::rows::DELIMITERS;

/// The number of first lines that show whether spaces set the cells apart.
const TOP_LINES: usize = 30;

/// Whether spaces set the cells of `text` apart. Its rows then have a number beside another cell, and have
/// no other delimiter outside quotes and numbers. The upper half of the first lines may be titles.
pub(super) fn is_spaced(text: impl BufRead) -> io::Result<bool> {
    let is_filled =
        |line: &io::Result<String>| !line.as_ref().is_ok_and(|line| line.trim().is_empty());
    let lines = text.lines().filter(is_filled).take(TOP_LINES).collect::<io::Result<Vec<_>>>()?;
    let is_spaced_row = |line: &String| {
        let unquoted = Vec::from_iter(line.split('"').step_by(2)).join("quoted");
        let cells = Vec::from_iter(unquoted.split(' ').filter(|cell| !cell.is_empty()));
        let is_one_cell = |cell: &&str| {
            let has_delimiter = cell.bytes().any(|byte| DELIMITERS.contains(&byte));
            !has_delimiter || is_number(cell) && cell.trim_matches(',') == *cell
        };
        cells.len() > 1 && cells.iter().all(is_one_cell)
    };
    let rows = &lines[lines.len() / 2..];
    let has_number = |line: &String| line.split(' ').any(is_number);
    let has_comma = |line: &String| line.contains(',');
    // A header such as `id,mass` shows that `1 000,5` is two cells with a comma between them.
    let has_comma_header = lines.first().is_some_and(has_comma) && rows.iter().all(has_comma);
    let is_header_spaced = !has_comma_header || is_spaced_row(&lines[0]);
    Ok(is_header_spaced && rows.iter().all(is_spaced_row) && rows.iter().any(has_number))
}

/// A reader that puts one tab between the cells of each line. It drops the `# ` before NumPy's header, and
/// empties a row that `# ` comments out.
pub(super) struct SpacesAsTabs<R> {
    text: R,
    line: Cursor<Vec<u8>>,
    /// The number of cells in the line before, until the first row of numbers.
    width_above_rows: Option<usize>,
}

impl<R> SpacesAsTabs<R> {
    pub fn new(text: R) -> Self {
        Self { text, line: Cursor::default(), width_above_rows: Some(0) }
    }

    fn with_tabs(&mut self, line: &[u8]) -> Vec<u8> {
        let commented = line.trim_ascii_start().strip_prefix(b"# ");
        let mut is_quoted = false;
        let separates = |&byte: &u8| {
            is_quoted ^= byte == b'"';
            byte == b' ' && !is_quoted
        };
        let cells = commented.unwrap_or(line).trim_ascii_end().split(separates);
        let cells = Vec::from_iter(cells.filter(|cell| !cell.is_empty()));
        let is_kept = match self.width_above_rows {
            None => commented.is_none(),
            Some(width_above) => {
                let number = |cell: &&[u8]| fast_float2::parse::<f64, _>(cell).ok();
                let numbers = Vec::from_iter(cells.iter().filter_map(number));
                let is_row = numbers.len() > 1 && 2 * numbers.len() >= cells.len();
                self.width_above_rows = (commented.is_some() || !is_row).then_some(cells.len());
                // A header of wavelengths or times is in order, and stands below no other.
                commented.is_none()
                    || !is_row
                    || rise_or_fall(&numbers) && width_above != cells.len()
            }
        };
        let mut line = if is_kept { cells.join(&b'\t') } else { Vec::new() };
        line.push(b'\n');
        line
    }
}

impl<R: BufRead> Read for SpacesAsTabs<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.line.fill_buf()?.is_empty() {
            let mut line = Vec::new();
            if self.text.read_until(b'\n', &mut line)? > 0 {
                self.line = Cursor::new(self.with_tabs(&line));
            }
        }
        self.line.read(buffer)
    }
}
