//! Statistics files: each group's size, mean and mode covariances.

use std::io::{Cursor, Seek, Write};
use std::path::Path;

use mcca_core::Means;
use mcca_core::limits::MemoryLimit;
use mcca_files::InputFile;
use mcca_linalg::flat;
use ndarray::{Array2, ArrayView2, Axis};

use super::format::{COMPACT, Kind, Output, Reader, Writer, begin, write_always_missing};
use super::staged::StagedFile;
use crate::axes::DimensionNames;
use crate::error::{Error, Result};
use crate::statistics::Statistics;

impl Statistics {
    /// Opens a statistics file of this release or any earlier one.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        read(&Reader::open(path.as_ref(), MemoryLimit::default())?)
    }

    /// Opens a statistics file from its bytes.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        read(&Reader::from_bytes(bytes)?)
    }

    /// Writes an `.npz` file that `numpy.load` opens. It appears whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        StagedFile::write(path.as_ref(), |file| self.write(file))
    }

    /// The bytes of the file that [`save`](Self::save) writes.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut bytes = Cursor::new(Vec::new());
        self.write(&mut bytes)?;
        Ok(bytes.into_inner())
    }

    /// Writes the file of [`save`](Self::save) to `out`.
    pub fn write(&self, mut out: impl Write + Seek) -> Result<()> {
        self.write_whole_matrices(&mut out).map_err(Error::in_writing)
    }

    fn write_whole_matrices(&self, out: &mut dyn Output) -> Result<()> {
        let moments = &self.moments;
        moments.check_covariances()?;
        let mut out = self.begin(1, out)?;
        for (k, &size) in moments.shape().iter().enumerate() {
            out.begin(&format!("covariance_{}", k + 1), &[moments.names().len(), size, size])?;
            for covariance in moments.mode_covariances(k) {
                out.extend(flat(covariance?.as_standard_layout().view()))?;
            }
        }
        Ok(out.finish()?)
    }

    /// The bytes with each covariance in its smaller form. [`from_bytes`](Self::from_bytes) reads them.
    #[doc(hidden)]
    pub fn to_compact_bytes(&self) -> Result<Vec<u8>> {
        let mut bytes = Cursor::new(Vec::new());
        let mut out = self.begin(COMPACT, &mut bytes)?;
        for (k, &size) in self.moments.shape().iter().enumerate() {
            let blocks: Vec<_> = self.moments.blocks(k).collect();
            let heights = blocks.iter().map(|block| block.nrows() as u64);
            out.integers(&format!("block_rows_{}", k + 1), &[blocks.len()], heights)?;
            let rows = blocks.iter().map(Array2::nrows).sum();
            out.begin(&format!("blocks_{}", k + 1), &[rows, size])?;
            for block in blocks {
                out.extend(flat(block.as_standard_layout().view()))?;
            }
        }
        out.finish()?;
        Ok(bytes.into_inner())
    }

    fn begin<'a>(&self, version: u64, out: &'a mut dyn Output) -> Result<Writer<'a>> {
        let moments = &self.moments;
        let mut out =
            begin(out, Kind::Statistics, version, &moments.means()?, &self.dimension_names)?;
        out.integers("varies", &[moments.names().len()], moments.varies().map(u64::from))?;
        write_always_missing(&mut out, &self.always_missing.0)?;
        Ok(out)
    }
}

pub(crate) fn load(file: InputFile, memory: MemoryLimit) -> Result<Statistics> {
    read(&Reader::at(file, memory)?)
}

/// Reads a statistics file's means and names, without its covariances.
pub(crate) fn outline(file: InputFile, memory: MemoryLimit) -> Result<(Means, DimensionNames)> {
    read_outline(&Reader::at(file, memory)?)
}

fn read_outline(file: &Reader) -> Result<(Means, DimensionNames)> {
    file.expect(Kind::Statistics)?;
    let means = file.means()?;
    let dimension_names = file.dimension_names(&means)?;
    Ok((means, dimension_names))
}

pub(crate) fn read(file: &Reader) -> Result<Statistics> {
    let (means, dimension_names) = read_outline(file)?;
    let modes = means.shape().len();
    let moments = if file.version == COMPACT {
        let stacks: Vec<Array2<f64>> = file.by_mode("blocks", modes)?;
        let mut blocks = Vec::new();
        for (k, stack) in (1..).zip(&stacks) {
            let heights = file.sizes(&format!("block_rows_{k}"))?;
            blocks.push(split_rows(stack.view(), &heights));
        }
        mcca_core::Statistics::from_blocks(&means, &blocks, file.memory)
    } else {
        let covariances = file.by_mode("covariance", modes)?;
        mcca_core::Statistics::from_parts_within(&means, &covariances, file.memory)
    };
    let varies = file.optional("varies", |name| file.flags(name, means.names().len()))?;
    let moments = file.checked(moments)?.with_varying(varies.unwrap_or_default());
    Ok(Statistics { moments, dimension_names, always_missing: file.always_missing(&means)? })
}

/// Cuts `stack` into consecutive blocks of these `heights`, as far as it has rows.
fn split_rows<'a>(mut stack: ArrayView2<'a, f64>, heights: &[usize]) -> Vec<ArrayView2<'a, f64>> {
    let mut blocks = Vec::new();
    for &height in heights {
        let (block, rest) = stack.split_at(Axis(0), height.min(stack.nrows()));
        blocks.push(block);
        stack = rest;
    }
    blocks
}
