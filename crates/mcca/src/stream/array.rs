//! Samples in one array of any type and strides, with a label each.

use std::borrow::Cow;
use std::ops::Range;

use mcca_core::pass::{Piece, Pieces, Samples, Values};
use mcca_core::{Error, Result};
use mcca_linalg::{Coding, chunk_samples, vectorised};
use ndarray::{ArrayViewD, ArrayViewMutD, Axis};

use super::interleaved::Interleaved;

/// A type of number that samples may have. Samples are converted to `f64` a few at a time.
pub trait Element: Copy + Send + Sync {
    /// The nearest `f64`.
    fn widen(self) -> f64;

    /// The values themselves, if they are `f64`.
    fn as_floats(_values: &[Self]) -> Option<&[f64]> {
        None
    }

    /// The values themselves, if they are `f32`.
    #[doc(hidden)]
    fn as_singles(_values: &[Self]) -> Option<&[f32]> {
        None
    }

    /// The values as bytes with their coding, if they are numbers of 8 bits.
    #[doc(hidden)]
    fn as_bytes(_values: &[Self]) -> Option<(&[u8], Coding)> {
        None
    }
}

impl Element for f64 {
    #[inline(always)]
    fn widen(self) -> f64 {
        self
    }

    fn as_floats(values: &[Self]) -> Option<&[f64]> {
        Some(values)
    }
}

impl Element for f32 {
    #[inline(always)]
    fn widen(self) -> f64 {
        self.into()
    }

    fn as_singles(values: &[Self]) -> Option<&[f32]> {
        Some(values)
    }
}

impl Element for u8 {
    #[inline(always)]
    fn widen(self) -> f64 {
        self.into()
    }

    fn as_bytes(values: &[Self]) -> Option<(&[u8], Coding)> {
        Some((values, Coding { signed: false, white: 1.0 }))
    }
}

impl Element for i8 {
    #[inline(always)]
    fn widen(self) -> f64 {
        self.into()
    }

    fn as_bytes(values: &[Self]) -> Option<(&[u8], Coding)> {
        Some((bytemuck::cast_slice(values), Coding { signed: true, white: 1.0 }))
    }
}

macro_rules! elements {
    ($widen:expr => $($type:ty),*) => {
        $(impl Element for $type {
            #[inline(always)]
            fn widen(self) -> f64 {
                let widen: fn(Self) -> f64 = $widen;
                widen(self)
            }
        })*
    };
}

elements!(f64::from => bool, u16, u32, i16, i32, half::f16);
elements!(|x| x as f64 => u64, i64);

/// Samples `(N, P_1, ..., P_M)`, and for each the index of its group among the names.
pub(crate) struct LabelledArray<'a, T> {
    array: ArrayViewD<'a, T>,
    names: Vec<String>,
    counts: Vec<usize>,
    labels: Vec<usize>,
}

impl<'a, T> LabelledArray<'a, T> {
    pub fn new(array: ArrayViewD<'a, T>, names: Vec<String>, labels: Vec<usize>) -> Result<Self> {
        let valid =
            array.shape().first() == Some(&labels.len()) && labels.iter().all(|&g| g < names.len());
        if !valid {
            return Err(Error::Inconsistent(
                "each sample needs one label, the place of its group's name".into(),
            ));
        }
        if labels.is_empty() {
            return Err(Error::NoSamples);
        }
        if array.is_empty() || !(1..=mcca_core::limits::MAX_ORDER).contains(&(array.ndim() - 1)) {
            return Err(Error::Order(array.shape()[1..].into()));
        }
        let mut counts = vec![0; names.len()];
        for &g in &labels {
            counts[g] += 1;
        }
        let mut seen = std::collections::HashSet::new();
        for (name, &count) in names.iter().zip(&counts) {
            match (count, seen.insert(name)) {
                (0, _) => return Err(Error::EmptyGroup(name.clone())),
                (_, false) => return Err(Error::DuplicateGroup(name.clone())),
                _ => {}
            }
        }
        Ok(Self { array, names, counts, labels })
    }
}

impl<T: Element> Samples for LabelledArray<'_, T> {
    type Error = Error;

    fn shape(&self) -> &[usize] {
        &self.array.shape()[1..]
    }

    fn names(&self) -> &[String] {
        &self.names
    }

    fn counts(&self) -> Vec<usize> {
        self.counts.clone()
    }

    fn pieces(&self, most: usize) -> Pieces<'_, Error> {
        let pieces = self.array.axis_chunks_iter(Axis(0), most).zip(self.labels.chunks(most));
        Box::new(pieces.map(|(samples, labels)| {
            Ok(match samples.to_slice() {
                Some(values) => Piece::new(labels.into(), move || Ok(Contiguous(values.into()))),
                None if samples.strides()[0] != 1 => {
                    Piece::new(labels.into(), move || Ok(Strided(samples)))
                }
                None if is_read_in_long_runs(&samples, labels) => {
                    Piece::new(labels.into(), move || Ok(Interleaved::new(samples)))
                }
                None => Piece::new(labels.into(), move || {
                    Ok(Contiguous(Interleaved::new(samples).in_c_order().into()))
                }),
            })
        }))
    }

    fn is_narrow(&self) -> bool {
        size_of::<T>() == 1
    }
}

/// Samples that lie end to end in C order.
struct Contiguous<'a, T: Element>(Cow<'a, [T]>);

impl<T: Element> Values for Contiguous<'_, T> {
    fn append(&self, samples: Range<usize>, width: usize, out: &mut Vec<f64>) {
        let values = &self.0[samples.start * width..samples.end * width];
        vectorised(
            #[inline(always)]
            || out.extend(values.iter().map(|x| x.widen())),
        );
    }

    fn lend(&self, samples: Range<usize>, width: usize) -> Option<&[f64]> {
        T::as_floats(&self.0[samples.start * width..samples.end * width])
    }

    fn singles(&self) -> Option<&[f32]> {
        T::as_singles(&self.0)
    }

    fn bytes(&self, sample: usize, width: usize) -> Option<(&[u8], Coding)> {
        T::as_bytes(&self.0[sample * width..][..width])
    }
}

/// Whether a pass reads many neighbouring `samples` at a time. If it does not, and they are interleaved, it
/// would fetch each line of the cache several times, and they are better copied first.
fn is_read_in_long_runs<T>(samples: &ArrayViewD<T>, labels: &[usize]) -> bool {
    const SAMPLES_OF_A_FEW_LINES: usize = 32;
    let runs = labels.chunk_by(|one, next| one == next).count();
    let length = chunk_samples(samples.len() / labels.len()).min(labels.len() / runs);
    length >= SAMPLES_OF_A_FEW_LINES
}

impl<T: Element> Values for Interleaved<'_, T> {
    fn append(&self, samples: Range<usize>, width: usize, out: &mut Vec<f64>) {
        let start = out.len();
        out.resize(start + samples.len() * width, 0.0);
        self.write(samples, T::widen, &mut out[start..]);
    }
}

/// Samples in any other layout.
struct Strided<'a, T>(ArrayViewD<'a, T>);

impl<T: Element> Values for Strided<'_, T> {
    fn append(&self, samples: Range<usize>, _: usize, out: &mut Vec<f64>) {
        let mut samples = self.0.slice_axis(Axis(0), samples.into());
        let start = out.len();
        out.resize(start + samples.len(), 0.0);
        let target = ArrayViewMutD::from_shape(samples.shape(), &mut out[start..]);
        let mut target = target.expect("as many values");
        // Each run along the last axis has a cost of its own, so the longest axis goes there.
        let last = samples.ndim() - 1;
        let longest = (0..=last).max_by_key(|&axis| samples.len_of(Axis(axis))).unwrap_or(last);
        samples.swap_axes(longest, last);
        target.swap_axes(longest, last);
        target.zip_mut_with(&samples, |out, x| *out = x.widen());
    }
}
