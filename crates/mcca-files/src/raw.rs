//! Numbers as a file stores them. They are widened to floats only when they are about to be used.

use std::ops::Range;

use half::f16;
use mcca_core::pass::Values;
use mcca_linalg::{Coding, vectorised};

/// A little-endian type of number.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum NumberType {
    Bool,
    U8,
    U16,
    U32,
    U64,
    I8,
    I16,
    I32,
    I64,
    F16,
    F32,
    F64,
    /// An 8-bit pixel. It is divided by the given value of white, so that it lies in [0, 1].
    Pixel8(f64),
    /// A 16-bit pixel. It is divided by the given value of white, so that it lies in [0, 1].
    Pixel16(f64),
}

impl NumberType {
    /// The number of bytes in one value.
    pub fn size(self) -> usize {
        match self {
            Self::Bool | Self::U8 | Self::I8 | Self::Pixel8(_) => 1,
            Self::U16 | Self::I16 | Self::F16 | Self::Pixel16(_) => 2,
            Self::U32 | Self::I32 | Self::F32 => 4,
            Self::U64 | Self::I64 | Self::F64 => 8,
        }
    }

    /// How a byte maps to a value, for one-byte integers and pixels. `None` for other types.
    pub fn coding(self) -> Option<Coding> {
        match self {
            Self::U8 | Self::I8 => Some(Coding { signed: self == Self::I8, white: 1.0 }),
            Self::Pixel8(white) => Some(Coding { signed: false, white }),
            _ => None,
        }
    }

    /// Appends the values of `bytes` to `out`.
    pub fn widen(self, bytes: &[u8], out: &mut Vec<f64>) {
        match self {
            Self::Bool => decode(bytes, out, |[b]| f64::from(b != 0)),
            Self::U8 => decode(bytes, out, |[b]| b.into()),
            Self::U16 => decode(bytes, out, |b| u16::from_le_bytes(b).into()),
            Self::U32 => decode(bytes, out, |b| u32::from_le_bytes(b).into()),
            Self::U64 => decode(bytes, out, |b| u64::from_le_bytes(b) as f64),
            Self::I8 => decode(bytes, out, |b| i8::from_le_bytes(b).into()),
            Self::I16 => decode(bytes, out, |b| i16::from_le_bytes(b).into()),
            Self::I32 => decode(bytes, out, |b| i32::from_le_bytes(b).into()),
            Self::I64 => decode(bytes, out, |b| i64::from_le_bytes(b) as f64),
            Self::F16 => decode(bytes, out, |b| f16::from_le_bytes(b).into()),
            Self::F32 => decode(bytes, out, |b| f32::from_le_bytes(b).into()),
            Self::F64 => decode(bytes, out, f64::from_le_bytes),
            Self::Pixel8(white) => decode(bytes, out, move |[b]| f64::from(b) / white),
            Self::Pixel16(white) => {
                decode(bytes, out, move |b| f64::from(u16::from_le_bytes(b)) / white)
            }
        }
    }
}

/// Converts each `N` bytes with `value` and appends the results to `out`. The closure must own what
/// it captures: the loop is not vectorised if a captured reference might point into `out`.
fn decode<const N: usize>(bytes: &[u8], out: &mut Vec<f64>, value: impl Fn([u8; N]) -> f64) {
    vectorised(
        #[inline(always)]
        move || out.extend(bytes.as_chunks().0.iter().copied().map(value)),
    );
}

/// Consecutive values of one type, as little-endian bytes.
#[derive(Debug)]
pub struct RawValues {
    pub number: NumberType,
    pub bytes: Vec<u8>,
}

impl RawValues {
    /// Stores `values` as the smallest of `u8`, `f32` and `f64` that holds all of them exactly.
    pub fn narrowed(values: &[f64]) -> Self {
        fn encoded<const N: usize>(values: &[f64], bytes: impl Fn(f64) -> [u8; N]) -> Vec<u8> {
            values.iter().map(|&x| bytes(x)).collect::<Vec<_>>().into_flattened()
        }
        let all = |exact: fn(f64) -> bool| {
            values.chunks(256).all(|some| some.iter().fold(true, |all, &x| all & exact(x)))
        };
        // Adding 2^52 leaves a whole number in the low bits. Unlike a cast, this is vectorised.
        fn byte(x: f64) -> u8 {
            (x + (1u64 << 52) as f64).to_bits() as u8
        }
        if all(|x| f64::from(byte(x)) == x) {
            Self { number: NumberType::U8, bytes: encoded(values, |x| [byte(x)]) }
        } else if all(|x| f64::from(x as f32) == x || x.is_nan()) {
            Self { number: NumberType::F32, bytes: encoded(values, |x| (x as f32).to_le_bytes()) }
        } else {
            Self { number: NumberType::F64, bytes: encoded(values, f64::to_le_bytes) }
        }
    }

    /// All values as floats.
    pub fn widened(&self) -> Vec<f64> {
        let mut values = Vec::new();
        self.number.widen(&self.bytes, &mut values);
        values
    }

    /// Reads the values as rows of `width`, and keeps the given `columns` in the given order.
    pub fn select(self, columns: &[usize], width: usize) -> Self {
        if columns.iter().copied().eq(0..width) {
            return self;
        }
        let size = self.number.size();
        let runs: Vec<_> = columns.chunk_by(|a, b| a + 1 == *b).collect();
        let mut bytes = Vec::with_capacity(self.bytes.len() / width * columns.len());
        for row in self.bytes.chunks_exact(width * size) {
            for run in &runs {
                bytes.extend_from_slice(&row[run[0] * size..][..run.len() * size]);
            }
        }
        Self { bytes, ..self }
    }
}

impl Values for RawValues {
    fn append(&self, samples: Range<usize>, width: usize, out: &mut Vec<f64>) {
        let step = width * self.number.size();
        self.number.widen(&self.bytes[samples.start * step..samples.end * step], out);
    }

    fn bytes(&self, sample: usize, width: usize) -> Option<(&[u8], Coding)> {
        Some((&self.bytes[sample * width..][..width], self.number.coding()?))
    }
}
