//! How to read an input.

use std::path::{Path, PathBuf};

use mcca_core::limits::MemoryLimit;
use mcca_files::{Cure, Field, Result, bad_option};

use crate::missing::Missing;
use crate::text::Decimal;

/// How to read an [`Input`](super::Input). Start from `default()` and set fields. An option that
/// does not apply to the kind of input is refused.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// For one array of samples: each one's group, as an `.npy` or `.npz` array `(N)` or as text
    /// with one a line.
    pub labels: Option<PathBuf>,
    /// For an input that has no groups of its own: the name of the one that all samples belong to.
    pub group: Option<String>,
    /// For a table: the column that names the groups. Letter case and spaces do not matter.
    pub group_column: Option<String>,
    /// For a table: the only columns that are values, in this order. The default is all that hold numbers.
    pub columns: Vec<String>,
    /// For a table: columns that are not values, such as an id. Columns of words are left out anyway.
    pub drop_columns: Vec<String>,
    /// For a table: the column that identifies each sample. It is kept as text, and is no value.
    pub id_column: Option<String>,
    /// Files with each sample's subject, one file for each input of samples. They are read as
    /// [`labels`](Self::labels) are, and follow the order in which the input holds its samples.
    pub subjects: Vec<PathBuf>,
    /// For a table: the column that names each sample's subject. It is no value.
    pub subject_column: Option<String>,
    /// Reads each sample as `(P_1, ..., P_M)`, in C order.
    pub shape: Option<Vec<usize>>,
    /// For images: the width and height to resize to, with a triangle filter.
    pub resize: Option<(u32, u32)>,
    /// For images: grey or colour. The default is colour if any pixel has some.
    pub colour: Option<Colour>,
    /// For a table: the decimal mark. The default is to find it from the numbers.
    pub decimal: Option<Decimal>,
    /// For text without a byte-order mark: its encoding, such as `windows-1250`.
    pub encoding: Option<String>,
    /// Whether a table may have missing values, which then read as NaN. An array always may.
    pub missing: Missing,
    /// For a table without a column of groups or subjects: whether a row of empty cells is a sample
    /// that lacks every value. Otherwise it is dropped.
    pub keep_empty_rows: bool,
    /// Further words or numbers that mark a missing value, beside an empty cell, NaN and `NA`.
    pub na_values: Vec<String>,
    /// The names of the columns to take, in this order, such as a model's. An input without names
    /// goes by position.
    pub expected_columns: Option<Vec<String>>,
    /// The shape that samples should have, such as a model's. An array of this shape is one sample.
    pub expected_shape: Option<Vec<usize>>,
    /// The most memory that reading may take.
    pub memory_limit: MemoryLimit,
    /// For a long table, which has one row for each value: the columns that say where the value lies. Each
    /// becomes a mode. A sample is all rows that agree in the columns of groups, subjects and identifiers.
    pub place_columns: Vec<String>,
    /// For tables, or folders of them: what each file is.
    pub each_file: Option<EachFile>,
    /// For tables: the number of first lines to leave out of each.
    pub skip_rows: usize,
    /// For one matrix a file: whether its first row names its columns. The default is to tell from the files.
    pub header: Option<bool>,
    /// The same for its first column, and the names of its rows.
    pub row_names: Option<bool>,
    /// Whether each matrix is known to be square, as a covariance is.
    #[doc(hidden)]
    pub square_matrices: bool,
    /// The modes that samples should have, such as a model's.
    #[doc(hidden)]
    pub expected_modes: Vec<Mode>,
}

/// What an input says of one mode of its samples.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Mode {
    /// The mode's name.
    pub name: Option<String>,
    /// The names of its places.
    pub places: Option<Vec<String>>,
}

/// What each of several tables is.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, strum::Display, strum::EnumString, strum::VariantNames,
)]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum EachFile {
    /// One matrix, whose header and first column may name its places. Folders give the groups.
    Sample,
    /// The samples of the group that the file's name gives.
    Group,
}

/// Whether images get a colour mode.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, strum::Display, strum::EnumString, strum::VariantNames,
)]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum Colour {
    /// `(height, width)`. Colours become their luma.
    Grey,
    /// `(height, width, 3)`.
    Rgb,
}

impl Options {
    /// The fields that are set, among the fields that apply to only some kinds of input.
    pub fn particular(&self) -> impl Iterator<Item = Field> + use<> {
        let given = [
            (Field::Labels, self.labels.is_some()),
            (Field::Group, self.group.is_some()),
            (Field::GroupColumn, self.group_column.is_some()),
            (Field::Columns, !self.columns.is_empty()),
            (Field::DropColumns, !self.drop_columns.is_empty()),
            (Field::IdColumn, self.id_column.is_some()),
            (Field::Subjects, !self.subjects.is_empty()),
            (Field::SubjectColumn, self.subject_column.is_some()),
            (Field::Resize, self.resize.is_some()),
            (Field::Colour, self.colour.is_some()),
            (Field::NaValues, !self.na_values.is_empty()),
            (Field::Decimal, self.decimal.is_some()),
            (Field::Encoding, self.encoding.is_some()),
            (Field::PlaceColumns, !self.place_columns.is_empty()),
            (Field::EachFile, self.each_file.is_some()),
            (Field::SkipRows, self.skip_rows > 0),
            (Field::Header, self.header.is_some()),
            (Field::RowNames, self.row_names.is_some()),
        ];
        given.into_iter().filter_map(|(field, given)| given.then_some(field))
    }

    /// Fails if a [`particular`](Self::particular) option is set that is not among the `used` ones,
    /// so that no option is silently ignored. `kind` describes the input in the message.
    pub(super) fn allow_only(&self, used: &[Field], path: &Path, kind: &str) -> Result<()> {
        // Any kind of input may have a file of subjects, which may be text.
        let of_subjects: &[Field] =
            if self.subjects.is_empty() { &[] } else { &[Field::Subjects, Field::Encoding] };
        match self.particular().find(|field| !used.contains(field) && !of_subjects.contains(field))
        {
            Some(field) => {
                bad_option(path, format!("an option does not apply to {kind}"), Cure::Unset(field))
            }
            None => Ok(()),
        }
    }

    /// The normalised name of the one group of all samples, if the option `group` gives one.
    pub(super) fn one_group(&self, path: &Path) -> Result<Option<String>> {
        let name = self.group.as_deref().map(crate::names::normalise_label).transpose();
        name.or_else(|cause| bad_option(path, cause.to_string(), Cure::Set(Field::Group)))
    }
}
