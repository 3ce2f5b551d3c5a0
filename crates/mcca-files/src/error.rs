//! Errors that name the file and the cause.

use std::fmt;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use crate::cure::{Cure, write_with_cure};

/// A result whose error is this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// Why a file or folder could not be read. It prints its [`problem`](Self::problem) and its
/// [`cure`](Self::cure).
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The operating system could not open or read a file or folder.
    #[non_exhaustive]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// The system's error.
        cause: io::Error,
    },

    /// The content is damaged, ambiguous or of a kind that is not read.
    #[non_exhaustive]
    Format {
        /// The file or folder.
        path: PathBuf,
        /// What is wrong with the content.
        reason: String,
        /// The options under which it may be read.
        cure: Option<Cure>,
    },

    /// The options do not suit this kind of input.
    #[non_exhaustive]
    Options {
        /// The input.
        path: PathBuf,
        /// Why the options do not suit the input.
        reason: String,
        /// What to give or leave out.
        cure: Cure,
    },

    /// The samples cannot be used.
    #[non_exhaustive]
    Data {
        /// The input.
        path: PathBuf,
        /// What is wrong with the input's samples.
        cause: mcca_core::Error,
    },
}

impl Error {
    /// The path and what is wrong with it, as text without the cure.
    pub fn problem(&self) -> String {
        let (path, cause): (_, &dyn fmt::Display) = match self {
            Self::Io { path, cause } => (path, cause),
            Self::Format { path, reason, .. } | Self::Options { path, reason, .. } => {
                (path, reason)
            }
            Self::Data { path, cause } => (path, cause),
        };
        let colon = if path.as_os_str().is_empty() { "" } else { ": " };
        format!("{}{colon}{cause}", path.display())
    }

    /// The change of options that helps, if one does.
    pub fn cure(&self) -> Option<&Cure> {
        match self {
            Self::Format { cure, .. } => cure.as_ref(),
            Self::Options { cure, .. } => Some(cure),
            Self::Io { .. } | Self::Data { .. } => None,
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write_with_cure(f, &self.problem(), self.cure())
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Self::Io { cause, .. } => Some(cause),
            Self::Data { cause, .. } => Some(cause),
            _ => None,
        }
    }
}

/// Wraps an error that a pass over an input finds. A pass does not know the
/// input's path, so the path is empty.
impl From<mcca_core::Error> for Error {
    fn from(cause: mcca_core::Error) -> Self {
        Self::Data { path: PathBuf::new(), cause }
    }
}

/// Returns an error about a file's content, to which [`At::at`] adds the path.
#[macro_export]
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err($crate::invalid(format!($($message)*)).into())
    };
}

/// An error about a file's content that has no path yet. [`At::at`] adds the path.
pub fn invalid(reason: impl ToString) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, reason.to_string())
}

/// Fails with an [`Error::Format`] that no option cures.
pub fn malformed<T>(path: &Path, reason: impl Into<String>) -> Result<T> {
    Err(Error::Format { path: path.into(), reason: reason.into(), cure: None })
}

/// Fails with an [`Error::Format`] that a change of options may cure.
pub fn malformed_with_cure<T>(path: &Path, reason: impl Into<String>, cure: Cure) -> Result<T> {
    Err(Error::Format { path: path.into(), reason: reason.into(), cure: Some(cure) })
}

/// Fails with an [`Error::Options`].
pub fn bad_option<T>(path: &Path, reason: impl Into<String>, cure: Cure) -> Result<T> {
    Err(Error::Options { path: path.into(), reason: reason.into(), cure })
}

/// Turns a result whose error has no path into this crate's [`Result`], by adding the path.
pub trait At<T> {
    fn at(self, path: &Path) -> Result<T>;
}

impl<T> At<T> for io::Result<T> {
    fn at(self, path: &Path) -> Result<T> {
        self.or_else(|cause| match cause.kind() {
            ErrorKind::UnexpectedEof => malformed(path, "the file is cut short"),
            ErrorKind::InvalidData | ErrorKind::InvalidInput => malformed(path, cause.to_string()),
            _ => Err(Error::Io { path: path.into(), cause }),
        })
    }
}

impl<T> At<T> for mcca_core::Result<T> {
    fn at(self, path: &Path) -> Result<T> {
        self.map_err(|cause| Error::Data { path: path.into(), cause })
    }
}
