//! A file that may hold a model or statistics.

use std::path::Path;

use mcca_core::limits::MemoryLimit;

use super::model_file;
use crate::error::Result;
use crate::model::Model;
use crate::statistics::Statistics;
use crate::storage::{Kind, Reader, statistics_file};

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
            Kind::Model => Self::Model(model_file::read(&file)?),
            Kind::Statistics => Self::Statistics(statistics_file::read(&file)?),
        })
    }
}
