//! NumPy's `.npy` arrays and `.npz` archives.

mod archive;
mod array;
mod writer;

pub use archive::Archive;
pub(crate) use array::Array;
pub use writer::{ArchiveWriter, write_header};
