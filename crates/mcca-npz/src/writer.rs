//! Writing `.npz` archives that `numpy.load` opens without pickle.

use std::io::{self, Seek, SeekFrom, Write};
use std::sync::{Arc, Weak};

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

/// Writes the arrays of an `.npz` archive one after the other, uncompressed and without timestamps.
/// A writer that is dropped before it is [finished](Self::finish) leaves no index, so that no
/// reader takes the archive for complete.
pub struct ArchiveWriter<W: Write + Seek> {
    /// Keeps the [`Output`] writing. It is declared first, so that it is dropped before `zip`.
    alive: Arc<()>,
    zip: ZipWriter<Output<W>>,
}

/// Forwards bytes to `out` until a write fails or the [`ArchiveWriter`] is dropped, and then
/// discards them. A dropped `ZipWriter` would otherwise write its index, and print to standard
/// error if that fails.
struct Output<W> {
    out: W,
    alive: Weak<()>,
}

impl<W> Output<W> {
    /// Runs `work` on the output, or returns `idle` if bytes are being discarded.
    fn forward<T>(&mut self, work: impl FnOnce(&mut W) -> io::Result<T>, idle: T) -> io::Result<T> {
        match self.alive.strong_count() {
            0 => Ok(idle),
            _ => work(&mut self.out).inspect_err(|_| self.alive = Weak::new()),
        }
    }
}

impl<W: Write> Write for Output<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.forward(|out| out.write_all(bytes), ()).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.forward(W::flush, ())
    }
}

impl<W: Seek> Seek for Output<W> {
    /// Seeks in the output. While bytes are discarded, it reports a position beyond all that was
    /// written.
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.forward(|out| out.seek(to), u64::MAX / 4)
    }
}

impl<W: Write + Seek> ArchiveWriter<W> {
    /// An empty archive.
    pub fn new(out: W) -> Self {
        let alive = Arc::new(());
        Self { zip: ZipWriter::new(Output { out, alive: Arc::downgrade(&alive) }), alive }
    }

    /// Starts an array of floats, whose values [`extend`](Self::extend) then takes.
    pub fn begin(&mut self, name: &str, shape: &[usize]) -> io::Result<()> {
        self.start(name, "<f8", shape)
    }

    /// Adds values to the array that was begun last.
    pub fn extend(&mut self, values: &[f64]) -> io::Result<()> {
        for chunk in values.chunks(1 << 15) {
            let bytes: Vec<_> = chunk.iter().map(|x| x.to_le_bytes()).collect();
            self.zip.write_all(bytes.as_flattened())?;
        }
        Ok(())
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
        for value in values {
            self.zip.write_all(&value.to_le_bytes())?;
        }
        Ok(())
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
        for text in texts {
            let padded = text.as_ref().chars().chain(std::iter::repeat('\0'));
            for character in padded.take(width) {
                self.zip.write_all(&u32::from(character).to_le_bytes())?;
            }
        }
        Ok(())
    }

    /// Sets the ZIP comment.
    pub fn comment(&mut self, text: &str) -> io::Result<()> {
        Ok(self.zip.set_comment(text)?)
    }

    /// Writes the archive's index.
    pub fn finish(self) -> io::Result<()> {
        let mut output = self.zip.finish()?;
        output.flush()?;
        let whole = output.alive.ptr_eq(&Arc::downgrade(&self.alive));
        if whole { Ok(()) } else { Err(io::Error::other("an earlier write failed")) }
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
