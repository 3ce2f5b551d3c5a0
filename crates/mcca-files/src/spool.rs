//! Temporary storage for data that was costly to decode or can be read only once. The first
//! megabytes stay in memory. The rest goes to one temporary file that has no name, and so cannot be
//! left behind.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use mcca_core::limits::MemoryLimit;
use tempfile::SpooledTempFile;

use crate::error::invalid;
use crate::raw::{NumberType, RawValues};

/// The number of bytes that a spool keeps in memory before it moves to a temporary file.
const IN_MEMORY: usize = 4 << 20;

/// The most bytes of decoded samples that a spool caches. Further samples are decoded in every
/// pass.
const MOST_CACHED: u64 = 2 << 30;

/// The temporary storage that all inputs of a source share. Clones refer to the same storage.
#[derive(Debug, Clone)]
pub struct Spool(Arc<Mutex<SpoolState>>);

#[derive(Debug)]
struct SpoolState {
    file: SpooledTempFile,
    /// The number of bytes reserved so far, for the cache and for tapes.
    length: u64,
    /// The number of bytes reserved for the cache, which is at most [`MOST_CACHED`].
    cached: u64,
    /// Set once a write has failed, because the temporary folder is missing or full.
    failed: bool,
    /// The number of bytes that tapes hold in memory because a write has failed.
    overflow: usize,
    /// The number of bytes that the inputs keep in memory beside the spool, such as names.
    held: usize,
}

/// The type and location of values that [`Spool::keep`] has cached.
#[derive(Debug, Clone, Copy)]
pub struct CacheEntry {
    number: NumberType,
    start: u64,
    length: usize,
}

impl Default for Spool {
    fn default() -> Self {
        let file = SpooledTempFile::new(IN_MEMORY);
        let state = SpoolState { file, length: 0, cached: 0, failed: false, overflow: 0, held: 0 };
        Self(Arc::new(state.into()))
    }
}

impl SpoolState {
    /// Reserves `length` bytes at the end and returns their offset. `None` once a write has failed.
    fn reserve(&mut self, length: u64) -> Option<u64> {
        if self.failed {
            return None;
        }
        let start = self.length;
        self.length += length;
        Some(start)
    }

    fn write(&mut self, start: u64, bytes: &[u8]) -> io::Result<()> {
        let sought = self.file.seek(SeekFrom::Start(start));
        sought.and_then(|_| self.file.write_all(bytes)).inspect_err(|_| self.failed = true)
    }
}

impl Spool {
    /// Reserves `length` bytes of cache, for data that can be decoded again, and returns their
    /// offset. `None` if there is no room.
    pub fn reserve(&self, length: u64) -> Option<u64> {
        let mut state = self.lock();
        state.cached = state.cached.checked_add(length).filter(|&cached| cached <= MOST_CACHED)?;
        state.reserve(length)
    }

    pub fn write(&self, start: u64, bytes: &[u8]) -> io::Result<()> {
        self.lock().write(start, bytes)
    }

    pub fn read(&self, start: u64, length: usize) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; length];
        self.read_into(start, &mut bytes)?;
        Ok(bytes)
    }

    /// Caches a copy of `raw`. `None` if there is no room.
    pub fn keep(&self, raw: &RawValues) -> Option<CacheEntry> {
        let start = self.reserve(raw.bytes.len() as u64)?;
        self.write(start, &raw.bytes).ok()?;
        Some(CacheEntry { number: raw.number, start, length: raw.bytes.len() })
    }

    pub fn fetch(&self, kept: CacheEntry) -> io::Result<RawValues> {
        Ok(RawValues { number: kept.number, bytes: self.read(kept.start, kept.length)? })
    }

    fn read_into(&self, start: u64, bytes: &mut [u8]) -> io::Result<()> {
        let mut state = self.lock();
        state.file.seek(SeekFrom::Start(start))?;
        state.file.read_exact(bytes)
    }

    fn lock(&self) -> MutexGuard<'_, SpoolState> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// An append-only sequence of bytes that must be kept, such as labels. It is stored in a spool, and
/// what the spool cannot take stays in memory.
#[derive(Debug)]
pub struct Tape {
    spool: Spool,
    memory: MemoryLimit,
    /// The segments in order, each with the offset on the tape at which it ends.
    segments: Vec<(u64, Segment)>,
}

/// Where the bytes of one call to [`Tape::push`] are stored.
#[derive(Debug)]
enum Segment {
    Spooled { start: u64 },
    InMemory(Vec<u8>),
}

impl Tape {
    /// An empty tape.
    pub fn new(spool: &Spool, memory: MemoryLimit) -> Self {
        Self { spool: spool.clone(), memory, segments: Vec::new() }
    }

    /// The number of bytes.
    pub fn length(&self) -> u64 {
        self.segments.last().map_or(0, |&(end, _)| end)
    }

    /// Appends `bytes`. Each call adds a segment to a list in memory, so push many bytes at a time.
    pub fn push(&mut self, bytes: &[u8]) -> io::Result<()> {
        let mut state = self.spool.lock();
        let start = state.reserve(bytes.len() as u64);
        let segment = match start.filter(|&start| state.write(start, bytes).is_ok()) {
            Some(start) => Segment::Spooled { start },
            None => {
                state.overflow += bytes.len();
                // The limit must leave as much again for the rest of the work. It counts in numbers
                // of 8 bytes.
                let within = self.memory.check("", 2.0 * state.overflow as f64 / 8.0);
                within.map_err(|_| io::Error::other(NO_ROOM))?;
                Segment::InMemory(bytes.into())
            }
        };
        self.segments.push((self.length() + bytes.len() as u64, segment));
        Ok(())
    }

    /// Counts more `bytes` towards what all inputs of the spool keep in memory, and fails if that
    /// passes the limit. `work` names their use in the error.
    pub fn hold(&self, work: &str, bytes: usize) -> io::Result<()> {
        let mut state = self.spool.lock();
        state.held = state.held.saturating_add(bytes);
        self.memory.check(work, state.held as f64 / 8.0).map_err(invalid)
    }

    /// The `length` bytes from `start` on.
    pub fn read(&self, start: u64, length: usize) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; length];
        TapeReader { tape: self, position: start }.read_exact(&mut bytes)?;
        Ok(bytes)
    }
}

const NO_ROOM: &str = "the temporary folder is missing or full, and what must be kept there is \
    too large for the memory limit; set TMPDIR to a folder with room";

/// A reader of a tape.
pub struct TapeReader<T> {
    pub tape: T,
    pub position: u64,
}

impl<T: std::ops::Deref<Target = Tape>> Read for TapeReader<T> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let segments = &self.tape.segments;
        let at = segments.partition_point(|&(end, _)| end <= self.position);
        let Some((end, segment)) = segments.get(at) else { return Ok(0) };
        let segment_start = if at == 0 { 0 } else { segments[at - 1].0 };
        let offset = self.position - segment_start;
        let length = buffer.len().min((end - self.position) as usize);
        let out = &mut buffer[..length];
        match segment {
            Segment::Spooled { start } => self.tape.spool.read_into(start + offset, out)?,
            Segment::InMemory(bytes) => out.copy_from_slice(&bytes[offset as usize..][..length]),
        }
        self.position += length as u64;
        Ok(length)
    }
}

impl<T: std::ops::Deref<Target = Tape>> Seek for TapeReader<T> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(start) => Some(start),
            SeekFrom::Current(by) => self.position.checked_add_signed(by),
            SeekFrom::End(by) => self.tape.length().checked_add_signed(by),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tape_goes_on_in_memory_when_the_folder_fills_up_until_the_limit() {
        let spool = Spool::default();
        let mut tape = Tape::new(&spool, MemoryLimit::gigabytes(1e-6));
        tape.push(b"spooled, ").unwrap();
        spool.lock().failed = true;
        tape.push(b"then in memory").unwrap();
        assert_eq!(tape.read(3, 13).unwrap(), b"oled, then in");
        assert!(spool.reserve(1).is_none());
        assert!(tape.push(&[0; 1000]).unwrap_err().to_string().contains("TMPDIR"));
    }
}
