//! What every kind of input gives when it is opened.

use std::path::Path;

use super::options::Options;

use crate::error::Result;
use crate::grouping::Grouping;
use crate::input_file::InputFile;
use crate::raw::RawValues;
use crate::spool::{Spool, Tape};
use crate::warning::Warning;

/// What opening an input works with, and what it has to tell.
pub(super) struct OpenContext<'a> {
    pub options: &'a Options,
    pub spool: &'a Spool,
    pub warnings: Vec<Warning>,
}

impl OpenContext<'_> {
    pub fn input_file(&self, path: &Path) -> Result<InputFile<'static>> {
        InputFile::new(path, self.spool, self.options.memory_limit)
    }

    pub fn tape(&self) -> Tape {
        Tape::new(self.spool, self.options.memory_limit)
    }
}

/// What opening an input finds.
#[derive(Debug)]
pub(super) struct OpenedInput {
    pub shape: Vec<usize>,
    pub grouping: Grouping,
    /// The names of a sample's values, if it has any.
    pub columns: Option<Vec<String>>,
    pub files: Vec<InputFile<'static>>,
    pub layout: Layout,
    pub reader: Box<dyn Reader>,
}

/// How a person finds a sample in the input.
#[derive(Debug)]
pub(super) enum Layout {
    Rows,
    RowsOfEachGroup,
    /// Each of the files is a sample.
    Files,
    /// The rows have identifiers, which lie here, each ended by [`END_OF_ID`].
    Identified(Tape),
}

/// No UTF-8 text holds this byte.
pub(super) const END_OF_ID: u8 = 0xff;

/// One kind of input.
pub(super) trait Reader: std::fmt::Debug + Send + Sync {
    /// All samples in the order of the input, in parts of about `most` or fewer.
    fn chunks(&self, most: usize) -> Chunks<'_>;

    /// The numbers of 8 bytes that loading a part holds beside its values.
    fn scratch(&self) -> usize {
        0
    }

    /// Whether the parts can be expected to hold one byte a value.
    fn is_narrow(&self) -> bool {
        false
    }
}

pub(super) type Chunks<'a> = Box<dyn Iterator<Item = Result<Chunk<'a>>> + Send + 'a>;

/// Some consecutive samples, and the way to get their values on any thread.
pub(super) struct Chunk<'a> {
    pub count: usize,
    pub load: Box<dyn FnOnce() -> Result<RawValues> + Send + 'a>,
}

impl<'a> Chunk<'a> {
    pub fn new(count: usize, load: impl FnOnce() -> Result<RawValues> + Send + 'a) -> Self {
        Self { count, load: Box::new(load) }
    }
}

/// The parts that `open` gives, or its error in their place.
pub(super) fn try_chunks<'a, I>(open: impl FnOnce() -> Result<I>) -> Chunks<'a>
where
    I: Iterator<Item = Result<Chunk<'a>>> + Send + 'a,
{
    match open() {
        Ok(chunks) => Box::new(chunks),
        Err(error) => Box::new(std::iter::once(Err(error))),
    }
}

/// The first sample and the size of each part, if `count` samples are cut into parts of `most`.
pub(super) fn chunk_bounds(count: usize, most: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..count).step_by(most).map(move |first| (first, most.min(count - first)))
}
