//! Access to the bytes of an input. Every reader goes through [`InputFile`], so a file that changes
//! is an error and a pipe is read only once.

use std::fs::{File, Metadata};
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use mcca_core::limits::MemoryLimit;

use crate::error::{At, Result};
use crate::refuse;
use crate::spool::{Spool, Tape, TapeReader};

pub const CHANGED: &str =
    "the input changed while it was being read; run again once it is complete, or on a copy";

/// The number of bytes that are read from a pipe at a time.
const PIPE_READ_BYTES: u64 = 1 << 20;

/// The size and the most number of the blocks that a [`spot_checksum`] reads.
const SPOT_BYTES: u64 = 1 << 13;
const MOST_SPOTS: u64 = 8;

/// A file or folder as it was when first seen, what came through a pipe, or bytes in memory. Any
/// thread can open it, and no file stays open. Cheap to clone.
#[derive(Debug, Clone)]
pub struct InputFile<'a> {
    path: Arc<PathBuf>,
    content: Content<'a>,
}

/// Where the bytes of an [`InputFile`] are.
#[derive(Debug, Clone)]
enum Content<'a> {
    File(FileState),
    Piped(Arc<Tape>),
    Bytes(&'a [u8]),
}

/// A reader that can seek and can move between threads.
pub trait ReadSeek: Read + Seek + Send {}
impl<T: Read + Seek + Send> ReadSeek for T {}

impl<'a> InputFile<'a> {
    /// Notes a file's state, or reads a pipe to its end into `spool`. `-` is standard input.
    pub fn new(path: &Path, spool: &Spool, memory: MemoryLimit) -> Result<Self> {
        let drain = |mut pipe: Box<dyn Read>| {
            let mut tape = Tape::new(spool, memory);
            let mut bytes = Vec::new();
            while pipe.by_ref().take(PIPE_READ_BYTES).read_to_end(&mut bytes)? > 0 {
                tape.push(&bytes)?;
                bytes.clear();
            }
            Ok(Content::Piped(tape.into()))
        };
        let content = match path.metadata() {
            _ if path == Path::new("-") => drain(Box::new(io::stdin())),
            Ok(metadata) if metadata.is_file() || metadata.is_dir() => {
                Ok(Content::File(FileState {
                    checksum: spot_checksum(path),
                    ..FileState::of(&metadata)
                }))
            }
            Ok(metadata) if is_pipe(&metadata) => {
                File::open(path).and_then(|pipe| drain(Box::new(pipe)))
            }
            Ok(_) => Err(io::Error::other("this is a device; give a file, a folder or a pipe")),
            Err(cause) => Err(cause),
        };
        Ok(Self { path: Arc::new(path.into()), content: content.at(path)? })
    }

    /// Like [`new`](Self::new), with a spool of its own and the default memory limit.
    pub fn alone(path: &Path) -> Result<Self> {
        Self::new(path, &Spool::default(), MemoryLimit::default())
    }

    /// Treats `bytes` in memory as a file, which error messages call `name`.
    pub fn of_bytes(name: &str, bytes: &'a [u8]) -> Self {
        Self { path: Arc::new(name.into()), content: Content::Bytes(bytes) }
    }

    /// The path that was given.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The file's extension in lower case. For a pipe, or a file without an extension, the first
    /// bytes decide between `npy`, `npz` and the empty string.
    pub fn kind(&self) -> String {
        let given = extension(&self.path);
        if !given.is_empty() && !matches!(self.content, Content::Piped(_)) {
            return given;
        }
        match &self.head(6).unwrap_or_default()[..] {
            b"\x93NUMPY" => "npy".into(),
            [b'P', b'K', 3, 4, ..] if given.is_empty() => "npz".into(),
            _ if matches!(&*given, "npy" | "npz") => given,
            _ => String::new(),
        }
    }

    pub fn length(&self) -> u64 {
        match &self.content {
            Content::File(state) => state.length,
            Content::Piped(tape) => tape.length(),
            Content::Bytes(bytes) => bytes.len() as u64,
        }
    }

    /// A reader from byte `start` on.
    pub fn open(&self, start: u64) -> io::Result<Box<dyn ReadSeek + 'a>> {
        let mut reader: Box<dyn ReadSeek> = match &self.content {
            Content::File(state) => Box::new(UnchangedFile {
                file: File::open(self.path())?,
                path: self.path.clone(),
                state: *state,
            }),
            Content::Piped(tape) => Box::new(TapeReader { tape: tape.clone(), position: 0 }),
            Content::Bytes(bytes) => Box::new(Cursor::new(*bytes)),
        };
        if start > 0 {
            reader.seek(SeekFrom::Start(start))?;
        }
        Ok(reader)
    }

    /// The first `most` bytes, or all bytes if the file is shorter.
    pub fn head(&self, most: u64) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; most.min(self.length()) as usize];
        self.open(0)?.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    pub fn bytes(&self) -> io::Result<Vec<u8>> {
        self.head(u64::MAX)
    }

    /// Fails if the file has changed since it was first seen. A deleted file passes, because it
    /// does no harm until it is read.
    pub fn check(&self) -> Result<()> {
        match (&self.content, self.path.metadata()) {
            (Content::File(state), Ok(now)) => state.check(&now, &self.path).at(&self.path),
            _ => Ok(()),
        }
    }
}

/// A file's extension in lower case.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

#[cfg(unix)]
fn is_pipe(metadata: &Metadata) -> bool {
    use std::os::unix::fs::FileTypeExt;
    metadata.file_type().is_fifo() || metadata.file_type().is_socket()
}

#[cfg(not(unix))]
fn is_pipe(_: &Metadata) -> bool {
    true
}

/// The metadata by which a change to a file is detected.
#[derive(Debug, Clone, Copy, Default)]
struct FileState {
    length: u64,
    modified: Option<SystemTime>,
    inode: u64,
    /// When the inode last changed, which a writer cannot set back. A new link, owner, permission or
    /// extended attribute moves it too.
    ctime: (i64, i64),
    /// The [`spot_checksum`], which tells those harmless changes from a writer that has set `modified` back.
    checksum: Option<u32>,
}

impl FileState {
    /// The state that the metadata shows, without a checksum.
    fn of(file: &Metadata) -> Self {
        let state = Self { length: file.len(), modified: file.modified().ok(), ..Self::default() };
        #[cfg(unix)]
        let state = {
            use std::os::unix::fs::MetadataExt;
            Self { inode: file.ino(), ctime: (file.ctime(), file.ctime_nsec()), ..state }
        };
        state
    }

    /// Fails if the content of the file at `path`, which has the metadata `now`, may have changed.
    fn check(&self, now: &Metadata, path: &Path) -> io::Result<()> {
        let now = Self::of(now);
        let same =
            (now.length, now.modified, now.inode) == (self.length, self.modified, self.inode);
        let is_rewritten = || spot_checksum(path).is_some_and(|sum| Some(sum) != self.checksum);
        if !same || now.ctime != self.ctime && is_rewritten() {
            refuse!("{CHANGED}");
        }
        Ok(())
    }
}

/// A checksum of a few blocks that are spread from the start of a file to its end. It covers all of a
/// small file. It is None if the file cannot be read.
fn spot_checksum(path: &Path) -> Option<u32> {
    let mut file = File::open(path).ok()?;
    let length = file.metadata().ok()?.len();
    let spots = length.div_ceil(SPOT_BYTES).clamp(1, MOST_SPOTS);
    let mut block = vec![0; length.min(SPOT_BYTES) as usize];
    let last_start = length - block.len() as u64;
    let mut checksum = crc32fast::Hasher::new();
    for spot in 0..spots {
        file.seek(SeekFrom::Start(last_start * spot / (spots - 1).max(1))).ok()?;
        file.read_exact(&mut block).ok()?;
        checksum.update(&block);
    }
    Some(checksum.finalize())
}

/// An open file whose reads fail once it no longer has the recorded state.
struct UnchangedFile {
    file: File,
    path: Arc<PathBuf>,
    state: FileState,
}

impl Read for UnchangedFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.file.read(buffer)?;
        self.state.check(&self.file.metadata()?, &self.path)?;
        Ok(read)
    }
}

impl Seek for UnchangedFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}
