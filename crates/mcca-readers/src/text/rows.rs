//! The rows of delimited text.

use std::io;

use csv::ReaderBuilder;

pub(crate) const DELIMITERS: [u8; 4] = *b",;\t|";

/// The CSV reader for `text`, whose rows may differ in length.
pub(crate) fn reader<R: io::Read>(text: R, delimiter: u8) -> csv::Reader<R> {
    ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text)
}

/// A cell without the spaces around it, or the quotes that a space before them hid from the parser.
pub(crate) fn trimmed(raw: &str) -> &str {
    let text = raw.trim();
    let quoted = text.strip_prefix('"').and_then(|text| text.strip_suffix('"'));
    quoted.filter(|_| raw.starts_with(' ')).unwrap_or(text)
}

/// Whether a header cell is that of the unnamed index that pandas and R write.
pub(crate) fn is_index(cell: &str) -> bool {
    cell.trim().is_empty() || cell.trim().starts_with("Unnamed: ")
}

/// A reader that ends every line, the last too, with one LF, so that lines can be counted.
pub(super) struct LfReader<R> {
    text: R,
    /// The last byte that was read from `text`.
    last: u8,
}

impl<R> LfReader<R> {
    pub fn new(text: R) -> Self {
        Self { text, last: b'\n' }
    }
}

impl<R: io::Read> io::Read for LfReader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let read = self.text.read(buffer)?;
            let mut kept = 0;
            if read == 0 {
                let ended = matches!(std::mem::replace(&mut self.last, b'\n'), b'\n' | b'\r');
                let mut ending: &[u8] = if ended { b"" } else { b"\n" };
                return ending.read(buffer);
            }
            // Each CR becomes an LF, and an LF that follows a CR is left out.
            let mut from = usize::from(self.last == b'\r' && buffer[0] == b'\n');
            self.last = buffer[read - 1];
            while from < read {
                let carriage = memchr::memchr(b'\r', &buffer[from..read]);
                let end = carriage.map_or(read, |at| from + at + 1);
                buffer.copy_within(from..end, kept);
                kept += end - from;
                from = end;
                if carriage.is_some() {
                    buffer[kept - 1] = b'\n';
                    from += usize::from(end < read && buffer[end] == b'\n');
                }
            }
            if kept > 0 {
                return Ok(kept);
            }
        }
    }
}
