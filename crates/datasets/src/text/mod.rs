//! Text as spreadsheets and people save it.

mod blocks;
mod encoding;
mod number;
mod rows;

pub(crate) use blocks::{Block, Blocks};
pub(crate) use encoding::TextFile;
pub use number::Decimal;
pub(crate) use number::{Evidence, is_number, parse, small_integer};
pub(crate) use rows::{DELIMITERS, is_index, reader, records, trimmed};
