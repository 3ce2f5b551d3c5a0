//! The sheet: one SVG page of plots that shows what a model found. `plot.rs` joins its parts.

mod basis;
mod components;
mod differences;
mod drawing;
mod entries;
mod errors;
mod groups;
mod maps;
mod pictures;
mod plot;
mod room;
mod scores;

pub use drawing::{Drawing, Part};
pub use plot::Figure;
