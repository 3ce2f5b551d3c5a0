//! How to read an input.

use std::path::{Path, PathBuf};

use super::Decimal;
use crate::error::{Result, misuse};

/// How to read an [`Input`](super::Input). Start from `default()` and set fields. Errors name
/// each field as the `mcca` command's flag.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// For an `.npy` file: each sample's group, as an `.npy` array `(N)` or text with one a line.
    pub labels: Option<PathBuf>,
    /// For an `.npy` file or a plain folder of images: the one group that all samples belong to.
    pub group: Option<String>,
    /// For a table: the column that names the groups. Letter case and spaces do not matter.
    pub group_column: Option<String>,
    /// For a table: columns that are not values, such as an id. Columns of words are left out anyway.
    pub drop_columns: Vec<String>,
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
}

/// Whether images get a colour mode.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Colour {
    /// `(height, width)`. Colours become their luma.
    Grey,
    /// `(height, width, 3)`.
    Rgb,
}

impl Options {
    /// Refuses any option but `shape` and the `used` ones, rather than ignore it.
    pub(super) fn only(&self, used: &[&str], path: &Path, kind: &str) -> Result<()> {
        let given = [
            ("labels", self.labels.is_some()),
            ("group", self.group.is_some()),
            ("group-column", self.group_column.is_some()),
            ("drop-columns", !self.drop_columns.is_empty()),
            ("resize", self.resize.is_some()),
            ("colour", self.colour.is_some()),
            ("decimal", self.decimal.is_some()),
            ("encoding", self.encoding.is_some()),
        ];
        match given.iter().find(|(flag, given)| *given && !used.contains(flag)) {
            Some((flag, _)) => misuse(path, format!("--{flag} does not apply to {kind}")),
            None => Ok(()),
        }
    }

    /// The name of the one group, if there is to be one.
    pub(super) fn one_group(&self, path: &Path) -> Result<Option<String>> {
        let name = self.group.as_deref().map(crate::names::clean).transpose();
        name.or_else(|cause| misuse(path, format!("--group: {cause}")))
    }
}
