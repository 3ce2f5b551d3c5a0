//! Statistics files: each group's size, mean and mode covariances.

use std::io::{Cursor, Seek, Write};
use std::path::Path;

use datasets::Place;
use mcca_core::Means;
use mcca_core::limits::MemoryLimit;
use mcca_linalg::flat;

use super::format::{Kind, Reader, begin};
use super::staged::StagedFile;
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
        let mut out = begin(out, Kind::Statistics, 1, &moments.means()?, self.columns())?;
        for (k, &size) in moments.shape().iter().enumerate() {
            out.begin(&format!("covariance_{}", k + 1), &[moments.names().len(), size, size])?;
            for covariance in moments.mode_covariances(k) {
                out.extend(flat(covariance?.as_standard_layout().view()))?;
            }
        }
        out.integers("varies", &[moments.names().len()], moments.varies().map(u64::from))?;
        Ok(out.finish()?)
    }
}

pub(crate) fn load(place: Place, memory: MemoryLimit) -> Result<Statistics> {
    read(&Reader::at(place, memory)?)
}

/// A file's means and column names, without its covariances.
pub(crate) fn outline(place: Place, memory: MemoryLimit) -> Result<(Means, Option<Vec<String>>)> {
    read_outline(&Reader::at(place, memory)?)
}

fn read_outline(file: &Reader) -> Result<(Means, Option<Vec<String>>)> {
    file.expect(Kind::Statistics)?;
    let means = file.means()?;
    let columns = file.columns(&means)?;
    Ok((means, columns))
}

pub(super) fn read(file: &Reader) -> Result<Statistics> {
    let (means, columns) = read_outline(file)?;
    let covariances = file.by_mode("covariance", means.shape().len())?;
    let moments = mcca_core::Statistics::from_parts_within(&means, &covariances, file.memory);
    let varies = file.optional("varies", |name| file.flags(name, means.names().len()))?;
    let moments = file.checked(moments)?.with_varying(varies.unwrap_or_default());
    Ok(Statistics { moments, columns })
}
