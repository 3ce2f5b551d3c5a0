//! Data for MCCA: three [`bundled`] image sets, the [`paper`]'s data from its original files, and
//! [`Input`], which streams users' NumPy, image, IDX and CSV files.
//!
//! ```
//! let faces = datasets::bundled::orl()?;
//! assert_eq!((faces.names().len(), faces.shape()), (40, &[112, 92][..]));
//! # Ok::<(), datasets::Error>(())
//! ```

pub mod bundled;
mod error;
mod input;
mod names;
mod numpy;
pub mod paper;
mod picture;
mod text;

pub use error::{Error, Result};
pub use input::{Colour, Decimal, Input, Options};

/// Shared with the other crates of this workspace. Not part of the interface: it may change in
/// any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::names::natural_order;
    pub use crate::numpy::{Archive, ArchiveWriter, write_header};
}
