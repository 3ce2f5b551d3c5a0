//! One `.npy` array, read as a stream.

use std::io::{self, Read};

use mcca_core::limits::MemoryLimit;
use mcca_files::{NumberType, RawValues, invalid, refuse};
use ndarray::{ArrayD, IxDyn, ShapeBuilder};

use crate::header::{Header, Kind};

/// The number of values that are read at a time when a whole array is read.
const STEP: usize = 1 << 15;

/// An open array whose header has been read, and agrees with the length of its data.
pub struct Array<'a> {
    pub header: Header,
    pub(crate) reader: Box<dyn Read + Send + 'a>,
}

impl Array<'_> {
    /// The next `count` values.
    pub fn raw(&mut self, count: usize) -> io::Result<RawValues> {
        Ok(RawValues { number: self.header.number()?, bytes: self.bytes(count)? })
    }

    /// All values as floats.
    pub fn whole(mut self, memory: MemoryLimit) -> io::Result<ArrayD<f64>> {
        let number = self.header.number()?;
        let count = self.header.len();
        memory.check("reading the array", count as f64).map_err(invalid)?;
        let mut values = Vec::with_capacity(count);
        while values.len() < count {
            number.widen(&self.bytes(STEP.min(count - values.len()))?, &mut values);
        }
        self.end()?;
        let shape = IxDyn(&self.header.shape).set_f(self.header.fortran);
        ArrayD::from_shape_vec(shape, values).map_err(invalid)
    }

    /// Calls `visit` on the little-endian bytes of every value, in the order of the file.
    pub fn for_each(mut self, mut visit: impl FnMut(&[u8]) -> io::Result<()>) -> io::Result<()> {
        let step = (STEP / self.header.size()).max(1);
        for first in (0..self.header.len()).step_by(step) {
            let bytes = self.bytes(step.min(self.header.len() - first))?;
            for value in bytes.chunks_exact(self.header.size()) {
                visit(value)?;
            }
        }
        self.end()
    }

    /// Reads past the last value, which makes an archive compare its checksum.
    pub fn end(&mut self) -> io::Result<()> {
        match self.reader.read(&mut [0])? {
            0 => Ok(()),
            _ => refuse!("an array holds more data than its header says"),
        }
    }

    fn bytes(&mut self, count: usize) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; count * self.header.size()];
        self.reader.read_exact(&mut bytes)?;
        self.header.make_little_endian(&mut bytes);
        Ok(bytes)
    }
}

/// The exact value of a boolean or integer element, from its little-endian `bytes`. `None` for any
/// other kind.
pub fn integer(kind: Kind, bytes: &[u8]) -> Option<i128> {
    use NumberType::{Bool, I8, I16, I32, I64, U8, U16, U32, U64};
    let unsigned = || bytes.iter().rev().fold(0, |x, &byte| x << 8 | i128::from(byte));
    match kind {
        Kind::Number(Bool | U8 | U16 | U32 | U64) => Some(unsigned()),
        Kind::Number(I8 | I16 | I32 | I64) => {
            let spare = 128 - 8 * bytes.len();
            Some(unsigned() << spare >> spare)
        }
        _ => None,
    }
}

/// The text of a string element, without the NULs that pad it. `None` for a number.
pub fn string(kind: Kind, bytes: &[u8]) -> Option<io::Result<String>> {
    let character = |&code: &[u8; 4]| char::from_u32(u32::from_le_bytes(code));
    let text: Option<String> = match kind {
        Kind::Number(_) => return None,
        Kind::Bytes(_) => String::from_utf8(bytes.into()).ok(),
        Kind::Unicode(_) => bytes.as_chunks().0.iter().map(character).collect(),
    };
    let text = text.ok_or_else(|| invalid("a string is not valid Unicode"));
    Some(text.map(|text| text.trim_end_matches('\0').into()))
}
