//! The files that the command writes, and what model and statistics files have in common.

pub mod arrays;
pub mod model;
pub mod pictures;
pub mod statistics;

use std::fs::File;
use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};
use std::str::FromStr;

use anyhow::{Context, Result, anyhow, bail, ensure};
use datasets::internal::{Archive, ArchiveWriter};
use mcca_core::{Centring, Means};
use ndarray::{Array, Dimension};

/// The newest format that is read, and the one that is written. A change that an older release
/// would misread raises it, and keeps the fixtures of every earlier version opening.
const FORMAT_VERSION: u64 = 1;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Model,
    Statistics,
}

impl Kind {
    fn name(self) -> &'static str {
        match self {
            Self::Model => "model",
            Self::Statistics => "statistics",
        }
    }
}

/// Whether `path` is a model or statistics file, as opposed to samples.
pub fn is_own(path: &Path) -> bool {
    Archive::open(path).and_then(|mut archive| archive.is_versioned()).unwrap_or(false)
}

type Writer = ArchiveWriter<BufWriter<File>>;

/// Starts a file with the arrays that both kinds have.
fn begin(file: File, kind: Kind, means: &Means) -> io::Result<Writer> {
    let mut out = ArchiveWriter::new(BufWriter::new(file));
    let groups = [means.names().len()];
    out.integers("format_version", &[], [FORMAT_VERSION])?;
    out.texts("kind", &[], &[kind.name()])?;
    out.texts("group_names", &groups, means.names())?;
    out.integers("counts", &groups, means.counts().iter().map(|&count| count as u64))?;
    out.texts("centring", &[], &[means.centring().to_string()])?;
    out.floats("means", &means.values())?;
    Ok(out)
}

/// A model or statistics file of a version that can be read.
pub struct Reader {
    path: PathBuf,
    archive: Archive,
    pub kind: Kind,
}

impl Reader {
    pub fn open(path: &Path) -> Result<Self> {
        let mut reader =
            Self { path: path.into(), archive: Archive::open(path)?, kind: Kind::Model };
        ensure!(
            reader.has("format_version"),
            reader.fault("this is not a model or statistics file: it has no format_version")
        );
        match reader.value("format_version")? {
            FORMAT_VERSION => {}
            0 => bail!(reader.fault("there is no format version 0")),
            newer => bail!(reader.fault(format!(
                "its format version {newer} is newer than this mcca reads ({FORMAT_VERSION}); upgrade mcca"
            ))),
        }
        reader.kind =
            reader.choice("kind", &[Kind::Model, Kind::Statistics], |kind| kind.name().into())?;
        Ok(reader)
    }

    pub fn expect(self, kind: Kind) -> Result<Self> {
        ensure!(
            self.kind == kind,
            self.fault(format!("this is a {} file, not a {} file", self.kind.name(), kind.name()))
        );
        Ok(self)
    }

    pub fn means(&mut self) -> Result<Means> {
        let centring =
            self.choice("centring", &[Centring::Group, Centring::Global], Centring::to_string)?;
        let means = Means::new(
            self.values("group_names")?,
            self.values("counts")?,
            self.floats("means")?,
            centring,
        );
        self.checked(means)
    }

    fn has(&self, name: &str) -> bool {
        self.archive.contains(name)
    }

    fn values<T: FromStr>(&mut self, name: &str) -> Result<Vec<T>> {
        let values: Option<_> =
            self.archive.texts(name)?.iter().map(|text| text.parse().ok()).collect();
        values.ok_or_else(|| self.fault(format!("array {name:?} holds a value of the wrong kind")))
    }

    fn value<T: FromStr>(&mut self, name: &str) -> Result<T> {
        let single: Result<[T; 1], _> = self.values(name)?.try_into();
        single
            .map(|[value]| value)
            .map_err(|_| self.fault(format!("array {name:?} must hold one value")))
    }

    fn choice<T: Copy>(
        &mut self,
        name: &str,
        choices: &[T],
        spelt: impl Fn(&T) -> String,
    ) -> Result<T> {
        let text: String = self.value(name)?;
        let found = choices.iter().find(|choice| spelt(choice) == text);
        found.copied().ok_or_else(|| self.fault(format!("the {name} {text:?} is not known")))
    }

    fn floats<D: Dimension>(&mut self, name: &str) -> Result<Array<f64, D>> {
        let array = self.archive.numbers(name)?;
        ensure!(
            array.iter().all(|x| x.is_finite()),
            self.fault(format!("array {name:?} holds NaN or infinity"))
        );
        array
            .into_dimensionality()
            .map_err(|_| self.fault(format!("array {name:?} has the wrong number of axes")))
    }

    fn float(&mut self, name: &str) -> Result<f64> {
        self.floats(name).map(ndarray::Array0::into_scalar)
    }

    /// The arrays `stem_1` to `stem_{modes}`.
    fn by_mode<D: Dimension>(&mut self, stem: &str, modes: usize) -> Result<Vec<Array<f64, D>>> {
        (1..=modes).map(|k| self.floats(&format!("{stem}_{k}"))).collect()
    }

    fn checked<T>(&self, result: mcca_core::Result<T>) -> Result<T> {
        result.map_err(|error| anyhow!("{error}")).with_context(|| self.path.display().to_string())
    }

    fn fault(&self, reason: impl std::fmt::Display) -> anyhow::Error {
        anyhow!("{}: {reason}", self.path.display())
    }
}
