//! An `.npz` file with one array a group, written from batches in which groups take turns.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::Path;

use datasets::Input;
use datasets::internal::ArchiveWriter;

/// An archive takes one array at a time. Batches of later groups wait in a sparse temporary file,
/// each group at the place that its size gives it, so that memory does not grow.
pub struct GroupArrays<'a> {
    archive: ArchiveWriter<BufWriter<File>>,
    waiting: File,
    input: &'a Input,
    shape: &'a [usize],
    places: HashMap<&'a str, usize>,
    /// In values: where each group starts (and the last ends), and how far each has come.
    starts: Vec<u64>,
    reached: Vec<u64>,
    /// The group whose array is open.
    current: usize,
}

impl<'a> GroupArrays<'a> {
    /// Takes one result of `shape` for each sample of `input`. `path` is that of `file`.
    pub fn new(file: File, path: &Path, input: &'a Input, shape: &'a [usize]) -> io::Result<Self> {
        let width = shape.iter().product::<usize>() as u64;
        let mut starts = vec![0];
        input
            .counts()
            .iter()
            .for_each(|&count| starts.push(starts[starts.len() - 1] + count as u64 * width));
        let mut arrays = Self {
            archive: ArchiveWriter::new(BufWriter::new(file)),
            waiting: tempfile::tempfile_in(path.parent().unwrap_or(path))?,
            places: input.names().iter().map(String::as_str).zip(0..).collect(),
            reached: starts.clone(),
            starts,
            current: 0,
            input,
            shape,
        };
        arrays.open_current()?;
        Ok(arrays)
    }

    pub fn write(&mut self, group: &str, values: &[f64]) -> io::Result<()> {
        let g = self.places[group];
        if g == self.current {
            self.archive.extend(values)?;
        } else {
            let bytes: Vec<_> = values.iter().map(|x| x.to_le_bytes()).collect();
            self.waiting.seek(SeekFrom::Start(8 * self.reached[g]))?;
            self.waiting.write_all(bytes.as_flattened())?;
        }
        self.reached[g] += values.len() as u64;
        while self.current + 1 < self.places.len()
            && self.reached[self.current] == self.starts[self.current + 1]
        {
            self.current += 1;
            self.open_current()?;
        }
        Ok(())
    }

    pub fn finish(mut self, comment: &str) -> io::Result<()> {
        self.archive.comment(comment)?;
        self.archive.finish()
    }

    /// Begins the current group's array with what has waited for it.
    fn open_current(&mut self) -> io::Result<()> {
        let g = self.current;
        self.archive
            .begin(&self.input.names()[g], &[&[self.input.counts()[g]], self.shape].concat())?;
        self.waiting.seek(SeekFrom::Start(8 * self.starts[g]))?;
        self.archive.copy((&self.waiting).take(8 * (self.reached[g] - self.starts[g])))
    }
}
