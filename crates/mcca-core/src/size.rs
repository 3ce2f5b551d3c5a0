//! How many directions a fit keeps.

use mcca_linalg::ScatterMatrix;

use crate::checks::{check_ranks, check_share, fewest_directions};
use crate::error::Result;

/// How a fit chooses its ranks: they are given, or follow from a share of the variance.
#[derive(Debug, Clone, PartialEq)]
pub enum Size {
    /// One rank a mode.
    Ranks(Vec<usize>),
    /// In each mode, the fewest directions that hold this share of the variance.
    Share(f64),
}

impl Size {
    /// Checks the ranks against the modes' `sizes`, or that the share is in range.
    pub fn check(&self, sizes: &[usize]) -> Result<()> {
        match self {
            Self::Ranks(ranks) => check_ranks(ranks, sizes),
            Self::Share(share) => check_share(*share),
        }
    }

    /// The rank of mode `k`, which has this `scatter`.
    pub fn rank(&self, k: usize, scatter: &ScatterMatrix) -> Result<usize> {
        Ok(match self {
            Self::Ranks(ranks) => ranks[k],
            Self::Share(share) => fewest_directions(&scatter.eigenvalues()?, *share),
        })
    }
}
