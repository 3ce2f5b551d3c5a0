//! The reports, in Markdown. Every number and verdict in them comes from rows.

mod advice;
pub mod comparison;
mod error_curves;
mod evidence;
mod file;
mod findings;
mod markdown;
pub mod paper;

pub use file::prepare_folder;
