//! Where an input's bytes lie. Every reader goes through here, so a file that changes is an error
//! and a pipe is read once.

use std::fs::{File, Metadata};
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use mcca_core::limits::MemoryLimit;

use crate::error::{At, Result, refuse};
use crate::names::extension;
use crate::spool::{Spool, Tape, TapeReader};

pub(crate) const CHANGED: &str =
    "the input changed while it was being read; run again once it is complete, or on a copy";

/// The bytes that are taken from a pipe at once.
const PIPE_READ_BYTES: u64 = 1 << 20;

/// A file or folder as it was when first seen, what came through a pipe, or bytes in memory. Any
/// thread can open it, and no file stays open. Cheap to clone.
#[derive(Debug, Clone)]
pub struct InputFile<'a> {
    path: Arc<PathBuf>,
    content: Content<'a>,
}

#[derive(Debug, Clone)]
enum Content<'a> {
    File(FileState),
    Piped(Arc<Tape>),
    Bytes(&'a [u8]),
}

pub(crate) trait ReadSeek: Read + Seek + Send {}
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
            Ok(metadata) if metadata.is_file() || metadata.is_dir() => {
                Ok(Content::File(FileState::of(&metadata)))
            }
            Ok(metadata) if is_pipe(&metadata) => {
                File::open(path).and_then(|pipe| drain(Box::new(pipe)))
            }
            Ok(_) => Err(io::Error::other("this is a device; give a file, a folder or a pipe")),
            Err(_) if path == Path::new("-") => drain(Box::new(io::stdin())),
            Err(cause) => Err(cause),
        };
        Ok(Self { path: Arc::new(path.into()), content: content.at(path)? })
    }

    /// The same for an input that shares its spool with no other.
    pub fn alone(path: &Path) -> Result<Self> {
        Self::new(path, &Spool::default(), MemoryLimit::default())
    }

    /// `bytes`, which errors call `name`.
    pub(crate) fn of_bytes(name: &str, bytes: &'a [u8]) -> Self {
        Self { path: Arc::new(name.into()), content: Content::Bytes(bytes) }
    }

    /// The path that was given.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The extension in lower case. A pipe, or a file without one, gets `npy`, `npz` or none by its
    /// first bytes.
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

    pub(crate) fn length(&self) -> u64 {
        match &self.content {
            Content::File(state) => state.length,
            Content::Piped(tape) => tape.length(),
            Content::Bytes(bytes) => bytes.len() as u64,
        }
    }

    /// A reader from byte `start` on.
    pub(crate) fn open(&self, start: u64) -> io::Result<Box<dyn ReadSeek + 'a>> {
        let mut reader: Box<dyn ReadSeek> = match &self.content {
            Content::File(state) => Box::new(UnchangedFile(File::open(self.path())?, *state)),
            Content::Piped(tape) => Box::new(TapeReader { tape: tape.clone(), position: 0 }),
            Content::Bytes(bytes) => Box::new(Cursor::new(*bytes)),
        };
        if start > 0 {
            reader.seek(SeekFrom::Start(start))?;
        }
        Ok(reader)
    }

    /// The first bytes, `most` of them if there are as many.
    pub(crate) fn head(&self, most: u64) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; most.min(self.length()) as usize];
        self.open(0)?.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    pub(crate) fn bytes(&self) -> io::Result<Vec<u8>> {
        self.head(u64::MAX)
    }

    /// Fails if the file has changed. One that is gone does no harm until it is read.
    pub(crate) fn check(&self) -> Result<()> {
        match (&self.content, self.path.metadata()) {
            (Content::File(state), Ok(now)) => state.check(&now).at(&self.path),
            _ => Ok(()),
        }
    }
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

/// What tells one state of a file from another.
#[derive(Debug, Clone, Copy, Default)]
struct FileState {
    length: u64,
    modified: Option<SystemTime>,
    inode: u64,
    /// When the inode last changed, which a writer cannot set back.
    ctime: (i64, i64),
    /// Its links, permissions and owner. A change of these moves that time too, and is harmless.
    attributes: (u64, u32, u32),
}

impl FileState {
    fn of(file: &Metadata) -> Self {
        let state = Self { length: file.len(), modified: file.modified().ok(), ..Self::default() };
        #[cfg(unix)]
        let state = {
            use std::os::unix::fs::MetadataExt;
            let ctime = (file.ctime(), file.ctime_nsec());
            Self {
                inode: file.ino(),
                ctime,
                attributes: (file.nlink(), file.mode(), file.uid()),
                ..state
            }
        };
        state
    }

    fn check(&self, now: &Metadata) -> io::Result<()> {
        let now = Self::of(now);
        let same =
            (now.length, now.modified, now.inode) == (self.length, self.modified, self.inode);
        if !same || now.ctime != self.ctime && now.attributes == self.attributes {
            refuse!("{CHANGED}");
        }
        Ok(())
    }
}

/// A file that gives bytes only while it has its stamp.
struct UnchangedFile(File, FileState);

impl Read for UnchangedFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.0.read(buffer)?;
        self.1.check(&self.0.metadata()?)?;
        Ok(read)
    }
}

impl Seek for UnchangedFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}
