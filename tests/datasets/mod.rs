//! The readers and the bundled sets.

mod common;
mod images;
mod layouts;
mod mutations;
mod numpy;
mod originals;
mod text;
