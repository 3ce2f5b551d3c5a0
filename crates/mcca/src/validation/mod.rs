//! How far a model can be trusted, from plain fits of selections of its samples.

mod folds;
mod gap_bias;
mod halves;
mod held_out_sums;
mod intervals;
mod matching;
mod refits;
mod screening;
mod summed_source;
mod validate;

pub(crate) use validate::fit_and_validate;
