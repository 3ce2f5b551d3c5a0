//! The limits on a sample's number of modes and on their sizes.

/// The most modes that a sample may have.
pub const MAX_ORDER: usize = 16;

/// The largest mode for MCCA and MPCA. One covariance of this size takes 2 GB.
pub const MAX_MODE_SIZE: usize = 16_384;
