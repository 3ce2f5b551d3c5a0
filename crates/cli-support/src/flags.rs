//! The flags that both commands take.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use anyhow::{Context, Result};
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use mcca::{Colour, Decimal, EachFile, Missing, Options, Settings, Source};

use crate::terminal::{spinner, usage, warn_of};

/// How to read the samples.
#[derive(Debug, Args)]
#[command(next_help_heading = "Input")]
#[group(id = "input_flags")]
pub struct InputFlags {
    /// Each sample's group for an array of samples: an .npy or .npz array, or text with one label a
    /// line. Give it once for each input
    #[arg(long, value_name = "FILE", conflicts_with = "group")]
    labels: Vec<PathBuf>,
    /// The name of the one group of samples without labels [default: all]
    #[arg(long, value_name = "NAME")]
    group: Option<String>,
    /// The column of a .csv or .tsv file that holds each row's group
    #[arg(long, value_name = "NAME", conflicts_with = "group")]
    group_column: Option<String>,
    /// The only columns of a table that are values, such as length,depth [default: all that hold numbers]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    columns: Vec<String>,
    /// Columns of a table that are not values, such as id,date
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    drop_columns: Vec<String>,
    /// The column of a table that identifies each row. It is not fitted, and names the row in a table of scores
    #[arg(long, value_name = "NAME")]
    id_column: Option<String>,
    /// Read a long table, with one row for each value. These columns say where it lies, such as
    /// channel,time. A sample is all rows that agree in the group, subject and id columns
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    place_columns: Vec<String>,
    /// Each table is one matrix, and folders give the groups; or each is the group of its name
    #[arg(long, value_parser = named::<EachFile>())]
    each_file: Option<EachFile>,
    /// Leave out the first N lines of every table
    #[arg(long, value_name = "N", default_value_t = 0)]
    skip_rows: usize,
    /// With one matrix a file: whether its first row names its columns [default: told from the files]
    #[arg(long, value_parser = yes_or_no())]
    header: Option<bool>,
    /// With one matrix a file: whether its first column names its rows [default: told from the files]
    #[arg(long, value_parser = yes_or_no())]
    row_names: Option<bool>,
    /// Each sample's subject, such as its patient, in a file like that of --labels. Folds and resamples
    /// keep a subject's samples together. Give it once for each input
    #[arg(long, value_name = "FILE", conflicts_with = "subject_column")]
    subjects: Vec<PathBuf>,
    /// The column of a table that holds each row's subject. It is not fitted
    #[arg(long, value_name = "NAME")]
    subject_column: Option<String>,
    /// Words or numbers that mark a missing value, beside an empty cell, NaN and NA, such as n.d.,-999
    #[arg(long, value_name = "A,B", value_delimiter = ',', allow_hyphen_values = true)]
    na_values: Vec<String>,
    /// Read each sample with this shape, in C order, such as 28,28
    #[arg(long, value_name = "SIZES", value_parser = Sizes::parse)]
    shape: Option<Sizes>,
    /// Resize every image, such as 46x56
    #[arg(long, value_name = "WxH", value_parser = width_and_height)]
    resize: Option<(u32, u32)>,
    /// Read images as grey or as colour [default: colour if any pixel has some]
    #[arg(long, alias = "color", value_parser = named::<Colour>())]
    colour: Option<Colour>,
    /// A table's decimal mark [default: found from its numbers]
    #[arg(long, value_parser = named::<Decimal>())]
    decimal: Option<Decimal>,
    /// The encoding of text without a byte-order mark, such as windows-1250
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
}

impl InputFlags {
    /// The flags as options, but for the labels.
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.group.clone_from(&self.group);
        options.group_column.clone_from(&self.group_column);
        options.columns.clone_from(&self.columns);
        options.drop_columns.clone_from(&self.drop_columns);
        options.id_column.clone_from(&self.id_column);
        options.subjects.clone_from(&self.subjects);
        options.subject_column.clone_from(&self.subject_column);
        options.na_values.clone_from(&self.na_values);
        options.encoding.clone_from(&self.encoding);
        options.shape = self.shape.clone().map(|shape| shape.0);
        options.place_columns.clone_from(&self.place_columns);
        options.each_file = self.each_file;
        options.skip_rows = self.skip_rows;
        options.header = self.header;
        options.row_names = self.row_names;
        options.resize = self.resize;
        options.colour = self.colour;
        options.decimal = self.decimal;
        options
    }

    /// Opens the paths as one covariance matrix a group, and prints any warnings.
    pub fn open_covariances(&self, paths: &[impl AsRef<Path>]) -> Result<Source<'static>> {
        let options = self.options();
        let says_how_to_read = options.particular().next().is_some();
        let source = match paths {
            _ if self.shape.is_some() || !self.labels.is_empty() => {
                return usage("--covariances cannot be used with --shape or --labels");
            }
            _ if self.each_file == Some(EachFile::Group) => {
                Source::open_covariance_tables(paths, &options)?
            }
            [path] if !says_how_to_read => Source::open_covariances(path, options.memory_limit)?,
            [_] => {
                return usage(
                    "--covariances cannot be used with the flags that say how to read samples, but for --each-file group",
                );
            }
            _ => {
                return usage(
                    "--covariances takes one input, which holds every group's matrix, or one table a group with --each-file group",
                );
            }
        };
        warn_of(source.warnings());
        Ok(source)
    }

    /// Opens the paths as one source under `options`, and prints its warnings.
    pub fn open(&self, paths: &[impl AsRef<Path>], options: &Options) -> Result<Source<'static>> {
        let spinner = spinner("opening");
        let source = Source::open_labelled(paths, &self.labels, options)?;
        drop(spinner);
        warn_of(source.warnings());
        Ok(source)
    }
}

/// How the samples are scaled, and what becomes of their gaps.
#[derive(Debug, Args)]
pub struct PreprocessingFlags {
    /// Give each column of a table unit variance about the mean in use
    #[arg(long, visible_alias = "standardize")]
    standardise: bool,
    /// Give each place of this mode unit variance, such as each channel. Modes count from 1, and may
    /// be given by name
    #[arg(
        long,
        visible_alias = "standardize-mode",
        value_name = "K",
        conflicts_with = "standardise"
    )]
    standardise_mode: Option<String>,
    /// What becomes of missing values. fill gives each its expected value, given the others of its sample
    #[arg(long, value_parser = named::<Missing>(), default_value_t)]
    missing: Missing,
}

impl PreprocessingFlags {
    /// Adds to the readers' `options` whether they let gaps through.
    pub fn options(&self, mut options: Options) -> Options {
        options.missing = self.missing;
        options
    }

    /// Adds these flags to `settings`. The `source` is needed because a mode may be given by name.
    pub fn settings(&self, settings: Settings, source: &Source) -> Result<Settings> {
        let mode = match &self.standardise_mode {
            Some(text) => Some(text.parse().or_else(|_| source.mode_named(text))?),
            None => None,
        };
        Ok(settings.standardise(self.standardise).standardise_mode(mode).missing(self.missing))
    }
}

/// The size of the thread pool.
#[derive(Debug, Args)]
pub struct Threads {
    /// Threads to use. Results do not depend on it [default: every core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

impl Threads {
    /// Starts rayon's global pool.
    pub fn start(&self) -> Result<()> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads.map_or(0, usize::from));
        pool.build_global().context("--threads")
    }
}

/// Whole numbers, written `10,10` or `10x10`.
#[derive(Debug, Clone)]
pub struct Sizes(pub Vec<usize>);

impl Sizes {
    /// The parser for clap.
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        let sizes: Result<_, _> =
            text.split([',', 'x', 'X']).map(|size| size.trim().parse()).collect();
        sizes.map(Self).or(Err("give whole numbers, such as 10,10"))
    }
}

fn width_and_height(text: &str) -> Result<(u32, u32), &'static str> {
    match Sizes::parse(text).as_ref().map(|sizes| &sizes.0[..]) {
        Ok(&[width @ 1..=65_535, height @ 1..=65_535]) => Ok((width as u32, height as u32)),
        _ => Err("give a width and a height from 1 to 65535, such as 46x56"),
    }
}

fn yes_or_no() -> impl TypedValueParser<Value = bool> {
    PossibleValuesParser::new(["yes", "no"]).map(|answer| answer == "yes")
}

/// A parser for an enumeration of the library, which lists its names in the help.
pub fn named<T>() -> impl TypedValueParser<Value = T>
where
    T: strum::VariantNames + FromStr<Err = strum::ParseError> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(T::VARIANTS).try_map(|name| name.parse::<T>())
}
