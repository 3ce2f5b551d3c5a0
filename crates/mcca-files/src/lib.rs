//! What every reader of a file stands on: its bytes, numbers as it stores them, temporary storage, and errors that
//! name it. It serves this workspace. Only [`Error`], [`Cure`] and [`Field`], which other crates offer, are stable.

#![allow(missing_docs, reason = "the types of numbers and the like say what they are")]

mod cure;
mod error;
mod input_file;
mod raw;
mod spool;

pub use cure::{Cure, Field, write_with_cure};
pub use error::{At, Error, Result, bad_option, invalid, malformed, malformed_with_cure};
pub use input_file::{CHANGED, InputFile, ReadSeek, extension};
pub use raw::{NumberType, RawValues};
pub use spool::{CacheEntry, Spool, Tape, TapeReader};
