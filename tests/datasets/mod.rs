//! The readers and the bundled sets.

mod common;
mod images;
mod mutations;
mod numpy;
mod originals;
mod text;
