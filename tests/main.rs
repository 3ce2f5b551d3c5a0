//! The tests of the libraries' public interfaces, with one folder for each crate.
//!
//! They are one program in a package of their own, so that they can be compiled with less
//! optimisation than the libraries that they test.

mod baselines;
mod datasets;
mod mcca;
mod mcca_core;
