//! The data of the paper: the [`bundled`] image sets, and the [`paper`]'s data from its original files.
//!
//! ```
//! let faces = datasets::bundled::orl()?;
//! assert_eq!((faces.names().len(), faces.shape()), (40, &[112, 92][..]));
//! # Ok::<(), datasets::Error>(())
//! ```
//!
//! It also offers the readers of other files, which are the crates `mcca-readers` and `mcca-npz`.

pub mod paper;

pub use mcca_bundled as bundled;
pub use mcca_core::internal::natural_order;
pub use mcca_npz as numpy;
pub use mcca_readers::*;
#[doc(hidden)]
pub use {
    mcca_files::{InputFile, InputFile as Place, Spool, Tape},
    mcca_readers::internal::*,
};
