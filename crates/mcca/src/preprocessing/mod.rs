//! What is done to the samples before a method sees them: gaps are filled, and then values are scaled.
//! These modules apply what a fit has learnt; `fit/gathering.rs` learns it.

mod conditional;
mod filler;
mod scaling;
mod signs;
mod steps;

pub(crate) use conditional::{ModeCovariance, count_varying};
pub(crate) use filler::Filler;
pub(crate) use scaling::Scaling;
pub(crate) use signs::FilledSigns;
pub(crate) use steps::Preprocessing;
