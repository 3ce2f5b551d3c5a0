//! What a model is fitted to or applied to: samples or their statistics, here or on workers.

mod aligning;
mod content;
mod covariances;
mod faults;
mod open;
mod running;
mod selecting;
mod subjects;

pub(crate) use aligning::Holding;
pub use content::Source;
