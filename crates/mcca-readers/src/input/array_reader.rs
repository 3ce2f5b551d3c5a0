//! Reading NumPy arrays of samples in chunks.
//!
//! A checksum, compression and Fortran order each need the array read from its start. After one
//! such reading the values lie plain in the file or in the cache, and threads read them at once.

use std::io::{self, Read};
use std::sync::OnceLock;

use mcca_core::limits::MemoryLimit;
use mcca_files::{NumberType, RawValues, Result, Spool, invalid, refuse};
use mcca_npz::internal::{Array, Entry, Header};

use super::reader::{Chunk, Chunks, OpenContext, Reader, chunk_bounds, try_chunks};

/// Reads the samples of several arrays, one array after the other.
#[derive(Debug)]
pub(super) struct ArrayReader {
    arrays: Vec<SampleArray>,
    cache: Spool,
    memory: MemoryLimit,
}

/// One array whose first axis runs over the samples, or that is a single sample.
#[derive(Debug)]
pub(super) struct SampleArray {
    entry: Entry<'static>,
    header: Header,
    /// The number of samples.
    pub count: usize,
    /// The shape of one sample.
    pub shape: Vec<usize>,
    /// Where chunks can be read directly. Unset while the array must be read from its start.
    location: OnceLock<Location>,
}

/// Where an array's values lie uncompressed and in C order. Any checksum has been verified.
#[derive(Debug, Clone, Copy)]
enum Location {
    InFile,
    Cached { number: NumberType, start: u64 },
}

impl SampleArray {
    /// Fails unless the array holds numbers, and either has a first axis of samples and at least
    /// one more, or is one sample of the `expected` shape.
    pub fn new(
        entry: Entry<'static>,
        header: Header,
        expected: Option<&[usize]>,
        memory: MemoryLimit,
    ) -> Result<Self> {
        let split = || {
            header.number()?;
            if header.fortran {
                let work = "reading a Fortran-order array (numpy.ascontiguousarray makes one that streams)";
                memory.check(work, 2.0 * header.len() as f64).map_err(invalid)?;
            }
            match &header.shape[..] {
                shape if Some(shape) == expected => Ok((1, shape.to_vec())),
                [count, shape @ ..] if !shape.is_empty() => Ok((*count, shape.to_vec())),
                shape => refuse!(
                    "the array has shape {shape:?}, but samples need (samples, mode 1, ...)"
                ),
            }
        };
        let (count, shape) = entry.name_error(split())?;
        let location = OnceLock::new();
        if entry.archived.is_none() && !header.fortran {
            location.get_or_init(|| Location::InFile);
        }
        Ok(Self { entry, header, count, shape, location })
    }

    /// The number of values in one sample.
    fn width(&self) -> usize {
        self.shape.iter().product()
    }

    /// Reads `count` samples from sample `first` on, directly from their `location`.
    fn read_at(
        &self,
        location: Location,
        cache: &Spool,
        first: usize,
        count: usize,
    ) -> io::Result<RawValues> {
        let number = match location {
            Location::InFile => self.header.number()?,
            Location::Cached { number, .. } => number,
        };
        let step = self.width() * number.size();
        let offset = first as u64 * step as u64;
        if let Location::Cached { start, .. } = location {
            return Ok(RawValues { number, bytes: cache.read(start + offset, count * step)? });
        }
        let values_start = self.entry.start + self.header.bytes.len() as u64;
        let mut reader = self.entry.file.open(values_start + offset)?;
        let mut bytes = vec![0; count * step];
        reader.read_exact(&mut bytes)?;
        self.header.make_little_endian(&mut bytes);
        Ok(RawValues { number, bytes })
    }
}

/// One reading of an array from its start. When it reaches the end, it sets the array's
/// [`Location`], if there is one.
struct SequentialRead<'a> {
    array: &'a SampleArray,
    cache: &'a Spool,
    values: ValueSource,
    /// The number of samples read so far.
    done: usize,
    /// Where the values will lie once all are read. `None` if they need the cache and it has no
    /// room.
    location: Option<Location>,
}

enum ValueSource {
    Array(Array<'static>),
    /// All values in C order. Fortran order scatters a sample over the file, so such an array is
    /// read whole.
    Whole(RawValues),
}

impl<'a> SequentialRead<'a> {
    fn open(array: &'a SampleArray, reader: &'a ArrayReader) -> io::Result<Self> {
        let npy = array.entry.open()?;
        let (number, values) = if array.header.fortran {
            let whole = npy.whole(reader.memory)?.as_standard_layout().into_owned();
            let raw = RawValues::narrowed(mcca_linalg::flat(whole.view()));
            (raw.number, ValueSource::Whole(raw))
        } else {
            (array.header.number()?, ValueSource::Array(npy))
        };
        let deflated = array.entry.archived.as_ref().is_some_and(|entry| entry.deflated.is_some());
        let location = if deflated || array.header.fortran {
            let start = reader.cache.reserve(array.header.len() as u64 * number.size() as u64);
            start.map(|start| Location::Cached { number, start })
        } else {
            Some(Location::InFile)
        };
        Ok(Self { array, cache: &reader.cache, values, done: 0, location })
    }

    /// Reads the next `count` samples, and copies them to the cache if they belong there.
    fn next(&mut self, count: usize) -> io::Result<RawValues> {
        let width = self.array.width();
        let last = self.done + count == self.array.count;
        let raw = match &mut self.values {
            ValueSource::Array(npy) => {
                let raw = npy.raw(count * width)?;
                if last {
                    npy.end()?;
                }
                raw
            }
            ValueSource::Whole(RawValues { number, bytes }) => {
                let step = width * number.size();
                RawValues {
                    number: *number,
                    bytes: bytes[self.done * step..][..count * step].into(),
                }
            }
        };
        if let Some(Location::Cached { number, start }) = self.location {
            let offset = self.done as u64 * (width * number.size()) as u64;
            if self.cache.write(start + offset, &raw.bytes).is_err() {
                self.location = None;
            }
        }
        if last && let Some(location) = self.location {
            self.array.location.get_or_init(|| location);
        }
        self.done += count;
        Ok(raw)
    }
}

impl ArrayReader {
    pub fn new(arrays: Vec<SampleArray>, context: &OpenContext) -> Self {
        Self { arrays, cache: context.spool.clone(), memory: context.options.memory_limit }
    }

    /// The chunks of one array. They load in parallel if its location is known or it fits in one
    /// chunk. Otherwise they are read in order, as the iterator advances.
    fn chunks_of<'a>(&'a self, array: &'a SampleArray, most: usize) -> Chunks<'a> {
        let SampleArray { entry, count, .. } = array;
        if let Some(&location) = array.location.get() {
            return Box::new(chunk_bounds(*count, most).map(move |(first, count)| {
                Ok(Chunk::new(count, move || {
                    entry.name_error(array.read_at(location, &self.cache, first, count))
                }))
            }));
        }
        if *count <= most {
            let whole = move || {
                entry.name_error(
                    SequentialRead::open(array, self).and_then(|mut stream| stream.next(*count)),
                )
            };
            return Box::new(std::iter::once(Ok(Chunk::new(*count, whole))));
        }
        try_chunks(|| {
            let mut stream = entry.name_error(SequentialRead::open(array, self))?;
            Ok(chunk_bounds(*count, most).map(move |(_, count)| {
                let raw = entry.name_error(stream.next(count))?;
                Ok(Chunk::new(count, || Ok(raw)))
            }))
        })
    }
}

impl Reader for ArrayReader {
    fn chunks(&self, most: usize) -> Chunks<'_> {
        let filled = self.arrays.iter().filter(|array| array.count > 0);
        Box::new(filled.flat_map(move |array| self.chunks_of(array, most)))
    }

    fn is_narrow(&self) -> bool {
        self.arrays.iter().all(|array| array.header.size() == 1)
    }
}
