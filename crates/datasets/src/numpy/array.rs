//! One `.npy` array, read as a stream.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::Path;

use half::f16;
use mcca_core::limits::check_memory;
use ndarray::{ArrayD, IxDyn, ShapeBuilder};
use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};

use crate::error::{invalid, refuse};

/// An array whose header is read, and agrees with the length of its data.
pub struct Array<R> {
    pub shape: Vec<usize>,
    kind: TypeChar,
    /// Bytes a value.
    size: usize,
    big_endian: bool,
    fortran: bool,
    reader: R,
    bytes: Vec<u8>,
}

impl Array<BufReader<File>> {
    pub fn open(path: &Path) -> io::Result<Self> {
        let file = File::open(path)?;
        let length = file.metadata()?.len();
        Self::new(BufReader::with_capacity(1 << 18, file), length)
    }
}

impl<R: Read> Array<R> {
    /// Reads the header of an array that is `length` bytes long in all.
    pub fn new(mut reader: R, length: u64) -> io::Result<Self> {
        let text = header_bytes(&mut reader)?;
        let header = NpyHeader::from_reader(&text[..]).map_err(|e| {
            invalid(format!(
                "the NumPy header is damaged: {}",
                e.to_string().lines().next().unwrap_or("")
            ))
        })?;
        let DType::Plain(dtype) = header.dtype() else { refuse!("{STRUCTURED}") };
        let (kind, size) = (dtype.type_char(), dtype.num_bytes().unwrap_or(0));
        match (kind, size) {
            (TypeChar::Bool, 1) | (TypeChar::Int | TypeChar::Uint, 1 | 2 | 4 | 8) => {}
            (TypeChar::Float, 2 | 4 | 8)
            | (TypeChar::ByteStr | TypeChar::UnicodeStr, 1..65_536) => {}
            (TypeChar::Object, _) => refuse!(
                "object arrays are pickles and are not read; save x.astype(float), or x.astype(str) for labels"
            ),
            (TypeChar::Complex, _) => {
                refuse!("complex arrays are not read; save the real part or the magnitude")
            }
            (TypeChar::Float, _) => {
                refuse!("longdouble ({dtype}) differs between machines; save x.astype(float)")
            }
            _ => refuse!("arrays of type {dtype} are not read; save x.astype(float)"),
        }
        let shape: Vec<_> = header.shape().iter().map(|&size| size as usize).collect();
        let claimed = shape.iter().product::<usize>() as u128 * size as u128;
        let held = length.saturating_sub(text.len() as u64);
        if claimed != u128::from(held) {
            let cause = if claimed > held.into() {
                "is cut short"
            } else {
                "has extra bytes, perhaps a second array"
            };
            refuse!(
                "the file {cause}: shape {shape:?} of {dtype} takes {claimed} bytes, and it holds {held}"
            );
        }
        let big_endian = dtype.endianness() == Endianness::Big;
        let fortran =
            header.order() == Order::Fortran && shape.iter().filter(|&&size| size > 1).count() > 1;
        Ok(Self { shape, kind, size, big_endian, fortran, reader, bytes: Vec::new() })
    }

    pub fn len(&self) -> usize {
        self.shape.iter().product()
    }

    /// The number of samples and the shape of one. Fails unless this is a stack of numbers.
    pub fn stack(&self) -> io::Result<(usize, &[usize])> {
        self.check_numeric()?;
        if self.fortran {
            let work =
                "reading a Fortran-order array (numpy.ascontiguousarray makes one that streams)";
            check_memory(work, self.len() as f64).map_err(invalid)?;
        }
        match &self.shape[..] {
            [count, shape @ ..] if !shape.is_empty() => Ok((*count, shape)),
            shape => {
                refuse!("the array has shape {shape:?}, but samples need (samples, mode 1, ...)")
            }
        }
    }

    /// A function that sets its argument to the next sample. C order is streamed. Fortran order
    /// scatters a sample over the file, so it is read whole.
    pub fn samples(mut self) -> io::Result<impl FnMut(&mut Vec<f64>) -> io::Result<()>> {
        let (count, shape) = self.stack()?;
        let width = shape.iter().product();
        let whole = if self.fortran { Some(self.whole()?) } else { None };
        let mut next = 0;
        Ok(move |sample: &mut Vec<f64>| {
            sample.clear();
            next += 1;
            match &whole {
                Some(whole) => sample.extend(&whole.index_axis(ndarray::Axis(0), next - 1)),
                None => self.numbers(width, sample)?,
            }
            if next == count { self.end() } else { Ok(()) }
        })
    }

    /// All values as floats.
    pub fn whole(&mut self) -> io::Result<ArrayD<f64>> {
        self.check_numeric()?;
        check_memory("reading the array", self.len() as f64).map_err(invalid)?;
        let mut values = Vec::with_capacity(self.len());
        self.numbers(self.len(), &mut values)?;
        self.end()?;
        ArrayD::from_shape_vec(IxDyn(&self.shape).set_f(self.fortran), values).map_err(invalid)
    }

    /// The next value as text. Integers are exact.
    pub fn text(&mut self) -> io::Result<String> {
        if self.kind == TypeChar::Float {
            let mut value = Vec::new();
            self.numbers(1, &mut value)?;
            // The shortest digits that give the stored value back: 0.1, not 0.10000000149.
            return Ok(if self.size == 4 {
                (value[0] as f32 + 0.0).to_string()
            } else {
                (value[0] + 0.0).to_string()
            });
        }
        self.fill(1)?;
        let unsigned =
            |bytes: &[u8]| bytes.iter().rev().fold(0u64, |x, &byte| x << 8 | u64::from(byte));
        let spare = 64usize.saturating_sub(8 * self.size);
        let text = match self.kind {
            TypeChar::Bool => Some(if self.bytes[0] == 0 { "False" } else { "True" }.into()),
            TypeChar::Uint => Some(unsigned(&self.bytes).to_string()),
            TypeChar::Int => Some(((unsigned(&self.bytes) << spare) as i64 >> spare).to_string()),
            TypeChar::ByteStr => String::from_utf8(self.bytes.clone()).ok(),
            _ => self.bytes.chunks(4).map(|code| char::from_u32(unsigned(code) as u32)).collect(),
        };
        let Some(text) = text else { refuse!("a string is not valid Unicode") };
        Ok(text.trim_end_matches('\0').into())
    }

    /// Reads past the last value, which makes an archive compare its checksum.
    pub fn end(&mut self) -> io::Result<()> {
        match self.reader.read(&mut [0])? {
            0 => Ok(()),
            _ => refuse!("an array holds more data than its header says"),
        }
    }

    pub fn is_float(&self) -> bool {
        self.kind == TypeChar::Float
    }

    fn check_numeric(&self) -> io::Result<()> {
        match self.kind {
            TypeChar::ByteStr | TypeChar::UnicodeStr => {
                refuse!("the array holds strings, not numbers")
            }
            _ => Ok(()),
        }
    }

    /// Reads the bytes of `count` values, and makes them little-endian.
    fn fill(&mut self, count: usize) -> io::Result<()> {
        self.bytes.resize(count * self.size, 0);
        self.reader.read_exact(&mut self.bytes)?;
        if self.big_endian && self.kind != TypeChar::ByteStr {
            let unit = if self.kind == TypeChar::UnicodeStr { 4 } else { self.size };
            self.bytes.chunks_exact_mut(unit).for_each(<[u8]>::reverse);
        }
        Ok(())
    }

    /// Appends the next `count` values. npyz's reader of one value at a time would be the slowest
    /// step of a streamed fit.
    fn numbers(&mut self, mut count: usize, out: &mut Vec<f64>) -> io::Result<()> {
        fn decode<const N: usize>(
            bytes: &[u8],
            out: &mut Vec<f64>,
            value: impl Fn([u8; N]) -> f64,
        ) {
            out.extend(bytes.as_chunks().0.iter().map(|&bytes| value(bytes)));
        }
        while count > 0 {
            let step = count.min(1 << 15);
            self.fill(step)?;
            count -= step;
            let bytes = &self.bytes;
            match (self.kind, self.size) {
                (TypeChar::Bool, _) => decode(bytes, out, |[b]| f64::from(b != 0)),
                (TypeChar::Uint, 1) => decode(bytes, out, |[b]| b.into()),
                (TypeChar::Uint, 2) => decode(bytes, out, |b| u16::from_le_bytes(b).into()),
                (TypeChar::Uint, 4) => decode(bytes, out, |b| u32::from_le_bytes(b).into()),
                (TypeChar::Uint, _) => decode(bytes, out, |b| u64::from_le_bytes(b) as f64),
                (TypeChar::Int, 1) => decode(bytes, out, |b| i8::from_le_bytes(b).into()),
                (TypeChar::Int, 2) => decode(bytes, out, |b| i16::from_le_bytes(b).into()),
                (TypeChar::Int, 4) => decode(bytes, out, |b| i32::from_le_bytes(b).into()),
                (TypeChar::Int, _) => decode(bytes, out, |b| i64::from_le_bytes(b) as f64),
                (_, 2) => decode(bytes, out, |b| f16::from_le_bytes(b).into()),
                (_, 4) => decode(bytes, out, |b| f32::from_le_bytes(b).into()),
                _ => decode(bytes, out, f64::from_le_bytes),
            }
        }
        Ok(())
    }
}

const STRUCTURED: &str =
    "structured arrays are not read (or the header is damaged); save one field, as x['name']";

/// The header's bytes, screened for what npyz would trust: its length, its nesting, and a shape
/// whose product overflows.
fn header_bytes(reader: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(12).read_to_end(&mut bytes)?;
    let (start, length) = match bytes[..] {
        [0x93, b'N', b'U', b'M', b'P', b'Y', 1, _, a, b, _, _] => {
            (10, u32::from_le_bytes([a, b, 0, 0]))
        }
        [0x93, b'N', b'U', b'M', b'P', b'Y', _, _, a, b, c, d] => {
            (12, u32::from_le_bytes([a, b, c, d]))
        }
        _ => refuse!("this is not a NumPy array: it does not start as a .npy file does"),
    };
    if !(16..=65_535).contains(&length) {
        refuse!("the NumPy header is damaged: it claims to be {length} bytes long");
    }
    bytes.resize(start + length as usize, 0);
    reader.read_exact(&mut bytes[12..])?;
    let text = String::from_utf8_lossy(&bytes[start..]);
    if text.matches(['(', '[', '{']).count() > 2 {
        refuse!("{STRUCTURED}");
    }
    let sizes =
        text.split(['(', '[']).nth(1).and_then(|rest| rest.split([')', ']']).next()).unwrap_or("");
    let size = |size: &str| {
        if size.is_empty() {
            1.0
        } else {
            size.parse::<u64>().map_or(f64::INFINITY, |n| n.max(1) as f64)
        }
    };
    if sizes.split(',').map(str::trim).map(size).product::<f64>() > 1e18 {
        refuse!("the NumPy header is damaged: its shape is not one that a file can hold");
    }
    Ok(bytes)
}
