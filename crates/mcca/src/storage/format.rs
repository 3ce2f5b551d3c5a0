//! What model and statistics files have in common.

use std::io::{self, BufWriter, Seek, Write};
use std::path::Path;
use std::str::FromStr;

use mcca_core::limits::MemoryLimit;
use mcca_core::{Centring, Means};
use mcca_files::InputFile;
use mcca_npz::{Archive, ArchiveWriter};
use ndarray::{Array, Array0, ArrayD, Dimension};

use crate::always_missing::AlwaysMissing;
use crate::axes::{Axis, DimensionNames};
use crate::error::{Error, Result};

/// The name of the array that holds the format's version.
const VERSION: &str = "format_version";

/// The newest format. New arrays are optional, and a file gets the oldest version whose readers
/// would not misread it. A new version keeps the fixtures of every earlier one opening.
const NEWEST: u64 = 3;

/// The format inside Python's pickles. It holds a global mean once, and a small group's covariance as
/// a factor of few rows.
pub(crate) const COMPACT: u64 = 3;

#[derive(Debug, Clone, Copy, PartialEq, strum::Display, strum::EnumString)]
#[strum(serialize_all = "lowercase")]
pub(crate) enum Kind {
    Model,
    Statistics,
}

/// The size of the buffer for writing. A few large writes take far less time than many small ones.
const BUFFER: usize = 1 << 20;

/// A file or a buffer that an archive is written to. The writers take it as a trait object, so that they
/// are compiled once, here, and not in each caller.
pub(crate) trait Output: Write + Seek {}

impl<W: Write + Seek> Output for W {}

pub(crate) type Writer<'a> = ArchiveWriter<BufWriter<&'a mut dyn Output>>;

/// Starts a file with the arrays that both kinds have.
pub(crate) fn begin<'a>(
    out: &'a mut dyn Output,
    kind: Kind,
    version: u64,
    means: &Means,
    dimension_names: &DimensionNames,
) -> io::Result<Writer<'a>> {
    let mut out = ArchiveWriter::new(BufWriter::with_capacity(BUFFER, out));
    let groups = [means.names().len()];
    out.integers(VERSION, &[], [version])?;
    out.texts("kind", &[], &[kind.to_string()])?;
    out.texts("group_names", &groups, means.names())?;
    out.integers("counts", &groups, means.counts().iter().map(|&count| count as u64))?;
    out.texts("centring", &[], &[means.centring().to_string()])?;
    let rows =
        if version == COMPACT && means.centring() == Centring::Global { 1 } else { groups[0] };
    out.begin("means", &[&[rows], means.shape()].concat())?;
    for mean in means.each().take(rows) {
        out.extend(mean)?;
    }
    if let Some(columns) = dimension_names.columns() {
        out.texts("column_names", &[columns.len()], columns)?;
    }
    let axes = dimension_names.axes().unwrap_or_default();
    if axes.iter().any(|axis| axis.name.is_some()) {
        let names: Vec<_> =
            axes.iter().map(|axis| axis.name.as_deref().unwrap_or_default()).collect();
        out.texts("axis_names", &[names.len()], &names)?;
    }
    // The places of a single mode were written above, as its columns.
    for (k, axis) in (1..).zip(axes).filter(|_| axes.len() > 1) {
        if let Some(places) = &axis.places {
            out.texts(&format!("places_{k}"), &[places.len()], places)?;
        }
    }
    Ok(out)
}

/// Writes the `indices` of the values that no sample has, if there are any.
pub(crate) fn write_always_missing(out: &mut Writer, indices: &[usize]) -> Result<()> {
    if !indices.is_empty() {
        out.integers(ALWAYS_MISSING, &[indices.len()], indices.iter().map(|&at| at as u64))?;
    }
    Ok(())
}

/// The array with the indices of the values that no sample has.
const ALWAYS_MISSING: &str = "always_missing_indices";

/// Whether `file` holds a model or statistics, as opposed to samples.
pub(crate) fn is_saved(file: &InputFile) -> bool {
    let version_is_scalar =
        |archive: Archive| archive.shape(VERSION).is_ok_and(|shape| shape.is_empty());
    Archive::lies_in(file, VERSION) && Archive::at(file.clone()).is_ok_and(version_is_scalar)
}

/// A model or statistics file of a version that can be read.
pub(crate) struct Reader<'a> {
    archive: Archive<'a>,
    pub kind: Kind,
    pub version: u64,
    pub memory: MemoryLimit,
}

impl<'a> Reader<'a> {
    pub fn open(path: &Path, memory: MemoryLimit) -> Result<Self> {
        Self::at(InputFile::alone(path)?, memory)
    }

    pub fn at(file: InputFile<'a>, memory: MemoryLimit) -> Result<Self> {
        Self::new(Archive::at(file)?, memory)
    }

    pub fn from_bytes(bytes: &'a [u8]) -> Result<Self> {
        Self::new(Archive::from_bytes("the bytes", bytes)?, MemoryLimit::default())
    }

    fn new(archive: Archive<'a>, memory: MemoryLimit) -> Result<Self> {
        let file =
            Self { archive: archive.memory_limit(memory), kind: Kind::Model, version: 0, memory };
        file.ensure(
            file.has(VERSION),
            "this is not a model or statistics file: it has no format_version",
        )?;
        let version = file.integer(VERSION)?;
        file.ensure(version > 0, "there is no format version 0")?;
        file.ensure(version <= NEWEST, format!("its format version {version} is newer than this mcca reads ({NEWEST}); upgrade mcca"))?;
        Ok(Self { kind: file.choice("kind")?, version, ..file })
    }

    pub fn expect(&self, kind: Kind) -> Result<()> {
        self.ensure(self.kind == kind, format!("this is a {} file, not a {kind} file", self.kind))
    }

    pub fn means(&self) -> Result<Means> {
        let names = self.archive.texts("group_names")?;
        let counts = self.sizes("counts")?;
        let values: ArrayD<f64> = self.floats("means")?;
        let centring = self.choice("centring")?;
        self.checked(match self.version == COMPACT && centring == Centring::Global {
            true => Means::new(vec![String::new()], vec![1], values, centring)
                .and_then(|mean| mean.shared_by(names, counts)),
            false => Means::new(names, counts, values, centring),
        })
    }

    pub fn sizes(&self, name: &str) -> Result<Vec<usize>> {
        Ok(self.archive.integers(name)?.into_iter().map(|size| size as usize).collect())
    }

    /// The values that no sample has, among those of samples with these `means`.
    pub fn always_missing(&self, means: &Means) -> Result<AlwaysMissing> {
        let indices = self.optional(ALWAYS_MISSING, |name| self.sizes(name))?.unwrap_or_default();
        self.checked(mcca_core::checks::check_always_missing(&indices, means.pooled().len()))?;
        Ok(AlwaysMissing(indices.into()))
    }

    pub fn dimension_names(&self, means: &Means) -> Result<DimensionNames> {
        let texts = |name: &str| self.optional(name, |name| self.texts(name));
        let shape = means.shape();
        let columns = texts("column_names")?;
        let fits = columns.as_ref().is_none_or(|columns| columns.len() == means.pooled().len());
        self.ensure(fits, "there must be one column name for each value of a sample")?;
        let names = texts("axis_names")?.unwrap_or_else(|| vec![String::new(); shape.len()]);
        let axis = |(name, k): (String, usize)| {
            Ok(Axis { places: texts(&format!("places_{k}"))?, ..Axis::named(name) })
        };
        let axes = names.into_iter().zip(1..).map(axis).collect::<Result<_>>()?;
        let dimension_names = DimensionNames::of_columns(columns, shape).with_axes(axes, shape);
        dimension_names
            .map_err(|_| self.fault("the names of its modes or places do not fit its shape"))
    }

    pub fn texts(&self, name: &str) -> Result<Vec<String>> {
        Ok(self.archive.texts(name)?)
    }

    pub fn has(&self, name: &str) -> bool {
        self.archive.contains(name)
    }

    /// What `read` makes of the array of this name, if there is one.
    pub fn optional<T>(
        &self,
        name: &str,
        read: impl FnOnce(&str) -> Result<T>,
    ) -> Result<Option<T>> {
        self.has(name).then(|| read(name)).transpose()
    }

    pub fn integer(&self, name: &str) -> Result<u64> {
        self.single(name, self.archive.integers(name)?)
    }

    pub fn flag(&self, name: &str) -> Result<bool> {
        let value = self.integer(name)?;
        self.ensure(value <= 1, format!("array {name:?} must be true or false"))?;
        Ok(value == 1)
    }

    /// An array of `length` truth values.
    pub fn flags(&self, name: &str, length: usize) -> Result<Vec<bool>> {
        let values = self.archive.integers(name)?;
        self.ensure(values.len() == length, format!("array {name:?} must hold {length} values"))?;
        Ok(values.into_iter().map(|value| value > 0).collect())
    }

    /// The value of an enumeration, from its name.
    pub fn choice<T: FromStr>(&self, name: &str) -> Result<T> {
        let text = self.single(name, self.texts(name)?)?;
        text.parse().map_err(|_| self.fault(format!("the {name} {text:?} is not known")))
    }

    /// An array of any numbers, which may include NaN and infinity.
    pub fn numbers(&self, name: &str) -> Result<ArrayD<f64>> {
        Ok(self.archive.numbers(name)?)
    }

    /// An array of finite numbers.
    pub fn floats<D: Dimension>(&self, name: &str) -> Result<Array<f64, D>> {
        let array = self.numbers(name)?;
        let finite = array.fold(true, |finite, x| finite & x.is_finite());
        self.ensure(finite, format!("array {name:?} holds NaN or infinity"))?;
        array
            .into_dimensionality()
            .map_err(|_| self.fault(format!("array {name:?} has the wrong number of axes")))
    }

    pub fn float(&self, name: &str) -> Result<f64> {
        self.floats(name).map(Array0::into_scalar)
    }

    /// An array of `length` values from 0 to 1.
    pub fn shares(&self, name: &str, length: usize) -> Result<Vec<f64>> {
        let values = self.floats::<ndarray::Ix1>(name)?.to_vec();
        let valid =
            values.len() == length && values.iter().all(|share| (0.0..=1.0).contains(share));
        self.ensure(valid, format!("array {name:?} must hold {length} values from 0 to 1"))?;
        Ok(values)
    }

    /// The arrays `stem_1` to `stem_{modes}`.
    pub fn by_mode<D: Dimension>(&self, stem: &str, modes: usize) -> Result<Vec<Array<f64, D>>> {
        (1..=modes).map(|k| self.floats(&format!("{stem}_{k}"))).collect()
    }

    /// Makes an error of `result` one that names this file.
    pub fn checked<T>(&self, result: mcca_core::Result<T>) -> Result<T> {
        result.map_err(|cause| self.fault(cause))
    }

    /// Fails with this file's name and the `reason` unless `valid`.
    pub fn ensure(&self, valid: bool, reason: impl ToString) -> Result<()> {
        valid.then_some(()).ok_or_else(|| self.fault(reason))
    }

    fn single<T>(&self, name: &str, values: Vec<T>) -> Result<T> {
        let [value] = values
            .try_into()
            .map_err(|_| self.fault(format!("array {name:?} must hold one value")))?;
        Ok(value)
    }

    fn fault(&self, reason: impl ToString) -> Error {
        Error::file(self.archive.path(), reason)
    }
}
