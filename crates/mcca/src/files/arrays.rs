//! An `.npz` file with one array a group, written from batches in which groups take turns.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::Path;

use datasets::numpy::ArchiveWriter;

use super::staged::StagedFile;
use crate::error::Result;
use crate::mapping::{Mapped, Mapping};
use crate::source::Source;

impl Mapping<'_> {
    /// Streams the results to an `.npz` file with one `float64` array a group. Its ZIP comment ties
    /// cores to their model and centring.
    pub fn write_archive(&mut self, out: &StagedFile) -> Result<()> {
        let shape = self.shape().to_vec();
        let mut arrays = GroupArrays::new(out.file(), out.folder(), self.source, &shape)?;
        self.run(|mapped| Ok(arrays.write(&mapped)?))?;
        arrays.archive.comment(&self.mark())?;
        Ok(arrays.archive.finish()?)
    }
}

/// An archive takes one array at a time. Batches of later groups wait in a sparse temporary file,
/// each group at the place that its size gives it, so that memory does not grow.
struct GroupArrays<'a> {
    archive: ArchiveWriter<BufWriter<&'a File>>,
    waiting: File,
    source: &'a Source<'a>,
    shape: &'a [usize],
    /// In values: where each group starts (and the last ends), and how far each has come.
    starts: Vec<u64>,
    reached: Vec<u64>,
    /// The group whose array is open.
    current: usize,
}

impl<'a> GroupArrays<'a> {
    /// Takes one result of `shape` for each sample of `source`.
    fn new(
        file: &'a File,
        scratch: &Path,
        source: &'a Source,
        shape: &'a [usize],
    ) -> io::Result<Self> {
        let width = shape.iter().product::<usize>() as u64;
        let mut starts = vec![0];
        for &count in source.counts() {
            starts.push(starts[starts.len() - 1] + count as u64 * width);
        }
        let mut arrays = Self {
            archive: ArchiveWriter::new(BufWriter::new(file)),
            waiting: tempfile::tempfile_in(scratch)?,
            reached: starts.clone(),
            starts,
            current: 0,
            source,
            shape,
        };
        arrays.open_current()?;
        Ok(arrays)
    }

    fn write(&mut self, mapped: &Mapped) -> io::Result<()> {
        let mut results: Vec<_> = mapped
            .groups
            .iter()
            .zip(mapped.values.chunks_exact(self.shape.iter().product()))
            .collect();
        results.sort_by_key(|&(group, _)| group);
        for run in results.chunk_by(|a, b| a.0 == b.0) {
            let values = run.iter().flat_map(|(_, result)| *result);
            self.append(*run[0].0, Vec::from_iter(values.map(|x| x.to_le_bytes())).as_flattened())?;
        }
        Ok(())
    }

    fn append(&mut self, g: usize, bytes: &[u8]) -> io::Result<()> {
        if g == self.current {
            self.archive.copy(bytes)?;
        } else {
            self.waiting.seek(SeekFrom::Start(8 * self.reached[g]))?;
            self.waiting.write_all(bytes)?;
        }
        self.reached[g] += bytes.len() as u64 / 8;
        while self.current + 1 < self.source.names().len()
            && self.reached[self.current] == self.starts[self.current + 1]
        {
            self.current += 1;
            self.open_current()?;
        }
        Ok(())
    }

    /// Begins the current group's array with what has waited for it.
    fn open_current(&mut self) -> io::Result<()> {
        let g = self.current;
        self.archive
            .begin(&self.source.names()[g], &[&[self.source.counts()[g]], self.shape].concat())?;
        self.waiting.seek(SeekFrom::Start(8 * self.starts[g]))?;
        self.archive.copy((&self.waiting).take(8 * (self.reached[g] - self.starts[g])))
    }
}
