//! Where an array lies: in a file of its own or in an archive, on disk or in memory. Threads can
//! open an array independently of each other.

use std::io::{self, BufReader, Read};

use flate2::CrcReader;
use flate2::read::DeflateDecoder;
use mcca_core::limits::MemoryLimit;
use mcca_files::{At, InputFile, Result, malformed, refuse};
use ndarray::ArrayD;

use crate::array::Array;
use crate::header::Header;

/// The length of most `.npy` headers. A buffer of this size gets such a header in one read.
const USUAL_HEADER_BYTES: usize = 128;

/// The location of one `.npy` array, which can be opened any number of times.
#[derive(Debug, Clone)]
pub struct Entry<'a> {
    pub file: InputFile<'a>,
    /// The offset of the array in the file.
    pub start: u64,
    /// The array's uncompressed length in bytes, including its header.
    pub length: u64,
    pub archived: Option<Archived>,
}

/// What the index of an archive says about one array.
#[derive(Debug, Clone)]
pub struct Archived {
    pub name: String,
    pub checksum: u32,
    /// The compressed length in bytes, if the array is compressed.
    pub deflated: Option<u64>,
}

impl<'a> Entry<'a> {
    /// The array that is the whole of an `.npy` file.
    pub fn file(file: InputFile<'a>) -> Self {
        Self { start: 0, length: file.length(), file, archived: None }
    }

    /// Opens the array and reads its header.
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

    /// Adds the file's path to the error of `result`, and the array's name if it is in an archive.
    pub fn name_error<T>(&self, result: io::Result<T>) -> Result<T> {
        match &self.archived {
            Some(Archived { name, .. }) => result
                .or_else(|cause| malformed(self.file.path(), format!("array {name:?}: {cause}"))),
            None => result.at(self.file.path()),
        }
    }

    /// The array's name in its archive. It is empty for an `.npy` file.
    pub fn name(&self) -> &str {
        self.archived.as_ref().map_or("", |archived| &archived.name)
    }
}

/// The numbers of an `.npy` `file`, of any type, as floats.
pub fn read_array_at(file: InputFile, memory: MemoryLimit) -> Result<ArrayD<f64>> {
    let entry = Entry::file(file);
    entry.name_error(entry.open().and_then(|array| array.whole(memory)))
}

/// A reader that fails at its end unless the bytes read have the given CRC-32.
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
