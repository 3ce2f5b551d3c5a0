//! Users' data of every kind behind one streaming interface.

mod array_reader;
mod arrays;
mod each_file;
mod folders;
pub(crate) mod idx;
mod images;
mod labels;
mod options;
mod reader;
mod table;

use std::path::{Path, PathBuf};

use mcca_core::limits::MemoryLimit;
use mcca_core::pass::{self, Piece, Pieces, Samples};
use mcca_core::{Control, Error as DataError, Groups};
use ndarray::ArrayViewD;

pub use self::each_file::tables_at;
pub use self::labels::read_names;
pub use self::options::{Colour, EachFile, Mode, Options};
use self::reader::{Chunk, Layout, OpenContext, OpenedInput, identifiers_on};
pub use self::reader::{TableRow, TableText};
use crate::missing::MissingMarkers;
use crate::picture;
use crate::text::is_number;
use crate::warning::Warning;
use mcca_files::InputFile;
use mcca_files::Spool;
use mcca_files::{At, Error, Result, bad_option, malformed};
use mcca_files::{Cure, Field};

/// The most values in a batch of [`Input::for_each_batch`], unless one sample has more.
const BATCH: usize = 1 << 20;

/// A file or folder of samples, whose shape and groups are known and whose values are read on
/// demand, as often as needed. What is costly to decode is kept in a bounded temporary file.
/// A pipe is read once, when it is opened. A file that changes afterwards is an error.
///
/// | path | groups |
/// |---|---|
/// | `.npz` | one array `(N_g, P_1, ..., P_M)` a group, in the archive's order; or by its array of labels |
/// | `.npy` `(N, P_1, ..., P_M)` | by [`Options::labels`] |
/// | folder of image folders | one a folder; `(height, width)` or `(height, width, 3)`, in [0, 1] |
/// | folder of MNIST's IDX files | by training label; `(height, width)`, in [0, 1] |
/// | `.csv` or `.tsv`, a sample a row, or a value a row with [`Options::place_columns`] | by [`Options::group_column`] |
/// | folder of tables | as [`Options::each_file`] says |
///
/// Labels and folders are in natural order. Samples without labels, a plain folder of images and a
/// single image are one group, named by [`Options::group`] or else [`UNLABELLED`](crate::UNLABELLED).
///
/// ```no_run
/// use mcca_readers::{Input, Options};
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
    file: InputFile<'static>,
    /// The paths of `opened.files`.
    paths: Vec<PathBuf>,
    opened: OpenedInput,
    notices: Vec<Warning>,
    /// The `notices` as text.
    warnings: Vec<String>,
    memory: MemoryLimit,
    markers: MissingMarkers,
}

/// Where a person finds a sample in its input.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Origin<'a> {
    /// The sample is the whole of the given file.
    File(&'a Path),
    /// The sample is the given row of its table or array, counting from 0.
    Row(usize),
}

impl std::fmt::Display for Origin<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::File(path) => path.display().fmt(f),
            Self::Row(row) => row.fmt(f),
        }
    }
}

impl Input {
    /// Finds the kind of input from its path, and reads its shape, groups and counts.
    pub fn open(path: impl AsRef<Path>, options: &Options) -> Result<Self> {
        let spool = Spool::default();
        Self::at(InputFile::new(path.as_ref(), &spool, options.memory_limit)?, options, &spool)
    }

    /// Like [`open`](Self::open), for one of several inputs that share a `spool`.
    #[doc(hidden)]
    pub fn at(file: InputFile<'static>, options: &Options, spool: &Spool) -> Result<Self> {
        if options.each_file.is_some() {
            return Self::of_tables(vec![file], options, spool);
        }
        let path = file.path();
        let open = match file.kind().as_str() {
            _ if idx::is_idx(path) => idx::open,
            _ if path.is_dir() => images::open,
            "npz" => arrays::open_npz,
            "npy" => arrays::open_npy,
            "csv" | "tsv" | "txt" => table::open,
            "" if picture::starts_as_image(&file.head(32).at(path)?) => images::open,
            "" => table::open,
            _ if picture::is_image(path).at(path)? => images::open,
            kind => return malformed(path, unsupported_format(kind)),
        };
        let mut context = OpenContext { options, spool, warnings: Vec::new() };
        let opened = open(file.clone(), &mut context)?;
        Self::new(file, opened, context)
    }

    /// Opens tables, or folders of them, as one input whose files are what [`Options::each_file`] says.
    #[doc(hidden)]
    pub fn of_tables(
        files: Vec<InputFile<'static>>,
        options: &Options,
        spool: &Spool,
    ) -> Result<Self> {
        let mut context = OpenContext { options, spool, warnings: Vec::new() };
        let opened = each_file::open(&files, &mut context)?;
        Self::new(files[0].clone(), opened, context)
    }

    /// The modes to expect of each of several `files`, which for long tables are the places of them all.
    #[doc(hidden)]
    pub fn places_of_all(files: &[InputFile<'static>], options: &Options) -> Result<Vec<Mode>> {
        table::places_of_all(files, options)
    }

    /// Adds the subjects to what was `opened`, and checks its shape.
    fn new(
        file: InputFile<'static>,
        mut opened: OpenedInput,
        mut context: OpenContext,
    ) -> Result<Self> {
        let options = context.options;
        let path = file.path();
        if opened.grouping.names.is_empty() {
            return Err(DataError::NoSamples).at(path);
        }
        labels::add_subjects(&mut opened, path, &mut context)?;
        let notices = context.warnings;
        let memory = options.memory_limit;
        let width = memory.check_shape(&opened.shape).at(path)?;
        if let Some(new) = &options.shape {
            if new.iter().try_fold(1usize, |all, &size| all.checked_mul(size)) != Some(width) {
                let reason = format!("the shape {new:?} does not fit samples of {width} values");
                return bad_option(path, reason, Cure::Set(Field::Shape));
            }
            memory.check_shape(new).at(path)?;
            if opened.shape != *new {
                opened.modes.clear();
            }
            opened.shape.clone_from(new);
        }
        let warnings = notices.iter().map(Warning::to_string).collect();
        let paths = opened.files.iter().map(|file| file.path().into()).collect();
        Ok(Self {
            file,
            paths,
            opened,
            notices,
            warnings,
            memory,
            markers: MissingMarkers::new(&options.na_values),
        })
    }

    /// The path that was opened.
    pub fn path(&self) -> &Path {
        self.file.path()
    }

    /// The file or folder that was opened.
    #[doc(hidden)]
    pub fn place(&self) -> &InputFile<'static> {
        &self.file
    }

    /// The shape of one sample, `(P_1, ..., P_M)`.
    pub fn shape(&self) -> &[usize] {
        &self.opened.shape
    }

    /// The G group names, in order.
    pub fn names(&self) -> &[String] {
        &self.opened.grouping.names
    }

    /// The number of samples in each group, N_g.
    pub fn counts(&self) -> &[usize] {
        &self.opened.grouping.counts
    }

    /// False if the samples are one group only because they have no labels.
    pub fn is_labelled(&self) -> bool {
        self.opened.grouping.labelled
    }

    /// The name of each sample's subject, in the order of the input, if the options gave any.
    pub fn subjects(&self) -> Result<Option<Vec<&str>>> {
        let Some(subjects) = &self.opened.subjects else { return Ok(None) };
        Ok(Some(subjects.labels().at(self.path())?.map(String::as_str).collect()))
    }

    /// The names of a sample's P values, if it is a row of a table with a header.
    pub fn columns(&self) -> Option<&[String]> {
        self.opened.columns.as_deref()
    }

    /// The names of the modes and their places, if the input is a long table or a set of matrices.
    #[doc(hidden)]
    pub fn modes(&self) -> &[Mode] {
        &self.opened.modes
    }

    /// The same samples with other `modes`: for each, the mode that it comes from and the places that it takes.
    #[doc(hidden)]
    pub fn rearranged(self, modes: &[(usize, Vec<usize>)]) -> Self {
        Self { opened: self.opened.rearranged(modes), ..self }
    }

    /// Warns if several `inputs` that are read as tables of samples look like one matrix each. They then
    /// have no groups and equally many rows. Those end with the same name, or no column is named by a word.
    #[doc(hidden)]
    pub fn stacked_matrices(inputs: &[&Self]) -> Option<Warning> {
        const FEWEST_WITHOUT_NAMES: usize = 4;
        let [first, _, ..] = inputs else { return None };
        let last_name = first.opened.reader.last_row_name()?;
        let are_alike = |input: &&Self| !input.is_labelled() && input.counts() == first.counts();
        let ends_alike = |input: &&Self| input.opened.reader.last_row_name() == Some(last_name);
        let has_words = first.columns().into_iter().flatten().skip(1).any(|name| !is_number(name));
        let look_like_matrices =
            inputs.iter().all(ends_alike) || !has_words && inputs.len() >= FEWEST_WITHOUT_NAMES;
        let can_be_mode = first.counts()[0] <= mcca_core::limits::MAX_MODE_SIZE;
        (can_be_mode && inputs.iter().all(are_alike) && look_like_matrices)
            .then_some(Warning::StackedMatrices)
    }

    /// Whether some columns of a table were moved or left out to match
    /// [`expected_columns`](Options::expected_columns).
    #[doc(hidden)]
    pub fn columns_moved(&self) -> bool {
        self.opened.columns_moved
    }

    /// The cells of the input, if it is a table.
    #[doc(hidden)]
    pub fn table_text(&self) -> Result<Option<TableText<'_>>> {
        self.opened.reader.table_text()
    }

    /// Every file that is read.
    pub fn files(&self) -> &[PathBuf] {
        &self.paths
    }

    /// Where each sample comes from, in the order of the input.
    pub fn origins(&self) -> Box<dyn Iterator<Item = Origin<'_>> + Send + '_> {
        match self.opened.layout {
            Layout::Files => Box::new(self.files().iter().map(|file| Origin::File(file))),
            Layout::Rows | Layout::Identified(_) => {
                Box::new((0..self.counts().iter().sum()).map(Origin::Row))
            }
            Layout::RowsOfEachGroup => {
                Box::new(self.counts().iter().flat_map(|&count| (0..count).map(Origin::Row)))
            }
        }
    }

    /// Each sample's cell in the [`id_column`](Options::id_column), or without one its origin.
    pub fn identifiers(&self) -> Box<dyn Iterator<Item = Result<String>> + Send + '_> {
        let Layout::Identified(tape) = &self.opened.layout else {
            return Box::new(self.origins().map(|origin| Ok(origin.to_string())));
        };
        Box::new(identifiers_on(tape).map(|id| id.at(self.path())))
    }

    /// What was skipped or assumed, for the user to see.
    pub fn notices(&self) -> &[Warning] {
        &self.notices
    }

    /// The [`notices`](Self::notices) as text.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Calls `visit` with a group's name and some of its samples `(n, P_1, ..., P_M)`, until all
    /// were seen or it fails. Groups may take turns, but each one's samples come in order. A batch
    /// holds at most 8 MB, or one sample, and every value in it is finite.
    pub fn for_each_batch<E: From<Error>>(
        &self,
        mut visit: impl FnMut(&str, ArrayViewD<f64>) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        let width: usize = self.shape().iter().product();
        let most = (BATCH / width).max(1);
        let mut values = Vec::new();
        pass::in_turn(self, most, |batch| {
            // Runs are short and a visitor may have a cost for each call, so consecutive runs of
            // one group are joined in `values`.
            let mut hand_over = |group: usize, values: &mut Vec<f64>| {
                let shape = [&[values.len() / width], self.shape()].concat();
                let samples = ArrayViewD::from_shape(shape, values).expect("whole samples");
                visit(&self.names()[group], samples)?;
                values.clear();
                Ok::<_, E>(())
            };
            let mut current = None;
            batch.for_each_run(|run| {
                run.check(run.values).at(self.path())?;
                let full = values.len() + run.values.len() > BATCH;
                if let Some(group) = current.replace(run.group)
                    && (full || group != run.group)
                {
                    hand_over(group, &mut values)?;
                }
                values.extend_from_slice(run.values);
                Ok::<_, E>(())
            })?;
            current.map_or(Ok(()), |group| hand_over(group, &mut values))
        })
    }

    /// Reads all samples into memory, as G arrays `(N_g, P_1, ..., P_M)`.
    pub fn load(&self) -> Result<Groups<'static>> {
        let control = Control::default().memory_limit(self.memory);
        Groups::from_samples(self, &control).or_else(|error| match error {
            Error::Data { cause, .. } => Err(cause).at(self.path()),
            other => Err(other),
        })
    }
}

impl Samples for Input {
    type Error = Error;

    fn shape(&self) -> &[usize] {
        self.shape()
    }

    fn names(&self) -> &[String] {
        self.names()
    }

    fn counts(&self) -> Vec<usize> {
        self.counts().into()
    }

    fn pieces(&self, most: usize) -> Pieces<'_, Error> {
        let mut first = 0;
        let pieces = self.opened.reader.chunks(most.max(1)).map(move |chunk| {
            let Chunk { count, load } = chunk?;
            let groups = self.opened.grouping.groups_of(first..first + count).at(self.path())?;
            first += count;
            Ok(Piece::new(groups, move || Ok(self.markers.apply(load()?))))
        });
        // Values that come from the spool would not show that their file has changed, so every pass
        // ends with a check of the files.
        let changes = self.opened.files.iter().filter_map(|file| file.check().err());
        Box::new(pieces.chain(changes.map(Err)))
    }

    fn scratch(&self) -> usize {
        self.opened.reader.scratch()
    }

    fn is_narrow(&self) -> bool {
        self.opened.reader.is_narrow()
    }
}

/// The message for a file whose `extension` is not read: what it is, and how to get at its samples.
fn unsupported_format(extension: &str) -> String {
    let (kind, loader) = match extension {
        "mat" => ("a MATLAB file", "scipy.io.loadmat"),
        "h5" | "hdf5" => ("an HDF5 file", "h5py"),
        "nii" => ("a NIfTI file", "nibabel"),
        "parquet" => ("a Parquet file", "pandas.read_parquet"),
        "xls" | "xlsx" => ("a workbook", "pandas.read_excel"),
        _ => ("not an .npz, .npy, .csv, .tsv, IDX or image file", "a reader of its format"),
    };
    format!(
        "this is {kind}, so it is not read; load it in Python with {loader}, {}",
        folders::FROM_PYTHON
    )
}
