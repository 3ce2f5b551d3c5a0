//! A fitted model, its measures, and how it is applied to samples and cores.

mod applying;
mod fitted;
mod group_variances;
mod mapping;
mod measures;
mod method_details;

pub use fitted::Model;
pub(crate) use group_variances::finite_or_nan;
pub use mapping::{Centre, Mapping};
pub(crate) use mapping::{MappedBatch, Operation};
pub use measures::{FIRM_DEGREES, HeldOut, Layout, Measure};
pub(crate) use measures::{HYPOTHESES, MOST_TESTED_DIRECTIONS, pairs_of};
pub use method_details::{Details, GroupFits, MccaDetails};
