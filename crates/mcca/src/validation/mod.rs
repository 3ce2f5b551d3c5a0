//! How far a model can be trusted, from plain fits of selections of its samples.

mod folds;
mod matching;

pub(crate) use folds::hold_out_folds;
