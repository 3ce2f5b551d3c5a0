//! An `.npz` file with one array a group, written from batches in which the groups are mixed.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::Path;

use mcca_npz::ArchiveWriter;

use crate::error::{Error, Result};
use crate::model::{MappedBatch, Mapping};
use crate::source::Source;
use crate::storage::StagedFile;

impl Mapping<'_> {
    /// Streams the results to an `.npz` file with one `float64` array a group. Its ZIP comment ties
    /// cores to their model and centring. [`StagedFile`] has an example.
    pub fn write_archive(&mut self, out: &StagedFile) -> Result<()> {
        self.write_arrays(out).map_err(Error::in_writing)
    }

    fn write_arrays(&mut self, out: &StagedFile) -> Result<()> {
        let shape = self.shape().to_vec();
        let mut arrays = GroupArrays::new(out.file(), out.folder(), self.source, &shape)?;
        self.run(|mapped| Ok(arrays.write(&mapped)?))?;
        arrays.archive.comment(&self.mark())?;
        Ok(arrays.archive.finish()?)
    }
}

/// Writes each group's results as one array of an archive, in whatever order they arrive.
///
/// An archive takes one array at a time. Results of later groups wait in a sparse temporary file,
/// in which each group has a range of its own, so memory use does not grow with the data.
struct GroupArrays<'a> {
    archive: ArchiveWriter<BufWriter<&'a File>>,
    /// The temporary file of results whose array is not open yet.
    spill: File,
    source: &'a Source<'a>,
    shape: &'a [usize],
    /// The offset of each group's range in `spill`, counted in values, and then the total.
    starts: Vec<u64>,
    /// For each group, its start plus the number of its values that have arrived.
    cursors: Vec<u64>,
    /// The group whose array is open.
    current: usize,
}

impl<'a> GroupArrays<'a> {
    /// Prepares for one result of `shape` for each sample of `source`. The temporary file is made
    /// in the folder `scratch`.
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
            spill: tempfile::tempfile_in(scratch)?,
            cursors: starts.clone(),
            starts,
            current: 0,
            source,
            shape,
        };
        arrays.open_current()?;
        Ok(arrays)
    }

    fn write(&mut self, mapped: &MappedBatch) -> io::Result<()> {
        let rows = mapped.values.chunks_exact(self.shape.iter().product());
        let mut results: Vec<_> = mapped.groups.iter().zip(rows).collect();
        results.sort_by_key(|&(group, _)| group);
        for run in results.chunk_by(|a, b| a.0 == b.0) {
            let group = *run[0].0;
            let values = run.iter().flat_map(|(_, result)| *result);
            let bytes = Vec::from_iter(values.map(|x| x.to_le_bytes()));
            self.append(group, bytes.as_flattened())?;
        }
        Ok(())
    }

    /// Adds values to group `g`. Whenever the open array is complete, opens the next group's.
    fn append(&mut self, g: usize, bytes: &[u8]) -> io::Result<()> {
        if g == self.current {
            self.archive.copy(bytes)?;
        } else {
            self.spill.seek(SeekFrom::Start(8 * self.cursors[g]))?;
            self.spill.write_all(bytes)?;
        }
        self.cursors[g] += bytes.len() as u64 / 8;
        while self.current + 1 < self.source.names().len()
            && self.cursors[self.current] == self.starts[self.current + 1]
        {
            self.current += 1;
            self.open_current()?;
        }
        Ok(())
    }

    /// Opens the current group's array, and copies in its results from the temporary file.
    fn open_current(&mut self) -> io::Result<()> {
        let g = self.current;
        let shape = [&[self.source.counts()[g]], self.shape].concat();
        self.archive.begin(&self.source.names()[g], &shape)?;
        self.spill.seek(SeekFrom::Start(8 * self.starts[g]))?;
        self.archive.copy((&self.spill).take(8 * (self.cursors[g] - self.starts[g])))
    }
}
