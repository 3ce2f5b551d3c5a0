//! The library's errors and warnings in Python's terms.

use std::io;

use mcca::fronts::{as_argument, told};
use mcca::{Error, Field, Setting, Warning};
use pyo3::exceptions::{PyKeyboardInterrupt, PyOSError, PyValueError};
use pyo3::prelude::*;

/// A setting as the argument that sets it.
pub fn argument(setting: Setting, value: Option<&str>) -> String {
    let name = match setting {
        Setting::Ranks | Setting::Variance => Some("n_components"),
        Setting::MaxIterations => Some("max_iter"),
        Setting::Standardise => Some("standardise=True"),
        Setting::StandardiseMode => Some("standardise"),
        Setting::Axis => Some("axes"),
        Setting::Covariances => Some("MCCA.fit_covariances"),
        Setting::Input(Field::Labels) => Some("y"),
        _ => None,
    };
    as_argument(setting, name, "=", value)
}

/// The Python exception for an error of the library.
pub fn raised(error: Error) -> PyErr {
    let message = error.words(argument);
    match &error {
        Error::Cancelled => PyKeyboardInterrupt::new_err(message),
        Error::Write { cause, .. }
        | Error::Io(cause)
        | Error::Input(mcca_readers::Error::Io { cause, .. }) => match cause.kind() {
            io::ErrorKind::OutOfMemory => PyOSError::new_err(message),
            kind => io::Error::new(kind, message).into(),
        },
        _ => PyValueError::new_err(message),
    }
}

/// The exception for a parameter that the library rejects, in scikit-learn's wording.
pub fn bad_parameter(error: Error) -> PyErr {
    PyValueError::new_err(error.words(argument).replacen(": give one", " must be one", 1))
}

/// Each warning's text, and whether it is about convergence.
pub fn worded(warnings: &[Warning]) -> Vec<(String, bool)> {
    let is_about_convergence = |warning: &Warning| matches!(warning, Warning::NotConverged { .. });
    told(warnings).map(|warning| (warning.words(argument), is_about_convergence(warning))).collect()
}
