//! A plain fit, in four stages. `stages.rs` calls them in their order.

mod diagnosis;
mod filler_rounds;
mod flury;
mod gathering;
mod jacobi;
mod measuring;
mod methods;
mod noise_floor;
mod ranks;
mod rotation;
mod solution;
mod stages;
mod units;

pub(crate) use diagnosis::diagnose_data;
pub(crate) use flury::likeliest_rotation;
pub(crate) use gathering::{Preprocessed, SufficientStatistics, preprocess};
pub(crate) use measuring::measure;
pub use ranks::{RankChoice, RankTable};
pub(crate) use ranks::{choose_ranks, rank_table};
pub(crate) use rotation::rotate;
pub(crate) use solution::Solution;
pub(crate) use stages::{fit, fit_preprocessed};
