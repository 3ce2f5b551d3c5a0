//! Room for what was costly to decode, so that a later pass need not decode it again. The first
//! megabytes stay in memory. The rest goes to a temporary file that has no name, and so cannot be
//! left behind.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::SpooledTempFile;

use crate::raw::{Number, Raw};

const IN_MEMORY: usize = 4 << 20;

/// The most bytes of decoded samples that one input keeps. Those beyond are decoded in every pass.
const MOST_CACHED: u64 = 2 << 30;

#[derive(Debug)]
pub(crate) struct Spool {
    file: Mutex<SpooledTempFile>,
    length: AtomicU64,
    most: u64,
}

/// Where some values lie in a spool.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Kept {
    number: Number,
    start: u64,
    length: usize,
}

impl Spool {
    /// For what can be decoded again, and so may be turned away.
    pub fn cache() -> Self {
        Self::new(IN_MEMORY, MOST_CACHED)
    }

    /// For what must be kept. It stays in memory if there is no temporary folder.
    pub fn store() -> Self {
        Self::new(if tempfile::tempfile().is_ok() { IN_MEMORY } else { usize::MAX }, u64::MAX)
    }

    fn new(in_memory: usize, most: u64) -> Self {
        Self { file: SpooledTempFile::new(in_memory).into(), length: 0.into(), most }
    }

    /// Where `length` more bytes may go. None if there is no room.
    pub fn reserve(&self, length: u64) -> Option<u64> {
        let end = |start: u64| start.checked_add(length).filter(|&end| end <= self.most);
        self.length.fetch_update(Relaxed, Relaxed, end).ok()
    }

    pub fn write(&self, start: u64, bytes: &[u8]) -> io::Result<()> {
        let mut file = self.at(start)?;
        file.write_all(bytes).inspect_err(|_| {
            // A full disk gets no more.
            self.length.store(self.most, Relaxed);
        })
    }

    pub fn read(&self, start: u64, length: usize) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; length];
        self.at(start)?.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    /// Keeps a copy of `raw`, if there is room.
    pub fn keep(&self, raw: &Raw) -> Option<Kept> {
        let start = self.reserve(raw.bytes.len() as u64)?;
        self.write(start, &raw.bytes).ok()?;
        Some(Kept { number: raw.number, start, length: raw.bytes.len() })
    }

    pub fn fetch(&self, kept: Kept) -> io::Result<Raw> {
        Ok(Raw { number: kept.number, bytes: self.read(kept.start, kept.length)? })
    }

    fn at(&self, start: u64) -> io::Result<MutexGuard<'_, SpooledTempFile>> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(start))?;
        Ok(file)
    }
}
