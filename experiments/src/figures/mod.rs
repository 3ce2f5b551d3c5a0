//! The figures, each drawn from the rows of one table.

pub mod comparison;
pub mod faces;
mod figure;
pub mod paper;
pub mod starts;
mod style;
mod surface;

pub use figure::{Description, Figure};
