//! Statistics files: each group's size, mean and mode covariances.

use std::io::{Cursor, Seek, Write};
use std::path::Path;

use datasets::InputFile;
use mcca_core::Means;
use mcca_core::limits::MemoryLimit;
use mcca_linalg::flat;
use ndarray::{Array2, Axis};

use super::format::{COMPACT, Kind, Reader, Writer, begin};
use super::staged::StagedFile;
use crate::axes::Naming;
use crate::error::Result;
use crate::statistics::Statistics;

impl Statistics {
    /// Opens a statistics file of this release or any earlier one.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        read(&Reader::open(path.as_ref(), MemoryLimit::default())?)
    }

    /// The same from the file's bytes.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        read(&Reader::from_bytes(bytes)?)
    }

    /// Writes an `.npz` file that `numpy.load` opens. It appears whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        StagedFile::write(path.as_ref(), |file| self.write(file))
    }

    /// The bytes of that file.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut bytes = Cursor::new(Vec::new());
        self.write(&mut bytes)?;
        Ok(bytes.into_inner())
    }

    /// Writes that file to `out`.
    pub fn write(&self, out: impl Write + Seek) -> Result<()> {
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
            let rows = blocks.iter().map(Array2::nrows);
            out.integers(
                &format!("block_rows_{}", k + 1),
                &[blocks.len()],
                rows.clone().map(|rows| rows as u64),
            )?;
            out.begin(&format!("blocks_{}", k + 1), &[rows.sum(), size])?;
            blocks
                .iter()
                .try_for_each(|block| out.extend(flat(block.as_standard_layout().view())))?;
        }
        out.finish()?;
        Ok(bytes.into_inner())
    }

    fn begin<W: Write + Seek>(&self, version: u64, out: W) -> Result<Writer<W>> {
        let moments = &self.moments;
        let mut out = begin(out, Kind::Statistics, version, &moments.means()?, &self.naming)?;
        out.integers("varies", &[moments.names().len()], moments.varies().map(u64::from))?;
        Ok(out)
    }
}

pub(crate) fn load(place: InputFile, memory: MemoryLimit) -> Result<Statistics> {
    read(&Reader::at(place, memory)?)
}

/// A file's means and names, without its covariances.
pub(crate) fn outline(place: InputFile, memory: MemoryLimit) -> Result<(Means, Naming)> {
    read_outline(&Reader::at(place, memory)?)
}

fn read_outline(file: &Reader) -> Result<(Means, Naming)> {
    file.expect(Kind::Statistics)?;
    let means = file.means()?;
    let naming = file.naming(&means)?;
    Ok((means, naming))
}

pub(super) fn read(file: &Reader) -> Result<Statistics> {
    let (means, naming) = read_outline(file)?;
    let modes = means.shape().len();
    let moments = if file.version == COMPACT {
        let stacks: Vec<Array2<f64>> = file.by_mode("blocks", modes)?;
        let blocks = (1..).zip(&stacks).map(|(k, stack)| {
            let mut rest = stack.view();
            let next = |rows: usize| {
                let block;
                (block, rest) = rest.split_at(Axis(0), rows.min(rest.nrows()));
                block
            };
            Ok(file.sizes(&format!("block_rows_{k}"))?.into_iter().map(next).collect())
        });
        mcca_core::Statistics::from_blocks(
            &means,
            &blocks.collect::<Result<Vec<_>>>()?,
            file.memory,
        )
    } else {
        mcca_core::Statistics::from_parts_within(
            &means,
            &file.by_mode("covariance", modes)?,
            file.memory,
        )
    };
    let varies = file.optional("varies", |name| file.flags(name, means.names().len()))?;
    let moments = file.checked(moments)?.with_varying(varies.unwrap_or_default());
    Ok(Statistics { moments, naming })
}
