//! The settings that errors and warnings point to. Each front spells them in its own way.

use mcca_readers::{Cure, Field};

/// Something that the caller chooses. It prints as its name in this library.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::Display)]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is the setting of its name")]
pub enum Setting {
    Method,
    Ranks,
    Variance,
    Centring,
    Init,
    Update,
    Weights,
    Tolerance,
    MaxIterations,
    Standardise,
    StandardiseMode,
    Folds,
    Resamples,
    Rotate,
    /// The names of the modes and their places.
    Axis,
    /// The input is one covariance matrix a group.
    Covariances,
    /// The part of a sheet to draw alone.
    Part,
    /// The value that is white in a picture.
    White,
    /// A field of [`Options`](crate::Options).
    #[strum(transparent)]
    Input(Field),
    Permutations,
    /// The core entries to draw.
    Cores,
    /// The width of a figure.
    Width,
    Seed,
}

/// The setting for missing values, which the readers and the fit share.
pub(crate) const MISSING: Setting = Setting::Input(Field::Missing);

/// How a front writes a setting, alone or with a value: `--weights equal`, or `weights="equal"`.
pub type Spelling = fn(Setting, Option<&str>) -> String;

/// Spells a setting as the Rust library names it.
pub(crate) fn plain(setting: Setting, value: Option<&str>) -> String {
    value.map_or(format!("`{setting}`"), |value| format!("`{setting}` = {value}"))
}

/// Joins a reader's problem and its cure, with the cure in a front's spelling.
pub(crate) fn with_cure(problem: String, cure: Option<&Cure>, spell: Spelling) -> String {
    match cure {
        Some(cure) => format!("{problem}; {}", cure_in_words(cure, spell)),
        None => problem,
    }
}

/// A reader's `cure` in a front's spelling.
pub(crate) fn cure_in_words(cure: &Cure, spell: Spelling) -> String {
    match cure {
        Cure::Set(field) => format!("give {}", spell(Setting::Input(*field), None)),
        Cure::SetTo(field, value) => format!("give {}", spell(Setting::Input(*field), Some(value))),
        Cure::Unset(field) => format!("leave out {}", spell(Setting::Input(*field), None)),
        Cure::FillGaps => format!("or fit with {}", spell(MISSING, Some("fill"))),
        other => other.to_string(),
    }
}
