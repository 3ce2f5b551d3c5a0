//! The values that no sample has, such as land on a map of the sea.
//!
//! They are no gaps but no part of the data. A fit takes them as the constant 0, which changes no sum of
//! squares, and its model remembers them.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::axes::Reordering;
use crate::error::Result;

/// The rising indices in C order of the values that no sample has.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct AlwaysMissing(pub Arc<[usize]>);

impl AlwaysMissing {
    /// The indices of those of a sample's values for which `flags` are true.
    pub fn where_true(flags: impl IntoIterator<Item = bool>) -> Self {
        Self(flags.into_iter().zip(0..).filter_map(|(flag, at)| flag.then_some(at)).collect())
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn contains(&self, at: usize) -> bool {
        self.0.binary_search(&at).is_ok()
    }

    /// The same values in samples that have gone through a `reordering`.
    pub fn reordered(&self, reordering: &Reordering) -> Self {
        Self::where_true(reordering.order().into_iter().map(|before| self.contains(before)))
    }

    /// Fails unless an `other` part of the samples lacks the same values. Otherwise some of them are gaps.
    pub fn require_same(&self, other: &Self) -> Result<()> {
        if self == other {
            return Ok(());
        }
        let reason = "some samples have missing or masked values where others have values; fill those in, \
            leave those values out, or fit all samples at once and have the gaps filled";
        Err(mcca_core::Error::Inconsistent(reason.into()).into())
    }
}
