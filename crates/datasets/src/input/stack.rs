//! One array of samples, read in parts.
//!
//! A checksum, compression and Fortran order each need the array read from its start. After one
//! such reading the values lie plain in the file or in the cache, and threads read them at once.

use std::io::{self, Read};
use std::sync::OnceLock;

use mcca_core::limits::MemoryLimit;

use super::survey::{Opening, Part, Parts, Reader, cuts, parts};
use crate::error::{Result, invalid, refuse};
use crate::numpy::{Array, Entry, Header};
use crate::raw::{Number, Raw};
use crate::spool::Spool;

/// Arrays of samples, one after the other.
#[derive(Debug)]
pub(super) struct Stacks {
    stacks: Vec<Stack>,
    cache: Spool,
    memory: MemoryLimit,
}

#[derive(Debug)]
pub(super) struct Stack {
    entry: Entry<'static>,
    header: Header,
    pub count: usize,
    /// The shape of one sample.
    pub shape: Vec<usize>,
    plain: OnceLock<Plain>,
}

/// Where the values lie in C order, known to be sound.
#[derive(Debug, Clone, Copy)]
enum Plain {
    InFile,
    Cached { number: Number, start: u64 },
}

impl Stack {
    /// Fails unless the array is a stack of numbers, or one sample of the `expected` shape.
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
        let (count, shape) = entry.named(split())?;
        let plain = OnceLock::new();
        if entry.archived.is_none() && !header.fortran {
            plain.get_or_init(|| Plain::InFile);
        }
        Ok(Self { entry, header, count, shape, plain })
    }

    fn width(&self) -> usize {
        self.shape.iter().product()
    }

    fn read_plain(
        &self,
        plain: Plain,
        cache: &Spool,
        first: usize,
        count: usize,
    ) -> io::Result<Raw> {
        let number = match plain {
            Plain::InFile => self.header.number()?,
            Plain::Cached { number, .. } => number,
        };
        let step = self.width() * number.size();
        let offset = first as u64 * step as u64;
        if let Plain::Cached { start, .. } = plain {
            return Ok(Raw { number, bytes: cache.read(start + offset, count * step)? });
        }
        let mut file =
            self.entry.place.open(self.entry.start + self.header.bytes.len() as u64 + offset)?;
        let mut bytes = vec![0; count * step];
        file.read_exact(&mut bytes)?;
        self.header.fix_order(&mut bytes);
        Ok(Raw { number, bytes })
    }
}

/// A reading of one array from its start.
struct Stream<'a> {
    stack: &'a Stack,
    cache: &'a Spool,
    values: Source,
    /// The samples that were read.
    done: usize,
    /// Where the values will lie once all are read.
    plain: Option<Plain>,
}

enum Source {
    Array(Array<'static>),
    /// Fortran order scatters a sample over the file, so it is read whole.
    Whole(Raw),
}

impl<'a> Stream<'a> {
    fn open(stack: &'a Stack, stacks: &'a Stacks) -> io::Result<Self> {
        let array = stack.entry.open()?;
        let (number, values) = if stack.header.fortran {
            let whole = array.whole(stacks.memory)?.as_standard_layout().into_owned();
            let raw = Raw::narrowed(mcca_linalg::flat(whole.view()));
            (raw.number, Source::Whole(raw))
        } else {
            (stack.header.number()?, Source::Array(array))
        };
        let deflated = stack.entry.archived.as_ref().is_some_and(|entry| entry.deflated.is_some());
        let plain = if deflated || stack.header.fortran {
            let start = stacks.cache.reserve(stack.header.len() as u64 * number.size() as u64);
            start.map(|start| Plain::Cached { number, start })
        } else {
            Some(Plain::InFile)
        };
        Ok(Self { stack, cache: &stacks.cache, values, done: 0, plain })
    }

    fn next(&mut self, count: usize) -> io::Result<Raw> {
        let width = self.stack.width();
        let last = self.done + count == self.stack.count;
        let raw = match &mut self.values {
            Source::Array(array) => {
                let raw = array.raw(count * width)?;
                if last {
                    array.end()?;
                }
                raw
            }
            Source::Whole(Raw { number, bytes }) => {
                let step = width * number.size();
                Raw { number: *number, bytes: bytes[self.done * step..][..count * step].into() }
            }
        };
        if let Some(Plain::Cached { number, start }) = self.plain {
            let offset = self.done as u64 * (width * number.size()) as u64;
            self.plain = self.cache.write(start + offset, &raw.bytes).ok().and(self.plain);
        }
        if let Some(plain) = self.plain.filter(|_| last) {
            self.stack.plain.get_or_init(|| plain);
        }
        self.done += count;
        Ok(raw)
    }
}

impl Stacks {
    pub fn new(stacks: Vec<Stack>, opening: &Opening) -> Self {
        Self { stacks, cache: opening.spool.clone(), memory: opening.options.memory_limit }
    }

    fn parts_of<'a>(&'a self, stack: &'a Stack, most: usize) -> Parts<'a> {
        let Stack { entry, count, .. } = stack;
        if let Some(&plain) = stack.plain.get() {
            return Box::new(cuts(*count, most).map(move |(first, count)| {
                Ok(Part::new(count, move || {
                    entry.named(stack.read_plain(plain, &self.cache, first, count))
                }))
            }));
        }
        if *count <= most {
            let whole = move || {
                entry.named(Stream::open(stack, self).and_then(|mut stream| stream.next(*count)))
            };
            return Box::new(std::iter::once(Ok(Part::new(*count, whole))));
        }
        parts(|| {
            let mut stream = entry.named(Stream::open(stack, self))?;
            Ok(cuts(*count, most).map(move |(_, count)| {
                let raw = entry.named(stream.next(count))?;
                Ok(Part::new(count, || Ok(raw)))
            }))
        })
    }
}

impl Reader for Stacks {
    fn parts(&self, most: usize) -> Parts<'_> {
        let filled = self.stacks.iter().filter(|stack| stack.count > 0);
        Box::new(filled.flat_map(move |stack| self.parts_of(stack, most)))
    }

    fn is_narrow(&self) -> bool {
        self.stacks.iter().all(|stack| stack.header.size() == 1)
    }
}
