//! Files that appear whole or not at all, and the `.npz` format of models and statistics.

mod format;
mod staged;
pub(crate) mod statistics_file;

pub(crate) use format::{
    COMPACT, Kind, Output, Reader, Writer, begin, is_saved, write_always_missing,
};
pub use staged::StagedFile;
