//! Results as tidy tables. `of_model.rs` lists those of a model.

mod of_model;
mod of_ranks;
mod table;

pub use table::{Cell, ColumnType, Table};
