//! The library's errors and warnings in Python's terms.

use std::io;

use mcca::{Error, Field, Setting, Warning};
use pyo3::exceptions::{PyKeyboardInterrupt, PyOSError, PyValueError};
use pyo3::prelude::*;

/// A setting as the argument that sets it.
pub fn argument(setting: Setting, value: Option<&str>) -> String {
    let name = match setting {
        Setting::Ranks | Setting::Variance => "n_components".into(),
        Setting::Tolerance => "tol".into(),
        Setting::MaxIterations => "max_iter".into(),
        Setting::Standardise => "standardise=True".into(),
        Setting::StandardiseMode => {
            return value.map_or("standardise".into(), |mode| format!("standardise={mode}"));
        }
        Setting::Axis => "axes".into(),
        Setting::Covariances => "MCCA.fit_covariances".into(),
        Setting::Centring if value == Some("pooled") => return "no groups".into(),
        Setting::Input(Field::Labels) => "y".into(),
        Setting::Input(Field::GroupColumn) => "groups".into(),
        other => other.to_string(),
    };
    match value {
        None => name,
        Some(number) if number.parse::<usize>().is_ok() => format!("{name}={number}"),
        Some(text) => format!("{name}={text:?}"),
    }
}

/// The Python exception for an error of the library.
pub fn raised(error: Error) -> PyErr {
    let message = error.words(argument);
    match &error {
        Error::Cancelled => PyKeyboardInterrupt::new_err(message),
        Error::Write { cause, .. } | Error::Input(datasets::Error::Io { cause, .. }) => {
            match cause.kind() {
                io::ErrorKind::OutOfMemory => PyOSError::new_err(message),
                kind => io::Error::new(kind, message).into(),
            }
        }
        _ => PyValueError::new_err(message),
    }
}

/// Each warning's text, and whether it is about convergence. Samples without groups are an
/// ordinary call in Python, and get none.
pub fn worded(warnings: &[Warning]) -> Vec<(String, bool)> {
    let told = warnings
        .iter()
        .filter(|warning| !matches!(warning, Warning::OneGroup | Warning::Unlabelled));
    told.map(|warning| (warning.words(argument), matches!(warning, Warning::NotConverged { .. })))
        .collect()
}
