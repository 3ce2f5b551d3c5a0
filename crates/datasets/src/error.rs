//! Errors that name the file and the cause.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

/// A result whose error is this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// Why a file or folder could not be read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The system refused.
    #[error("{}: {cause}", .path.display())]
    #[non_exhaustive]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// The system's error.
        cause: io::Error,
    },

    /// The content is damaged, ambiguous or of a kind that is not read.
    #[error("{}: {reason}", .path.display())]
    #[non_exhaustive]
    Format {
        /// The file or folder.
        path: PathBuf,
        /// What is wrong with it.
        reason: String,
    },

    /// The [`Options`](crate::Options) do not suit this kind of input.
    #[error("{}: {reason}", .path.display())]
    #[non_exhaustive]
    Options {
        /// The input.
        path: PathBuf,
        /// What to give or leave out.
        reason: String,
    },

    /// The samples cannot be used.
    #[error("{}: {cause}", .path.display())]
    #[non_exhaustive]
    Data {
        /// The input.
        path: PathBuf,
        /// What is wrong with its samples.
        cause: mcca_core::Error,
    },
}

/// Returns an error about a file's content, to which [`At::at`] adds the path.
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err($crate::error::invalid(format!($($message)*)).into())
    };
}
pub(crate) use refuse;

pub(crate) fn invalid(reason: impl ToString) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, reason.to_string())
}

pub(crate) fn malformed<T>(path: &Path, reason: impl Into<String>) -> Result<T> {
    Err(Error::Format { path: path.into(), reason: reason.into() })
}

pub(crate) fn misuse<T>(path: &Path, reason: impl Into<String>) -> Result<T> {
    Err(Error::Options { path: path.into(), reason: reason.into() })
}

/// Adds the path to an error.
pub(crate) trait At<T> {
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
