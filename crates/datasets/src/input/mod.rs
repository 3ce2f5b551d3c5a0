//! Users' data of every kind behind one streaming interface.

mod arrays;
mod batches;
pub(crate) mod idx;
mod images;
mod labels;
mod options;
mod table;

use std::path::{Path, PathBuf};

use mcca_core::limits::{check_memory, check_shape};
use mcca_core::{Error as DataError, Groups};
use ndarray::{ArrayD, ArrayViewD};

use self::batches::Batches;
pub use self::options::{Colour, Options};
use crate::error::{At, Error, Result, malformed, misuse};
pub use crate::text::Decimal;

/// A file or folder of samples, whose shape and groups are known and whose values are read on
/// demand, as often as needed.
///
/// | path | groups |
/// |---|---|
/// | `.npz` | one array `(N_g, P_1, ..., P_M)` a group, in the archive's order |
/// | `.npy` `(N, P_1, ..., P_M)` | by [`Options::labels`] |
/// | folder of image folders | one a folder; `(height, width)` or `(height, width, 3)`, in [0, 1] |
/// | folder of MNIST's IDX files | by training label; `(height, width)`, in [0, 1] |
/// | `.csv` or `.tsv`, a sample a row | by [`Options::group_column`] |
///
/// Labels and folders are in natural order.
///
/// ```no_run
/// use datasets::{Input, Options};
/// use mcca_core::{Mcca, Statistics};
///
/// let input = Input::open("faces", &Options::default())?;
/// let mut statistics = Statistics::new(input.shape())?;
/// input.for_each_batch(|group, batch| Ok::<_, Box<dyn std::error::Error>>(statistics.update(group, &batch)?))?;
/// let fit = Mcca::new([10, 10]).fit_statistics(&statistics)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Input {
    path: PathBuf,
    shape: Vec<usize>,
    names: Vec<String>,
    counts: Vec<usize>,
    files: Vec<PathBuf>,
    warnings: Vec<String>,
    source: Box<dyn Source>,
}

/// One kind of input.
trait Source: std::fmt::Debug + Send + Sync {
    /// Pushes every sample, in the order of the file.
    fn read(&self, batches: &mut Batches) -> Result<()>;
}

/// What opening an input finds.
struct Survey {
    shape: Vec<usize>,
    groups: Vec<(String, usize)>,
    files: Vec<PathBuf>,
    source: Box<dyn Source>,
}

impl Input {
    /// Finds the kind of input from its path, and reads its shape, groups and counts.
    pub fn open(path: impl AsRef<Path>, options: &Options) -> Result<Self> {
        let path = path.as_ref();
        let mut warnings = Vec::new();
        let survey = match (path.metadata().at(path)?.is_dir(), extension(path).as_str()) {
            (true, _) if idx::find(path, "train-images", 3).is_some() => idx::survey,
            (true, _) => images::survey,
            (_, "npz") => arrays::survey_archive,
            (_, "npy") => arrays::survey_array,
            (_, "csv" | "tsv" | "txt") => table::survey,
            _ => {
                return malformed(
                    path,
                    "an input is an .npz, .npy, .csv or .tsv file, or a folder of image folders or IDX files",
                );
            }
        };
        let Survey { mut shape, groups, files, source } = survey(path, options, &mut warnings)?;
        let (groups, empty): (Vec<_>, Vec<_>) = groups.into_iter().partition(|group| group.1 > 0);
        if groups.is_empty() {
            return Err(DataError::NoSamples).at(path);
        }
        warnings.extend(
            empty.iter().map(|(name, _)| format!("group {name:?} has no samples, and is left out")),
        );
        let width = check_shape(&shape).at(path)?;
        if let Some(new) = &options.shape {
            if new.iter().try_fold(1usize, |all, &size| all.checked_mul(size)) != Some(width) {
                return misuse(
                    path,
                    format!("--shape {new:?} does not fit samples of {width} values"),
                );
            }
            check_shape(new).at(path)?;
            shape.clone_from(new);
        }
        let (names, counts) = groups.into_iter().unzip();
        Ok(Self { path: path.into(), shape, names, counts, files, warnings, source })
    }

    /// The path that was opened.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The shape of one sample, `(P_1, ..., P_M)`.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The G group names, in order.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The number of samples in each group, N_g.
    pub fn counts(&self) -> &[usize] {
        &self.counts
    }

    /// Every file that is read.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// What was skipped or assumed, for the user to see.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Calls `visit` with a group's name and some of its samples `(n, P_1, ..., P_M)`, until all
    /// were seen or it fails. Groups may take turns, but each one's samples come in order. A batch
    /// holds about 8 MB, or one sample, and every value in it is finite.
    pub fn for_each_batch<E: From<Error>>(
        &self,
        mut visit: impl FnMut(&str, ArrayViewD<f64>) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        let mut failure = None;
        let mut sink = |g: usize, values: &[f64]| {
            let count = values.len() / self.shape.iter().product::<usize>();
            let batch = ArrayViewD::from_shape([&[count], self.shape()].concat(), values);
            failure = visit(&self.names[g], batch.expect("whole samples")).err();
            failure.is_none()
        };
        let read = Batches::read(self, &mut sink);
        failure.map_or_else(|| Ok(read?), Err)
    }

    /// Reads all samples into memory, as G arrays `(N_g, P_1, ..., P_M)`.
    pub fn load(&self) -> Result<Groups<'static>> {
        let width: usize = self.shape.iter().product();
        let samples = self.counts.iter().sum::<usize>();
        check_memory("holding all samples", samples as f64 * width as f64).at(&self.path)?;
        let mut stacks: Vec<_> =
            self.counts.iter().map(|count| Vec::with_capacity(count * width)).collect();
        Batches::read(self, &mut |g, values| {
            stacks[g].extend_from_slice(values);
            true
        })?;
        let arrays = stacks.into_iter().zip(&self.counts).map(|(values, &count)| {
            ArrayD::from_shape_vec([&[count], self.shape()].concat(), values)
                .expect("the counts were checked")
        });
        Groups::new(self.names.iter().zip(arrays)).at(&self.path)
    }
}

/// The extension in lower case.
fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}
