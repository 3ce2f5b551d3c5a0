//! Text as spreadsheets and people save it.

mod encoding;
mod number;
mod rows;

pub(crate) use encoding::TextFile;
pub use number::Decimal;
pub(crate) use number::{Evidence, parse};
pub(crate) use rows::{DELIMITERS, is_index, records};
