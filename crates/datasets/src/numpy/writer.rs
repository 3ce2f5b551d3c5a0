//! Writing `.npz` archives that `numpy.load` opens without pickle.

use std::io::{self, Seek, SeekFrom, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use ndarray::{ArrayRef, Dimension};
use npyz::{DType, WriteOptions, WriterBuilder};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

/// Writes the header of a C-order `.npy` array of `dtype`, such as `<f8`.
pub fn write_header(out: impl Write, dtype: &str, shape: &[usize]) -> io::Result<()> {
    let dtype = DType::Plain(dtype.parse().map_err(io::Error::other)?);
    let shape: Vec<_> = shape.iter().map(|&size| size as u64).collect();
    WriteOptions::new_header_only()
        .dtype(dtype)
        .shape(&shape)
        .writer(out)
        .write_header_only()
        .map(drop)
}

/// Writes arrays one after the other, uncompressed and without times. One that is dropped before it
/// is [finished](Self::finish) leaves no index, so that nothing takes it for whole.
pub struct ArchiveWriter<W: Write + Seek> {
    /// Declared first, so that it is dropped first.
    shutter: Shutter,
    zip: ZipWriter<Gate<W>>,
}

/// Shuts the gate when it is dropped.
struct Shutter(Arc<AtomicBool>);

/// Passes bytes on until it is shut or a write has failed, and then only counts them. A dropped
/// `ZipWriter` writes its index, and prints to standard error if that fails.
struct Gate<W> {
    out: W,
    shut: Arc<AtomicBool>,
    position: u64,
    length: u64,
}

impl Drop for Shutter {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

impl<W> Gate<W> {
    fn pass<T>(
        &mut self,
        work: impl FnOnce(&mut W) -> io::Result<T>,
        pretence: T,
    ) -> io::Result<T> {
        if self.shut.load(Relaxed) {
            return Ok(pretence);
        }
        work(&mut self.out).inspect_err(|_| self.shut.store(true, Relaxed))
    }
}

impl<W: Write> Write for Gate<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.pass(|out| out.write_all(bytes), ())?;
        self.position += bytes.len() as u64;
        self.length = self.length.max(self.position);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.pass(W::flush, ())
    }
}

impl<W: Seek> Seek for Gate<W> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let target = match to {
            SeekFrom::Start(start) => start,
            SeekFrom::Current(by) => self.position.saturating_add_signed(by),
            SeekFrom::End(by) => self.length.saturating_add_signed(by),
        };
        self.position = self.pass(|out| out.seek(to), target)?;
        Ok(self.position)
    }
}

impl<W: Write + Seek> ArchiveWriter<W> {
    /// An empty archive.
    pub fn new(out: W) -> Self {
        let shut = Arc::<AtomicBool>::default();
        let gate = Gate { out, shut: shut.clone(), position: 0, length: 0 };
        Self { shutter: Shutter(shut), zip: ZipWriter::new(gate) }
    }

    /// Starts an array of floats, whose values [`extend`](Self::extend) then takes.
    pub fn begin(&mut self, name: &str, shape: &[usize]) -> io::Result<()> {
        self.start(name, "<f8", shape)
    }

    /// Adds values to the array that was begun last.
    pub fn extend(&mut self, values: &[f64]) -> io::Result<()> {
        values.chunks(1 << 15).try_for_each(|chunk| {
            let bytes: Vec<_> = chunk.iter().map(|x| x.to_le_bytes()).collect();
            self.zip.write_all(bytes.as_flattened())
        })
    }

    /// Adds values that are little-endian bytes already.
    pub fn copy(&mut self, mut bytes: impl io::Read) -> io::Result<()> {
        io::copy(&mut bytes, &mut self.zip).map(drop)
    }

    /// Writes an array of floats.
    pub fn floats<D: Dimension>(&mut self, name: &str, array: &ArrayRef<f64, D>) -> io::Result<()> {
        self.begin(name, array.shape())?;
        self.extend(mcca_linalg::flat(array.as_standard_layout().view()))
    }

    /// Writes an array of unsigned integers.
    pub fn integers(
        &mut self,
        name: &str,
        shape: &[usize],
        values: impl IntoIterator<Item = u64>,
    ) -> io::Result<()> {
        self.start(name, "<u8", shape)?;
        values.into_iter().try_for_each(|x| self.zip.write_all(&x.to_le_bytes()))
    }

    /// Writes one truth value.
    pub fn flag(&mut self, name: &str, value: bool) -> io::Result<()> {
        self.start(name, "|b1", &[])?;
        self.zip.write_all(&[value.into()])
    }

    /// Writes an array of strings.
    pub fn texts(
        &mut self,
        name: &str,
        shape: &[usize],
        texts: &[impl AsRef<str>],
    ) -> io::Result<()> {
        let width = texts.iter().map(|text| text.as_ref().chars().count()).fold(1, usize::max);
        self.start(name, &format!("<U{width}"), shape)?;
        let mut codes = texts
            .iter()
            .flat_map(|text| text.as_ref().chars().chain(std::iter::repeat('\0')).take(width));
        codes.try_for_each(|code| self.zip.write_all(&u32::from(code).to_le_bytes()))
    }

    /// Sets the ZIP comment.
    pub fn comment(&mut self, text: &str) -> io::Result<()> {
        Ok(self.zip.set_comment(text)?)
    }

    /// Writes the archive's index.
    pub fn finish(self) -> io::Result<()> {
        self.zip.finish()?.flush()?;
        match self.shutter.0.load(Relaxed) {
            true => Err(io::Error::other("an earlier write failed")),
            false => Ok(()),
        }
    }

    fn start(&mut self, name: &str, dtype: &str, shape: &[usize]) -> io::Result<()> {
        // ZIP64 throughout, as NumPy does.
        let options = SimpleFileOptions::DEFAULT
            .compression_method(CompressionMethod::Stored)
            .large_file(true);
        self.zip.start_file(format!("{name}.npy"), options)?;
        write_header(&mut self.zip, dtype, shape)
    }
}
