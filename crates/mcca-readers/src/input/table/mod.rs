//! `.csv` and `.tsv` files: one sample a row, one value a row, or one matrix. Start reading in `open.rs`.

mod columns;
mod header;
mod layout;
mod long;
mod margins;
mod matrix;
mod open;
mod outline;
mod parser;
mod places;
mod scan;
mod steps;
mod top;

pub(super) use layout::MatrixLayout;
pub(super) use open::{open, places_of_all};
