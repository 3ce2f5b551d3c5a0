//! What a model is fitted to or applied to: samples or their statistics, here or on workers.

mod aligning;
mod content;
mod faults;
mod open;
mod running;

pub use content::Source;
