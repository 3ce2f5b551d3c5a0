//! A fitted model, its measures, and how it is applied to samples and cores.

mod applying;
mod fitted;
mod mapping;
mod measures;
mod method_details;

pub use fitted::Model;
pub use mapping::{Centre, Mapping};
pub(crate) use mapping::{MappedBatch, Operation};
pub use measures::{HeldOut, Layout, Measure};
pub use method_details::{Details, GroupFits, MccaDetails};
