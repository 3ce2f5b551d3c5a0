//! The sheet: one SVG page of plots that shows what a model found. `plot.rs` joins its parts.

mod basis;
mod components;
mod groups;
mod held_out;
mod pictures;
mod plot;
