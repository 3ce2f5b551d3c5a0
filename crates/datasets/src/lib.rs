//! Data for MCCA: the [`bundled`] image sets, the [`paper`]'s data from its original files, and
//! [`Input`], which streams users' NumPy, image, IDX and CSV files. Its errors and
//! warnings name a field of [`Options`] where that helps, for each front to word in its own terms.
//!
//! ```
//! let faces = datasets::bundled::orl()?;
//! assert_eq!((faces.names().len(), faces.shape()), (40, &[112, 92][..]));
//! # Ok::<(), datasets::Error>(())
//! ```

pub mod bundled;
mod cure;
mod error;
mod grouping;
mod input;
mod input_file;
mod missing;
mod names;
pub mod numpy;
pub mod paper;
mod picture;
mod raw;
mod spool;
mod text;
mod warning;

pub use cure::{Cure, Field};
pub use error::{Error, Result};
pub use grouping::UNLABELLED;
pub use input::{Colour, EachFile, Input, Options, Origin, TableRow, TableText};
#[doc(hidden)]
pub use input::{Mode, read_names, tables_at};
#[doc(hidden)]
pub use input_file::{InputFile, InputFile as Place};
pub use mcca_core::natural_order;
pub use missing::Missing;
pub use names::match_columns;
#[doc(hidden)]
pub use names::{is_date, is_formula, locate, number};
#[doc(hidden)]
pub use spool::{Spool, Tape};
pub use text::Decimal;
pub use warning::Warning;
