//! How far a model can be trusted, from plain fits of selections of its samples.

mod folds;
mod halves;
mod held_out_sums;
mod matching;
mod refits;
mod validate;

pub(crate) use validate::validate;
