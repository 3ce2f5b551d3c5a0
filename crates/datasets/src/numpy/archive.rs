//! Reading `.npz` archives.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use mcca_core::limits::check_memory;
use ndarray::ArrayD;
use zip::ZipArchive;
use zip::read::ZipFile;

use super::Array;
use crate::error::{At, Result, invalid, malformed, refuse};

/// The named arrays of an `.npz` file.
pub struct Archive<R = BufReader<File>> {
    path: PathBuf,
    zip: ZipArchive<R>,
    names: Vec<String>,
}

impl Archive {
    /// Reads the list of arrays.
    pub fn open(path: &Path) -> Result<Self> {
        Self::new(path, BufReader::with_capacity(1 << 16, File::open(path).at(path)?))
    }
}

impl<R: Read + Seek> Archive<R> {
    pub(crate) fn new(path: &Path, mut reader: R) -> Result<Self> {
        let damaged = |cause: &dyn std::fmt::Display| {
            invalid(format!("not an .npz archive, or a damaged one ({cause})"))
        };
        let entries = entries(&mut reader).map_err(|e| damaged(&e)).at(path)?;
        let zip = ZipArchive::new(reader).map_err(|e| damaged(&e)).at(path)?;
        let mut names = Vec::new();
        for entry in entries {
            match entry.strip_suffix(".npy") {
                _ if entry.starts_with("__MACOSX/") || entry.ends_with('/') => {}
                Some(name) => names.push(name.into()),
                None => {
                    return malformed(
                        path,
                        format!("the archive holds {entry:?}, which is not an array"),
                    );
                }
            }
        }
        Ok(Self { path: path.into(), zip, names })
    }

    /// The arrays' names, in the archive's order.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The ZIP comment, which NumPy ignores.
    pub fn comment(&self) -> &[u8] {
        self.zip.comment()
    }

    /// Whether there is an array of this name.
    pub fn contains(&self, name: &str) -> bool {
        self.zip.index_for_name(&format!("{name}.npy")).is_some()
    }

    /// Whether this is a model or statistics file, as opposed to samples.
    pub fn is_versioned(&mut self) -> Result<bool> {
        let name = "format_version";
        Ok(self.contains(name) && self.with(name, |array| Ok(array.shape.is_empty()))?)
    }

    /// A whole array as floats.
    pub fn numbers(&mut self, name: &str) -> Result<ArrayD<f64>> {
        self.with(name, |mut array| array.whole())
    }

    /// Every value of an array as text.
    pub fn texts(&mut self, name: &str) -> Result<Vec<String>> {
        self.with(name, |mut array| {
            check_memory("reading the array", 8.0 * array.len() as f64).map_err(invalid)?;
            let texts = (0..array.len()).map(|_| array.text()).collect::<io::Result<_>>()?;
            array.end().map(|()| texts)
        })
    }

    /// Runs `work` on an array. An error names the archive and the array.
    pub(crate) fn with<T>(
        &mut self,
        name: &str,
        work: impl FnOnce(Array<ZipFile<'_, R>>) -> io::Result<T>,
    ) -> Result<T> {
        if !self.contains(name) {
            return malformed(&self.path, format!("the array {name:?} is missing"));
        }
        let entry = self.zip.by_name(&format!("{name}.npy")).map_err(io::Error::from);
        let array = entry.and_then(|entry| {
            let length = entry.size();
            Array::new(entry, length)
        });
        array
            .and_then(work)
            .or_else(|cause| malformed(&self.path, format!("array {name:?}: {cause}")))
    }
}

/// The entries' names. The index has no checksum, so it must agree with the entries and they must
/// fill the file. Otherwise damage would drop or rename a group without a word.
fn entries(reader: &mut (impl Read + Seek)) -> io::Result<Vec<String>> {
    let mut zip = ZipArchive::new(&mut *reader)?;
    let (mut names, mut spans) = (Vec::new(), vec![(zip.central_directory_start(), 0, Vec::new())]);
    for index in 0..zip.len() {
        let entry = zip.by_index_raw(index)?;
        // Deflate shrinks data by a factor of 1,032 at most.
        if entry.size() / 1032 > entry.compressed_size() {
            refuse!("an entry claims more data than it holds");
        }
        names.push(entry.name()?.into_owned());
        let end = entry.data_start().unwrap_or(0).saturating_add(entry.compressed_size());
        spans.push((entry.header_start(), end, entry.name_raw().to_vec()));
    }
    spans.sort_unstable();
    let mut end = 0;
    for (start, next_end, name) in spans {
        // An entry's own name is 30 bytes into it, and a descriptor of up to 24 may follow it.
        let mut own = vec![0; name.len()];
        reader.seek(SeekFrom::Start(start.saturating_add(30)))?;
        reader.read_exact(&mut own)?;
        if start < end || start - end > 24 || own != name {
            refuse!("its index does not match its content, or two arrays have one name");
        }
        end = next_end;
    }
    Ok(names)
}
