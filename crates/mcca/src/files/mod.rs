//! The files of models, statistics, cores, scores and pictures.

mod arrays;
mod filler;
mod format;
mod model;
mod pictures;
mod scores;
mod staged;
pub(crate) mod statistics;

use std::path::Path;

use datasets::InputFile;
use datasets::numpy::Archive;
use mcca_core::limits::MemoryLimit;

use self::format::{Kind, Reader};
pub use self::scores::spreadsheet_text;
pub use self::staged::StagedFile;
use crate::error::Result;
use crate::model::Model;
use crate::statistics::Statistics;

/// What a model or statistics file holds.
#[derive(Debug, Clone)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each holds the type of its name")]
#[allow(clippy::large_enum_variant, reason = "there is one at a time")]
pub enum Saved {
    Model(Model),
    Statistics(Statistics),
}

impl Saved {
    /// Opens a file of either kind, from this release or any earlier one.
    pub fn load(path: impl AsRef<Path>, memory: MemoryLimit) -> Result<Self> {
        let file = Reader::open(path.as_ref(), memory)?;
        Ok(match file.kind {
            Kind::Model => Self::Model(model::read(&file)?),
            Kind::Statistics => Self::Statistics(statistics::read(&file)?),
        })
    }
}

/// Whether this is a model or statistics file, as opposed to samples.
pub(crate) fn is_saved(place: &InputFile) -> bool {
    let scalar =
        |archive: Archive| archive.shape(format::VERSION).is_ok_and(|shape| shape.is_empty());
    Archive::lies_in(place, format::VERSION) && Archive::at(place.clone()).is_ok_and(scalar)
}
