//! [`Input`] streams users' samples from NumPy, image, IDX and CSV files. Its errors and warnings name a field of
//! [`Options`] where that helps, for each front to word in its own terms. The reader of tables is in `input/table/`.

mod grouping;
mod input;
mod missing;
mod names;
#[allow(missing_docs, reason = "only `internal` shows a picture")]
mod picture;
mod text;
mod warning;

pub use grouping::UNLABELLED;
pub use input::{Colour, EachFile, Input, Options, Origin, TableRow, TableText};
pub use mcca_files::{Cure, Error, Field, Result};
pub use missing::Missing;
pub use names::match_columns;
pub use text::Decimal;
pub use warning::Warning;

/// What the other crates of this workspace need beyond that. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::input::idx::Idx;
    pub use crate::input::{Mode, read_names, tables_at};
    pub use crate::names::{is_date, is_formula, locate, number};
    pub use crate::picture::Picture;
}
