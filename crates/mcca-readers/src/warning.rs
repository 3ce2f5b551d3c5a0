//! What a reader skipped or assumed.

use std::fmt;
use std::path::PathBuf;

use mcca_files::{Cure, Field, write_with_cure};

/// Something that the user should see, though reading went on. It prints its
/// [`problem`](Self::problem) and its [`cure`](Self::cure).
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// The named group has no samples, and is left out.
    EmptyGroup(String),
    /// Two labels differ only in letter case.
    LetterCase(String, String),
    /// No label occurs twice. Holds the first label.
    NoLabelTwice(String),
    /// A label occurs once, while most others occur more often.
    LoneLabel(String),
    /// A label is a word that often marks a missing value.
    MissingLabel(String),
    /// The names of two subjects differ only in letter case.
    SubjectLetterCase(String, String),
    /// The name of a subject is a word that often marks a missing value.
    MissingSubject(String),
    /// The first lines of a label file, or the first row of a table, are read as its header.
    Header(PathBuf, Vec<String>),
    /// The first row of a table is read as a sample, though its numbers could be names.
    NoHeader(PathBuf),
    /// A text file is not UTF-8, and is read as Windows-1252.
    CodePage(PathBuf),
    /// The named columns hold no numbers, and are left out.
    WordColumns(Vec<String>),
    /// The named column is read as values, though it looks like an identifier or a label.
    IdColumn(String),
    /// The named column is read as values, though it rises or falls in even steps, as an axis does.
    AxisColumn(String),
    /// This line of a table is read as a sample, though it looks like a second row of headers.
    SecondHeader(PathBuf, u64),
    /// Two markers of missing values could be the two parts of one number with a decimal comma.
    SplitMarker(String, String),
    /// The named columns are not among the expected ones, and are left out.
    OtherColumns(Vec<String>),
    /// The columns of a table have other names than expected, so they are taken by position.
    ColumnsByPosition(PathBuf),
    /// The named arrays of an archive are neither its samples nor their labels, and are left out.
    OtherArrays(Vec<String>),
    /// The listed files and folders are not images in a group's folder, and are skipped.
    SkippedFiles(Vec<PathBuf>),
    /// A grey image is among colour ones, so all are read as colour.
    GreyAmongColour(PathBuf),
    /// An image has transparent pixels, which are laid over white.
    Transparent(PathBuf),
    /// A JPEG has further images after its main one, which are left out.
    FurtherImages(PathBuf),
    /// The named column goes through the same cells again and again, as a column of places does.
    CyclingColumn(String),
    /// The rows of several tables are read as samples, though each table looks like one matrix.
    StackedMatrices,
    /// The first column of a matrix is read as values, though it runs in even steps. Holds its name.
    AxisOfMatrix(String),
    /// The listed files and folders are not among the tables that are read, and are skipped.
    SkippedBesideTables(Vec<PathBuf>),
    /// The places of one of several tables have other names than the first's, so they are taken by position.
    PlacesByPosition(PathBuf),
    /// This line of every matrix has only empty cells, and is left out.
    EmptyRowOfMatrices(u64),
    /// Only one row of a long table has this place in this column, while most other places have more.
    LonePlace(String, String),
}

impl Warning {
    /// What was skipped or assumed.
    pub fn problem(&self) -> String {
        match self {
            Self::EmptyGroup(name) => format!("group {name:?} has no samples, and is left out"),
            Self::LetterCase(a, b) => {
                format!("{a:?} and {b:?} differ only in letter case, and are two groups")
            }
            Self::NoLabelTwice(name) => format!(
                "no label occurs twice, so each sample is a group of its own, such as {name:?}"
            ),
            Self::LoneLabel(name) => format!(
                "the label {name:?} occurs only once; check that it is a group and not a slip"
            ),
            Self::MissingLabel(name) => {
                format!("the label {name:?} is read as a group, not as a missing value")
            }
            Self::SubjectLetterCase(a, b) => {
                format!("{a:?} and {b:?} differ only in letter case, and are two subjects")
            }
            Self::MissingSubject(name) => format!(
                "all samples of the subject {name:?} are taken as one subject's; if their subjects are unknown, give each a name of its own"
            ),
            Self::Header(path, cells) => {
                format!("{}: {} is read as a header", path.display(), abbreviated(cells))
            }
            Self::NoHeader(path) => format!(
                "{}: the first row is read as a sample; if it is a header, put a letter before its names",
                path.display()
            ),
            Self::CodePage(path) => format!(
                "{} is not UTF-8, and is read as Windows-1252, so names may look wrong",
                path.display()
            ),
            Self::WordColumns(names) => {
                format!("columns that hold no numbers are left out: {}", abbreviated(names))
            }
            Self::IdColumn(name) => format!(
                "the column {name:?} is read as values, though it looks like an identifier or a label"
            ),
            Self::AxisColumn(name) => format!(
                "the column {name:?} is read as values, though it runs in even steps like an axis or a counter. If it is the axis of samples that stand in columns, transpose the table so that each is a row. Otherwise leave it out"
            ),
            Self::SecondHeader(path, line) => format!(
                "{}: line {line} is read as a sample, though it is unlike the others; if it is a second row of headers, delete it or join it with the first",
                path.display()
            ),
            Self::SplitMarker(whole, fraction) => format!(
                "{whole} and {fraction} each mark a missing value, though the table has decimal commas and may mean the one number {whole},{fraction}. If so, write it with a point"
            ),
            Self::OtherColumns(names) => format!(
                "columns or places that the model or the first input lacks are left out: {}",
                abbreviated(names)
            ),
            Self::ColumnsByPosition(path) => format!(
                "{}: its columns are not named as the model's or the first input's, so they are taken by position",
                path.display()
            ),
            Self::OtherArrays(names) => {
                format!(
                    "arrays beside the samples and their labels are left out: {}",
                    abbreviated(names)
                )
            }
            Self::SkippedFiles(paths) => {
                format!("not images in a group's folder, and so skipped: {}", abbreviated(paths))
            }
            Self::GreyAmongColour(path) => format!(
                "grey images such as {} are mixed with colour ones, so all are read as colour and none as grey",
                path.display()
            ),
            Self::Transparent(path) => {
                format!("transparent pixels (alpha), as in {}, are laid over white", path.display())
            }
            Self::CyclingColumn(name) => format!(
                "each row is read as a sample, though the column {name:?} goes through the same cells again and again. If it only counts the rows, leave it out. If this is a long table with one row for each value, name the columns that say where the value lies"
            ),
            Self::StackedMatrices => "each row is read as a sample, though the tables look like matrices of one shape. If that is meant, name their group. If each file is one sample, say so".into(),
            Self::AxisOfMatrix(name) => format!(
                "the first column, {name:?}, is read as values, though it runs in even steps. If it names the rows, say so"
            ),
            Self::PlacesByPosition(path) => format!(
                "{}: its places are not named as the first file's, so they are taken by position",
                path.display()
            ),
            Self::EmptyRowOfMatrices(line) => format!(
                "line {line} of each matrix has only empty cells, and is left out; if it is a row of missing values, write NA into it"
            ),
            Self::LonePlace(place, column) => format!(
                "only one row has {place:?} in the column {column:?}, so all other samples lack that place; check that it is not a slip"
            ),
            Self::SkippedBesideTables(paths) => {
                format!("not tables in a group's folder, and so skipped: {}", abbreviated(paths))
            }
            Self::FurtherImages(path) => format!(
                "only the main image is read of a JPEG that holds several (MPO), such as {}",
                path.display()
            ),
        }
    }

    /// The change of options that helps if the assumption is wrong.
    pub fn cure(&self) -> Option<Cure> {
        match self {
            Self::CodePage(_) => Some(Cure::Set(Field::Encoding)),
            Self::IdColumn(name) | Self::AxisColumn(name) => {
                Some(Cure::SetTo(Field::DropColumns, name.clone()))
            }
            Self::SplitMarker(whole, fraction) => {
                Some(Cure::SetTo(Field::NaValues, format!("{whole}.{fraction}")))
            }
            Self::GreyAmongColour(_) => Some(Cure::SetTo(Field::Colour, "grey".into())),
            Self::CyclingColumn(_) => Some(Cure::Set(Field::PlaceColumns)),
            Self::StackedMatrices => Some(Cure::SetTo(Field::EachFile, "sample".into())),
            Self::AxisOfMatrix(name) => Some(Cure::SetTo(Field::IdColumn, name.clone())),
            _ => None,
        }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write_with_cure(f, &self.problem(), self.cure().as_ref())
    }
}

/// Lists `items` for a message: all of them, or the first five and their total number.
pub(crate) fn abbreviated(items: &[impl fmt::Debug]) -> String {
    match items.split_at_checked(5) {
        Some((first, [_, ..])) => format!("{first:?} and more ({} in all)", items.len()),
        _ => format!("{items:?}"),
    }
}
