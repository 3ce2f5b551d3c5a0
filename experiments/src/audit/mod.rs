//! The verdict on the paper, computed from a run's rows alone.

pub mod claims;
pub mod published;
