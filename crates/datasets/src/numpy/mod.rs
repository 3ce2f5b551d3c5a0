//! NumPy's `.npy` arrays and `.npz` archives, without pickle.

mod archive;
mod array;
mod entry;
mod header;
mod writer;

use std::path::Path;

pub use archive::Archive;
pub(crate) use archive::{ENTRIES_A_THREAD, MOST_DEFLATION};
pub(crate) use array::{Array, integer, string};
pub(crate) use entry::Entry;
pub(crate) use header::{Header, Kind};
use mcca_core::limits::MemoryLimit;
use ndarray::ArrayD;
pub use writer::{ArchiveWriter, write_header};

use crate::input_file::InputFile;

/// The numbers of an `.npy` file, of any type, as floats.
pub fn read_array(path: &Path, memory: MemoryLimit) -> crate::Result<ArrayD<f64>> {
    read_array_at(InputFile::alone(path)?, memory)
}

/// Like [`read_array`], for an [`InputFile`].
#[doc(hidden)]
pub fn read_array_at(file: InputFile, memory: MemoryLimit) -> crate::Result<ArrayD<f64>> {
    let entry = Entry::file(file);
    entry.name_error(entry.open().and_then(|array| array.whole(memory)))
}
