//! Samples as a pass reads them, from memory or from files.

mod array;
mod foreign;
mod interleaved;
mod layers;

pub use array::Element;
pub(crate) use array::LabelledArray;
pub(crate) use layers::{Chunk, Store, Stream};
