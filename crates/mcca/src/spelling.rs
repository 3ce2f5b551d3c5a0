//! How a message names a setting. Each front spells it in its own way.

use mcca_readers::Cure;

use crate::settings::{MISSING, Setting};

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
