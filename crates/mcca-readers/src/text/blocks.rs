//! Delimited text cut into blocks of whole rows, which threads can parse independently. Finding the
//! rows' ends requires following the quotes, so stray quotes are detected here too.

use std::io::{self, Read};

use mcca_files::{Result, invalid};
use memchr::{memchr, memchr_iter, memrchr};

use super::encoding::TextFile;
use super::number::is_number;
use super::rows::LfReader;

/// The number of bytes that are read for a block, unless a row is longer.
const BLOCK: usize = 1 << 18;

/// The most bytes in a quoted cell. A quote that stays open longer is taken to be stray.
const LONGEST_CELL: usize = 1 << 24;

/// Whole rows, each ended by an LF.
pub(crate) struct Block {
    /// The number of the first line, counting from 1.
    pub line: u64,
    pub text: Vec<u8>,
}

/// An iterator over the blocks of a text file.
pub(crate) struct Blocks {
    text: Box<dyn Read + Send>,
    delimiter: u8,
    /// The number of cells in a row.
    columns: usize,
    /// The text that was read beyond the end of the last block.
    rest: Vec<u8>,
    /// The number of the first line of `rest`.
    line: u64,
}

impl Blocks {
    pub fn open(file: &TextFile, delimiter: u8, columns: usize) -> Result<Self> {
        let text = Box::new(LfReader::new(file.reader()?));
        Ok(Self { text, delimiter, columns, rest: Vec::new(), line: 1 })
    }

    fn read(&mut self) -> io::Result<Option<Block>> {
        let mut text = std::mem::take(&mut self.rest);
        loop {
            let wanted = BLOCK.max(text.len());
            text.reserve(wanted);
            let ended = self.text.by_ref().take(wanted as u64).read_to_end(&mut text)? < wanted;
            let lines = memrchr(b'\n', &text).map_or(0, |last| last + 1);
            let whole = self.whole_rows(&text[..lines], ended)?;
            if whole > 0 {
                self.rest = text.split_off(whole);
                let line = self.line;
                self.line += count_lines(&text);
                return Ok(Some(Block { line, text }));
            }
            if ended {
                return Ok(None);
            }
        }
    }

    /// The number of leading bytes of `lines` that are whole rows. A quote opens a quoted cell only
    /// at the start of a cell. `ended` says that the file has no more text.
    fn whole_rows(&self, lines: &[u8], ended: bool) -> io::Result<usize> {
        let mut row_start = 0;
        let mut at = 0;
        while let Some(open) = memchr(b'"', &lines[at..]).map(|next| at + next) {
            row_start = memrchr(b'\n', &lines[at..open]).map_or(row_start, |last| at + last + 1);
            at = open + 1;
            if open > 0 && ![b'\n', self.delimiter].contains(&lines[open - 1]) {
                continue;
            }
            let close = closing_quote(lines, at);
            let unclosed = close.is_none() && (ended || lines.len() - open > LONGEST_CELL);
            if unclosed || close.is_some_and(|close| self.swallows_rows(lines, open, close)) {
                let line = self.line + count_lines(&lines[..open]);
                return Err(invalid(format!(
                    "line {line}: a quote is not closed in its row, and would take in the rows \
                     below; close it or delete it"
                )));
            }
            let Some(close) = close else { return Ok(row_start) };
            at = close + 1;
        }
        Ok(lines.len())
    }

    /// Whether the quotes at `open` and `close` are two stray quotes and not one cell of several
    /// lines. The lines of a true cell share one row's cells among them. So the quotes are stray if
    /// the first line and a later one with a number each have about a full row of cells.
    fn swallows_rows(&self, lines: &[u8], open: usize, close: usize) -> bool {
        if memchr(b'\n', &lines[open..close]).is_none() {
            return false;
        }
        let start = memrchr(b'\n', &lines[..open]).map_or(0, |last| last + 1);
        let end = memchr(b'\n', &lines[close..]).map_or(lines.len(), |next| close + next);
        let text = String::from_utf8_lossy(&lines[start..end]);
        let mut rows =
            text.lines().map(|line| Vec::from_iter(line.split(char::from(self.delimiter))));
        let first = rows.next().map_or(0, |cells| cells.len());
        let two_rows = (2 * self.columns).saturating_sub(1).max(self.columns + 2);
        rows.any(|cells| {
            first + cells.len() >= two_rows && cells.iter().any(|cell| is_number(cell.trim()))
        })
    }
}

impl Iterator for Blocks {
    type Item = io::Result<Block>;

    fn next(&mut self) -> Option<Self::Item> {
        self.read().transpose()
    }
}

/// The first quote from `at` on that is not doubled.
fn closing_quote(text: &[u8], mut at: usize) -> Option<usize> {
    loop {
        at += memchr(b'"', &text[at..])?;
        if text.get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        at += 2;
    }
}

fn count_lines(text: &[u8]) -> u64 {
    memchr_iter(b'\n', text).count() as u64
}
