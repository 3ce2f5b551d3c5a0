//! `.csv` and `.tsv` files: one sample a row, one value a row, or one matrix. Start reading in `open.rs`.

mod columns;
mod header;
mod long;
mod matrix;
mod open;
mod parser;
mod scan;
mod steps;
mod top;

pub(super) use matrix::Margins;
pub(super) use open::open;
