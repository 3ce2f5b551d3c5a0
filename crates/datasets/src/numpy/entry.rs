//! Where an array lies: in a file of its own or in an archive, on disk or in memory. Any thread can
//! open one on its own.

use std::io::{self, BufReader, Read};

use flate2::CrcReader;
use flate2::read::DeflateDecoder;

use super::array::Array;
use super::header::Header;
use crate::error::{At, Result, malformed, refuse};
use crate::input_file::InputFile;

/// Most headers have this many bytes, and so take one read.
const USUAL_HEADER_BYTES: usize = 128;

#[derive(Debug, Clone)]
pub(crate) struct Entry<'a> {
    pub file: InputFile<'a>,
    pub start: u64,
    /// The array's bytes, with its header.
    pub length: u64,
    pub archived: Option<Archived>,
}

#[derive(Debug, Clone)]
pub(crate) struct Archived {
    pub name: String,
    pub checksum: u32,
    /// The bytes in the archive, if they are compressed.
    pub deflated: Option<u64>,
}

impl<'a> Entry<'a> {
    /// An `.npy` file.
    pub fn file(file: InputFile<'a>) -> Self {
        Self { start: 0, length: file.length(), file, archived: None }
    }

    /// Reads the header.
    pub fn open(&self) -> io::Result<Array<'a>> {
        let stored = BufReader::with_capacity(USUAL_HEADER_BYTES, self.file.open(self.start)?);
        let mut reader: Box<dyn Read + Send> = match self.archived {
            None => Box::new(stored),
            Some(Archived { checksum, deflated: None, .. }) => {
                ChecksumReader::boxed(stored.take(self.length), checksum)
            }
            Some(Archived { checksum, deflated: Some(length), .. }) => {
                ChecksumReader::boxed(DeflateDecoder::new(stored.take(length)), checksum)
            }
        };
        Ok(Array { header: Header::read(&mut reader, self.length)?, reader })
    }

    /// Adds the file to an error, and the array if it is one of an archive.
    pub fn name_error<T>(&self, result: io::Result<T>) -> Result<T> {
        match &self.archived {
            Some(Archived { name, .. }) => result
                .or_else(|cause| malformed(self.file.path(), format!("array {name:?}: {cause}"))),
            None => result.at(self.file.path()),
        }
    }

    /// Its name in its archive.
    pub fn name(&self) -> &str {
        self.archived.as_ref().map_or("", |archived| &archived.name)
    }
}

/// A reader that fails at its end if what it gave does not have the checksum.
struct ChecksumReader<R>(CrcReader<R>, u32);

impl<R: Read + Send> ChecksumReader<R> {
    fn boxed<'a>(reader: R, checksum: u32) -> Box<dyn Read + Send + 'a>
    where
        R: 'a,
    {
        Box::new(Self(CrcReader::new(reader), checksum))
    }
}

impl<R: Read> Read for ChecksumReader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.0.read(buffer)?;
        if read == 0 && !buffer.is_empty() && self.0.crc().sum() != self.1 {
            refuse!("the data is damaged: it does not have its checksum");
        }
        Ok(read)
    }
}
