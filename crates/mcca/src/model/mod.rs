//! A fitted model, its measures, and how it is applied to samples and cores.

mod applying;
mod contrast;
mod fitted;
mod group_variances;
mod mapped_batch;
mod mapping;
mod measures;
mod method_details;
mod report;
mod unwritten;

pub(crate) use contrast::Contrast;
pub use fitted::Model;
pub(crate) use group_variances::finite_or_nan;
pub(crate) use mapped_batch::{MappedBatch, Operation};
pub use mapping::{Centre, Mapping};
pub use measures::{Dimension, FIRM_DEGREES, HeldOut, Layout, Measure};
pub(crate) use measures::{FEWEST_SUBJECTS, HYPOTHESES, LEVEL, MOST_PAIRED_GROUPS, pairs_of};
pub use method_details::{Details, GroupFits, MccaDetails};
pub(crate) use report::{GroupReport, PairReport, Report, Verdict};
