//! What every file format implements: a function that takes an [`OpenContext`] and returns an
//! [`OpenedInput`], and a [`Reader`] of the values.

use std::io::{self, BufRead, BufReader};
use std::path::Path;

use mcca_files::{InputFile, RawValues, Result, Spool, Tape, TapeReader};

use super::options::{Mode, Options};
use crate::grouping::Grouping;
use crate::warning::Warning;

/// The options and the spool with which an input is opened, and the warnings collected meanwhile.
pub(crate) struct OpenContext<'a> {
    pub options: &'a Options,
    pub spool: &'a Spool,
    pub warnings: Vec<Warning>,
}

impl OpenContext<'_> {
    /// Opens a further file of the input, such as its labels, with the shared spool.
    pub fn input_file(&self, path: &Path) -> Result<InputFile<'static>> {
        InputFile::new(path, self.spool, self.options.memory_limit)
    }

    /// An empty tape in the shared spool.
    pub fn tape(&self) -> Tape {
        Tape::new(self.spool, self.options.memory_limit)
    }
}

/// Everything that is known of an input once it is opened, and the reader of its values.
#[derive(Debug)]
pub(crate) struct OpenedInput {
    /// The shape of one sample.
    pub shape: Vec<usize>,
    pub grouping: Grouping,
    /// The samples grouped by their subjects, if those are known.
    pub subjects: Option<Grouping>,
    /// The names of a sample's values, if it has any.
    pub columns: Option<Vec<String>>,
    /// Whether some columns of a table were moved or left out to match the expected ones.
    pub columns_moved: bool,
    /// Every file that is read.
    pub files: Vec<InputFile<'static>>,
    pub layout: Layout,
    pub reader: Box<dyn Reader>,
    /// The names of the modes and their places. It is empty unless the input has more than `columns`.
    pub modes: Vec<Mode>,
}

impl OpenedInput {
    /// Puts the values of each sample into another order. For each mode of the result, `modes` has the mode
    /// that it comes from and the places that it takes from that.
    pub fn rearranged(mut self, modes: &[(usize, Vec<usize>)]) -> Self {
        let order = mcca_linalg::rearranged(&self.shape, modes);
        let width = self.shape.iter().product();
        self.shape = modes.iter().map(|(_, places)| places.len()).collect();
        let taken = |(k, places): &(usize, Vec<usize>)| {
            let mode = self.modes.get(*k)?;
            let select = |all: &Vec<String>| places.iter().map(|&at| all[at].clone()).collect();
            Some(Mode { name: mode.name.clone(), places: mode.places.as_ref().map(select) })
        };
        self.modes = modes.iter().filter_map(taken).collect();
        if !order.iter().copied().eq(0..width) {
            self.reader = Box::new(Rearranged { inner: self.reader, order, width });
        }
        self
    }

    /// The number of samples.
    pub fn count(&self) -> usize {
        self.grouping.counts.iter().sum()
    }
}

/// Takes the values at `order` from each sample of another reader, whose samples have `width` values.
#[derive(Debug)]
struct Rearranged {
    inner: Box<dyn Reader>,
    order: Vec<usize>,
    width: usize,
}

impl Reader for Rearranged {
    fn chunks(&self, most: usize) -> Chunks<'_> {
        Box::new(self.inner.chunks(most).map(move |chunk| {
            let Chunk { count, load } = chunk?;
            Ok(Chunk::new(count, move || Ok(load()?.select(&self.order, self.width))))
        }))
    }

    fn scratch(&self) -> usize {
        self.inner.scratch()
    }
}

/// How a person finds a sample in the input.
#[derive(Debug)]
pub(crate) enum Layout {
    /// Each sample is a row of one table or array.
    Rows,
    /// Each sample is a row of its group's own array.
    RowsOfEachGroup,
    /// Each of the files is a sample.
    Files,
    /// Each sample is a row with an identifier. The tape holds the identifiers in order, each
    /// followed by [`END_OF_ID`].
    Identified(Tape),
}

/// The byte that ends each identifier on a tape. It never occurs in UTF-8 text.
pub(super) const END_OF_ID: u8 = 0xff;

/// The identifiers on a `tape` of [`Layout::Identified`].
pub(super) fn identifiers_on(tape: &Tape) -> impl Iterator<Item = io::Result<String>> + Send {
    let cells = BufReader::new(TapeReader { tape, position: 0 }).split(END_OF_ID);
    cells.map(|cell| Ok(String::from_utf8_lossy(&cell?).into()))
}

/// Reads the values of one kind of input.
pub(crate) trait Reader: std::fmt::Debug + Send + Sync {
    /// All samples in the order of the input, in chunks of about `most` samples or fewer.
    fn chunks(&self, most: usize) -> Chunks<'_>;

    /// The working memory that loading a chunk needs beside its values, in numbers of 8 bytes.
    fn scratch(&self) -> usize {
        0
    }

    /// The cells of the input, if it is a table.
    fn table_text(&self) -> Result<Option<TableText<'_>>> {
        Ok(None)
    }

    /// The first cell of the last row, if the input is a table with one sample in each row.
    fn last_row_name(&self) -> Option<&str> {
        None
    }

    /// Whether the chunks can be expected to store each value in one byte.
    fn is_narrow(&self) -> bool {
        false
    }
}

/// A table as text, for writing it again with other values.
#[doc(hidden)]
#[non_exhaustive]
pub struct TableText<'a> {
    /// The name of each column. A table without a header has `value_1` and so on.
    pub header: Vec<String>,
    /// For each value of a sample, the position of its column.
    pub value_columns: Vec<usize>,
    /// The rows below the header, without empty lines.
    pub rows: Box<dyn Iterator<Item = Result<TableRow>> + Send + 'a>,
}

/// One row of a [`TableText`].
#[doc(hidden)]
#[non_exhaustive]
pub struct TableRow {
    /// One cell for each column of the header.
    pub cells: Vec<String>,
    /// The number of the row's last line, counting from 1.
    pub line: u64,
    /// False for a row of empty cells that is dropped when the samples are read.
    pub is_sample: bool,
}

pub(super) type Chunks<'a> = Box<dyn Iterator<Item = Result<Chunk<'a>>> + Send + 'a>;

/// A number of consecutive samples, and a function that loads their values on any thread.
pub(crate) struct Chunk<'a> {
    pub count: usize,
    pub load: Box<dyn FnOnce() -> Result<RawValues> + Send + 'a>,
}

impl<'a> Chunk<'a> {
    pub fn new(count: usize, load: impl FnOnce() -> Result<RawValues> + Send + 'a) -> Self {
        Self { count, load: Box::new(load) }
    }
}

/// The chunks that `open` returns. If `open` fails, its error is the only item.
pub(super) fn try_chunks<'a, I>(open: impl FnOnce() -> Result<I>) -> Chunks<'a>
where
    I: Iterator<Item = Result<Chunk<'a>>> + Send + 'a,
{
    match open() {
        Ok(chunks) => Box::new(chunks),
        Err(error) => Box::new(std::iter::once(Err(error))),
    }
}

/// The first sample and the size of each chunk, when `count` samples are cut into chunks of `most`.
pub(super) fn chunk_bounds(count: usize, most: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..count).step_by(most).map(move |first| (first, most.min(count - first)))
}
