//! Reading `.npz` archives.

use std::collections::HashMap;
use std::io::{self, BufReader, Read, SeekFrom};
use std::path::Path;

use mcca_core::limits::MemoryLimit;
use mcca_files::{At, InputFile, Result, invalid, malformed, refuse};
use ndarray::ArrayD;
use rayon::prelude::*;
use zip::read::ZipFileEntry;
use zip::result::ZipResult;
use zip::{CompressionMethod, ZipArchive};

use crate::array::{integer, string};
use crate::entry::{Archived, Entry};
use crate::header::Kind;

/// The largest factor by which Deflate can shrink data.
pub const MOST_DEFLATION: u64 = 1032;

/// The fewest entries whose headers are worth reading on a thread of their own.
pub const ENTRIES_PER_THREAD: usize = 256;

const MISMATCH: &str = "its index does not match its content, or two arrays have one name";

/// The named arrays of an `.npz` file. Each is checked against its checksum when it is read.
#[derive(Debug)]
pub struct Archive<'a> {
    file: InputFile<'a>,
    entries: Vec<Entry<'a>>,
    /// The index in `entries` of each array's name.
    positions: HashMap<String, usize>,
    comment: Vec<u8>,
    memory: MemoryLimit,
}

impl<'a> Archive<'a> {
    /// Opens the archive at `path` and reads its list of arrays.
    pub fn open(path: &Path) -> Result<Self> {
        Self::at(InputFile::alone(path)?)
    }

    /// Opens an archive that is in memory as `bytes`. Error messages call it `name`.
    pub fn from_bytes(name: &str, bytes: &'a [u8]) -> Result<Self> {
        Self::at(InputFile::of_bytes(name, bytes))
    }

    /// Whether `path` is an archive with an array of this name. This is quicker than opening it.
    pub fn has(path: &Path, name: &str) -> bool {
        path.is_file() && InputFile::alone(path).is_ok_and(|file| Self::lies_in(&file, name))
    }

    /// Whether `file` is an archive with an array called `name`.
    #[doc(hidden)]
    pub fn lies_in(file: &InputFile, name: &str) -> bool {
        let zip = file.open(0).map(|reader| ZipArchive::new(BufReader::new(reader)));
        matches!(zip, Ok(Ok(zip)) if zip.index_for_name(&format!("{name}.npy")).is_some())
    }

    /// Opens the archive in `file` and reads its list of arrays.
    #[doc(hidden)]
    pub fn at(file: InputFile<'a>) -> Result<Self> {
        file.open(0).at(file.path())?;
        let (entries, comment) = read_index(&file).or_else(|cause| {
            file.check()?;
            malformed(file.path(), format!("not an .npz archive, or a damaged one ({cause})"))
        })?;
        let positions = entries.iter().map(|entry| entry.name().into()).zip(0..).collect();
        Ok(Self { file, entries, positions, comment, memory: MemoryLimit::default() })
    }

    /// Sets the limit on the memory for a whole array.
    #[must_use]
    pub fn memory_limit(self, memory: MemoryLimit) -> Self {
        Self { memory, ..self }
    }

    /// The file, or the name of the bytes.
    pub fn path(&self) -> &Path {
        self.file.path()
    }

    /// The arrays' names, in the archive's order.
    pub fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.entries.iter().map(Entry::name)
    }

    /// The ZIP comment, which NumPy ignores.
    pub fn comment(&self) -> &[u8] {
        &self.comment
    }

    /// Whether there is an array of this name.
    pub fn contains(&self, name: &str) -> bool {
        self.positions.contains_key(name)
    }

    /// An array's shape.
    pub fn shape(&self, name: &str) -> Result<Vec<usize>> {
        let entry = self.entry(name)?;
        Ok(entry.name_error(entry.open())?.header.shape)
    }

    /// A whole array of numbers of any type, as floats.
    pub fn numbers(&self, name: &str) -> Result<ArrayD<f64>> {
        let entry = self.entry(name)?;
        entry.name_error(entry.open().and_then(|array| array.whole(self.memory)))
    }

    /// Every value of an array of truth values, or of integers that are not negative.
    pub fn integers(&self, name: &str) -> Result<Vec<u64>> {
        self.values(name, |kind, bytes| {
            let value = integer(kind, bytes).and_then(|value| value.try_into().ok());
            value.ok_or_else(|| invalid("it must hold whole numbers, 0 or more"))
        })
    }

    /// Every value of an array of strings.
    pub fn texts(&self, name: &str) -> Result<Vec<String>> {
        self.values(name, |kind, bytes| {
            string(kind, bytes).unwrap_or_else(|| Err(invalid("it must hold strings")))
        })
    }

    #[doc(hidden)]
    pub fn entries(&self) -> &[Entry<'a>] {
        &self.entries
    }

    /// Converts every element of the array `name` with `value`, in the order of the file.
    fn values<T>(
        &self,
        name: &str,
        value: impl Fn(Kind, &[u8]) -> io::Result<T>,
    ) -> Result<Vec<T>> {
        let entry = self.entry(name)?;
        let array = entry.name_error(entry.open())?;
        let numbers_each = (array.header.size() as f64 / 8.0).max(8.0);
        let numbers = array.header.len() as f64 * numbers_each;
        self.memory.check("reading the array", numbers).at(self.path())?;
        let kind = array.header.kind;
        let mut values = Vec::new();
        let read = array.for_each(|bytes| {
            values.push(value(kind, bytes)?);
            Ok(())
        });
        entry.name_error(read)?;
        Ok(values)
    }

    fn entry(&self, name: &str) -> Result<&Entry<'a>> {
        match self.positions.get(name) {
            Some(&at) => Ok(&self.entries[at]),
            None => malformed(self.path(), format!("the array {name:?} is missing")),
        }
    }
}

/// Reads and checks the ZIP index. Returns the arrays and the archive's comment.
fn read_index<'a>(file: &InputFile<'a>) -> io::Result<(Vec<Entry<'a>>, Vec<u8>)> {
    let zip = ZipArchive::new(BufReader::new(file.open(0)?))?;
    let members = (0..zip.len()).map(|at| zip.by_index_data(at)).collect::<ZipResult<Vec<_>>>()?;
    let starts = data_starts(file, &members)?;
    check_spans(&members, &starts, zip.central_directory_start())?;
    let mut entries = Vec::new();
    for (member, start) in members.iter().zip(starts) {
        let name = member.name()?;
        if name.starts_with("__MACOSX/") || name.ends_with('/') {
            continue;
        }
        let Some(name) = name.strip_suffix(".npy") else {
            refuse!("it holds {name:?}, which is not an array");
        };
        let (deflated, most) = match member.compression() {
            _ if member.encrypted() => refuse!("it is encrypted"),
            CompressionMethod::Stored => (None, 1),
            CompressionMethod::Deflated => (Some(member.compressed_size()), MOST_DEFLATION),
            _ => refuse!("it is compressed otherwise than NumPy does it"),
        };
        if member.size() / most > member.compressed_size() {
            refuse!("an entry claims more data than it holds");
        }
        let archived = Some(Archived { name: name.into(), checksum: member.crc32(), deflated });
        entries.push(Entry { file: file.clone(), start, length: member.size(), archived });
    }

    Ok((entries, zip.comment().into()))
}

/// The offset of each member's data, which only the member's local header tells. The ZIP index has
/// no checksum, so its names must agree with the local headers. Otherwise damage would silently
/// rename a group.
fn data_starts(file: &InputFile, members: &[ZipFileEntry]) -> io::Result<Vec<u64>> {
    let starts_of = |members: &[ZipFileEntry]| {
        let mut reader = file.open(0)?;
        let start = |member: &ZipFileEntry| {
            let name = member.name_raw();
            let mut header = vec![0; 30 + name.len()];
            reader.seek(SeekFrom::Start(member.header_start()))?;
            reader.read_exact(&mut header)?;
            // The lengths of the name and of an extra field end the header's fixed part.
            let length = |at: usize| u16::from_le_bytes([header[at], header[at + 1]]);
            if !header.starts_with(b"PK\x03\x04")
                || usize::from(length(26)) != name.len()
                || header[30..] != *name
            {
                refuse!("{MISMATCH}");
            }
            Ok(member.header_start() + header.len() as u64 + u64::from(length(28)))
        };
        members.iter().map(start).collect()
    };
    let starts: Vec<io::Result<Vec<_>>> =
        members.par_chunks(ENTRIES_PER_THREAD).map(starts_of).collect();
    Ok(starts.into_iter().collect::<io::Result<Vec<_>>>()?.concat())
}

/// Fails unless the members fill the file up to the offset `index` of the ZIP index. Otherwise
/// damage would silently drop a group.
fn check_spans(members: &[ZipFileEntry], starts: &[u64], index: u64) -> io::Result<()> {
    let span = |(member, start): (&ZipFileEntry, &u64)| {
        (member.header_start(), start.saturating_add(member.compressed_size()))
    };
    let mut spans: Vec<_> = members.iter().zip(starts).map(span).chain([(index, 0)]).collect();
    spans.sort_unstable();
    let mut reached = 0;
    for (start, end) in spans {
        // A descriptor of up to 24 bytes may follow an entry.
        if start < reached || start - reached > 24 {
            refuse!("{MISMATCH}");
        }
        reached = end;
    }
    Ok(())
}
