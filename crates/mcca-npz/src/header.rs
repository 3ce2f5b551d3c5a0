//! The header of an `.npy` array.

use std::cell::RefCell;
use std::collections::HashMap;
use std::io::{self, Read};

use mcca_files::{NumberType, invalid, refuse};
use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};

/// A bound on an array's number of values. No file holds as many, and products of sizes below it
/// cannot overflow.
const MOST_VALUES: f64 = 1e18;

/// The most bytes in a string element, which can be as long as a table's cell.
const LONGEST_TEXT: usize = 1 << 26;

/// The most parsed headers that one thread caches.
const MOST_CACHED_HEADERS: usize = 1024;

const STRUCTURED: &str =
    "structured arrays are not read (or the header is damaged); save one field, as x['name']";

/// The type of an array's elements.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    Number(NumberType),
    /// Byte strings, with the number of bytes in each.
    Bytes(usize),
    /// UTF-32 strings, with the number of bytes in each, four to a character.
    Unicode(usize),
}

/// The parsed header of an `.npy` array.
#[derive(Debug, Clone)]
pub struct Header {
    pub shape: Vec<usize>,
    pub kind: Kind,
    pub big_endian: bool,
    /// Whether the values are in Fortran order. False for a shape where the order makes no
    /// difference.
    pub fortran: bool,
    /// The header as it is stored.
    pub bytes: Vec<u8>,
}

impl Header {
    /// Reads the header of an array that is `length` bytes long in all.
    pub fn read(reader: &mut impl Read, length: u64) -> io::Result<Self> {
        let header = Self::parse_cached(header_bytes(reader)?)?;
        let claimed = header.len() as u128 * header.size() as u128;
        let held = length.saturating_sub(header.bytes.len() as u64);
        let cause = match claimed.cmp(&held.into()) {
            std::cmp::Ordering::Equal => return Ok(header),
            std::cmp::Ordering::Greater => "is cut short",
            std::cmp::Ordering::Less => "has extra bytes, perhaps a second array",
        };
        refuse!(
            "the file {cause}: shape {:?} takes {claimed} bytes, and it holds {held}",
            header.shape
        )
    }

    /// The number of values.
    pub fn len(&self) -> usize {
        self.shape.iter().product()
    }

    /// The number of bytes in one value.
    pub fn size(&self) -> usize {
        match self.kind {
            Kind::Number(number) => number.size(),
            Kind::Bytes(size) | Kind::Unicode(size) => size,
        }
    }

    pub fn number(&self) -> io::Result<NumberType> {
        match self.kind {
            Kind::Number(number) => Ok(number),
            Kind::Bytes(_) | Kind::Unicode(_) => refuse!("the array holds strings, not numbers"),
        }
    }

    /// Whether the array is a row or a column, as labels are: at most one axis has a size other
    /// than 1.
    pub fn is_vector(&self) -> bool {
        self.shape.iter().filter(|&&size| size != 1).count() <= 1
    }

    /// Makes values of this array little-endian.
    pub fn make_little_endian(&self, bytes: &mut [u8]) {
        let unit = match self.kind {
            Kind::Number(number) => number.size(),
            Kind::Bytes(_) => 1,
            Kind::Unicode(_) => 4,
        };
        if self.big_endian {
            for value in bytes.chunks_exact_mut(unit) {
                value.reverse();
            }
        }
    }

    /// Parses a header, or takes it from this thread's cache. Parsing costs more than reading a
    /// small array, and an archive's many arrays share few headers.
    fn parse_cached(bytes: Vec<u8>) -> io::Result<Self> {
        thread_local!(static KNOWN: RefCell<HashMap<Vec<u8>, Header>> = RefCell::default());
        KNOWN.with_borrow_mut(|known| {
            if let Some(header) = known.get(&bytes) {
                return Ok(header.clone());
            }
            if known.len() == MOST_CACHED_HEADERS {
                known.clear();
            }
            let header = Self::parse(bytes.clone())?;
            known.insert(bytes, header.clone());
            Ok(header)
        })
    }

    fn parse(bytes: Vec<u8>) -> io::Result<Self> {
        let header = NpyHeader::from_reader(&sanitised(&bytes)?[..]).map_err(|cause| {
            let cause = cause.to_string();
            invalid(format!("the NumPy header is damaged: {}", cause.lines().next().unwrap_or("")))
        })?;
        let DType::Plain(dtype) = header.dtype() else { refuse!("{STRUCTURED}") };
        let kind = match (dtype.type_char(), dtype.num_bytes().unwrap_or(0)) {
            (TypeChar::Bool, 1) => Kind::Number(NumberType::Bool),
            (TypeChar::Uint, 1) => Kind::Number(NumberType::U8),
            (TypeChar::Uint, 2) => Kind::Number(NumberType::U16),
            (TypeChar::Uint, 4) => Kind::Number(NumberType::U32),
            (TypeChar::Uint, 8) => Kind::Number(NumberType::U64),
            (TypeChar::Int, 1) => Kind::Number(NumberType::I8),
            (TypeChar::Int, 2) => Kind::Number(NumberType::I16),
            (TypeChar::Int, 4) => Kind::Number(NumberType::I32),
            (TypeChar::Int, 8) => Kind::Number(NumberType::I64),
            (TypeChar::Float, 2) => Kind::Number(NumberType::F16),
            (TypeChar::Float, 4) => Kind::Number(NumberType::F32),
            (TypeChar::Float, 8) => Kind::Number(NumberType::F64),
            (TypeChar::ByteStr, size @ 1..=LONGEST_TEXT) => Kind::Bytes(size),
            (TypeChar::UnicodeStr, size @ 1..=LONGEST_TEXT) => Kind::Unicode(size),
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
        };
        let shape: Vec<_> = header.shape().iter().map(|&size| size as usize).collect();
        let long_axes = shape.iter().filter(|&&size| size > 1).count();
        let fortran = header.order() == Order::Fortran && long_axes > 1;
        Ok(Self { shape, kind, big_endian: dtype.endianness() == Endianness::Big, fortran, bytes })
    }
}

/// The most bytes that the magic string, the version and the header's length take together.
const PREFIX: usize = 12;

/// Reads the bytes of a header, leaving `reader` at the first value.
fn header_bytes(reader: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(PREFIX as u64).read_to_end(&mut bytes)?;
    let (start, length) = match bytes[..] {
        [0x93, b'N', b'U', b'M', b'P', b'Y', 1, _, a, b, _, _] => {
            (10, u32::from_le_bytes([a, b, 0, 0]))
        }
        [0x93, b'N', b'U', b'M', b'P', b'Y', _, _, a, b, c, d] => {
            (PREFIX, u32::from_le_bytes([a, b, c, d]))
        }
        _ => refuse!("this is not a NumPy array: it does not start as a .npy file does"),
    };
    if !(16..=65_535).contains(&length) {
        refuse!("the NumPy header is damaged: it claims to be {length} bytes long");
    }
    bytes.resize(start + length as usize, 0);
    reader.read_exact(&mut bytes[PREFIX..])?;
    Ok(bytes)
}

/// Prepares a header for npyz. Removes the `L` that Python 2 put after sizes, and refuses what npyz
/// would not check: nested brackets, and a shape whose product overflows.
fn sanitised(header: &[u8]) -> io::Result<Vec<u8>> {
    let start = if header[6] == 1 { 10 } else { PREFIX };
    let mut bytes = header.to_vec();
    for at in start + 1..bytes.len() {
        if bytes[at] == b'L' && bytes[at - 1].is_ascii_digit() {
            bytes[at] = b' ';
        }
    }
    let text = String::from_utf8_lossy(&bytes[start..]);
    if text.matches(['(', '[', '{']).count() > 2 {
        refuse!("{STRUCTURED}");
    }
    let sizes = text.split(['(', '[']).nth(1).and_then(|rest| rest.split([')', ']']).next());
    let sizes = sizes.unwrap_or("").split(',').map(str::trim).filter(|size| !size.is_empty());
    let size = |size: &str| size.parse::<u64>().map_or(f64::INFINITY, |size| size.max(1) as f64);
    if sizes.map(size).product::<f64>() > MOST_VALUES {
        refuse!("the NumPy header is damaged: its shape is not one that a file can hold");
    }
    Ok(bytes)
}
