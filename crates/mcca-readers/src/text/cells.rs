//! The rows of a block cut into cells.

use std::io;

use csv::ByteRecord;
use mcca_files::invalid;
use mcca_linalg::vectorised;
use memchr::memchr;

use super::blocks::Block;
use super::rows::reader;
use super::words::{eight_digits, positions_of, value_of_digits};

/// One row's cells.
pub(crate) struct Cells<'a> {
    text: &'a [u8],
    /// The offset in `text` at which each cell starts, and lastly where one more cell would start.
    starts: &'a [usize],
    /// The number of bytes between two cells: 1 if `text` still has its delimiters, and 0 if not.
    gap: usize,
}

impl<'a> Cells<'a> {
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// The cell at position `at`, which the row must have.
    #[inline]
    pub fn cell(&self, at: usize) -> &'a [u8] {
        &self.text[self.starts[at]..self.starts[at + 1] - self.gap]
    }

    pub fn iter(&self) -> impl Iterator<Item = &'a [u8]> {
        (0..self.len()).map(|at| self.cell(at))
    }

    /// Appends to `out` the value of the cell at each of `positions` if it consists of one to eight digits,
    /// and otherwise NaN. Such cells are the most common, and say nothing of the decimal mark.
    pub fn push_small_integers(&self, positions: &[usize], out: &mut Vec<f64>) {
        let Self { text, starts, gap } = *self;
        let first = out.len();
        // The digits wait in the bits of the float that will replace them.
        out.extend(positions.iter().map(move |&at| {
            let length = starts[at + 1] - gap - starts[at];
            f64::from_bits(eight_digits(&text[starts[at]..], length))
        }));
        let values = &mut out[first..];
        vectorised(
            #[inline(always)]
            move || values.iter_mut().for_each(|value| *value = value_of_digits(value.to_bits())),
        );
    }
}

/// Calls `visit` with the line number and the cells of each row that is not an empty line.
pub(crate) fn for_each_row(
    block: &Block,
    delimiter: u8,
    visit: impl FnMut(u64, &Cells) -> io::Result<()>,
) -> io::Result<()> {
    if memchr(b'"', &block.text).is_some() {
        with_quotes(block, delimiter, visit)
    } else {
        without_quotes(block, delimiter, visit)
    }
}

/// Splits the rows of a block that has quotes, with the CSV parser.
fn with_quotes(
    block: &Block,
    delimiter: u8,
    mut visit: impl FnMut(u64, &Cells) -> io::Result<()>,
) -> io::Result<()> {
    let mut reader = reader(&block.text[..], delimiter);
    let mut record = ByteRecord::new();
    let mut starts = vec![0];
    while reader.read_byte_record(&mut record).map_err(invalid)? {
        starts.truncate(1);
        starts.extend((0..record.len()).filter_map(|at| Some(record.range(at)?.end)));
        // The reader counts from 1, and stands just after the row's line end.
        let line = block.line + reader.position().line() - 2;
        visit(line, &Cells { text: record.as_slice(), starts: &starts, gap: 0 })?;
    }
    Ok(())
}

/// Splits the rows of a block that has no quotes. Every delimiter then ends a cell, and nothing is copied.
fn without_quotes(
    block: &Block,
    delimiter: u8,
    mut visit: impl FnMut(u64, &Cells) -> io::Result<()>,
) -> io::Result<()> {
    let mut starts = Vec::new();
    let mut text = &block.text[..];
    let mut line = block.line;
    while let Some(length) = memchr(b'\n', text) {
        if length > 0 {
            find_starts(text, length, delimiter, &mut starts);
            visit(line, &Cells { text, starts: &starts, gap: 1 })?;
        }
        text = &text[length + 1..];
        line += 1;
    }
    Ok(())
}

/// Sets `starts` to the offset of each cell, and of where one more would start, for a row without quotes
/// that takes the first `length` bytes of `text`.
fn find_starts(text: &[u8], length: usize, delimiter: u8, starts: &mut Vec<usize>) {
    starts.clear();
    starts.push(0);
    for first in (0..length).step_by(64) {
        let mut delimiters = positions_of(delimiter, &text[first..], (length - first).min(64));
        while delimiters != 0 {
            starts.push(first + delimiters.trailing_zeros() as usize + 1);
            delimiters &= delimiters - 1;
        }
    }
    starts.push(length + 1);
}

#[cfg(test)]
mod tests {
    use rand::seq::IndexedRandom;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn the_quick_split_and_integers_are_the_plain_ones() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for _ in 0..2000 {
            let length = random.random_range(0..200);
            let alphabet = b"0123456789012789,,, ./:a\xff\xac-\n";
            // Half of the blocks are one row, which may span several times 64 bytes.
            let alphabet = &alphabet[..alphabet.len() - random.random_range(0..2)];
            let byte = |_| *alphabet.choose(&mut random).unwrap();
            let block = Block { line: 7, text: (0..length).map(byte).chain([b'\n']).collect() };
            let mut rows = [Vec::new(), Vec::new()];
            let mut keep = |way: usize, line, cells: &Cells| {
                let mut values = Vec::new();
                cells.push_small_integers(&Vec::from_iter(0..cells.len()), &mut values);
                for (cell, value) in cells.iter().zip(values) {
                    let digits = cell.len() <= 8 && cell.iter().all(u8::is_ascii_digit);
                    let plain = String::from_utf8_lossy(cell).parse().ok().filter(|_| digits);
                    assert_eq!(Some(value).filter(|value| !value.is_nan()), plain);
                }
                rows[way].push((line, Vec::from_iter(cells.iter().map(<[u8]>::to_vec))));
                Ok(())
            };
            with_quotes(&block, b',', |line, cells| keep(0, line, cells)).unwrap();
            without_quotes(&block, b',', |line, cells| keep(1, line, cells)).unwrap();
            assert_eq!(rows[0], rows[1]);
        }
    }
}
