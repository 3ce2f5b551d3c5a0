//! Finding a text file's encoding, and reading it as UTF-8.

use std::io::{self, BufRead, BufReader, Read};

use csv::StringRecord;
use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use mcca_files::{
    At, Cure, Field, InputFile, Result, bad_option, invalid, malformed, malformed_with_cure,
};

use super::rows::{LfReader, reader};
use super::spaces::{SpacesAsTabs, is_spaced};
use crate::warning::Warning;

/// The bytes that are read at a time.
const BUFFER: usize = 1 << 16;

/// A text file whose every byte is valid in its encoding.
#[derive(Debug, Clone)]
pub(crate) struct TextFile {
    file: InputFile<'static>,
    encoding: &'static Encoding,
    /// Whether it is a table whose cells are set apart by spaces.
    is_spaced: bool,
    /// The number of first lines that are read as empty ones, so that the others keep their numbers.
    skipped_lines: usize,
}

impl TextFile {
    /// Finds the file's encoding and checks the text against it. A byte-order mark decides, then
    /// the encoding named by `label`, then the content. A code page cannot be told from the
    /// content, so Windows-1252 is taken with a warning. That keeps names apart and numbers right,
    /// though the names may be misspelt.
    pub fn open(
        file: InputFile<'static>,
        label: Option<&str>,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self> {
        let path = file.path();
        let given = label.map(|label| match Encoding::for_label_no_replacement(label.as_bytes()) {
            Some(encoding) => Ok(encoding),
            None => bad_option(
                path,
                format!(
                    "the encoding {label} is not known, as utf-8, windows-1250 and shift_jis are"
                ),
                Cure::Set(Field::Encoding),
            ),
        });
        let head = file.head(1024).at(path)?;
        let zeros = |from: usize| {
            head.iter().skip(from).step_by(2).filter(|&&byte| byte == 0).count() > head.len() / 8
        };
        if head.starts_with(b"PK\x03\x04") || head.starts_with(b"\xD0\xCF\x11\xE0") {
            return malformed(path, "this is a workbook or an archive, not text; save it as CSV");
        }
        if zeros(0) && zeros(1) {
            return malformed(path, "this is UTF-32 or not text at all; save it as UTF-8");
        }
        let utf_16 = match (zeros(0), zeros(1)) {
            (_, true) => Some(UTF_16LE),
            (true, _) => Some(UTF_16BE),
            _ => None,
        };
        let from_bom = Encoding::for_bom(&head).map(|(encoding, _)| encoding);
        let given = given.transpose()?;
        let known = from_bom.or(given).or(utf_16);
        let mut encoding = known.unwrap_or(UTF_8);
        let (invalid, non_ascii) = count_invalid_and_non_ascii(&file, encoding).at(path)?;
        if invalid > 0 {
            // Text in a code page is seldom valid UTF-8 by chance, so this is damage or a mixture.
            if known.is_some() || non_ascii > invalid {
                let reason = format!(
                    "the text is not valid {}, so it is damaged or in another encoding",
                    encoding.name()
                );
                return malformed_with_cure(path, reason, Cure::Set(Field::Encoding));
            }
            encoding = WINDOWS_1252;
            warnings.push(Warning::CodePage(path.into()));
        }
        Ok(Self { file, encoding, is_spaced: false, skipped_lines: 0 })
    }

    /// Takes the text below the `skipped_lines` as a table. If spaces set its cells apart, they are read as tabs
    /// from now on.
    pub fn into_table(mut self, skipped_lines: usize) -> Result<Self> {
        self.skipped_lines = skipped_lines;
        let is_spaced = is_spaced(BufReader::new(LfReader::new(self.reader()?))).at(self.path())?;
        Ok(Self { is_spaced, ..self })
    }

    pub fn path(&self) -> &std::path::Path {
        self.file.path()
    }

    /// The text as UTF-8, without a byte-order mark.
    pub fn reader(&self) -> Result<Box<dyn Read + Send>> {
        let reader = BufReader::new(self.file.open(0).at(self.path())?);
        let text = DecodeReaderBytesBuilder::new()
            .encoding(Some(self.encoding).filter(|&encoding| encoding != UTF_8))
            .utf8_passthru(true)
            .strip_bom(true)
            .build(reader);
        if !self.is_spaced && self.skipped_lines == 0 {
            return Ok(Box::new(text));
        }
        let mut lines = BufReader::new(LfReader::new(text));
        for _ in 0..self.skipped_lines {
            if lines.skip_until(b'\n').at(self.path())? == 0 {
                let reason = format!("it has fewer than the {} lines to skip", self.skipped_lines);
                return bad_option(self.path(), reason, Cure::Unset(Field::SkipRows));
            }
        }
        let empty_lines = io::repeat(b'\n').take(self.skipped_lines as u64);
        Ok(match self.is_spaced {
            true => Box::new(empty_lines.chain(SpacesAsTabs::new(lines))),
            false => Box::new(empty_lines.chain(lines)),
        })
    }
}

/// The rows that are not empty, each with its line number.
pub(crate) fn records(
    file: &TextFile,
    delimiter: u8,
) -> Result<impl Iterator<Item = Result<(u64, StringRecord)>>> {
    Ok(all_records(file, delimiter)?
        .filter(|row| !row.as_ref().is_ok_and(|(_, row)| is_empty(row))))
}

pub(crate) fn is_empty(row: &StringRecord) -> bool {
    row.iter().all(|cell| cell.trim().is_empty())
}

/// The same with the rows of empty cells.
pub(crate) fn all_records(
    file: &TextFile,
    delimiter: u8,
) -> Result<impl Iterator<Item = Result<(u64, StringRecord)>>> {
    let mut rows = reader(LfReader::new(file.reader()?), delimiter).into_records();
    Ok(std::iter::from_fn(move || {
        let row = rows.next()?.map_err(invalid).at(file.path());
        // The reader stands just after the row's line end.
        Some(row.map(|row| (rows.reader().position().line() - 1, row)))
    }))
}

/// Counts the byte sequences that are invalid in `encoding`, and the valid characters beyond ASCII.
fn count_invalid_and_non_ascii(
    file: &InputFile,
    encoding: &'static Encoding,
) -> io::Result<(usize, usize)> {
    let mut reader = BufReader::with_capacity(BUFFER, file.open(0)?);
    let mut decoder = encoding.new_decoder();
    let (mut text, mut invalid, mut non_ascii) = (vec![0; 4 * BUFFER], 0, 0);
    loop {
        let bytes = reader.fill_buf()?;
        let last = bytes.is_empty();
        let (result, read, written) =
            decoder.decode_to_utf8_without_replacement(bytes, &mut text, last);
        invalid += usize::from(matches!(result, DecoderResult::Malformed(..)));
        if !text[..written].is_ascii() {
            non_ascii += text[..written].iter().filter(|&&byte| byte >= 0xC0).count();
        }
        reader.consume(read);
        if last {
            return Ok((invalid, non_ascii));
        }
    }
}
