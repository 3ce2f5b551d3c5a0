//! What the caller can change in its options to get past a fault.

use std::fmt;

/// A field of the readers' `Options`. It prints as the field's name.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::Display)]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is the field of its name")]
pub enum Field {
    Labels,
    Group,
    GroupColumn,
    Columns,
    DropColumns,
    IdColumn,
    Subjects,
    SubjectColumn,
    Shape,
    Resize,
    Colour,
    Decimal,
    Encoding,
    Missing,
    NaValues,
    PlaceColumns,
    EachFile,
    SkipRows,
    Header,
    RowNames,
}

/// A change of options. A front words it in its own terms, such as a command's flags.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cure {
    /// Give the field a value, or another one.
    Set(Field),
    /// Give the field this value, as a person would write it.
    SetTo(Field, String),
    /// Leave the field at its default.
    Unset(Field),
    /// Ask for missing values to be filled, both in the fit's settings and in the input's options.
    FillGaps,
}

impl fmt::Display for Cure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Set(field) => write!(f, "set the option `{field}`"),
            Self::SetTo(field, value) => write!(f, "set the option `{field}` to {value}"),
            Self::Unset(field) => write!(f, "leave out the option `{field}`"),
            Self::FillGaps => write!(f, "or set the option `missing` to fill, for the fit too"),
        }
    }
}

/// Writes a problem, and after it the cure if there is one.
pub fn write_with_cure(f: &mut fmt::Formatter, problem: &str, cure: Option<&Cure>) -> fmt::Result {
    f.write_str(problem)?;
    cure.map_or(Ok(()), |cure| write!(f, "; {cure}"))
}
