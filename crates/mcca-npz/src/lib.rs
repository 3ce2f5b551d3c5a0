//! NumPy's `.npy` arrays and `.npz` archives, without pickle.

#[allow(missing_docs, reason = "only `internal` shows their fields")]
mod array;
#[allow(missing_docs, reason = "the same")]
mod entry;
#[allow(missing_docs, clippy::len_without_is_empty, reason = "the same")]
mod header;

mod archive;
mod writer;

use std::path::Path;

use mcca_core::limits::MemoryLimit;
use mcca_files::{InputFile, Result};
use ndarray::ArrayD;

pub use crate::archive::Archive;
pub use crate::writer::{ArchiveWriter, write_header};

/// What the other crates of this workspace need to stream an array. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::archive::{ENTRIES_PER_THREAD, MOST_DEFLATION};
    pub use crate::array::{Array, integer, string};
    pub use crate::entry::{Entry, read_array_at};
    pub use crate::header::{Header, Kind};
}

/// The numbers of an `.npy` file, of any type, as floats.
pub fn read_array(path: &Path, memory: MemoryLimit) -> Result<ArrayD<f64>> {
    entry::read_array_at(InputFile::alone(path)?, memory)
}
