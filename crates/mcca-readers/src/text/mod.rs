//! Text as spreadsheets and people save it.

mod blocks;
mod cells;
mod encoding;
mod number;
mod rows;
mod spaces;
mod words;

pub(crate) use blocks::{Block, Blocks};
pub(crate) use cells::{Cells, for_each_row};
pub(crate) use encoding::{TextFile, all_records, is_empty, records};
pub use number::Decimal;
pub(crate) use number::{DecimalEvidence, is_number, parse_number, rise_or_fall};
pub(crate) use rows::{DELIMITERS, is_index, trimmed};
