//! What can go wrong.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use mcca_readers::Field;

use crate::settings::{MISSING, Setting};
use crate::spelling::{Spelling, plain, with_cure};
use crate::words::sizes;

/// A result whose error is this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// Why a source, a fit or a file failed. The message states the cause too, and
/// [`source`](std::error::Error::source) gives that as an error of its own type. So print the message
/// alone, and not the chain of sources: with anyhow, `.map_err(anyhow::Error::msg)` does that.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// A file could not be read.
    Input(mcca_readers::Error),

    /// The samples or statistics cannot be used.
    #[non_exhaustive]
    Data {
        /// The file that they come from. Of several, the first.
        path: Option<PathBuf>,
        /// Whether other files were read with it.
        others: bool,
        /// What is wrong with them.
        cause: mcca_core::Error,
        /// The first value that is NaN or infinite, if that is the cause.
        value: Option<Box<BadValue>>,
    },

    /// A setting does not suit the method or the data.
    #[non_exhaustive]
    Setting {
        /// The setting.
        setting: Setting,
        /// Why the setting does not suit.
        reason: String,
        /// A setting and its value that would serve instead.
        alternative: Option<(Setting, &'static str)>,
    },

    /// Samples or cores do not have the shape that the model takes.
    #[non_exhaustive]
    Shape {
        /// The file that they come from.
        path: Option<PathBuf>,
        /// The shape of one sample or core.
        found: Vec<usize>,
        /// The shape that the model takes.
        expected: Vec<usize>,
        /// Whether they are cores.
        cores: bool,
    },

    /// A model or statistics file is damaged or of another kind, or inputs do not go together.
    #[non_exhaustive]
    File {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        reason: String,
    },

    /// This file was given twice, which would count its samples twice.
    Repeated(PathBuf),

    /// Results of this shape cannot be written as pictures.
    NotImages(Vec<usize>),

    /// Output could not be written.
    #[non_exhaustive]
    Write {
        /// The file that was being written, if that is known.
        path: Option<PathBuf>,
        /// The system's error.
        cause: io::Error,
    },

    /// An error of the system that `?` has converted, and that may come from reading or from writing.
    Io(io::Error),

    /// The callback of a [`Control`](crate::Control) asked for the work to end.
    Cancelled,
}

/// A value that is missing or infinite.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct BadValue {
    /// The row of its sample in the input, counting from 0.
    pub row: usize,
    /// Its place along each mode, counting from 0.
    pub index: Vec<usize>,
    /// Whether it is missing.
    pub is_gap: bool,
    /// Its places and its sample by their names, if the input has such.
    pub(crate) in_words: Option<String>,
}

impl BadValue {
    /// What to do about the value, with any setting in it as a front spells it.
    #[doc(hidden)]
    pub fn cure(&self, spell: Spelling) -> String {
        match self.is_gap {
            true => format!(
                "fill it in, leave its sample out, or fit with {}",
                spell(MISSING, Some("fill"))
            ),
            false => "mend it, or make it NaN if it is missing".into(),
        }
    }
}

impl Error {
    /// The message, with any setting in it as a front spells it.
    #[doc(hidden)]
    pub fn words(&self, spell: Spelling) -> String {
        let prefix = |path: &Option<PathBuf>| {
            path.as_ref().map_or(String::new(), |path| format!("{}: ", path.display()))
        };
        match self {
            Self::Input(error) => with_cure(error.problem(), error.cure(), spell),
            Self::Data { path, cause, value: Some(value), .. } => format!(
                "{}{cause}: the first {} is at {}; {}",
                prefix(path),
                if value.is_gap { "gap" } else { "infinite value" },
                value.in_words.clone().unwrap_or_else(|| {
                    format!("{:?} of the input's sample {}", value.index, value.row)
                }),
                value.cure(spell)
            ),
            Self::Data { path: Some(path), others: true, cause, .. } => {
                format!("{} and the other inputs: {cause}", path.display())
            }
            Self::Data { path, cause, .. } => format!("{}{cause}", prefix(path)),
            Self::Setting { setting, reason, alternative: Some((other, value)) } => {
                format!(
                    "{}: {reason}, or give {}",
                    spell(*setting, None),
                    spell(*other, Some(value))
                )
            }
            Self::Setting { setting, reason, .. } => format!("{}: {reason}", spell(*setting, None)),
            Self::Shape { path, found, expected, cores: true } => {
                format!(
                    "{}the cores are {}, but the model's ranks are {}",
                    prefix(path),
                    sizes(found),
                    sizes(expected)
                )
            }
            Self::Shape { path, found, expected, .. } => {
                let [resize, colour, shape] = [Field::Resize, Field::Colour, Field::Shape]
                    .map(|field| spell(Setting::Input(field), None));
                let cure = path.as_ref().map_or(String::new(), |_| {
                    format!("; give the {resize}, {colour} or {shape} of the fit")
                });
                format!(
                    "{}the samples are {}, but the model's are {}{cure}",
                    prefix(path),
                    sizes(found),
                    sizes(expected)
                )
            }
            Self::File { path, reason } => format!("{}: {reason}", path.display()),
            Self::Repeated(path) => {
                format!("{} is given twice, which would count its samples twice", path.display())
            }
            Self::NotImages(shape) => {
                format!("samples of {} are not images; write them to an .npz file", sizes(shape))
            }
            Self::Write { path: Some(path), cause } => {
                format!("cannot write {}: {cause}", path.display())
            }
            Self::Write { path: None, cause } => format!("cannot write: {cause}"),
            Self::Io(cause) => cause.to_string(),
            Self::Cancelled => mcca_core::Error::Cancelled.to_string(),
        }
    }

    /// Whether the fault lies in the settings or options rather than in the data.
    #[doc(hidden)]
    pub fn is_misuse(&self) -> bool {
        use mcca_core::Error::{Ranks, Setting};
        match self {
            Self::Input(mcca_readers::Error::Data { cause, .. }) | Self::Data { cause, .. } => {
                matches!(cause, Ranks { .. } | Setting { .. })
            }
            Self::Input(error) => matches!(error, mcca_readers::Error::Options { .. }),
            Self::Setting { .. } | Self::Repeated(_) | Self::NotImages(_) => true,
            Self::Shape { .. }
            | Self::File { .. }
            | Self::Write { .. }
            | Self::Io(_)
            | Self::Cancelled => false,
        }
    }

    /// Names `target` if this is a failure to write that names no file.
    #[must_use]
    #[doc(hidden)]
    pub fn writing(self, target: &Path) -> Self {
        match self.in_writing() {
            Self::Write { path: None, cause } => Self::Write { path: Some(target.into()), cause },
            other => other,
        }
    }

    /// Takes an error of the system as one of writing. Our readers' errors have a type of their own.
    pub(crate) fn in_writing(self) -> Self {
        if let Self::Io(cause) = self { Self::Write { path: None, cause } } else { self }
    }

    pub(crate) fn setting(setting: Setting, reason: impl ToString) -> Self {
        Self::Setting { setting, reason: reason.to_string(), alternative: None }
    }

    /// Adds to the error of a setting, whose reason ends with a cure, that `setting` may get `value` instead.
    pub(crate) fn or_give(mut self, setting: Setting, value: &'static str) -> Self {
        if let Self::Setting { alternative, .. } = &mut self {
            *alternative = Some((setting, value));
        }
        self
    }

    pub(crate) fn file(path: &Path, reason: impl ToString) -> Self {
        Self::File { path: path.into(), reason: reason.to_string() }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.words(plain))
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Self::Input(cause) => Some(cause),
            Self::Data { cause, .. } => Some(cause),
            Self::Write { cause, .. } | Self::Io(cause) => Some(cause),
            _ => None,
        }
    }
}

impl From<mcca_readers::Error> for Error {
    fn from(error: mcca_readers::Error) -> Self {
        Self::Input(error)
    }
}

impl From<mcca_core::Error> for Error {
    fn from(cause: mcca_core::Error) -> Self {
        match cause {
            mcca_core::Error::Cancelled => Self::Cancelled,
            cause => Self::Data { path: None, others: false, cause, value: None },
        }
    }
}

impl From<io::Error> for Error {
    fn from(cause: io::Error) -> Self {
        Self::Io(cause)
    }
}
