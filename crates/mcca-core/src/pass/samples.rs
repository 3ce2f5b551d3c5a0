//! What a pass asks of a store of samples.

use std::ops::Range;

use mcca_linalg::Coding;
use serde::{Deserialize, Serialize};
use strum::{Display, EnumString, VariantNames};

/// The floats in which the products of centred samples are taken. Means and sums are always `f64`.
#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    Hash,
    Default,
    Display,
    EnumString,
    VariantNames,
    Serialize,
    Deserialize,
)]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum Precision {
    /// `f64`.
    #[default]
    Double,
    /// `f32`, which is faster for long modes. Variances are then right to about 1e-7 of the largest.
    Single,
}

/// Samples in named groups that can be read piece by piece, as often as needed.
pub trait Samples: Sync {
    /// Why reading can fail.
    type Error: Send;

    /// The shape of one sample, `(P_1, ..., P_M)`.
    fn shape(&self) -> &[usize];

    /// The G names, in order.
    fn names(&self) -> &[String];

    /// The number of samples in each group, N_g.
    fn counts(&self) -> Vec<usize>;

    /// All samples in their own order, in pieces of about `most` or fewer. One thread at a time
    /// runs the iterator, so it should leave what it can to each piece's `load`.
    fn pieces(&self, most: usize) -> Pieces<'_, Self::Error>;

    /// About how many numbers of 8 bytes the `load` of a piece holds beside its values, as decoding
    /// a large image does.
    fn scratch(&self) -> usize {
        0
    }

    /// Whether the pieces can be expected to store one byte a value, so that a batch can take more.
    #[doc(hidden)]
    fn is_narrow(&self) -> bool {
        false
    }

    /// The precision in which the samples' scatters are wanted.
    #[doc(hidden)]
    fn precision(&self) -> Precision {
        Precision::Double
    }
}

/// What [`Samples::pieces`] returns.
pub type Pieces<'a, E> = Box<dyn Iterator<Item = Result<Piece<'a, E>, E>> + Send + 'a>;

/// The deferred reading of one piece's values.
pub(super) type Load<'a, E> = Box<dyn FnOnce() -> Result<Box<dyn Values + 'a>, E> + Send + 'a>;

/// Some consecutive samples whose groups are known, and whose values may be yet to read.
pub struct Piece<'a, E> {
    pub(super) groups: Vec<usize>,
    pub(super) load: Load<'a, E>,
}

impl<'a, E: 'a> Piece<'a, E> {
    /// Takes each sample's group, as its index among the names, and a function that loads the
    /// values.
    pub fn new<V: Values + 'a>(
        groups: Vec<usize>,
        load: impl FnOnce() -> Result<V, E> + Send + 'a,
    ) -> Self {
        Self { groups, load: Box::new(|| Ok(Box::new(load()?))) }
    }

    /// Splits the piece into each sample's group and the function that loads the values.
    #[allow(clippy::type_complexity, reason = "a name for the closure would be promised too")]
    pub fn into_parts(
        self,
    ) -> (Vec<usize>, impl FnOnce() -> Result<Box<dyn Values + 'a>, E> + Send + 'a) {
        (self.groups, self.load)
    }
}

/// The values of a piece, in whatever type they are stored. They are widened a few at a time, just
/// before they are used.
pub trait Values: Send {
    /// Appends these samples, each of `width` values in C order, to `out`.
    fn append(&self, samples: Range<usize>, width: usize, out: &mut Vec<f64>);

    /// Borrows the given samples without a copy, if they are stored as `f64` end to end in C order.
    fn lend(&self, _samples: Range<usize>, _width: usize) -> Option<&[f64]> {
        None
    }

    /// All samples, if they are stored as `f32` end to end in C order. Their cores then need no wider copy.
    #[doc(hidden)]
    fn singles(&self) -> Option<&[f32]> {
        None
    }

    /// One sample and its coding, if each value is stored as a byte. Products of bytes are summed
    /// exactly.
    #[doc(hidden)]
    fn bytes(&self, _sample: usize, _width: usize) -> Option<(&[u8], Coding)> {
        None
    }
}

impl Values for &[f64] {
    fn append(&self, samples: Range<usize>, width: usize, out: &mut Vec<f64>) {
        out.extend_from_slice(&self[samples.start * width..samples.end * width]);
    }

    fn lend(&self, samples: Range<usize>, width: usize) -> Option<&[f64]> {
        Some(&self[samples.start * width..samples.end * width])
    }
}

impl Values for Vec<f64> {
    fn append(&self, samples: Range<usize>, width: usize, out: &mut Vec<f64>) {
        Values::append(&self.as_slice(), samples, width, out);
    }

    fn lend(&self, samples: Range<usize>, width: usize) -> Option<&[f64]> {
        Some(&self[samples.start * width..samples.end * width])
    }
}

impl Values for Box<dyn Values + '_> {
    fn append(&self, samples: Range<usize>, width: usize, out: &mut Vec<f64>) {
        (**self).append(samples, width, out);
    }

    fn lend(&self, samples: Range<usize>, width: usize) -> Option<&[f64]> {
        (**self).lend(samples, width)
    }

    fn singles(&self) -> Option<&[f32]> {
        (**self).singles()
    }

    fn bytes(&self, sample: usize, width: usize) -> Option<(&[u8], Coding)> {
        (**self).bytes(sample, width)
    }
}
